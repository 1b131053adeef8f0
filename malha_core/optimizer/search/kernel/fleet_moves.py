"""Moves on the turns that lots take with a fleet's vehicles.

Where every vehicle is busy, a lot that moves alone needs a hired one. These moves take along the lots that use the
vehicle before or after it. A lot on shared vehicles moves with its whole voyage.
"""

from __future__ import annotations

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.search.kernel.lots import day_at, duty_of, has_fleet, lane_of, seek
from malha_core.optimizer.search.kernel.picking import between, chance, sign, uniform
from malha_core.optimizer.search.kernel.placing import place
from malha_core.optimizer.search.kernel.staging import remove
from malha_core.optimizer.search.kernel.state import NONE, State
from malha_core.optimizer.search.kernel.voyages import delay, open_voyage, stage_voyages

_SETS_OUT, _IS_BACK = 0, 1
"""The two moments of a lot's turn with a vehicle, as values of an argument named `moment`."""
_ONE_DAY = 0.65
"""The chance that a run of turns shifts by a single day."""
_MOST_FOLLOWERS = 3
"""A shifted lot takes at most this many others along."""
_SWAP_REACH = 5
"""Lots exchange vehicles if they set out, or are back, within this many days of each other."""
_MOST_CANDIDATES = 64
"""At most this many sailings are looked at, so that a large fleet does not slow a move."""


@kernel
def _day_of(s: State, lot: int, moment: int) -> int:
    """The day on which a lot's vehicle sets out, or is back."""
    duty = duty_of(s, s.lots[lot].option)
    return day_at(s.lots[lot].time + duty.boarded + moment * duty.round_trip)


@kernel
def _turn_between(s: State, index: int, moment: int, first_day: int, last_day: int) -> int:
    """Pick a fleet's lot, not yet used by the move, that sets out or is back on these days, both included, or NONE."""
    fleet = s.fleets[index]
    first = seek(s.sailings, fleet.first_sailing, fleet.last_sailing, first_day - moment * fleet.longest - 0.5)
    last = seek(s.sailings, first, fleet.last_sailing, last_day + 0.5)
    if last - first > _MOST_CANDIDATES:
        first = between(s, first, last - _MOST_CANDIDATES + 1)
        last = first + _MOST_CANDIDATES
    chosen, found = NONE, 0
    for i in range(first, last):
        lot = s.sailings[i].lot
        if not s.lots[lot].removed and first_day <= _day_of(s, lot, moment) <= last_day:
            found += 1
            if uniform(s) * found < 1.0:  # This leaves each lot found so far as likely as any other.
                chosen = lot
    return chosen


@kernel
def _shift_turn(s: State, lot: int, days: int) -> None:
    """Stage a lot some days later or earlier, with all that shares its vehicles."""
    if s.move.failed or s.lots[lot].removed:
        s.move.failed = 1
    elif s.lanes[lane_of(s, lot)].itinerary == NONE:
        remove(s, lot)
        place(s, s.lots[lot].option, s.lots[lot].time + days)
    else:
        delay(s, open_voyage(s, lot), float(days))
        stage_voyages(s, False)


@kernel
def shift_turns(s: State) -> None:
    """Shift a lot, and with it those that would then need its vehicle too: the next ones, or the ones before."""
    lot = s.move.lot
    if not has_fleet(s, s.lots[lot].option):
        return
    fleet = duty_of(s, s.lots[lot].option).fleet
    direction = sign(s)
    days = direction * (1 if chance(s, _ONE_DAY) else between(s, 2, 5))
    _shift_turn(s, lot, days)
    for _ in range(between(s, 1, _MOST_FOLLOWERS + 1)):
        if days > 0:
            needed_until = _day_of(s, lot, _IS_BACK) + days
            lot = _turn_between(s, fleet, _SETS_OUT, needed_until - days, needed_until - 1)
            if lot == NONE:
                return
            days = needed_until - _day_of(s, lot, _SETS_OUT)
        else:
            needed_from = _day_of(s, lot, _SETS_OUT) + days
            lot = _turn_between(s, fleet, _IS_BACK, needed_from + 1, needed_from - days)
            if lot == NONE:
                return
            days = needed_from - _day_of(s, lot, _IS_BACK)
        _shift_turn(s, lot, days)


@kernel
def swap_vehicles(s: State) -> None:
    """Two lots of a fleet exchange the days on which their vehicles set out, or those on which they are back."""
    lot, moment = s.move.lot, between(s, 0, 2)
    if not has_fleet(s, s.lots[lot].option):
        return
    day = _day_of(s, lot, moment)
    other = _turn_between(s, duty_of(s, s.lots[lot].option).fleet, moment, day + 1, day + _SWAP_REACH)
    if other != NONE:
        days = _day_of(s, other, moment) - day
        _shift_turn(s, lot, days)
        _shift_turn(s, other, -days)
