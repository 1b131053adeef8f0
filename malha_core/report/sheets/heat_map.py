"""SHIM"""

from malha_core.report.sheets.plan.tank_pictures import STATES as STATES
from malha_core.report.sheets.plan.tank_pictures import write_heat_map as write_heat_map
