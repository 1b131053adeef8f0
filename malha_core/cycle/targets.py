"""Closing targets in two other forms: as rows of a table, and as tanks."""

from __future__ import annotations

import math

import numpy as np

from malha_core.domain import Problem, Series, StockTarget, Tank, Target


def as_row(problem: Problem, target: Target) -> StockTarget:
    """The row that gives this target to a problem derived from this one. What a blank cell gives is left blank."""
    return StockTarget(
        target.place,
        target.group,
        target.minimum or None,
        target.maximum if math.isfinite(target.maximum) else None,
        None if target.penalty == problem.usual_closing_penalty else target.penalty,
    )


class ClosingTank(Tank):
    """A target as a tank whose operational band counts on the last day alone. It costs what the target does."""


def as_tank(problem: Problem, target: Target) -> ClosingTank:
    def by_day(usually: float, last_day: float) -> Series:
        return np.append(np.full(problem.horizon.days - 1, usually), last_day)

    return ClosingTank(
        target.place,
        target.group,
        target.products,
        physical_min=by_day(0.0, 0.0),
        operational_min=by_day(0.0, target.minimum),
        operational_max=by_day(math.inf, target.maximum),
        physical_max=by_day(math.inf, math.inf),
        operational_penalty=by_day(0.0, target.penalty),
        physical_penalty=by_day(0.0, 0.0),
    )
