"""Finding a departure for a new lot near the time wanted, making way in its pipes where needed (R4, R8, R11)."""

from __future__ import annotations

import math

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.search.kernel.chance import chance, sign
from malha_core.optimizer.search.kernel.limits import day_at
from malha_core.optimizer.search.kernel.staging import add, remove
from malha_core.optimizer.search.kernel.state import MAX_EDITS, MINUTES, NONE, Array, State
from malha_core.optimizer.search.kernel.timeline import seek

_CLEAR = -2
_OVERLAP = 1e-7
"""Days by which two lots may overlap: rounding noise, far below the rules' two seconds."""
_MAX_SLIDES = 6


@kernel
def _gaps(mine: Array, time: float, enters: float, pumped: float, cleared: float, forward: int) -> tuple[float, float]:
    """How much later a crossing must be to follow another, and how much earlier to precede it."""
    if forward == mine.forward:
        return pumped - time - mine.enters, time + mine.pumped - enters
    return cleared - time - mine.enters, time + mine.cleared - enters


@kernel
def _obstacle(s: State, option: int, time: float, direction: int) -> tuple[int, float, float]:
    """The first thing in a lot's way: a movable lot, NONE for anything else, or _CLEAR. Then its two gaps."""
    o = s.options[option]
    for i in range(o.first_outage, o.last_outage):
        if s.outages[i].low < time < s.outages[i].high:
            return NONE, s.outages[i].high - time + 1e-6, time - s.outages[i].low + 1e-6
    for i in range(o.first_crossing, o.last_crossing):
        mine = s.crossings[i]
        for j in range(s.move.added):
            at, other = s.added[j].time, s.options[s.added[j].option]
            for k in range(other.first_crossing, other.last_crossing):
                c = s.crossings[k]
                if c.pipe == mine.pipe:
                    later, earlier = _gaps(mine, time, at + c.enters, at + c.pumped, at + c.cleared, c.forward)
                    if min(later, earlier) > _OVERLAP:
                        return NONE, later, earlier
        pipe = s.pipes[mine.pipe]
        found = _CLEAR, 0.0, 0.0
        start = seek(s.bookings, pipe.first_booking, pipe.last_booking, time + mine.enters - pipe.longest)
        for j in range(start, pipe.last_booking):
            b = s.bookings[j]
            if b.time >= time + mine.cleared:
                break
            later, earlier = _gaps(mine, time, b.time, b.pumped, b.cleared, b.forward)
            if min(later, earlier) > _OVERLAP and (b.lot == NONE or not s.lots[b.lot].removed):
                found = (b.lot if b.lot != NONE and s.lots[b.lot].position != NONE else NONE), later, earlier
                if direction > 0:
                    break
        if found[0] != _CLEAR:
            return found
    return _CLEAR, 0.0, 0.0


@kernel
def _on_grid(time: float, direction: int, steps: float) -> float:
    return direction * math.ceil(direction * time * steps - 1e-6) / steps


@kernel
def _enqueue(s: State, option: int, time: float) -> None:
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
    s.move.failed |= not s.status.first_day <= day_at(max(time, 0.0)) < s.status.last_day or time < 0.0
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
