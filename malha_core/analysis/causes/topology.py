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
    lots = problem.committed + problem.pinned.lots
    downgrades = problem.pinned.downgrades
    if problem.start is not None:
        frozen_lots = tuple(lot for lot in problem.start.lots if 0 <= lot.day < problem.frozen_days)
        already_firm = set(find_lots(lots, frozen_lots))
        lots += tuple(lot for index, lot in enumerate(frozen_lots) if index not in already_firm)
        frozen_downgrades = [change for change in problem.start.downgrades if change.day < problem.frozen_days]
        downgrades += tuple(change for change in frozen_downgrades if change not in downgrades)
    return Plan(lots, downgrades)


class Topology:
    """The routes, neighbours and joint limits of each place, each worked out once.

    `inward` is True for the routes that relieve a shortage, and False for those that relieve a surplus.
    """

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
        """Where an inward route comes from, or where an outward one goes."""
        ends = self.problem.routes[route]
        return ends.origin if inward else ends.destination

    def rows(self, place: str, products: Products) -> list[int]:
        return [self.problem.pairs[place, product] for product in sorted(products)]

    def stock(self, stocks: Series, place: str, products: Products) -> Series:
        """What a place holds of the products together, by day."""
        total: Series = stocks[self.rows(place, products)].sum(axis=0)
        return total

    def earliest(self, route: str) -> float:
        """The first departure of a new lot: after the frozen days, and with the route's notice."""
        return max(self.problem.frozen_days, self.problem.notice(route))

    def _cargo(self, route: str) -> Products:
        """The products of which a new lot may depart on the route in some month."""
        problem = self.problem
        if problem.is_free(route):
            return problem.carried(route)

        def has_sizes(product: str) -> bool:
            return any(problem.sizes(route, product, period) for period in range(problem.horizon.periods))

        return frozenset(filter(has_sizes, problem.carried(route)))

    def _routes(self, place: str, products: Products, inward: bool) -> tuple[str, ...]:
        """The routes that can bring any of the products to the place, or take them from it."""
        return tuple(route for route in self._ends[place, inward] if self.cargo(route) & products)

    def _neighbours(self, place: str, products: Products, inward: bool) -> Places:
        """The place's direct suppliers of the products, or its direct customers."""
        return frozenset(self.far_end(route, inward) for route in self.routes(place, products, inward))

    def _with_downgrades(self, products: Products, inward: bool) -> Products:
        """The products, and all that may be turned into them (or that they may be turned into)."""
        offers = self.problem.downgrade_offers
        if inward:
            wider = products | {offer.source for offer in offers if offer.target in products}
        else:
            wider = products | {offer.target for offer in offers if offer.source in products}
        return products if wider == products else self._with_downgrades(wider, inward)

    def _limit(self, place: str, products: Products, inward: bool) -> Series:
        """With no violation, the place holds at least (`inward`) or at most this much of the products together."""
        together = least_together if inward else most_together
        return together(self.tanks_at[place], products, self.problem.horizon.days)


class Neighbourhoods:
    """The sets of places to take together when looking for a cause that holds for every plan.

    For a shortage they grow toward a place's suppliers, and for a surplus toward its customers.
    """

    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self.around = cache(self._around)
        self._stocked = frozenset(topology.problem.stocked_places)
        self._with_dependants = cache(self._add_dependants)
        self._reachable: dict[tuple[str, Products, tuple[bool, ...]], Places] = {}

    def _around(self, place: str, products: Products, shortage: bool) -> tuple[Places, ...]:
        """The distinct sets around a place, from the place alone to its whole connected network."""
        alone = frozenset([place])
        with_suppliers = self._grown(alone, products, shortage)
        sets = (
            alone,
            self._with_dependants(alone, products, shortage),
            self._with_dependants(with_suppliers, products, shortage),
            self._reach(place, products, (shortage,)),
            self._reach(place, products, (True, False)),
        )
        return tuple(dict.fromkeys(sets))

    def _grown(self, places: Places, products: Products, inward: bool) -> Places:
        """The places with their direct suppliers (`inward`) or customers that hold stock."""
        neighbours = [self.topology.neighbours(place, products, inward) for place in places]
        return places.union(*neighbours) & self._stocked

    def _add_dependants(self, places: Places, products: Products, shortage: bool) -> Places:
        """The places with all that only they serve, directly or not."""
        served = self._grown(places, products, not shortage) - places
        dependants = {name for name in served if self.topology.neighbours(name, products, shortage) <= places}
        return self._with_dependants(places | dependants, products, shortage) if dependants else places

    def _reach(self, place: str, products: Products, sides: tuple[bool, ...]) -> Places:
        """All that can be reached from the place. What is known of the places on the way is not walked again."""
        key = place, products, sides
        found, waiting = {place}, [place]
        known_beyond: set[Places] = set()
        while waiting:
            here = waiting.pop()
            known = self._reachable.get((here, products, sides))
            if known is None:
                for side in sides:
                    new = (self.topology.neighbours(here, products, side) & self._stocked) - found
                    waiting += new
                    found |= new
            elif place in known:  # Each reaches the other, so both reach the same places.
                return self._reachable.setdefault(key, known)
            else:
                known_beyond.add(known)
        return self._reachable.setdefault(key, frozenset(found).union(*known_beyond))


class PlaceTotals:
    """Adds up a daily figure over sets of places. Each place's is worked out once for some products and a side."""

    FEW = 12
    """Up to this many places are added one by one, rather than from a table of every place."""

    def __init__(self, problem: Problem, figure: Callable[[str, Products, bool], Series]) -> None:
        """`figure` is given a place, the products, and whether a shortage is at issue."""
        self._figure = cache(figure)
        self._row_of = {place: row for row, place in enumerate(problem.stocked_places)}
        self._table = cache(self._every_place)

    def over(self, places: Places, products: Products, shortage: bool) -> Series:
        """The sum by day. Places are taken in a fixed order, so that it is rounded alike in every run."""
        if len(places) <= self.FEW:
            figures = np.array([self._figure(place, products, shortage) for place in sorted(places)])
        else:
            rows = np.sort([self._row_of[place] for place in places])
            figures = self._table(products, shortage)[rows]
        total: Series = figures.sum(axis=0)
        return total

    def _every_place(self, products: Products, shortage: bool) -> Series:
        return np.array([self._figure(place, products, shortage) for place in self._row_of])
