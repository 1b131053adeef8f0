"""A plan set against the one last published: what each place and each ship must be told of the coming days."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from enum import StrEnum
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from malha_core.cycle.codes import labels_of, listed
from malha_core.cycle.voyages import VehicleClass, Voyage
from malha_core.domain import TIME_TOLERANCE, VOLUME_TOLERANCE, Arc, Mode, Problem, PublishedLot, day_of
from malha_core.simulation import LotRun, Outcome

USUAL_DAYS = 14
"""Orders cover this many days, unless the user or the parameter Dias estáveis says otherwise."""
LONGEST_TRIP = 36_525
"""A mistyped volume can take longer to pump than a calendar lasts, so no arrival is later than this many days."""


class Situation(StrEnum):
    """How a lot or a voyage stands against the last publication. The most urgent news is first."""

    CANCELLED = "Cancelado"
    CHANGED = "Alterado"
    NEW = "Novo"
    KEPT = "Mantido"


class Role(StrEnum):
    """What a place does with a lot."""

    SENDS = "Envia"
    RECEIVES = "Recebe"
    TRANSFERS = "Transbordo"


class Order(NamedTuple):
    """One lot as it was last published and as it is now. One of the two may be missing."""

    old: PublishedLot | None
    new: PublishedLot | None

    @property
    def lot(self) -> PublishedLot:
        """The new lot, or the old one if it was cancelled."""
        lot = self.new or self.old
        assert lot is not None, "an order has a lot on one side at least"
        return lot

    @property
    def changes(self) -> list[str]:
        """Name the fields of `PublishedLot` whose change makes this another order."""
        old, new = self
        if not (old and new):
            return []
        differs = {
            "product": old.product != new.product,
            "route": old.route != new.route,
            "volume": abs(old.volume - new.volume) >= VOLUME_TOLERANCE,
            "departure": _moved(old.departure, new.departure),
            "arrival": _moved(old.arrival, new.arrival),
        }
        return [name for name, changed in differs.items() if changed]

    @property
    def situation(self) -> Situation:
        if self.new is None:
            return Situation.CANCELLED
        if self.old is None:
            return Situation.NEW
        return Situation.CHANGED if self.changes else Situation.KEPT

    @property
    def changes_ship(self) -> bool:
        """The lot goes by another voyage, or its ship has a new name. That alone leaves its situation as it was."""
        old, new = self
        return bool(old and new and (old.voyage or new.voyage, old.ship) != (new.voyage, new.ship))

    @property
    def is_correction(self) -> bool:
        """What was published of the lot no longer holds."""
        return self.situation in (Situation.CANCELLED, Situation.CHANGED)


def _moved(old: datetime | None, new: datetime | None) -> bool:
    return bool(old and new and abs((new - old).total_seconds()) >= TIME_TOLERANCE * 86_400)


class Stop(NamedTuple):
    """A lot's handling at one place, in days since the horizon's start. A route that is gone has no arcs to tell."""

    role: Role
    begin: float
    end: float
    inbound: Arc | None = None
    outbound: Arc | None = None

    @property
    def arc(self) -> Arc | None:
        """This is the arc by which the lot comes, or else that by which it leaves."""
        return self.inbound or self.outbound


class Task(NamedTuple):
    """An order as one place sees it."""

    order: Order
    stop: Stop


class VoyageOrder(NamedTuple):
    """A ship's voyage, with the orders of the lots that it carried when last published or carries now."""

    code: str
    voyage: Voyage | None
    """A cancelled voyage has none."""
    lots: list[Order]
    """A lot that joined the voyage has no old side here, and one that left it has no new side."""

    @property
    def situation(self) -> Situation:
        if self.voyage is None:
            return Situation.CANCELLED
        situations = {order.situation for order in self.lots}
        if situations == {Situation.NEW}:
            return Situation.NEW
        return Situation.KEPT if situations == {Situation.KEPT} else Situation.CHANGED


def usual_days(problem: Problem) -> int:
    return problem.settings.stable_days or USUAL_DAYS


class Publication:
    """The orders of a simulated plan for its first `days`, against the problem's published plan.

    Attributes:
        outcome: The plan, with every lot labelled.
        days: The days that the orders cover, which end with the horizon at the latest.
        orders: Every lot of the plan, and every published one that will no longer happen.
    """

    def __init__(self, outcome: Outcome, days: int) -> None:
        self.problem = outcome.problem
        self.days = min(days, self.problem.horizon.days)
        self._labels = labels_of(self.problem, outcome.plan)
        self.outcome = self._labels.on(outcome)
        unmatched = {lot.code: lot for lot in self.problem.published}
        new_lots = map(self._record, self.outcome.runs)
        self.orders = [Order(unmatched.pop(lot.code, None), lot) for lot in new_lots]
        self.orders += [Order(lot, None) for lot in unmatched.values() if not self._is_history(lot)]

    @property
    def is_first(self) -> bool:
        return not self.problem.published

    @cached_property
    def due(self) -> list[Order]:
        """These are the orders that go out: of lots on the move in the covered days, before or after any change."""
        return [order for order in self.orders if self._is_due(order)]

    @cached_property
    def records(self) -> tuple[PublishedLot, ...]:
        """This is the whole plan, for the sheet Plano publicado."""
        records = []
        for order in self.orders:
            if lot := order.new:
                sent_before = order.situation is Situation.KEPT and order.old is not None and order.old.sent
                records.append(replace(lot, sent=sent_before or self._time(lot.departure) < self._end))
        return tuple(records)

    @cached_property
    def tasks(self) -> dict[str, list[Task]]:
        """Each place that handles a lot in the covered days, or has a correction to hear of, has its tasks here.

        A place is also told of a lot that leaves for it in those days and arrives later.
        """
        tasks = defaultdict(list)
        for order in self.due:
            for place, task in self._tasks_of(order):
                if task.order.is_correction or not self._is_over(task.stop):
                    tasks[place].append(task)
        return {
            place: own
            for place, own in tasks.items()
            if any(task.order.is_correction or task.stop.begin < self._end for task in own)
        }

    @cached_property
    def voyage_orders(self) -> list[VoyageOrder]:
        """List the ships' voyages that have or had a lot whose order goes out, unless they ended as published."""
        voyages = {voyage.name: voyage for voyage in self._labels.voyages}
        due_lots = {order.lot.code for order in self.due}
        found = []
        for code, lots in self._lots_by_voyage().items():
            order = VoyageOrder(code, voyages.get(code), lots)
            if any(each.lot.code in due_lots for each in lots) and self._concerns_a_ship(order):
                found.append(order)
        return found

    def _record(self, run: LotRun) -> PublishedLot:
        lot, route, when = run.lot, self.problem.routes[run.lot.route], self.problem.horizon.datetime_of
        assert lot.code is not None, "the plan is labelled"
        return PublishedLot(
            lot.code,
            lot.product,
            lot.route,
            when(lot.departure),
            lot.volume,
            origin=route.origin,
            destination=route.destination,
            arrival=when(min(max(run.arrival, lot.departure), lot.departure + LONGEST_TRIP)),
            voyage=lot.voyage,
            ship=lot.ship,
        )

    # Time

    @property
    def _end(self) -> float:
        """What begins before this time begins on a covered day."""
        return self.days - TIME_TOLERANCE

    def _time(self, moment: datetime) -> float:
        return self.problem.horizon.time_of(moment)

    def _is_delivered(self, lot: PublishedLot) -> bool:
        """The lot was to be delivered before the horizon."""
        return day_of(self._time(lot.arrival or lot.departure)) < 0

    def _is_history(self, lot: PublishedLot) -> bool:
        """A published lot that has left the plan was delivered, and not cancelled."""
        return not lot.cancelled and (lot.reported or self._is_delivered(lot))

    def _is_over(self, stop: Stop) -> bool:
        """Pumping that ends at 00:00 moves nothing on the day that begins."""
        return day_of(stop.begin) < 0 and stop.end < TIME_TOLERANCE

    def _is_due(self, order: Order) -> bool:
        versions = [lot for lot in order if lot]
        if order.new and all(map(self._is_delivered, versions)):
            return False
        corrects_what_was_sent = order.is_correction and order.old is not None and order.old.sent
        return corrects_what_was_sent or any(self._time(lot.departure) < self._end for lot in versions)

    # Places

    def _tasks_of(self, order: Order) -> Iterator[tuple[str, Task]]:
        """To a place that a lot's route no longer serves, that lot is cancelled."""
        before, after = (self._stops(lot) if lot else {} for lot in order)
        for (place, role), stop in (before | after).items():
            seen = Order(order.old if (place, role) in before else None, order.new if (place, role) in after else None)
            yield place, Task(seen, stop)

    def _stops(self, lot: PublishedLot) -> dict[tuple[str, Role], Stop]:
        """Return a lot's handling at its two ends, and wherever it changes its kind of vehicle."""
        departure, arrival = self._time(lot.departure), self._time(lot.arrival or lot.departure)
        route = self.problem.routes.get(lot.route)
        if route is None or lot.origin not in (None, route.origin) or lot.destination not in (None, route.destination):
            ends = (lot.origin, Role.SENDS, departure), (lot.destination, Role.RECEIVES, arrival)
            return {(place, role): Stop(role, time, time) for place, role, time in ends if place}

        trip, steps = self.problem.trip(lot.route, lot.volume), self.problem.steps[lot.route]
        receiving = trip.receive.end - trip.receive.begin
        sends = Stop(Role.SENDS, departure, departure + trip.send.end, outbound=steps[0].arc)
        receives = Stop(Role.RECEIVES, arrival - receiving, arrival, inbound=steps[-1].arc)
        stops = {(route.origin, Role.SENDS): sends, (route.destination, Role.RECEIVES): receives}
        for (before, came), (after, goes) in pairwise(zip(steps, trip.crossings, strict=True)):
            if VehicleClass.of(before.arc) != VehicleClass.of(after.arc):
                begin = departure + came.cleared - (came.pumped - came.enters)
                transfer = Stop(Role.TRANSFERS, begin, departure + goes.pumped, before.arc, after.arc)
                stops[before.end, Role.TRANSFERS] = transfer
        return stops

    # Ships

    def _lots_by_voyage(self) -> dict[str, list[Order]]:
        lots = defaultdict(list)
        for order in self.orders:
            before, after = (listed(lot.voyage) if lot else [] for lot in order)
            for code in dict.fromkeys(before + after):
                lots[code].append(Order(order.old if code in before else None, order.new if code in after else None))
        return lots

    def _concerns_a_ship(self, order: VoyageOrder) -> bool:
        if voyage := order.voyage:
            has_news = order.situation is Situation.CHANGED
            return voyage.vehicle_class.mode is Mode.SHIP and (voyage.days.stop > 0 or has_news)
        # Trucks and trains that lots share have voyages too.
        routes = [self.problem.steps.get(each.lot.route) for each in order.lots]
        return all(steps is None or any(step.arc.mode is Mode.SHIP for step in steps) for steps in routes)
