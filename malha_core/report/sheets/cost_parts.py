"""SHIM"""

from malha_core.report.indicators import PART_NAMES as NAMES  # noqa: F401
from malha_core.report.indicators import parts_in_use as parts_in_use
