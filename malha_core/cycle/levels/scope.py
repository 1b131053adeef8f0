"""Which level a route belongs to."""

from __future__ import annotations

import re
from enum import IntEnum

from malha_core.domain import Problem
from malha_core.errors import Finding, InputError


class Level(IntEnum):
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
    fix = "Preencha a coluna Região: o planejamento por níveis agrupa os locais por ela."
    return Finding(f"O local {place} não tem região.", fix, sheet, cell)


def ends_of(problem: Problem, route: str) -> tuple[str | None, str | None]:
    """The regions where a route begins and ends. None is abroad."""
    origin, destination = (
        problem.places[problem.routes[route].origin],
        problem.places[problem.routes[route].destination],
    )
    return origin.region if origin.holds_stock else None, destination.region if destination.holds_stock else None


def level_of(problem: Problem, route: str) -> Level:
    """Imports and exports are the nation's, lots between regions the regions', and the rest is detail."""
    origin, destination = ends_of(problem, route)
    if origin is None or destination is None:
        return Level.NATION
    return Level.DETAIL if origin == destination else Level.REGIONS


def import_sign(problem: Problem, route: str) -> int:
    """1 for an import, -1 for an export, and 0 for any other route."""
    origin, destination = (
        problem.places[end] for end in (problem.routes[route].origin, problem.routes[route].destination)
    )
    return destination.holds_stock - origin.holds_stock
