"""SHIM"""

from malha_core.optimizer.mip.exact import binaries_a_day as binaries_a_day
