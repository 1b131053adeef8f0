"""A new plan set against the earlier one: the lots and inputs that changed, and the cost of undoing each lot."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from malha_core.cycle.comparison.inputs import Figure, InputChange, InputKey, changed_inputs, input_figures
from malha_core.cycle.comparison.matching import Fate, LotChange, match_lots
from malha_core.cycle.comparison.undoing import Undo, Undoing
from malha_core.domain import Plan
from malha_core.simulation import Outcome

__all__ = ["PlanChanges", "Fate", "Figure", "InputChange", "InputKey", "LotChange", "Undo", "compare", "input_figures"]

MOST_LISTED = 4_000
"""Of a huge plan only the nearest lots are priced and listed. All are counted."""


@dataclass(frozen=True)
class PlanChanges:
    """What differs between a plan and the earlier one."""

    lots: tuple[LotChange, ...]
    """Every lot of either plan that departs inside the horizon, nearest first."""
    undos: tuple[Undo | None, ...]
    """What undoing each of the first `MOST_LISTED` of `lots` would do. A lot that was kept has None."""
    inputs: tuple[InputChange, ...] | None
    """The data that changed, or None if the earlier result does not tell what it was planned for."""


def compare(outcome: Outcome, earlier: Plan, earlier_inputs: Mapping[InputKey, Figure] | None = None) -> PlanChanges:
    """Set the outcome's plan against `earlier`, and its data against those that `earlier` was planned for.

    `earlier` may hold only routes and products of the outcome's problem, with times counted from its horizon.
    """
    lots = match_lots(outcome.problem.horizon, earlier.lots, outcome.plan.lots)
    undoing = Undoing(outcome, earlier)
    undos = tuple(None if change.fate is Fate.KEPT else undoing.of(change) for change in lots[:MOST_LISTED])
    inputs = changed_inputs(earlier_inputs, input_figures(outcome.problem)) if earlier_inputs else None
    return PlanChanges(lots, undos, inputs)
