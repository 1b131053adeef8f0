"""Whole voyages of shared vehicles, as the moves in `voyage_moves` handle them.

A move opens one or more voyages, which copies their lots to the scratch table `cargo`. It then changes itineraries,
days and volumes there, and `stage_voyages` rounds the volumes to lot sizes and stages whatever differs.
"""

from __future__ import annotations

import math

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.search.kernel.lots import day_at, lane_of, seek, volume_of
from malha_core.optimizer.search.kernel.picking import between, chance, uniform, visit_near
from malha_core.optimizer.search.kernel.placing import place_exactly
from malha_core.optimizer.search.kernel.staging import remove
from malha_core.optimizer.search.kernel.state import MAX_EDITS, MAX_VOYAGES, NONE, Array, State

_FURTHER_VEHICLE = 0.3
"""A load that is within this share of a vehicle of filling one more is given that vehicle, rather than trimmed."""


@kernel
def new_voyage(s: State, itinerary: int, time: float) -> int:
    """Open an empty voyage, and return its row, or NONE if the move has too many."""
    if s.move.voyages == MAX_VOYAGES:
        return NONE
    s.voyages[s.move.voyages].itinerary, s.voyages[s.move.voyages].time = itinerary, time
    s.move.voyages += 1
    return s.move.voyages - 1


@kernel
def _new_cargo(s: State, voyage: int, lot: int, lane: int, time: float, volume: float) -> None:
    """Add a cargo to an open voyage. `lot` is the lot that it stands for, or NONE for a new one."""
    if s.move.cargo == MAX_EDITS:
        s.move.failed = 1
        return
    cargo = s.cargo[s.move.cargo]
    s.move.cargo += 1
    cargo.voyage, cargo.lot, cargo.lane, cargo.time, cargo.volume = voyage, lot, lane, time, volume
    if lot != NONE:
        s.lots[lot].removed = 1  # so that nothing else picks it; `stage_voyages` clears this


@kernel
def open_voyage(s: State, lot: int) -> int:
    """Open the voyage of a lot: every movable lot that shares a vehicle with it, or with one of those.

    Lots that also use a pipe stay as they are.
    """
    voyage, at = new_voyage(s, s.lanes[lane_of(s, lot)].itinerary, s.lots[lot].time), s.move.cargo
    if voyage == NONE:
        return NONE
    _new_cargo(s, voyage, lot, lane_of(s, lot), s.lots[lot].time, volume_of(s, lot))
    while at < s.move.cargo:
        known, itinerary = s.lots[s.cargo[at].lot], s.lanes[s.cargo[at].lane].itinerary
        if s.itineraries[itinerary].arcs > s.itineraries[s.voyages[voyage].itinerary].arcs:
            s.voyages[voyage].itinerary, s.voyages[voyage].time = itinerary, known.time
        for i in range(s.options[known.option].first_boarding, s.options[known.option].last_boarding):
            pool, day = s.pools[s.boardings[i].pool], day_at(known.time + s.boardings[i].offset)
            for j in range(seek(s.riders, pool.first_rider, pool.last_rider, day - 0.5), pool.last_rider):
                other = s.riders[j].lot
                if s.riders[j].time > day + 0.5:
                    break
                if not s.lots[other].removed and s.lanes[lane_of(s, other)].itinerary != NONE:
                    _new_cargo(s, voyage, other, lane_of(s, other), s.lots[other].time, volume_of(s, other))
        at += 1
    return voyage


@kernel
def open_neighbour(s: State, node: int, time: float, incoming: int) -> int:
    """Open another voyage that unloads at a node if `incoming`, or else loads there, before or after `time`."""
    visit = visit_near(s, node, time, incoming)
    if visit == NONE or s.lanes[lane_of(s, s.visits[visit].lot)].itinerary == NONE:
        return NONE
    return open_voyage(s, s.visits[visit].lot)


@kernel
def delay(s: State, voyage: int, days: float) -> None:
    """Shift an open voyage and all its cargo."""
    s.voyages[voyage].time += days
    for i in range(s.move.cargo):
        s.cargo[i].time += days if s.cargo[i].voyage == voyage else 0.0


@kernel
def port_of(s: State, cargo: Array) -> int:
    """The place where a cargo is unloaded."""
    return s.nodes[s.lanes[cargo.lane].destination].place


@kernel
def arrival_of(s: State, cargo: Array) -> float:
    """When a cargo starts to be unloaded."""
    return cargo.time + s.options[s.lanes[cargo.lane].first_option].lag


@kernel
def leg_to(s: State, itinerary: int, port: int, origin: int) -> int:
    """An itinerary's leg to a place: from `origin` if there is one, or else the first. NONE if it does not call."""
    found = NONE
    for leg in range(s.itineraries[itinerary].first_leg, s.itineraries[itinerary].last_leg):
        route = s.itineraries[s.legs[leg].itinerary]
        if route.destination == port and (found == NONE or route.origin == origin):
            found = leg
    return found


@kernel
def _lane_on(s: State, leg: int, node: int) -> int:
    """The active lane that delivers to a node on a leg, or NONE."""
    if leg != NONE:
        route = s.itineraries[s.legs[leg].itinerary]
        for lane in range(route.first_lane, route.last_lane):
            if s.lanes[lane].destination == node and s.lanes[lane].active:
                return lane
    return NONE


@kernel
def give(s: State, voyage: int, node: int, volume: float, origin: int) -> bool:
    """Have a voyage deliver `volume` more to a node, loaded at the place `origin` if it can. False if it cannot."""
    leg = leg_to(s, s.voyages[voyage].itinerary, s.nodes[node].place, origin)
    lane = _lane_on(s, leg, node)
    if lane == NONE:
        return False
    time = s.voyages[voyage].time + s.legs[leg].offset
    for i in range(s.move.cargo):
        if s.cargo[i].voyage == voyage and s.cargo[i].lane == lane and s.cargo[i].time == time:
            s.cargo[i].volume += volume
            return True
    _new_cargo(s, voyage, NONE, lane, time, volume)
    return True


@kernel
def transfer(s: State, index: int, target: int, volume: float) -> bool:
    """Have the voyage `target` deliver some of a cargo instead. Return whether it could."""
    lane = s.lanes[s.cargo[index].lane]
    given = give(s, target, lane.destination, volume, s.nodes[lane.origin].place)
    s.cargo[index].volume -= volume if given else 0.0
    return given


@kernel
def _round(s: State, cargo: Array) -> None:
    """Give a cargo one of the two sizes nearest to its volume, so that it is right on average. No lot is size 0."""
    cargo.option, below = NONE, 0.0
    for option in range(s.lanes[cargo.lane].first_option, s.lanes[cargo.lane].last_option):
        size = s.options[option].volume
        if size > cargo.volume:
            if uniform(s) * (size - below) < cargo.volume - below:
                cargo.option = option
            return
        cargo.option, below = option, size


@kernel
def _size(s: State, option: int) -> float:
    return 0.0 if option == NONE else s.options[option].volume


@kernel
def _next_size(s: State, cargo: Array, step: int) -> int:
    """The option one size up or down, or the same one if there is none."""
    lane = s.lanes[cargo.lane]
    option = (lane.first_option - 1 if cargo.option == NONE else cargo.option) + step
    return NONE if option < lane.first_option else min(option, lane.last_option - 1)


@kernel
def _fit(s: State, voyage: int) -> None:
    """Round a voyage's cargo. By chance, cut what leaves its first port to whole vehicles, and then fill them."""
    start = s.voyages[voyage].time
    capacity = s.itineraries[s.voyages[voyage].itinerary].capacity
    aboard = 0.0
    for i in range(s.move.cargo):
        if s.cargo[i].voyage == voyage:
            _round(s, s.cargo[i])
            aboard += _size(s, s.cargo[i].option) if s.cargo[i].time == start else 0.0
    vehicles = max(math.floor(aboard / capacity + _FURTHER_VEHICLE), 1)
    room = capacity * vehicles - aboard
    trim, top_up = chance(s, s.tuning.trim), chance(s, s.tuning.top_up)
    tries = 4 * s.move.cargo if aboard > 0.0 else 0
    for _ in range(tries):
        overloaded = room < 0.0
        if not (trim if overloaded else top_up):
            break
        cargo = s.cargo[between(s, 0, s.move.cargo)]
        if cargo.voyage == voyage and cargo.time == start and cargo.option != NONE:
            option = _next_size(s, cargo, -1 if overloaded else 1)
            added = _size(s, option) - _size(s, cargo.option)
            if added <= max(room, 0.0):
                cargo.option, room = option, room - added
                top_up = top_up and added <= 0.0  # One cargo is topped up at most.


@kernel
def _unchanged(s: State, cargo: Array) -> bool:
    return cargo.lot != NONE and s.lots[cargo.lot].option == cargo.option and s.lots[cargo.lot].time == cargo.time


@kernel
def stage_voyages(s: State, refit: bool) -> None:
    """Stage the open voyages as they now are, and close them. Unless `refit`, no volume has changed."""
    if refit and not s.move.failed:
        for voyage in range(s.move.voyages):
            _fit(s, voyage)
    for i in range(s.move.cargo):
        cargo = s.cargo[i]
        if cargo.lot != NONE:
            s.lots[cargo.lot].removed = 0
            if not refit:
                cargo.option = s.lots[cargo.lot].option
            if not _unchanged(s, cargo):
                remove(s, cargo.lot)
    if not s.move.failed:
        for i in range(s.move.cargo):
            cargo = s.cargo[i]
            if cargo.option != NONE and not _unchanged(s, cargo):
                place_exactly(s, cargo.option, cargo.time)
    s.move.voyages = s.move.cargo = 0
