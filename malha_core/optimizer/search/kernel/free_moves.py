"""Moves on free volumes: lanes without lot sizes, and downgrades."""

from __future__ import annotations

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.compiled.simd import WIDTH
from malha_core.optimizer.search.kernel.lots import day_at
from malha_core.optimizer.search.kernel.picking import between, chance, sign, uniform
from malha_core.optimizer.search.kernel.pricing import slack
from malha_core.optimizer.search.kernel.rebalancing import pour_over_days
from malha_core.optimizer.search.kernel.sharing import vehicles_for
from malha_core.optimizer.search.kernel.staging import flow, headroom, pour
from malha_core.optimizer.search.kernel.state import State

_IGNORE_VEHICLES = 0.4
"""The chance that a change on shared vehicles aims at a tank's limit, rather than at full vehicles."""
_AIM_AT_THE_END = 0.1
"""The chance that a change which aims at a later day aims at the last one."""
_AIM_AT_DESTINATION = 0.6
"""The chance that a change aims at a limit of the lane's destination, rather than of its origin."""
_AIM_AT_PHYSICAL = 0.15
"""The chance that the limit is a physical one, rather than the operational band."""
_MOST_TINY_VOLUMES = 100.0
"""A change that cures nothing is at most this many times the lane's tiny volume."""
_OVER_SEVERAL_DAYS = 0.3
"""The chance that a rise spills over to the neighbouring days when its own day is full."""
_WHOLE_RISE = 0.7
"""The chance that any other rise goes all the way to the limit."""
_WHOLE_VEHICLE = 0.4
"""The chance that all the products on a shared vehicle change day together."""
_ONLY_WHAT_FITS = 0.8
"""The chance that no more volume changes day than the new day has room for."""


@kernel
def _lane_and_day(s: State, tries: int) -> tuple[int, int]:
    """Pick a free lane and a day, looking up to `tries` times for one that carries something."""
    lane = day = 0
    for _ in range(tries):
        lane = s.active_free_lanes[between(s, 0, s.status.free_lanes)]
        day = between(s, s.status.first_day, s.status.last_day)
        if flow(s, lane, day) > 0.0:
            break
    s.move.threshold *= s.lanes[lane].temperature
    if not s.lanes[lane].charged:
        s.move.steps = int(s.tuning.free_steps + uniform(s))
    return lane, day


@kernel
def _amount_to_vehicle(s: State, lane: int, day: int, more: bool) -> float:
    """The change that leaves a whole number of full vehicles on one of the lane's arcs, or 0 if it shares none."""
    option = s.options[s.lanes[lane].first_option]
    if option.first_boarding == option.last_boarding or chance(s, _IGNORE_VEHICLES):
        return 0.0
    boarding = s.boardings[between(s, option.first_boarding, option.last_boarding)]
    pool = s.pools[boarding.pool]
    load = s.room[pool.base + min(day_at(day + boarding.offset), pool.days - 1)]
    spare = vehicles_for(load, pool.capacity) * pool.capacity - load
    if more:
        return spare if spare > s.status.tolerance else pool.capacity
    return pool.capacity - spare


@kernel
def _days_ahead(s: State) -> int:
    """Draw how many days after a shipment to look at a tank: half the time none, and otherwise mostly a few."""
    if chance(s, 0.5):
        return 0
    reach = s.status.last_day - s.status.first_day
    if chance(s, _AIM_AT_THE_END):
        return reach
    return int(reach * uniform(s) ** 3)


@kernel
def _amount_to_limit(s: State, lane: int, day: int, more: bool) -> float:
    """The change, upward if `more`, that brings one of the lane's ends just to a limit on a day soon after."""
    amount = _amount_to_vehicle(s, lane, day, more)
    if amount > 0.0:
        return amount
    later = day + _days_ahead(s)
    incoming = chance(s, _AIM_AT_DESTINATION)
    if incoming:
        later += day_at(s.options[s.lanes[lane].first_option].lag)
    node = s.lanes[lane].destination if incoming else s.lanes[lane].origin
    last_priced = min(s.status.days, s.status.last_block * WIDTH) - 1
    below, above = slack(s, node, min(later, last_priced), int(chance(s, _AIM_AT_PHYSICAL)))
    stock_rises = more == incoming
    cure, room = (-below, above) if stock_rises else (-above, below)
    if cure > 0.0:
        return cure
    return min(abs(room), _MOST_TINY_VOLUMES * s.lanes[lane].tiny_volume)


@kernel
def raise_volume(s: State) -> None:
    """Send more on a free lane."""
    lane, day = _lane_and_day(s, 1)
    amount = _amount_to_limit(s, lane, day, True)
    if chance(s, _OVER_SEVERAL_DAYS):
        pour_over_days(s, lane, day, amount)
    else:
        share = 1.0 if chance(s, _WHOLE_RISE) else uniform(s)
        pour(s, lane, day, amount * share)


@kernel
def lower_volume(s: State) -> None:
    """Send less on a free lane on one day, or nothing."""
    lane, day = _lane_and_day(s, 4)
    amount = flow(s, lane, day) if chance(s, 0.5) else _amount_to_limit(s, lane, day, False)
    pour(s, lane, day, -amount)


@kernel
def move_volume(s: State) -> None:
    """Send some of a day's volume on another day."""
    lane, day = _lane_and_day(s, 6)
    direction = sign(s)
    distance = 1 if chance(s, 0.5) else between(s, 2, 10)
    other = day + direction * distance
    if not s.status.first_day <= other < s.status.last_day:
        return
    option = s.options[s.lanes[lane].first_option]
    if option.first_boarding < option.last_boarding and chance(s, _WHOLE_VEHICLE):
        for sibling in range(s.lanes[lane].first_sibling, s.lanes[lane].last_sibling):
            taken = -pour(s, sibling, day, -flow(s, sibling, day))
            pour(s, sibling, other, taken)
        return
    amount = flow(s, lane, day)
    if chance(s, 0.5):
        amount = min(amount, _amount_to_limit(s, lane, min(day, other), other < day))
    room = headroom(s, lane, other)
    if room > 0.0 and chance(s, _ONLY_WHAT_FITS):
        amount = min(amount, room)
    amount = -pour(s, lane, day, -amount)
    if amount > 0.0 and headroom(s, lane, other) < amount:
        _exchange(s, lane, other, day, amount)
    pour(s, lane, other, amount)


@kernel
def _exchange(s: State, lane: int, source: int, target: int, amount: float) -> None:
    """Make way on a full day: another product of the same route moves from `source` to `target`."""
    sibling = between(s, s.lanes[lane].first_sibling, s.lanes[lane].last_sibling)
    if sibling != lane and s.lanes[sibling].active:
        moved = -pour(s, sibling, source, -amount)
        pour(s, sibling, target, moved)
