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
from malha_core.rules import Clash, Ledger, Overload, Refusal, Stoppage, describe
from malha_core.rules import Obstacle as RuleObstacle
from malha_core.rules.pipes import PIPES
from malha_core.rules.quota import FULL
from malha_core.rules.stock import Excess
from malha_core.simulation import Outcome, Violation
from malha_core.simulation.trial import Exchange, Item, TrialPlan

DAYS_BEFORE = 3
"""Whether a pipe or a limit is full is judged from this many days before the refused lot's own."""
BLAME_ORDER: dict[type, int] = {Clash: 1, Overload: 2, Stoppage: 3}
"""The order in which a lot's obstacles are judged. Any other kind makes it no remedy at all, and comes first."""
OWN_CLASH = Refusal("R4", "Os lotes da própria correção se encontram no duto.")


class Obstacle(NamedTuple):
    """A lot or a downgrade that a rule would stop, and why."""

    item: Item
    reason: RuleObstacle | Excess
    own: bool = True
    """False if the item is not the remedy's, but one of the plan's that would lose its product or room to it."""


def obstacles_to(trial: TrialPlan, lane: PlanLane, remedy: Remedy) -> list[Obstacle]:
    """What the remedy meets in the plan as `trial` has it. Stocks are looked at only if the schedule has room."""
    exchange = lane.exchange(remedy)
    if found := _in_the_schedule(trial, exchange):
        return found
    if breach := trial.stock_breach(exchange):
        item, excess = breach
        return [Obstacle(item, excess, own=item in exchange.new)]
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
    for reason in sorted(ledger.obstacles(lot), key=lambda reason: BLAME_ORDER.get(type(reason), 0)):
        meets_twin = isinstance(reason, Clash) and reason.other in twins
        yield Obstacle(lot, OWN_CLASH if meets_twin else reason)


class Blame:
    """Judges the obstacles to one violation's remedies. Each test gives a verdict with its evidence, or None."""

    def __init__(self, outcome: Outcome, violation: Violation) -> None:
        self.problem, self.tallies, self.violation = outcome.problem, outcome.usage.tallies, violation

    def full(self, lane: PlanLane, obstacles: Sequence[Obstacle]) -> Verdict | None:
        """Blames the first obstacle that is full or out of service."""
        for item, reason, _ in obstacles:
            if isinstance(reason, Stoppage):
                outage = reason.outage
                dates = text.dates(outage.first, outage.last)
                return Verdict(Cause.OUTAGE, f"{outage.name} está fora de serviço {dates}.")
            if isinstance(reason, Overload) and (verdict := self._full_limit(reason, lane)):
                return verdict
            if isinstance(reason, Clash) and isinstance(item, Lot) and (verdict := self._full_pipe(reason.arc, item)):
                return verdict
        return None

    def taken(self, lane: PlanLane, obstacles: Sequence[Obstacle]) -> Verdict | None:
        """Blames what another lot is using just then, where nothing of another kind stands in the way."""
        verdicts = [self._taken(obstacle) for obstacle in obstacles]
        causes = {verdict.cause if verdict else None for verdict in verdicts}
        return verdicts[0] if len(causes) == 1 else None

    def lacking(self, lane: PlanLane, obstacles: Sequence[Obstacle]) -> Verdict | None:
        """Blames the product that is not there to load, or the room that is not there to unload."""
        obstacle = obstacles[0]
        excess = obstacle.reason
        if not isinstance(excess, Excess):
            return None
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

    def _taken(self, obstacle: Obstacle) -> Verdict | None:
        reason = obstacle.reason
        if isinstance(reason, Clash):
            other = describe(self.problem, reason.other)
            return Verdict(Cause.PIPE_TAKEN, f"{reason.arc} está com outro lote ({other}).")
        if isinstance(reason, Overload):
            rule = reason.rule
            if evidence := rule.evidence_of_taken(rule.tally_in(self.tallies), reason):
                return Verdict(Cause(rule.taken_cause), evidence)
        return None

    def _full_limit(self, overload: Overload, lane: PlanLane) -> Verdict | None:
        """The limit's own rule says whether it is full, and words the evidence."""
        horizon, rule = self.problem.horizon, overload.rule
        if overload.daily:
            days = self._days_that_matter(overload.when, overload.when)
            period = horizon.period_of_days[overload.when]
        else:
            days = horizon.days_of(overload.when)
            period = overload.when
        smallest_lot = min(lane.sizes(period) or [0.0])
        evidence = rule.evidence_of_full(rule.tally_in(self.tallies), overload, days, smallest_lot)
        return Verdict(Cause(rule.full_cause), evidence) if evidence else None

    def _full_pipe(self, arc: str, lot: Lot) -> Verdict | None:
        """A pipe is full if it pumps most of the time around the refused lot's own days in it."""
        crossing = next(pipe for pipe in self.problem.trip(lot.route, lot.volume).pipes if pipe.arc == arc)
        days = self._days_that_matter(int(lot.departure + crossing.enters), int(lot.departure + crossing.pumped) + 1)
        share = PIPES.tally_in(self.tallies).pumping_share(arc, days)
        if share < FULL:
            return None
        dates = text.dates(*self.problem.horizon.first_and_last(days))
        return Verdict(Cause.PIPE_FULL, f"{arc} bombeia {text.percent(share, 0)} do tempo {dates}.")

    def _days_that_matter(self, first: int, last: int) -> range:
        """The days from a little before a refused lot's own, for as long again as the violation lasts."""
        duration = self.violation.last + 1 - self.violation.first
        stop = min(last + duration, self.problem.horizon.days)
        start = max(first - DAYS_BEFORE, 0)
        return range(min(start, stop - 1), stop)

    def _date(self, day: int) -> str:
        return text.day(self.problem.horizon.date_of(day))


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
