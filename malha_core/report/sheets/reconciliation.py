"""SHIM"""

from malha_core.report.sheets.revisions.reconciliation import RECONCILIATION as RECONCILIATION
from malha_core.report.sheets.revisions.reconciliation import write_pending as write_pending
from malha_core.report.sheets.revisions.reconciliation import write_reconciliation as write_reconciliation
