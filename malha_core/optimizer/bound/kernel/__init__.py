"""The compiled part of the bound."""
