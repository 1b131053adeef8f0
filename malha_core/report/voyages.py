"""Joining the loads of shared vehicles, which the rules count by arc and day, into each vehicle's voyage.

A vehicle goes on from the end of an arc while it has cargo for a further arc of its class. Cargo for any other arc
changes vehicle there. A vehicle that empties ends its voyage, since the fleet is unlimited.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from malha_core import text
from malha_core.domain import VOLUME_TOLERANCE, Arc, Lot, Mode, Problem, VehicleLoad, day_of

MOST_SHIPS_APART = 8
"""More ships than this on one arc and day are listed as one convoy, as trucks, trains and barges always are."""

Cargo = dict[int, float]
"""m³ by lot, as an index into the plan's lots. A lot may be split between two ships."""
Boarding = tuple[str, int]
"""An arc, and the day of entering it."""


class VehicleClass(NamedTuple):
    mode: Mode
    capacity: float

    @classmethod
    def of(cls, arc: Arc) -> VehicleClass:
        return cls(arc.mode, arc.vehicle_capacity or 0.0)

    @property
    def name(self) -> str:
        return f"{self.mode.value} de {text.volume(self.capacity)}"


class Passage(NamedTuple):
    """A vehicle, or a convoy of `vehicles`, on one arc. Times are in days since the horizon's start."""

    arc: Arc
    departs: float
    arrives: float
    vehicles: int
    cargo: Cargo
    cost: float
    """The vehicles' fixed cost and the cargo's variable freight, without loading and unloading."""

    @property
    def volume(self) -> float:
        return sum(self.cargo.values())

    @property
    def room(self) -> float:
        return self.vehicles * VehicleClass.of(self.arc).capacity


class Call(NamedTuple):
    place: str
    time: float
    unloaded: Cargo
    loaded: Cargo
    onward: Passage | None
    """None at the last call."""


@dataclass(frozen=True)
class Voyage:
    name: str
    passages: tuple[Passage, ...]

    @property
    def vehicle_class(self) -> VehicleClass:
        return VehicleClass.of(self.passages[0].arc)

    @property
    def cost(self) -> float:
        return sum(passage.cost for passage in self.passages)

    @property
    def days(self) -> range:
        """From the day of the first loading to that of the last unloading."""
        return range(day_of(self.passages[0].departs), day_of(self.passages[-1].arrives) + 1)

    @property
    def calls(self) -> list[Call]:
        first = self.passages[0]
        calls = [Call(first.arc.origin, first.departs, {}, first.cargo, first)]
        for before, after in zip(self.passages, (*self.passages[1:], None), strict=True):
            onward = after.cargo if after else {}
            unloaded, loaded = _less(before.cargo, onward), _less(onward, before.cargo)
            calls.append(Call(before.arc.destination, before.arrives, unloaded, loaded, after))
        return calls


def _less(cargo: Cargo, other: Cargo) -> Cargo:
    return {lot: left for lot, volume in cargo.items() if (left := volume - other.get(lot, 0.0)) > VOLUME_TOLERANCE}


def join_voyages(problem: Problem, lots: Sequence[Lot], loads: Sequence[VehicleLoad]) -> list[Voyage]:
    """In order of departure. `loads` are the `vehicle_loads` of `lots`, and each of their vehicles is in one voyage."""
    joiner = _Joiner(problem, lots, loads)
    for load in sorted((load for load in loads if load.vehicles), key=joiner.turn):
        joiner.board(load)
    digits = max(len(str(len(joiner.voyages))), 2)
    return [Voyage(f"V{number:0{digits}}", tuple(each)) for number, each in enumerate(joiner.voyages, 1)]


class _Ride(NamedTuple):
    """A lot on an arc with shared vehicles."""

    position: int
    """Of the arc in the lot's route."""
    enters: float
    leaves: float
    onward: Boarding | None
    """The route's next arc, if it is of the same class."""


@dataclass
class _Vehicle:
    passages: list[Passage] = field(default_factory=list)
    cargo: Cargo = field(default_factory=dict)

    @property
    def volume(self) -> float:
        return sum(self.cargo.values())


class _Joiner:
    def __init__(self, problem: Problem, lots: Sequence[Lot], loads: Sequence[VehicleLoad]) -> None:
        self.problem, self.lots = problem, lots
        self.voyages: list[list[Passage]] = []
        self._arriving: dict[Boarding, list[_Vehicle]] = defaultdict(list)
        """The vehicles that would go on to each boarding, with the cargo that stays aboard."""
        self._rides = {index: self._rides_of(lots[index]) for index in {i for load in loads for i in load.lots}}

    def _rides_of(self, lot: Lot) -> dict[Boarding, _Ride]:
        problem, rides = self.problem, {}
        boardings = dict(zip(problem.shared_arcs(lot.route), problem.boardings(lot), strict=True))
        for position, boarding in boardings.items():
            crossing, onward = problem.trip(lot.route, lot.volume).crossings[position], boardings.get(position + 1)
            if onward and VehicleClass.of(problem.arcs[onward[0]]) != VehicleClass.of(problem.arcs[boarding[0]]):
                onward = None
            rides[boarding] = _Ride(position, lot.departure + crossing.enters, lot.departure + crossing.cleared, onward)
        return rides

    def turn(self, load: VehicleLoad) -> tuple[float, int]:
        """A load comes after those that feed it, also over arcs that take no time."""
        return max((ride.enters, ride.position) for ride in self._aboard(load).values())

    def _aboard(self, load: VehicleLoad) -> dict[int, _Ride]:
        return {index: self._rides[index][load.arc, load.day] for index in load.lots}

    def board(self, load: VehicleLoad) -> None:
        arc, rides = self.problem.arcs[load.arc], self._aboard(load)
        apart = load.vehicles if arc.mode is Mode.SHIP and load.vehicles <= MOST_SHIPS_APART else 1
        convoy = load.vehicles // apart
        room = convoy * VehicleClass.of(arc).capacity
        arriving = [each for each in self._arriving.pop((load.arc, load.day), []) if each.volume <= room + 1e-6]
        vehicles = sorted(arriving, key=lambda each: -each.volume)[:apart]
        vehicles += [_Vehicle() for _ in range(apart - len(vehicles))]
        ashore: dict[Boarding | None, Cargo] = defaultdict(dict)
        for index, ride in rides.items():
            left = self.lots[index].volume - sum(each.cargo.get(index, 0.0) for each in vehicles)
            if left > 1e-9:
                ashore[ride.onward][index] = left
        for onward in sorted(ashore, key=lambda onward: onward is None):
            _stow(ashore[onward], vehicles, room)
        departs, arrives = max(ride.enters for ride in rides.values()), max(ride.leaves for ride in rides.values())
        for vehicle in vehicles:
            if not vehicle.passages:
                self.voyages.append(vehicle.passages)
            cost = convoy * load.price + self._freight(arc, vehicle.cargo)
            vehicle.passages.append(Passage(arc, departs, arrives, convoy, vehicle.cargo, cost))
            self._send_on(vehicle, rides)

    def _freight(self, arc: Arc, cargo: Cargo) -> float:
        freight = 0.0
        for index, volume in cargo.items():
            period = self.problem.horizon.period_at(self.lots[index].departure) or 0
            freight += volume * self.problem.arc_tariff(arc.name, self.lots[index].product, period)[1]
        return freight

    def _send_on(self, vehicle: _Vehicle, rides: dict[int, _Ride]) -> None:
        """The vehicle follows the most of its cargo."""
        bound: dict[Boarding, Cargo] = defaultdict(dict)
        for index, volume in vehicle.cargo.items():
            if onward := rides[index].onward:
                bound[onward][index] = volume
        if bound:
            onward = max(bound, key=lambda each: sum(bound[each].values()))
            self._arriving[onward].append(_Vehicle(vehicle.passages, bound[onward]))


def _stow(cargo: Cargo, vehicles: list[_Vehicle], room: float) -> None:
    """Cargo with one way ahead stays together if it can. Otherwise lots stay whole, and only then are they split."""

    def fitting(volume: float) -> _Vehicle | None:
        return next((each for each in vehicles if each.volume + volume <= room + 1e-6), None)

    together = fitting(sum(cargo.values()))
    for index, left in sorted(cargo.items(), key=lambda item: -item[1]):
        while left > 0:
            vehicle = together or fitting(left) or min(vehicles, key=lambda each: each.volume)
            free = room - vehicle.volume
            part = free if 1e-6 < free < left - VOLUME_TOLERANCE else left
            vehicle.cargo[index] = vehicle.cargo.get(index, 0.0) + part
            left -= part
