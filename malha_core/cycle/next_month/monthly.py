"""The rows that name a month or dates: past ones go, and each new month starts as a copy of the one before."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import TypeVar

import numpy as np

from malha_core import text
from malha_core.domain import (
    ArcCapacity,
    ArcCost,
    Balance,
    BerthLimit,
    Horizon,
    Limit,
    LotSize,
    Pair,
    Problem,
    Series,
    add_months,
)
from malha_core.errors import Finding
from malha_core.rules.ledger import monthly_tables

MonthlyRow = Balance | Limit | LotSize | ArcCost | ArcCapacity | BerthLimit
Row = TypeVar("Row", Balance, Limit, LotSize, ArcCost, ArcCapacity, BerthLimit)

SIDES = "production", "demand"
REGULAR_SHARE = 0.5
"""Dated rows that cover this share of a month's days, with no monthly row beside them, are its regular balance."""


def monthly_rows(problem: Problem) -> tuple[MonthlyRow, ...]:
    rows: list[MonthlyRow] = [*problem.balances, *problem.limits, *problem.lot_sizes, *problem.arc_costs]
    for table in monthly_tables():
        rows += table.rows(problem)
    return tuple(rows)


def with_monthly_rows(problem: Problem, horizon: Horizon) -> Problem:
    old, added = problem.horizon, _added_months(problem, horizon)
    # After a roll in mid-month, that month's capacities are leftovers, which say nothing of a whole month.
    leftovers = old.periods == 1 and old.start.day > 1
    whole = [] if leftovers else added

    def moved(rows: tuple[Row, ...], subject: Callable[[Row], Hashable], months: list[date]) -> tuple[Row, ...]:
        for month in months:
            rows += _copies(rows, subject, month)
        return tuple(row for row in rows if row.month is None or horizon.period_of(row.month) >= 0)

    for table in monthly_tables():
        problem = table.replaced(problem, moved(table.rows(problem), table.name_in, whole))
    balances = problem.balances
    for month in added:
        balances += _new_balances(balances, month, old.start)
    sizes = moved(problem.lot_sizes, lambda row: (row.route, row.group), added)
    expired = {row.route for row in problem.lot_sizes} - {row.route for row in sizes}
    return replace(
        problem,
        balances=tuple(row for row in balances if row.dates[1] >= horizon.start),
        limits=moved(problem.limits, lambda row: (row.place, row.group), added),
        # A route that lost its last size would carry any volume, so it is closed.
        routes={name: replace(r, closed=True) if name in expired else r for name, r in problem.routes.items()},
        lot_sizes=sizes,
        arc_costs=moved(problem.arc_costs, lambda row: (row.arc, row.group), added),
    )


def one_off_warnings(problem: Problem, horizon: Horizon) -> Iterator[Finding]:
    """Warn of the dated rows in the copied month that were taken for single events, and so are not repeated."""
    if not _added_months(problem, horizon):
        return
    last = _days_of(problem.horizon.months[-1], problem.horizon.start)
    single = []
    for rows in _by_pair(problem.balances).values():
        single += [row for row in rows if row.dated and _is_single_event(row, rows, last)]
    if single:
        first = single[0]
        example = f"{first.product} em {first.place}, de {text.day(first.dates[0])} a {text.day(first.dates[1])}"
        message = (
            f"O mês novo não repete {text.count(len(single), 'linha')} com Início e Fim de {text.month(last.start)}, "
            f"como a de {example}."
        )
        yield Finding(message, "Se o volume se repete, inclua as novas datas.", "Balanços", warning=True)


def _is_single_event(row: Balance, rows_of_pair: Sequence[Balance], month: Horizon) -> bool:
    sides_in_month = [side for side in SIDES if _by_day([row], side, month).any()]
    return any(not _regular_rate(rows_of_pair, side, month) for side in sides_in_month)


def _added_months(problem: Problem, horizon: Horizon) -> list[date]:
    return [month for month in horizon.months if problem.horizon.period_of(month) >= problem.horizon.periods]


def _copies(rows: Sequence[Row], subject: Callable[[Row], Hashable], month: date) -> tuple[Row, ...]:
    """The rows of the month before `month`, but for subjects that the planner has already filled in."""
    filled = {subject(row) for row in rows if row.month == month}
    before = add_months(month, -1)
    return tuple(replace(row, month=month) for row in rows if row.month == before and subject(row) not in filled)


def _new_balances(balances: Sequence[Balance], month: date, known_from: date) -> tuple[Balance, ...]:
    """Monthly rows are copied. A regular balance given by dates goes on at its mean rate, after its last date."""
    before, days = _days_of(add_months(month, -1), known_from), _days_of(month, known_from)
    new = list(_copies([row for row in balances if not row.dated], lambda row: (row.place, row.product), month))
    for (place, product), rows in _by_pair(balances).items():
        for side in SIDES if any(row.dated for row in rows) else ():
            if (rate := _regular_rate(rows, side, before)) and not _has_monthly_row(rows, side, month):
                typed = np.flatnonzero(_by_day(rows, side, days))
                first = int(typed[-1]) + 1 if typed.size else 0
                if first < days.days:
                    volume = round(rate * (days.days - first), 4)
                    production, demand = (volume if each == side else 0.0 for each in SIDES)
                    dates = days.dates[first], days.dates[-1]
                    new.append(Balance(place, product, None, production, demand, *dates))
    return tuple(new)


def _regular_rate(rows: Sequence[Balance], side: str, days: Horizon) -> float:
    """The m³ a day of one pair's dated rows in a month, or 0 if they are single events."""
    daily = _by_day(rows, side, days)
    regular = np.count_nonzero(daily) >= REGULAR_SHARE * days.days and not _has_monthly_row(rows, side, days.months[0])
    return float(daily.mean()) if regular else 0.0


def _has_monthly_row(rows: Sequence[Balance], side: str, month: date) -> bool:
    return any(not row.dated and row.month == month and getattr(row, side) for row in rows)


def _by_day(rows: Sequence[Balance], side: str, days: Horizon) -> Series:
    """What the dated rows give each day."""
    daily = np.zeros(days.days)
    for row in rows:
        if row.dated:
            first, last = row.dates
            daily[days.days_between(first, last)] += getattr(row, side) / (last - first + timedelta(days=1)).days
    return daily


def _days_of(month: date, known_from: date) -> Horizon:
    """A month, less its days before the old horizon, whose rows an earlier roll has removed."""
    return Horizon(max(month, known_from), 1)


def _by_pair(balances: Sequence[Balance]) -> dict[Pair, list[Balance]]:
    rows = defaultdict(list)
    for row in balances:
        rows[row.place, row.product].append(row)
    return rows
