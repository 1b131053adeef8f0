"""SHIM"""

from malha_core.report.sheets.plan.stocks import write_stocks as write_stocks
