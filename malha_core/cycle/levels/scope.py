"""How a network divides: its regions, the level that each route belongs to, and what the parts have in common."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from enum import IntEnum

from malha_core.domain import Place, PlaceKind, Problem
from malha_core.errors import Finding, InputError
from malha_core.rules import quotas

Resource = tuple[str, str]
"""Something that lots of different routes compete for: a quota's code or "fleet", and its name."""


class Level(IntEnum):
    """The three levels of planning, from the top down."""

    NATION = 1
    REGIONS = 2
    DETAIL = 3


def regions_of(problem: Problem) -> dict[str, list[str]]:
    """The places of each region. Those abroad belong to none."""
    if homeless := places_without_region(problem):
        raise InputError(missing_region(place) for place in homeless)
    regions: dict[str, list[str]] = {}
    for name in problem.stocked_places:
        regions.setdefault(str(problem.places[name].region), []).append(name)
    return {name: regions[name] for name in sorted(regions, key=reading_order)}


def reading_order(name: str) -> tuple[str, str]:
    """A sort key that puts "Região 2" before "Região 10"."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(12), name), name


def places_without_region(problem: Problem) -> list[str]:
    return [name for name in problem.stocked_places if not problem.places[name].region]


def missing_region(place: str, sheet: str = "Locais", cell: str | None = None) -> Finding:
    """The input error for a place that planning by levels cannot put in any region."""
    fix = "Preencha a coluna Região: o planejamento por níveis agrupa os locais por ela."
    return Finding(f"O local {place} não tem região.", fix, sheet, cell)


def ends_of(problem: Problem, route: str) -> tuple[str | None, str | None]:
    """The regions where a route begins and ends. None is abroad."""
    way = problem.routes[route]
    return _region_of(problem, way.origin), _region_of(problem, way.destination)


def _region_of(problem: Problem, name: str) -> str | None:
    place = problem.places[name]
    return place.region if place.holds_stock else None


def level_of(problem: Problem, route: str) -> Level:
    """Imports and exports are the nation's, lots between regions the regions', and the rest is detail."""
    origin, destination = ends_of(problem, route)
    if origin is None or destination is None:
        return Level.NATION
    return Level.DETAIL if origin == destination else Level.REGIONS


def import_sign(problem: Problem, route: str) -> int:
    """The sign of a route in net imports: 1 for an import, -1 for an export, and 0 for any other route."""
    way = problem.routes[route]
    return problem.places[way.destination].holds_stock - problem.places[way.origin].holds_stock


def resources_of(problem: Problem, routes: Iterable[str]) -> set[Resource]:
    """List all that these routes count toward in any quota, such as arcs and berths, and the fleets that they use."""
    resources: set[Resource] = set()
    for route in routes:
        for quota in quotas():
            resources |= {(quota.code, name) for name in quota.used_by(problem, route)}
        resources |= {("fleet", step.arc.fleet) for step in problem.steps[route] if step.arc.fleet}
    return resources


def abroad_except(problem: Problem, kept: Collection[str]) -> dict[str, Place]:
    """The problem's places, with all but those `kept` counted as abroad, so that their stocks do not matter."""
    places = dict(problem.places)
    for name, place in problem.places.items():
        if name not in kept:
            places[name] = replace(place, kind=PlaceKind.ABROAD)
    return places


def foreign_routes(problem: Problem) -> list[str]:
    """The routes that import or export."""
    return [route for route in problem.routes if import_sign(problem, route)]
