"""The part of a network around some routes, as a small problem whose cost moves with the whole plan's.

A short search can settle a part, where on a national network its noise would drown the worth of one change.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from malha_core.cycle.levels.network import on_routes, restricted
from malha_core.domain import Lot, PlaceKind, Plan, Problem


class Surroundings(NamedTuple):
    routes: frozenset[str]
    """Those on which `products` are re-planned."""
    products: frozenset[str]
    places: frozenset[str]
    """Those whose stocks count."""


def surroundings(problem: Problem, plan: Plan, core: Surroundings, most_lots: int) -> Surroundings:
    """The core grown, a ring of routes at a time, while it holds no more than `most_lots` of its products.

    A shared vehicle is re-planned whole: the core takes in all its products, and its routes come first in a ring.
    """
    routes, own = set(core.routes), core.places
    products = problem.members(None) if _shared_arcs(problem, routes) else core.products
    lots = Counter(lot.route for lot in plan.lots if lot.product in products)
    others = [route for route in problem.routes if products & problem.carried(route)]
    while True:
        places = own | _stocked_ends(problem, routes)
        vehicles = _shared_arcs(problem, routes)
        ties = {
            route: (bool(_shared_arcs(problem, [route]) & vehicles), len(_stocked_ends(problem, [route]) & places))
            for route in others
            if route not in routes
        }
        ring = sorted((r for r in ties if any(ties[r])), key=lambda r: (-ties[r][0], -ties[r][1], lots[r]))
        for route in ring:
            if sum(lots[name] for name in routes) + lots[route] <= most_lots:
                routes.add(route)
        if not ring or not routes.issuperset(ring):
            return Surroundings(frozenset(routes), products, own | _stocked_ends(problem, routes))


def part_of(problem: Problem, plan: Plan, near: Surroundings) -> tuple[Problem, Plan]:
    """Other lots that reach the places, or share an arc or a berth with the routes, are committed as they are."""
    routes, products, places = near
    shared = set().union(*(_uses(problem, route) for route in routes))
    closed = [
        route
        for route in dict.fromkeys(lot.route for lot in plan.lots)
        if route not in routes and (_uses(problem, route) & shared or _stocked_ends(problem, [route]) & places)
    ]
    kept = {
        k: v if k in routes else replace(v, closed=True)
        for k, v in problem.routes.items()
        if k in routes or k in closed
    }
    part = restricted(problem, kept, places)
    start = on_routes(plan, part.routes, places)

    def lots(among: tuple[Lot, ...], free: bool) -> tuple[Lot, ...]:
        return tuple(lot for lot in among if (lot.route in routes and lot.product in products) == free)

    part = replace(
        part,
        places={k: v if k in places else replace(v, kind=PlaceKind.ABROAD) for k, v in part.places.items()},
        arcs={k: replace(v, products=tuple(sorted(products & problem.allowed_on(v)))) for k, v in part.arcs.items()},
        committed=lots(problem.committed, True) + lots(start.lots, False),
        pinned=replace(part.pinned, lots=lots(part.pinned.lots, True)),
        start=None,
    )
    return part, start


def grafted(plan: Plan, near: Surroundings, part: Plan) -> Plan:
    """The whole plan, with what is re-planned in the surroundings taken from another plan, or from a part's."""

    def inside(lot: Lot) -> bool:
        return lot.route in near.routes and lot.product in near.products

    lots = (*(lot for lot in plan.lots if not inside(lot)), *filter(inside, part.lots))
    kept = (change for change in plan.downgrades if change.place not in near.places)
    return Plan(lots, (*kept, *(change for change in part.downgrades if change.place in near.places)))


def _shared_arcs(problem: Problem, routes: Collection[str]) -> set[str]:
    return {problem.routes[route].arcs[position] for route in routes for position in problem.shared_arcs(route)}


def _stocked_ends(problem: Problem, routes: Collection[str]) -> set[str]:
    ends = (end for name in routes for end in (problem.routes[name].origin, problem.routes[name].destination))
    return {end for end in ends if problem.places[end].holds_stock}


def _uses(problem: Problem, route: str) -> set[tuple[bool, str]]:
    """A route's arcs and its berths."""
    berths = problem.trip(route, 1.0).berths
    return {(True, arc) for arc in problem.routes[route].arcs} | {(False, berth.place) for berth in berths}
