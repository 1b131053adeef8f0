"""SHIM"""

from malha_core.report.sheets.revisions import RECONCILIATION as RECONCILIATION
from malha_core.report.sheets.revisions import write_pending as write_pending
from malha_core.report.sheets.revisions import write_reconciliation as write_reconciliation
