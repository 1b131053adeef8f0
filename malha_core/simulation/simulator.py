"""The discrete-event simulator of the paper's section 3.3."""

from __future__ import annotations

import heapq
import itertools
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from malha_core.domain import TIME_TOLERANCE, Downgrade, Lot, Plan, Problem, Span, find_lots
from malha_core.rules import Breach, Ledger, Refusal
from malha_core.rules.offers import downgrade_breaches, missing_breaches
from malha_core.rules.vehicles import lot_costs
from malha_core.simulation.checks import whole_plan_breaches
from malha_core.simulation.outcome import LotRun, Outcome
from malha_core.simulation.stock_repair import StockRepair

STOCK_DECIMALS = 7
"""Rounding to these hides the float error of adding up ramps."""


class Event(IntEnum):
    """Simultaneous events happen in this order."""

    DAY_CHANGE = 0
    END_OF_SENDING = 1
    END_OF_RECEIVING = 2
    RELEASE = 3
    START_OF_SENDING = 4
    START_OF_RECEIVING = 5


def simulate(problem: Problem, plan: Plan, *, repair: bool = False, keep_pins: bool = False) -> Outcome:
    """Run a plan. A lot whose pipe is busy waits its turn; committed and pinned lots never wait.

    A valid plan runs exactly as written. Other broken rules are reported in `Outcome.breaches`.

    Args:
        problem: The network and its data.
        plan: The lots and downgrades to run, the committed lots included.
        repair: Make the plan valid. A lot that would break a rule is deferred to the first day on which it fits, or
            dropped, and missing committed lots are added.
        keep_pins: In a repair, keep a pinned lot even if it lacks product or room (R9, R10), which other lots may
            yet give it.

    Returns:
        The lots' times, the daily stocks, the broken rules and the cost.

    Example:
        >>> outcome = simulate(problem, solution.plan)
        >>> outcome.total_cost, outcome.stock("Suape", "GLP")
    """
    problem = problem.covering(plan)
    dropped: list[Breach] = []
    if repair:
        missing = tuple(breach.lot for breach in missing_breaches(problem, plan) if breach.lot)
        dropped = [breach for change in plan.downgrades for breach in downgrade_breaches(problem, change)]
        refused = {breach.downgrade for breach in dropped}
        plan = Plan(plan.lots + missing, tuple(change for change in plan.downgrades if change not in refused))
    run = _Run(problem, problem.with_own_arrivals(plan), repair)
    run.play()
    if repair and problem.executable:
        run = _with_stocks_repaired(run, keep_pins)
    executed = run.executed()
    costs = lot_costs(problem, executed.lots)
    runs = []
    for (lot, planned, committed), cost in zip(run.departures(), costs, strict=True):
        arrival = lot.departure + problem.trip_of(lot).duration
        runs.append(LotRun(lot, planned, arrival, cost, committed))
    stocks = np.round(run.stocks, STOCK_DECIMALS) + 0.0  # Adding zero turns -0.0 into 0.0.
    breaches = (*missing_breaches(problem, executed), *run.breaches, *whole_plan_breaches(problem, executed, stocks))
    return Outcome(problem, executed, tuple(runs), stocks, run.ledger, breaches, (*run.dropped, *dropped))


class _Departure(NamedTuple):
    lot: Lot
    planned: float
    committed: bool


def _with_stocks_repaired(run: _Run, keep_pins: bool) -> _Run:
    """Run again whatever is left once R9 and R10 hold."""
    repair = StockRepair(run.problem, run.executed(), run.ledger)
    repair.run(keep_pins=keep_pins)
    left = sorted(repair.items.items())
    lots = {index: item for index, item in left if isinstance(item, Lot)}
    downgrades = tuple(item for _, item in left if isinstance(item, Downgrade))
    again, asked = _Run(run.problem, Plan(tuple(lots.values()), downgrades), repair=False), run.departures()
    again.play()
    for position, index in enumerate(lots):
        again.runs[position] = again.runs[position]._replace(planned=asked[index].planned)
    again.dropped = [*run.dropped, *repair.dropped]
    return again


class _Run:
    """Between events each stock is a straight line: `intercept + rate * time`."""

    def __init__(self, problem: Problem, plan: Plan, repair: bool) -> None:
        self.problem, self.plan, self.repair = problem, plan, repair
        self.ledger = Ledger(problem)
        self.intercept = problem.opening.copy()
        self.rate = np.zeros(len(problem.pairs))
        self.balance = problem.daily_production - problem.daily_demand
        self.stocks = np.zeros((len(problem.pairs), problem.horizon.days))
        self.runs: dict[int, _Departure] = {}
        self.breaches: list[Breach] = []
        self.dropped: list[Breach] = []
        self.first_refusal: dict[int, Breach] = {}
        self.queue: list[tuple[float, Event, float, int, float, float]] = []
        self.tickets = itertools.count()

    def play(self) -> None:
        self._schedule_plan()
        while self.queue:
            time, event, _, subject, jump, rate = heapq.heappop(self.queue)
            if event is Event.DAY_CHANGE:
                self._change_day(subject)
            elif event is Event.RELEASE:
                self._release(subject, time)
            else:
                self.intercept[subject] += jump - rate * time
                self.rate[subject] += rate

    def departures(self) -> list[_Departure]:
        """The lots that left, in the order given."""
        return [self.runs[index] for index in sorted(self.runs)]

    def executed(self) -> Plan:
        return Plan(tuple(each.lot for each in self.departures()), self.plan.downgrades)

    def _push(self, time: float, event: Event, subject: int, jump: float = 0.0, rate: float = 0.0) -> None:
        """Lots released together leave in the order in which they were planned."""
        turn = self.plan.lots[subject].departure if event is Event.RELEASE else next(self.tickets)
        heapq.heappush(self.queue, (time, event, turn, subject, jump, rate))

    def _schedule_plan(self) -> None:
        problem, lots = self.problem, self.plan.lots
        for day in range(problem.horizon.days + 1):
            self._push(day, Event.DAY_CHANGE, day)
        for firm, committed in self._firm_lots():
            for index in sorted(firm, key=lambda index: (lots[index].departure, index)):
                self._depart(index, lots[index], committed=committed)
        for index, lot in enumerate(lots):
            if index not in self.runs:
                self._push(lot.departure, Event.RELEASE, index)
        for change in self.plan.downgrades:
            at_once = Span(0.0, 0.0)
            self._transfer(change.place, change.source, -change.volume, change.day, at_once)
            self._transfer(change.place, change.target, change.volume, change.day, at_once)

    def _firm_lots(self) -> list[tuple[list[int], bool]]:
        """Find in the plan the committed lots and then the pinned ones, which take their places before any other."""
        count = len(self.problem.committed)
        found = find_lots(self.problem.committed + self.problem.pinned.lots, self.plan.lots)
        committed = [index for index in found[:count] if index is not None]
        pinned = [index for index in found[count:] if index is not None]
        return [(committed, True), (pinned, False)]

    def _change_day(self, day: int) -> None:
        """Close the day before, and switch to this day's production and demand."""
        if day > 0:
            self.stocks[:, day - 1] = self.intercept + self.rate * day
        if day < self.problem.horizon.days:
            step = self.balance[:, day] - (self.balance[:, day - 1] if day else 0.0)
            self.rate += step
            self.intercept -= step * day

    def _release(self, index: int, time: float) -> None:
        """Let a lot depart, queue for its turn or, in a repair, try again on the next day."""
        asked = self.plan.lots[index]
        lot = asked if time == asked.departure else replace(asked, departure=time)
        if wait := self.ledger.wait(lot):
            self._push(time + wait, Event.RELEASE, index)
            return
        obstacle = next(self.ledger.obstacles(lot), None) if self.repair else None
        if obstacle is None:
            self._depart(index, lot)
            return
        if index not in self.first_refusal:
            self.first_refusal[index] = obstacle.breach(self.problem, asked)
        if isinstance(obstacle, Refusal) and obstacle.lasting:
            self.dropped.append(self.first_refusal[index])
        else:
            self._push(lot.day + 1, Event.RELEASE, index)

    def _depart(self, index: int, lot: Lot, *, committed: bool = False) -> None:
        trip, route = self.problem.trip_of(lot), self.problem.routes[lot.route]
        if not committed:
            self.breaches += self.ledger.breaches(lot)
        self.ledger.book(lot, committed=committed)
        self.runs[index] = _Departure(lot, self.plan.lots[index].departure, committed)
        self._transfer(route.origin, lot.product, -lot.volume, lot.departure, trip.send)
        self._transfer(route.destination, lot.product, lot.volume, lot.departure, trip.receive)

    def _transfer(self, place: str, product: str, volume: float, departure: float, span: Span) -> None:
        """Schedule the part of a send or a receipt that falls after the horizon's start."""
        row = self.problem.pairs.get((place, product))
        if row is None:
            return
        if volume < 0:
            starts, ends = Event.START_OF_SENDING, Event.END_OF_SENDING
        else:
            starts, ends = Event.START_OF_RECEIVING, Event.END_OF_RECEIVING
        begin, end = departure + span.begin, departure + span.end
        if end <= begin:
            if begin + TIME_TOLERANCE >= 0:
                self._push(begin + TIME_TOLERANCE, ends, row, jump=volume)
        elif end > 0:
            self._push(max(begin, 0.0), starts, row, rate=volume / (end - begin))
            self._push(end, ends, row, rate=-volume / (end - begin))
