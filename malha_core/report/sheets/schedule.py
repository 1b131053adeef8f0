"""SHIM"""

from malha_core.report.sheets.plan.schedule import given_row as given_row
from malha_core.report.sheets.plan.schedule import located_breaches as located_breaches
from malha_core.report.sheets.plan.schedule import write_breaches as write_breaches
from malha_core.report.sheets.plan.schedule import write_downgrades as write_downgrades
from malha_core.report.sheets.plan.schedule import write_schedule as write_schedule
