"""Moves that change when lots depart, and nothing else."""

from __future__ import annotations

import math

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.search.kernel.chance import between, chance, jitter, sign
from malha_core.optimizer.search.kernel.commit import end_of, offset_of
from malha_core.optimizer.search.kernel.picking import ANY, lane_of, visit_near
from malha_core.optimizer.search.kernel.placing import place
from malha_core.optimizer.search.kernel.staging import remove
from malha_core.optimizer.search.kernel.state import NONE, State
from malha_core.optimizer.search.kernel.timeline import seek


@kernel
def _step(s: State, lot: int) -> float:
    """A change of departure that suits the lot: whole days, or on a pipe any time."""
    if not s.lanes[lane_of(s, lot)].piped:
        return float(sign(s) * (1 if chance(s, 0.7) else between(s, 2, 6)))
    if chance(s, 0.2):  # so that an end of its sending or receiving meets an end of day, where stocks count
        o, edge = s.options[s.lots[lot].option], between(s, 0, 4)
        time = s.lots[lot].time + (edge * o.sending if edge < 2 else o.lag + (edge - 2) * o.receiving)
        return math.floor(time) + between(s, 0, 2) - time
    return jitter(s, s.tuning.small_shift if chance(s, 0.6) else s.tuning.large_shift)


@kernel
def shift(s: State) -> None:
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
    index = seek(s.bookings, pipe.first_booking, pipe.last_booking, time + 1e-9)
    index += 0 if chance(s, 0.6) else between(s, 1, 4)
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
