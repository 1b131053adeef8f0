"""The ways in which a plan can move stock, each with its lot sizes, prices and forbidden departures."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from malha_core.domain import (
    Pair,
    Problem,
    Series,
    Span,
    Trip,
)
from malha_core.rules import RULES

Shipment = tuple[int, float, float]
"""A lane's index, a departure and a volume."""

_AT_ONCE = Trip(Span(0.0, 0.0), Span(0.0, 0.0), (), (), ())


@dataclass(frozen=True, eq=False)
class Size:
    """One lot size of a lane. A free lane has a single one, of volume 1, priced at its fixed cost."""

    volume: float
    price: Series
    """The price of a lot in each period. It is infinite where the size is not offered."""
    trip: Trip
    blocked: tuple[tuple[float, float], ...] = ()
    """Open intervals of departure times that an outage (R8) or the route's notice (R11) forbids."""

    @property
    def most_a_day(self) -> float:
        """How many such lots can depart in a day."""
        return 1 / max((crossing.pumped - crossing.enters for crossing in self.trip.pipes), default=1.0)

    def is_blocked(self, departure: float) -> bool:
        return any(low < departure < high for low, high in self.blocked)


@dataclass(frozen=True, eq=False)
class Lane:
    """One way to move stock from one (place, product) to another: a product on a route, or a downgrade."""

    route: str | None
    origin: int
    destination: int
    sizes: tuple[Size, ...]
    unit_price: Series | None = None
    """The price of an m³ in each period. Only a free lane, which takes any volume, has one."""

    @property
    def free(self) -> bool:
        return self.unit_price is not None

    @property
    def piped(self) -> bool:
        return bool(self.sizes[0].trip.pipes)

    def size_index(self, volume: float) -> int:
        """Which of `sizes` a shipment of this volume has."""
        return 0 if self.free else [size.volume for size in self.sizes].index(volume)

    def price(self, size: int, period: int, volume: float) -> float:
        """What a shipment costs, apart from its shared vehicles."""
        by_volume = 0 if self.unit_price is None else self.unit_price[period] * volume
        return float(self.sizes[size].price[period] + by_volume)


def lanes_of(problem: Problem, node: Mapping[Pair, int]) -> list[Lane]:
    """The lanes of routes, by route and product, and then those of downgrades. `node` numbers their ends."""
    return [*_route_lanes(problem, node), *_downgrade_lanes(problem, node)]


def _in_use(problem: Problem, *pairs: Pair) -> bool:
    """Whether each pair has a stock that is followed, or is abroad and needs none."""
    return all(problem.pairs.holds(pair) or not problem.places[pair[0]].holds_stock for pair in pairs)


def _route_lanes(problem: Problem, node: Mapping[Pair, int]) -> list[Lane]:
    lanes = []
    for name, route in sorted(problem.routes.items()):
        for product in sorted(problem.carried(name)):
            if not _in_use(problem, (route.origin, product), (route.destination, product)):
                continue
            origin, destination = node[route.origin, product], node[route.destination, product]
            if not problem.is_free(name):
                if sizes := _sizes_on_offer(problem, name, product):
                    lanes.append(Lane(name, origin, destination, sizes))
            elif not problem.has_pipe(name):
                tariffs = [problem.tariff(name, product, period) for period in range(problem.horizon.periods)]
                fixed, variable = np.array(tariffs, float).T
                unit = _size(problem, name, 1.0, fixed)
                lanes.append(Lane(name, origin, destination, (unit,), variable + problem.handling(name)))
    return lanes


def _sizes_on_offer(problem: Problem, route: str, product: str) -> tuple[Size, ...]:
    """The lot sizes of a product on a route in any period, from the smallest."""
    offers = [problem.sizes(route, product, period) for period in range(problem.horizon.periods)]
    volumes = {volume for offer in offers for volume in offer if volume > 0}
    sizes = []
    for volume in sorted(volumes):
        price = np.full(len(offers), math.inf)
        for period, offer in enumerate(offers):
            if volume in offer:
                price[period] = problem.price(route, product, volume, period)
        sizes.append(_size(problem, route, volume, price))
    return tuple(sizes)


def _size(problem: Problem, route: str, volume: float, price: Series) -> Size:
    """A lot size, with the departures that the rules forbid it."""
    forbidden = {interval for rule in RULES for interval in rule.forbidden_departures(problem, route, volume)}
    return Size(float(volume), price, problem.trip(route, volume), tuple(sorted(forbidden)))


def _downgrade_lanes(problem: Problem, node: Mapping[Pair, int]) -> list[Lane]:
    unit = (Size(1.0, np.zeros(problem.horizon.periods), _AT_ONCE),)
    return [
        Lane(None, node[place, source], node[place, target], unit, np.full(problem.horizon.periods, float(cost)))
        for (place, source, target), cost in sorted(problem.downgrade_costs.items())
        if _in_use(problem, (place, source), (place, target))
    ]
