"""What a batch of runs does to tanks and closing targets, and the days that count most."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from malha_core.domain import VOLUME_TOLERANCE, Problem, Series, Tank
from malha_core.simulation import Outcome

Flags = NDArray[np.bool_]


def window_days(problem: Problem) -> int:
    """The window: the first days of the horizon, which are executed before the next plan is made."""
    return min(problem.settings.replan_days or problem.horizon.days, problem.horizon.days)


def tanks_in_use(outcome: Outcome) -> list[Tank]:
    """Every row of limits, and each product with no row that is ever at a place."""
    problem = outcome.problem
    trips = ((problem.routes[lot.route], lot.product) for lot in outcome.plan.lots)
    calls = {(end, product) for route, product in trips for end in (route.origin, route.destination)}
    moves = (outcome.stocks != 0).any(axis=1) | (problem.daily_demand + problem.daily_production).any(axis=1)
    return [
        tank
        for tank in problem.tanks
        if tank.declared or (tank.place, tank.group) in calls or moves[problem.rows_of(tank)].any()
    ]


def first_days(tank: Tank, days: int) -> Tank:
    """The tank with its limits and penalties for the first `days` only."""
    daily: dict[str, Any] = {name: value[:days] for name, value in vars(tank).items() if isinstance(value, np.ndarray)}
    return replace(tank, **daily)


def outside_limits(tank: Tank, levels: Series) -> tuple[Flags, Flags]:
    """Whether the tank is dry, and whether it overflows, by (..., day). `levels` is (..., product, day)."""
    total = levels.sum(axis=-2)
    dry = (total < tank.physical_min - VOLUME_TOLERANCE) | (levels.min(axis=-2) < -VOLUME_TOLERANCE)
    return dry, total > tank.physical_max + VOLUME_TOLERANCE


def closing_costs(problem: Problem, stocks: Series) -> Series:
    """By run, the cost of missed closing targets. `stocks` is (run, pair, day), up to the horizon's last day."""
    costs = np.zeros(len(stocks))
    for target in problem.targets:
        closing = stocks[:, [problem.pairs[target.place, product] for product in target.products], -1].sum(axis=1)
        costs += target.penalty * np.array([target.miss(stock) for stock in closing.tolist()])
    return costs
