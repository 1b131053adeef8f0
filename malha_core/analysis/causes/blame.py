"""Whether an obstacle to a remedy is a violation's cause, and the evidence if so."""

from __future__ import annotations

from collections.abc import Sequence

from malha_core import text
from malha_core.analysis.causes.lanes import PlanLane
from malha_core.analysis.causes.obstacles import Clash, Obstacle, StockObstacle
from malha_core.analysis.causes.verdict import Cause, Verdict, describe_outage
from malha_core.domain import Lot, Outage, OutageKind
from malha_core.domain.ledger import Overload
from malha_core.simulation import Outcome, Violation, describe

FULL = 0.8
"""A pipe, arc or berth used less than this while it could have helped is not called full, even if one date is taken."""
DAYS_BEFORE = 3


class Blame:
    """Judges the obstacles to one violation's remedies."""

    def __init__(self, outcome: Outcome, violation: Violation) -> None:
        self.problem, self.usage, self.violation = outcome.problem, outcome.usage, violation

    def full(self, lane: PlanLane, obstacles: Sequence[Obstacle]) -> Verdict | None:
        """The first obstacle that is full or out of service."""
        for obstacle in obstacles:
            if isinstance(obstacle, Outage):
                dates = f"de {text.day(obstacle.first)} a {text.day(obstacle.last)}"
                return Verdict(Cause.OUTAGE, f"{obstacle.name} está fora de serviço {dates}.")
            if isinstance(obstacle, Overload):
                judge = self._full_berth if obstacle.at_terminal else self._full_arc
                if verdict := judge(obstacle, lane):
                    return verdict
            if isinstance(obstacle, Clash) and (verdict := self._full_pipe(obstacle.arc, obstacle.lot)):
                return verdict
        return None

    def taken(self, lane: PlanLane, obstacles: Sequence[Obstacle]) -> Verdict | None:
        """The pipe or the berth that is in use just then, where nothing of another kind stands in the way."""
        first = obstacles[0]
        if isinstance(first, Clash) and all(isinstance(each, Clash) for each in obstacles):
            return Verdict(
                Cause.PIPE_TAKEN, f"{first.arc} está com outro lote ({describe(self.problem, first.other)})."
            )
        if isinstance(first, Overload) and all(isinstance(x, Overload) and x.kind == "berth day" for x in obstacles):
            used, day = self.usage.daily_operations[first.name, first.when], self._date(first.when)
            evidence = f"{first.name} já faz {_operations(used)} de navio em {day}, de {first.limit:.0f} por dia."
            return Verdict(Cause.BERTH_TAKEN, evidence)
        return None

    def lacking(self, lane: PlanLane, obstacles: Sequence[Obstacle]) -> Verdict | None:
        """The product that is not there to load (R9), or the room that is not there to unload (R10)."""
        if not isinstance(obstacle := obstacles[0], StockObstacle):
            return None
        item, (rule, place, product, day, volume), own = obstacle
        what = f"{text.volume(volume)} de {product} em {place}"
        other = f"o lote de {describe(self.problem, item)}" if isinstance(item, Lot) else "a degradação desse dia"
        whose = "" if own else f", para {other}"
        if rule == "R10":
            return Verdict(Cause.NO_ROOM, f"Em {self._date(day)} faltaria espaço para {what}{whose}.")
        stops = [
            f" Fora de serviço: {describe_outage(stop)}."
            for stop in self.problem.outages
            if (stop.kind, stop.name) == (OutageKind.REFINERY, place)
            and product in self.problem.members(stop.group)
            and stop.first <= self.problem.horizon.date_of(day)
            and stop.last >= self.problem.horizon.start
        ]
        return Verdict(Cause.NO_PRODUCT, f"Em {self._date(day)} faltariam {what}{whose}.{''.join(stops[-1:])}")

    def _days_that_matter(self, first: int, last: int) -> range:
        """From a little before a refused lot's days, for as long again as the violation lasts."""
        after = min(last + 1 + self.violation.last - self.violation.first, self.problem.horizon.days)
        return range(min(max(first - DAYS_BEFORE, 0), after - 1), after)

    def _full_arc(self, overload: Overload, lane: PlanLane) -> Verdict | None:
        _, name, when, _, limit = overload
        if overload.daily:
            days = self._days_that_matter(when, when)
            used = sum(self.usage.daily.get((name, day), 0.0) for day in days) / len(days)
            use, full = f"leva {text.volume(used)} por dia {self._dates(days)}", used >= FULL * limit
        else:
            used = self.usage.monthly.get((name, when), 0.0)
            use = f"leva {text.volume(used)} em {text.month(self.problem.horizon.months[when])}"
            full = used >= FULL * limit or used + min(lane.sizes(when) or [0.0]) > limit
        return Verdict(Cause.ARC_FULL, f"{name} já {use}, e o limite é {text.volume(limit)}.") if full else None

    def _full_berth(self, overload: Overload, lane: PlanLane) -> Verdict | None:
        _, name, when, _, limit = overload
        if overload.daily:
            days = self._days_that_matter(when, when)
            used, most = sum(self.usage.daily_operations[name, day] for day in days), limit * len(days)
            use = f"{self._dates(days)}, e o máximo é {limit:.0f} por dia"
        else:
            used, most = self.usage.operations[name, when], 0.0
            use = f"em {text.month(self.problem.horizon.months[when])}, de {limit:.0f}"
        evidence = f"{name} já faz {_operations(used)} de navio {use}."
        return Verdict(Cause.TERMINAL_FULL, evidence) if used >= FULL * most else None

    def _full_pipe(self, arc: str, lot: Lot) -> Verdict | None:
        crossing = next(pipe for pipe in self.problem.trip(lot.route, lot.volume).pipes if pipe.arc == arc)
        days = self._days_that_matter(int(lot.departure + crossing.enters), int(lot.departure + crossing.pumped) + 1)
        uses = self.usage.pipes.get(arc, ())
        share = sum(max(min(use.pumped, days.stop) - max(use.enters, days.start), 0.0) for use in uses) / len(days)
        evidence = f"{arc} bombeia {text.percent(share, 0)} do tempo {self._dates(days)}."
        return Verdict(Cause.PIPE_FULL, evidence) if share >= FULL else None

    def _date(self, day: int) -> str:
        return text.day(self.problem.horizon.date_of(day))

    def _dates(self, days: range) -> str:
        return f"de {self._date(days[0])} a {self._date(days[-1])}"


def _operations(count: int) -> str:
    return text.count(count, "operação", "operações")
