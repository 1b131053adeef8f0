"""SHIM"""

from malha_core.report.sheets.revisions.edits import problems_sheet as problems_sheet
