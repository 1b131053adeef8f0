"""Closing targets as rows of a table."""

from __future__ import annotations

import math

from malha_core.domain import Problem, StockTarget, Target


def as_row(problem: Problem, target: Target) -> StockTarget:
    """The row that gives this target to a problem derived from this one. What a blank cell gives is left blank."""
    return StockTarget(
        target.place,
        target.group,
        target.minimum or None,
        target.maximum if math.isfinite(target.maximum) else None,
        None if target.penalty == problem.usual_closing_penalty else target.penalty,
    )
