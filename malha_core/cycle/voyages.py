"""The voyages of a plan: those of shared vehicles, and those of ships that carry one lot alone.

The rules count shared vehicles by arc and day, and here those loads are joined. A vehicle goes on from the end of an
arc while it has cargo for a further arc of its class. Cargo for any other arc changes vehicle there. A vehicle that
empties ends its voyage. Lots that left before the horizon have voyages too, and pay no freight.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby, zip_longest
from typing import NamedTuple

from malha_core import text
from malha_core.domain import VOLUME_TOLERANCE, Arc, Lot, Mode, Problem, day_of
from malha_core.domain.trip import Crossing
from malha_core.rules.vehicles import vehicle_loads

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
    """This is 0 for a ship that carries one lot alone, whatever its size."""

    @classmethod
    def of(cls, arc: Arc) -> VehicleClass:
        return cls(arc.mode, arc.vehicle_capacity or 0.0)

    @property
    def name(self) -> str:
        size = f"de {text.volume(self.capacity)}" if self.capacity else "de um só lote"
        return f"{self.mode.value} {size}"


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
        return self.vehicles * VehicleClass.of(self.arc).capacity or self.volume

    @property
    def boarding(self) -> Boarding:
        return self.arc.name, day_of(self.departs)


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

    passages: tuple[Passage, ...]
    name: str = ""
    """This is the code that lasts, which `cycle.codes` gives."""
    ship: str | None = None
    """This is the name that the planner gave the ship."""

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


def join_voyages(problem: Problem, lots: Sequence[Lot]) -> list[Voyage]:
    """Return the voyages in order of departure, as yet unnamed. They do not depend on the order of `lots`."""
    in_order = sorted(range(len(lots)), key=lambda index: lot_order(lots[index]))
    shared = [index for index in in_order if problem.shared_arcs(lots[index].route)]
    itineraries = _Joiner(problem, lots, shared).join()
    sailed_alone = {name for name, steps in problem.steps.items() if any(_sails_alone(step.arc) for step in steps)}
    for index in in_order:
        if lots[index].route in sailed_alone and lots[index].volume > TRACE:
            itineraries += _own_ships(problem, lots[index], index)
    itineraries.sort(key=lambda passages: passages[0].departs)
    return [Voyage(tuple(passages)) for passages in itineraries]


def lot_order(lot: Lot) -> tuple[float, str, str, float]:
    """Sort lots by departure, and the same whatever order their rows had."""
    return lot.departure, lot.route, lot.product, lot.volume


def _crossings(problem: Problem, lot: Lot) -> list[Crossing]:
    """Return a lot's crossings. The last one ends at the lot's own arrival, if it has one."""
    *earlier, last = problem.trip(lot.route, lot.volume).crossings
    return [*earlier, last._replace(cleared=last.cleared + problem.lateness(lot))]


def _sails_alone(arc: Arc) -> bool:
    return arc.mode is Mode.SHIP and not arc.shares_vehicles


def _own_ships(problem: Problem, lot: Lot, index: int) -> Iterator[list[Passage]]:
    """Yield the passages of each ship that carries this lot alone: one for each run of such arcs in its route."""
    for alone, run in groupby(_crossings(problem, lot), key=lambda crossing: _sails_alone(problem.arcs[crossing.arc])):
        if not alone:
            continue
        passages = []
        for crossing in run:
            arc = problem.arcs[crossing.arc]
            departs, arrives = lot.departure + crossing.enters, lot.departure + crossing.cleared
            passages.append(Passage(arc, departs, arrives, 1, {index: lot.volume}, _own_freight(problem, lot, arc)))
        yield passages


def _own_freight(problem: Problem, lot: Lot, arc: Arc) -> float:
    """Return what a lot pays on one arc. A price for the whole lot is split evenly among its route's arcs."""
    period = problem.horizon.period_at(lot.departure)
    if period is None:
        return 0.0
    whole_price = problem.sizes(lot.route, lot.product, period).get(lot.volume)
    if whole_price is not None:
        return whole_price / len(problem.routes[lot.route].arcs)
    fixed_cost, variable_cost = problem.arc_tariff(arc.name, lot.product, period)
    return fixed_cost + variable_cost * lot.volume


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
    """Builds the voyages of the lots, given by their indices in `carried`, that use shared vehicles."""

    def __init__(self, problem: Problem, lots: Sequence[Lot], carried: Sequence[int]) -> None:
        self.problem = problem
        self.lots = lots
        self.voyages: list[list[Passage]] = []
        self._arriving: dict[Boarding, list[_Vehicle]] = defaultdict(list)
        """These vehicles would go on to each boarding, with the cargo that stays aboard."""
        self._loads: dict[Boarding, dict[int, _Ride]] = defaultdict(dict)
        for index in carried:
            for boarding, ride in self._rides_of(lots[index]).items():
                self._loads[boarding][index] = ride
        self._fixed_costs = {(load.arc, load.day): load.cost for load in vehicle_loads(problem, lots)}

    def join(self) -> list[list[Passage]]:
        """Return the passages of each voyage."""
        for boarding in sorted(self._loads, key=self._turn):
            self._board(boarding)
        return self.voyages

    def _rides_of(self, lot: Lot) -> dict[Boarding, _Ride]:
        problem = self.problem
        crossings = _crossings(problem, lot)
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

    def _turn(self, boarding: Boarding) -> tuple[float, int, Boarding]:
        """A load comes after those that feed it, also over arcs that take no time."""
        return *max((ride.enters, ride.position) for ride in self._loads[boarding].values()), boarding

    def _board(self, boarding: Boarding) -> None:
        """Put a load's lots on its vehicles, and add a passage to each vehicle's voyage."""
        arc_name, _ = boarding
        arc, rides = self.problem.arcs[arc_name], self._loads[boarding]
        needed = arc.vehicles(sum(self.lots[index].volume for index in rides))
        if not needed:
            return
        listed_apart = arc.mode is Mode.SHIP and needed <= MOST_SHIPS_APART
        count, convoy = (needed, 1) if listed_apart else (1, needed)
        room = convoy * VehicleClass.of(arc).capacity
        vehicles = self._vehicles_for(boarding, count, room)
        for cargo in self._ashore(rides, vehicles):
            _stow(cargo, vehicles, room)
        departs = max(ride.enters for ride in rides.values())
        arrives = max(ride.leaves for ride in rides.values())
        paying = [any(self._period_of(index) is not None for index in vehicle.cargo) for vehicle in vehicles]
        for vehicle, pays in zip(vehicles, paying, strict=True):
            if not vehicle.passages:
                self.voyages.append(vehicle.passages)
            cost = self._fixed_costs[boarding] / sum(paying) + self._freight(arc, vehicle.cargo) if pays else 0.0
            vehicle.passages.append(Passage(arc, departs, arrives, convoy, vehicle.cargo, cost))
            self._send_on(vehicle, rides)

    def _vehicles_for(self, boarding: Boarding, count: int, room: float) -> list[_Vehicle]:
        """Take the fullest of the vehicles that arrive with cargo for this load, and then new ones."""
        arriving = self._arriving.pop(boarding, [])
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

    def _period_of(self, index: int) -> int | None:
        """Return the period in which a lot is priced, or None if it departs outside the horizon and pays nothing."""
        return self.problem.horizon.period_at(self.lots[index].departure)

    def _freight(self, arc: Arc, cargo: Cargo) -> float:
        freight = 0.0
        for index, volume in cargo.items():
            if (period := self._period_of(index)) is not None:
                _, variable_cost = self.problem.arc_tariff(arc.name, self.lots[index].product, period)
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
