"""SHIM"""

from malha_core.report.sheets.plan.levels import level_sheets as level_sheets
