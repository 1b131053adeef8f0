"""Next month: a problem and its plan, moved on to a later date."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from itertools import count, takewhile
from typing import NamedTuple

from malha_core import text
from malha_core.cycle.next_month.closing import carried_targets, target_warnings
from malha_core.cycle.next_month.monthly import MonthlyRow, monthly_rows, one_off_warnings, with_monthly_rows
from malha_core.domain import (
    TIME_TOLERANCE,
    Horizon,
    Lot,
    Pair,
    Place,
    Plan,
    Problem,
    StockTarget,
    add_months,
    day_of,
    without,
)
from malha_core.errors import Finding, InputError
from malha_core.rules import RULES
from malha_core.simulation import Ledger, Outcome, check_plan, simulate


@dataclass(frozen=True)
class Roll:
    problem: Problem
    """Its `start` is the rest of the old plan, without the committed lots."""
    review: tuple[MonthlyRow | Pair | StockTarget | Lot | Place, ...]
    """What the planner did not type and should check: rows of the new problem, and the keys of its opening stocks."""
    warnings: tuple[Finding, ...]
    confirmed: tuple[Lot, ...] = ()
    """The planned lots that have yet to leave and are now committed: their notice has run out, or their ship sailed."""


def roll_forward(problem: Problem, plan: Plan, day: date | None = None, *, frozen_days: int = 0) -> Roll:
    """Move a problem on to a later date, as it will stand then if a plan is followed, with as many periods as before.

    Args:
        problem: The network and its data.
        plan: The plan that is followed until then.
        day: The new start, at 00:00. By default it is the first of the next month.
        frozen_days: The optimiser will keep this many first days of the old plan as they are.

    Returns:
        The new problem, the rows that the planner should check, and warnings.

    Raises:
        InputError: The day is outside the plan's horizon, or the plan lacks a committed lot.

    Example:
        >>> next_month = roll_forward(problem, solution.plan).problem
    """
    horizon = Horizon(day or add_months(problem.horizon.start, 1), problem.horizon.periods)
    outcome = simulate(problem, plan)
    _check_request(outcome, horizon, frozen_days)
    elapsed = problem.horizon.day_index(horizon.start)
    firm, confirmed, planned = split_lots(outcome, elapsed)
    rolled = replace(
        with_monthly_rows(problem, horizon),
        horizon=horizon,
        opening_stocks=_stocks_on(outcome, elapsed),
        committed=shifted(firm + confirmed, elapsed),
        outages=tuple(outage for outage in problem.outages if outage.last >= horizon.start),
        pinned=rest_of(replace(problem.pinned, lots=without(problem.pinned.lots, confirmed)), elapsed),
        start=rest_of(Plan(planned, plan.downgrades), elapsed),
        frozen_days=frozen_days,
    )
    rolled, queued = queue_at_berths(replace(rolled, stock_targets=carried_targets(problem, rolled)))
    for rule in RULES:
        rolled = rule.rolled(rolled, outcome.for_rules)
    now_committed = rolled.committed[len(firm) :]
    review = (*rolled.opening_stocks, *_untyped_rows(problem, rolled), *dict.fromkeys([*now_committed, *queued]))
    warnings = (
        *_plan_warnings(outcome, rolled),
        *_queue_warnings(queued),
        *(warning for rule in RULES for warning in rule.roll_warnings(problem, rolled)),
        *one_off_warnings(problem, horizon),
        *target_warnings(rolled),
    )
    return Roll(rolled, review, warnings, now_committed)


def _check_request(outcome: Outcome, horizon: Horizon, frozen_days: int) -> None:
    old = outcome.problem.horizon
    findings = [
        Finding(breach.message, "Devolva o lote à Programação, ou otimize de novo.", "Programação")
        for breach in outcome.breaches
        if breach.rule == "R6"
    ]
    if not 0 <= old.day_index(horizon.start) <= old.days:
        fix = f"Escolha uma data de {text.day(old.start)} a {text.day(old.date_of(old.days))}."
        findings.append(Finding(f"O plano não diz quais são os estoques em {text.day(horizon.start)}.", fix))
    if not 0 <= frozen_days <= horizon.days:
        fix = f"Use de 0 a {horizon.days}, os dias do novo horizonte."
        findings.append(Finding(f"Não é possível congelar {frozen_days} dias.", fix))
    if findings:
        raise InputError(findings)


def _stocks_on(outcome: Outcome, elapsed: int) -> dict[Pair, float]:
    """A shortage stays negative: the demand that was not met is still owed."""
    problem = outcome.problem
    levels = outcome.stocks[:, elapsed - 1] if elapsed else problem.opening
    stocks = {pair: round(float(levels[row]), 4) + 0.0 for pair, row in problem.pairs.items()}
    return {pair: stock for pair, stock in stocks.items() if stock or pair in problem.opening_stocks}


def _untyped_rows(old: Problem, rolled: Problem) -> Iterator[MonthlyRow | StockTarget | Place]:
    def rows(problem: Problem) -> tuple[MonthlyRow | StockTarget | Place, ...]:
        return (*monthly_rows(problem), *problem.stock_targets, *problem.places.values())

    typed = set(rows(old))
    return (row for row in rows(rolled) if row not in typed)


def _plan_warnings(outcome: Outcome, rolled: Problem) -> Iterator[Finding]:
    if outcome.breaches:
        message = f"O plano anterior quebra {text.count(len(outcome.breaches), 'regra')}: {outcome.breaches[0].message}"
        yield Finding(message, "Ele foi seguido assim mesmo; use Simular para ver tudo.", "Programação", warning=True)
    for (place, product), stock in rolled.opening_stocks.items():
        if stock <= -1:
            message = f"{product} começa com {text.volume(stock)} em {place}: é demanda que o plano não atendeu."
            yield Finding(message, "Troque pelo estoque medido.", "Estoques iniciais", warning=True)
    rest = rolled.start or Plan()
    if not outcome.breaches and (unfit := check_plan(rolled, replace(rest, lots=rolled.committed + rest.lots))):
        message = f"Parte do plano anterior não cabe nos limites do novo mês. {unfit[0].message}"
        yield Finding(message, "A próxima otimização adia ou retira o que não cabe.", "Plano inicial", warning=True)


def _queue_warnings(queued: dict[Lot, int]) -> Iterator[Finding]:
    for lot, days in queued.items():
        what = f"O lote de {text.volume(lot.volume)} de {lot.product} na rota {lot.route}"
        message = f"{what} foi atrasado em {text.count(days, 'dia')}: não havia berço no dia em que chegaria."
        yield Finding(message, "Confira a data com o terminal.", "Comprometidos", warning=True)


LONGEST_QUEUE_DAYS = 30


class RemainingLots(NamedTuple):
    """The lots not yet wholly delivered at the new date, with the old horizon's times."""

    firm: tuple[Lot, ...]
    """Under way, half-pumped ones too, or committed already."""
    confirmed: tuple[Lot, ...]
    """Planned, and no longer open to change."""
    planned: tuple[Lot, ...]


def split_lots(outcome: Outcome, elapsed: int) -> RemainingLots:
    """A planned lot is confirmed if it could no longer be ordered (R11), or if it joins a voyage already under way.

    A lot that left before the horizon takes no part in a vehicle's cost. So cargo that the same ship picks up at a
    later port would seem to pay for a ship of its own, and the optimiser would drop it to save a ship that has sailed.
    """
    problem, remaining = outcome.problem, [run for run in outcome.runs if day_of(run.arrival) >= elapsed]
    under_way = {boarding for run in remaining if run.lot.day < elapsed for boarding in problem.boardings(run.lot)}
    firm, confirmed, planned = [], [], []
    for run in remaining:
        lot = run.lot
        too_near = lot.departure - elapsed < problem.notice(lot.route) - TIME_TOLERANCE
        if run.committed or lot.day < elapsed:
            firm.append(lot)
        elif too_near or not under_way.isdisjoint(problem.boardings(lot)):
            confirmed.append(lot)
        else:
            planned.append(lot)
    return RemainingLots(tuple(firm), tuple(confirmed), tuple(planned))


def shifted(lots: Iterable[Lot], elapsed: int) -> tuple[Lot, ...]:
    """The lots with the new horizon's times."""
    return tuple(Lot(lot.product, lot.route, lot.departure - elapsed, lot.volume) for lot in lots)


def rest_of(plan: Plan, elapsed: int) -> Plan:
    return Plan(
        shifted((lot for lot in plan.lots if lot.day >= elapsed), elapsed),
        tuple(replace(each, day=each.day - elapsed, row=None) for each in plan.downgrades if each.day >= elapsed),
    )


def queue_at_berths(rolled: Problem) -> tuple[Problem, dict[Lot, int]]:
    """The problem with ships put back to a day with a free berth, and those lots with their delays in days.

    No limit applied to arrivals after the old horizon, so several may fall on one day. A lot never waits once it
    departs, so it is its departure that moves. The lots that have the least room to move get their berths first.
    """
    ledger, lots, delays = Ledger(rolled), list(rolled.committed), {}
    choices = [_later_departures(rolled, lot) for lot in lots]
    for index in sorted(range(len(lots)), key=lambda index: len(choices[index])):
        if any(overload.daily and overload.rule.per_lot for overload in ledger.overloads(lots[index])):
            others = [lot for at, lot in enumerate(lots) if at != index]
            for days, later in enumerate(choices[index], 1):
                if _fits_among(rolled, later, others):
                    lots[index], delays[later] = later, days
                    break
        ledger.book(lots[index], committed=True)
    return (replace(rolled, committed=tuple(lots)) if delays else rolled), delays


def _later_departures(problem: Problem, lot: Lot) -> list[Lot]:
    """A day later, two days later and so on, as long as the opening stocks still tell the truth about the lot."""
    trip = problem.trip(lot.route, lot.volume)

    def keeps_the_past(days: int) -> bool:
        sent_before = day_of(lot.departure + days + trip.send.end) < 0 <= day_of(lot.departure + trip.receive.begin)
        return days <= LONGEST_QUEUE_DAYS and (lot.day >= 0 or sent_before)

    return [replace(lot, departure=lot.departure + days) for days in takewhile(keeps_the_past, count(1))]


def _fits_among(problem: Problem, lot: Lot, others: Iterable[Lot]) -> bool:
    """Monthly limits are no obstacle, for they are raised to fit committed lots."""
    ledger = Ledger(problem)
    for other in others:
        ledger.book(other, committed=True)
    return not any(overload.daily for overload in ledger.overloads(lot)) and not any(ledger.clashes(lot))
