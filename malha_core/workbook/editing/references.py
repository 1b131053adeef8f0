"""SHIM"""

from malha_core.workbook.editing.row_moves import RowShift as RowShift
from malha_core.workbook.editing.row_moves import looks_beyond_row as looks_beyond_row
from malha_core.workbook.editing.row_moves import moved_formula as moved_formula
