"""Safety stocks for the search: penalties on planned stocks that stand in for the window's expected penalties.

If a stock errs by e, the expected penalty under a minimum L is the mean over e of the penalty under L − e. A few such
raised minima, each with its probability's share of the penalty, follow that curve. Maxima are lowered in the same way.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from malha_core.analysis.risk.replay import DrawSet, Replay, draw
from malha_core.analysis.risk.window import window_days
from malha_core.domain import VOLUME_TOLERANCE, Problem, Series, Tank
from malha_core.simulation import Outcome

RUNS = 400
OPERATIONAL_TAIL = (0.0, 0.12, 0.5)
"""Probabilities that cut the errors, worst first, into slices. Each slice gives one guide, at its mean error."""
PHYSICAL_TAIL = (0.0, 0.04, 0.3)
"""The physical penalty is larger, so rarer errors matter."""


class _Limits(NamedTuple):
    """A minimum, a maximum and the penalty for passing either, by day."""

    low: Series
    high: Series
    penalty: Series


def safety_guides(outcome: Outcome, seed: int, weight: float = 1.0) -> list[Tank]:
    """Guides for `optimize`, from the risk parameters and from what ships bring to each tank in this plan.

    `weight` multiplies their penalties.
    """
    problem, errors = outcome.problem, _StockErrors(outcome, seed)
    days = problem.horizon.days
    guides: list[Tank] = []
    for tank in problem.tanks:
        if not tank.declared:
            continue
        falls, rises = errors.of(problem.rows_of(tank))
        operational = _Limits(tank.operational_min, tank.operational_max, tank.operational_penalty)
        physical = _Limits(tank.physical_min, tank.physical_max, tank.physical_penalty)
        guides += _narrowed(tank, tank.products, operational, falls, rises, OPERATIONAL_TAIL)
        guides += _narrowed(tank, tank.products, physical, falls, rises, PHYSICAL_TAIL)
        never_negative = _Limits(np.zeros(days), np.full(days, np.inf), tank.physical_penalty)
        for product in _without_own_tank(problem, tank):
            falls, rises = errors.of([problem.pairs[tank.place, product]])
            guides += _narrowed(tank, (product,), never_negative, falls, np.zeros_like(rises), PHYSICAL_TAIL)
    return [replace(guide, operational_penalty=weight * guide.operational_penalty) for guide in guides]


def _without_own_tank(problem: Problem, tank: Tank) -> Iterator[str]:
    """The products that have only shared tanks here, and so can run out while every tank is within its limits."""
    for product in tank.products:
        if all(len(each.products) > 1 for each in problem.tanks_of(tank.place, product)):
            yield product


def _narrowed(
    tank: Tank, products: tuple[str, ...], limits: _Limits, falls: Series, rises: Series, tail: tuple[float, ...]
) -> Iterator[Tank]:
    """A guide for each slice of the tail, with the limits narrowed by that slice's mean errors.

    `falls` and `rises` are by (run, day of the window), the largest first.
    """
    low, high, penalty = limits
    days, window = len(low), falls.shape[1]
    zero, endless = np.zeros(days), np.full(days, np.inf)
    for first, last in pairwise(tail):
        runs = slice(round(first * RUNS), round(last * RUNS))
        above_min, below_max = np.zeros(days), np.zeros(days)
        above_min[:window] = np.maximum(falls[runs].mean(axis=0), 0.0)
        below_max[:window] = np.maximum(rises[runs].mean(axis=0), 0.0)
        margins = above_min + below_max
        price = (last - first) * penalty * (margins > VOLUME_TOLERANCE)
        if price.any():
            # Margins that would cross are both cut, in proportion, until they meet.
            fit = np.minimum((high - low) / np.maximum(margins, VOLUME_TOLERANCE), 1.0)
            floor, ceiling = low + fit * above_min, high - fit * below_max
            yield Tank(tank.place, tank.group, products, zero, floor, ceiling, endless, price, zero)


class _StockErrors:
    """How far the window's stocks may be from the planned ones.

    A guide cannot follow a ship that the search moves. So a ship that is k days late is taken as k more days of the
    tank's outflow, from any day: over a run of falling stock that ends with a ship, this adds up to the same penalty.
    """

    def __init__(self, outcome: Outcome, seed: int) -> None:
        problem, self.days = outcome.problem, window_days(outcome.problem)
        self.replay, whole = Replay(outcome, self.days), Replay(outcome)
        self.draws = draw(problem, 1, RUNS, np.random.default_rng([abs(seed), DrawSet.GUIDING]))
        self.by_ship = np.zeros(outcome.stocks.shape)
        """All that ships have delivered so far, by (pair, day)."""
        for index in whole.ship_of:
            lot = whole.lots[index]
            row = problem.pairs.get((problem.routes[lot.route].destination, lot.product))
            if row is not None:
                receiving = problem.trip_of(lot).receive
                self.by_ship[row] += lot.volume * receiving.daily_share(lot.departure, problem.horizon.days)

    def of(self, rows: list[int]) -> tuple[Series, Series]:
        """How much lower, and how much higher, the sum of these pairs' stocks is: by (run, day), the largest first."""
        replay, draws = self.replay, self.draws
        rises = (replay.production_effect(draws, rows) + replay.demand_effect(draws, rows)).sum(axis=1)
        falls = self._outflow_while_waiting(rows) - rises
        return -np.sort(-falls, axis=0), -np.sort(-rises, axis=0)

    def _outflow_while_waiting(self, rows: list[int]) -> Series:
        """What leaves the tank while its ship is late, by (run, day), at the mean rate that ships supply it."""
        delivered = self.by_ship[rows].sum(axis=0)
        if not delivered[-1]:
            return np.zeros((RUNS, self.days))
        return np.floor(self.draws.delays) * np.full(self.days, delivered[-1] / len(delivered))
