"""SHIM"""

from malha_core.report.sheets.studies.risk import cost_range as cost_range
from malha_core.report.sheets.studies.risk import write_risk as write_risk
