"""SHIM"""

from malha_core.optimizer.instance.ceilings import cost_of as cost_of
from malha_core.optimizer.instance.ceilings import free_ceilings as free_ceilings
