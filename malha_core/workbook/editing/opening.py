"""SHIM"""

from malha_core.workbook.editing.unfinished import Unfinished as Unfinished
