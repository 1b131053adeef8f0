"""SHIM"""

from malha_core.optimizer.instance.lanes import Lane as Lane
from malha_core.optimizer.instance.lanes import Shipment as Shipment
from malha_core.optimizer.instance.lanes import Size as Size
