"""The parts of a difference in cost, in the words that scenarios and bottlenecks share."""

from __future__ import annotations

from collections.abc import Iterable

from malha_core import text
from malha_core.analysis.differences import CostParts
from malha_core.simulation import Outcome

NAMES = ("frete", "penalidades", "degradação", "estoque final")
"""In the order of `CostParts`."""


def parts_in_use(outcomes: Iterable[Outcome]) -> list[int]:
    """The positions in `CostParts` of those that these problems can have."""
    problems = [outcome.problem for outcome in outcomes]
    used = True, True, any(each.downgrade_offers for each in problems), any(each.targets for each in problems)
    return [position for position, shown in enumerate(used) if shown]


def itemised(parts: CostParts) -> str:
    """The parts of at least one real, each with its sign, the largest first."""
    named = sorted(zip(NAMES, parts, strict=True), key=lambda each: -abs(each[1]))
    return ", ".join(
        f"{name} {'+' if value > 0 else '−'}{text.money(abs(value))}" for name, value in named if abs(value) >= 1
    )
