"""SHIM"""

from malha_core.optimizer.methods.start import prepare_start as prepare_start
