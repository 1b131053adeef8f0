"""The problems of the upper levels: the detailed network with its places pooled into nodes."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from malha_core.cycle.levels.bands import Band, Bands
from malha_core.cycle.levels.network import merged
from malha_core.cycle.levels.scope import Level, level_of, regions_of
from malha_core.cycle.targets import as_row, pooled_targets
from malha_core.domain import (
    Balance,
    DowngradeOffer,
    Limit,
    Lot,
    Pair,
    Problem,
    Route,
    Series,
    StockTarget,
    month_length,
)
from malha_core.text import unused_name

Nodes = Mapping[str, Collection[str]]
"""The real places that each node of an upper level stands for, by the node's name."""


def nation_node(problem: Problem) -> Nodes:
    """Level 1's only node, the whole country."""
    return _named(problem, {"Brasil": problem.stocked_places})


def region_nodes(problem: Problem) -> Nodes:
    """Level 2's nodes, one for each region."""
    return _named(problem, regions_of(problem))


def port_nodes(problem: Problem) -> Nodes:
    """Each gate of a region, a place where lots of the upper levels begin or end, with the places nearest to it."""
    gates: set[str] = set()
    inner_routes = []
    for name, route in problem.routes.items():
        if level_of(problem, name) < Level.DETAIL:
            gates |= {route.origin, route.destination}
        else:
            inner_routes.append(route)
    nodes: dict[str, list[str]] = {}
    for places in regions_of(problem).values():
        own_gates = [place for place in places if place in gates] or places[:1]
        own_routes = [route for route in inner_routes if route.origin in places]
        gate_of = _nearest_gates(problem, own_gates, own_routes)
        for place in places:
            gate = gate_of.get(place, min(own_gates))
            nodes.setdefault(f"Área de {gate}", []).append(place)
    return _named(problem, nodes)


def _nearest_gates(problem: Problem, gates: Iterable[str], routes: Iterable[Route]) -> dict[str, str]:
    """For each place that the routes join to a gate, in either direction, the gate that is nearest by freight."""
    links = []
    for route in routes:
        freight = _unit_freight(problem, route.name)
        links += [(route.origin, route.destination, freight), (route.destination, route.origin, freight)]
    gate_of = {gate: gate for gate in gates}
    distance_of = dict.fromkeys(gate_of, 0.0)
    while True:
        frontier = [
            (distance_of[near] + freight, gate_of[near], far)
            for near, far, freight in links
            if near in gate_of and far not in gate_of
        ]
        if not frontier:
            return gate_of
        distance, gate, place = min(frontier)
        distance_of[place], gate_of[place] = distance, gate


def _unit_freight(problem: Problem, route: str) -> float:
    return sum(step.arc.variable_cost for step in problem.steps[route]) + problem.handling(route)


def _named(problem: Problem, nodes: Nodes) -> Nodes:
    """The same nodes, under names that no real place has."""
    named: dict[str, Collection[str]] = {}
    for name, places in nodes.items():
        named[unused_name(name, [*problem.places, *named])] = places
    return named


def pooled(bands: Bands, nodes: Nodes, instead: Mapping[str, Band] | None = None) -> Problem:
    """An ordinary problem in which each node holds the stocks, balances, usable tanks and targets of its places.

    A single node may be given its bands, by product, `instead`.
    """
    problem = bands.problem
    node_of = {place: node for node, places in nodes.items() for place in places}
    groups = dict(problem.groups)
    limits: list[Limit] = []
    targets: list[StockTarget] = []
    balances: list[Balance] = []
    for node, places in nodes.items():
        own = instead or {product: bands.of(places, product) for product in problem.products}
        for product, band in own.items():
            limits += _product_rows(problem, node, product, band)
        for family in bands.families(places):
            group = _group_for(problem, family, groups)
            limits += _family_rows(problem, node, group, [own[product] for product in family])
        for target in pooled_targets(problem, node, places):
            group = _group_for(problem, target.products, groups)
            targets.append(as_row(problem, replace(target, group=group)))
        balances += _balances(problem, node, places)
    return replace(
        merged(problem, nodes),
        groups=groups,
        limits=tuple(limits),
        stock_targets=tuple(targets),
        balances=tuple(balances),
        opening_stocks=_opening_stocks(problem, node_of),
        downgrade_offers=_offers(problem, node_of),
    )


def limit_rows(problem: Problem, template: Limit, limits: Iterable[Series]) -> Iterator[Limit]:
    """A copy of `template` for each month, with the four limits, which are given by period and lowest first.

    A limit under the one before it is raised to it, and an infinite one is left blank.
    """
    in_order = np.maximum.accumulate(np.round(np.array(list(limits)), 3), axis=0)
    for month, values in zip(problem.horizon.months, in_order.T.tolist(), strict=True):
        cells = [value if math.isfinite(value) else None for value in values]
        physical_min, operational_min, operational_max, physical_max = cells
        yield replace(
            template,
            month=month,
            physical_min=physical_min,
            operational_min=operational_min,
            operational_max=operational_max,
            physical_max=physical_max,
        )


def _product_rows(problem: Problem, node: str, product: str, band: Band) -> Iterator[Limit]:
    """The limits of one product at a node.

    The physical limits keep their distance from the operational ones, so that they narrow too. Under R9 and R10 they
    are rules, and narrowed they would forbid lots that the real tanks allow. They then stay wide.
    """
    template = Limit(
        node, product, operational_penalty=band.operational_penalty, physical_penalty=band.physical_penalty
    )
    low = band.floor - (band.operational_min - band.physical_min)
    ceiling = band.ceiling + band.borrowable
    high = ceiling + _headroom(band)
    if problem.executable:
        low, high = band.physical_min, np.maximum(high, band.physical_max + band.borrowable)
    return limit_rows(problem, template, [low, band.floor, ceiling, high])


def _family_rows(problem: Problem, node: str, group: str, bands: list[Band]) -> Iterator[Limit]:
    """The maxima of products that share tanks at a node, which keep them from all borrowing the same room."""
    template = Limit(
        node,
        group,
        operational_penalty=max(band.operational_penalty for band in bands),
        physical_penalty=max(band.physical_penalty for band in bands),
    )
    ceiling, headroom = np.sum([(band.ceiling, _headroom(band)) for band in bands], axis=0)
    high = ceiling + headroom
    if problem.executable:
        high = np.maximum(high, np.sum([band.physical_max for band in bands], axis=0))
    no_minimum = np.zeros_like(ceiling)
    return limit_rows(problem, template, [no_minimum, no_minimum, ceiling, high])


def _headroom(band: Band) -> Series:
    """The room between the operational maximum and the physical one."""
    return band.physical_max - np.where(np.isfinite(band.operational_max), band.operational_max, 0.0)


def _group_for(problem: Problem, family: tuple[str, ...], groups: dict[str, tuple[str, ...]]) -> str:
    """The name of the group of these products, which is added to `groups` if the planner has none."""
    if len(family) == 1:
        return family[0]
    for name, members in groups.items():
        if members == family or problem.members(name) == frozenset(family):
            return name
    name = unused_name(" + ".join(family), [*problem.products, *groups])
    groups[name] = family
    return name


def _balances(problem: Problem, node: str, places: Collection[str]) -> Iterator[Balance]:
    """The places' daily balances added up, net of refinery stops: a row for each run of days at the same rates."""
    horizon = problem.horizon
    for product in problem.products:
        rows = [problem.pairs[place, product] for place in places]
        rates = np.array([problem.daily_production[rows].sum(axis=0), problem.daily_demand[rows].sum(axis=0)])
        for period, month in enumerate(horizon.months):
            days = horizon.days_of(period)
            changes = [day for day in days[1:] if (rates[:, day] != rates[:, day - 1]).any()]
            for first, after in pairwise([days.start, *changes, days.stop]):
                length = after - first if changes else month_length(month)
                production, demand = (rates[:, first] * length).tolist()
                if not (production or demand):
                    continue
                if changes:
                    first_date, last_date = horizon.dates[first], horizon.dates[after - 1]
                    yield Balance(node, product, None, production, demand, first_date, last_date)
                else:
                    yield Balance(node, product, month, production, demand)


def _opening_stocks(problem: Problem, node_of: Mapping[str, str]) -> dict[Pair, float]:
    """A node's stock includes what is on the way between its own places.

    A node sends and receives each lot at once, so the ends of a half-pumped lot between two nodes belong to the lot.
    """
    stocks = {(node, product): 0.0 for node in dict.fromkeys(node_of.values()) for product in problem.products}
    for (place, product), stock in problem.opening_stocks.items():
        if place in node_of:
            stocks[node_of[place], product] += stock
    for lot in problem.committed:
        sent, received = moved_already(problem, lot)
        route = problem.routes[lot.route]
        origin, destination = node_of.get(route.origin), node_of.get(route.destination)
        if origin and origin == destination:
            stocks[origin, lot.product] += sent - received
        elif sent and received < lot.volume:
            if origin:
                stocks[origin, lot.product] -= lot.volume - sent
            if destination:
                stocks[destination, lot.product] -= received
    return stocks


def moved_already(problem: Problem, lot: Lot) -> tuple[float, float]:
    """The m³ of a lot that were sent, and those that were received, before the horizon."""
    trip, start = problem.trip_of(lot), np.array([-lot.departure])
    return lot.volume * float(trip.send.share_by(start)[0]), lot.volume * float(trip.receive.share_by(start)[0])


def _offers(problem: Problem, node_of: Mapping[str, str]) -> tuple[DowngradeOffer, ...]:
    """A node offers each downgrade at the lowest price of any of its places."""
    cheapest: dict[tuple[str, str, str], float] = {}
    for (place, source, target), cost in problem.downgrade_costs.items():
        key = node_of[place], source, target
        cheapest[key] = min(cost, cheapest.get(key, cost))
    return tuple(DowngradeOffer(source, target, cost, node) for (node, source, target), cost in cheapest.items())
