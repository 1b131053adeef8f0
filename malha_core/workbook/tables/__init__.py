"""How a table that a person laid out is recognised. The reader and the importer both go through this package.

`columns` finds the header row and tells which header is which column. `headings` reads what a header says of the
numbers under it, as where months run across. `stated_units` finds units in columns and titles, and `totals` tells
totals and notes from data. Nothing here reports a finding: what a doubt costs is for the caller to decide.
"""
