"""Moves on whole voyages. Moving one lot of a shared ship rarely pays, since it would need a ship of its own.

A move first opens the voyage of `move.lot`, so that lot is row 0 of `cargo`. A voyage's neighbours are the voyages
that call at the same tank just before or after it.
"""

from __future__ import annotations

import math

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.search.kernel.picking import between, chance, jitter, sign, uniform
from malha_core.optimizer.search.kernel.state import LOADING, NONE, UNLOADING, State
from malha_core.optimizer.search.kernel.voyages import (
    arrival_of,
    delay,
    give,
    leg_to,
    new_voyage,
    open_neighbour,
    open_voyage,
    port_of,
    stage_voyages,
    transfer,
)

_EVERY_PORT = -1
_ONE_DAY = 0.6
"""The chance that a voyage shifts by a single day."""
_FIND_A_TAKER = 0.9
"""The chance that abandoned cargo is offered to a neighbour, rather than dropped."""
_ALSO_SHIFT = 0.3
"""The chance that a rerouted voyage also changes its day."""
_WITH_A_NEIGHBOUR = 0.3
"""The chance that a shift involves a neighbouring voyage."""
_WHOLE_CARGO = 0.4
"""The chance that all of a port's cargo changes voyage, rather than a share."""
_TAKE_ITINERARY = 0.9
"""The chance of taking each suitable itinerary met, the most alike first."""
_NEXT_SIZE = 0.7
"""The chance that a cargo steps down by a single size."""
_TAKE_BACK = 0.8
"""The chance that a voyage which leaves a product to a neighbour takes another from it."""
_KEEP_TOTAL = 0.7
"""The chance that a restowed voyage gives up as much as it takes on."""
_OTHER_ITINERARY = 0.7
"""The chance that a new voyage follows an itinerary like its model's, rather than the same one."""
_NEW_VOYAGE_REACH = 20.0
"""A new voyage departs within this many days of its model."""


@kernel
def _days(s: State) -> float:
    """Draw the whole days by which a voyage shifts."""
    direction = sign(s)
    days = 1 if chance(s, _ONE_DAY) else between(s, 2, 7)
    return float(direction * days)


@kernel
def _neighbour_at(s: State, index: int) -> int:
    """Open the previous or the next voyage that delivers the same as a cargo."""
    return open_neighbour(s, s.lanes[s.cargo[index].lane].destination, arrival_of(s, s.cargo[index]), UNLOADING)


@kernel
def _pass_on(s: State, source: int, target: int, port: int, share: float) -> float:
    """Have `target` deliver a share of what `source` takes to a port. Return the volume passed."""
    passed = 0.0
    for i in range(s.move.cargo):
        cargo = s.cargo[i]
        aboard = cargo.voyage == source and cargo.volume > 0.0
        if aboard and (port == _EVERY_PORT or port == port_of(s, cargo)):  # noqa: SIM109
            volume = share * cargo.volume
            passed += volume if transfer(s, i, target, volume) else 0.0
    return passed


@kernel
def _abandon(s: State, voyage: int) -> None:
    """Pass what is left on a voyage to one or two neighbours at each port, or drop it."""
    for i in range(s.move.cargo):
        if s.cargo[i].voyage == voyage and s.cargo[i].volume > 0.0:
            first_share = 0.5 if chance(s, 0.5) else 1.0
            for share in first_share, 1.0:
                if s.cargo[i].volume > 0.0 and chance(s, _FIND_A_TAKER):
                    other = _neighbour_at(s, i)
                    if other != NONE:
                        _pass_on(s, voyage, other, port_of(s, s.cargo[i]), share)
            s.cargo[i].volume = 0.0


@kernel
def _similar_to(s: State, itinerary: int) -> int:
    """Pick an itinerary like this one, the most alike most often. It is the same one if it has no like."""
    known = s.itineraries[itinerary]
    count = known.last_similar - known.first_similar
    return s.similar[known.first_similar + int(count * uniform(s) ** 2)] if count else itinerary


@kernel
def _reroute(s: State, voyage: int, itinerary: int, kept: int) -> int:
    """Put a voyage's cargo on a new voyage, as far as that calls at the same ports. The cargo `kept` sets its date."""
    leg, time = leg_to(s, itinerary, port_of(s, s.cargo[kept]), NONE), s.voyages[voyage].time
    if leg != NONE:
        lead = s.legs[leg].offset + s.itineraries[s.legs[leg].itinerary].duration
        time = float(math.floor(arrival_of(s, s.cargo[kept]) - lead + 0.5))
    new = new_voyage(s, itinerary, time + (_days(s) if chance(s, _ALSO_SHIFT) else 0.0))
    if new != NONE:
        _pass_on(s, voyage, new, _EVERY_PORT, 1.0)
    return new


@kernel
def _calls_at(s: State, voyage: int, port: int) -> bool:
    """Whether an open voyage has anything to deliver at a port."""
    found = False
    for i in range(s.move.cargo):
        found |= s.cargo[i].voyage == voyage and s.cargo[i].volume > 0.0 and port_of(s, s.cargo[i]) == port
    return found


@kernel
def _skip_idle_calls(s: State, voyage: int) -> None:
    """Take a shorter itinerary from the same port in the same class, if one delivers all that is left aboard."""
    known = s.itineraries[s.voyages[voyage].itinerary]
    for i in range(known.first_similar, known.last_similar):
        other = s.itineraries[s.similar[i]]
        if other.arcs < known.arcs and other.origin == known.origin and other.capacity == known.capacity:
            covers, kept = True, NONE
            for j in range(s.move.cargo):
                if s.cargo[j].voyage == voyage and s.cargo[j].volume > 0.0:
                    covers = covers and leg_to(s, s.similar[i], port_of(s, s.cargo[j]), NONE) != NONE
                    kept = j
            if covers and kept != NONE:
                _reroute(s, voyage, s.similar[i], kept)
                return


@kernel
def _serve_new_calls(s: State, voyage: int, previous: int) -> None:
    """At each port where a voyage has nothing to deliver, it takes over cargo from a neighbour there.

    That neighbour is offered, in return, what is left on the voyage `previous`.
    """
    known = s.itineraries[s.voyages[voyage].itinerary]
    for leg in range(known.first_leg, known.last_leg):
        route = s.itineraries[s.legs[leg].itinerary]
        if s.legs[leg].offset == 0.0 and route.origin == known.origin and not _calls_at(s, voyage, route.destination):
            node = s.lanes[between(s, route.first_lane, route.last_lane)].destination
            other = open_neighbour(s, node, s.voyages[voyage].time + route.duration, UNLOADING)
            if other != NONE:
                share = 1.0 if chance(s, _WHOLE_CARGO) else 0.2 + 0.5 * uniform(s)
                _pass_on(s, other, voyage, route.destination, share)
                if previous != NONE:
                    _pass_on(s, previous, other, _EVERY_PORT, 1.0)
                if share == 1.0:
                    _skip_idle_calls(s, other)


@kernel
def shift_voyage(s: State) -> None:
    """Shift a voyage, and at times a neighbour too, or have the two exchange their turns at a port."""
    voyage, days = open_voyage(s, s.move.lot), _days(s)
    theirs = s.move.cargo  # A neighbour's cargo will start at this row.
    other = _neighbour_at(s, 0) if chance(s, _WITH_A_NEIGHBOUR) else NONE
    if other != NONE and theirs < s.move.cargo:
        if chance(s, 0.5):
            days = float(math.floor(arrival_of(s, s.cargo[theirs]) - arrival_of(s, s.cargo[0]) + 0.5))
            delay(s, other, -days)
        else:
            delay(s, other, days)
    delay(s, voyage, days)
    stage_voyages(s, False)


@kernel
def change_calls(s: State) -> None:
    """Give a voyage another class of ship, another first port, or other calls."""
    voyage = open_voyage(s, s.move.lot)
    new = _reroute(s, voyage, _similar_to(s, s.voyages[voyage].itinerary), 0)
    _serve_new_calls(s, new, voyage)
    _abandon(s, voyage)
    stage_voyages(s, True)


@kernel
def _from_port(s: State, voyage: int, origin: int) -> int:
    """Pick an itinerary like a voyage's that starts elsewhere: at `origin`, unless that is NONE. There may be NONE."""
    known = s.itineraries[s.voyages[voyage].itinerary]
    for i in range(known.first_similar, known.last_similar):
        other = s.itineraries[s.similar[i]]
        suits = other.origin != known.origin and (origin == NONE or other.origin == origin)  # noqa: SIM109
        if suits and chance(s, _TAKE_ITINERARY):
            return s.similar[i]
    return NONE


@kernel
def swap_first_ports(s: State) -> None:
    """Two voyages exchange the ports where they load."""
    voyage = open_voyage(s, s.move.lot)
    mine, first = _from_port(s, voyage, NONE), s.move.cargo
    if mine != NONE:
        node = s.lanes[between(s, s.itineraries[mine].first_lane, s.itineraries[mine].last_lane)].origin
        other = open_neighbour(s, node, s.voyages[voyage].time, LOADING)
        theirs = NONE if other == NONE else _from_port(s, other, s.itineraries[s.voyages[voyage].itinerary].origin)
        if theirs != NONE and first < s.move.cargo:
            _reroute(s, voyage, mine, 0)
            _reroute(s, other, theirs, first)
            _abandon(s, voyage)
            _abandon(s, other)
    stage_voyages(s, True)


@kernel
def pass_cargo(s: State) -> None:
    """Pass some or all of a port's cargo to the previous or next voyage, which may pass cargo for other ports back."""
    voyage = open_voyage(s, s.move.lot)
    other, port = _neighbour_at(s, 0), port_of(s, s.cargo[0])
    if other != NONE:
        count = s.move.cargo
        share = 1.0 if chance(s, _WHOLE_CARGO) else uniform(s)
        owed = _pass_on(s, voyage, other, port, share)
        for i in range(count):
            if s.cargo[i].voyage == other and port_of(s, s.cargo[i]) != port and owed > 0.0:
                volume = min(owed, s.cargo[i].volume * min(2.0 * uniform(s), 1.0))
                owed -= volume if transfer(s, i, voyage, volume) else 0.0
        if share == 1.0:
            _skip_idle_calls(s, voyage)
    stage_voyages(s, True)


@kernel
def _step_down(s: State, index: int) -> float:
    """The volume by which a cargo exceeds one of its smaller sizes, most often the next."""
    sizes_down = 1 if chance(s, _NEXT_SIZE) else between(s, 2, 5)
    option = s.lots[s.cargo[index].lot].option - sizes_down
    smaller = s.options[option].volume if option >= s.lanes[s.cargo[index].lane].first_option else 0.0
    return s.cargo[index].volume - smaller


@kernel
def exchange_products(s: State) -> None:
    """A voyage leaves some of one product to a neighbour, and most often takes as much of another from it."""
    voyage = open_voyage(s, s.move.lot)
    first = s.move.cargo
    other = _neighbour_at(s, 0)
    if other != NONE and first < s.move.cargo:
        back, volume = between(s, first, s.move.cargo), _step_down(s, 0)
        if transfer(s, 0, other, volume) and back != first and chance(s, _TAKE_BACK):
            transfer(s, back, voyage, min(volume, s.cargo[back].volume))
    stage_voyages(s, True)


@kernel
def restow(s: State) -> None:
    """A voyage carries less of one lot, and as much more of any product to any of its calls."""
    voyage = open_voyage(s, s.move.lot)
    known, volume = s.itineraries[s.voyages[voyage].itinerary], _step_down(s, 0)
    route = s.itineraries[s.legs[between(s, known.first_leg, known.last_leg)].itinerary]
    node = s.lanes[between(s, route.first_lane, route.last_lane)].destination
    if give(s, voyage, node, volume, route.origin) and chance(s, _KEEP_TOTAL):
        s.cargo[0].volume -= volume
    stage_voyages(s, True)


@kernel
def dissolve_voyage(s: State) -> None:
    """Cancel a voyage, and leave its cargo to its neighbours."""
    _abandon(s, open_voyage(s, s.move.lot))
    stage_voyages(s, True)


@kernel
def add_voyage(s: State) -> None:
    """A new voyage, like an existing one and some days from it, takes a part of its neighbours' cargo."""
    lot = s.lots[s.move.lot]
    itinerary = s.lanes[s.options[lot.option].lane].itinerary
    itinerary = _similar_to(s, itinerary) if chance(s, _OTHER_ITINERARY) else itinerary
    voyage = new_voyage(s, itinerary, float(math.floor(lot.time + jitter(s, _NEW_VOYAGE_REACH))))
    _serve_new_calls(s, voyage, NONE)
    if chance(s, 0.5):  # it adds to what is delivered, instead of taking it over
        for i in range(s.move.cargo):
            if s.cargo[i].lot != NONE:
                s.cargo[i].volume = s.options[s.lots[s.cargo[i].lot].option].volume
    stage_voyages(s, True)
