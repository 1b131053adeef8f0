"""SHIM"""

from malha_core.report.sheets.revisions import PROPOSALS as PROPOSALS
from malha_core.report.sheets.revisions import write_proposals as write_proposals
