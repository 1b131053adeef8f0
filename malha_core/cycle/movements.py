"""Recording what happened to published lots, also where that changes the days before the horizon.

A roll works out opening stocks from what it knows of each lot. When a fact comes later, the stocks that were not
measured follow it. `PublishedLot.reported` marks the lots whose facts they follow already, so none counts twice.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from malha_core import text
from malha_core.cycle.facts import (
    by_code,
    is_same,
    published_lots,
    with_coded_facts,
    without_cancelled,
    without_planned,
)
from malha_core.domain import VOLUME_TOLERANCE, Horizon, Lot, OutageKind, Pair, Problem
from malha_core.errors import Finding
from malha_core.rules import RULES, Quota, describe, quotas

STOCK_DECIMALS = 4
"""Opening stocks are written to a tenth of a litre."""


def with_movements(problem: Problem, lots: Sequence[Lot] = (), cancelled: Collection[str] = ()) -> Problem:
    """Commit these published lots as they are given, and cancel those of these codes.

    The opening stocks that were not measured follow, and so do the facts that the planner has typed since the roll.
    """
    problem = with_coded_facts(problem)
    counted, news = _counted_lots(problem), by_code(lots)
    known = by_code(problem.committed)
    committed = [news.get(lot.code or "", lot) for lot in problem.committed]
    committed += [lot for code, lot in news.items() if code not in known]
    published = tuple(
        replace(record, cancelled=record.code in cancelled, reported=True)
        if record.code in news or record.code in cancelled
        else record
        for record in problem.published
    )
    problem = replace(without_planned(problem, set(news)), committed=tuple(committed), published=published)
    problem = marked_as_reported(without_cancelled(problem))
    if not problem.expected_stocks:  # No roll made these stocks, so they are all the planner's own.
        return problem
    actual = current_lots(problem)
    problem = _with_stocks_moved(problem, stock_changes(problem, counted, actual))
    for quota in quotas():
        problem = _with_leftover_moved(problem, quota, counted, actual)
    return problem


def current_lots(problem: Problem) -> dict[str, Lot]:
    """Give by code the latest version of each published lot that is not cancelled."""
    published = published_lots(problem)
    latest = published | by_code(problem.start.lots if problem.start else ()) | by_code(problem.committed)
    return {
        record.code: latest[record.code]
        for record in problem.published
        if record.code in published and not record.cancelled
    }


def marked_as_reported(problem: Problem) -> Problem:
    """Mark each published lot that is cancelled, or committed otherwise than it was published."""
    published, committed = published_lots(problem), by_code(problem.committed)
    changed = {code for code in committed.keys() & published if not is_same(problem, committed[code], published[code])}
    records = tuple(
        replace(record, reported=True) if record.cancelled or record.code in changed else record
        for record in problem.published
    )
    return replace(problem, published=records)


def _counted_lots(problem: Problem) -> dict[str, Lot]:
    """Give by code the version of each published lot that the opening stocks count on."""
    counted, current = published_lots(problem), current_lots(problem)
    for record in problem.published:
        if record.reported and record.code in current:
            counted[record.code] = current[record.code]
        elif record.reported:
            counted.pop(record.code, None)
    return counted


def stock_changes(problem: Problem, old: Mapping[str, Lot], new: Mapping[str, Lot]) -> dict[Pair, float]:
    """Give the m³ that each opening stock gains if the `new` versions of some lots take the place of the `old`."""
    changes: defaultdict[Pair, float] = defaultdict(float)
    for sign, lots, others in (1, new, old), (-1, old, new):
        for code, lot in lots.items():
            if code not in others or not is_same(problem, lot, others[code]):
                for pair, volume in _moved_before_start(problem, lot):
                    changes[pair] += sign * volume
    return {pair: change for pair, change in changes.items() if abs(change) >= VOLUME_TOLERANCE}


def _moved_before_start(problem: Problem, lot: Lot) -> Iterator[tuple[Pair, float]]:
    """List what a lot has added to the stock at each of its ends when the horizon begins."""
    route, trip = problem.routes[lot.route], problem.trip_of(lot)
    start = np.array([-lot.departure])
    for place, sign, span in (route.origin, -1, trip.send), (route.destination, 1, trip.receive):
        if problem.places[place].holds_stock:
            yield (place, lot.product), sign * lot.volume * float(span.share_by(start)[0])


def is_measured(problem: Problem, pair: Pair) -> bool:
    """Tell whether an opening stock is the planner's own. A roll writes no row for a stock that was always zero."""
    if pair not in problem.expected_stocks:
        return pair in problem.opening_stocks or not problem.expected_stocks
    return abs(problem.opening_stocks.get(pair, 0.0) - problem.expected_stocks[pair]) >= VOLUME_TOLERANCE


def _with_stocks_moved(problem: Problem, changes: Mapping[Pair, float]) -> Problem:
    """What was expected always follows the facts. A stock that was measured holds them already."""
    opening, expected = dict(problem.opening_stocks), dict(problem.expected_stocks)
    for pair, change in changes.items():
        now_expected = round(expected.get(pair, 0.0) + change, STOCK_DECIMALS) + 0.0
        if not is_measured(problem, pair):
            opening[pair] = expected[pair] = now_expected
        elif pair in expected and abs(opening[pair] - now_expected) >= VOLUME_TOLERANCE:
            expected[pair] = now_expected
        else:  # If it equalled what was expected, the next fact would take it for unmeasured.
            expected.pop(pair, None)
    return replace(problem, opening_stocks=opening, expected_stocks=expected)


def _with_leftover_moved(problem: Problem, quota: Quota, old: Mapping[str, Lot], new: Mapping[str, Lot]) -> Problem:
    """After a roll in mid-month, that month's limits are what the days gone have left of them."""
    used_before, used_now = (_used_this_month(problem, quota, lots.values()) for lots in (old, new))
    limits = {}
    for name in sorted(used_before.keys() | used_now.keys()):
        freed, limit = used_before[name] - used_now[name], quota.monthly_limit(problem, name, 0)
        if limit is not None and abs(freed) >= VOLUME_TOLERANCE:
            limits[name, 0] = max(round(limit + freed, STOCK_DECIMALS), 0.0)
    return quota.with_monthly_limits(problem, limits) if limits else problem


def _used_this_month(problem: Problem, quota: Quota, lots: Iterable[Lot]) -> defaultdict[str, float]:
    """Add up by name what some lots use of a quota between the first of the month and the horizon's start."""
    days_gone = problem.horizon.start.day - 1
    tally = quota.tally(replace(problem, horizon=Horizon(problem.horizon.months[0], 1)))
    for lot in lots:
        if lot.day < 0:
            tally.book(shifted(lot, -days_gone), committed=True)
    used: defaultdict[str, float] = defaultdict(float)
    for (name, day), amount in tally.daily.items():
        if day < days_gone:
            used[name] += amount
    return used


def shifted(lot: Lot, elapsed: int) -> Lot:
    """Give a lot with its times counted from a horizon that starts `elapsed` days later."""
    arrival = None if lot.arrival is None else lot.arrival - elapsed
    return replace(lot, departure=lot.departure - elapsed, arrival=arrival, level=None, row=None)


def stock_warnings(problem: Problem) -> Iterator[Finding]:
    """Warn of each opening stock that does not yet follow a fact that was typed, and say what it should be."""
    if not (problem.published and problem.expected_stocks):
        return
    problem = with_coded_facts(problem)
    counted, actual = _counted_lots(problem), current_lots(problem)
    for (place, product), change in stock_changes(problem, counted, actual).items():
        if not is_measured(problem, (place, product)):
            stock = problem.opening_stocks.get((place, product), 0.0)
            codes = ", ".join(_codes_behind(problem, (place, product), counted, actual))
            message = f"Os {text.volume(stock)} de {product} em {place} ainda não contam o que houve com {codes}."
            fix = f"Troque-o por {text.volume(stock + change)}, ou pelo estoque medido."
            yield Finding(message, fix, "Estoques iniciais", warning=True)


def _codes_behind(problem: Problem, pair: Pair, old: Mapping[str, Lot], new: Mapping[str, Lot]) -> Iterator[str]:
    for code in old:
        now = {code: new[code]} if code in new else {}
        if pair in stock_changes(problem, {code: old[code]}, now):
            yield code


def fact_warnings(problem: Problem) -> Iterator[Finding]:
    """Warn as the reader will of the committed lots that pass a limit or sit in a stopped pipe, naming each lot."""
    unnumbered = replace(problem, committed=tuple(replace(lot, row=None) for lot in problem.committed))
    for rule in RULES:
        for remark in rule.remarks_on_facts(unnumbered):
            name = _name(problem, remark.lot)
            yield Finding(f"Lote {name}: {remark.message}", remark.fix, "Comprometidos", warning=True)
    for lot in problem.committed:
        pair = problem.routes[lot.route].destination, lot.product
        if (volume := _received_twice(problem, lot)) >= 1 and is_measured(problem, pair):
            message = (
                f"Lote {_name(problem, lot)}: a Chegada adia a entrega toda, mas {text.volume(volume)} entraram em "
                f"{pair[0]} antes de o duto parar, e o estoque medido já os tem."
            )
            fix = f"Para não contá-los duas vezes, use {text.volume(problem.opening_stocks.get(pair, 0.0) - volume)}."
            yield Finding(message, fix, "Estoques iniciais", warning=True)


def _name(problem: Problem, lot: Lot) -> str:
    return lot.code or f"de {describe(problem, lot)}"


def _received_twice(problem: Problem, lot: Lot) -> float:
    """Give the m³ that a pipe delivered before it stopped, and that the lot's Chegada moves into the horizon."""
    on_time, horizon = problem.trip(lot.route, lot.volume).receive, problem.horizon
    stops = [
        horizon.day_index(stop.first)
        for stop in problem.outages
        if stop.kind is OutageKind.ARC
        and stop.name in problem.routes[lot.route].arcs
        and horizon.day_index(stop.last) + 1 > lot.departure
    ]
    if not stops or on_time.end <= on_time.begin:
        return 0.0
    really = on_time.share_by(np.array([min(*stops, 0) - lot.departure]))[0]
    counted = problem.trip_of(lot).receive.share_by(np.array([-lot.departure]))[0]
    return float(really - counted) * lot.volume


def shortage_warnings(problem: Problem) -> Iterator[Finding]:
    """Warn of each opening stock that was worked out to be negative."""
    for (place, product), stock in problem.opening_stocks.items():
        if stock <= -1 and not is_measured(problem, (place, product)):
            message = f"{product} começa com {text.volume(stock)} em {place}: é demanda que o plano não atendeu."
            yield Finding(message, "Troque pelo estoque medido.", "Estoques iniciais", warning=True)
