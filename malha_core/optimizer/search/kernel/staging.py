"""Writing a move down: what it does to stocks, to shared limits and to the transport cost."""

from __future__ import annotations

import math

from malha_core.optimizer.compiled.constants import TIME_TOLERANCE
from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.compiled.simd import WIDTH
from malha_core.optimizer.search.kernel.state import MAX_EDITS, MAX_RAMPS, NONE, State

TINY_SHIPMENT_FACTOR = 30.0
"""A tiny_volume of free volume counts as this many lots' worth of nominal."""


@kernel
def day_at(time: float) -> int:
    return int(time + TIME_TOLERANCE)


@kernel
def forget(s: State) -> None:
    """Undo whatever is staged."""
    move = s.move
    for i in range(move.undos - 1, -1, -1):
        s.room[s.undos[i].index] = s.undos[i].value
    for i in range(move.removed):
        s.lots[s.removed[i]].removed = 0
    for i in range(move.touches):
        s.nodes[s.touches[i].node].touch = NONE
    move.removed = move.added = move.ramps = move.touches = move.undos = move.failed = 0
    move.transport = move.nominal = 0.0


@kernel
def has_space(s: State) -> bool:
    """Whether the scratch tables can take one more edit. If not, the move fails."""
    move = s.move
    if move.ramps + 2 > MAX_RAMPS or move.added == MAX_EDITS or move.removed == MAX_EDITS:
        move.failed = 1
    return move.failed == 0


@kernel
def _change_room(s: State, index: int, amount: float) -> None:
    undo = s.undos[s.move.undos]
    s.move.undos += 1
    undo.index, undo.value = index, s.room[index]
    s.room[index] += amount


@kernel
def _ramp(s: State, node: int, begin: float, duration: float, volume: float) -> None:
    """Change a node's stock. An instant is a ramp over its own day, since only the day's end is seen."""
    move, time = s.move, begin + 0.5 * duration
    if duration <= 0.0:
        begin, duration = float(day_at(begin)), 1.0
    first, last = int(begin) // WIDTH, int(begin + duration) // WIDTH + 1
    if s.nodes[node].touch == NONE:
        s.nodes[node].touch = move.touches
        touch = s.touches[move.touches]
        move.touches += 1
        touch.node, touch.ramp, touch.net, touch.first_block, touch.last_block = node, NONE, 0.0, first, last
    touch = s.touches[s.nodes[node].touch]
    ramp = s.ramps[move.ramps]
    ramp.previous, ramp.begin, ramp.slope, ramp.volume = touch.ramp, begin, 1.0 / duration, volume
    touch.ramp, touch.time = move.ramps, time
    touch.net += volume
    touch.first_block, touch.last_block = min(touch.first_block, first), max(touch.last_block, last)
    move.ramps += 1


@kernel
def _ship(s: State, index: int, time: float, volume: float, lots: float) -> None:
    """Send `volume` more, in `lots` more lots, on an option. Both are negative for a removal."""
    option = s.options[index]
    lane = s.lanes[option.lane]
    _ramp(s, lane.origin, time, option.sending, -volume)
    _ramp(s, lane.destination, time + option.lag, option.receiving, volume)
    s.move.transport += lots * s.prices[index, s.period[day_at(time)]]
    for i in range(option.first_draw, option.last_draw):
        draw = s.draws[i]
        day = day_at(time + draw.offset)
        if day < s.status.days:
            amount = lots if draw.per_lot else volume
            if draw.daily:
                _change_room(s, draw.base + day, -amount)
            else:
                _change_room(s, draw.base + s.period[day], -amount)
                s.move.transport += amount * s.tolls[draw.base + s.period[day]]


@kernel
def remove(s: State, lot: int) -> None:
    if has_space(s):
        s.removed[s.move.removed] = lot
        s.move.removed += 1
        s.lots[lot].removed = 1
        option = s.lots[lot].option
        _ship(s, option, s.lots[lot].time, -s.options[option].volume, -1.0)


@kernel
def add(s: State, option: int, time: float) -> None:
    """Add a lot at a time inside the horizon at which its pipes are free; see `placing.place`."""
    if s.prices[option, s.period[day_at(time)]] == math.inf:
        s.move.failed = 1
    if has_space(s):
        edit = s.added[s.move.added]
        s.move.added += 1
        edit.option, edit.time = option, time
        _ship(s, option, time, s.options[option].volume, 1.0)


@kernel
def flow(s: State, lane: int, day: int) -> float:
    return s.room[s.status.flow_base + s.lanes[lane].row * s.status.days + day]


@kernel
def headroom(s: State, lane: int, day: int) -> float:
    """How much more a free lane can take on a day."""
    option = s.options[s.lanes[lane].first_option]
    most = s.flow_limit[s.lanes[lane].row, day] - flow(s, lane, day)
    for i in range(option.first_draw, option.last_draw):
        draw = s.draws[i]
        if not draw.per_lot:
            most = min(most, s.room[draw.base + (day if draw.daily else s.period[day])])
    return max(most, 0.0)


@kernel
def _shipment_price(s: State, lane: int, volume: float) -> float:
    if volume == 0.0:
        return 0.0
    return s.status.nominal * (TINY_SHIPMENT_FACTOR if volume < s.lanes[lane].tiny_volume else 1.0)


@kernel
def pour(s: State, lane: int, day: int, amount: float) -> float:
    """Change a free lane's volume on a day by as much of `amount` as its limits allow, and return how much."""
    if not s.status.first_day <= day < s.status.days:
        return 0.0
    before = flow(s, lane, day)
    amount = min(amount, headroom(s, lane, day)) if amount > 0.0 else amount
    if before + amount <= s.status.tolerance:
        amount = -before
    if amount == 0.0 or (abs(amount) <= s.status.tolerance and amount != -before) or not has_space(s):
        return 0.0
    row, after = s.lanes[lane].row, before + amount
    _change_room(s, s.status.flow_base + row * s.status.days + day, amount)
    _ship(s, s.lanes[lane].first_option, float(day), amount, 1.0 * (after > 0.0) - (before > 0.0))
    s.move.transport += amount * s.unit_prices[row, s.period[day]]
    s.move.nominal += _shipment_price(s, lane, after) - _shipment_price(s, lane, before)
    return amount
