"""Joining the loads of shared vehicles, which the rules count by arc and day, into each vehicle's voyage.

A vehicle goes on from the end of an arc while it has cargo for a further arc of its class. Cargo for any other arc
changes vehicle there. A vehicle that empties ends its voyage, since the fleet is unlimited.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

from malha_core import text
from malha_core.domain import VOLUME_TOLERANCE, Arc, Lot, Mode, Problem, day_of
from malha_core.rules.vehicles import VehicleLoad

MOST_SHIPS_APART = 8
"""More ships than this on one arc and day are listed as one convoy, as trucks, trains and barges always are."""

ROUNDING = 1e-6
"""A vehicle may be overfull by this many m³, which are only the error of adding volumes up."""
TRACE = 1e-9
"""This many m³ left ashore are no cargo."""

Cargo = dict[int, float]
"""A cargo gives the m³ of each lot, by the lot's index in the plan. A lot may be split between two ships."""
Boarding = tuple[str, int]
"""A boarding is an arc and the day of entering it."""


class VehicleClass(NamedTuple):
    """Vehicles of one mode and size. A vehicle can go on only to an arc of its own class."""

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
    """This is the vehicles' fixed cost and the cargo's variable freight, without loading and unloading."""

    @property
    def volume(self) -> float:
        return sum(self.cargo.values())

    @property
    def room(self) -> float:
        return self.vehicles * VehicleClass.of(self.arc).capacity


class Call(NamedTuple):
    """A vehicle's stop at a place, to unload and to load."""

    place: str
    time: float
    unloaded: Cargo
    loaded: Cargo
    onward: Passage | None
    """The last call has no onward passage."""


@dataclass(frozen=True)
class Voyage:
    """One vehicle's passages, from its first loading until it is empty."""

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
        """The days run from that of the first loading to that of the last unloading."""
        return range(day_of(self.passages[0].departs), day_of(self.passages[-1].arrives) + 1)

    @property
    def lots(self) -> set[int]:
        """These are the indices, in the plan, of the lots that it carries."""
        return set().union(*(passage.cargo for passage in self.passages))

    @property
    def calls(self) -> list[Call]:
        """There is a call at the origin, and one at the end of each passage."""
        first = self.passages[0]
        calls = [Call(first.arc.origin, first.departs, {}, first.cargo, first)]
        for before, after in zip_longest(self.passages, self.passages[1:]):
            leaves_with = after.cargo if after else {}
            unloaded = _less(before.cargo, leaves_with)
            loaded = _less(leaves_with, before.cargo)
            calls.append(Call(before.arc.destination, before.arrives, unloaded, loaded, after))
        return calls


def _less(cargo: Cargo, other: Cargo) -> Cargo:
    """Return what `cargo` holds beyond `other`."""
    differences = {lot: volume - other.get(lot, 0.0) for lot, volume in cargo.items()}
    return {lot: volume for lot, volume in differences.items() if volume > VOLUME_TOLERANCE}


def join_voyages(problem: Problem, lots: Sequence[Lot], loads: Sequence[VehicleLoad]) -> list[Voyage]:
    """Return the voyages in order of departure.

    `loads` are the `vehicle_loads` of `lots`, and each of their vehicles is in one voyage.
    """
    joiner = _Joiner(problem, lots, loads)
    carried = [load for load in loads if load.vehicles]
    for load in sorted(carried, key=joiner.turn):
        joiner.board(load)
    digits = max(len(str(len(joiner.voyages))), 2)
    return [Voyage(f"V{number:0{digits}}", tuple(passages)) for number, passages in enumerate(joiner.voyages, 1)]


class _Ride(NamedTuple):
    """A lot on an arc with shared vehicles."""

    position: int
    """This is the arc's place in the lot's route."""
    enters: float
    leaves: float
    onward: Boarding | None
    """The lot boards here next, if its route's next arc is of the same class."""


@dataclass
class _Vehicle:
    """A vehicle or a convoy that is being loaded, with its voyage so far."""

    passages: list[Passage] = field(default_factory=list)
    cargo: Cargo = field(default_factory=dict)

    @property
    def volume(self) -> float:
        return sum(self.cargo.values())


class _Joiner:
    """Builds the voyages. Give it each load to `board`, in the order of `turn`."""

    def __init__(self, problem: Problem, lots: Sequence[Lot], loads: Sequence[VehicleLoad]) -> None:
        self.problem = problem
        self.lots = lots
        self.voyages: list[list[Passage]] = []
        self._arriving: dict[Boarding, list[_Vehicle]] = defaultdict(list)
        """These vehicles would go on to each boarding, with the cargo that stays aboard."""
        carried = set().union(*(load.lots for load in loads))
        self._rides = {index: self._rides_of(lots[index]) for index in carried}

    def _rides_of(self, lot: Lot) -> dict[Boarding, _Ride]:
        problem = self.problem
        crossings = problem.trip(lot.route, lot.volume).crossings
        boardings = dict(zip(problem.shared_arcs(lot.route), problem.boardings(lot), strict=True))
        rides = {}
        for position, boarding in boardings.items():
            onward = boardings.get(position + 1)
            if onward and self._class_at(onward) != self._class_at(boarding):
                onward = None
            crossing = crossings[position]
            rides[boarding] = _Ride(position, lot.departure + crossing.enters, lot.departure + crossing.cleared, onward)
        return rides

    def _class_at(self, boarding: Boarding) -> VehicleClass:
        arc, _ = boarding
        return VehicleClass.of(self.problem.arcs[arc])

    def turn(self, load: VehicleLoad) -> tuple[float, int]:
        """A load comes after those that feed it, also over arcs that take no time."""
        return max((ride.enters, ride.position) for ride in self._aboard(load).values())

    def _aboard(self, load: VehicleLoad) -> dict[int, _Ride]:
        return {index: self._rides[index][load.arc, load.day] for index in load.lots}

    def board(self, load: VehicleLoad) -> None:
        """Put a load's lots on its vehicles, and add a passage to each vehicle's voyage."""
        arc, rides = self.problem.arcs[load.arc], self._aboard(load)
        listed_apart = arc.mode is Mode.SHIP and load.vehicles <= MOST_SHIPS_APART
        count, convoy = (load.vehicles, 1) if listed_apart else (1, load.vehicles)
        room = convoy * VehicleClass.of(arc).capacity
        vehicles = self._vehicles_for(load, count, room)
        for cargo in self._ashore(rides, vehicles):
            _stow(cargo, vehicles, room)
        departs = max(ride.enters for ride in rides.values())
        arrives = max(ride.leaves for ride in rides.values())
        for vehicle in vehicles:
            if not vehicle.passages:
                self.voyages.append(vehicle.passages)
            cost = convoy * load.price + self._freight(arc, vehicle.cargo)
            vehicle.passages.append(Passage(arc, departs, arrives, convoy, vehicle.cargo, cost))
            self._send_on(vehicle, rides)

    def _vehicles_for(self, load: VehicleLoad, count: int, room: float) -> list[_Vehicle]:
        """Take the fullest of the vehicles that arrive with cargo for this load, and then new ones."""
        arriving = self._arriving.pop((load.arc, load.day), [])
        fitting = [vehicle for vehicle in arriving if vehicle.volume <= room + ROUNDING]
        going_on = sorted(fitting, key=lambda vehicle: -vehicle.volume)[:count]
        return going_on + [_Vehicle() for _ in range(count - len(going_on))]

    def _ashore(self, rides: dict[int, _Ride], vehicles: list[_Vehicle]) -> list[Cargo]:
        """Group what is not yet aboard by where it boards next. What goes no further comes last."""
        by_onward: dict[Boarding | None, Cargo] = defaultdict(dict)
        for index, ride in rides.items():
            aboard = sum(vehicle.cargo.get(index, 0.0) for vehicle in vehicles)
            left = self.lots[index].volume - aboard
            if left > TRACE:
                by_onward[ride.onward][index] = left
        return [by_onward[onward] for onward in sorted(by_onward, key=lambda onward: onward is None)]

    def _freight(self, arc: Arc, cargo: Cargo) -> float:
        freight = 0.0
        for index, volume in cargo.items():
            lot = self.lots[index]
            period = self.problem.horizon.period_at(lot.departure) or 0
            _, variable_cost = self.problem.arc_tariff(arc.name, lot.product, period)
            freight += volume * variable_cost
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
        return next((each for each in vehicles if each.volume + volume <= room + ROUNDING), None)

    together = fitting(sum(cargo.values()))
    for index, left in sorted(cargo.items(), key=lambda item: -item[1]):
        while left > 0:
            vehicle = together or fitting(left) or min(vehicles, key=lambda each: each.volume)
            free = room - vehicle.volume
            part = free if ROUNDING < free < left - VOLUME_TOLERANCE else left
            vehicle.cargo[index] = vehicle.cargo.get(index, 0.0) + part
            left -= part
