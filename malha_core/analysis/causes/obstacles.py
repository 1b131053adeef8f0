"""What stands in a remedy's way, and whether that pipe, arc or terminal is really full."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from malha_core import text
from malha_core.analysis.causes.lanes import PlanLane, Remedy, RouteLane
from malha_core.analysis.causes.verdict import Cause, Verdict
from malha_core.domain import Lot, Outage
from malha_core.domain.ledger import Overload
from malha_core.simulation import Ledger, Outcome, describe

FULL = 0.8
"""A pipe or arc used less than this around the date is not called full, even if the date itself is taken."""
WINDOW_DAYS = 3


class Clash(NamedTuple):
    arc: str
    lot: Lot
    other: Lot


Obstacle = Overload | Outage | Clash | None
"""None is rule R2."""


class Obstacles:
    def __init__(self, outcome: Outcome) -> None:
        self.problem, self.usage = outcome.problem, outcome.usage
        self._trial = Ledger(self.problem)
        for run in outcome.runs:
            self._trial.book(run.lot, committed=run.committed)
        self._against = cache(self._try)

    def allow(self, lane: PlanLane, remedy: Remedy) -> bool:
        return not self._against(lane, remedy)

    def blame(self, lane: PlanLane, remedy: Remedy) -> Verdict | None:
        """The first obstacle that is full or out of service."""
        for obstacle in self._against(lane, remedy):
            if isinstance(obstacle, Outage):
                dates = f"de {text.day(obstacle.first)} a {text.day(obstacle.last)}"
                return Verdict(Cause.OUTAGE, f"{obstacle.name} está fora de serviço {dates}.")
            if isinstance(obstacle, Overload) and (verdict := self._full_limit(obstacle, lane)):
                return verdict
            if isinstance(obstacle, Clash) and (verdict := self._full_pipe(obstacle.arc, obstacle.lot)):
                return verdict
        return None

    def rival(self, lane: PlanLane, remedy: Remedy) -> Verdict | None:
        """The lot that is in the pipe at the time, where nothing but pipes stands in the way."""
        clashes = [obstacle for obstacle in self._against(lane, remedy) if isinstance(obstacle, Clash)]
        if not clashes or len(clashes) < len(self._against(lane, remedy)):
            return None
        arc, _, other = clashes[0]
        return Verdict(Cause.PIPE_TAKEN, f"{arc} está com outro lote ({describe(self.problem, other)}).")

    def _try(self, lane: PlanLane, remedy: Remedy) -> list[Obstacle]:
        """Make the change in a ledger, note what each new lot meets, and undo it."""
        if not isinstance(lane, RouteLane):
            return []
        old, new = ([lane.lot(shipment) for shipment in side] for side in remedy)
        found: list[Obstacle] = []
        for lot in old:
            self._trial.cancel(lot)
        booked: list[Lot] = []
        for lot in new:
            if (found := list(self._met(lot, booked))) or lot is new[-1]:
                break
            self._trial.book(lot)
            booked.append(lot)
        for lot in booked:
            self._trial.cancel(lot)
        for lot in old:
            self._trial.book(lot)
        return found

    def _met(self, lot: Lot, twins: list[Lot]) -> Iterator[Obstacle]:
        """A remedy whose own lots meet is simply no remedy."""
        if self._trial.repeats(lot):
            yield None
        yield from (None if other in twins else Clash(arc, lot, other) for arc, other, _ in self._trial.clashes(lot))
        yield from self._trial.overloads(lot)
        yield from self.problem.outages_met(lot)

    def _full_limit(self, overload: Overload, lane: PlanLane) -> Verdict | None:
        kind, name, when, _, limit = overload
        if kind == "day":
            days = range(max(when - WINDOW_DAYS, 0), when + 1)
            used = sum(self.usage.daily.get((name, day), 0.0) for day in days) / len(days)
            use = f"leva {text.volume(used)} por dia {self._dates(days[0], when)}"
            full = used >= FULL * limit
        elif kind == "month":
            used = self.usage.monthly.get((name, when), 0.0)
            use = f"leva {text.volume(used)} em {text.month(self.problem.horizon.months[when])}"
            full = used >= FULL * limit or used + min(lane.sizes(when) or [0.0]) > limit
        else:
            used, month = self.usage.operations[name, when], text.month(self.problem.horizon.months[when])
            operations = text.count(int(used), "operação", "operações")
            return Verdict(Cause.TERMINAL_FULL, f"{name} já faz {operations} de navio em {month}, de {limit:.0f}.")
        return Verdict(Cause.ARC_FULL, f"{name} já {use}, e o limite é {text.volume(limit)}.") if full else None

    def _full_pipe(self, arc: str, lot: Lot) -> Verdict | None:
        crossing = next(pipe for pipe in self.problem.trip(lot.route, lot.volume).pipes if pipe.arc == arc)
        last = min(int(lot.departure + crossing.pumped) + 1, self.problem.horizon.days - 1)
        first = min(max(int(lot.departure + crossing.enters) - WINDOW_DAYS, 0), last)
        pumping = sum(max(min(use.pumped, last + 1) - max(use.enters, first), 0.0) for use in self.usage.pipes[arc])
        share = pumping / (last + 1 - first)
        if share < FULL:
            return None
        return Verdict(Cause.PIPE_FULL, f"{arc} bombeia {text.percent(share, 0)} do tempo {self._dates(first, last)}.")

    def _dates(self, first: int, last: int) -> str:
        date_of = self.problem.horizon.date_of
        return f"de {text.day(date_of(first))} a {text.day(date_of(last))}"
