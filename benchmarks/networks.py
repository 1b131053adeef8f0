"""Synthetic networks of the kinds on which a search is most easily weak."""

from __future__ import annotations

import math
import random
from dataclasses import replace
from datetime import date

from malha_core import optimize, simulate
from malha_core.domain import Arc, Balance, Horizon, Limit, Mode, Place, PlaceKind, Problem, Route

_MOVES = 1_000_000
_PLACES, _SOURCES, _CUSTOMERS = 120, 10, 40
_ROADS_A_PLACE = 4


def with_fewer_berths(problem: Problem) -> Problem:
    """Each port may make one operation a month fewer than it does in a good plan."""
    used = simulate(problem, optimize(problem, moves=_MOVES, workers=1, prove=False).plan).usage.operations
    months = problem.horizon.periods
    places = dict(problem.places)
    for name, place in problem.places.items():
        if place.max_operations is not None:
            monthly = int(sum(used.get((name, month), 0) for month in range(months))) // months
            places[name] = replace(place, max_operations=max(monthly - 1, 1))
    return replace(problem, places=places)


def fixed_charge_network(seed: int) -> Problem:
    """One day on roads whose fixed costs outweigh their freight. The sources hold just what the customers need."""
    rng = random.Random(seed)
    points = {f"P{number:03}": (rng.random(), rng.random()) for number in range(_PLACES)}
    names = list(points)
    arcs = {}
    for origin, destination in _roads(points):
        km = 1000 * math.dist(points[origin], points[destination])
        name = f"{origin}-{destination}"
        arcs[name] = Arc(name, origin, destination, Mode.ROAD, fixed_cost=round(10 * km), variable_cost=round(km / 20))

    needs = {name: rng.randint(10, 90) for name in names[_SOURCES : _SOURCES + _CUSTOMERS]}
    stocks = {(name, "GLP"): 0.0 for name in names[:_SOURCES]}
    for need in needs.values():
        stocks[rng.choice(names[:_SOURCES]), "GLP"] += need
    day = date(2026, 1, 31)
    return Problem(
        Horizon(day, 1),
        ("GLP",),
        {name: Place(name, PlaceKind.TERMINAL) for name in names},
        arcs,
        {name: Route(name, arc.origin, arc.destination, (name,)) for name, arc in arcs.items()},
        operational_penalty=0.0,
        physical_penalty=1e4,
        limits=tuple(Limit(name, "GLP") for name in names),
        opening_stocks=stocks,
        balances=tuple(Balance(name, "GLP", day.replace(day=1), demand=31 * need) for name, need in needs.items()),
    )


def _roads(points: dict[str, tuple[float, float]]) -> list[tuple[str, str]]:
    """Link each place both ways to its nearest ones, and to the nearest before it, so that all are connected."""
    names, links = list(points), set()
    for position, name in enumerate(names):
        distances = {other: math.dist(points[name], points[other]) for other in names if other != name}
        near = sorted(distances, key=distances.__getitem__)[:_ROADS_A_PLACE]
        near += sorted(names[:position], key=distances.__getitem__)[:1]
        for other in near:
            links |= {(name, other), (other, name)}
    return sorted(links)
