"""SHIM"""

from malha_core.workbook.editing.editor import first_cells as first_cells
from malha_core.workbook.editing.editor import remove_unused as remove_unused
