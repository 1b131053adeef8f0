"""Scenarios, each re-planned and compared with the base."""

from malha_core.analysis.scenarios.comparison import LOTS_A_SECOND, compare_scenarios
from malha_core.analysis.scenarios.results import Comparison, ScenarioResult

__all__ = ["Comparison", "LOTS_A_SECOND", "ScenarioResult", "compare_scenarios"]
