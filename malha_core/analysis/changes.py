"""A scenario's changes, applied to a problem."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from malha_core.domain import (
    ArcCost,
    Balance,
    Change,
    ChangeKind,
    LotSize,
    Outage,
    OutageKind,
    Problem,
    Route,
    Scenario,
)


def apply_scenario(problem: Problem, scenario: Scenario) -> Problem:
    """Changes apply in order, so two percentages on the same thing multiply."""
    for change in scenario.changes:
        if change.kind in (ChangeKind.DEMAND, ChangeKind.PRODUCTION):
            problem = replace(problem, balances=tuple(_balance(problem, change, row) for row in problem.balances))
        elif change.kind is ChangeKind.FREIGHT:
            problem = _with_freight(problem, change) if change.variation else problem
        else:
            problem = replace(problem, outages=(*problem.outages, *_outages(problem, change)))
    return problem


def places_changed(problem: Problem, scenario: Scenario) -> frozenset[str]:
    """The places with stock that a scenario names, and the ends of the routes that use what it names."""
    places: set[str] = set()
    for change in scenario.changes:
        if change.kind in (ChangeKind.FREIGHT, ChangeKind.ARC_OUTAGE):
            arcs = set(_arcs(problem, change))
        else:
            named = {name for name in problem.places if _aims_at(problem, change, name)}
            closed = named if change.kind is ChangeKind.PLACE_OUTAGE else set()
            arcs = {arc.name for arc in problem.arcs.values() if closed & {arc.origin, arc.destination}}
            places |= named
        places |= {end for r in problem.routes.values() if arcs & set(r.arcs) for end in (r.origin, r.destination)}
    return frozenset(places.intersection(problem.stocked_places))


def _aims_at(problem: Problem, change: Change, place: str) -> bool:
    """A name is a place's before it is a region's."""
    return change.target in (None, place if change.target in problem.places else problem.places[place].region)


def _factor(problem: Problem, change: Change, month: date) -> float:
    """Balances and freights are monthly, so a change on some of a month's days is spread over all of them."""
    horizon = problem.horizon
    if not 0 <= (period := horizon.period_of(month)) < horizon.periods:
        return 1.0
    first, last = _dates(problem, change)
    days = horizon.days_of(period)
    covered = sum(first <= horizon.dates[day] <= last for day in days)
    return max(1 + (change.variation or 0.0) * covered / len(days), 0.0)


def _dates(problem: Problem, change: Change) -> tuple[date, date]:
    return change.first or problem.horizon.dates[0], change.last or problem.horizon.dates[-1]


def _balance(problem: Problem, change: Change, row: Balance) -> Balance:
    if not _aims_at(problem, change, row.place) or row.product not in problem.members(change.group):
        return row
    factor = _factor(problem, change, row.dates[0])
    if change.kind is ChangeKind.DEMAND:
        return replace(row, demand=row.demand * factor)
    return replace(row, production=row.production * factor)


def _arcs(problem: Problem, change: Change) -> list[str]:
    """A name is an arc's before it is a mode's."""
    if change.target in problem.arcs:
        return [str(change.target)]
    return [arc.name for arc in problem.arcs.values() if change.target in (None, arc.mode)]


def _with_freight(problem: Problem, change: Change) -> Problem:
    """Each changed arc gets a row of costs for every product and month, which no other row can override."""
    arcs, months = _arcs(problem, change), problem.horizon.months
    factors = {
        (product, period): _factor(problem, change, month) if product in problem.members(change.group) else 1.0
        for product in problem.products
        for period, month in enumerate(months)
    }
    alone = replace(
        problem, routes={a.name: Route(a.name, a.origin, a.destination, (a.name,)) for a in problem.arcs.values()}
    )
    costs = [row for row in problem.arc_costs if row.arc not in arcs]
    for arc in arcs:
        for (product, period), factor in factors.items():
            fixed, variable = alone.tariff(arc, product, period)
            costs.append(ArcCost(arc, product, months[period], fixed * factor, variable * factor))
    sizes = [size for row in problem.lot_sizes for size in _repriced(alone, problem, row, arcs, factors)]
    return replace(problem, arc_costs=tuple(costs), lot_sizes=tuple(sizes))


def _repriced(
    alone: Problem, problem: Problem, row: LotSize, arcs: list[str], factors: dict[tuple[str, int], float]
) -> Iterator[LotSize]:
    """A lot's own freight changes by the changed arcs' share of its route's tariff, or of its arcs if that is 0."""
    route, horizon = problem.routes[row.route], problem.horizon
    applies = [
        (product, period)
        for product, period in factors
        if product in problem.members(row.group) and (row.month is None or horizon.period_of(row.month) == period)
    ]
    if row.cost is None or not applies or set(route.arcs).isdisjoint(arcs):
        yield row
        return
    for product, period in applies:
        tariffs = (alone.tariff(arc, product, period) for arc in route.arcs)
        weights = [fixed + variable * row.volume for fixed, variable in tariffs]
        weights = weights if any(weights) else [1.0] * len(weights)
        share = sum(weight for arc, weight in zip(route.arcs, weights, strict=True) if arc in arcs) / sum(weights)
        cost = row.cost * (1 + share * (factors[product, period] - 1))
        yield replace(row, group=product, month=horizon.months[period], cost=cost)


def _outages(problem: Problem, change: Change) -> list[Outage]:
    first, last = _dates(problem, change)
    if change.kind is ChangeKind.ARC_OUTAGE:
        return [Outage(OutageKind.ARC, arc, first, last) for arc in _arcs(problem, change)]
    places = problem.stocked_places if change.target is None else [change.target]
    if change.kind is ChangeKind.PLACE_OUTAGE:
        return [Outage(OutageKind.PLACE, place, first, last) for place in places]
    remaining = 0.0 if change.variation is None else max(1 + change.variation, 0.0)
    return [Outage(OutageKind.TANK, place, first, last, change.group, remaining) for place in places]
