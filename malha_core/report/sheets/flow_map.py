"""SHIM"""

from malha_core.report.sheets.plan.flow_map import write_flow_map as write_flow_map
