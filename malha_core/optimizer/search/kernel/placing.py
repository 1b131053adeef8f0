"""Finding a departure for a new lot near the time wanted, making way in its pipes where needed (R4, R8, R11)."""

from __future__ import annotations

import math

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.search.kernel.lots import day_at, offset_of, seek
from malha_core.optimizer.search.kernel.picking import chance, jitter, sign
from malha_core.optimizer.search.kernel.staging import add, remove
from malha_core.optimizer.search.kernel.state import MAX_EDITS, MINUTES, NONE, Array, State

_CLEAR = -2
_OVERLAP = 1e-7
"""The days by which two lots may overlap: rounding noise, far below the rules' two seconds."""
_MAX_SLIDES = 6
_MARGIN = 1e-6
"""The days by which a lot keeps clear of an outage's edge."""


@kernel
def _gaps(mine: Array, time: float, enters: float, pumped: float, cleared: float, forward: int) -> tuple[float, float]:
    """How much later a crossing must be to follow another, and how much earlier to precede it."""
    if forward == mine.forward:
        return pumped - time - mine.enters, time + mine.pumped - enters
    return cleared - time - mine.enters, time + mine.cleared - enters


@kernel
def _outage_in_the_way(s: State, option: int, time: float) -> tuple[int, float, float]:
    """The `_obstacle` among the departures that an outage or the route's notice forbids."""
    for i in range(s.options[option].first_outage, s.options[option].last_outage):
        outage = s.outages[i]
        if outage.low < time < outage.high:
            return NONE, outage.high - time + _MARGIN, time - outage.low + _MARGIN
    return _CLEAR, 0.0, 0.0


@kernel
def _staged_lot_in_the_way(s: State, mine: Array, time: float) -> tuple[int, float, float]:
    """The `_obstacle` among the lots that this move has already added to a crossing's pipe."""
    for i in range(s.move.added):
        at, other = s.added[i].time, s.options[s.added[i].option]
        for j in range(other.first_crossing, other.last_crossing):
            theirs = s.crossings[j]
            if theirs.pipe == mine.pipe:
                enters, pumped, cleared = at + theirs.enters, at + theirs.pumped, at + theirs.cleared
                later, earlier = _gaps(mine, time, enters, pumped, cleared, theirs.forward)
                if min(later, earlier) > _OVERLAP:
                    return NONE, later, earlier
    return _CLEAR, 0.0, 0.0


@kernel
def _booking_in_the_way(s: State, mine: Array, time: float, direction: int) -> tuple[int, float, float]:
    """The `_obstacle` among a pipe's bookings: the earliest for a lot that slides later, or else the latest."""
    pipe = s.pipes[mine.pipe]
    found = _CLEAR, 0.0, 0.0
    start = seek(s.bookings, pipe.first_booking, pipe.last_booking, time + mine.enters - pipe.longest)
    for i in range(start, pipe.last_booking):
        booking = s.bookings[i]
        if booking.time >= time + mine.cleared:
            break
        later, earlier = _gaps(mine, time, booking.time, booking.pumped, booking.cleared, booking.forward)
        if min(later, earlier) > _OVERLAP and (booking.lot == NONE or not s.lots[booking.lot].removed):
            movable = booking.lot != NONE and s.lots[booking.lot].position != NONE
            found = (booking.lot if movable else NONE), later, earlier
            if direction > 0:
                break
    return found


@kernel
def _obstacle(s: State, option: int, time: float, direction: int) -> tuple[int, float, float]:
    """The first thing in a lot's way, and how much later and how much earlier the lot must be to avoid it.

    The thing is a movable lot, NONE for anything that cannot move, or _CLEAR if the way is clear.
    """
    found = _outage_in_the_way(s, option, time)
    if found[0] != _CLEAR:
        return found
    for i in range(s.options[option].first_crossing, s.options[option].last_crossing):
        found = _staged_lot_in_the_way(s, s.crossings[i], time)
        if found[0] == _CLEAR:
            found = _booking_in_the_way(s, s.crossings[i], time, direction)
        if found[0] != _CLEAR:
            return found
    return _CLEAR, 0.0, 0.0


@kernel
def _on_grid(time: float, direction: int, steps: float) -> float:
    """The nearest time in `direction` that is one of the `steps` moments of a day."""
    return direction * math.ceil(direction * time * steps - 1e-6) / steps


@kernel
def _enqueue(s: State, option: int, time: float) -> None:
    """Queue a lot for `place` to settle."""
    edit = s.pending[s.move.pending]
    s.move.pending += 1
    edit.option, edit.time = option, time


@kernel
def _settle(s: State, option: int, time: float, direction: int, pushes: int) -> None:
    """Slide a lot in `direction` past what lies behind it, and queue the lots ahead of it to move on in turn."""
    steps = MINUTES if s.lanes[s.options[option].lane].piped else 1.0
    for _ in range(_MAX_SLIDES):
        time = _on_grid(time, direction, steps)
        if not s.status.first_day <= time < s.status.last_day:
            break
        other, later, earlier = _obstacle(s, option, time, direction)
        if other == _CLEAR:
            add(s, option, time)
            return
        mine, theirs = (later, earlier) if direction > 0 else (earlier, later)
        if other != NONE and theirs < mine:
            if s.move.pending > pushes:
                break
            remove(s, other)
            _enqueue(s, s.lots[other].option, s.lots[other].time + direction * theirs)
        else:
            time += direction * mine
        if s.move.failed:
            break
    if time < s.status.days:  # a lot pushed past the horizon's end is simply dropped
        s.move.failed = 1


@kernel
def place(s: State, option: int, time: float) -> None:
    """Stage a new lot at about `time`."""
    if s.move.failed:
        return
    steps = MINUTES if s.lanes[s.options[option].lane].piped else 1.0
    time, direction = math.floor(time * steps + 0.5) / steps, sign(s)
    earliest = max(float(s.status.first_day), s.options[option].notice)
    if time <= earliest:
        time, direction = earliest, 1
    elif time >= s.status.last_day:
        time, direction = s.status.last_day - 1.0 / steps, -1
    pushes = MAX_EDITS // 2 if chance(s, s.tuning.long_push) else int(s.tuning.pushes)
    s.move.pending, done = 0, 0
    _enqueue(s, option, time)
    while done < s.move.pending and not s.move.failed:
        _settle(s, s.pending[done].option, s.pending[done].time, direction, pushes)
        done += 1


@kernel
def place_exactly(s: State, option: int, time: float) -> None:
    """Stage a new lot at exactly `time`. Movable lots that are in its pipes then are placed again nearby."""
    in_scope = time >= 0.0 and s.status.first_day <= day_at(time) < s.status.last_day
    s.move.failed |= not in_scope
    first = s.move.removed
    while not s.move.failed:
        other, _, _ = _obstacle(s, option, time, 1)
        if other == _CLEAR:
            add(s, option, time)
            break
        if other == NONE:
            s.move.failed = 1
        else:
            remove(s, other)
    for i in range(first, s.move.removed):
        place(s, s.lots[s.removed[i]].option, s.lots[s.removed[i]].time)


@kernel
def place_at(s: State, option: int, incoming: int, time: float) -> None:
    """Stage a lot so that the middle of its receiving if `incoming`, else of its sending, is near `time`."""
    place(s, option, time - offset_of(s, option, incoming))


@kernel
def replace(s: State, lot: int, option: int, kept: int) -> None:
    """Swap a lot for another option, at about the same time at the end that is `kept`: LOADING or UNLOADING."""
    time = s.lots[lot].time + offset_of(s, s.lots[lot].option, kept)
    remove(s, lot)
    delay = jitter(s, s.tuning.retime_reach) if chance(s, s.tuning.retime) else 0.0
    place_at(s, option, kept, time + delay)
