"""Moves on free volumes: lanes without lot sizes, and downgrades."""

from __future__ import annotations

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.search.kernel.chance import between, chance, sign, uniform
from malha_core.optimizer.search.kernel.pricing import slack
from malha_core.optimizer.search.kernel.rebalancing import pour_over_days
from malha_core.optimizer.search.kernel.staging import day_at, flow, headroom, pour
from malha_core.optimizer.search.kernel.state import State


@kernel
def _lane_and_day(s: State, tries: int) -> tuple[int, int]:
    """A free lane and a day, looking a few times for one that carries something."""
    lane = day = 0
    for _ in range(tries):
        lane = s.active_free_lanes[between(s, 0, s.status.free_lanes)]
        day = between(s, s.status.first_day, s.status.days)
        if flow(s, lane, day) > 0.0:
            break
    if not s.lanes[lane].charged:  # with no fixed cost there is no barrier to climb, and heat is only noise
        s.move.threshold *= s.tuning.free_heat
        s.move.steps = int(s.tuning.free_steps + uniform(s))
    return lane, day


@kernel
def _amount_to_limit(s: State, lane: int, day: int, more: bool) -> float:
    """The change, upward if `more`, that brings one of the lane's ends just to a limit on a day soon after."""
    later = day + (0 if chance(s, 0.5) else int(s.status.days * uniform(s) ** 3))
    incoming = chance(s, 0.6)
    if incoming:
        later += day_at(s.options[s.lanes[lane].first_option].lag)
    below, above = slack(
        s, s.lanes[lane].destination if incoming else s.lanes[lane].origin, min(later, s.status.days - 1)
    )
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
    if not s.status.first_day <= other < s.status.days:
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
