"""Next month: a problem and its plan, moved on to a later date."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from malha_core import text
from malha_core.cycle.codes import labels_of
from malha_core.cycle.facts import by_code, is_same, published_lots
from malha_core.cycle.movements import STOCK_DECIMALS, fact_warnings, is_measured, shifted, shortage_warnings
from malha_core.cycle.next_month.closing import carried_targets, target_warnings
from malha_core.cycle.next_month.followed import as_followed
from malha_core.cycle.next_month.monthly import MonthlyRow, monthly_rows, one_off_warnings, with_monthly_rows
from malha_core.domain import (
    TIME_TOLERANCE,
    VOLUME_TOLERANCE,
    Horizon,
    Lot,
    Pair,
    Plan,
    Problem,
    PublishedLot,
    StockTarget,
    add_months,
    day_of,
    without,
)
from malha_core.errors import Finding, InputError
from malha_core.rules import RULES, Breach
from malha_core.rules.fleets import last_day_in_use
from malha_core.simulation import LotRun, Outcome, schedule_breaches, simulate


@dataclass(frozen=True)
class Roll:
    problem: Problem
    """Its `start` is the rest of the old plan, without the committed lots."""
    review: tuple[MonthlyRow | Pair | StockTarget | Lot, ...]
    """What the planner did not type and should check: rows of the new problem, and the keys of its opening stocks."""
    warnings: tuple[Finding, ...]
    confirmed: tuple[Lot, ...] = ()
    """The planned lots that have yet to leave and are now committed: their notice has run out, or their ship sailed."""


def roll_forward(
    problem: Problem,
    plan: Plan,
    day: date | None = None,
    *,
    frozen_days: int = 0,
    measured_stocks: Mapping[Pair, float] | None = None,
) -> Roll:
    """Move a problem on to a later date, as it will stand then if a plan is followed, with as many periods as before.

    The plan is first brought up to date with the facts: the lots that are committed, and those marked as cancelled.

    Args:
        problem: The network and its data.
        plan: The plan that is followed until then.
        day: The new start, at 00:00. By default it is the first of the next month.
        frozen_days: The optimiser will keep this many first days of the old plan as they are.
        measured_stocks: The m³ at the new start, by place and product. The other stocks are simulated.

    Returns:
        The new problem, the rows that the planner should check, and warnings.

    Raises:
        InputError: The day is outside the plan's horizon, or more days are frozen than the new horizon has.

    Example:
        >>> next_month = roll_forward(problem, solution.plan).problem
    """
    horizon = new_horizon(problem.horizon, day, frozen_days)
    elapsed = problem.horizon.day_index(horizon.start)
    problem, plan, fact_notes = as_followed(problem, plan, elapsed)
    outcome = simulate(problem, plan)
    outcome = labels_of(problem, outcome.plan).on(outcome)
    firm, confirmed, planned = split_lots(outcome, elapsed)
    expected = _stocks_on(outcome, elapsed)
    rolled = replace(
        with_monthly_rows(problem, horizon),
        horizon=horizon,
        opening_stocks=expected,
        expected_stocks=expected,
        committed=all_shifted(firm + confirmed, elapsed),
        published=_published_after(outcome, elapsed),
        outages=tuple(outage for outage in problem.outages if outage.last >= horizon.start),
        pinned=rest_of(replace(problem.pinned, lots=without(problem.pinned.lots, confirmed)), elapsed),
        start=rest_of(Plan(planned, plan.downgrades), elapsed),
        frozen_days=frozen_days,
    )
    rolled = _with_measurements(rolled, measured_stocks or {})
    rolled = replace(rolled, stock_targets=carried_targets(problem, rolled))
    for rule in RULES:
        rolled = rule.rolled(rolled, outcome.for_rules)

    now_committed = rolled.committed[len(firm) :]
    unmeasured = [pair for pair in rolled.opening_stocks if not is_measured(rolled, pair)]
    review = (*unmeasured, *_untyped_rows(problem, rolled), *dict.fromkeys(now_committed))
    warnings = (
        *fact_notes,
        *_past_warnings(outcome, elapsed),
        *shortage_warnings(rolled),
        *fact_warnings(rolled),
        *_future_warnings(rolled),
        *one_off_warnings(problem, horizon),
        *target_warnings(rolled),
    )
    return Roll(rolled, review, warnings, now_committed)


def new_horizon(old: Horizon, day: date | None, frozen_days: int) -> Horizon:
    """Give the horizon of a roll to `day`, or raise `InputError` if there can be no such roll."""
    horizon = Horizon(day or add_months(old.start, 1), old.periods)
    findings = []
    if not 0 <= old.day_index(horizon.start) <= old.days:
        fix = f"Escolha uma data de {text.day(old.start)} a {text.day(old.date_of(old.days))}."
        findings.append(Finding(f"O plano não diz quais são os estoques em {text.day(horizon.start)}.", fix))
    if not 0 <= frozen_days <= horizon.days:
        fix = f"Use de 0 a {horizon.days}, os dias do novo horizonte."
        findings.append(Finding(f"Não é possível congelar {frozen_days} dias.", fix))
    if findings:
        raise InputError(findings)
    return horizon


def _stocks_on(outcome: Outcome, elapsed: int) -> dict[Pair, float]:
    """A shortage stays negative: the demand that was not met is still owed."""
    problem = outcome.problem
    levels = outcome.stocks[:, elapsed - 1] if elapsed else problem.opening
    stocks = {pair: round(float(levels[row]), STOCK_DECIMALS) + 0.0 for pair, row in problem.pairs.items()}
    return {pair: stock for pair, stock in stocks.items() if stock or pair in problem.opening_stocks}


def _with_measurements(rolled: Problem, measured: Mapping[Pair, float]) -> Problem:
    """A measurement that equals what was expected leaves no expected stock, or it would pass for unmeasured."""
    expected = dict(rolled.expected_stocks)
    for pair, stock in measured.items():
        expected.setdefault(pair, 0.0)
        if abs(stock - expected[pair]) < VOLUME_TOLERANCE:
            del expected[pair]
    return replace(rolled, opening_stocks={**rolled.opening_stocks, **measured}, expected_stocks=expected)


def _published_after(outcome: Outcome, elapsed: int) -> tuple[PublishedLot, ...]:
    """Mark the published lots that the new opening stocks count otherwise than as they were published.

    One that was due to leave by now, and that the followed plan does not have, did not happen.
    """
    problem, records = outcome.problem, []
    followed, published = by_code(outcome.plan.lots), published_lots(problem)
    for record in problem.published:
        sent, ran = published.get(record.code), followed.get(record.code)
        if sent and not ran and 0 <= sent.day < elapsed:
            record = replace(record, cancelled=True, reported=True)
        elif sent and ran and min(sent.day, ran.day) < elapsed and not is_same(problem, sent, ran):
            record = replace(record, reported=True)
        records.append(record)
    return tuple(records)


def _untyped_rows(old: Problem, rolled: Problem) -> Iterator[MonthlyRow | StockTarget]:
    def rows(problem: Problem) -> tuple[MonthlyRow | StockTarget, ...]:
        return (*monthly_rows(problem), *problem.stock_targets)

    typed = set(rows(old))
    return (row for row in rows(rolled) if row not in typed)


def _past_warnings(outcome: Outcome, elapsed: int) -> Iterator[Finding]:
    def is_past(breach: Breach) -> bool:
        subject = breach.lot or breach.downgrade
        return subject is None or subject.day < elapsed

    if broken := [breach for breach in outcome.breaches if is_past(breach)]:
        first = broken[0]
        whose = f"Lote {first.lot.code}: " if first.lot and first.lot.code else ""
        message = f"O plano anterior quebra {text.count(len(broken), 'regra')} até a nova data. {whose}{first.message}"
        fix = "Ele foi seguido assim mesmo. Se não foi isso que houve, informe os movimentos."
        yield Finding(message, fix, "Programação", warning=True)


def _future_warnings(rolled: Problem) -> Iterator[Finding]:
    """Stocks are left out: any measurement upsets some lot far ahead, and the next plan is there to mend that."""
    rest = rolled.start or Plan()
    if unfit := schedule_breaches(rolled, replace(rest, lots=rolled.committed + rest.lots)):
        message = f"Parte do que resta do plano anterior já não cabe. {unfit[0].message}"
        yield Finding(message, "A próxima otimização adia ou retira o que não cabe.", "Plano inicial", warning=True)


class RemainingLots(NamedTuple):
    """The lots that still matter at the new date, with the old horizon's times."""

    firm: tuple[Lot, ...]
    """Under way, half-pumped ones too, or committed already; and the few delivered lots that must stay."""
    confirmed: tuple[Lot, ...]
    """Planned, and no longer open to change."""
    planned: tuple[Lot, ...]


def split_lots(outcome: Outcome, elapsed: int) -> RemainingLots:
    """A planned lot is confirmed if it could no longer be ordered (R11), or if it joins a voyage already under way.

    A lot that left before the horizon takes no part in a vehicle's cost. So cargo that the same ship picks up at a
    later port would seem to pay for a ship of its own, and the optimiser would drop it to save a ship that has sailed.
    """
    problem, remaining = outcome.problem, _remaining_runs(outcome, elapsed)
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


def _remaining_runs(outcome: Outcome, elapsed: int) -> list[LotRun]:
    """A delivered lot goes, with two exceptions.

    It stays while a vehicle of a fleet that carried it is still on its way back. It also stays while it differs from
    the published plan, since its row is then the only record of what the stocks count on.
    """
    problem, published = outcome.problem, published_lots(outcome.problem)

    def keeps_a_vehicle(lot: Lot) -> bool:
        last_day = last_day_in_use(problem, lot)
        return last_day is not None and last_day >= elapsed

    busy = {boarding for lot in outcome.plan.lots if keeps_a_vehicle(lot) for boarding in problem.boardings(lot)}

    def remains(run: LotRun) -> bool:
        lot = run.lot
        if day_of(run.arrival) >= elapsed or keeps_a_vehicle(lot) or not busy.isdisjoint(problem.boardings(lot)):
            return True
        return lot.code in published and not is_same(problem, lot, published[lot.code])

    return [run for run in outcome.runs if remains(run)]


def all_shifted(lots: Iterable[Lot], elapsed: int) -> tuple[Lot, ...]:
    return tuple(shifted(lot, elapsed) for lot in lots)


def rest_of(plan: Plan, elapsed: int) -> Plan:
    return Plan(
        all_shifted((lot for lot in plan.lots if lot.day >= elapsed), elapsed),
        tuple(replace(each, day=each.day - elapsed, row=None) for each in plan.downgrades if each.day >= elapsed),
    )
