"""Changes some tables in a copy of the planner's workbook, and keeps everything else in it as it was.

No row is ever deleted or moved: a cell is overwritten, or a row is added below the table. So every formula,
note, chart and format of the planner's still points at what it did.
"""
