"""Importar: sales, production or measured stocks, from another system's export into the workbook's tables.

`importer` runs the stages in this order:

1. `source` opens the file as tables of cells.
2. `layout` finds the header, and the columns of names, time and units. `volume_columns` finds those of the volumes.
3. `lines` tells the lines of data from totals, notes and lines that were not asked for.
4. `records` makes one record of each number, with its place, product and unit.
5. `periods` dates the records, and keeps those that the horizon needs.
6. `amounts` reads the numbers, and turns them into m³ at the workbook's places and products, as `mapping` says.
7. `replacement` finds the rows that change, and `reconciliation` accounts for every number.

Nothing is dropped or guessed in silence. Each choice is a note or a warning, each number that is left out has a
reason, and a real doubt is an error that names the option which settles it. `request` holds the options and remarks.
"""
