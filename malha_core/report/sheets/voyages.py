"""SHIM"""

from malha_core.report.sheets.plan.voyages import write_fleet as write_fleet
from malha_core.report.sheets.plan.voyages import write_voyages as write_voyages
