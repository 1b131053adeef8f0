"""SHIM"""

from malha_core.report.sheets.revisions.edits import EDITS as EDITS
from malha_core.report.sheets.revisions.edits import NEW_COLUMN as NEW_COLUMN
from malha_core.report.sheets.revisions.edits import WHOLE_SHEET as WHOLE_SHEET
from malha_core.report.sheets.revisions.edits import write_edits as write_edits
