"""The compiled part of the search.

A move stages the removal and addition of a few lots (`staging`, `sharing`, `fleets`, `placing`), is priced on just the
tanks and days that it touches (`pricing`), and is then either committed (`commit`) or forgotten. Every state obeys
every rule but R9 and R10, whose breaches are priced until none is left.

Nearly every function takes the whole `state.State` as `s`. Lots, lanes, nodes and options are row numbers in its
tables, and NONE stands for no row. A seed repeats a plan only while the random draws keep their order.
"""
