"""SHIM"""

from malha_core.report.figures import ProductBalance as ProductBalance
from malha_core.report.figures import days_of_cover as days_of_cover
from malha_core.report.figures import product_balances as product_balances
