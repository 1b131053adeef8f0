"""The figures that planners read off a simulated plan: tanks, movements, backlogs, balances and targets."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from malha_core.domain import VOLUME_TOLERANCE, Lot, Problem, Series, Span, Tank, Target, day_of
from malha_core.domain.storage import total_and_missing
from malha_core.simulation import LotRun, Outcome

# Tanks, service and movements

Moves = dict[Span, list[tuple[int, float, float]]]
"""For each span of sending or receiving, this lists the (pair, departure, volume) of the lots that have it."""
INSIDE, OPERATIONAL, PHYSICAL = 0, 1, 2
"""A tank's state on a day is the worst kind of limit that it passes. The state is negative for too little stock."""


class TankDays(NamedTuple):
    """One tank's stock and state on each day, and its penalties over the horizon."""

    tank: Tank
    stock: Series
    state: NDArray[np.int64]
    cost: float

    @property
    def days_outside(self) -> int:
        return int(np.count_nonzero(self.state))


class Movements(NamedTuple):
    """The m³ that lots take and bring, by (pair, day)."""

    sent: Series
    received: Series


def tank_label(tank: Tank) -> str:
    return f"{tank.place} | {tank.group}"


def tank_days(outcome: Outcome) -> list[TankDays]:
    """Return every declared tank, and each undeclared one that passes a limit, the costliest first."""
    found = []
    for tank in outcome.problem.tanks:
        levels = outcome.levels(tank)
        if not tank.declared and not levels.any():
            continue
        operational, physical = tank.excess(levels)
        depth = np.where(operational > VOLUME_TOLERANCE, OPERATIONAL, INSIDE)
        depth[physical > VOLUME_TOLERANCE] = PHYSICAL
        if tank.declared or depth.any():
            stock = levels.sum(axis=0)
            above = stock > np.minimum(tank.operational_max, tank.physical_max) + VOLUME_TOLERANCE
            state = np.where(above, depth, -depth)
            found.append(TankDays(tank, stock, state, float(tank.daily_cost(levels).sum())))
    return sorted(found, key=lambda each: (-round(each.cost, 2), -each.days_outside))


def share_in_band(tanks: Sequence[TankDays]) -> float | None:
    """Return the share of tank-days inside every limit, or None where there is no tank."""
    return float(np.mean([each.state == INSIDE for each in tanks])) if tanks else None


def late_demand(outcome: Outcome) -> Series:
    """Return the demand not met on its day, by (pair, day). A negative stock is a backlog, and is served first."""
    return np.minimum(outcome.problem.daily_demand, np.maximum(-outcome.stocks, 0.0))


def service_level(outcome: Outcome) -> float | None:
    """Return the share of demand met on its day, or None where there is no demand."""
    demand = float(outcome.problem.daily_demand.sum())
    return 1 - float(late_demand(outcome).sum()) / demand if demand > 0 else None


def movements(outcome: Outcome, lots: Iterable[Lot] | None = None) -> Movements:
    """Return what these lots send and receive, or what the whole plan does."""
    problem = outcome.problem
    sending: Moves = defaultdict(list)
    receiving: Moves = defaultdict(list)
    for lot in outcome.plan.lots if lots is None else lots:
        trip, route = problem.trip_of(lot), problem.routes[lot.route]
        if (origin := problem.pairs.get((route.origin, lot.product))) is not None:
            sending[trip.send].append((origin, lot.departure, lot.volume))
        if (destination := problem.pairs.get((route.destination, lot.product))) is not None:
            receiving[trip.receive].append((destination, lot.departure, lot.volume))
    pairs, days = outcome.stocks.shape
    return Movements(_by_day(sending, pairs, days), _by_day(receiving, pairs, days))


def _by_day(moves: Moves, pairs: int, days: int) -> Series:
    """Spread the moves' volumes over the days, looking only at the few days around each move."""
    total = np.zeros((pairs, days + 1))  # The last column takes what falls after the horizon.
    for span, found in moves.items():
        rows, departures, volumes = np.array(found).T[:, :, None]  # Each is a column, with one row a move.
        days_touched = int(np.clip(span.end - span.begin, 0, days)) + 2
        first_days = np.maximum(np.floor(departures + span.begin), 0)
        midnights = first_days + np.arange(days_touched + 1)
        moved = volumes * np.diff(span.share_by(midnights - departures))
        columns = np.minimum(midnights[:, :-1], days)
        np.add.at(total, (rows.astype(int), columns.astype(int)), moved)
    return total[:, :days]


def missing_at_origin(outcome: Outcome, lot: Lot) -> float:
    """Return the m³ of a lot that its origin does not have: its deepest negative stock on the days of loading."""
    problem = outcome.problem
    row = problem.pairs.get((problem.routes[lot.route].origin, lot.product))
    ends = lot.departure + problem.trip_of(lot).send.end
    next_midnight = -day_of(-ends)  # Pumping that ends at 00:00 takes nothing from the day that begins.
    last_day = max(lot.day, next_midnight - 1)
    if row is None or last_day < 0:
        return 0.0
    lowest = float(outcome.stocks[row, max(lot.day, 0) : last_day + 1].min(initial=0.0))
    missing = min(-lowest, lot.volume)
    return missing if missing > VOLUME_TOLERANCE else 0.0


def delivered_in_horizon(problem: Problem, lot: Lot) -> float:
    """Return the m³ of a lot that are delivered by the horizon's end."""
    elapsed = np.array([problem.horizon.days - lot.departure])
    return lot.volume * float(problem.trip_of(lot).receive.share_by(elapsed)[0])


def under_way(problem: Problem, run: LotRun, moment: float) -> float:
    """Return the m³ of a lot that have left the origin and not reached the destination just before `moment`."""
    if not run.lot.departure < moment <= run.arrival + 1:
        return 0.0
    trip, elapsed = problem.trip_of(run.lot), np.array([moment - run.lot.departure])
    return run.lot.volume * float((trip.send.share_by(elapsed) - trip.receive.share_by(elapsed))[0])


def modes_of(problem: Problem, route: str) -> str:
    """Name a route's modes in order, such as "Duto + Navio"."""
    modes = [step.arc.mode.value for step in problem.steps[route]]
    return " + ".join(mode for mode, _ in groupby(modes))


# Backlogs


class Backlog(NamedTuple):
    """What a stock outside a physical limit means, in m³ at the end of each day.

    A shortage is waiting demand only as far as demand has built it up, day by day, and an excess likewise for
    production. The rest comes from a lot that loads what is not there or does not fit, from the opening stock, or
    from a limit that changed.
    """

    waiting: Series
    """This demand cannot be served without going under a physical minimum."""
    stranded: Series
    """This production does not fit under a physical maximum."""


def tank_backlog(outcome: Outcome, tank: Tank) -> Backlog:
    """Return one tank's backlog by day."""
    problem = outcome.problem
    rows = problem.rows_of(tank)
    total, missing = total_and_missing(outcome.stocks[rows])
    shortage = np.maximum(tank.physical_min - total, missing)
    excess = np.maximum(total - tank.physical_max, 0.0)
    return Backlog(
        waiting=_built_up(shortage, problem.daily_demand[rows].sum(axis=0)),
        stranded=_built_up(excess, problem.daily_production[rows].sum(axis=0)),
    )


def _built_up(excess: Series, daily: Series) -> Series:
    """Each day's value is the lesser of its excess, and the day before's value plus the day's volume."""
    so_far = np.cumsum(daily, axis=-1)
    value = so_far + np.minimum(np.minimum.accumulate(excess - so_far, axis=-1), 0.0)
    return np.where(value > VOLUME_TOLERANCE, value, 0.0)


def backlog_by_pair(outcome: Outcome, by_tank: Iterable[tuple[Tank, Backlog]]) -> Backlog:
    """Return the backlog by (pair, day). Where tanks overlap, the wider adds only what the narrower have not counted.

    What a shared tank adds is split among its products by their demand, or by their production.
    """
    problem = outcome.problem
    waiting = _built_up(np.maximum(-outcome.stocks, 0.0), problem.daily_demand)
    stranded = np.zeros_like(outcome.stocks)
    for tank, backlog in sorted(by_tank, key=lambda each: len(each[0].products)):
        rows = problem.rows_of(tank)
        for counted, own, daily in (
            (waiting, backlog.waiting, problem.daily_demand),
            (stranded, backlog.stranded, problem.daily_production),
        ):
            if own.any():
                uncounted = np.maximum(own - counted[rows].sum(axis=0), 0.0)
                weights = daily[rows].sum(axis=1, keepdims=True)
                counted[rows] += uncounted * weights / weights.sum()
    return Backlog(waiting, stranded)


# How the plan leaves the network


class ProductBalance(NamedTuple):
    """One product in the whole network, in m³."""

    product: str
    opening: float
    closing: float
    daily_demand: float
    """This is the mean over the horizon."""
    deficit: float
    """This is demand less production over the horizon, so a surplus is negative."""
    imports: float
    exports: float
    """Trade counts only what is received from abroad, or sent there, inside the horizon."""
    waiting: float
    stranded: float
    """Each side of the `Backlog` is taken on its worst day."""


class TargetReached(NamedTuple):
    """A closing target beside its stocks, in m³."""

    target: Target
    opening: float
    closing: float
    daily_demand: float
    coming: float = 0.0
    """This is what new lots have yet to deliver, which counts against the maximum."""

    @property
    def miss(self) -> float:
        """The miss is negative under the minimum, positive over the maximum, and zero for a target that is met."""
        miss = self.target.miss(self.closing, self.coming)
        if miss <= VOLUME_TOLERANCE:
            return 0.0
        return -miss if self.closing < self.target.minimum - VOLUME_TOLERANCE else miss

    @property
    def cost(self) -> float:
        return self.target.penalty * self.target.miss(self.closing, self.coming)


def days_of_cover(stock: float, daily_demand: float) -> float | None:
    return stock / daily_demand if daily_demand > 0 else None


def product_balances(outcome: Outcome, backlog: Backlog) -> list[ProductBalance]:
    """Return the balances in the workbook's order, leaving out products with which nothing happens."""
    problem, lots = outcome.problem, outcome.plan.lots
    abroad = {name for name, place in problem.places.items() if not place.holds_stock}
    imported = movements(outcome, (lot for lot in lots if problem.routes[lot.route].origin in abroad))
    exported = movements(outcome, (lot for lot in lots if problem.routes[lot.route].destination in abroad))
    rows_of: dict[str, list[int]] = {product: [] for product in problem.products}
    for (_, product), row in problem.pairs.items():
        rows_of[product].append(row)
    balances = []
    for product, rows in rows_of.items():
        volumes = {
            "opening": float(problem.opening[rows].sum()),
            "closing": float(outcome.stocks[rows, -1].sum()),
            "daily_demand": float(problem.daily_demand[rows].sum() / problem.horizon.days),
            "deficit": float(0.0 - problem.net_production[product]),  # A bare minus would make a negative zero.
            "imports": float(imported.received[rows].sum()),
            "exports": float(exported.sent[rows].sum()),
            "waiting": worst_day(backlog.waiting[rows]),
            "stranded": worst_day(backlog.stranded[rows]),
        }
        if any(abs(volume) > VOLUME_TOLERANCE for volume in volumes.values()):
            balances.append(ProductBalance(product, **volumes))
    return balances


def worst_day(by_pair: Series) -> float:
    """Return the largest daily total of volumes that are given by (pair, day)."""
    return float(by_pair.sum(axis=0).max())


def targets_reached(outcome: Outcome) -> list[TargetReached]:
    """Return every closing target with its stocks, the costliest miss first."""
    problem = outcome.problem
    opening_by_pair = problem.opening.tolist()
    demand_by_pair = problem.daily_demand.mean(axis=1).tolist()
    found = []
    for target in problem.targets:
        rows = [problem.pairs[target.place, product] for product in target.products]
        opening = sum(opening_by_pair[row] for row in rows)
        demand = sum(demand_by_pair[row] for row in rows)
        closing, coming = problem.closing_stock(target, outcome.stocks), target.share_of(outcome.undelivered)
        found.append(TargetReached(target, opening, closing, demand, coming))
    return sorted(found, key=lambda each: (-round(each.cost, 2), -abs(each.miss)))
