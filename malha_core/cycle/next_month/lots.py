"""What becomes of the old plan's lots: delivered, committed, or still open to change."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import count, takewhile
from typing import NamedTuple

from malha_core.domain import TIME_TOLERANCE, Lot, Plan, Problem, day_of
from malha_core.simulation import Ledger, Outcome

LONGEST_QUEUE_DAYS = 30


class RemainingLots(NamedTuple):
    """The lots not yet wholly delivered at the new date, with the old horizon's times."""

    firm: tuple[Lot, ...]
    """Under way, half-pumped ones too, or committed already."""
    confirmed: tuple[Lot, ...]
    """Planned, and no longer open to change."""
    planned: tuple[Lot, ...]


def split_lots(outcome: Outcome, elapsed: int) -> RemainingLots:
    """A planned lot is confirmed if it could no longer be ordered (R11), or if it joins a voyage already under way.

    A lot that left before the horizon takes no part in a vehicle's cost. So cargo that the same ship picks up at a
    later port would seem to pay for a ship of its own, and the optimiser would drop it to save a ship that has sailed.
    """
    problem, remaining = outcome.problem, [run for run in outcome.runs if day_of(run.arrival) >= elapsed]
    under_way = {boarding for run in remaining if run.lot.day < elapsed for boarding in problem.boardings(run.lot)}
    firm, confirmed, planned = [], [], []
    for run in remaining:
        lot = run.lot
        too_near = lot.departure - elapsed < problem.notice(lot.route) - TIME_TOLERANCE
        if run.committed or lot.day < elapsed:
            firm.append(lot)
        elif too_near or not under_way.isdisjoint(problem.boardings(lot)):
            confirmed.append(lot)
        else:
            planned.append(lot)
    return RemainingLots(tuple(firm), tuple(confirmed), tuple(planned))


def shifted(lots: Iterable[Lot], elapsed: int) -> tuple[Lot, ...]:
    """The lots with the new horizon's times."""
    return tuple(Lot(lot.product, lot.route, lot.departure - elapsed, lot.volume) for lot in lots)


def rest_of(plan: Plan, elapsed: int) -> Plan:
    return Plan(
        shifted((lot for lot in plan.lots if lot.day >= elapsed), elapsed),
        tuple(replace(each, day=each.day - elapsed, row=None) for each in plan.downgrades if each.day >= elapsed),
    )


def queue_at_berths(rolled: Problem) -> tuple[Problem, dict[Lot, int]]:
    """The problem with ships put back to a day with a free berth, and those lots with their delays in days.

    No limit applied to arrivals after the old horizon, so several may fall on one day. A lot never waits once it
    departs, so it is its departure that moves. The lots that have the least room to move get their berths first.
    """
    ledger, lots, delays = Ledger(rolled), list(rolled.committed), {}
    choices = [_later_departures(rolled, lot) for lot in lots]
    for index in sorted(range(len(lots)), key=lambda index: len(choices[index])):
        if any(overload.daily and overload.rule.per_lot for overload in ledger.overloads(lots[index])):
            others = [lot for at, lot in enumerate(lots) if at != index]
            for days, later in enumerate(choices[index], 1):
                if _fits_among(rolled, later, others):
                    lots[index], delays[later] = later, days
                    break
        ledger.book(lots[index], committed=True)
    return (replace(rolled, committed=tuple(lots)) if delays else rolled), delays


def _later_departures(problem: Problem, lot: Lot) -> list[Lot]:
    """A day later, two days later and so on, as long as the opening stocks still tell the truth about the lot."""
    trip = problem.trip(lot.route, lot.volume)

    def keeps_the_past(days: int) -> bool:
        sent_before = day_of(lot.departure + days + trip.send.end) < 0 <= day_of(lot.departure + trip.receive.begin)
        return days <= LONGEST_QUEUE_DAYS and (lot.day >= 0 or sent_before)

    return [replace(lot, departure=lot.departure + days) for days in takewhile(keeps_the_past, count(1))]


def _fits_among(problem: Problem, lot: Lot, others: Iterable[Lot]) -> bool:
    """Monthly limits are no obstacle, for they are raised to fit committed lots."""
    ledger = Ledger(problem)
    for other in others:
        ledger.book(other, committed=True)
    return not any(overload.daily for overload in ledger.overloads(lot)) and not any(ledger.clashes(lot))
