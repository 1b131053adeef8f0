"""The most common form of rule: lots share a limit by day or by month, on their volume or on their number.

A subclass of `Quota` says what a lot uses and what the limits are. The ledger, the optimiser, the causes, the
bottlenecks, the levels and the roll need nothing more.
"""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple, Self

from malha_core import text
from malha_core.domain import VOLUME_TOLERANCE, Lot, Problem, Trip, day_of
from malha_core.rules.base import FACT_KEPT, Breach, Remark, Resource, Rule, Tally, Usage

FULL = 0.8
"""What is used less than this while it could have helped is not called full, even if one date is taken."""

Slot = tuple[str, int]
"""What is limited, by its name, and a day or a period."""


class Use(NamedTuple):
    """One occasion on which a lot counts toward a limit."""

    name: str
    """The arc or place whose limit it is."""
    offset: float = 0.0
    """The days from the lot's departure to the moment that counts."""
    shared_arc: str | None = None
    """For a limit on the number of lots: all that share this arc's vehicles on a day count as those vehicles."""


class MonthlyTable(NamedTuple):
    """A table of a `Problem` whose rows replace a monthly limit for one month."""

    field: str
    owner: str
    """The field of a row that names what is limited."""
    make_row: Callable[[str, date, float], Any]

    def rows(self, problem: Problem) -> tuple[Any, ...]:
        rows: tuple[Any, ...] = getattr(problem, self.field)
        return rows

    def name_in(self, row: Any) -> str:
        return str(getattr(row, self.owner))

    def replaced(self, problem: Problem, rows: Iterable[Any]) -> Problem:
        changes: dict[str, Any] = {self.field: tuple(rows)}
        return replace(problem, **changes)


@dataclass(frozen=True)
class Overload:
    """A limit that one more lot would pass."""

    rule: Quota
    name: str
    daily: bool
    when: int
    """A day if the limit is daily, and else a period."""
    used: float
    """What the limit would have to be for the lot to fit."""
    limit: float

    def breach(self, problem: Problem, lot: Lot) -> Breach:
        return Breach(self.rule.code, self.rule.overload_message(self, self.date_in(problem)), lot)

    def date_in(self, problem: Problem) -> str:
        horizon = problem.horizon
        return text.day(horizon.date_of(self.when)) if self.daily else text.month(horizon.months[self.when])


class Quota(Rule):
    """Lots share a limit. Only what happens inside the horizon counts."""

    code: str
    """The rule's number in the docs. No two quotas have the same."""
    per_lot = False
    """A lot counts as one, rather than by its volume."""
    of_what = ""
    """What follows an amount in a sentence, if the unit alone would not be clear."""
    daily_kind: str
    monthly_kind: str
    """The kinds of resource under which the two limits appear among the bottlenecks."""
    monthly_table: MonthlyTable | None = None
    full_cause = "Terminal cheio"
    """The cause of a violation that more room would cure, in the words of `analysis.causes.Cause`."""
    taken_cause = full_cause
    """Likewise, where only the day that is wanted is taken."""

    # What a subclass must say

    def names(self, problem: Problem) -> Iterable[str]:
        """List all that may have a limit."""
        raise NotImplementedError

    def uses(self, problem: Problem, route: str, trip: Trip) -> Iterable[Use]:
        """List what a lot that makes this trip counts toward, whether or not there is a limit there."""
        raise NotImplementedError

    def daily_limit(self, problem: Problem, name: str) -> float | None:
        return None

    def monthly_limit(self, problem: Problem, name: str, period: int) -> float | None:
        return None

    # Its words

    def amount(self, value: float) -> str:
        """Word a use or a limit, with its unit."""
        return text.volume(value)

    def limits_in_words(self, problem: Problem, name: str, period: int) -> str:
        limits = {"dia": self.daily_limit(problem, name), "mês": self.monthly_limit(problem, name, period)}
        given = {unit: self.amount(limit) for unit, limit in limits.items() if limit is not None}
        return ", ".join(f"{amount}{self.of_what} por {unit}" for unit, amount in given.items())

    def overload_message(self, overload: Overload, when: str) -> str:
        used, limit = self.amount(overload.used), self.amount(overload.limit)
        return f"{overload.name} chega a {used} em {when}, e o limite é {limit}."

    def evidence_of_full(self, tally: QuotaTally, overload: Overload, days: range, smallest_lot: float) -> str | None:
        """Say how full the limit is in its month, or over the `days` that matter. None means that it has room."""
        name, limit = overload.name, overload.limit
        if overload.daily:
            used = tally.used_over(name, days) / len(days)
            use = f"{self.amount(used)} por dia {text.dates(*tally.problem.horizon.first_and_last(days))}"
            is_full = used >= FULL * limit
        else:
            used = tally.monthly[name, overload.when]
            use = f"{self.amount(used)} em {overload.date_in(tally.problem)}"
            is_full = used >= FULL * limit or used + (1 if self.per_lot else smallest_lot) > limit
        return f"{name} já leva {use}, e o limite é {self.amount(limit)}." if is_full else None

    def evidence_of_taken(self, tally: QuotaTally, overload: Overload) -> str | None:
        """Say who has the one day that a lot wants, if lots could take turns at this limit."""
        return None

    # What follows from those

    def monthly_limits(self, problem: Problem, name: str) -> list[float | None]:
        return [self.monthly_limit(problem, name, period) for period in range(problem.horizon.periods)]

    def has_limit(self, problem: Problem, name: str) -> bool:
        limits = [self.daily_limit(problem, name), *self.monthly_limits(problem, name)]
        return any(limit is not None for limit in limits)

    def tally(self, problem: Problem) -> QuotaTally:
        return QuotaTally(problem, self)

    def tally_in(self, tallies: Mapping[Rule, Tally]) -> QuotaTally:
        """Pick this rule's account from those of a ledger."""
        tally = tallies[self]
        assert isinstance(tally, QuotaTally)
        return tally

    def used_by(self, problem: Problem, route: str) -> set[str]:
        """Name all that the lots of a route count toward."""
        return {use.name for use in self.uses(problem, route, problem.trip(route, 1.0))}

    def ties(self, problem: Problem, route: str) -> Iterable[str]:
        return [name for name in self.used_by(problem, route) if self.has_limit(problem, name)]

    def remarks_on_facts(self, problem: Problem) -> Iterator[Remark]:
        tally = self.tally(problem)
        for lot in sorted(problem.committed, key=lambda lot: lot.departure):
            if overload := next(tally.obstacles(lot), None):
                message = f"Os lotes comprometidos, sozinhos, passam do limite. {overload.breach(problem, lot).message}"
                yield Remark(lot, "departure" if self.per_lot else "volume", message, FACT_KEPT)
            tally.book(lot, committed=True)

    def resources(self, usage: Usage) -> Iterator[Resource]:
        problem, tally = usage.problem, self.tally_in(usage.tallies)
        busiest_day: dict[str, float] = {}
        for (name, _), used in tally.daily.items():
            busiest_day[name] = max(busiest_day.get(name, 0), used)
        for name in self.names(problem):
            monthly = enumerate(self.monthly_limits(problem, name))
            if shares := [_share(tally.monthly[name, period], most) for period, most in monthly if most is not None]:
                yield Resource(self.monthly_kind, name, None, max(shares))
            if (most := self.daily_limit(problem, name)) is not None:
                yield Resource(self.daily_kind, name, None, _share(busiest_day.get(name, 0), most))

    def routes_of(self, problem: Problem, resource: Resource) -> list[str]:
        return [route for route in problem.routes if resource.name in self.used_by(problem, route)]

    def size(self, problem: Problem, resource: Resource) -> str:
        daily = self.daily_limit(problem, resource.name)
        if daily is not None and resource.kind == self.daily_kind:
            return f"{self.amount(daily)}/dia"
        return f"{self.amount(max(limit or 0 for limit in self.monthly_limits(problem, resource.name)))}/mês"

    def restricted(self, part: Problem) -> Problem:
        if (table := self.monthly_table) is None:
            return part
        names = set(self.names(part))
        return table.replaced(part, (row for row in table.rows(part) if table.name_in(row) in names))

    def rolled(self, rolled: Problem, past: Usage) -> Problem:
        """A monthly limit counts only inside the horizon, so what the days just gone used comes off it."""
        old_horizon = past.problem.horizon
        days_gone = range(old_horizon.day_index(rolled.horizon.months[0]), old_horizon.day_index(rolled.horizon.start))
        left: dict[Slot, float] = {}
        for (name, day), used in self.tally_in(past.tallies).daily.items():
            limit = left.get((name, 0), self.monthly_limit(rolled, name, 0))
            if day in days_gone and limit is not None:
                left[name, 0] = max(round(limit - used, 4), 0.0)
        return self.with_monthly_limits(rolled, left)

    def with_monthly_limits(self, problem: Problem, limits: Mapping[Slot, float]) -> Problem:
        """Give the problem with these limits, by name and period, in place of its own."""
        if (table := self.monthly_table) is None or not limits:
            return problem
        horizon = problem.horizon
        new = [table.make_row(name, horizon.months[period], limit) for (name, period), limit in limits.items()]
        kept = [row for row in table.rows(problem) if (table.name_in(row), horizon.period_of(row.month)) not in limits]
        return table.replaced(problem, [*new, *kept])


def _share(used: float, limit: float) -> float:
    """A limit of zero is always full."""
    return used / limit if limit else 1.0


class QuotaTally(Tally):
    """What the booked lots use of one quota, by name and by day or period. A slot that nothing uses reads as zero."""

    def __init__(self, problem: Problem, rule: Quota) -> None:
        super().__init__(problem)
        self.rule = rule
        self.daily: dict[Slot, float] = Counter()  # type: ignore[assignment]
        self.monthly: dict[Slot, float] = Counter()  # type: ignore[assignment]
        self.shared: dict[tuple[str, str, int], float] = Counter()  # type: ignore[assignment]
        """The m³ that count as whole vehicles, by name, arc with shared vehicles, and day."""

    def book(self, lot: Lot, *, committed: bool) -> None:
        self._count(lot, 1)

    def cancel(self, lot: Lot) -> None:
        self._count(lot, -1)

    def obstacles(self, lot: Lot) -> Iterator[Overload]:
        problem, rule = self.problem, self.rule
        by_day = self._added(self._dated_uses(lot), lot.volume, 1)
        by_period: dict[Slot, float] = {}
        for (name, day), amount in by_day.items():
            slot = name, problem.horizon.period_of_days[day]
            by_period[slot] = by_period.get(slot, 0) + amount
        for (name, period), amount in by_period.items():
            limit, used = rule.monthly_limit(problem, name, period), self.monthly[name, period] + amount
            if amount and limit is not None and used > limit + VOLUME_TOLERANCE:
                yield Overload(rule, name, False, period, used, limit)
        for (name, day), amount in by_day.items():
            limit, used = rule.daily_limit(problem, name), self.daily[name, day] + amount
            if amount and limit is not None and used > limit + VOLUME_TOLERANCE:
                yield Overload(rule, name, True, day, used, limit)

    def used_over(self, name: str, days: range) -> float:
        return sum(self.daily[name, day] for day in days)

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.daily, twin.monthly, twin.shared = self.daily.copy(), self.monthly.copy(), self.shared.copy()
        return twin

    def _dated_uses(self, lot: Lot) -> list[tuple[Use, int]]:
        """List each use that falls inside the horizon, with its day."""
        problem, dated = self.problem, []
        for use in self.rule.uses(problem, lot.route, problem.trip_of(lot)):
            if 0 <= (day := day_of(lot.departure + use.offset)) < problem.horizon.days:
                dated.append((use, day))
        return dated

    def _added(self, dated_uses: list[tuple[Use, int]], volume: float, sign: int) -> dict[Slot, float]:
        """Work out by day what one lot adds, or takes away. In a shared vehicle that has room, it adds nothing."""
        added: dict[Slot, float] = {}
        for use, day in dated_uses:
            amount = sign if self.rule.per_lot else sign * volume
            if use.shared_arc is not None:
                arc, aboard = self.problem.arcs[use.shared_arc], self.shared[use.name, use.shared_arc, day]
                amount = arc.vehicles(aboard + sign * volume) - arc.vehicles(aboard)
            added[use.name, day] = added.get((use.name, day), 0) + amount
        return added

    def _count(self, lot: Lot, sign: int) -> None:
        dated_uses = self._dated_uses(lot)
        for (name, day), amount in self._added(dated_uses, lot.volume, sign).items():
            self.daily[name, day] += amount
            self.monthly[name, self.problem.horizon.period_of_days[day]] += amount
        for use, day in dated_uses:
            if use.shared_arc is not None:
                self.shared[use.name, use.shared_arc, day] += sign * lot.volume
