"""SHIM"""

from malha_core.clock import Clock as Clock
