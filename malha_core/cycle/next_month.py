"""Next month: a problem and its plan, moved on to a later date."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import TypeVar

from malha_core import text
from malha_core.domain import (
    ArcCapacity,
    ArcCost,
    Balance,
    BerthLimit,
    Horizon,
    Limit,
    Lot,
    LotSize,
    Pair,
    Plan,
    Problem,
    add_months,
    day_of,
)
from malha_core.errors import Finding, InputError
from malha_core.simulation import Ledger, Outcome, check_plan, simulate

MonthlyRow = Balance | Limit | LotSize | ArcCost | ArcCapacity | BerthLimit
Row = TypeVar("Row", Balance, Limit, LotSize, ArcCost, ArcCapacity, BerthLimit)


@dataclass(frozen=True)
class Roll:
    problem: Problem
    """Its `start` is the rest of the old plan, without the committed lots."""
    review: tuple[MonthlyRow | Pair, ...]
    """What the planner did not type and should check: monthly rows, and the keys of the opening stocks."""
    warnings: tuple[Finding, ...]


def roll_forward(problem: Problem, plan: Plan, day: date | None = None, *, frozen_days: int = 0) -> Roll:
    """The problem as it will stand at 00:00 of `day` if `plan` is followed, with as many periods as before.

    `day` defaults to the first of the next month. The optimiser keeps the first `frozen_days` of the old plan.
    """
    horizon = Horizon(day or add_months(problem.horizon.start, 1), problem.horizon.periods)
    outcome = simulate(problem, plan)
    _check_request(outcome, horizon, frozen_days)
    elapsed = problem.horizon.day_index(horizon.start)
    rolled = replace(
        _with_monthly_rows(problem, horizon),
        horizon=horizon,
        opening_stocks=_stocks_on(outcome, elapsed),
        committed=tuple(_shifted(lot, elapsed) for lot in _still_committed(outcome, elapsed)),
        outages=tuple(outage for outage in problem.outages if outage.last >= horizon.start),
        pinned=_rest(problem.pinned, elapsed),
        start=_rest(Plan(tuple(r.lot for r in outcome.runs if not r.committed), plan.downgrades), elapsed),
        frozen_days=frozen_days,
    )
    rolled = _with_room_for_committed(_less_what_was_used(rolled, outcome, elapsed))
    typed = set(_monthly_rows(problem))
    review = (*rolled.opening_stocks, *(row for row in _monthly_rows(rolled) if row not in typed))
    return Roll(rolled, review, tuple(_warnings(outcome, rolled)))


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


# Stocks and lots


def _stocks_on(outcome: Outcome, elapsed: int) -> dict[Pair, float]:
    """A shortage stays negative: the demand that was not met is still owed."""
    problem = outcome.problem
    levels = outcome.stocks[:, elapsed - 1] if elapsed else problem.opening
    stocks = {pair: round(float(levels[row]), 4) + 0.0 for pair, row in problem.pairs.items()}
    return {pair: stock for pair, stock in stocks.items() if stock or pair in problem.opening_stocks}


def _still_committed(outcome: Outcome, elapsed: int) -> Iterator[Lot]:
    """The lots under way, half-pumped ones too, and the committed lots that have yet to leave."""
    for run in outcome.runs:
        if day_of(run.arrival) >= elapsed and (run.committed or run.lot.day < elapsed):
            yield run.lot


def _shifted(lot: Lot, elapsed: int) -> Lot:
    return Lot(lot.product, lot.route, lot.departure - elapsed, lot.volume)


def _rest(plan: Plan, elapsed: int) -> Plan:
    return Plan(
        tuple(_shifted(lot, elapsed) for lot in plan.lots if lot.day >= elapsed),
        tuple(replace(each, day=each.day - elapsed, row=None) for each in plan.downgrades if each.day >= elapsed),
    )


# Monthly rows


def _monthly_rows(problem: Problem) -> tuple[MonthlyRow, ...]:
    stocks: tuple[MonthlyRow, ...] = (*problem.balances, *problem.limits)
    return (*stocks, *problem.lot_sizes, *problem.arc_costs, *problem.arc_capacities, *problem.berth_limits)


def _with_monthly_rows(problem: Problem, horizon: Horizon) -> Problem:
    old = problem.horizon
    added = [month for month in horizon.months if old.period_of(month) >= old.periods]
    # After a roll in mid-month, that month's capacities are leftovers, which say nothing of a whole month.
    leftovers = old.periods == 1 and old.start.day > 1
    whole = [] if leftovers else added

    def moved(rows: tuple[Row, ...], subject: Callable[[Row], Hashable], months: list[date]) -> tuple[Row, ...]:
        for month in months:
            rows += _copies(rows, subject, month)
        return tuple(row for row in rows if row.month is None or horizon.period_of(row.month) >= 0)

    sizes = moved(problem.lot_sizes, lambda row: (row.route, row.group), added)
    expired = {row.route for row in problem.lot_sizes} - {row.route for row in sizes}
    return replace(
        problem,
        balances=moved(problem.balances, lambda row: (row.place, row.product), added),
        limits=moved(problem.limits, lambda row: (row.place, row.group), added),
        # A route that lost its last size would carry any volume, so it is closed.
        routes={name: replace(r, closed=True) if name in expired else r for name, r in problem.routes.items()},
        lot_sizes=sizes,
        arc_costs=moved(problem.arc_costs, lambda row: (row.arc, row.group), added),
        arc_capacities=moved(problem.arc_capacities, lambda row: row.arc, whole),
        berth_limits=moved(problem.berth_limits, lambda row: row.place, whole),
    )


def _copies(rows: tuple[Row, ...], subject: Callable[[Row], Hashable], month: date) -> tuple[Row, ...]:
    """The rows of the month before `month`, but for subjects that the planner has already filled in."""
    filled = {subject(row) for row in rows if row.month == month}
    before = add_months(month, -1)
    return tuple(replace(row, month=month) for row in rows if row.month == before and subject(row) not in filled)


# Capacities and berths


def _less_what_was_used(rolled: Problem, outcome: Outcome, elapsed: int) -> Problem:
    """R3 and R5 count by the month but only inside the horizon, so the days just gone come off the limits."""
    old, month = outcome.problem, rolled.horizon.months[0]
    past = range(max(old.horizon.day_index(month), 0), elapsed)
    capacities: dict[tuple[str, int], float] = {}
    berths: dict[tuple[str, int], int] = {}
    for lot in outcome.plan.lots:
        for arc in old.routes[lot.route].arcs if lot.day in past else ():
            if (left := capacities.get((arc, 0), rolled.capacity(arc, 0))) is not None:
                capacities[arc, 0] = max(round(left - lot.volume, 4), 0.0)
        for place, offset in old.trip(lot.route, lot.volume).berths:
            free = berths.get((place, 0), rolled.max_operations(place, 0))
            if free is not None and day_of(lot.departure + offset) in past:
                berths[place, 0] = max(free - 1, 0)
    return _with_limits(rolled, capacities, berths)


def _with_room_for_committed(rolled: Problem) -> Problem:
    """Nothing limited the old plan after its horizon, and ships already at sea must berth (R6)."""
    ledger = Ledger(rolled)
    capacities: dict[tuple[str, int], float] = {}
    berths: dict[tuple[str, int], int] = {}
    for lot in rolled.committed:
        for overload in ledger.overloads(lot):
            if overload.kind == "month":
                capacities[overload.name, overload.when] = overload.used
            elif overload.kind == "berth":
                berths[overload.name, overload.when] = int(overload.used)
        ledger.book(lot, committed=True)
    return _with_limits(rolled, capacities, berths)


def _with_limits(
    problem: Problem, capacities: dict[tuple[str, int], float], berths: dict[tuple[str, int], int]
) -> Problem:
    """The problem with these limits, by (name, period), in place of its own."""
    months, period_of = problem.horizon.months, problem.horizon.period_of
    return replace(
        problem,
        arc_capacities=(
            *(ArcCapacity(arc, months[period], volume) for (arc, period), volume in capacities.items()),
            *(row for row in problem.arc_capacities if (row.arc, period_of(row.month)) not in capacities),
        ),
        berth_limits=(
            *(BerthLimit(place, months[period], count) for (place, period), count in berths.items()),
            *(row for row in problem.berth_limits if (row.place, period_of(row.month)) not in berths),
        ),
    )


# Warnings


def _warnings(outcome: Outcome, rolled: Problem) -> Iterator[Finding]:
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
