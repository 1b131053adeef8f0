"""SHIM"""

from malha_core.rules.stock import LEAST_MOVEMENT as LEAST_MOVEMENT
from malha_core.rules.stock import STOCK_TOLERANCE as STOCK_TOLERANCE
from malha_core.rules.stock import Excess as Excess
from malha_core.rules.stock import StockRules as StockRules
from malha_core.rules.stock import ends_of as ends_of
