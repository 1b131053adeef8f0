"""Lookups that the causes ask for thousands of times: who feeds whom, with what, and within which limits."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache

import numpy as np

from malha_core.cycle.joint_limits import least_together, most_together
from malha_core.domain import Plan, Problem, Series, Tank, find_lots

Products = frozenset[str]
Places = frozenset[str]


def firm_plan(problem: Problem) -> Plan:
    """What no optimisation may change: committed lots, pinned ones, and the frozen days of the starting plan."""
    lots, downgrades = problem.committed + problem.pinned.lots, problem.pinned.downgrades
    if problem.start is not None:
        frozen = tuple(lot for lot in problem.start.lots if 0 <= lot.day < problem.frozen_days)
        listed = set(find_lots(lots, frozen))
        lots += tuple(lot for index, lot in enumerate(frozen) if index not in listed)
        downgrades += tuple(d for d in problem.start.downgrades if d.day < problem.frozen_days and d not in downgrades)
    return Plan(lots, downgrades)


class PlaceTotals:
    """Adds up a daily figure over sets of places. Each place's is worked out once for some products and a side."""

    FEW = 12

    def __init__(self, problem: Problem, figure: Callable[[str, Products, bool], Series]) -> None:
        self._figure, self._places = cache(figure), problem.stocked_places
        self._index = {place: index for index, place in enumerate(self._places)}
        self._table = cache(lambda *key: np.array([self._figure(place, *key) for place in self._places]))

    def over(self, places: Places, products: Products, shortage: bool) -> Series:
        if len(places) <= self.FEW:  # not worth a table of every place
            rows = np.array([self._figure(place, products, shortage) for place in sorted(places)])
        else:
            rows = self._table(products, shortage)[np.sort([*map(self._index.__getitem__, places)])]
        total: Series = rows.sum(axis=0)
        return total


class Topology:
    """`inward` is True for the routes that relieve a shortage, and False for those that relieve a surplus."""

    def __init__(self, problem: Problem, closing: Iterable[Tank] = ()) -> None:
        """`closing` are targets, as tanks, that are to count among the limits."""
        self.problem, self.closing = problem, tuple(closing)
        self.tanks_at: defaultdict[str, list[Tank]] = defaultdict(list)
        for tank in (*self.closing, *problem.tanks):
            self.tanks_at[tank.place].append(tank)
        self._ends: defaultdict[tuple[str, bool], list[str]] = defaultdict(list)
        for route in problem.routes.values():
            self._ends[route.destination, True].append(route.name)
            self._ends[route.origin, False].append(route.name)
        self.cargo = cache(self._cargo)
        self.routes = cache(self._routes)
        self.neighbours = cache(self._neighbours)
        self.with_downgrades = cache(self._with_downgrades)
        self.limit = cache(self._limit)

    def far_end(self, route: str, inward: bool) -> str:
        ends = self.problem.routes[route]
        return ends.origin if inward else ends.destination

    def rows(self, place: str, products: Products) -> list[int]:
        return [self.problem.pairs[place, product] for product in sorted(products)]

    def stock(self, stocks: Series, place: str, products: Products) -> Series:
        total: Series = stocks[self.rows(place, products)].sum(axis=0)
        return total

    def earliest(self, route: str) -> float:
        """The first departure of a new lot: after the frozen days, and with notice (R11)."""
        return max(self.problem.frozen_days, self.problem.notice(route))

    def _cargo(self, route: str) -> Products:
        """The products of which a new lot may depart on the route in some month."""
        problem, periods = self.problem, range(self.problem.horizon.periods)
        carried = problem.carried(route)
        if problem.is_free(route):
            return carried
        return frozenset(product for product in carried if any(problem.sizes(route, product, p) for p in periods))

    def _routes(self, place: str, products: Products, inward: bool) -> tuple[str, ...]:
        return tuple(route for route in self._ends[place, inward] if self.cargo(route) & products)

    def _neighbours(self, place: str, products: Products, inward: bool) -> Places:
        return frozenset(self.far_end(route, inward) for route in self.routes(place, products, inward))

    def _with_downgrades(self, products: Products, inward: bool) -> Products:
        """The products, and all that may be turned into them (or that they may be turned into)."""
        offers = [(o.target, o.source) if inward else (o.source, o.target) for o in self.problem.downgrade_offers]
        wider = products | {far for near, far in offers if near in products}
        return products if wider == products else self._with_downgrades(wider, inward)

    def _limit(self, place: str, products: Products, inward: bool) -> Series:
        """With no violation, the place holds at least (`inward`) or at most this much of the products together."""
        together = least_together if inward else most_together
        return together(self.tanks_at[place], products, self.problem.horizon.days)
