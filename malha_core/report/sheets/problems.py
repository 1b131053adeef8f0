"""SHIM"""

from malha_core.report.sheets.revisions import problems_sheet as problems_sheet
