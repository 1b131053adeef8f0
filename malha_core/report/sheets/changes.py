"""SHIM"""

from malha_core.report.sheets.plan.changes import INPUT_HEADERS as INPUT_HEADERS
from malha_core.report.sheets.plan.changes import write_changes as write_changes
from malha_core.report.sheets.plan.changes import write_inputs as write_inputs
