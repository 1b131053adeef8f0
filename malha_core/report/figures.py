"""The figures that planners read off a simulated plan: tanks, movements, backlogs, balances and targets."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from malha_core.domain import VOLUME_TOLERANCE, Lot, Problem, Series, Span, Tank, Target, day_of
from malha_core.domain.tanks import total_and_missing
from malha_core.simulation import LotRun, Outcome

# Tanks, service and movements

Moves = dict[Span, list[tuple[int, float, float]]]
"""The (pair, departure, volume) of the lots that send, or that receive, over each span."""


class TankDays(NamedTuple):
    """One tank over the horizon."""

    tank: Tank
    stock: Series
    state: NDArray[np.int64]
    """By day: 0 inside the limits, 1 outside an operational one, 2 outside a physical one; negative for too little."""
    cost: float


class Movements(NamedTuple):
    """The m³ that lots take and bring, by (pair, day)."""

    sent: Series
    received: Series


def tank_days(outcome: Outcome) -> list[TankDays]:
    """Every declared tank, and each undeclared one that is used, the costliest first."""
    found = []
    for tank in outcome.problem.tanks:
        levels = outcome.levels(tank)
        if not tank.declared and not levels.any():
            continue
        stock, (operational, physical) = levels.sum(axis=0), tank.excess(levels)
        depth = np.where(physical > VOLUME_TOLERANCE, 2, operational > VOLUME_TOLERANCE)
        if tank.declared or depth.any():
            above = stock > np.minimum(tank.operational_max, tank.physical_max) + VOLUME_TOLERANCE
            found.append(TankDays(tank, stock, np.where(above, depth, -depth), float(tank.daily_cost(levels).sum())))
    return sorted(found, key=lambda each: (-round(each.cost, 2), -np.count_nonzero(each.state)))


def share_in_band(tanks: Sequence[TankDays]) -> float | None:
    """The share of tank-days inside every limit."""
    return float(np.mean([each.state == 0 for each in tanks])) if tanks else None


def late_demand(outcome: Outcome) -> Series:
    """The demand not met on its day, by (pair, day). A negative stock is a backlog, which is served first."""
    return np.minimum(outcome.problem.daily_demand, np.maximum(-outcome.stocks, 0.0))


def service_level(outcome: Outcome) -> float | None:
    """The share of demand met on its day, or None where there is no demand."""
    demand = float(outcome.problem.daily_demand.sum())
    return 1 - float(late_demand(outcome).sum()) / demand if demand > 0 else None


def movements(outcome: Outcome, lots: Iterable[Lot] | None = None) -> Movements:
    """Of these lots, or of the whole plan."""
    problem = outcome.problem
    sending: Moves = defaultdict(list)
    receiving: Moves = defaultdict(list)
    for lot in outcome.plan.lots if lots is None else lots:
        trip, route = problem.trip(lot.route, lot.volume), problem.routes[lot.route]
        for found, place, span in (sending, route.origin, trip.send), (receiving, route.destination, trip.receive):
            if (row := problem.pairs.get((place, lot.product))) is not None:
                found[span].append((row, lot.departure, lot.volume))
    return Movements(_by_day(sending, *outcome.stocks.shape), _by_day(receiving, *outcome.stocks.shape))


def _by_day(moves: Moves, pairs: int, days: int) -> Series:
    """Only the few days around each move are looked at."""
    total = np.zeros((pairs, days + 1))  # The last column takes what falls after the horizon.
    for span, found in moves.items():
        rows, departures, volumes = np.array(found).T[:, :, None]
        length = int(np.clip(span.end - span.begin, 0, days)) + 2
        midnights = np.maximum(np.floor(departures + span.begin), 0) + np.arange(length + 1)
        moved = volumes * np.diff(span.share_by(midnights - departures))
        np.add.at(total, (rows.astype(int), np.minimum(midnights[:, :-1], days).astype(int)), moved)
    return total[:, :days]


def missing_at_origin(outcome: Outcome, lot: Lot) -> float:
    """The m³ of a lot that its origin does not have: its deepest negative stock on the days of loading."""
    problem = outcome.problem
    row = problem.pairs.get((problem.routes[lot.route].origin, lot.product))
    ends = lot.departure + problem.trip(lot.route, lot.volume).send.end
    last = max(lot.day, -day_of(-ends) - 1)  # Pumping that ends at 00:00 takes nothing from the day that begins.
    if row is None or last < 0:
        return 0.0
    missing = min(-float(outcome.stocks[row, max(lot.day, 0) : last + 1].min(initial=0.0)), lot.volume)
    return missing if missing > VOLUME_TOLERANCE else 0.0


def delivered_in_horizon(problem: Problem, lot: Lot) -> float:
    """The m³ of a lot delivered by the horizon's end."""
    elapsed = np.array([problem.horizon.days - lot.departure])
    return lot.volume * float(problem.trip(lot.route, lot.volume).receive.share_by(elapsed)[0])


def under_way(problem: Problem, run: LotRun, moment: float) -> float:
    """The m³ of a lot that have left the origin and not reached the destination just before `moment`."""
    if not run.lot.departure < moment <= run.arrival + 1:
        return 0.0
    trip, elapsed = problem.trip(run.lot.route, run.lot.volume), np.array([moment - run.lot.departure])
    return run.lot.volume * float((trip.send.share_by(elapsed) - trip.receive.share_by(elapsed))[0])


def modes_of(problem: Problem, route: str) -> str:
    """A route's modes in order, such as "Duto + Navio"."""
    return " + ".join(mode.value for mode, _ in groupby(step.arc.mode for step in problem.steps[route]))


# Backlogs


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


# How the plan leaves the network


class ProductBalance(NamedTuple):
    """One product in the whole network, in m³."""

    product: str
    opening: float
    closing: float
    daily_demand: float
    """The horizon's mean."""
    deficit: float
    """Demand less production over the horizon. A surplus is negative."""
    imports: float
    """Received from abroad inside the horizon."""
    exports: float
    """Sent abroad inside the horizon."""
    waiting: float
    """On its worst day, like `stranded`; see `Backlog`."""
    stranded: float


class TargetReached(NamedTuple):
    """A closing target beside its stocks, in m³."""

    target: Target
    opening: float
    closing: float
    daily_demand: float

    @property
    def miss(self) -> float:
        """Negative under the minimum, and positive over the maximum."""
        miss = self.target.miss(self.closing)
        return 0.0 if miss <= VOLUME_TOLERANCE else miss if self.closing > self.target.maximum else -miss

    @property
    def cost(self) -> float:
        return self.target.penalty * self.target.miss(self.closing)


def days_of_cover(stock: float, daily_demand: float) -> float | None:
    return stock / daily_demand if daily_demand > 0 else None


def product_balances(outcome: Outcome, backlog: Backlog) -> list[ProductBalance]:
    """In the workbook's order, leaving out products with which nothing happens."""
    problem, lots = outcome.problem, outcome.plan.lots
    abroad = {name for name, place in problem.places.items() if not place.holds_stock}
    imported = movements(outcome, (lot for lot in lots if problem.routes[lot.route].origin in abroad))
    exported = movements(outcome, (lot for lot in lots if problem.routes[lot.route].destination in abroad))
    rows_of: dict[str, list[int]] = {product: [] for product in problem.products}
    for (_, product), row in problem.pairs.items():
        rows_of[product].append(row)
    balances = []
    for product, rows in rows_of.items():
        volumes = (
            problem.opening[rows].sum(),
            outcome.stocks[rows, -1].sum(),
            problem.daily_demand[rows].sum() / problem.horizon.days,
            0.0 - problem.net_production[product],
            imported.received[rows].sum(),
            exported.sent[rows].sum(),
            *(worst_day(series[rows]) for series in backlog),
        )
        if np.abs(volumes).max() > VOLUME_TOLERANCE:
            balances.append(ProductBalance(product, *map(float, volumes)))
    return balances


def worst_day(by_pair: Series) -> float:
    return float(by_pair.sum(axis=0).max())


def targets_reached(outcome: Outcome) -> list[TargetReached]:
    """The costliest miss first."""
    problem, found = outcome.problem, []
    opening, demand = problem.opening.tolist(), problem.daily_demand.mean(axis=1).tolist()
    for target in problem.targets:
        rows = [problem.pairs[target.place, product] for product in target.products]
        closing = problem.closing_stock(target, outcome.stocks)
        found.append(TargetReached(target, sum(opening[r] for r in rows), closing, sum(demand[r] for r in rows)))
    return sorted(found, key=lambda each: (-round(each.cost, 2), -abs(each.miss)))
