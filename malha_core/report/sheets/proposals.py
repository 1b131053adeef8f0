"""SHIM"""

from malha_core.report.sheets.revisions.edits import PROPOSALS as PROPOSALS
from malha_core.report.sheets.revisions.edits import write_proposals as write_proposals
