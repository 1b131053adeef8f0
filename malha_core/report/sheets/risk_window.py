"""SHIM"""

from malha_core.report.sheets.studies.risk import headline as headline
from malha_core.report.sheets.studies.risk import notable as notable
from malha_core.report.sheets.studies.risk import sentence as sentence
