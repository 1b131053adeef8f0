"""What stands in a remedy's way, and whether it deserves the blame for the violation."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from malha_core import text
from malha_core.analysis.causes.lanes import PlanLane, Remedy
from malha_core.analysis.causes.topology import Topology
from malha_core.analysis.causes.verdict import Cause, Verdict, describe_outage
from malha_core.cycle.joint_limits import ceiling_of, floor_of
from malha_core.domain import VOLUME_TOLERANCE, Lot, Outage, OutageKind, Tank
from malha_core.domain.ledger import Overload
from malha_core.simulation import Ledger, Outcome, Violation, describe
from malha_core.simulation.rules import calendar_breaches, own_breaches
from malha_core.simulation.stock_rules import Excess
from malha_core.simulation.trial import Exchange, Item, TrialPlan

FULL = 0.8
"""A pipe or a limit used less than this while it could have helped is not called full, even if one date is taken."""
DAYS_BEFORE = 3
"""That use is counted from this many days before the refused lot's own."""


class Clash(NamedTuple):
    """`lot` would meet `other` in a pipe."""

    arc: str
    lot: Lot
    other: Lot


class StockObstacle(NamedTuple):
    """`item` would lack product or room. It is the remedy's `own`, or else one that the remedy harms."""

    item: Item
    excess: Excess
    own: bool


Obstacle = Overload | Outage | Clash | StockObstacle | None
"""None makes it no remedy at all: a size, hour or notice that is not allowed, or its own lots meeting in a pipe."""


def obstacles_to(trial: TrialPlan, lane: PlanLane, remedy: Remedy) -> list[Obstacle]:
    """What the remedy meets in the plan as `trial` has it. Stocks are looked at only if the schedule has room."""
    exchange = lane.exchange(remedy)
    if found := _in_the_schedule(trial, exchange):
        return found
    if breach := trial.stock_breach(exchange):
        item, excess = breach
        return [StockObstacle(item, excess, own=item in exchange.new)]
    return []


def _in_the_schedule(trial: TrialPlan, exchange: Exchange) -> list[Obstacle]:
    """What stops the first new lot that cannot be booked. The ledger is left as it was."""
    lots = [item for item in exchange.new if isinstance(item, Lot)]
    if not lots:
        return []
    booked: list[Lot] = []
    with trial.ledger_without(exchange.old) as ledger:
        for lot in lots:
            found = list(_met(ledger, lot, booked))
            if found or lot is lots[-1]:
                break
            ledger.book(lot)
            booked.append(lot)
        for lot in booked:
            ledger.cancel(lot)
    return found


def _met(ledger: Ledger, lot: Lot, twins: list[Lot]) -> Iterator[Obstacle]:
    """What one new lot meets. `twins` are the same remedy's lots that are already booked."""
    breaches = [*own_breaches(ledger.problem, lot), *calendar_breaches(ledger, lot)]
    broken = {breach.rule for breach in breaches}
    if broken - {"R8"}:
        yield None
    for arc, other, _ in ledger.clashes(lot):
        yield None if other in twins else Clash(arc, lot, other)
    yield from ledger.overloads(lot)
    if "R8" in broken:
        yield from ledger.problem.outages_met(lot)


class Blame:
    """Judges the obstacles to one violation's remedies. Each test gives a verdict with its evidence, or None."""

    def __init__(self, outcome: Outcome, violation: Violation) -> None:
        self.problem, self.usage, self.violation = outcome.problem, outcome.usage, violation

    def full(self, lane: PlanLane, obstacles: Sequence[Obstacle]) -> Verdict | None:
        """Blames the first obstacle that is full or out of service."""
        for obstacle in obstacles:
            if isinstance(obstacle, Outage):
                dates = f"de {text.day(obstacle.first)} a {text.day(obstacle.last)}"
                return Verdict(Cause.OUTAGE, f"{obstacle.name} está fora de serviço {dates}.")
            if isinstance(obstacle, Overload) and (verdict := self._full_limit(obstacle, lane)):
                return verdict
            if isinstance(obstacle, Clash) and (verdict := self._full_pipe(obstacle)):
                return verdict
        return None

    def taken(self, lane: PlanLane, obstacles: Sequence[Obstacle]) -> Verdict | None:
        """Blames what another lot is using just then, where nothing of another kind stands in the way."""
        first = obstacles[0]
        if isinstance(first, Clash) and all(isinstance(each, Clash) for each in obstacles):
            other = describe(self.problem, first.other)
            return Verdict(Cause.PIPE_TAKEN, f"{first.arc} está com outro lote ({other}).")
        if isinstance(first, Overload) and all(isinstance(x, Overload) and x.kind == "berth day" for x in obstacles):
            used, day = self.usage.daily_operations[first.name, first.when], self._date(first.when)
            evidence = f"{first.name} já faz {_operations(used)} de navio em {day}, de {first.limit:.0f} por dia."
            return Verdict(Cause.BERTH_TAKEN, evidence)
        return None

    def lacking(self, lane: PlanLane, obstacles: Sequence[Obstacle]) -> Verdict | None:
        """Blames the product that is not there to load, or the room that is not there to unload."""
        obstacle = obstacles[0]
        if not isinstance(obstacle, StockObstacle):
            return None
        excess = obstacle.excess
        what = f"{text.volume(excess.volume)} de {excess.product} em {excess.place}"
        if not obstacle.own:
            what += f", para {self._victim(obstacle.item)}"
        if excess.rule == "R10":
            return Verdict(Cause.NO_ROOM, f"Em {self._date(excess.day)} faltaria espaço para {what}.")
        evidence = f"Em {self._date(excess.day)} faltariam {what}."
        if stop := self._refinery_stop(excess):
            evidence += f" Fora de serviço: {describe_outage(stop)}."
        return Verdict(Cause.NO_PRODUCT, evidence)

    def _victim(self, item: Item) -> str:
        return f"o lote de {describe(self.problem, item)}" if isinstance(item, Lot) else "a degradação desse dia"

    def _refinery_stop(self, excess: Excess) -> Outage | None:
        """The last listed stop that has cut the production of what is lacking."""
        horizon = self.problem.horizon
        for stop in reversed(self.problem.outages):
            if stop.kind is OutageKind.REFINERY and stop.name == excess.place:
                has_acted = stop.first <= horizon.date_of(excess.day) and stop.last >= horizon.start
                if has_acted and excess.product in self.problem.members(stop.group):
                    return stop
        return None

    def _full_limit(self, overload: Overload, lane: PlanLane) -> Verdict | None:
        return self._full_berth(overload) if overload.at_terminal else self._full_arc(overload, lane)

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

    def _full_berth(self, overload: Overload) -> Verdict | None:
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

    def _full_pipe(self, clash: Clash) -> Verdict | None:
        """A pipe is full if it pumps most of the time around the refused lot's own days in it."""
        lot = clash.lot
        crossing = next(pipe for pipe in self.problem.trip(lot.route, lot.volume).pipes if pipe.arc == clash.arc)
        days = self._days_that_matter(int(lot.departure + crossing.enters), int(lot.departure + crossing.pumped) + 1)
        pumping = 0.0
        for use in self.usage.pipes.get(clash.arc, ()):
            pumping += max(min(use.pumped, days.stop) - max(use.enters, days.start), 0.0)
        share = pumping / len(days)
        if share < FULL:
            return None
        return Verdict(Cause.PIPE_FULL, f"{clash.arc} bombeia {text.percent(share, 0)} do tempo {self._dates(days)}.")

    def _days_that_matter(self, first: int, last: int) -> range:
        """The days from a little before a refused lot's own, for as long again as the violation lasts."""
        duration = self.violation.last + 1 - self.violation.first
        stop = min(last + duration, self.problem.horizon.days)
        start = max(first - DAYS_BEFORE, 0)
        return range(min(start, stop - 1), stop)

    def _date(self, day: int) -> str:
        return text.day(self.problem.horizon.date_of(day))

    def _dates(self, days: range) -> str:
        return f"de {self._date(days[0])} a {self._date(days[-1])}"


def _operations(count: int) -> str:
    return text.count(count, "operação", "operações")


class Misfit(NamedTuple):
    """The smallest lot that serves a tank is wider than the tank's operational band."""

    inward: bool
    """Whether the tank needs lots in, rather than out."""
    overhang: float
    """The m³ by which the smallest lot is wider than the band."""
    evidence: str


def find_misfit(topology: Topology, tank: Tank, days: range) -> Misfit | None:
    """The misfit, if no lot fits on these days. A tank that consumes needs lots in, and one that produces, out."""
    problem = topology.problem
    rows, span = problem.rows_of(tank), slice(days.start, days.stop)
    drain = (problem.daily_demand[rows, span] - problem.daily_production[rows, span]).sum(axis=0)
    inward = bool(drain.sum() >= 0)
    band = float(ceiling_of(tank)[span].max() - floor_of(tank)[span].min())
    periods = set(problem.horizon.period_of_day[span].tolist())
    least = min(_swings(topology, tank, inward, float(abs(drain).max()), periods), default=None)
    if least is None or least.change <= band + VOLUME_TOLERANCE:
        return None
    lot = f"O menor lote que {'chega' if inward else 'sai'} ({text.volume(least.volume)}, rota {least.route})"
    room = f"a faixa operacional tem só {text.volume(band)}" if tank.declared else "não há tanque para o produto"
    evidence = f"{lot} muda o estoque em ao menos {text.volume(least.change)}, e {room}."
    return Misfit(inward, least.volume - band, evidence)


class _Swing(NamedTuple):
    """The least that a lot changes the end-of-day stock, net of the tank's own balance meanwhile."""

    change: float
    volume: float
    route: str


def _swings(topology: Topology, tank: Tank, inward: bool, drain: float, periods: set[int]) -> Iterator[_Swing]:
    """The swing of each size of lot that serves the tank, whose own balance is at most `drain` m³ a day."""
    problem = topology.problem
    for route in topology.routes(tank.place, frozenset(tank.products), inward):
        if problem.is_free(route):
            yield _Swing(0.0, 0.0, route)
        volumes: set[float] = set()
        for product in topology.cargo(route).intersection(tank.products):
            for period in periods:
                volumes.update(problem.sizes(route, product, period))
        for volume in volumes:
            trip = problem.trip(route, volume)
            begin, end = trip.receive if inward else trip.send
            days_touched = math.ceil(end - begin) + 1
            yield _Swing(volume - drain * days_touched, volume, route)
