"""What lots share, as arrays: the room left in each quota of the rules, and the loads of shared vehicles."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from malha_core.domain import Arc, Lot, Pair, Series
from malha_core.optimizer.instance.lanes import Lane, Size
from malha_core.rules import Ledger, Quota, quotas
from malha_core.rules.vehicles import vehicle_loads


@dataclass(frozen=True)
class Draw:
    """What a lot takes from a shared limit: `Network.room[base + day]` if `daily`, else `[base + period]`."""

    base: int
    daily: bool
    per_lot: bool
    """It takes one unit, rather than its volume."""
    offset: float = 0.0
    """From the departure to the moment that counts."""


@dataclass(frozen=True, eq=False)
class Pool:
    """A volume by day that counts in whole shared vehicles of `arc`.

    With no `place` it is what enters the arc, and its vehicles cost money; its days run past the horizon. With one it
    is what the arc's ships load or unload there, and each vehicle is an operation (R5); its days are the horizon's.
    """

    arc: Arc
    place: str | None
    load: Series
    """Each day's m³ of the firm lots, whose vehicles are counted in `firm_cost` and `room` already."""
    price: Series
    """Each day's dearest fixed cost of the firm lots, or 0."""
    draws: tuple[Draw, ...] = ()
    """The limits on operations that each vehicle takes one unit from."""


@dataclass(frozen=True, eq=False)
class Boarding:
    """A lot joins `Network.pools[pool]` on the day of its departure plus `offset`."""

    pool: int
    offset: float
    price: Series
    """The fixed cost of a vehicle with the lot's product, by the period of that day. It is 0 for a pool at a place."""


class SharedLimits:
    """Works out the four attributes of a `Network` of the same names. `ledger` has booked the `firm` lots."""

    def __init__(self, ledger: Ledger, firm: Sequence[Lot], lanes: list[Lane], nodes: list[Pair]) -> None:
        self.problem, self.ledger, self.lanes = ledger.problem, ledger, lanes
        self._room: list[float] = []
        self._bases: dict[tuple[Quota, str, bool], int] = {}
        self._known_draws: dict[tuple[str | None, float], list[Draw]] = {}
        self._pools: dict[tuple[str, Quota | None, str | None], int] = {}
        self._firm_loads = vehicle_loads(self.problem, firm)
        self.pools: list[Pool] = []
        self.draws = [[self._draws(lane.route, size) for size in lane.sizes] for lane in lanes]
        self.boardings = [[self._boardings(lane, nodes[lane.origin][1], size) for size in lane.sizes] for lane in lanes]
        self.room = np.maximum(np.array(self._room, dtype=np.float64), 0.0)

    def _draws(self, route: str | None, size: Size) -> list[Draw]:
        """List the limits that a lot counts toward by itself. In a shared vehicle, it is the pool that counts."""
        if route is None:
            return []
        if (route, size.volume) not in self._known_draws:
            draws = []
            for quota in quotas():
                for use in quota.uses(self.problem, route, size.trip):
                    if use.shared_arc is None:
                        draws += self._draws_on(quota, use.name, use.offset)
            self._known_draws[route, size.volume] = draws
        return self._known_draws[route, size.volume]

    def _draws_on(self, quota: Quota, name: str, offset: float = 0.0) -> list[Draw]:
        """List the monthly and the daily limit of one arc or place, where it has them."""
        draws, monthly = [], quota.monthly_limits(self.problem, name)
        if any(limit is not None for limit in monthly):
            draws.append(Draw(self._base(quota, name, monthly, daily=False), False, quota.per_lot, offset))
        if (limit := quota.daily_limit(self.problem, name)) is not None:
            every_day = [limit] * self.problem.horizon.days
            draws.append(Draw(self._base(quota, name, every_day, daily=True), True, quota.per_lot, offset))
        return draws

    def _base(self, quota: Quota, name: str, limits: Sequence[float | None], *, daily: bool) -> int:
        """Give the index in `room` at which a limit's days or periods begin, adding them on first use."""
        if (quota, name, daily) not in self._bases:
            self._bases[quota, name, daily] = len(self._room)
            tally = quota.tally_in(self.ledger.tallies)
            used = tally.daily if daily else tally.monthly
            for when, limit in enumerate(limits):
                self._room.append(math.inf if limit is None else limit - used[name, when])
        return self._bases[quota, name, daily]

    def _boardings(self, lane: Lane, product: str, size: Size) -> list[Boarding]:
        problem, periods = self.problem, self.problem.horizon.periods
        if lane.route is None or not problem.shared_arcs(lane.route):
            return []
        boardings = []
        for position in problem.shared_arcs(lane.route):
            crossing = size.trip.crossings[position]
            price = np.array([problem.arc_tariff(crossing.arc, product, period)[0] for period in range(periods)], float)
            boardings.append(Boarding(self._priced_pool(crossing.arc), crossing.enters, price))
        for quota in quotas():
            for use in quota.uses(problem, lane.route, size.trip):
                if use.shared_arc is not None and quota.has_limit(problem, use.name):
                    pool = self._limited_pool(use.shared_arc, quota, use.name)
                    boardings.append(Boarding(pool, use.offset, np.zeros(periods)))
        return boardings

    def _priced_pool(self, arc: str) -> int:
        """Give the index of the pool of all that enters an arc, adding it on first use."""
        if (arc, None, None) not in self._pools:
            self._pools[arc, None, None] = len(self.pools)
            load, price = np.zeros((2, self._last_boarding + 1))
            for firm in self._firm_loads:
                if firm.arc == arc and firm.day < len(load):
                    load[firm.day], price[firm.day] = firm.volume, firm.price
            self.pools.append(Pool(self.problem.arcs[arc], None, load, price))
        return self._pools[arc, None, None]

    def _limited_pool(self, arc: str, quota: Quota, name: str) -> int:
        """Give the index of the pool whose vehicles count toward a quota, adding it on first use."""
        if (arc, quota, name) not in self._pools:
            self._pools[arc, quota, name] = len(self.pools)
            aboard, days = quota.tally_in(self.ledger.tallies).shared, self.problem.horizon.days
            load = np.array([aboard[name, arc, day] for day in range(days)], float)
            draws = tuple(self._draws_on(quota, name))
            self.pools.append(Pool(self.problem.arcs[arc], name, load, np.zeros(days), draws))
        return self._pools[arc, quota, name]

    @cached_property
    def _last_boarding(self) -> int:
        """The last day on which a new lot can enter an arc with shared vehicles."""
        shared = (lane for lane in self.lanes if lane.route is not None and self.problem.shared_arcs(lane.route))
        return self.problem.horizon.days + math.ceil(max(lane.sizes[-1].trip.crossings[-1].enters for lane in shared))
