"""From the cells of a workbook to a `Problem`.

A `draft` holds every table with its cells read. `checks` finds the errors among the tables, `build` makes the problem
of the rows that have none, and `suspects` adds the warnings. All of them report to the `Log` of `table`.
"""
