"""SHIM"""

from malha_core.workbook.tables.columns import Match as Match
from malha_core.workbook.tables.columns import match_header as match_header
from malha_core.workbook.tables.columns import misspelt as misspelt
from malha_core.workbook.tables.columns import resembles as resembles
