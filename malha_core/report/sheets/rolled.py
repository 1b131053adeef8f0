"""SHIM"""

from malha_core.report.sheets.revisions import ROLLED as ROLLED
from malha_core.report.sheets.revisions import write_rolled as write_rolled
