"""SHIM"""

from malha_core.report.sheets.revisions.edits import ROLLED as ROLLED
from malha_core.report.sheets.revisions.edits import write_rolled as write_rolled
