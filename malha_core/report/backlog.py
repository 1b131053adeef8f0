"""What a stock outside a physical limit means: demand that waits, or production with nowhere to go.

A shortage is waiting demand only as far as demand has built it up, day by day, and an excess likewise for production.
The rest comes from a lot that loads what is not there or does not fit, from the opening stock, or from a limit that
changed.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from malha_core.domain import VOLUME_TOLERANCE, Series, Tank
from malha_core.domain.tanks import total_and_missing
from malha_core.simulation import Outcome


class Backlog(NamedTuple):
    """In m³ at the end of each day."""

    waiting: Series
    """Demand that cannot be served without going under a physical minimum."""
    stranded: Series
    """Production that does not fit under a physical maximum."""


def tank_backlog(outcome: Outcome, tank: Tank) -> Backlog:
    problem, rows = outcome.problem, outcome.problem.rows_of(tank)
    total, missing = total_and_missing(outcome.stocks[rows])
    return Backlog(
        _built_up(np.maximum(tank.physical_min - total, missing), problem.daily_demand[rows].sum(axis=0)),
        _built_up(np.maximum(total - tank.physical_max, 0.0), problem.daily_production[rows].sum(axis=0)),
    )


def _built_up(excess: Series, daily: Series) -> Series:
    """Each day's value is the lesser of its excess, and the day before's value plus the day's volume."""
    so_far = np.cumsum(daily, axis=-1)
    value = so_far + np.minimum(np.minimum.accumulate(excess - so_far, axis=-1), 0.0)
    return np.where(value > VOLUME_TOLERANCE, value, 0.0)


def backlog_by_pair(outcome: Outcome, by_tank: Iterable[tuple[Tank, Backlog]]) -> Backlog:
    """By (pair, day). Where tanks overlap, the wider one adds only what the narrower ones have not counted.

    What a shared tank adds is split among its products by their demand, or by their production.
    """
    problem = outcome.problem
    total = Backlog(_built_up(np.maximum(-outcome.stocks, 0.0), problem.daily_demand), np.zeros_like(outcome.stocks))
    for tank, backlog in sorted(by_tank, key=lambda each: len(each[0].products)):
        rows = problem.rows_of(tank)
        for counted, own, daily in zip(total, backlog, (problem.daily_demand, problem.daily_production), strict=True):
            if own.any():
                weights = daily[rows].sum(axis=1, keepdims=True)
                counted[rows] += np.maximum(own - counted[rows].sum(axis=0), 0.0) * weights / weights.sum()
    return total
