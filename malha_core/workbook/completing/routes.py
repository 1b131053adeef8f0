"""The routes worth having: each arc, chains of pipes, and voyages of shared vehicles with up to three calls."""

from __future__ import annotations

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from malha_core.domain import Mode, PlaceKind, Problem, Route
from malha_core.domain.network import Step
from malha_core.workbook.parsing.words import fold

MOST_CHAINS = 8
"""A place gets this many chains of pipes for a product, nearest first, besides those that pass no tank of it."""
MOST_CALLS = 3
MOST_VOYAGES = 24
"""A port gets at most this many routes of several calls for each class of vehicle."""
LONGEST_DETOUR = 1.6
"""A voyage may be this many times as long as the shortest way to its last call."""
NEXT_CALLS = 6
"""After the first call, a voyage goes on only to this many of the nearest ports."""

_SUPPLIERS = (PlaceKind.REFINERY, PlaceKind.SUPPLY)

Path = tuple[Step, ...]


class RouteKind(StrEnum):
    """Why a route is proposed, in the words that the planner sees."""

    ARC = "Um arco"
    REVERSE = "Duto no sentido reverso"
    CHAIN = "Dutos em sequência"
    VOYAGE = "Viagem com escalas"


class ProposedRoute(NamedTuple):
    route: Route
    kind: RouteKind

    @property
    def reason(self) -> str:
        return self.kind.lower()


def propose_routes(problem: Problem, cited: Collection[str] = ()) -> list[ProposedRoute]:
    """The routes that `problem` lacks.

    `cited` are the folded names that other sheets use. An arc of such a name gets its route even if a typed one
    already runs along it.
    """
    roles = Roles(problem)
    steps = [Step(arc, True) for arc in problem.arcs.values() if arc.origin != arc.destination]
    reverse = [Step(step.arc, False) for step in steps if step.arc.reversible]
    joinable = [step for step in (*steps, *reverse) if ";" not in step.arc.name]  # A route lists its arcs with ;.
    candidates: list[tuple[Path, RouteKind]] = [((step,), RouteKind.ARC) for step in steps]
    candidates += [((step,), RouteKind.REVERSE) for step in reverse]
    candidates += [(path, RouteKind.CHAIN) for path in _pipe_chains(joinable, roles)]
    candidates += [(path, RouteKind.VOYAGE) for path in _voyages(joinable, roles)]

    known = {(route.origin, route.arcs) for route in problem.routes.values()}
    taken = {fold(name) for name in problem.routes}
    proposed = []
    for path, kind in candidates:
        name, arcs = _name(path, kind), tuple(step.arc.name for step in path)
        origin, destination = path[0].start, path[-1].end
        cited_but_missing = fold(name) in cited and fold(name) not in taken
        if (origin, arcs) not in known or cited_but_missing:
            name = _free_name(name, taken)
            taken.add(fold(name))
            known.add((origin, arcs))
            proposed.append(ProposedRoute(Route(name, origin, destination, arcs), kind))
    return proposed


def _free_name(wanted: str, taken: Collection[str]) -> str:
    """`wanted`, numbered if its folded form is taken."""
    name, number = wanted, 1
    while fold(name) in taken:
        number += 1
        name = f"{wanted} ({number})"
    return name


def _name(path: Path, kind: RouteKind) -> str:
    first = path[0]
    if kind is RouteKind.CHAIN:
        return f"Dutos {first.start} > {path[-1].end}"
    if kind is RouteKind.VOYAGE:
        return " > ".join([first.arc.name, *(step.end for step in path[1:])])
    return first.arc.name if first.forward else f"{first.arc.name} (reverso)"


def _by_start(steps: Iterable[Step]) -> dict[str, list[Step]]:
    found = defaultdict(list)
    for step in steps:
        found[step.start].append(step)
    return dict(found)


def _pipe_chains(steps: list[Step], roles: Roles) -> Iterator[Path]:
    """The paths from where a product enters the pipes to where it leaves them, or across places with no tank."""
    problem = roles.problem
    pipes = [step for step in steps if step.arc.mode is Mode.PIPE]
    for product in problem.products:
        onward = _by_start(step for step in pipes if product in problem.allowed_on(step.arc))
        stops = {place for place in problem.places if product in roles.handled(place)}
        for origin in (place for place in onward if place in stops):
            left = MOST_CHAINS if product in roles.supplied(origin, Mode.PIPE) else 0
            for way, more_direct in _cheapest_ways(origin, onward, stops):
                if way.arcs > 1 and way.end in stops:
                    if way.is_direct:
                        yield way.path()
                    elif left and product in roles.wanted(way.end, Mode.PIPE):
                        left -= 1
                        yield way.path()
                if not left and not more_direct:
                    break


class _Way(NamedTuple):
    """A path along pipes, kept as its last step and the way before it. Ways sort by their first three fields."""

    cost: float
    arcs: int
    order: int
    end: str
    is_direct: bool
    """It passes no place where the product could stop."""
    step: Step | None = None
    before: _Way | None = None

    def path(self) -> Path:
        steps, way = [], self
        while way.step and way.before:
            steps.append(way.step)
            way = way.before
        return tuple(reversed(steps))


def _cheapest_ways(origin: str, onward: dict[str, list[Step]], stops: Collection[str]) -> Iterator[tuple[_Way, bool]]:
    """Yield one way to each place within reach, cheapest first, and whether a direct one may still follow.

    This is Dijkstra's method. Ties go to the fewest arcs.
    """
    order = itertools.count()
    queue, direct_in_queue = [_Way(0.0, 0, next(order), origin, True)], 1
    reached = set()
    while queue:
        way = heapq.heappop(queue)
        direct_in_queue -= way.is_direct
        if way.end in reached:
            continue
        reached.add(way.end)
        stays_direct = way.is_direct and (way.end == origin or way.end not in stops)
        for step in onward.get(way.end, ()):
            cost = way.cost + step.arc.variable_cost
            heapq.heappush(queue, _Way(cost, way.arcs + 1, next(order), step.end, stays_direct, step, way))
            direct_in_queue += stays_direct
        yield way, direct_in_queue > 0


def _voyages(steps: list[Step], roles: Roles) -> Iterator[Path]:
    """The voyages of several calls, from each place where a product can be loaded, for each class of vehicle.

    A class of vehicle is the arcs of one mode and one capacity.
    """
    classes = defaultdict(list)
    for step in steps:
        if step.arc.vehicle_capacity:
            classes[step.arc.mode, step.arc.vehicle_capacity].append(step)
    for (mode, _), members in classes.items():
        onward = _by_start(sorted(members, key=lambda step: _length((step,))))
        for origin in onward:
            yield from _best_voyages(list(_sailings(origin, roles.supplied(origin, mode), onward, roles)))


def _length(path: Path) -> float:
    """The days that a path takes. An arc with no travel time counts as one."""
    return sum(step.arc.travel_time or 1.0 for step in path)


def _sailings(origin: str, cargo: set[str], onward: dict[str, list[Step]], roles: Roles) -> Iterator[Path]:
    """Every way to call at up to three different places, each of which takes something that is on board."""
    paths: list[tuple[Path, set[str]]] = [((), cargo)]
    for _ in range(MOST_CALLS):
        longer = []
        for path, aboard in paths:
            visited = {origin, *(step.end for step in path)}
            next_steps = onward.get(path[-1].end, [])[:NEXT_CALLS] if path else onward[origin]
            for step in next_steps:
                allowed = aboard & roles.problem.allowed_on(step.arc)
                if step.end not in visited and allowed & roles.handled(step.end):
                    longer.append(((*path, step), allowed))
        paths = longer
        yield from (path for path, _ in paths)


def _best_voyages(sailings: list[Path]) -> list[Path]:
    """The most direct voyage of each length to each place, then the second most direct, and so on up to the limit.

    A voyage brings the route to its second call with it, since the cargo for that call needs one too.
    """
    shortest: dict[str, float] = {}
    ranks: defaultdict[tuple[str, int], int] = defaultdict(int)
    ranked = []
    for path in sorted(sailings, key=_length):
        end = path[-1].end
        longest_allowed = LONGEST_DETOUR * shortest.setdefault(end, _length(path)) + 1
        if len(path) > 1 and _length(path) <= longest_allowed:
            ranks[end, len(path)] += 1
            ranked.append((ranks[end, len(path)], path))
    chosen: dict[Path, None] = {}
    for _, path in sorted(ranked, key=lambda each: (each[0], len(each[1]))):
        needed = dict.fromkeys(path[:calls] for calls in range(2, len(path) + 1))
        if len(chosen | needed) <= MOST_VOYAGES:
            chosen |= needed
    return sorted(chosen, key=lambda path: [step.arc.name for step in path])


class Roles:
    """What each place does with each product, which decides the routes and lots that are worth offering."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._made: defaultdict[str, set[str]] = defaultdict(set)
        self._sold: defaultdict[str, set[str]] = defaultdict(set)
        for row in problem.balances:
            if row.production:
                self._made[row.place].add(row.product)
            if row.demand:
                self._sold[row.place].add(row.product)
        self._stored: defaultdict[str, set[str]] = defaultdict(set)
        for limit in problem.limits:
            self._stored[limit.place] |= problem.members(limit.group)
        self._assume_what_is_not_filled_in()
        self._arriving: defaultdict[tuple[str, Mode], set[str]] = defaultdict(set)
        self._leaving: defaultdict[tuple[str, Mode], set[str]] = defaultdict(set)
        for arc in problem.arcs.values():
            ends = arc.origin, arc.destination
            for start, end in [ends, ends[::-1]] if arc.reversible else [ends]:
                self._leaving[start, arc.mode] |= problem.allowed_on(arc)
                self._arriving[end, arc.mode] |= problem.allowed_on(arc)

    def _assume_what_is_not_filled_in(self) -> None:
        """Until the balances and the tanks are typed, a place's kind stands for them."""
        products = set(self.problem.products)
        unmade = products.difference(*self._made.values())
        unsold = products.difference(*self._sold.values())
        for name, place in self.problem.places.items():
            abroad = not place.holds_stock
            if abroad:
                self._made[name] |= products
                self._sold[name] |= products
            elif place.kind in _SUPPLIERS:
                self._made[name] |= unmade
            else:
                self._sold[name] |= unsold
            if abroad or not self.problem.limits:
                self._stored[name] |= products

    def handled(self, place: str) -> set[str]:
        """The products that a lot may start or end with there."""
        return self._stored[place] | self._made[place] | self._sold[place]

    def supplied(self, place: str, mode: Mode) -> set[str]:
        """The products that enter the network of one mode there: made, or brought in bulk by another mode."""
        brought = (self._arriving[place, other] for other in Mode if other not in (mode, Mode.ROAD))
        return self._made[place].union(*brought) & self.handled(place)

    def wanted(self, place: str, mode: Mode) -> set[str]:
        """The products that leave the network of one mode there: sold, or sent on by another mode."""
        sent = (self._leaving[place, other] for other in Mode if other is not mode)
        return self._sold[place].union(*sent) & self.handled(place)

    def room(self, place: str, product: str) -> float:
        """The m³ between the operational limits of the product's tightest tank. Infinite where there is no telling."""
        rooms = []
        for tank in self.problem.tanks_of(place, product):
            band = float(np.median(tank.operational_max - tank.operational_min))
            band = band if band > 0 else float(np.median(tank.physical_max - tank.physical_min))
            if tank.declared and band > 0:
                rooms.append(band if len(tank.products) == 1 else band / 2)  # The tank's other products need some.
        return min(rooms, default=math.inf)
