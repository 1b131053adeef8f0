"""SHIM"""

from malha_core.report.sheets.studies.scenarios import write_scenario_lots as write_scenario_lots
