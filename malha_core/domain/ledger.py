"""What the lots booked so far use of pipes, arcs and terminals."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections import Counter, defaultdict
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

from malha_core.domain.horizon import TIME_TOLERANCE, day_of
from malha_core.domain.plan import VOLUME_TOLERANCE, Lot
from malha_core.domain.problem import Problem
from malha_core.domain.trip import Crossing

_ENTERS = attrgetter("enters")


class PipeUse(NamedTuple):
    """A lot in one pipe, in days since the horizon's start."""

    enters: float
    pumped: float
    cleared: float
    forward: bool
    lot: Lot

    def frees(self, forward: bool) -> float:
        """When the next lot may enter (R4): after pumping, or in the other direction after the pipe is clear."""
        return self.pumped if forward == self.forward else self.cleared

    def forbids(self, crossing: Crossing) -> tuple[float, float]:
        """The open interval of departures in which a lot with this crossing of the pipe would meet this one (R4)."""
        frees = crossing.pumped if crossing.forward == self.forward else crossing.cleared
        return self.enters - frees, self.frees(crossing.forward) - crossing.enters


class Overload(NamedTuple):
    """A limit that one more lot would pass. `when` is a day for the daily kinds, and else a period."""

    kind: str
    """ "month" or "day" for an arc (R3), "berth" or "berth day" for a terminal (R5)."""
    name: str
    when: int
    used: float
    limit: float

    @property
    def daily(self) -> bool:
        return self.kind in ("day", "berth day")

    @property
    def at_terminal(self) -> bool:
        return self.kind in ("berth", "berth day")


class Ledger:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.monthly: defaultdict[tuple[str, int], float] = defaultdict(float)
        """m³ departed by (arc, period)."""
        self.daily: defaultdict[tuple[str, int], float] = defaultdict(float)
        """m³ departed by (arc, day)."""
        self.operations: Counter[tuple[str, int]] = Counter()
        """Ship operations by (place, period)."""
        self.daily_operations: Counter[tuple[str, int]] = Counter()
        """Ship operations by (place, day)."""
        self.berthed: defaultdict[tuple[str, str, int], float] = defaultdict(float)
        """m³ loaded or unloaded by (place, arc with shared vehicles, day)."""
        self.pipes: defaultdict[str, list[PipeUse]] = defaultdict(list)
        """By pipe, in order of entering."""
        self._longest_use: defaultdict[str, float] = defaultdict(float)
        """By pipe: no lot has taken more days from entering to clearing it."""
        self.departures: set[tuple[str, str, int]] = set()
        """The (product, route, day) of each new lot."""

    def book(self, lot: Lot, *, committed: bool = False) -> None:
        if (period := self.problem.horizon.period_at(lot.departure)) is not None:
            for arc in self.problem.routes[lot.route].arcs:
                self.monthly[arc, period] += lot.volume
                self.daily[arc, lot.day] += lot.volume
        self._berth(lot, 1)
        for arc, use in self._pipe_uses(lot):
            insort(self.pipes[arc], use, key=_ENTERS)
            self._longest_use[arc] = max(self._longest_use[arc], use.cleared - use.enters)
        if not committed:
            self.departures.add((lot.product, lot.route, lot.day))

    def cancel(self, lot: Lot) -> None:
        """Undo the booking of a new lot."""
        if (period := self.problem.horizon.period_at(lot.departure)) is not None:
            for arc in self.problem.routes[lot.route].arcs:
                self.monthly[arc, period] -= lot.volume
                self.daily[arc, lot.day] -= lot.volume
        self._berth(lot, -1)
        for arc, use in self._pipe_uses(lot):
            self.pipes[arc].remove(use)
        self.departures.discard((lot.product, lot.route, lot.day))

    def overloads(self, lot: Lot) -> Iterator[Overload]:
        """The limits of R3 and R5 that booking `lot` would pass."""
        problem = self.problem
        if (period := problem.horizon.period_at(lot.departure)) is not None:
            arcs = problem.routes[lot.route].arcs
            for arc in dict.fromkeys(arcs):
                for kind, when, booked, limit in (
                    ("month", period, self.monthly, problem.capacity(arc, period)),
                    ("day", lot.day, self.daily, problem.arcs[arc].daily_limit),
                ):
                    used = booked.get((arc, when), 0.0) + arcs.count(arc) * lot.volume
                    if limit is not None and used > limit + VOLUME_TOLERANCE:
                        yield Overload(kind, arc, when, used, limit)
        if problem.trip(lot.route, lot.volume).berths:
            yield from self._berth_overloads(lot)

    def _berth_overloads(self, lot: Lot) -> Iterator[Overload]:
        problem, by_day = self.problem, self._added_operations(lot, 1)
        by_period: Counter[tuple[str, int]] = Counter()
        for (place, day), count in by_day.items():
            by_period[place, int(problem.horizon.period_of_day[day])] += count
        for key, count in by_period.items():
            if count and (most := problem.max_operations(*key)) is not None and self.operations[key] + count > most:
                yield Overload("berth", *key, self.operations[key] + count, most)
        for key, count in by_day.items():
            most = problem.places[key[0]].max_daily_operations
            if count and most is not None and self.daily_operations[key] + count > most:
                yield Overload("berth day", *key, self.daily_operations[key] + count, most)

    def clashes(self, lot: Lot) -> Iterator[tuple[str, Lot, float]]:
        """Each pipe where `lot` would meet a booked lot, that lot, and the wait that lets it go first."""
        for crossing in self.problem.trip(lot.route, lot.volume).pipes:
            enters, cleared = lot.departure + crossing.enters, lot.departure + crossing.cleared
            uses = self.pipes.get(crossing.arc, [])
            first = bisect_left(uses, enters - self._longest_use[crossing.arc], key=_ENTERS)
            for use in [use for use in uses[first : bisect_left(uses, cleared, key=_ENTERS)] if use.cleared > enters]:
                low, high = use.forbids(crossing)
                if low + TIME_TOLERANCE < lot.departure < high - TIME_TOLERANCE:
                    yield crossing.arc, use.lot, high - lot.departure

    def repeats(self, lot: Lot) -> bool:
        """R2: whether a new lot of this product already leaves that day, on a route without a pipe."""
        return not self.problem.has_pipe(lot.route) and (lot.product, lot.route, lot.day) in self.departures

    def _calls(self, lot: Lot) -> Iterator[tuple[str, str, int]]:
        """The place, ship arc and day of each loading and unloading inside the horizon."""
        trip = self.problem.trip(lot.route, lot.volume)
        for (place, offset), arc in zip(trip.berths, trip.berth_arcs, strict=True):
            if 0 <= (day := day_of(lot.departure + offset)) < self.problem.horizon.days:
                yield place, arc, day

    def _added_operations(self, lot: Lot, sign: int) -> dict[tuple[str, int], int]:
        """R5, by (place, day): one for a ship of the lot's own, and for shared ships one for each further ship."""
        added: dict[tuple[str, int], int] = {}
        for place, name, day in self._calls(lot):
            arc, count = self.problem.arcs[name], sign
            if arc.vehicle_capacity:
                before = self.berthed.get((place, name, day), 0.0)
                count = arc.vehicles(before + sign * lot.volume) - arc.vehicles(before)
            added[place, day] = added.get((place, day), 0) + count
        return added

    def _berth(self, lot: Lot, sign: int) -> None:
        if not self.problem.trip(lot.route, lot.volume).berths:
            return
        for (place, day), count in self._added_operations(lot, sign).items():
            self.daily_operations[place, day] += count
            self.operations[place, int(self.problem.horizon.period_of_day[day])] += count
        for place, arc, day in self._calls(lot) if self.problem.shared_arcs(lot.route) else ():
            if self.problem.arcs[arc].vehicle_capacity:
                self.berthed[place, arc, day] += sign * lot.volume

    def _pipe_uses(self, lot: Lot) -> Iterator[tuple[str, PipeUse]]:
        at = lot.departure
        for pipe in self.problem.trip(lot.route, lot.volume).pipes:
            yield pipe.arc, PipeUse(at + pipe.enters, at + pipe.pumped, at + pipe.cleared, pipe.forward, lot)
