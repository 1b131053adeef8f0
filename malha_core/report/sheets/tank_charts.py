"""SHIM"""

from malha_core.report.sheets.plan.tank_pictures import MOST_DRAWN_TANK_DAYS as MOST_DRAWN_TANK_DAYS
from malha_core.report.sheets.plan.tank_pictures import write_tank_charts as write_tank_charts
