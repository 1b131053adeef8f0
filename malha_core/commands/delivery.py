"""SHIM"""

from malha_core.workflows.delivery import summarise as summarise
