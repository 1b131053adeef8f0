"""Facts are always accepted: a plan is brought up to date with the lots that are committed or cancelled.

A lot's code ties its versions together: the published one, the one in a schedule, and the one in Comprometidos.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

from malha_core import text
from malha_core.domain import TIME_TOLERANCE, Horizon, Lot, Plan, Problem, PublishedLot, find_lots, without
from malha_core.errors import Finding
from malha_core.rules import describe


def with_facts(problem: Problem, plan: Plan) -> Plan:
    """Bring a plan up to date. Simulate the result in `without_cancelled(problem)`.

    A lot whose code is committed gives way to the committed one, and a cancelled lot leaves. So does a published lot
    that left before the horizon and is not committed, since it is history. A published lot that is committed joins a
    plan that lacks it. Lots with no code stay as they are.
    """
    problem = with_coded_facts(without_cancelled(problem))
    cancelled = _cancelled_codes(problem)
    published = {record.code for record in problem.published}
    committed = by_code(problem.committed)

    lots: list[Lot] = []
    lacking = dict(committed)
    for lot in plan.lots:
        if lot.code in lacking and _stands_for(lot, lacking[lot.code], plan):
            fact = lacking.pop(lot.code)
            lots.append(replace(labelled_as(fact, lot), level=lot.level, row=lot.row, ship=lot.ship or fact.ship))
        elif lot.code in committed:  # A row that was copied with its code is another lot.
            lots.append(replace(lot, code=None))
        elif lot.code not in cancelled and not (lot.code in published and lot.day < 0):
            lots.append(lot)
    reported = tuple(replace(fact, row=None) for code, fact in lacking.items() if code in published)
    lots += without(reported, tuple(lot for lot in lots if lot.code is None))
    return problem.with_own_arrivals(replace(plan, lots=tuple(lots)))


def _stands_for(lot: Lot, fact: Lot, plan: Plan) -> bool:
    """Of several rows with a committed lot's code, the one that equals it is that lot, or else the first."""
    return lot.matches(fact) or not any(other.code == fact.code and other.matches(fact) for other in plan.lots)


def without_cancelled(problem: Problem) -> Problem:
    """Give the problem with no cancelled lot among its committed, pinned and starting lots."""
    cancelled = _cancelled_codes(problem)
    if not cancelled:
        return problem
    problem = with_coded_facts(problem)
    committed = tuple(lot for lot in problem.committed if lot.code not in cancelled)
    return replace(without_planned(problem, cancelled), committed=committed)


def without_planned(problem: Problem, codes: set[str]) -> Problem:
    """Give the problem with none of these codes among its pinned and starting lots."""

    def rest(plan: Plan) -> Plan:
        return replace(plan, lots=tuple(lot for lot in plan.lots if lot.code not in codes))

    return replace(problem, pinned=rest(problem.pinned), start=problem.start and rest(problem.start))


def published_lots(problem: Problem) -> dict[str, Lot]:
    """Give by code each lot as it was published, with its arrival, unless its route or product is gone."""
    lots = by_code(_as_lots(problem.published, problem.horizon))
    return {code: lot for code, lot in lots.items() if lot.route in problem.routes and lot.product in problem.products}


@lru_cache(maxsize=4)
def _as_lots(records: tuple[PublishedLot, ...], horizon: Horizon) -> tuple[Lot, ...]:
    """A roll asks for these dozens of times, and a plan may have thousands."""
    return tuple(
        replace(record.as_lot(horizon), arrival=horizon.time_of(record.arrival) if record.arrival else None)
        for record in records
    )


def published_plan(problem: Problem) -> Plan:
    """Give the plan that the terminals have, up to date with the facts. Its downgrades are those of Plano inicial."""
    problem = with_coded_facts(problem)
    uncoded = tuple(lot for lot in problem.committed if lot.code is None)
    downgrades = problem.start.downgrades if problem.start else ()
    plan = with_facts(problem, Plan((*published_lots(problem).values(), *uncoded), downgrades))
    listed = by_code(plan.lots)
    typed_since = [lot for code, lot in by_code(without_cancelled(problem).committed).items() if code not in listed]
    return replace(plan, lots=(*plan.lots, *typed_since))


def with_coded_facts(problem: Problem) -> Problem:
    """Give each committed lot that has no code the code under which it was published."""
    committed = with_published_codes(problem, problem.committed)
    unchanged = all(new is old for new, old in zip(committed, problem.committed, strict=True))
    return problem if unchanged else replace(problem, committed=committed)


def with_published_codes(problem: Problem, lots: Sequence[Lot]) -> tuple[Lot, ...]:
    """Give each lot with no code the labels of the published lot that it equals, if no other lot has that code."""
    uncoded = [index for index, lot in enumerate(lots) if lot.code is None]
    taken = by_code(lots)
    free = tuple(lot for code, lot in published_lots(problem).items() if code not in taken)
    coded = list(lots)
    for index, twin in zip(uncoded, find_lots(tuple(lots[index] for index in uncoded), free), strict=True):
        if twin is not None:
            coded[index] = labelled_as(lots[index], free[twin])
    return tuple(coded)


def labelled_as(lot: Lot, other: Lot) -> Lot:
    """Give a lot the code, the voyage and the ship of another version of it, where it has none of its own."""
    return replace(lot, code=lot.code or other.code, voyage=lot.voyage or other.voyage, ship=lot.ship or other.ship)


def by_code(lots: Iterable[Lot]) -> dict[str, Lot]:
    return {lot.code: lot for lot in lots if lot.code is not None}


def arrival_of(problem: Problem, lot: Lot) -> float:
    """Give the time at which the whole lot has been delivered."""
    return lot.departure + problem.trip_of(lot).duration


def is_same(problem: Problem, one: Lot, other: Lot) -> bool:
    """Tell whether two versions of a lot agree, in their arrival too."""
    if one is other:
        return True
    return one.matches(other) and abs(arrival_of(problem, one) - arrival_of(problem, other)) < TIME_TOLERANCE


def overruled_warnings(problem: Problem, plan: Plan) -> Iterator[Finding]:
    """Warn of the rows of a schedule that `with_facts` replaces, unless they are just as they were published."""
    committed = by_code(with_coded_facts(problem).committed)
    published, cancelled = published_lots(problem), _cancelled_codes(problem)
    for code, lot in by_code(plan.lots).items():
        is_outdated = code in published and lot.matches(published[code])
        if code in committed and code not in cancelled and not lot.matches(committed[code]) and not is_outdated:
            message = (
                f"O lote {code} está na Programação como {describe(problem, lot)}, "
                f"mas vale o de Comprometidos: {describe(problem, committed[code])}."
            )
            yield Finding(message, "Para mudá-lo, altere Comprometidos.", "Programação", warning=True)


def facts_note(before: Plan, after: Plan) -> str | None:
    """Say in a sentence how many lots `with_facts` changed in a plan, if any."""
    old, new = by_code(before.lots), by_code(after.lots)
    changed = sum(code not in old or not lot.matches(old[code]) for code, lot in new.items())
    gone = sum(code not in new for code in old)
    parts = []
    if changed:
        parts.append(f"{text.count(changed, 'lote ficou', 'lotes ficaram')} como em Comprometidos")
    if gone:
        parts.append(text.count(gone, "lote cancelado ou já entregue saiu", "lotes cancelados ou já entregues saíram"))
    return f"O plano foi atualizado com os fatos: {' e '.join(parts)}." if parts else None


def _cancelled_codes(problem: Problem) -> set[str]:
    return {record.code for record in problem.published if record.cancelled}
