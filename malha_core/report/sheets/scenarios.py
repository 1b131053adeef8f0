"""SHIM"""

from malha_core.report.sheets.studies.scenarios import seconds_needed as seconds_needed
from malha_core.report.sheets.studies.scenarios import write_comparison as write_comparison
