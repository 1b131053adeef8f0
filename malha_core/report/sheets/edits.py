"""SHIM"""

from malha_core.report.sheets.revisions import EDITS as EDITS
from malha_core.report.sheets.revisions import NEW_COLUMN as NEW_COLUMN
from malha_core.report.sheets.revisions import WHOLE_SHEET as WHOLE_SHEET
from malha_core.report.sheets.revisions import write_edits as write_edits
