"""SHIM"""

from malha_core.report.sheets.plan.stocks import write_targets as write_targets
