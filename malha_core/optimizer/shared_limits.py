"""What lots share, as arrays: the room left on arcs and at terminals (R3, R5), and the loads of shared vehicles."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from malha_core.domain import (
    Arc,
    Lot,
    Pair,
    Series,
    vehicle_loads,
)
from malha_core.domain.ledger import Ledger
from malha_core.optimizer.lanes import Lane, Size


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
    """By day: the m³ of the firm lots, whose vehicles are counted in `firm_cost` and `room` already."""
    price: Series
    """By day: the dearest fixed cost of the firm lots, or 0."""
    draws: tuple[Draw, ...] = ()
    """The limits on operations that each vehicle takes one unit from."""


@dataclass(frozen=True, eq=False)
class Boarding:
    """A lot joins `Network.pools[pool]` on the day of its departure plus `offset`."""

    pool: int
    offset: float
    price: Series
    """By period of that day: the fixed cost of a vehicle with the lot's product. 0 for a pool at a place."""


class SharedLimits:
    """Works out the four attributes of a `Network` of the same names. `ledger` has booked the `firm` lots."""

    def __init__(self, ledger: Ledger, firm: Sequence[Lot], lanes: list[Lane], nodes: list[Pair]) -> None:
        self.problem, self.ledger, self.lanes = ledger.problem, ledger, lanes
        self._room: list[float] = []
        self._bases: dict[tuple[str, str], int] = {}
        self._known_draws: dict[tuple[str | None, float], list[Draw]] = {}
        self._pools: dict[tuple[str, str | None], int] = {}
        self._firm_loads = vehicle_loads(self.problem, firm)
        self.pools: list[Pool] = []
        self.draws = [[self._draws(lane.route, size) for size in lane.sizes] for lane in lanes]
        self.boardings = [[self._boardings(lane, nodes[lane.origin][1], size) for size in lane.sizes] for lane in lanes]
        self.room = np.maximum(np.array(self._room, dtype=np.float64), 0.0)

    def _draws(self, route: str | None, size: Size) -> list[Draw]:
        if (route, size.volume) in self._known_draws:
            return self._known_draws[route, size.volume]
        problem, ledger, draws = self.problem, self.ledger, self._known_draws.setdefault((route, size.volume), [])
        for arc in problem.routes[route].arcs if route is not None else ():
            monthly = [problem.capacity(arc, period) for period in range(self.problem.horizon.periods)]
            if any(limit is not None for limit in monthly):
                draws.append(Draw(self._base("month", arc, monthly, ledger.monthly), daily=False, per_lot=False))
            if (limit := problem.arcs[arc].daily_limit) is not None:
                draws.append(
                    Draw(
                        self._base("day", arc, [limit] * self.problem.horizon.days, ledger.daily),
                        daily=True,
                        per_lot=False,
                    )
                )
        for (place, offset), arc in zip(size.trip.berths, size.trip.berth_arcs, strict=True):
            if not problem.arcs[arc].vehicle_capacity:
                draws += self._berth_draws(place, offset)
        return draws

    def _berth_draws(self, place: str, offset: float = 0.0) -> list[Draw]:
        """R5: what one ship operation counts toward."""
        problem, ledger, draws = self.problem, self.ledger, []
        monthly = [problem.max_operations(place, period) for period in range(self.problem.horizon.periods)]
        if any(limit is not None for limit in monthly):
            base = self._base("berth", place, monthly, ledger.operations)
            draws.append(Draw(base, daily=False, per_lot=True, offset=offset))
        if (limit := problem.places[place].max_daily_operations) is not None:
            base = self._base("berth day", place, [limit] * self.problem.horizon.days, ledger.daily_operations)
            draws.append(Draw(base, daily=True, per_lot=True, offset=offset))
        return draws

    def _boardings(self, lane: Lane, product: str, size: Size) -> list[Boarding]:
        problem, trip = self.problem, size.trip
        boardings = []
        for position in problem.shared_arcs(lane.route) if lane.route is not None else ():
            arc, offset = trip.crossings[position].arc, trip.crossings[position].enters
            price = np.array(
                [problem.arc_tariff(arc, product, period)[0] for period in range(self.problem.horizon.periods)], float
            )
            boardings.append(Boarding(self._pool(arc, None), offset, price))
        for (place, offset), arc in zip(trip.berths, trip.berth_arcs, strict=True) if boardings else ():
            if problem.arcs[arc].vehicle_capacity and ((arc, place) in self._pools or self._berth_draws(place)):
                boardings.append(Boarding(self._pool(arc, place), offset, np.zeros(self.problem.horizon.periods)))
        return boardings

    def _pool(self, arc: str, place: str | None) -> int:
        if (arc, place) not in self._pools:
            self._pools[arc, place] = len(self.pools)
            load, price = np.zeros((2, self.problem.horizon.days if place else self._last_boarding + 1))
            if place:
                load[:] = [self.ledger.berthed.get((place, arc, day), 0.0) for day in range(self.problem.horizon.days)]
            for firm in self._firm_loads if not place else ():
                if firm.arc == arc and firm.day < len(load):
                    load[firm.day], price[firm.day] = firm.volume, firm.price
            draws = tuple(self._berth_draws(place)) if place else ()
            self.pools.append(Pool(self.problem.arcs[arc], place, load, price, draws))
        return self._pools[arc, place]

    @cached_property
    def _last_boarding(self) -> int:
        """The last day on which a new lot can enter an arc with shared vehicles."""
        shared = (lane for lane in self.lanes if lane.route is not None and self.problem.shared_arcs(lane.route))
        return self.problem.horizon.days + math.ceil(max(lane.sizes[-1].trip.crossings[-1].enters for lane in shared))

    def _base(
        self,
        kind: str,
        name: str,
        limits: Sequence[float | None],
        used: Mapping[tuple[str, int], float],
    ) -> int:
        if (kind, name) not in self._bases:
            self._bases[kind, name] = len(self._room)
            self._room += [math.inf if x is None else x - used.get((name, when), 0) for when, x in enumerate(limits)]
        return self._bases[kind, name]
