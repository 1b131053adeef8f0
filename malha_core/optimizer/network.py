"""SHIM"""

from malha_core.optimizer.instance.network import Network as Network
from malha_core.optimizer.instance.network import lot_order as lot_order
