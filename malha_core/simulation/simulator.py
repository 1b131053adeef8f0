"""The discrete-event simulator of the paper's section 3.3."""

from __future__ import annotations

import heapq
import itertools
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from malha_core.domain import TIME_TOLERANCE, Downgrade, Lot, Plan, Problem, Span, find_lots, lot_costs
from malha_core.domain.breach import Breach, shared_breaches
from malha_core.domain.ledger import Ledger
from malha_core.simulation.outcome import LotRun, Outcome
from malha_core.simulation.rules import (
    book_and_judge,
    calendar_breaches,
    downgrade_breaches,
    missing_breaches,
    own_breaches,
    stock_breaches,
)
from malha_core.simulation.stock_repair import StockRepair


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

    A valid plan runs exactly as written. Other broken rules are reported in `Outcome.breaches`. With `repair`,
    a lot that would break one is deferred to the first day on which it fits, or dropped, and missing committed
    lots are added, so the outcome's plan is valid. With `keep_pins` too, a pinned lot stays even if it lacks product
    or room (R9, R10), which other lots may yet give it.
    """
    problem = problem.covering(plan)
    dropped: list[Breach] = []
    if repair:
        missing = tuple(breach.lot for breach in missing_breaches(problem, plan) if breach.lot)
        dropped = [breach for change in plan.downgrades for breach in downgrade_breaches(problem, change)]
        refused = {breach.downgrade for breach in dropped}
        plan = Plan(plan.lots + missing, tuple(change for change in plan.downgrades if change not in refused))
    run = _Run(problem, plan, repair)
    run.play()
    if repair and problem.executable:
        run = _with_stocks_repaired(run, keep_pins)
    executed = run.executed()
    costs = lot_costs(problem, executed.lots)
    runs = tuple(
        LotRun(lot, planned, lot.departure + problem.trip(lot.route, lot.volume).duration, cost, committed)
        for (lot, planned, committed), cost in zip(run.departures(), costs, strict=True)
    )
    stocks = np.round(run.stocks, 7) + 0.0
    breaches = (
        *missing_breaches(problem, executed),
        *run.breaches,
        *(breach for change in executed.downgrades for breach in downgrade_breaches(problem, change)),
        *stock_breaches(problem, executed, stocks),
    )
    return Outcome(problem, executed, runs, stocks, run.ledger, breaches, (*run.dropped, *dropped))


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
        firm = find_lots(problem.committed + problem.pinned.lots, lots)
        found = [(at >= len(problem.committed), lots[i].departure, i) for at, i in enumerate(firm) if i is not None]
        for pinned, _, index in sorted(found):
            self._depart(index, lots[index], committed=not pinned)
        for index, lot in enumerate(lots):
            if index not in self.runs:
                self._push(lot.departure, Event.RELEASE, index)
        for change in self.plan.downgrades:
            at_once = Span(0.0, 0.0)
            self._transfer(change.place, change.source, -change.volume, change.day, at_once)
            self._transfer(change.place, change.target, change.volume, change.day, at_once)

    def _change_day(self, day: int) -> None:
        """Close the day before, and switch to this day's production and demand."""
        if day > 0:
            self.stocks[:, day - 1] = self.intercept + self.rate * day
        if day < self.problem.horizon.days:
            step = self.balance[:, day] - (self.balance[:, day - 1] if day else 0.0)
            self.rate += step
            self.intercept -= step * day

    def _release(self, index: int, time: float) -> None:
        lot = self.plan.lots[index]
        lot = lot if time == lot.departure else replace(lot, departure=time)
        if wait := max((wait for _, _, wait in self.ledger.clashes(lot)), default=0.0):
            self._push(time + wait, Event.RELEASE, index)
        elif not self.repair:
            self._depart(index, lot)
        elif breach := next(own_breaches(self.problem, lot), None):
            self.dropped.append(replace(self.first_refusal.get(index, breach), lot=self.plan.lots[index]))
        elif breach := next(
            itertools.chain(calendar_breaches(self.ledger, lot), shared_breaches(self.ledger, lot)), None
        ):
            self.first_refusal.setdefault(index, breach)
            self._push(lot.day + 1, Event.RELEASE, index)
        else:
            self._depart(index, lot)

    def _depart(self, index: int, lot: Lot, *, committed: bool = False) -> None:
        trip, route = self.problem.trip(lot.route, lot.volume), self.problem.routes[lot.route]
        self.breaches += book_and_judge(self.ledger, lot, committed=committed)
        self.runs[index] = _Departure(lot, self.plan.lots[index].departure, committed)
        self._transfer(route.origin, lot.product, -lot.volume, lot.departure, trip.send)
        self._transfer(route.destination, lot.product, lot.volume, lot.departure, trip.receive)

    def _transfer(self, place: str, product: str, volume: float, departure: float, span: Span) -> None:
        """Schedule the part of a send or a receipt that falls after the horizon's start."""
        row = self.problem.pairs.get((place, product))
        if row is None:
            return
        starts, ends = (
            (Event.START_OF_SENDING, Event.END_OF_SENDING)
            if volume < 0
            else (Event.START_OF_RECEIVING, Event.END_OF_RECEIVING)
        )
        begin, end = departure + span.begin, departure + span.end
        if end <= begin:
            if begin + TIME_TOLERANCE >= 0:
                self._push(begin + TIME_TOLERANCE, ends, row, jump=volume)
        elif end > 0:
            self._push(max(begin, 0.0), starts, row, rate=volume / (end - begin))
            self._push(end, ends, row, rate=-volume / (end - begin))
