"""SHIM"""

from malha_core.report.sheets.plan.gantt import MOST_LOTS as MOST_LOTS
