"""SHIM"""

from malha_core.report.sheets.studies.risk import write_risk_bands as write_risk_bands
