"""Moves on sized lots: when they depart, and what they carry.

A move that changes volumes may leave tanks out of balance, for `rebalancing` to follow up.
"""

from __future__ import annotations

import math

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.search.kernel.lots import SAME_TIME, end_of, lane_of, offset_of, seek, volume_of
from malha_core.optimizer.search.kernel.picking import (
    ANY,
    any_option,
    between,
    chance,
    jitter,
    lane_at,
    option_near,
    sign,
    uniform,
    visit_near,
)
from malha_core.optimizer.search.kernel.placing import place, place_at, replace
from malha_core.optimizer.search.kernel.pricing import slack
from malha_core.optimizer.search.kernel.staging import remove
from malha_core.optimizer.search.kernel.state import LOADING, NONE, State

_ONE_DAY = 0.7
"""The chance that a lot outside pipes shifts by a single day."""
_TO_END_OF_DAY = 0.2
"""The chance that a lot in a pipe shifts so that its sending or receiving begins or ends at midnight."""
_SMALL_SHIFT = 0.6
"""The chance that any other shift in a pipe is a small one."""
_NEXT_IN_PIPE = 0.6
"""The chance that a lot changes places with the very next one in its pipe."""
_SAME_VOLUME = 0.8
"""The chance that a rerouted lot keeps about its volume."""
_ON_LAST_DAY = 0.05
"""The chance that a new lot is aimed at the last day, where closing targets count."""
_LOOKS_FOR_NEED = 3
"""How many tanks and days are looked at to find one outside its band."""
_MOST_LEAD = 4.0
"""A new lot comes up to this many days before the day that it is aimed at."""
_USUAL_GAP, _LONGEST_GAP = 8.0, 20.0
"""The days that the last of some repacked lots is taken to cover, if no lot follows it, and at most."""


@kernel
def _step(s: State, lot: int) -> float:
    """Draw a change of departure that suits the lot: whole days, or on a pipe any time."""
    if not s.lanes[lane_of(s, lot)].piped:
        direction = sign(s)
        days = 1 if chance(s, _ONE_DAY) else between(s, 2, 6)
        return float(direction * days)
    if chance(s, _TO_END_OF_DAY):  # Stocks count at the end of each day.
        option = s.options[s.lots[lot].option]
        edge = between(s, 0, 4)  # Its sending begins (0) or ends (1), or its receiving begins (2) or ends (3).
        offset = edge * option.sending if edge < 2 else option.lag + (edge - 2) * option.receiving
        time = s.lots[lot].time + offset
        return math.floor(time) + between(s, 0, 2) - time
    reach = s.tuning.small_shift if chance(s, _SMALL_SHIFT) else s.tuning.large_shift
    return jitter(s, reach)


@kernel
def shift(s: State) -> None:
    """Send a lot earlier or later."""
    lot = s.move.lot
    remove(s, lot)
    place(s, s.lots[lot].option, s.lots[lot].time + _step(s, lot))


@kernel
def shift_together(s: State) -> None:
    """Shift a few lots that meet at their tanks by the same time."""
    lot = s.move.lot
    step = _step(s, lot)
    remove(s, lot)
    for _ in range(between(s, 1, 4)):
        known, incoming = s.lots[s.removed[between(s, 0, s.move.removed)]], between(s, 0, 2)
        time = known.time + offset_of(s, known.option, incoming)
        visit = visit_near(s, end_of(s, known.option, incoming), time, ANY)
        if visit != NONE:
            remove(s, s.visits[visit].lot)
    for i in range(s.move.removed):
        place(s, s.lots[s.removed[i]].option, s.lots[s.removed[i]].time + step)


@kernel
def swap_turns(s: State) -> None:
    """Two lots that load, or unload, at one tank exchange their times there."""
    lot, incoming = s.move.lot, between(s, 0, 2)
    option = s.lots[lot].option
    time = s.lots[lot].time + offset_of(s, option, incoming)
    remove(s, lot)
    visit = visit_near(s, end_of(s, option, incoming), time, incoming)
    if visit == NONE or s.lots[s.visits[visit].lot].option == option:
        s.move.failed = 1
        return
    other = s.visits[visit].lot
    remove(s, other)
    place(s, option, s.visits[visit].time - offset_of(s, option, incoming))
    place(s, s.lots[other].option, time - offset_of(s, s.lots[other].option, incoming))


@kernel
def reorder_in_pipe(s: State) -> None:
    """Two lots close to each other in a pipe exchange their places in it."""
    lot = s.move.lot
    option = s.options[s.lots[lot].option]
    if option.first_crossing == option.last_crossing:
        return
    crossing = s.crossings[option.first_crossing]
    pipe, time = s.pipes[crossing.pipe], s.lots[lot].time + crossing.enters
    index = seek(s.bookings, pipe.first_booking, pipe.last_booking, time + SAME_TIME)
    index += 0 if chance(s, _NEXT_IN_PIPE) else between(s, 1, 4)
    if index >= pipe.last_booking:
        return
    booking = s.bookings[index]
    other = booking.lot
    if other == NONE or s.lots[other].position == NONE or s.lots[other].option == s.lots[lot].option:
        return
    remove(s, lot)
    remove(s, other)
    place(s, s.lots[other].option, s.lots[other].time + time - booking.time)
    place(s, s.lots[lot].option, booking.pumped - crossing.pumped)


@kernel
def drop(s: State) -> None:
    """Take a lot out of the plan."""
    remove(s, s.move.lot)


@kernel
def resize(s: State) -> None:
    """Give a lot another of its lane's sizes, up to about twice its own."""
    lot = s.move.lot
    option = option_near(s, lane_of(s, lot), volume_of(s, lot) * 2.0 * uniform(s), s.lots[lot].option)
    if option != NONE:
        replace(s, lot, option, between(s, 0, 2))


@kernel
def reroute(s: State) -> None:
    """Give a lot another origin or destination, or another route between the same two."""
    lot, kept = s.move.lot, between(s, 0, 2)
    lane = lane_at(s, end_of(s, s.lots[lot].option, kept), kept, ANY)
    if lane != lane_of(s, lot):
        option = option_near(s, lane, volume_of(s, lot), NONE) if chance(s, _SAME_VOLUME) else any_option(s, lane)
        replace(s, lot, option, kept)


@kernel
def change_product(s: State) -> None:
    """Carry another product on the same route."""
    lot = s.move.lot
    lane = between(s, s.lanes[lane_of(s, lot)].first_sibling, s.lanes[lane_of(s, lot)].last_sibling)
    if lane != lane_of(s, lot) and s.lanes[lane].active:
        replace(s, lot, option_near(s, lane, volume_of(s, lot), NONE), LOADING)


@kernel
def insert(s: State) -> None:
    """Add a lot, most often into a tank that is short or out of one that is over."""
    node, day, need = 0, 0, 0.0
    for _ in range(_LOOKS_FOR_NEED):
        node = s.active_nodes[between(s, 0, s.status.nodes)]
        day = s.status.last_day - 1 if chance(s, _ON_LAST_DAY) else between(s, s.status.first_day, s.status.last_day)
        below, above = slack(s, node, day, 0)
        need = -min(below, 0.0) + min(above, 0.0)  # It is positive if the tank is short, and negative if it is over.
        if need != 0.0:
            break
    incoming = between(s, 0, 2) if need == 0.0 else int(need > 0.0)
    lane = lane_at(s, node, incoming, ANY)
    if lane != NONE:
        s.move.threshold *= s.lanes[lane].temperature
        option = any_option(s, lane)
        place_at(s, option, incoming, day - _MOST_LEAD * uniform(s) ** 2)


@kernel
def repack(s: State) -> None:
    """Split, merge or resize consecutive lots of a lane, keeping their total and their mean time about the same."""
    lot, incoming = s.move.lot, between(s, 0, 2)
    lane = lane_of(s, lot)
    node = s.nodes[end_of(s, s.lots[lot].option, incoming)]
    wanted = between(s, 1, 4)
    first = last = s.lots[lot].time + offset_of(s, s.lots[lot].option, incoming)

    # Take out the lots. `moment` adds up their volumes times their times, and `gap` is the wait for the next one.
    taken, gap = 0, _USUAL_GAP
    volume = moment = 0.0
    for i in range(seek(s.visits, node.first_visit, node.last_visit, first - SAME_TIME), node.last_visit):
        visit = s.visits[i]
        if visit.incoming == incoming and lane_of(s, visit.lot) == lane:
            if taken == wanted:
                gap = min(visit.time - last, _LONGEST_GAP)
                break
            remove(s, visit.lot)
            taken, last = taken + 1, visit.time
            volume += volume_of(s, visit.lot)
            moment += volume_of(s, visit.lot) * visit.time

    # Spread one piece fewer, as many, or one more over about the same days.
    span = (last - first + gap) * (0.5 + 0.8 * uniform(s))
    pieces = max(1, taken + between(s, -1, 2))
    centre = moment / volume + jitter(s, 0.15 * span)
    placed = 0.0
    for piece in range(pieces):
        left = pieces - piece
        share = (volume - placed) / left * (1.0 if left == 1 else 0.5 + uniform(s))
        option = option_near(s, lane, share, NONE)
        position = (placed + 0.5 * s.options[option].volume) / volume
        place_at(s, option, incoming, centre + span * (position - 0.5))
        placed += s.options[option].volume


@kernel
def swap_ends(s: State) -> None:
    """Two lots exchange one of their ends: A to B and C to D become A to D and C to B."""
    lot, kept = s.move.lot, between(s, 0, 2)
    option = s.lots[lot].option
    here, there = end_of(s, option, kept), end_of(s, option, 1 - kept)
    lane = lane_at(s, here, kept, ANY)
    target = end_of(s, s.lanes[lane].first_option, 1 - kept)
    if target == there:
        return
    visit = visit_near(s, target, s.lots[lot].time + offset_of(s, option, 1 - kept), 1 - kept)
    if visit == NONE:
        return
    other = s.visits[visit].lot
    other_lane = lane_at(s, end_of(s, s.lots[other].option, kept), kept, there)
    if other_lane == NONE or other == lot:
        return
    mine = s.lots[lot].time + offset_of(s, option, kept)
    theirs = s.lots[other].time + offset_of(s, s.lots[other].option, kept)
    remove(s, lot)
    remove(s, other)
    place_at(s, option_near(s, lane, volume_of(s, lot), NONE), kept, mine + jitter(s, 1.0))
    place_at(s, option_near(s, other_lane, volume_of(s, other), NONE), kept, theirs + jitter(s, 1.0))
