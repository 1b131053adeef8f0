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
    """The problem with a scenario's changes, and still with its own closing targets.

    Changes apply in order, so two percentages on the same thing multiply.
    """
    changed = problem
    for change in scenario.changes:
        if change.kind in (ChangeKind.DEMAND, ChangeKind.PRODUCTION):
            rows = [part for row in changed.balances for part in _balances(changed, change, row)]
            changed = replace(changed, balances=tuple(rows))
        elif change.kind is not ChangeKind.FREIGHT:
            changed = replace(changed, outages=(*changed.outages, *_outages(changed, change)))
        elif change.variation:
            changed = _with_freight(changed, change)
    return with_targets_of(problem, changed)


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
        for route in problem.routes.values():
            if not arcs.isdisjoint(route.arcs):
                places |= {route.origin, route.destination}
    return frozenset(places.intersection(problem.stocked_places))


def _aims_at(problem: Problem, change: Change, place: str) -> bool:
    """Whether the change applies at this place. A name that is both a place's and a region's means the place."""
    if change.target in problem.places:
        return change.target == place
    return change.target is None or change.target == problem.places[place].region


def _factor(change: Change, share: float = 1.0) -> float:
    """What the change multiplies a figure by, when it applies to this share of the figure."""
    return max(1 + (change.variation or 0.0) * share, 0.0)


def _share_of_month(problem: Problem, change: Change, period: int) -> float:
    """The share of a period's days that the change covers."""
    changed, days = problem.horizon.days_between(*_dates(problem, change)), problem.horizon.days_of(period)
    return sum(changed.start <= day < changed.stop for day in days) / len(days)


def _dates(problem: Problem, change: Change) -> tuple[date, date]:
    """The change's first and last days. A blank one is the horizon's."""
    return change.first or problem.horizon.dates[0], change.last or problem.horizon.dates[-1]


def _balances(problem: Problem, change: Change, row: Balance) -> list[Balance]:
    """The row after the change. One that the change covers only in part is split: before, during and after."""
    if change.kind is ChangeKind.DEMAND:
        scaled = replace(row, demand=row.demand * _factor(change))
    else:
        scaled = replace(row, production=row.production * _factor(change))
    if scaled == row or not _aims_at(problem, change, row.place) or row.product not in problem.members(change.group):
        return [row]
    first, last = row.dates
    since, until = _dates(problem, change)
    since, until = max(since, first), min(until, last)
    changed_days = problem.horizon.days_between(since, until)
    if changed_days.start >= changed_days.stop:
        return [row]
    if changed_days == problem.horizon.days_between(first, last):
        return [scaled]
    day = timedelta(days=1)
    parts = (row, first, since - day), (scaled, since, until), (row, until + day, last)
    return [_between(whole, begin, end) for whole, begin, end in parts if begin <= end]


def _between(row: Balance, first: date, last: date) -> Balance:
    """The row's own volumes on some of its days."""
    share = ((last - first).days + 1) / ((row.dates[1] - row.dates[0]).days + 1)
    return Balance(row.place, row.product, None, row.production * share, row.demand * share, first, last)


def _arcs(problem: Problem, change: Change) -> list[str]:
    """The arcs that the change applies to. A name that is both an arc's and a mode's means the arc."""
    if change.target in problem.arcs:
        return [str(change.target)]
    return [arc.name for arc in problem.arcs.values() if change.target in (None, arc.mode)]


def _with_freight(problem: Problem, change: Change) -> Problem:
    """The problem with a change in freight.

    Each changed arc gets a row of costs for every product and month, which no other row can override.
    """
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
    """A row of lot sizes after a change in freight, split by product and month if it has a price of its own.

    That price changes by the changed arcs' share of its route's tariff, or of its arcs if the tariff is 0.
    """
    route, horizon = problem.routes[row.route], problem.horizon
    products = problem.members(row.group)
    periods = range(horizon.periods) if row.month is None else [horizon.period_of(row.month)]
    applies = [(product, period) for product, period in factors if product in products and period in periods]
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
    """The outages that a change to an arc, a place or a tank amounts to."""
    first, last = _dates(problem, change)
    if change.kind is ChangeKind.ARC_OUTAGE:
        return [Outage(OutageKind.ARC, arc, first, last) for arc in _arcs(problem, change)]
    places = problem.stocked_places if change.target is None else [change.target]
    if change.kind is ChangeKind.PLACE_OUTAGE:
        return [Outage(OutageKind.PLACE, place, first, last) for place in places]
    remaining = 0.0 if change.variation is None else _factor(change)
    return [Outage(OutageKind.TANK, place, first, last, change.group, remaining) for place in places]
