"""Level 3, Atendimento: each region in full detail, with the lots of the levels above committed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from malha_core.cycle.levels.network import on_routes, restricted
from malha_core.cycle.levels.scope import ends_of, regions_of
from malha_core.domain import Lot, PlaceKind, Plan, Problem, without

Resource = tuple[str, str]


def inner_routes(problem: Problem, region: str) -> list[str]:
    return [route for route in problem.routes if ends_of(problem, route) == (region, region)]


def waves(problem: Problem) -> list[list[str]]:
    """The regions in sets that share no arc or terminal, so that each set can be solved in parallel."""
    found: list[tuple[list[str], set[Resource]]] = []
    for region in regions_of(problem):
        needs = _resources(problem, inner_routes(problem, region))
        wave = next((wave for wave in found if wave[1].isdisjoint(needs)), None)
        if wave is None:
            found.append(wave := ([], set()))
        wave[0].append(region)
        wave[1].update(needs)
    return [regions for regions, _ in found]


def region_problem(problem: Problem, region: str, decided: Iterable[Lot]) -> Problem:
    """One region, given the lots `decided` elsewhere, the committed and pinned ones among them.

    Those that reach the region, or use an arc or terminal that it needs, are committed. Their routes take no new
    lot, and the places of other regions count as abroad.
    """
    places, inner = regions_of(problem)[region], inner_routes(problem, region)
    needs = _resources(problem, inner)
    near = {
        route
        for route in problem.routes.keys() - inner
        if region in ends_of(problem, route) or not needs.isdisjoint(_resources(problem, [route]))
    }
    given = tuple(lot for lot in decided if lot.route in near)
    closed = {lot.route: replace(problem.routes[lot.route], closed=True) for lot in given}
    own = restricted(problem, {route: problem.routes[route] for route in inner} | closed, places)
    return replace(
        own,
        places={
            name: place if name in places else replace(place, kind=PlaceKind.ABROAD)
            for name, place in own.places.items()
        },
        committed=on_routes(Plan(problem.committed), inner).lots + given,
        pinned=on_routes(problem.pinned, inner, places),
        start=problem.start and on_routes(problem.start, inner, places),
    )


def own_decisions(region: Problem, plan: Plan) -> Plan:
    """What a region's plan adds to the lots that it was given."""
    return replace(plan, lots=without(plan.lots, region.committed + region.pinned.lots))


def _resources(problem: Problem, routes: Iterable[str]) -> set[Resource]:
    found = set()
    for route in routes:
        found |= {("arc", arc) for arc in problem.routes[route].arcs}
        found |= {("berth", berth.place) for berth in problem.trip(route, 1.0).berths}
    return found
