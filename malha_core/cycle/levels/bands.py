"""How much of a set of tanks a plan can really use.

Added up, the tanks of a region look like one large tank that could run at its very minimum and take any ship.
They cannot: each needs room for its own lots, and some product is always on its way between them.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

import numpy as np

from malha_core.cycle.joint_limits import linked_products
from malha_core.domain import Pair, Problem, Series, Tank

FLOORS, CEILINGS = slice(0, 2), slice(2, 4)


@dataclass(frozen=True, eq=False)
class Band:
    """The limits of one product in a set of places, each by period. A ceiling may be infinite."""

    physical_min: Series
    operational_min: Series
    operational_max: Series
    physical_max: Series
    floor: Series
    """The least stock, on the way included, with which every tank can stay above its operational minimum."""
    ceiling: Series
    """The most with which every tank can stay under its operational maximum."""
    borrowable: Series
    """The further room that the product finds in shared tanks, when the others leave it."""
    operational_penalty: float
    physical_penalty: float


def unit_price(problem: Problem, route: str, product: str, volume: float) -> float:
    """The R$/m³ of a lot in the first month, with any shared vehicle full. Volume 0 stands for any volume."""
    arcs = [problem.arcs[name] for name in problem.routes[route].arcs]
    shared = sum(problem.vehicle_price(a.name, product, 0) / a.vehicle_capacity for a in arcs if a.vehicle_capacity)
    fixed, variable = problem.tariff(route, product, 0)
    return shared + (problem.price(route, product, volume, 0) / volume if volume else variable or fixed)


class Bands:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.routes: defaultdict[str, list[str]] = defaultdict(list)
        """The routes that begin or end at each place."""
        for name, route in problem.routes.items():
            self.routes[route.origin].append(name)
            self.routes[route.destination].append(name)

    def of(self, places: Collection[str], product: str) -> Band:
        own = {place: self._share_of_limits(place, product) for place in places}
        total = np.sum(list(own.values()), axis=0)
        gates = [place for place in places if self._is_gate(place, places, product)]
        main = max(gates, key=lambda place: float((own[place][2] - own[place][1]).mean()), default=None)
        margin = sum(self._margin(place, product, own[place]) for place in places if place != main)
        moving = sum(self._on_the_way(place, places, product) for place in places if place != main)
        tanks = [tank for place in places for tank in self.problem.tanks_of(place, product) if tank.declared]
        return Band(
            total[0],
            total[1],
            total[2],
            total[3],
            floor=total[1] + margin + moving,
            ceiling=total[2] - margin + moving,
            borrowable=np.sum([self._borrowable(place, product, own[place]) for place in places], axis=0),
            operational_penalty=fmean(
                [t.operational_penalty.mean() for t in tanks] or [self.problem.operational_penalty]
            ),
            physical_penalty=fmean([t.physical_penalty.mean() for t in tanks] or [self.problem.physical_penalty]),
        )

    def families(self, places: Collection[str]) -> list[tuple[str, ...]]:
        """The sets of two or more products that compete for room in these places."""
        return linked_products(t.products for t in self.problem.tanks if t.place in places and len(t.products) > 1)

    def lot_size(self, routes: Collection[str], product: str) -> float:
        """The mean size of a product's lots on these routes, or 0 if they take any volume."""
        problem = self.problem
        usable = [route for route in routes if product in problem.carried(route)]
        periods = range(problem.horizon.periods)
        return fmean([size for r in usable for period in periods for size in problem.sizes(r, product, period)] or [0])

    def monthly(self, daily: Series) -> Series:
        """The mean of each period, along the last axis."""
        horizon = self.problem.horizon
        return np.stack([daily[..., horizon.period_of_day == p].mean(axis=-1) for p in range(horizon.periods)], axis=-1)

    def _limits(self, tank: Tank) -> Series:
        limits = [tank.physical_min, tank.operational_min, tank.operational_max, tank.physical_max]
        return self.monthly(np.array(limits))

    def _share_of_limits(self, place: str, product: str) -> Series:
        """The four limits by period. Products that share a tank split it by what passes through."""
        if not (tanks := self.problem.tanks_of(place, product)):  # a huge network lists only the pairs in use
            return np.zeros((4, self.problem.horizon.periods))
        shares = np.array([self._limits(tank) * self._share(tank, product) for tank in tanks])
        floors = shares[:, FLOORS].max(axis=0)
        return np.concatenate([floors, np.maximum(shares[:, CEILINGS].min(axis=0), floors[1])])

    def _share(self, tank: Tank, product: str) -> float:
        weights = {each: self._weights[tank.place, each] for each in tank.products}
        return weights[product] / sum(weights.values())

    @cached_property
    def _weights(self) -> dict[Pair, float]:
        """A place's own balances decide; where it has none, the whole network's. Never 0, as limits may be infinite."""
        problem = self.problem
        local = (problem.daily_production + problem.daily_demand).sum(axis=1)
        shares = dict(zip(problem.pairs, (local / (local.sum() or 1.0)).tolist(), strict=True))
        everywhere: defaultdict[str, float] = defaultdict(float)
        for (_, product), share in shares.items():
            everywhere[product] += share
        return {pair: share + 1e-6 * everywhere[pair[1]] + 1e-12 for pair, share in shares.items()}

    def _borrowable(self, place: str, product: str, own: Series) -> Series:
        tanks = self.problem.tanks_of(place, product)
        whole = [self._limits(tank)[2] - self._limits(tank)[1] + own[1] for tank in tanks] or [own[2]]
        finite = np.isfinite(own[2])
        return np.maximum(np.where(finite, np.min(whole, axis=0), 0.0) - np.where(finite, own[2], 0.0), 0.0)

    def _is_gate(self, place: str, places: Collection[str], product: str) -> bool:
        routes = (self.problem.routes[name] for name in self.routes[place] if product in self.problem.carried(name))
        return any(route.origin not in places or route.destination not in places for route in routes)

    def _margin(self, place: str, product: str, limits: Series) -> Series:
        """A tank fed by lots swings by one lot, so on average it is half a lot away from either limit."""
        return np.minimum(self.lot_size(self.routes[place], product), limits[2] - limits[1]) / 2

    def _on_the_way(self, place: str, places: Collection[str], product: str) -> Series:
        """What a place lacks each day, times the days that it takes to come from the others."""
        problem = self.problem
        inward = [
            name
            for name in self.routes[place]
            if problem.routes[name].destination == place
            and problem.routes[name].origin in places
            and product in problem.carried(name)
        ]
        days = min((problem.trip(name, self.lot_size([name], product)).receive.begin for name in inward), default=0.0)
        row = problem.pairs[place, product]
        return days * np.maximum(self.monthly(problem.daily_demand[row] - problem.daily_production[row]), 0.0)
