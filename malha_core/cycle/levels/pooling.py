"""The problems of the upper levels: the detailed network with its places pooled into nodes."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from malha_core.cycle.levels.bands import Band, Bands
from malha_core.cycle.levels.network import merged, unused_name
from malha_core.cycle.levels.scope import Level, level_of, regions_of
from malha_core.cycle.targets import as_row, pooled_targets
from malha_core.domain import Balance, DowngradeOffer, Limit, Lot, Pair, Problem, Series, StockTarget, month_length

Nodes = Mapping[str, Collection[str]]


def nation_node(problem: Problem) -> Nodes:
    return _named(problem, {"Brasil": problem.stocked_places})


def region_nodes(problem: Problem) -> Nodes:
    return _named(problem, regions_of(problem))


def port_nodes(problem: Problem) -> Nodes:
    """Each gate of a region, a place where lots of the upper levels begin or end, with the places nearest to it."""
    upper = [route for name, route in problem.routes.items() if level_of(problem, name) < Level.DETAIL]
    gates = {end for route in upper for end in (route.origin, route.destination)}
    inner = [(_unit_freight(problem, name), route) for name, route in problem.routes.items() if route not in upper]
    nodes: dict[str, list[str]] = {}
    for places in regions_of(problem).values():
        nearest = {place: (0.0, place) for place in places if place in gates} or {places[0]: (0.0, places[0])}
        fallback = min(nearest)
        edges = [(cost, r.origin, r.destination) for cost, r in inner if r.origin in places]
        edges += [(cost, far, near) for cost, near, far in edges]
        while reach := [
            (nearest[a][0] + cost, nearest[a][1], b) for cost, a, b in edges if a in nearest and b not in nearest
        ]:
            distance, gate, place = min(reach)
            nearest[place] = distance, gate
        for place in places:
            nodes.setdefault(f"Área de {nearest.get(place, (0.0, fallback))[1]}", []).append(place)
    return _named(problem, nodes)


def _unit_freight(problem: Problem, route: str) -> float:
    return sum(step.arc.variable_cost for step in problem.steps[route]) + problem.handling(route)


def _named(problem: Problem, nodes: Nodes) -> Nodes:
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
    for node, places in nodes.items():
        own = instead or {product: bands.of(places, product) for product in problem.products}
        for product, band in own.items():
            limits += _product_rows(problem, node, product, band)
        for family in bands.families(places):
            limits += _family_rows(problem, node, _group_for(problem, family, groups), [own[each] for each in family])
        for target in pooled_targets(problem, node, places):
            targets.append(as_row(problem, replace(target, group=_group_for(problem, target.products, groups))))
    return replace(
        merged(problem, nodes),
        groups=groups,
        limits=tuple(limits),
        stock_targets=tuple(targets),
        balances=tuple(row for node, places in nodes.items() for row in _balances(problem, node, places)),
        opening_stocks=_opening_stocks(problem, node_of),
        downgrade_offers=_offers(problem, node_of),
    )


def limit_rows(problem: Problem, template: Limit, limits: Iterable[Series]) -> Iterator[Limit]:
    """A row per month, from the four limits by period, lowest first."""
    table = np.maximum.accumulate(np.round(np.array(list(limits)), 3), axis=0)
    for month, values in zip(problem.horizon.months, table.T.tolist(), strict=True):
        a, b, c, d = (value if math.isfinite(value) else None for value in values)
        yield replace(template, month=month, physical_min=a, operational_min=b, operational_max=c, physical_max=d)


def _product_rows(problem: Problem, node: str, product: str, band: Band) -> Iterator[Limit]:
    """The physical limits keep their distance from the operational ones, so that they narrow too.

    Under R9 and R10 they are rules, and narrowed they would forbid lots that the real tanks allow. They then stay wide.
    """
    template = Limit(node, product, None, None, None, None, None, band.operational_penalty, band.physical_penalty)
    low = band.floor - (band.operational_min - band.physical_min)
    ceiling = band.ceiling + band.borrowable
    high = ceiling + _headroom(band)
    if problem.executable:
        low, high = band.physical_min, np.maximum(high, band.physical_max + band.borrowable)
    return limit_rows(problem, template, [low, band.floor, ceiling, high])


def _family_rows(problem: Problem, node: str, group: str, bands: list[Band]) -> Iterator[Limit]:
    penalties = max(band.operational_penalty for band in bands), max(band.physical_penalty for band in bands)
    ceiling, headroom = np.sum([(band.ceiling, _headroom(band)) for band in bands], axis=0)
    none, high = np.zeros_like(ceiling), ceiling + headroom
    if problem.executable:
        high = np.maximum(high, np.sum([band.physical_max for band in bands], axis=0))
    template = Limit(node, group, None, None, None, None, None, *penalties)
    return limit_rows(problem, template, [none, none, ceiling, high])


def _headroom(band: Band) -> Series:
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
                production, demand = (rates[:, first] * (after - first if changes else month_length(month))).tolist()
                if changes and (production or demand):
                    yield Balance(
                        node, product, None, production, demand, horizon.dates[first], horizon.dates[after - 1]
                    )
                elif production or demand:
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
            for node, part in (origin, lot.volume - sent), (destination, received):
                if node:
                    stocks[node, lot.product] -= part
    return stocks


def moved_already(problem: Problem, lot: Lot) -> tuple[float, float]:
    """The m³ of a lot that were sent, and those that were received, before the horizon."""
    trip, start = problem.trip(lot.route, lot.volume), np.array([-lot.departure])
    return lot.volume * float(trip.send.share_by(start)[0]), lot.volume * float(trip.receive.share_by(start)[0])


def _offers(problem: Problem, node_of: Mapping[str, str]) -> tuple[DowngradeOffer, ...]:
    cheapest: dict[tuple[str, str, str], float] = {}
    for (place, source, target), cost in problem.downgrade_costs.items():
        key = node_of[place], source, target
        cheapest[key] = min(cost, cheapest.get(key, cost))
    return tuple(DowngradeOffer(source, target, cost, node) for (node, source, target), cost in cheapest.items())
