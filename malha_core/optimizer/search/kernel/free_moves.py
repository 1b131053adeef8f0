"""Moves on free volumes: lanes without lot sizes, and downgrades."""

from __future__ import annotations

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.compiled.simd import WIDTH
from malha_core.optimizer.search.kernel.chance import between, chance, sign, uniform
from malha_core.optimizer.search.kernel.limits import day_at, vehicles_for
from malha_core.optimizer.search.kernel.rebalancing import pour_over_days
from malha_core.optimizer.search.kernel.staging import flow, headroom, pour
from malha_core.optimizer.search.kernel.state import State
from malha_core.optimizer.search.kernel.stocks import slack


@kernel
def _lane_and_day(s: State, tries: int) -> tuple[int, int]:
    """A free lane and a day, looking a few times for one that carries something."""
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
    if option.first_boarding == option.last_boarding or chance(s, 0.4):
        return 0.0
    boarding = s.boardings[between(s, option.first_boarding, option.last_boarding)]
    pool = s.pools[boarding.pool]
    load = s.room[pool.base + min(day_at(day + boarding.offset), pool.days - 1)]
    spare = vehicles_for(load, pool.capacity) * pool.capacity - load
    if more:
        return spare if spare > s.status.tolerance else pool.capacity
    return pool.capacity - spare


@kernel
def _amount_to_limit(s: State, lane: int, day: int, more: bool) -> float:
    """The change, upward if `more`, that brings one of the lane's ends just to a limit on a day soon after."""
    amount = _amount_to_vehicle(s, lane, day, more)
    if amount > 0.0:
        return amount
    reach = s.status.last_day - s.status.first_day
    later = day + (0 if chance(s, 0.5) else reach if chance(s, 0.1) else int(reach * uniform(s) ** 3))
    incoming = chance(s, 0.6)
    if incoming:
        later += day_at(s.options[s.lanes[lane].first_option].lag)
    node = s.lanes[lane].destination if incoming else s.lanes[lane].origin
    last = min(s.status.days, s.status.last_block * WIDTH) - 1
    below, above = slack(s, node, min(later, last), int(chance(s, 0.15)))
    cure, room = (-below, above) if more == incoming else (-above, below)
    return cure if cure > 0.0 else min(abs(room), 100.0 * s.lanes[lane].tiny_volume)


@kernel
def raise_volume(s: State) -> None:
    lane, day = _lane_and_day(s, 1)
    amount = _amount_to_limit(s, lane, day, True)
    if chance(s, 0.3):
        pour_over_days(s, lane, day, amount)
    else:
        pour(s, lane, day, amount * (1.0 if chance(s, 0.7) else uniform(s)))


@kernel
def lower_volume(s: State) -> None:
    lane, day = _lane_and_day(s, 4)
    pour(s, lane, day, -(flow(s, lane, day) if chance(s, 0.5) else _amount_to_limit(s, lane, day, False)))


@kernel
def move_volume(s: State) -> None:
    """Send some of a day's volume on another day."""
    lane, day = _lane_and_day(s, 6)
    other = day + sign(s) * (1 if chance(s, 0.5) else between(s, 2, 10))
    if not s.status.first_day <= other < s.status.last_day:
        return
    option = s.options[s.lanes[lane].first_option]
    if option.first_boarding < option.last_boarding and chance(s, 0.4):  # the whole vehicle goes
        for sibling in range(s.lanes[lane].first_sibling, s.lanes[lane].last_sibling):
            pour(s, sibling, other, -pour(s, sibling, day, -flow(s, sibling, day)))
        return
    amount = flow(s, lane, day)
    if chance(s, 0.5):
        amount = min(amount, _amount_to_limit(s, lane, min(day, other), other < day))
    room = headroom(s, lane, other)
    if room > 0.0 and chance(s, 0.8):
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
