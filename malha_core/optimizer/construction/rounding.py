"""SHIM"""

from malha_core.optimizer.first_plan.lots import rounded as rounded
