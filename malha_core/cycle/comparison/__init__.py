"""A new plan set against the earlier one: the lots and inputs that changed, and the cost of undoing each lot."""

from malha_core.cycle.comparison.changes import PlanChanges, compare
from malha_core.cycle.comparison.inputs import Figure, InputChange, InputKey, input_figures
from malha_core.cycle.comparison.matching import Fate, LotChange

__all__ = ["Fate", "Figure", "InputChange", "InputKey", "LotChange", "PlanChanges", "compare", "input_figures"]
