"""R4: a pipe pumps one lot at a time, and a lot in the other direction enters only when the last has wholly left."""

from __future__ import annotations

import copy
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator, Mapping
from operator import attrgetter
from typing import NamedTuple, Self

from malha_core import text
from malha_core.domain import TIME_TOLERANCE, Crossing, Lot, Mode, OutageKind, Problem
from malha_core.rules.arcs import ARCS
from malha_core.rules.base import FACT_KEPT, Breach, Remark, Resource, ResourceKind, Rule, Tally, Usage, describe

A_MINUTE = 1 / 1440
"""Planners type times to the minute."""
_ENTERS = attrgetter("enters")


class PipeUse(NamedTuple):
    """A lot in one pipe. Its times are in days since the horizon's start."""

    enters: float
    pumped: float
    cleared: float
    forward: bool
    lot: Lot

    def frees(self, forward: bool) -> float:
        """The next lot may enter after the pumping or, in the other direction, after the pipe is clear."""
        return self.pumped if forward == self.forward else self.cleared

    def forbids(self, crossing: Crossing) -> tuple[float, float]:
        """Give the open interval of departures in which a lot with this crossing of the pipe would meet this one."""
        frees = crossing.pumped if crossing.forward == self.forward else crossing.cleared
        return self.enters - frees, self.frees(crossing.forward) - crossing.enters


class Clash(NamedTuple):
    """A lot would meet `other` in the pipe `arc`, unless it waited `wait` days to let the other go first."""

    arc: str
    other: Lot
    wait: float

    def breach(self, problem: Problem, lot: Lot) -> Breach:
        return Breach("R4", f"O duto {self.arc} está ocupado por outro lote ({describe(problem, self.other)}).", lot)


class PipeTally(Tally):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.uses: defaultdict[str, list[PipeUse]] = defaultdict(list)
        """The lots in each pipe, in order of entering."""
        self._longest_use: defaultdict[str, float] = defaultdict(float)
        """No lot has taken more days than this from entering a pipe to clearing it."""

    def book(self, lot: Lot, *, committed: bool) -> None:
        for arc, use in self._uses_of(lot):
            insort(self.uses[arc], use, key=_ENTERS)
            self._longest_use[arc] = max(self._longest_use[arc], use.cleared - use.enters)

    def cancel(self, lot: Lot) -> None:
        for arc, use in self._uses_of(lot):
            self.uses[arc].remove(use)

    def obstacles(self, lot: Lot) -> Iterator[Clash]:
        for crossing in self.problem.trip(lot.route, lot.volume).pipes:
            for use in self._overlapping(crossing, lot.departure):
                low, high = use.forbids(crossing)
                if low + TIME_TOLERANCE < lot.departure < high - TIME_TOLERANCE:
                    yield Clash(crossing.arc, use.lot, high - lot.departure)

    def wait(self, lot: Lot) -> float:
        return max((clash.wait for clash in self.obstacles(lot)), default=0.0)

    def pumping_share(self, arc: str, days: range) -> float:
        """Give the share of these days that a pipe spends pumping."""
        pumping = (min(use.pumped, days.stop) - max(use.enters, days.start) for use in self.uses.get(arc, ()))
        return sum(max(time, 0.0) for time in pumping) / len(days)

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.uses = defaultdict(list, {arc: list(uses) for arc, uses in self.uses.items()})
        twin._longest_use = self._longest_use.copy()
        return twin

    def _overlapping(self, crossing: Crossing, departure: float) -> list[PipeUse]:
        """List the booked lots that are in the pipe at some moment when this one would be."""
        enters, cleared = departure + crossing.enters, departure + crossing.cleared
        uses = self.uses.get(crossing.arc, [])
        first = bisect_left(uses, enters - self._longest_use[crossing.arc], key=_ENTERS)
        after = bisect_left(uses, cleared, key=_ENTERS)
        return [use for use in uses[first:after] if use.cleared > enters]

    def _uses_of(self, lot: Lot) -> Iterator[tuple[str, PipeUse]]:
        at = lot.departure
        for pipe in self.problem.trip(lot.route, lot.volume).pipes:
            yield pipe.arc, PipeUse(at + pipe.enters, at + pipe.pumped, at + pipe.cleared, pipe.forward, lot)


class _Passage:
    """A committed lot on its way, and the pauses that stopped pipes force on it."""

    def __init__(self, lot: Lot) -> None:
        self.lot = lot
        self.pauses: list[tuple[float, float]] = []
        """Each is the point of the trip, in days from the departure, and the days that the lot stands still there."""
        self.reason = ""

    def reaches(self, offset: float) -> float:
        """Give the time at which the lot gets to a point of its trip, before any pause there."""
        return self.lot.departure + offset + sum(days for at, days in self.pauses if at < offset - TIME_TOLERANCE)

    def passes(self, offset: float) -> float:
        """Give the time at which it moves on from that point."""
        return self.reaches(offset + 2 * TIME_TOLERANCE) - 2 * TIME_TOLERANCE

    def hold(self, crossing: Crossing, since: float, until: float, reason: str) -> None:
        """Keep the lot from moving in a pipe, or into it, between two times."""
        if (
            self.passes(crossing.enters) > until - TIME_TOLERANCE
            or self.reaches(crossing.cleared) < since + TIME_TOLERANCE
        ):
            return
        offset = max(self._offset_at(since), crossing.enters)
        if (days := until - self.passes(offset)) > TIME_TOLERANCE:
            self.pauses.append((offset, days))
            self.reason = self.reason or reason

    def _offset_at(self, moment: float) -> float:
        offset = moment - self.lot.departure
        for at, days in sorted(self.pauses):
            if offset > at:
                offset = max(offset - days, at)
        return offset


def _held_by_stops(problem: Problem) -> list[_Passage]:
    """List the committed lots that a stopped pipe delays: those in it or due to enter it, and those behind them."""
    horizon = problem.horizon
    stops = sorted((stop for stop in problem.outages if stop.kind is OutageKind.ARC), key=lambda stop: stop.first)
    held: list[_Passage] = []
    ahead: defaultdict[str, list[tuple[_Passage, Crossing]]] = defaultdict(list)
    for lot in sorted(problem.committed, key=lambda lot: lot.departure):
        passage, crossings = _Passage(lot), problem.trip(lot.route, lot.volume).pipes
        for crossing in crossings:
            for other, theirs in ahead[crossing.arc]:
                if other.lot.departure + theirs.enters <= lot.departure + crossing.enters:
                    free = other.reaches(theirs.pumped if theirs.forward == crossing.forward else theirs.cleared)
                    reason = f"vem atrás de outro que a parada atrasou no duto {crossing.arc}"
                    passage.hold(crossing, passage.reaches(crossing.enters), free, reason)
            for stop in (stop for stop in stops if stop.name == crossing.arc):
                reason = f"passa pelo duto {stop.name}, parado {text.dates(stop.first, stop.last)}"
                passage.hold(crossing, horizon.day_index(stop.first), horizon.day_index(stop.last) + 1, reason)
        if passage.pauses:
            held.append(passage)
            for crossing in crossings:
                ahead[crossing.arc].append((passage, crossing))
    return held


class Pipes(Rule):
    least_use = {ResourceKind.PIPE: 0.5}
    """A pipe's timing binds long before its volume does."""

    def tally(self, problem: Problem) -> PipeTally:
        return PipeTally(problem)

    def tally_in(self, tallies: Mapping[Rule, Tally]) -> PipeTally:
        """Pick this rule's account from those of a ledger."""
        tally = tallies[self]
        assert isinstance(tally, PipeTally)
        return tally

    def remarks_on_facts(self, problem: Problem) -> Iterator[Remark]:
        tally = self.tally(problem)
        for lot in sorted(problem.committed, key=lambda lot: lot.departure):
            is_past = lot.departure + problem.trip_of(lot).duration <= 0
            if not is_past and (clash := next(tally.obstacles(lot), None)):
                message = f"Dois lotes comprometidos se encontram. {clash.breach(problem, lot).message}"
                if clash.other.row:
                    message += f" O outro lote está na linha {clash.other.row}."
                yield Remark(lot, "departure", message, FACT_KEPT)
            tally.book(lot, committed=True)
        for passage in _held_by_stops(problem):
            lot = passage.lot
            arrival = passage.passes(problem.trip(lot.route, lot.volume).duration)
            if arrival > 0 and lot.departure + problem.trip_of(lot).duration < arrival - A_MINUTE:
                message = f"Este lote {passage.reason}, mas o plano conta com a entrega dele sem esse atraso."
                fix = f"Digite {text.moment(problem.horizon.datetime_of(arrival))} na coluna Chegada."
                yield Remark(lot, "arrival", message, fix)

    def resources(self, usage: Usage) -> Iterator[Resource]:
        """A pipe is as busy as its pumps, or as its monthly capacity if that is tighter."""
        horizon, tally = usage.problem.horizon, self.tally_in(usage.tallies)
        for name, arc in usage.problem.arcs.items():
            if arc.mode is Mode.PIPE:
                pumping = max(tally.pumping_share(name, horizon.days_of(period)) for period in range(horizon.periods))
                yield Resource(ResourceKind.PIPE, name, None, max(pumping, ARCS.busiest_share(usage, name)))

    def enlarged(self, problem: Problem, resource: Resource, growth: float) -> Problem:
        return ARCS.enlarged(problem, resource, growth)

    def size(self, problem: Problem, resource: Resource) -> str:
        return ARCS.size(problem, resource)


PIPES = Pipes()
