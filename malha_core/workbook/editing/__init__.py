"""Changes some tables in a copy of the planner's workbook, and keeps everything else in it as it was.

A `RevisedWorkbook` only overwrites cells and adds rows below a table. `row_moves` also deletes rows, and rewrites what
pointed at those that moved. Either way, the planner's formulas, notes, charts and formats point at what they did.
"""
