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
from malha_core.rules.vehicles import full_vehicle_cost_per_m3

PHYSICAL_MIN, OPERATIONAL_MIN, OPERATIONAL_MAX, PHYSICAL_MAX = range(4)
"""These are the rows of an array of limits, whose columns are the periods."""
FLOORS, CEILINGS = [PHYSICAL_MIN, OPERATIONAL_MIN], [OPERATIONAL_MAX, PHYSICAL_MAX]
NETWORK_WEIGHT = 1e-6
"""In splitting a shared tank, the whole network's balances weigh this much against those of the tank's place."""
LEAST_WEIGHT = 1e-12
"""No product's share of a tank is 0, since a limit that it multiplies may be infinite."""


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
    vehicles = full_vehicle_cost_per_m3(problem, route, product, 0)
    if volume:
        return vehicles + problem.price(route, product, volume, 0) / volume
    fixed, variable = problem.tariff(route, product, 0)
    return vehicles + (variable or fixed)


def _width(limits: Series) -> Series:
    """The room between the operational limits."""
    width: Series = limits[OPERATIONAL_MAX] - limits[OPERATIONAL_MIN]
    return width


class Bands:
    """Works out the `Band` of any product in any set of a problem's places."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.routes: defaultdict[str, list[str]] = defaultdict(list)
        """The routes that begin or end at each place."""
        for name, route in problem.routes.items():
            self.routes[route.origin].append(name)
            self.routes[route.destination].append(name)

    def of(self, places: Collection[str], product: str) -> Band:
        """The places' limits added up, and narrowed by what each place but the main gate needs for its own lots."""
        problem = self.problem
        limits = {place: self._share_of_limits(place, product) for place in places}
        total = np.sum(list(limits.values()), axis=0)
        gates = [place for place in places if self._is_gate(place, places, product)]
        main_gate = max(gates, key=lambda place: float(_width(limits[place]).mean()), default=None)
        others = [place for place in places if place != main_gate]
        margin = sum(self._margin(place, product, limits[place]) for place in others)
        moving = sum(self._on_the_way(place, places, product) for place in others)
        tanks = [tank for place in places for tank in problem.tanks_of(place, product) if tank.declared]
        operational_penalties = [tank.operational_penalty.mean() for tank in tanks]
        physical_penalties = [tank.physical_penalty.mean() for tank in tanks]
        return Band(
            physical_min=total[PHYSICAL_MIN],
            operational_min=total[OPERATIONAL_MIN],
            operational_max=total[OPERATIONAL_MAX],
            physical_max=total[PHYSICAL_MAX],
            floor=total[OPERATIONAL_MIN] + margin + moving,
            ceiling=total[OPERATIONAL_MAX] - margin + moving,
            borrowable=np.sum([self._borrowable(place, product, limits[place]) for place in places], axis=0),
            operational_penalty=fmean(operational_penalties or [problem.operational_penalty]),
            physical_penalty=fmean(physical_penalties or [problem.physical_penalty]),
        )

    def families(self, places: Collection[str]) -> list[tuple[str, ...]]:
        """The sets of two or more products that compete for room in these places."""
        shared = [tank for tank in self.problem.tanks if tank.place in places and len(tank.products) > 1]
        return linked_products(tank.products for tank in shared)

    def lot_size(self, routes: Collection[str], product: str) -> float:
        """The mean size of a product's lots on these routes, or 0 if they take any volume."""
        problem = self.problem
        sizes: list[float] = []
        for route in routes:
            if product in problem.carried(route):
                for period in range(problem.horizon.periods):
                    sizes += problem.sizes(route, product, period)
        return fmean(sizes) if sizes else 0.0

    def monthly(self, daily: Series) -> Series:
        """The mean of each period, along the last axis."""
        horizon = self.problem.horizon
        means = [daily[..., horizon.period_of_day == period].mean(axis=-1) for period in range(horizon.periods)]
        return np.stack(means, axis=-1)

    def _limits(self, tank: Tank) -> Series:
        limits = [tank.physical_min, tank.operational_min, tank.operational_max, tank.physical_max]
        return self.monthly(np.array(limits))

    def _share_of_limits(self, place: str, product: str) -> Series:
        """The four limits by period. Products that share a tank split it by what passes through."""
        if not (tanks := self.problem.tanks_of(place, product)):  # a huge network lists only the pairs in use
            return np.zeros((4, self.problem.horizon.periods))
        shares = np.array([self._limits(tank) * self._share(tank, product) for tank in tanks])
        floors = shares[:, FLOORS].max(axis=0)
        ceilings = np.maximum(shares[:, CEILINGS].min(axis=0), floors[OPERATIONAL_MIN])
        return np.concatenate([floors, ceilings])

    def _share(self, tank: Tank, product: str) -> float:
        weights = {each: self._weights[tank.place, each] for each in tank.products}
        return weights[product] / sum(weights.values())

    @cached_property
    def _weights(self) -> dict[Pair, float]:
        """Each pair's claim on a shared tank. Its own balances decide; where it has none, the whole network's."""
        problem = self.problem
        local = (problem.daily_production + problem.daily_demand).sum(axis=1)
        shares = dict(zip(problem.pairs, (local / (local.sum() or 1.0)).tolist(), strict=True))
        everywhere: defaultdict[str, float] = defaultdict(float)
        for (_, product), share in shares.items():
            everywhere[product] += share
        return {
            (place, product): share + NETWORK_WEIGHT * everywhere[product] + LEAST_WEIGHT
            for (place, product), share in shares.items()
        }

    def _borrowable(self, place: str, product: str, own: Series) -> Series:
        """The room above its `own` limits that a product finds when the others in its tanks are at their minima."""
        own_max = own[OPERATIONAL_MAX]
        maxima = [_width(self._limits(tank)) + own[OPERATIONAL_MIN] for tank in self.problem.tanks_of(place, product)]
        most = np.min(maxima or [own_max], axis=0)
        finite = np.isfinite(own_max)
        return np.maximum(np.where(finite, most, 0.0) - np.where(finite, own_max, 0.0), 0.0)

    def _is_gate(self, place: str, places: Collection[str], product: str) -> bool:
        """Whether the product can enter or leave the set of places at this one."""
        routes = (self.problem.routes[name] for name in self.routes[place] if product in self.problem.carried(name))
        return any(route.origin not in places or route.destination not in places for route in routes)

    def _margin(self, place: str, product: str, limits: Series) -> Series:
        """A tank fed by lots swings by one lot, so on average it is half a lot away from either limit."""
        return np.minimum(self.lot_size(self.routes[place], product), _width(limits)) / 2

    def _on_the_way(self, place: str, places: Collection[str], product: str) -> Series:
        """What a place lacks each day, times the days that it takes to come from the others."""
        problem = self.problem
        lead_times = []
        for name in self.routes[place]:
            route = problem.routes[name]
            if route.destination == place and route.origin in places and product in problem.carried(name):
                lead_times.append(problem.trip(name, self.lot_size([name], product)).receive.begin)
        row = problem.pairs[place, product]
        deficit = np.maximum(self.monthly(problem.daily_demand[row] - problem.daily_production[row]), 0.0)
        return min(lead_times, default=0.0) * deficit
