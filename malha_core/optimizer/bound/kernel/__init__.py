"""The compiled part of the bound: the steps of its linear program, and the dynamic programme over a tank's level."""
