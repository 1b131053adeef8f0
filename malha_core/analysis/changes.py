"""A scenario's changes, applied to a problem."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

from malha_core.cycle.targets import as_row
from malha_core.domain import (
    ArcCost,
    Balance,
    Change,
    ChangeKind,
    LotSize,
    Outage,
    OutageKind,
    Problem,
    Scenario,
)


def apply_scenario(problem: Problem, scenario: Scenario) -> Problem:
    """Changes apply in order, so two percentages on the same thing multiply. The base's closing targets stay."""
    base = problem
    for change in scenario.changes:
        if change.kind in (ChangeKind.DEMAND, ChangeKind.PRODUCTION):
            rows = (part for row in problem.balances for part in _balances(problem, change, row))
            problem = replace(problem, balances=tuple(rows))
        elif change.kind is ChangeKind.FREIGHT:
            problem = _with_freight(problem, change) if change.variation else problem
        else:
            problem = replace(problem, outages=(*problem.outages, *_outages(problem, change)))
    return with_targets_of(base, problem)


def with_targets_of(base: Problem, changed: Problem) -> Problem:
    """The changed problem with the base's closing targets, so that both plans must leave the same stock.

    Derived anew, a target would shrink with its tank, or turn round when a surplus becomes a deficit. One that the
    changed tank's last operational band no longer reaches is moved to the band's nearer end.
    """
    if not base.keep_stock or changed.targets == base.targets:
        return changed
    tanks, targets = {(tank.place, tank.group): tank for tank in changed.tanks}, []
    for target in base.targets:
        if not target.typed:
            tank = tanks[target.place, target.group]
            low, high = float(tank.operational_min[-1]), float(tank.operational_max[-1])
            target = replace(target, minimum=min(target.minimum, high), maximum=max(target.maximum, low))
        targets.append(as_row(changed, target))
    return replace(changed, keep_stock=False, stock_targets=tuple(targets))


def splits_a_month(problem: Problem, change: Change) -> bool:
    """Whether it is a change in freight on only some of a month's days. Freights are monthly, so it is spread."""
    shares = (_share_of_month(problem, change, period) for period in range(problem.horizon.periods))
    return change.kind is ChangeKind.FREIGHT and any(0 < share < 1 for share in shares)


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


def _factor(change: Change, share: float = 1.0) -> float:
    return max(1 + (change.variation or 0.0) * share, 0.0)


def _share_of_month(problem: Problem, change: Change, period: int) -> float:
    changed, days = problem.horizon.days_between(*_dates(problem, change)), problem.horizon.days_of(period)
    return sum(changed.start <= day < changed.stop for day in days) / len(days)


def _dates(problem: Problem, change: Change) -> tuple[date, date]:
    return change.first or problem.horizon.dates[0], change.last or problem.horizon.dates[-1]


def _balances(problem: Problem, change: Change, row: Balance) -> list[Balance]:
    """A row that the change covers only in part is split into dated rows: before, during and after."""
    demand, production = (_factor(change), 1.0) if change.kind is ChangeKind.DEMAND else (1.0, _factor(change))
    scaled = replace(row, demand=row.demand * demand, production=row.production * production)
    if scaled == row or not _aims_at(problem, change, row.place) or row.product not in problem.members(change.group):
        return [row]
    (first, last), (since, until), horizon = row.dates, _dates(problem, change), problem.horizon
    since, until = max(since, first), min(until, last)
    changed = horizon.days_between(since, until)
    if changed.start >= changed.stop:
        return [row]
    if changed == horizon.days_between(first, last):
        return [scaled]
    day = timedelta(days=1)
    parts = (row, first, since - day), (scaled, since, until), (row, until + day, last)
    return [_between(whole, begin, end) for whole, begin, end in parts if begin <= end]


def _between(row: Balance, first: date, last: date) -> Balance:
    """The row's own volumes on some of its days."""
    share = ((last - first).days + 1) / ((row.dates[1] - row.dates[0]).days + 1)
    return Balance(row.place, row.product, None, row.production * share, row.demand * share, first, last)


def _arcs(problem: Problem, change: Change) -> list[str]:
    """A name is an arc's before it is a mode's."""
    if change.target in problem.arcs:
        return [str(change.target)]
    return [arc.name for arc in problem.arcs.values() if change.target in (None, arc.mode)]


def _with_freight(problem: Problem, change: Change) -> Problem:
    """Each changed arc gets a row of costs for every product and month, which no other row can override."""
    arcs, months = _arcs(problem, change), problem.horizon.months
    monthly = [_factor(change, _share_of_month(problem, change, period)) for period in range(len(months))]
    factors = {
        (product, period): factor if product in problem.members(change.group) else 1.0
        for product in problem.products
        for period, factor in enumerate(monthly)
    }
    costs = [row for row in problem.arc_costs if row.arc not in arcs]
    for arc in arcs:
        for (product, period), factor in factors.items():
            fixed, variable = problem.arc_tariff(arc, product, period)
            costs.append(ArcCost(arc, product, months[period], fixed * factor, variable * factor))
    sizes = [size for row in problem.lot_sizes for size in _repriced(problem, row, arcs, factors)]
    return replace(problem, arc_costs=tuple(costs), lot_sizes=tuple(sizes))


def _repriced(
    problem: Problem, row: LotSize, arcs: list[str], factors: dict[tuple[str, int], float]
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
        tariffs = (problem.arc_tariff(arc, product, period) for arc in route.arcs)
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
