"""Fleets: the arcs of a fleet use its vehicles, which return empty, and each one above its size is hired by the day.

A vehicle is in use from the day that it enters an arc to the day before it leaves it. Where its cargo does not go on
by an arc of the same fleet, it then returns, in use for as many days again as the cargo was aboard, and at least one.
"""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from malha_core import text
from malha_core.domain import Lot, OutageKind, Problem, Series, Trip, day_of
from malha_core.rules.base import Resource, ResourceKind, Rule, Tally, Usage


class Leg(NamedTuple):
    """One arc of a trip that uses a fleet. Its times are days from the lot's departure."""

    fleet: str
    arc: str
    enters: float
    leaves: float
    goes_on: bool
    """The next arc is of the same fleet, so the vehicle does not return from here."""
    boarded: float
    """When the cargo came aboard this fleet, which may have been on an earlier arc."""
    is_last: bool
    """It ends the route, so a late arrival keeps the vehicle for longer."""


def legs_of(problem: Problem, trip: Trip) -> list[Leg]:
    """List the arcs of a trip that use a fleet, in order."""
    fleets = [problem.arcs[crossing.arc].fleet for crossing in trip.crossings]
    legs: list[Leg] = []
    for crossing, fleet, next_fleet in zip(trip.crossings, fleets, [*fleets[1:], None], strict=True):
        if fleet is not None:
            boarded = legs[-1].boarded if legs and legs[-1].goes_on else crossing.enters
            is_last = crossing is trip.crossings[-1]
            legs.append(
                Leg(fleet, crossing.arc, crossing.enters, crossing.cleared, next_fleet == fleet, boarded, is_last)
            )
    return legs


class Sailing(NamedTuple):
    """The vehicles that enter an arc on one day and are free of it on another. The lots of a shared arc share them."""

    arc: str
    first_day: int
    freed_on: int


class Cargo(NamedTuple):
    """One lot on a sailing."""

    volume: float
    days_back: int
    """The days that its vehicle would take to return empty, or 0 if the cargo goes on."""


def sailings_of(problem: Problem, lot: Lot) -> Iterator[tuple[Sailing, Cargo]]:
    """List the sailings that carry a lot. Its own arrival moves the vehicle's release, but not the way back."""
    if not problem.uses_fleet(lot.route):
        return
    for leg in legs_of(problem, problem.trip(lot.route, lot.volume)):
        days_aboard = day_of(lot.departure + leg.leaves) - day_of(lot.departure + leg.boarded)
        freed = lot.departure + leg.leaves + (problem.lateness(lot) if leg.is_last else 0.0)
        sailing = Sailing(leg.arc, day_of(lot.departure + leg.enters), day_of(freed))
        yield sailing, Cargo(lot.volume, 0 if leg.goes_on else max(days_aboard, 1))


def last_day_in_use(problem: Problem, lot: Lot) -> int | None:
    """Give the day on which the last of a lot's vehicles is back, or None if the lot uses no fleet."""
    return max((sailing.freed_on + cargo.days_back - 1 for sailing, cargo in sailings_of(problem, lot)), default=None)


def own_vehicles(problem: Problem, fleet: str) -> Series:
    """Give by day the fleet's vehicles, less those out of service."""
    own = np.full(problem.horizon.days, float(problem.fleets[fleet].vehicles))
    for outage in problem.outages:
        if (outage.kind, outage.name) == (OutageKind.FLEET, fleet):
            own[problem.horizon.days_between(outage.first, outage.last)] -= 1
    return np.maximum(own, 0.0)


class FleetTally(Tally):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.in_use = {name: np.zeros(problem.horizon.days) for name in problem.fleets}
        """The vehicles of each fleet that are laden or on their way back, by day."""
        self.own = {name: own_vehicles(problem, name) for name in problem.fleets}
        self._aboard: dict[Sailing, tuple[Cargo, ...]] = {}

    def book(self, lot: Lot, *, committed: bool) -> None:
        for sailing, cargo in sailings_of(self.problem, lot):
            self._load(sailing, [*self._aboard.get(sailing, ()), cargo])

    def cancel(self, lot: Lot) -> None:
        for sailing, cargo in sailings_of(self.problem, lot):
            left = list(self._aboard[sailing])
            left.remove(cargo)
            self._load(sailing, left)

    def prices(self, lot: Lot) -> bool:
        return self.problem.uses_fleet(lot.route)

    @property
    def cost(self) -> float:
        return sum((self.hire_cost(name) for name in self.in_use), 0.0)

    def hired(self, fleet: str) -> Series:
        """Give by day the vehicles in use above the fleet's own."""
        return np.maximum(self.in_use[fleet] - self.own[fleet], 0.0)

    def hire_cost(self, fleet: str) -> float:
        return self.problem.fleets[fleet].hire_cost * float(self.hired(fleet).sum())

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.in_use = {name: use.copy() for name, use in self.in_use.items()}
        twin._aboard = dict(self._aboard)
        return twin

    def _load(self, sailing: Sailing, cargoes: list[Cargo]) -> None:
        """Replace what a sailing carries."""
        self._occupy(sailing, self._aboard.get(sailing, ()), -1)
        self._aboard[sailing] = tuple(cargoes)
        self._occupy(sailing, self._aboard[sailing], 1)

    def _occupy(self, sailing: Sailing, cargoes: tuple[Cargo, ...], sign: int) -> None:
        """On a shared arc, as many vehicles go on as the onward cargo fills. The others return with the slowest."""
        arc = self.problem.arcs[sailing.arc]
        if arc.shares_vehicles:
            laden = arc.vehicles(sum(cargo.volume for cargo in cargoes))
            going_on = arc.vehicles(sum(cargo.volume for cargo in cargoes if not cargo.days_back))
            returning = [(laden - going_on, max((cargo.days_back for cargo in cargoes), default=0))]
        else:
            laden = sum(cargo.volume > 0 for cargo in cargoes)
            returning = [(1, cargo.days_back) for cargo in cargoes if cargo.volume > 0]
        use, freed_on = self.in_use[str(arc.fleet)], sailing.freed_on
        use[max(sailing.first_day, 0) : max(freed_on, 0)] += sign * laden
        for vehicles, days_back in returning:
            use[max(freed_on, 0) : max(freed_on + days_back, 0)] += sign * vehicles


class Fleets(Rule):
    least_use = {ResourceKind.FLEET: 1.0}

    def tally(self, problem: Problem) -> FleetTally:
        return FleetTally(problem)

    def tally_in(self, tallies: Mapping[Rule, Tally]) -> FleetTally:
        """Pick this rule's account from those of a ledger."""
        tally = tallies[self]
        assert isinstance(tally, FleetTally)
        return tally

    def resources(self, usage: Usage) -> Iterator[Resource]:
        for name, in_use in self.tally_in(usage.tallies).in_use.items():
            yield Resource(
                ResourceKind.FLEET, name, None, float(in_use.max()) / max(usage.problem.fleets[name].vehicles, 1)
            )

    def savings_at_stake(self, usage: Usage) -> dict[str, float]:
        tally = self.tally_in(usage.tallies)
        return {name: tally.hire_cost(name) for name in usage.problem.fleets}

    def routes_of(self, problem: Problem, resource: Resource) -> list[str]:
        arcs = {name for name, arc in problem.arcs.items() if arc.fleet == resource.name}
        return [route.name for route in problem.routes.values() if not arcs.isdisjoint(route.arcs)]

    def enlarged(self, problem: Problem, resource: Resource, growth: float) -> Problem:
        """A fleet grows by one vehicle, whatever the growth of other resources."""
        return resized(problem, resource.name, 1)

    def size(self, problem: Problem, resource: Resource) -> str:
        return text.count(problem.fleets[resource.name].vehicles, "veículo")

    def restricted(self, part: Problem) -> Problem:
        used = {arc.fleet for arc in part.arcs.values()}
        return replace(
            part,
            fleets={name: fleet for name, fleet in part.fleets.items() if name in used},
            outages=tuple(stop for stop in part.outages if stop.kind is not OutageKind.FLEET or stop.name in used),
        )


def resized(problem: Problem, fleet: str, change: int) -> Problem:
    """Give the problem with `change` more vehicles in a fleet, or fewer if it is negative."""
    row = problem.fleets[fleet]
    return replace(problem, fleets={**problem.fleets, fleet: replace(row, vehicles=max(row.vehicles + change, 0))})


def fleet_use(problem: Problem, lots: Iterable[Lot]) -> FleetTally:
    """Count what these lots alone use of the fleets."""
    tally = FleetTally(problem)
    for lot in lots:
        tally.book(lot, committed=False)
    return tally


FLEETS = Fleets()
