"""A network in which several places act as one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from malha_core.cycle.targets import as_row
from malha_core.domain import Arc, DowngradeOffer, Lot, Mode, Outage, OutageKind, Place, PlaceKind, Plan, Problem, Route
from malha_core.rules import RULES
from malha_core.rules.fleets import fleet_use
from malha_core.text import unused_name


def on_routes(plan: Plan, routes: Collection[str], places: Collection[str] = ()) -> Plan:
    """Keep the lots of a plan on `routes`, and its downgrades at `places`."""
    return Plan(
        tuple(lot for lot in plan.lots if lot.route in routes),
        tuple(change for change in plan.downgrades if change.place in places),
    )


def restricted(problem: Problem, routes: Mapping[str, Route], stocked: Collection[str]) -> Problem:
    """Give the problem with only `routes`, their arcs and places, and the stocks of the places in `stocked`.

    Their closing targets become typed rows. Those that `keep_stock` derives depend on the whole network's balance,
    and a part would derive others.
    """
    used = {name for route in routes.values() for name in route.arcs}
    arcs = {name: arc for name, arc in problem.arcs.items() if name in used}
    touched = {*stocked, *(end for arc in arcs.values() for end in (arc.origin, arc.destination))}
    scope = {OutageKind.ARC: arcs, OutageKind.PLACE: touched, OutageKind.TANK: stocked, OutageKind.REFINERY: stocked}
    part = replace(
        problem,
        places={name: place for name, place in problem.places.items() if name in touched},
        arcs=arcs,
        routes=routes,
        lot_sizes=tuple(row for row in problem.lot_sizes if row.route in routes),
        balances=tuple(row for row in problem.balances if row.place in stocked),
        opening_stocks={pair: stock for pair, stock in problem.opening_stocks.items() if pair[0] in stocked},
        limits=tuple(row for row in problem.limits if row.place in stocked),
        committed=tuple(lot for lot in problem.committed if lot.route in routes),
        arc_costs=tuple(row for row in problem.arc_costs if row.arc in arcs),
        downgrade_offers=tuple(
            DowngradeOffer(source, target, cost, place)
            for (place, source, target), cost in problem.downgrade_costs.items()
            if place in stocked
        ),
        outages=tuple(stop for stop in problem.outages if stop.kind not in scope or stop.name in scope[stop.kind]),
        pinned=on_routes(problem.pinned, routes, stocked),
        start=problem.start and on_routes(problem.start, routes, stocked),
        scenarios=(),
        keep_stock=False,
        stock_targets=tuple(as_row(problem, target) for target in problem.targets if target.place in stocked),
        name_mappings=(),
    )
    for rule in RULES:
        part = rule.restricted(part)
    return part


def merged(problem: Problem, nodes: Mapping[str, Collection[str]]) -> Problem:
    """Give the problem with each node, a new place with no stock yet, standing in for its places.

    Routes inside a node go. The others keep their names and real arcs, joined to the nodes by links that take no
    time, and their real ends remain as waypoints. So a lot has the same size, price and duration as in the real
    network, and meets the same pipes, capacities, berths and fleets. The vehicles that committed and pinned lots
    use inside a node are out of service meanwhile.
    """
    node_of = {place: node for node, places in nodes.items() for place in places}
    links = _Links(problem, node_of)
    routes = {
        name: links.extend(route)
        for name, route in problem.routes.items()
        if node_of.get(route.origin, route.origin) != node_of.get(route.destination, route.destination)
    }
    joined = replace(
        problem,
        places={**{node: _node(node, problem, places) for node, places in nodes.items()}, **problem.places},
        arcs={**problem.arcs, **links.arcs},
        lot_sizes=tuple(
            row if row.cost is None else replace(row, cost=row.cost + links.handling[row.route] * row.volume)
            for row in problem.lot_sizes
        ),
    )
    kept = [place for place in problem.stocked_places if place not in node_of]
    result = restricted(joined, routes, [*nodes, *kept])
    offers = tuple(offer for offer in result.downgrade_offers if offer.place not in nodes)
    inner_lots = [lot for lot in problem.committed + problem.pinned.lots if lot.route not in routes]
    busy = tuple(stop for stop in _vehicles_taken(problem, inner_lots) if stop.name in result.fleets)
    return replace(result, downgrade_offers=offers, outages=result.outages + busy)


def _vehicles_taken(problem: Problem, lots: Iterable[Lot]) -> Iterator[Outage]:
    """List an outage for each run of days on which these lots keep one vehicle of a fleet from other work."""
    dates = problem.horizon.dates
    for fleet, in_use in fleet_use(problem, lots).in_use.items():
        for vehicle in range(int(min(in_use.max(), problem.fleets[fleet].vehicles))):
            changes = np.flatnonzero(np.diff(in_use > vehicle, prepend=False, append=False))
            for first, after in changes.reshape(-1, 2).tolist():
                yield Outage(OutageKind.FLEET, fleet, dates[first], dates[after - 1])


def expecting(part: Problem, lots: Iterable[Lot]) -> Problem:
    """Give a part of the network with its closing maxima lowered by what these lots have yet to deliver.

    They are committed in the part, but new in the whole network, where their cargo under way counts as stock.
    """
    coming, rows = part.undelivered(lots), []
    for target in part.targets:
        maximum = max(target.maximum - target.share_of(coming), target.minimum)
        rows.append(as_row(part, replace(target, maximum=maximum)))
    return replace(part, stock_targets=tuple(rows))


def _node(name: str, problem: Problem, members: Collection[str]) -> Place:
    places = [problem.places[member] for member in members]
    regions = {place.region for place in places}
    points = [(p.latitude, p.longitude) for p in places if p.latitude is not None and p.longitude is not None]
    latitude, longitude = (sum(axis) / len(points) for axis in zip(*points, strict=True)) if points else (None, None)
    return Place(name, PlaceKind.TERMINAL, regions.pop() if len(regions) == 1 else None, latitude, longitude)


class _Links:
    """The arcs between nodes and the real ends of routes. They charge those ends' loading and unloading."""

    def __init__(self, problem: Problem, node_of: Mapping[str, str]) -> None:
        self.problem, self.node_of = problem, node_of
        self.arcs: dict[str, Arc] = {}
        self.handling: defaultdict[str, float] = defaultdict(float)
        """The R$/m³ that each route pays on its links."""
        self._names: dict[tuple[str, str], str] = {}

    def extend(self, route: Route) -> Route:
        origin, destination = (self.node_of.get(end, end) for end in (route.origin, route.destination))
        before = self._link(route, origin, route.origin, self.problem.places[route.origin].load_cost)
        after = self._link(route, route.destination, destination, self.problem.places[route.destination].unload_cost)
        return replace(route, origin=origin, destination=destination, arcs=(*before, *route.arcs, *after))

    def _link(self, route: Route, origin: str, destination: str, cost: float) -> tuple[str, ...]:
        if origin == destination:
            return ()
        if (origin, destination) not in self._names:
            wanted = f"Ligação {origin} > {destination}".replace(";", ",")
            name = self._names[origin, destination] = unused_name(wanted, [*self.problem.arcs, *self.arcs])
            self.arcs[name] = Arc(name, origin, destination, Mode.ROAD, variable_cost=cost)
        self.handling[route.name] += cost
        return (self._names[origin, destination],)
