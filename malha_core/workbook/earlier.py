"""SHIM"""

from malha_core.workbook.reader import read_stale_plan as read_stale_plan
