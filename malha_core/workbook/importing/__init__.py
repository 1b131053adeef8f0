"""Importar: sales, production or measured stocks, from another system's export into the workbook's tables.

`importer` runs the stages in this order:

1. `source` opens the file as tables of cells.
2. `layout` finds the header, and the columns of names, time and units, with `rivals` to compare two that could serve.
   `volume_columns` finds those of the volumes.
3. `lines` tells the lines of data from totals, notes and lines that were not asked for. It reads their words with
   `labels`, and their sums with `subtotals`.
4. `records` makes one record of each number, with its place, product and unit.
5. `periods` dates the records, and keeps those that the horizon needs.
6. `amounts` reads the numbers, and turns them into m³ at the workbook's places and products, as `mapping` says. On the
   way, `sums` settles which of them may be added up, and with which sign.
7. `replacement` finds the rows that change, `plausibility` compares them with what the workbook had, and
   `reconciliation` accounts for every number.

Nothing is dropped or guessed in silence. Each choice is a note or a warning, and each number that is left out has a
reason. A real doubt is an error that carries one of the `questions`, and `answers` keeps what the planner replied.
`request` holds the options and remarks.
"""
