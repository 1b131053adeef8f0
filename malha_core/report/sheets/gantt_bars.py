"""SHIM"""

from malha_core.report.sheets.gantt import MOST_LOTS as MOST_LOTS
