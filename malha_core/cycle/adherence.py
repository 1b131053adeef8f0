"""Plan against outcome: how the published lots turned out, and how far each measured stock is from the expected one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from malha_core.cycle.facts import arrival_of, by_code, is_same, published_lots
from malha_core.cycle.movements import current_lots, stock_changes
from malha_core.cycle.next_month.followed import FollowedPlan
from malha_core.domain import Horizon, Lot, Pair, Problem, day_of

DEMAND_DAYS = 7
"""A stock is put in days of the demand of this many first days."""
VOLUME_SLACK = 0.005
"""A lot within this share of its published volume is whole, since no meter does better."""


class Verdict(StrEnum):
    """How a published lot turned out. One that is both late and short counts as late."""

    ON_TIME = "No prazo"
    LATE = "Atrasado"
    EARLY = "Adiantado"
    SHORT = "Volume a menos"
    OVER = "Volume a mais"
    CANCELLED = "Cancelado"
    UNREPORTED = "Sem informação"


class LotOutcome(NamedTuple):
    """A lot as it was published and as it went, or None if it did not. Both have the old horizon's times."""

    published: Lot
    actual: Lot | None
    verdict: Verdict
    days_late: int = 0
    """By the calendar day on which its delivery ends. Early is negative."""


class StockOutcome(NamedTuple):
    """One product at one place, at the new date, in m³."""

    place: str
    product: str
    planned: float
    """What there would be had every published lot gone as published."""
    expected: float
    """What there should be, given what is known of the lots."""
    measured: float | None
    daily_demand: float

    @property
    def unexplained(self) -> float | None:
        """What sales, production and unreported lots account for."""
        return None if self.measured is None else self.measured - self.expected


@dataclass(frozen=True)
class Adherence:
    """The days between the starts of two horizons, as planned and as they turned out.

    Attributes:
        problem: The old problem, with the facts.
        horizon: The new horizon.
        lots: The published lots that were to leave or arrive in those days, and any other that was reported.
        stocks: The stocks that were measured or that the facts moved, the largest difference first.
    """

    problem: Problem
    horizon: Horizon
    lots: tuple[LotOutcome, ...]
    stocks: tuple[StockOutcome, ...]


def adherence_of(followed: FollowedPlan, rolled: Problem, measured: Mapping[Pair, float]) -> Adherence:
    """Set the published plan against the one that was followed until `rolled` begins, and against measured stocks."""
    elapsed = followed.problem.horizon.day_index(rolled.horizon.start)
    lots = sorted(_lot_outcomes(followed, elapsed), key=lambda outcome: outcome.published.departure)
    stocks = sorted(_stock_outcomes(rolled, measured), key=_size_of_difference, reverse=True)
    return Adherence(followed.problem, rolled.horizon, tuple(lots), tuple(stocks))


def _lot_outcomes(followed: FollowedPlan, elapsed: int) -> Iterator[LotOutcome]:
    problem = followed.problem
    ran = by_code(problem.with_own_arrivals(followed.plan).lots)
    reported = {record.code for record in problem.published if record.reported}
    cancelled = {record.code for record in problem.published if record.cancelled}
    for code, sent in published_lots(problem).items():
        actual, due = ran.get(code), day_of(arrival_of(problem, sent))
        was_due = 0 <= sent.day < elapsed or 0 <= due < elapsed
        is_history = due < 0 and (actual is None or day_of(arrival_of(problem, actual)) < 0)
        if is_history or not (was_due or code in reported):
            continue
        if actual is None:
            was_dropped = code in cancelled or sent.day >= 0
            yield LotOutcome(sent, None, Verdict.CANCELLED if was_dropped else Verdict.UNREPORTED)
        elif code not in reported and is_same(problem, sent, actual):
            yield LotOutcome(sent, actual, Verdict.UNREPORTED)
        else:
            days_late = day_of(arrival_of(problem, actual)) - due
            yield LotOutcome(sent, actual, _verdict(days_late, sent.volume, actual.volume), days_late)


def _verdict(days_late: int, published: float, actual: float) -> Verdict:
    if days_late > 0:
        return Verdict.LATE
    if abs(actual - published) > VOLUME_SLACK * published:
        return Verdict.SHORT if actual < published else Verdict.OVER
    return Verdict.EARLY if days_late < 0 else Verdict.ON_TIME


def _stock_outcomes(rolled: Problem, measured: Mapping[Pair, float]) -> Iterator[StockOutcome]:
    by_lots = stock_changes(rolled, published_lots(rolled), current_lots(rolled))
    for pair in dict.fromkeys([*measured, *by_lots]):
        expected = rolled.expected_stocks.get(pair, measured.get(pair, 0.0))
        row = rolled.pairs.get(pair)
        demand = 0.0 if row is None else float(rolled.daily_demand[row, :DEMAND_DAYS].mean())
        yield StockOutcome(*pair, expected - by_lots.get(pair, 0.0), expected, measured.get(pair), demand)


def _size_of_difference(stock: StockOutcome) -> float:
    return abs((stock.expected if stock.measured is None else stock.measured) - stock.planned)
