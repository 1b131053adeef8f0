"""Ejection chains, which follow up a move that leaves tanks out of balance.

A change of volume leaves one tank with more and another with less for the rest of the horizon, which alone seldom
pays. Each step passes such a surplus or shortfall (`net`) along a lane, until the two cancel or come
to rest where they do no harm. Transshipments, splits and merges across lanes all arise this way.
"""

from __future__ import annotations

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.search.kernel.commit import attempt
from malha_core.optimizer.search.kernel.lots import end_of, lane_of, offset_of, volume_of
from malha_core.optimizer.search.kernel.picking import (
    ANY,
    chance,
    jitter,
    lane_at,
    option_near,
    sign,
    uniform,
    visit_near,
)
from malha_core.optimizer.search.kernel.placing import place_at, replace
from malha_core.optimizer.search.kernel.staging import flow, pour, remove
from malha_core.optimizer.search.kernel.state import NONE, State

_MAX_POUR_DAYS = 10
_LANE_IN_USE, _IDLE_LANE, _NOTHING_TO_CUT = 1.0, 0.5, 0.1
"""How readily a step picks a free lane: one in use that day, an idle one to raise, and an idle one to lower."""
_CLOSES_THE_CHAIN = 2.0
"""A free lane is picked this many times as readily if its other end would close the chain."""


@kernel
def _imbalance(s: State) -> tuple[int, int]:
    """Pick a touch with volume left over, larger ones more often, and find the node most out the other way.

    They are NONE and ANY where there is no such touch or node.
    """
    chosen, best = NONE, 0.0
    for i in range(s.move.touches):
        touch = s.touches[i]
        node = s.nodes[touch.node]
        if abs(touch.net) > s.status.tolerance and node.first_tank < node.last_tank:
            score = abs(touch.net) * uniform(s)
            if score > best:
                chosen, best = i, score
    opposite, best = ANY, 0.0
    if chosen != NONE:
        for i in range(s.move.touches):
            score = -s.touches[i].net * s.touches[chosen].net
            if score > best:
                opposite, best = s.touches[i].node, score
    return chosen, opposite


@kernel
def pour_over_days(s: State, lane: int, day: int, amount: float) -> None:
    """Change a free lane's volume by `amount` in all, over as many consecutive days as its limits need."""
    step = sign(s)
    for _ in range(_MAX_POUR_DAYS):
        amount -= pour(s, lane, day, amount)
        if abs(amount) <= s.status.tolerance:
            return
        day += step


@kernel
def _pour_nearby(s: State, node: int, net: float, time: float, opposite: int) -> None:
    """Carry the difference in more volume on a free lane, or in less on one that runs the other way."""
    chosen, chosen_day = NONE, 0
    amount = best = 0.0
    for i in range(s.nodes[node].first_free, s.nodes[node].last_free):
        index = s.node_lanes[i]
        lane = s.lanes[index]
        if not lane.active:
            continue
        incoming = lane.destination == node
        wanted = time - offset_of(s, lane.first_option, int(incoming)) + 0.5
        day = int(min(max(wanted, s.status.first_day), s.status.last_day - 1))
        more = incoming == (net < 0.0)
        if_idle = _IDLE_LANE if more else _NOTHING_TO_CUT
        readiness = _LANE_IN_USE if flow(s, index, day) > 0.0 else if_idle
        far_end = lane.origin if incoming else lane.destination
        score = uniform(s) * readiness * (_CLOSES_THE_CHAIN if far_end == opposite else 1.0)
        if score > best:
            chosen, chosen_day, best = index, day, score
            amount = abs(net) if more else -abs(net)
    if chosen != NONE:
        pour_over_days(s, chosen, chosen_day, amount)


@kernel
def _send_anew(s: State, node: int, net: float, time: float, opposite: int) -> None:
    """Carry the difference in a new lot."""
    incoming = int(net < 0.0)
    lane = _lane_toward(s, node, incoming, opposite)
    if lane != NONE:
        option = option_near(s, lane, abs(net), NONE)
        if s.options[option].volume < 2.0 * abs(net):
            place_at(s, option, incoming, time + jitter(s, s.tuning.new_lot_reach))


@kernel
def _lane_toward(s: State, node: int, incoming: int, opposite: int) -> int:
    """Pick a lane at the node, most often one whose other end would close the chain."""
    lane = lane_at(s, node, incoming, opposite) if chance(s, s.tuning.close_cycle) else NONE
    return lane_at(s, node, incoming, ANY) if lane == NONE else lane


@kernel
def _resize_nearby(s: State, node: int, net: float, time: float) -> None:
    """Grow, shrink or drop a lot at the node by the difference."""
    visit = visit_near(s, node, time, ANY)
    if visit == NONE:
        return
    lot, incoming = s.visits[visit].lot, s.visits[visit].incoming
    volume = volume_of(s, lot) + (-net if incoming else net)
    option = option_near(s, lane_of(s, lot), volume, s.lots[lot].option)
    miss = 1e300 if option == NONE else abs(s.options[option].volume - volume)
    if abs(volume) < min(miss, abs(net)):
        remove(s, lot)
    elif miss < abs(net):
        replace(s, lot, option, incoming)


@kernel
def _divert_nearby(s: State, node: int, net: float, time: float, opposite: int) -> None:
    """A lot that adds to the difference uses another node instead of this one."""
    incoming = int(net > 0.0)
    visit = visit_near(s, node, time, incoming)
    if visit == NONE or volume_of(s, s.visits[visit].lot) >= 2.0 * abs(net):
        return
    lot = s.visits[visit].lot
    far = end_of(s, s.lots[lot].option, 1 - incoming)
    lane = _lane_toward(s, far, 1 - incoming, opposite)
    if lane != lane_of(s, lot):
        replace(s, lot, option_near(s, lane, volume_of(s, lot), NONE), 1 - incoming)


@kernel
def _take_over(s: State, node: int, net: float, time: float) -> None:
    """A lot between two other nodes uses this one instead, so that it removes the difference."""
    incoming = int(net < 0.0)
    lane = lane_at(s, node, incoming, ANY)
    if lane == NONE:
        return
    option = s.lanes[lane].first_option
    time += offset_of(s, option, 1 - incoming) - offset_of(s, option, incoming)
    visit = visit_near(s, end_of(s, option, 1 - incoming), time, 1 - incoming)
    if visit == NONE:
        return
    lot = s.visits[visit].lot
    if end_of(s, s.lots[lot].option, incoming) != node and volume_of(s, lot) < 2.0 * abs(net):
        replace(s, lot, option_near(s, lane, volume_of(s, lot), NONE), 1 - incoming)


@kernel
def rebalance(s: State) -> bool:
    """Attempt the staged move, and again after each step of a chain. Return whether it was committed."""
    tried, steps = 0, s.move.steps
    for step in range(steps + 1):
        if s.move.ramps > tried and attempt(s):
            return True
        tried = s.move.ramps
        chosen, opposite = _imbalance(s)
        if s.move.failed or chosen == NONE or step == steps:
            break
        node, net, time = s.touches[chosen].node, s.touches[chosen].net, s.touches[chosen].time
        if s.nodes[node].free_share > 0.0 and chance(s, s.nodes[node].free_share):
            _pour_nearby(s, node, net, time, opposite)
        elif chance(s, s.tuning.resize_step):
            _resize_nearby(s, node, net, time)
        elif chance(s, s.tuning.anew_step):
            _send_anew(s, node, net, time, opposite)
        elif chance(s, s.tuning.divert_step):
            _divert_nearby(s, node, net, time, opposite)
        else:
            _take_over(s, node, net, time)
    return False
