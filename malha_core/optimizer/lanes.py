"""What is left to decide in a problem, in one canonical order, for the search, the MIP and the bound.

Everything is sorted by name, so no result depends on the order of a workbook's rows.
"""

from __future__ import annotations

import copy
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from malha_core.domain import (
    TIME_TOLERANCE,
    Arc,
    Downgrade,
    Lot,
    Pair,
    Plan,
    Problem,
    Series,
    Span,
    Tank,
    Target,
    Trip,
    day_of,
    lot_costs,
    vehicle_loads,
    without,
)
from malha_core.domain.ledger import Ledger, PipeUse
from malha_core.optimizer import scales

TINY_SHARE = 0.02
_AT_ONCE = Trip(Span(0.0, 0.0), Span(0.0, 0.0), (), (), ())


@dataclass(frozen=True, eq=False)
class Size:
    """One lot size of a lane. A free lane has a single one, of volume 1, priced at its fixed cost."""

    volume: float
    price: Series
    """By period; infinite where the size is not offered."""
    trip: Trip
    blocked: tuple[tuple[float, float], ...] = ()
    """Open intervals of departure times that an outage (R8) or the route's notice (R11) forbids."""

    @property
    def most_a_day(self) -> float:
        """How many such lots can depart in a day."""
        return 1 / max((crossing.pumped - crossing.enters for crossing in self.trip.pipes), default=1.0)

    def is_blocked(self, departure: float) -> bool:
        return any(low < departure < high for low, high in self.blocked)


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


@dataclass(frozen=True, eq=False)
class Lane:
    """One way to move stock from one (place, product) to another: a product on a route, or a downgrade."""

    route: str | None
    origin: int
    destination: int
    sizes: tuple[Size, ...]
    unit_price: Series | None = None
    """By period, for a free lane alone."""

    @property
    def free(self) -> bool:
        return self.unit_price is not None

    @property
    def piped(self) -> bool:
        return bool(self.sizes[0].trip.pipes)

    def size_index(self, volume: float) -> int:
        return 0 if self.free else [size.volume for size in self.sizes].index(volume)

    def price(self, size: int, period: int, volume: float) -> float:
        return float(
            self.sizes[size].price[period] + (0 if self.unit_price is None else self.unit_price[period] * volume)
        )


class Network:
    """A problem as lanes between nodes. Committed and pinned lots are folded into `stocks` and `room`."""

    def __init__(self, problem: Problem, guides: Sequence[Tank] = ()) -> None:
        """`guides` are further penalties on stocks, which steer a search and are no part of a plan's cost."""
        self.problem = problem
        self.days, self.periods = problem.horizon.days, problem.horizon.periods
        self.period = problem.horizon.period_of_day
        self.first_day = min(max(problem.frozen_days, 0), self.days)
        self.nodes: list[Pair] = sorted({*problem.pairs, *self._pairs_abroad()})
        self.node = {pair: index for index, pair in enumerate(self.nodes)}
        self.tanks: list[Tank] = sorted(problem.tanks, key=lambda tank: (tank.place, tank.group))
        self.storage = len(self.tanks)
        """How many of `tanks` are real, and so count for R9 and R10. Closing targets follow them, then guides."""
        targets = sorted(problem.targets, key=lambda target: (target.place, target.group))
        self.tanks += [*(_as_tank(target, self.days) for target in targets if target.penalty > 0), *guides]
        self.guides = tuple(guides)
        self.members = [[self.node[tank.place, product] for product in tank.products] for tank in self.tanks]

        lots = sorted(problem.committed + problem.pinned.lots, key=lot_order)
        self.firm = Plan(tuple(lots), problem.pinned.downgrades)
        self.ledger = Ledger(problem)
        for lot in problem.committed:
            self.ledger.book(lot, committed=True)
        for lot in problem.pinned.lots:
            self.ledger.book(lot)
        self.pipes = dict(self.ledger.pipes)
        self.firm_cost = sum(lot_costs(problem, lots)) + sum(
            change.volume * problem.downgrade_costs[change.place, change.source, change.target]
            for change in self.firm.downgrades
        )
        self.stocks = np.zeros((len(self.nodes), self.days))
        """End-of-day stocks by (node, day) when no lane is used."""
        self.stocks[[self.node[pair] for pair in problem.pairs]] = problem.stocks_with(self.firm)

        self.lanes = [*self._route_lanes(), *self._downgrade_lanes()]
        self._room: list[float] = []
        self._known_draws: dict[tuple[str | None, float], list[Draw]] = {}
        self._bases: dict[tuple[str, str], int] = {}
        self.draws = [[self._draws(lane.route, size) for size in lane.sizes] for lane in self.lanes]
        """By lane and size: the limits of R3 and R5 that a lot counts toward."""
        self.pools: list[Pool] = []
        self._pools: dict[tuple[str, str | None], int] = {}
        self._firm_loads = vehicle_loads(problem, lots)
        self.boardings = [[self._boardings(lane, size) for size in lane.sizes] for lane in self.lanes]
        """By lane and size: the pools of shared vehicles that a lot's volume joins."""
        self.room = np.maximum(np.array(self._room, dtype=np.float64), 0.0)
        """What firm lots leave of each limit; infinite where there is none."""

    def _pairs_abroad(self) -> set[Pair]:
        problem = self.problem
        ends = ((end, name) for name, route in problem.routes.items() for end in (route.origin, route.destination))
        return {(end, p) for end, name in ends if not problem.places[end].holds_stock for p in problem.carried(name)}

    def _in_use(self, *pairs: Pair) -> bool:
        return all(self.problem.pairs.holds(pair) or not self.problem.places[pair[0]].holds_stock for pair in pairs)

    def _route_lanes(self) -> list[Lane]:
        problem, periods, lanes = self.problem, range(self.periods), []
        for name, route in sorted(problem.routes.items()):
            for product in sorted(problem.carried(name)):
                if not self._in_use((route.origin, product), (route.destination, product)):
                    continue
                ends = self.node[route.origin, product], self.node[route.destination, product]
                if problem.is_free(name):
                    if not problem.has_pipe(name):
                        fixed, variable = np.array([problem.tariff(name, product, t) for t in periods], float).T
                        lanes.append(
                            Lane(name, *ends, (self._size(name, 1.0, fixed),), variable + problem.handling(name))
                        )
                    continue
                offers = [problem.sizes(name, product, period) for period in periods]
                sizes = []
                for volume in sorted({volume for offer in offers for volume in offer if volume > 0}):
                    price = [
                        problem.price(name, product, volume, t) if volume in offers[t] else math.inf for t in periods
                    ]
                    sizes.append(self._size(name, volume, np.array(price, float)))
                if sizes:
                    lanes.append(Lane(name, *ends, tuple(sizes)))
        return lanes

    def _size(self, route: str, volume: float, price: Series) -> Size:
        blocked = self.problem.blocked(route, volume) if self.problem.outages else []
        early = {(-1.0, notice - TIME_TOLERANCE)} if (notice := self.problem.notice(route)) else set()
        intervals = tuple(sorted(early | {(low, high) for low, high, _ in blocked}))
        return Size(float(volume), price, self.problem.trip(route, volume), intervals)

    def _downgrade_lanes(self) -> list[Lane]:
        unit = (Size(1.0, np.zeros(self.periods), _AT_ONCE),)
        return [
            Lane(None, self.node[place, source], self.node[place, target], unit, np.full(self.periods, float(cost)))
            for (place, source, target), cost in sorted(self.problem.downgrade_costs.items())
            if self._in_use((place, source), (place, target))
        ]

    def _draws(self, route: str | None, size: Size) -> list[Draw]:
        if (route, size.volume) in self._known_draws:
            return self._known_draws[route, size.volume]
        problem, ledger, draws = self.problem, self.ledger, self._known_draws.setdefault((route, size.volume), [])
        for arc in problem.routes[route].arcs if route is not None else ():
            monthly = [problem.capacity(arc, period) for period in range(self.periods)]
            if any(limit is not None for limit in monthly):
                draws.append(Draw(self._base("month", arc, monthly, ledger.monthly), daily=False, per_lot=False))
            if (limit := problem.arcs[arc].daily_limit) is not None:
                draws.append(Draw(self._base("day", arc, [limit] * self.days, ledger.daily), daily=True, per_lot=False))
        for (place, offset), arc in zip(size.trip.berths, size.trip.berth_arcs, strict=True):
            if not problem.arcs[arc].vehicle_capacity:
                draws += self._berth_draws(place, offset)
        return draws

    def _berth_draws(self, place: str, offset: float = 0.0) -> list[Draw]:
        """R5: what one ship operation counts toward."""
        problem, ledger, draws = self.problem, self.ledger, []
        monthly = [problem.max_operations(place, period) for period in range(self.periods)]
        if any(limit is not None for limit in monthly):
            base = self._base("berth", place, monthly, ledger.operations)
            draws.append(Draw(base, daily=False, per_lot=True, offset=offset))
        if (limit := problem.places[place].max_daily_operations) is not None:
            base = self._base("berth day", place, [limit] * self.days, ledger.daily_operations)
            draws.append(Draw(base, daily=True, per_lot=True, offset=offset))
        return draws

    def _boardings(self, lane: Lane, size: Size) -> list[Boarding]:
        problem, trip, product = self.problem, size.trip, self.nodes[lane.origin][1]
        boardings = []
        for position in problem.shared_arcs(lane.route) if lane.route is not None else ():
            arc, offset = trip.crossings[position].arc, trip.crossings[position].enters
            price = np.array([problem.arc_tariff(arc, product, period)[0] for period in range(self.periods)], float)
            boardings.append(Boarding(self._pool(arc, None), offset, price))
        for (place, offset), arc in zip(trip.berths, trip.berth_arcs, strict=True) if boardings else ():
            if problem.arcs[arc].vehicle_capacity and ((arc, place) in self._pools or self._berth_draws(place)):
                boardings.append(Boarding(self._pool(arc, place), offset, np.zeros(self.periods)))
        return boardings

    def _pool(self, arc: str, place: str | None) -> int:
        if (arc, place) not in self._pools:
            self._pools[arc, place] = len(self.pools)
            load, price = np.zeros((2, self.days if place else self._last_boarding + 1))
            if place:
                load[:] = [self.ledger.berthed.get((place, arc, day), 0.0) for day in range(self.days)]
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
        return self.days + math.ceil(max(lane.sizes[-1].trip.crossings[-1].enters for lane in shared))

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

    def limits_at(self, lane: int, size: int, departure: float) -> list[tuple[int, bool]]:
        """Each index of `room` that a lot draws on, and whether it counts as one rather than by its volume."""
        dated = ((draw, day_of(departure + draw.offset)) for draw in self.draws[lane][size])
        return [
            (d.base + (day if d.daily else int(self.period[day])), d.per_lot) for d, day in dated if day < self.days
        ]

    def limits_of(self, pool: Pool, day: int) -> list[int]:
        """Each index of `room` from which one more vehicle of a pool takes one unit on a day."""
        return [draw.base + (day if draw.daily else int(self.period[day])) for draw in pool.draws]

    def open_days(self, lane: Lane, size: Size) -> NDArray[np.bool_]:
        """The days on whose 00:00 a new lot may depart, by R1, R2, R8, R11 and the frozen days."""
        days = np.arange(self.days)
        allowed = np.isfinite(size.price[self.period]) & (days >= self.first_day)
        for low, high in size.blocked:
            allowed &= (days <= low) | (days >= high)
        return allowed if lane.piped else allowed & (self.unpinned_days(lane) > 0)

    def unpinned_days(self, lane: Lane) -> Series:
        """By day: 0 where a pinned lot is the lane's one lot of the day (R2), and 1 elsewhere."""
        free = np.ones(self.days)
        free[self._pinned_days.get((self.nodes[lane.origin][1], lane.route), [])] = 0.0
        return free

    @cached_property
    def _pinned_days(self) -> dict[tuple[str, str | None], list[int]]:
        days: dict[tuple[str, str | None], list[int]] = {}
        for product, route, day in self.ledger.departures:
            days.setdefault((product, route), []).append(day)
        return days

    def tiny_volume(self, index: int) -> float:
        """The least volume worth a planner's line on a free lane: a share of what it can take in a day."""
        spans = [(d.base, self.days if d.daily else self.periods) for d in self.draws[index][0] if not d.per_lot]
        return TINY_SHARE * min([self.typical_volume, *(float(self.room[base : base + n].max()) for base, n in spans)])

    @cached_property
    def most_useful_volume(self) -> float:
        """More than any free lot of some optimal plan: twice all that could ever be out of place in the network."""
        idle = np.abs(self.stocks).max(axis=1).sum()
        wanted = sum(np.maximum(tank.operational_min, tank.physical_min).max() for tank in self.tanks)
        sizes = [size for lane in self.lanes if not lane.free for size in lane.sizes]
        lots = sum(size.volume * (1 + self.days * size.most_a_day) for size in sizes)
        return float(2 * (idle + wanted + lots))

    typical_volume = cached_property(scales.typical_volume)
    typical_price = cached_property(scales.typical_price)
    unit_prices = cached_property(scales.unit_prices)
    product_prices = cached_property(scales.product_prices)

    def unpinned(self) -> Network:
        """The network of the problem as the rules state it, which is what a bound must speak of."""
        if self.problem.pinned == Plan() and not self.first_day and not self.guides:
            return self
        return Network(replace(self.problem, pinned=Plan(), frozen_days=0))

    def holding(self, shipments: list[Shipment]) -> Network:
        """A copy whose `stocks`, `room`, `pipes`, `pools` and `firm_cost` count these shipments too."""
        held = copy.copy(self)
        held.stocks, held.room = self.stocks.copy(), self.room.copy()
        held.pipes = {pipe: list(uses) for pipe, uses in self.pipes.items()}
        held.pools = [replace(pool, load=pool.load.copy(), price=pool.price.copy()) for pool in self.pools]
        for index, at, volume in shipments:
            lane, which = self.lanes[index], self.lanes[index].size_index(volume)
            trip = lane.sizes[which].trip
            held.firm_cost += lane.price(which, int(self.period[day_of(at)]), volume)
            held.stocks[lane.origin] -= volume * trip.send.daily_share(at, self.days)
            held.stocks[lane.destination] += volume * trip.receive.daily_share(at, self.days)
            for limit, per_lot in self.limits_at(index, which, at):
                held.room[limit] = max(held.room[limit] - (1 if per_lot else volume), 0.0)
            for boarding in self.boardings[index][which]:
                held._board(boarding, day_of(at + boarding.offset), volume)
            for c in trip.pipes:
                lot = Lot(self.nodes[lane.origin][1], str(lane.route), at, volume)
                use = PipeUse(at + c.enters, at + c.pumped, at + c.cleared, c.forward, lot)
                held.pipes.setdefault(c.arc, []).append(use)
        return held

    def _board(self, boarding: Boarding, day: int, volume: float) -> None:
        pool = self.pools[boarding.pool]
        if day >= len(pool.load):
            return
        vehicles, price = pool.arc.vehicles(pool.load[day]), pool.price[day]
        pool.load[day] += volume
        pool.price[day] = max(price, boarding.price[self.period[min(day, self.days - 1)]])
        self.firm_cost += pool.arc.vehicles(pool.load[day]) * pool.price[day] - vehicles * price
        for limit in self.limits_of(pool, day):
            self.room[limit] = max(self.room[limit] - (pool.arc.vehicles(pool.load[day]) - vehicles), 0.0)

    def plan(self, moves: list[Shipment]) -> Plan:
        """The whole plan: the firm lots and these."""
        lots, downgrades = list(self.firm.lots), list(self.firm.downgrades)
        for index, departure, volume in moves:
            lane = self.lanes[index]
            place, product = self.nodes[lane.origin]
            if lane.route is None:
                downgrades.append(Downgrade(place, product, self.nodes[lane.destination][1], int(departure), volume))
            else:
                lots.append(Lot(product, lane.route, departure, volume))
        downgrades.sort(key=lambda change: (change.day, change.place, change.source, change.target))
        return Plan(tuple(sorted(lots, key=lot_order)), tuple(downgrades))

    def shipments(self, plan: Plan) -> list[Shipment]:
        """The inverse of `plan`, for a valid plan."""
        routed = {(lane.route, self.nodes[lane.origin][1]): i for i, lane in enumerate(self.lanes)}
        local = {(lane.origin, lane.destination): i for i, lane in enumerate(self.lanes) if lane.route is None}
        moves = []
        for lot in without(plan.lots, self.firm.lots):
            if (index := routed.get((lot.route, lot.product))) is not None:
                departure = max(lot.departure, 0.0) if self.lanes[index].piped else float(lot.day)
                moves.append((index, departure, lot.volume))
        for change in (Counter(plan.downgrades) - Counter(self.firm.downgrades)).elements():
            index = local[self.node[change.place, change.source], self.node[change.place, change.target]]
            moves.append((index, float(change.day), change.volume))
        return sorted(moves)


def _as_tank(target: Target, days: int) -> Tank:
    """A closing target is a tank whose operational band counts on the last day alone."""
    low, high, penalty = np.zeros(days), np.full(days, math.inf), np.zeros(days)
    low[-1], high[-1], penalty[-1] = target.minimum, target.maximum, target.penalty
    zero, endless = np.zeros(days), np.full(days, math.inf)
    return Tank(target.place, target.group, target.products, zero, low, high, endless, penalty, zero)


Shipment = tuple[int, float, float]
"""A lane's index, a departure and a volume."""


def lot_order(lot: Lot) -> tuple[float, str, str, float]:
    return lot.departure, lot.route, lot.product, lot.volume
