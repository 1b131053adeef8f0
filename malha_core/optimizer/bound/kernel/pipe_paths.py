"""SHIM"""

from malha_core.optimizer.bound.kernel.paths import cheapest_fed_path as cheapest_fed_path
from malha_core.optimizer.bound.kernel.paths import empty_feed as empty_feed
