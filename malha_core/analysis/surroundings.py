"""The part of a network around some routes, as a small problem whose cost moves with the whole plan's.

A short search can settle a part, where on a national network its noise would drown the worth of one change.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import NamedTuple

from malha_core.cycle.levels.network import expecting, on_routes, restricted
from malha_core.cycle.levels.scope import abroad_except, resources_of
from malha_core.domain import Arc, Lot, Plan, Problem, without

FREE_LOT_WEIGHT = 0.25
"""A lot of a free route counts as this much of a lot. An even plan has one every day, and they need little search."""


class Surroundings(NamedTuple):
    """The `routes` on which `products` are re-planned, and the `places` whose stocks count."""

    routes: frozenset[str]
    products: frozenset[str]
    places: frozenset[str]


def weighted_lots(problem: Problem, lots: Iterable[Lot]) -> defaultdict[str, float]:
    """How many of these lots each route has, as a measure of the search that they need."""
    counts: defaultdict[str, float] = defaultdict(float)
    for lot in lots:
        counts[lot.route] += FREE_LOT_WEIGHT if problem.is_free(lot.route) else 1.0
    return counts


def surroundings(problem: Problem, plan: Plan, core: Surroundings, most_lots: float) -> Surroundings:
    """The core grown, a ring of routes at a time, while it holds no more than `most_lots` of its products.

    A shared vehicle is re-planned whole: the core takes in all its products, and its routes come first in a ring.
    """
    routes = set(core.routes)
    products = problem.members(None) if _shared_arcs(problem, routes) else core.products
    lots = weighted_lots(problem, (lot for lot in plan.lots if lot.product in products))
    candidates = [route for route in problem.routes if products & problem.carried(route)]
    while True:
        places = core.places | _stocked_ends(problem, routes)
        shared_arcs = _shared_arcs(problem, routes)
        closeness = {}
        for route in candidates:
            if route in routes:
                continue
            shares_a_vehicle = not shared_arcs.isdisjoint(_shared_arcs(problem, [route]))
            common_ends = len(_stocked_ends(problem, [route]) & places)
            if shares_a_vehicle or common_ends:
                closeness[route] = shares_a_vehicle, common_ends, -lots[route]
        ring = sorted(closeness, key=closeness.__getitem__, reverse=True)
        for route in ring:
            if sum(lots[name] for name in routes) + lots[route] <= most_lots:
                routes.add(route)
        if not ring or not routes.issuperset(ring):
            return Surroundings(frozenset(routes), products, core.places | _stocked_ends(problem, routes))


def part_of(problem: Problem, plan: Plan, near: Surroundings) -> tuple[Problem, Plan]:
    """The surroundings as a problem of their own, and the plan's lots in it.

    Other lots that reach the places, or share an arc, a berth or a fleet with the routes, are committed as they are.
    """
    resources = resources_of(problem, near.routes)
    in_use = {lot.route for lot in plan.lots}
    routes = {}
    for name, route in problem.routes.items():
        if name in near.routes:
            routes[name] = route
        elif name in in_use:
            competes = resources & resources_of(problem, [name])
            if competes or _stocked_ends(problem, [name]) & near.places:
                routes[name] = replace(route, closed=True)
    part = restricted(problem, routes, near.places)
    start = on_routes(plan, part.routes, near.places)
    part = replace(
        expecting(part, without(_outside(start.lots, near), problem.committed)),
        places=abroad_except(part, near.places),
        arcs={name: _only_for(problem, arc, near.products) for name, arc in part.arcs.items()},
        committed=_inside(problem.committed, near) + _outside(start.lots, near),
        pinned=replace(part.pinned, lots=_inside(part.pinned.lots, near)),
        start=None,
    )
    return part, start


def grafted(plan: Plan, near: Surroundings, part: Plan) -> Plan:
    """The whole plan, with what is re-planned in the surroundings taken from another plan, or from a part's."""
    kept_downgrades = [change for change in plan.downgrades if change.place not in near.places]
    new_downgrades = [change for change in part.downgrades if change.place in near.places]
    return Plan(_outside(plan.lots, near) + _inside(part.lots, near), (*kept_downgrades, *new_downgrades))


def _inside(lots: Collection[Lot], near: Surroundings) -> tuple[Lot, ...]:
    """The lots that are re-planned in the surroundings."""
    return tuple(lot for lot in lots if lot.route in near.routes and lot.product in near.products)


def _outside(lots: Collection[Lot], near: Surroundings) -> tuple[Lot, ...]:
    """The lots that are held as they are."""
    return tuple(lot for lot in lots if lot.route not in near.routes or lot.product not in near.products)


def _only_for(problem: Problem, arc: Arc, products: frozenset[str]) -> Arc:
    """The arc, closed to every other product."""
    return replace(arc, products=tuple(sorted(products & problem.allowed_on(arc))))


def _shared_arcs(problem: Problem, routes: Collection[str]) -> set[str]:
    """The arcs of these routes on which lots share a vehicle."""
    return {problem.routes[route].arcs[position] for route in routes for position in problem.shared_arcs(route)}


def _stocked_ends(problem: Problem, routes: Collection[str]) -> set[str]:
    """The origins and destinations of these routes, but for those abroad."""
    ends = (end for name in routes for end in (problem.routes[name].origin, problem.routes[name].destination))
    return {end for end in ends if problem.places[end].holds_stock}
