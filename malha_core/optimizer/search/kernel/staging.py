"""Writing a move down: what it does to stocks, to the freight and to the earlier schedule."""

from __future__ import annotations

import math

from malha_core.optimizer.compiled.constants import TIME_TOLERANCE
from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.compiled.simd import WIDTH
from malha_core.optimizer.search.kernel.fleets import engage
from malha_core.optimizer.search.kernel.lots import day_at
from malha_core.optimizer.search.kernel.sharing import board, change_room, take
from malha_core.optimizer.search.kernel.state import LOADING, MAX_EDITS, MAX_RAMPS, NONE, UNLOADING, Array, State

TINY_SHIPMENT_FACTOR = 30.0
"""A tiny shipment pays this many times the search's nominal price per shipment, which discourages it."""
_ANY_SIZE = 1e6
"""This stands for the size of a free shipment, which counts for R9 and R10 however small it is."""
_LEAST_CHANGE = 0.05
"""Any difference from an earlier free volume counts as at least this share of a changed lot."""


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
    move.transport = move.steering = move.changes = move.nominal = 0.0


@kernel
def has_space(s: State) -> bool:
    """Whether the scratch tables can take one more edit. If not, the move fails."""
    move = s.move
    if move.ramps + 2 > MAX_RAMPS or move.added == MAX_EDITS or move.removed == MAX_EDITS:
        move.failed = 1
    return move.failed == 0


@kernel
def _deliver_late(s: State, touch: Array, volume: float) -> None:
    """Leave a volume under way at the horizon's end. It is a burden where stock is, and is worth nothing elsewhere."""
    touch.under_way += volume
    if s.status.valued:
        s.move.steering -= volume * min(s.worth[touch.node, s.status.days - 1], 0.0)


@kernel
def _ramp(s: State, node: int, begin: float, duration: float, volume: float, incoming: int) -> None:
    """Change a node's stock. An instant is a ramp over its own day, since only the day's end is seen."""
    move, time = s.move, begin + 0.5 * duration
    if duration <= 0.0:
        begin, duration = float(day_at(begin)), 1.0
    days = float(s.status.days)
    first = int(min(begin, days - 1.0)) // WIDTH  # What comes after the last day bears on its closing targets.
    last = min(int(begin + duration) // WIDTH + 1, s.status.blocks)
    if s.nodes[node].touch == NONE:
        s.nodes[node].touch = move.touches
        touch = s.touches[move.touches]
        move.touches += 1
        touch.node, touch.ramp, touch.first_block, touch.last_block = node, NONE, first, last
        touch.net = touch.under_way = 0.0
    touch = s.touches[s.nodes[node].touch]
    ramp = s.ramps[move.ramps]
    ramp.previous, ramp.begin, ramp.slope, ramp.volume = touch.ramp, begin, 1.0 / duration, volume
    touch.ramp, touch.time = move.ramps, time
    touch.net += volume
    touch.first_block, touch.last_block = min(touch.first_block, first), max(touch.last_block, last)
    move.ramps += 1
    inside = 1.0
    if begin + duration > days:
        inside = max((days - begin) * ramp.slope, 0.0)
        if incoming:
            _deliver_late(s, touch, volume * (1.0 - inside))
    if s.status.valued and begin < days:  # Credit the worth of the share that moves inside the horizon.
        move.steering -= volume * inside * s.worth[node, int(begin + 0.5 * inside * duration)]


@kernel
def _ship(s: State, index: int, time: float, volume: float, lots: float) -> None:
    """Send `volume` more, in `lots` more lots, on an option. Both are negative for a removal."""
    option = s.options[index]
    lane = s.lanes[option.lane]
    _ramp(s, lane.origin, time, option.sending, -volume, LOADING)
    _ramp(s, lane.destination, time + option.lag, option.receiving, volume, UNLOADING)
    if s.status.executable:
        for incoming in range(2):
            ramp = s.ramps[s.move.ramps - 2 + incoming]  # These are the two ramps just staged.
            ramp.incoming = incoming
            ramp.lots = 0.0 if lane.downgrade else lots
            ramp.size = option.volume if lane.row == NONE else _ANY_SIZE
    s.move.transport += lots * s.prices[index, s.period[day_at(time)]]
    for i in range(option.first_draw, option.last_draw):
        draw = s.draws[i]
        take(s, draw, day_at(time + draw.offset), lots if draw.per_lot else volume)
    for i in range(option.first_boarding, option.last_boarding):
        board(s, s.boardings[i], time, volume, lots)
    for i in range(option.first_duty, option.last_duty):
        engage(s, s.duties[i], time, volume, lots)


@kernel
def _change_of(s: State, option: int, time: float) -> float:
    """A lot adds its day's share of a change, unless the earlier schedule had it: then it takes that share away."""
    if day_at(time) >= s.status.steady_days:
        return 0.0
    share = s.change_shares[s.lanes[s.options[option].lane].steadiness, day_at(time)]
    for i in range(s.options[option].first_earlier, s.options[option].last_earlier):
        if abs(s.earlier[i].time - time) < TIME_TOLERANCE:
            return -share
    return share


@kernel
def remove(s: State, lot: int) -> None:
    """Stage the removal of a movable lot."""
    if has_space(s):
        s.removed[s.move.removed] = lot
        s.move.removed += 1
        s.lots[lot].removed = 1
        option, time = s.lots[lot].option, s.lots[lot].time
        _ship(s, option, time, -s.options[option].volume, -1.0)
        s.move.changes -= _change_of(s, option, time)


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
        s.move.changes += _change_of(s, option, time)


@kernel
def flow(s: State, lane: int, day: int) -> float:
    """A free lane's volume on a day, staged changes included."""
    return s.room[s.status.flow_base + s.lanes[lane].row * s.status.days + day]


@kernel
def headroom(s: State, lane: int, day: int) -> float:
    """How much more a free lane can take on a day."""
    option = s.options[s.lanes[lane].first_option]
    most = s.flow_limit[s.lanes[lane].row, day] - flow(s, lane, day)
    for i in range(option.first_draw, option.last_draw):
        draw = s.draws[i]
        counted_on = day_at(day + draw.offset)
        if not draw.per_lot and counted_on < s.status.days:
            most = min(most, s.room[draw.base + (counted_on if draw.daily else s.period[counted_on])])
    return max(most, 0.0)


@kernel
def _nominal_price(s: State, lane: int, volume: float) -> float:
    """The small price on a free shipment that keeps needless ones out of the plan."""
    if volume == 0.0:
        return 0.0
    return s.status.nominal * (TINY_SHIPMENT_FACTOR if volume < s.lanes[lane].tiny_volume else 1.0)


@kernel
def _departure_from(s: State, earlier: float, volume: float) -> float:
    """How much of a change a free volume is, from 0 if it is the earlier schedule's to 1 if it differs by a lot."""
    difference = abs(volume - earlier)
    if difference <= s.status.tolerance:
        return 0.0
    return min(_LEAST_CHANGE + difference / s.status.volume, 1.0)


@kernel
def change_flow(s: State, lane: int, day: int, amount: float) -> None:
    """Change a free lane's volume on a day, whatever its limits. The caller has checked `has_space`."""
    row, before = s.lanes[lane].row, flow(s, lane, day)
    after = before + amount
    change_room(s, s.status.flow_base + row * s.status.days + day, amount)
    more_shipments = 1.0 * (after > 0.0) - (before > 0.0)
    _ship(s, s.lanes[lane].first_option, float(day), amount, more_shipments)
    s.move.transport += amount * s.unit_prices[row, s.period[day]]
    s.move.nominal += _nominal_price(s, lane, after) - _nominal_price(s, lane, before)
    if day < s.status.steady_days:
        earlier, share = s.earlier_flows[row, day], s.change_shares[s.lanes[lane].steadiness, day]
        s.move.changes += share * (_departure_from(s, earlier, after) - _departure_from(s, earlier, before))


@kernel
def pour(s: State, lane: int, day: int, amount: float) -> float:
    """Change a free lane's volume on a day by as much of `amount` as its limits allow, and return how much."""
    if not s.status.first_day <= day < s.status.last_day:
        return 0.0
    before = flow(s, lane, day)
    if amount > 0.0:
        amount = min(amount, headroom(s, lane, day))
    if before + amount <= s.status.tolerance:
        amount = -before
    negligible = abs(amount) <= s.status.tolerance and amount != -before
    if amount == 0.0 or negligible or not has_space(s):
        return 0.0
    change_flow(s, lane, day, amount)
    return amount
