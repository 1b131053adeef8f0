"""SHIM"""

from malha_core.report.sheets.plan.stocks import write_violations as write_violations
