"""The plan's lots, and the tables that list them in order of time.

A lot is listed as a visit at each of its two nodes, as a booking in each of its pipes, as a rider on each of its
shared vehicles, and as a sailing of its first fleet. Each node, pipe, pool and fleet owns one run of rows in its table.
"""

from __future__ import annotations

from malha_core.optimizer.compiled.constants import TIME_TOLERANCE
from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.search.kernel.state import NONE, Array, State

SAME_TIME = 1e-9
"""Times that differ by fewer days than this differ only by rounding."""


@kernel
def day_at(time: float) -> int:
    """The day in which a time falls."""
    return int(time + TIME_TOLERANCE)


@kernel
def lane_of(s: State, lot: int) -> int:
    return s.options[s.lots[lot].option].lane


@kernel
def volume_of(s: State, lot: int) -> float:
    return s.options[s.lots[lot].option].volume


@kernel
def end_of(s: State, option: int, incoming: int) -> int:
    """The node at an option's destination if `incoming`, or else at its origin."""
    lane = s.lanes[s.options[option].lane]
    return lane.destination if incoming else lane.origin


@kernel
def offset_of(s: State, option: int, incoming: int) -> float:
    """The days from an option's departure to the middle of its receiving if `incoming`, or else of its sending."""
    o = s.options[option]
    return o.lag + 0.5 * o.receiving if incoming else 0.5 * o.sending


@kernel
def has_fleet(s: State, option: int) -> bool:
    return s.options[option].first_duty < s.options[option].last_duty


@kernel
def duty_of(s: State, option: int) -> Array:
    """The first arc of a fleet on the route of an option that has one."""
    return s.duties[s.options[option].first_duty]


@kernel
def seek(table: Array, first: int, last: int, time: float) -> int:
    """The first index of the run whose time is `time` or later."""
    base, length = first, last - first
    while length > 1:
        half = length >> 1
        base += half if table[base + half - 1].time < time else 0
        length -= half
    return base + (1 if length == 1 and table[base].time < time else 0)


@kernel
def open_slot(table: Array, first: int, last: int, time: float) -> int:
    """Make room for an entry at `time`, and return its index. The run then ends at `last + 1`."""
    index = last
    while index > first and table[index - 1].time > time:
        table[index] = table[index - 1]
        index -= 1
    table[index].time = time
    return index


@kernel
def delete(table: Array, first: int, last: int, time: float, lot: int) -> None:
    """Take out a lot's entry at `time`. The run then ends at `last - 1`."""
    index = seek(table, first, last, time - SAME_TIME)
    while table[index].lot != lot:
        index += 1
    for i in range(index, last - 1):
        table[i] = table[i + 1]


@kernel
def delete_lot(s: State, index: int) -> None:
    """Take a movable lot out of every table, and keep its row as a spare."""
    lot, status = s.lots[index], s.status
    for incoming in range(2):
        node = s.nodes[end_of(s, lot.option, incoming)]
        delete(s.visits, node.first_visit, node.last_visit, lot.time + offset_of(s, lot.option, incoming), index)
        node.last_visit -= 1
    for i in range(s.options[lot.option].first_crossing, s.options[lot.option].last_crossing):
        pipe = s.pipes[s.crossings[i].pipe]
        delete(s.bookings, pipe.first_booking, pipe.last_booking, lot.time + s.crossings[i].enters, index)
        pipe.last_booking -= 1
    for i in range(s.options[lot.option].first_boarding, s.options[lot.option].last_boarding):
        if s.boardings[i].fare != NONE:
            pool = s.pools[s.boardings[i].pool]
            delete(s.riders, pool.first_rider, pool.last_rider, day_at(lot.time + s.boardings[i].offset), index)
            pool.last_rider -= 1
    if has_fleet(s, lot.option):
        duty = duty_of(s, lot.option)
        fleet = s.fleets[duty.fleet]
        delete(s.sailings, fleet.first_sailing, fleet.last_sailing, day_at(lot.time + duty.boarded), index)
        fleet.last_sailing -= 1
    status.movable -= 1
    s.movable[lot.position] = s.movable[status.movable]
    s.lots[s.movable[status.movable]].position = lot.position
    s.spare[status.spare] = index
    status.spare += 1


@kernel
def _list_movable(s: State, index: int, option: int, time: float) -> None:
    """Enter a new lot in the tables from which moves pick: the movable lots, the visits, riders and sailings."""
    s.lots[index].position = s.status.movable
    s.movable[s.status.movable] = index
    s.status.movable += 1
    for incoming in range(2):
        node = s.nodes[end_of(s, option, incoming)]
        slot = open_slot(s.visits, node.first_visit, node.last_visit, time + offset_of(s, option, incoming))
        s.visits[slot].lot, s.visits[slot].incoming = index, incoming
        node.last_visit += 1
    for i in range(s.options[option].first_boarding, s.options[option].last_boarding):
        if s.boardings[i].fare != NONE:
            pool = s.pools[s.boardings[i].pool]
            slot = open_slot(s.riders, pool.first_rider, pool.last_rider, day_at(time + s.boardings[i].offset))
            s.riders[slot].lot = index
            pool.last_rider += 1
    if has_fleet(s, option):
        duty = duty_of(s, option)
        fleet = s.fleets[duty.fleet]
        slot = open_slot(s.sailings, fleet.first_sailing, fleet.last_sailing, day_at(time + duty.boarded))
        s.sailings[slot].lot = index
        fleet.last_sailing += 1


@kernel
def create_lot(s: State, option: int, time: float) -> None:
    """Add a lot to the plan and book its pipes. It is movable if its lane and day are this core's to change."""
    status = s.status
    status.spare -= 1
    index = s.spare[status.spare]
    lot = s.lots[index]
    lot.option, lot.time, lot.position = option, time, NONE
    if s.lanes[s.options[option].lane].active and status.first_day <= day_at(time) < status.last_day:
        _list_movable(s, index, option, time)
    for i in range(s.options[option].first_crossing, s.options[option].last_crossing):
        crossing = s.crossings[i]
        pipe = s.pipes[crossing.pipe]
        booking = s.bookings[open_slot(s.bookings, pipe.first_booking, pipe.last_booking, time + crossing.enters)]
        booking.lot, booking.forward = index, crossing.forward
        booking.pumped, booking.cleared = time + crossing.pumped, time + crossing.cleared
        pipe.last_booking += 1


@kernel
def tables_have_space(s: State) -> bool:
    """Whether the tables can take the staged lots. They grow only when the next plan is loaded."""
    added = s.move.added
    fits = added <= s.status.spare
    for i in range(added):
        option = s.added[i].option
        for incoming in range(2):
            node = s.nodes[end_of(s, option, incoming)]
            fits &= node.last_visit + 2 * added <= node.visit_limit
        for j in range(s.options[option].first_crossing, s.options[option].last_crossing):
            pipe = s.pipes[s.crossings[j].pipe]
            fits &= pipe.last_booking + 2 * added <= pipe.booking_limit
        for j in range(s.options[option].first_boarding, s.options[option].last_boarding):
            pool = s.pools[s.boardings[j].pool]
            fits &= pool.last_rider + 2 * added <= pool.rider_limit
        if has_fleet(s, option):
            fleet = s.fleets[duty_of(s, option).fleet]
            fits &= fleet.last_sailing + added <= fleet.sailing_limit
    return fits
