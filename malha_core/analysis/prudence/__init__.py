"""SHIM"""

from malha_core.analysis.risk.prudence import JudgedPlan as JudgedPlan
from malha_core.analysis.risk.prudence import PrudentPlan as PrudentPlan
from malha_core.analysis.risk.prudence import optimize_prudently as optimize_prudently
