"""SHIM"""

from malha_core.analysis.risk.prudence import judge as judge
from malha_core.analysis.risk.replay import DrawSet as DrawSet
