"""SHIM"""

from malha_core.report.sheets.studies.prudence import headline as headline
from malha_core.report.sheets.studies.prudence import prudence_sheets as prudence_sheets
