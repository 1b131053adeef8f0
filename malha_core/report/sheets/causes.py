"""SHIM"""

from malha_core.report.sheets.studies.causes import headline as headline
from malha_core.report.sheets.studies.causes import targets_headline as targets_headline
from malha_core.report.sheets.studies.causes import totals_by_cause as totals_by_cause
from malha_core.report.sheets.studies.causes import write_causes as write_causes
