"""Safety stocks for the search: penalties on planned stocks that stand in for the window's expected penalties.

If a stock errs by e, the expected penalty under a minimum L is the mean over e of the penalty under L − e. A few such
raised minima, each with its probability's share of the penalty, follow that curve. Maxima are lowered in the same way.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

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


def safety_guides(outcome: Outcome, seed: int, weight: float = 1.0) -> list[Tank]:
    """Guides for `optimize`, from the risk parameters and from what ships bring to each tank in this plan.

    `weight` multiplies their penalties.
    """
    problem, errors = outcome.problem, _StockErrors(outcome, seed)
    guides: list[Tank] = []
    for tank in problem.tanks:
        if tank.declared:
            falls, rises = errors.of(problem.rows_of(tank))
            operational = tank.operational_min, tank.operational_max, tank.operational_penalty
            physical = tank.physical_min, tank.physical_max, tank.physical_penalty
            guides += _narrowed(tank, tank.products, operational, falls, rises, OPERATIONAL_TAIL)
            guides += _narrowed(tank, tank.products, physical, falls, rises, PHYSICAL_TAIL)
            for product in _without_own_tank(problem, tank):
                falls, rises = errors.of([problem.pairs[tank.place, product]])
                positive = np.zeros(problem.horizon.days), np.full(problem.horizon.days, np.inf), tank.physical_penalty
                guides += _narrowed(tank, (product,), positive, falls, 0 * rises, PHYSICAL_TAIL)
    return [replace(guide, operational_penalty=weight * guide.operational_penalty) for guide in guides]


def _without_own_tank(problem: Problem, tank: Tank) -> list[str]:
    """A product in a shared tank can run out while the tank as a whole is within its limits."""
    return [p for p in tank.products if all(len(each.products) > 1 for each in problem.tanks_of(tank.place, p))]


def _narrowed(
    tank: Tank,
    products: tuple[str, ...],
    limits: tuple[Series, Series, Series],
    falls: Series,
    rises: Series,
    tail: tuple[float, ...],
) -> Iterator[Tank]:
    """`limits` is a minimum, a maximum and their penalty. `falls` and `rises` are by (run, day), the largest first."""
    low, high, penalty = limits
    zero, endless, days = np.zeros(len(low)), np.full(len(low), np.inf), falls.shape[1]
    for first, last in pairwise(tail):
        runs = slice(round(first * RUNS), round(last * RUNS))
        above, below, price = zero.copy(), zero.copy(), zero.copy()
        above[:days], below[:days] = (np.maximum(errors[runs].mean(axis=0), 0.0) for errors in (falls, rises))
        price[:days] = (last - first) * penalty[:days] * (above + below > VOLUME_TOLERANCE)[:days]
        if price.any():
            # Margins that would cross are both cut, in proportion, until they meet.
            fit = np.minimum((high - low) / np.maximum(above + below, VOLUME_TOLERANCE), 1.0)
            band = low + fit * above, high - fit * below
            yield Tank(tank.place, tank.group, products, zero, *band, endless, price, zero)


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
        """By (pair, day), all that ships have delivered so far."""
        for lot in (whole.lots[index] for index in whole.ship_of):
            if (row := problem.pairs.get((problem.routes[lot.route].destination, lot.product))) is not None:
                receiving = problem.trip(lot.route, lot.volume).receive
                self.by_ship[row] += lot.volume * receiving.daily_share(lot.departure, problem.horizon.days)

    def of(self, rows: list[int]) -> tuple[Series, Series]:
        """How much lower, and how much higher, the sum of these pairs' stocks is: by (run, day), the largest first."""
        replay, draws = self.replay, self.draws
        rises = (replay.production_effect(draws, rows) + replay.demand_effect(draws, rows)).sum(axis=1)
        falls = self._outflow_while_waiting(rows) - rises
        return -np.sort(-falls, axis=0), -np.sort(-rises, axis=0)

    def _outflow_while_waiting(self, rows: list[int]) -> Series:
        delivered = self.by_ship[rows].sum(axis=0)
        if not delivered[-1]:
            return np.zeros((RUNS, self.days))
        return np.floor(self.draws.delays) * np.full(self.days, delivered[-1] / len(delivered))
