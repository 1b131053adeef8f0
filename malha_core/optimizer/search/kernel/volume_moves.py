"""Moves that change what is carried. Each may leave tanks out of balance, for `rebalancing` to follow up."""

from __future__ import annotations

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.search.kernel.chance import between, chance, jitter, uniform
from malha_core.optimizer.search.kernel.commit import end_of, offset_of
from malha_core.optimizer.search.kernel.picking import (
    ANY,
    any_option,
    lane_at,
    lane_of,
    option_near,
    visit_near,
    volume_of,
)
from malha_core.optimizer.search.kernel.placing import place
from malha_core.optimizer.search.kernel.staging import remove
from malha_core.optimizer.search.kernel.state import NONE, State
from malha_core.optimizer.search.kernel.stocks import slack
from malha_core.optimizer.search.kernel.timeline import seek


@kernel
def place_at(s: State, option: int, incoming: int, time: float) -> None:
    """Stage a lot so that the middle of its receiving if `incoming`, else of its sending, is near `time`."""
    place(s, option, time - offset_of(s, option, incoming))


@kernel
def replace(s: State, lot: int, option: int, kept: int) -> None:
    """Swap a lot for another option, at about the same time at its destination if `kept`, else at its origin."""
    time = s.lots[lot].time + offset_of(s, s.lots[lot].option, kept)
    remove(s, lot)
    place_at(s, option, kept, time + (jitter(s, s.tuning.retime_reach) if chance(s, s.tuning.retime) else 0.0))


@kernel
def drop(s: State) -> None:
    remove(s, s.move.lot)


@kernel
def resize(s: State) -> None:
    lot = s.move.lot
    option = option_near(s, lane_of(s, lot), volume_of(s, lot) * 2.0 * uniform(s), s.lots[lot].option)
    if option != NONE:
        replace(s, lot, option, between(s, 0, 2))


@kernel
def reroute(s: State) -> None:
    """Give a lot another origin or destination, or another route between the same two."""
    lot, kept = s.move.lot, between(s, 0, 2)
    lane = lane_at(s, end_of(s, s.lots[lot].option, kept), kept, ANY)
    if lane != lane_of(s, lot):
        option = option_near(s, lane, volume_of(s, lot), NONE) if chance(s, 0.8) else any_option(s, lane)
        replace(s, lot, option, kept)


@kernel
def change_product(s: State) -> None:
    """Carry another product on the same route."""
    lot = s.move.lot
    lane = between(s, s.lanes[lane_of(s, lot)].first_sibling, s.lanes[lane_of(s, lot)].last_sibling)
    if lane != lane_of(s, lot) and s.lanes[lane].active:
        replace(s, lot, option_near(s, lane, volume_of(s, lot), NONE), 0)


@kernel
def insert(s: State) -> None:
    """Add a lot, most often into a tank that is short or out of one that is over."""
    node, day, need = 0, 0, 0.0
    for _ in range(3):
        node = s.active_nodes[between(s, 0, s.status.nodes)]
        day = s.status.last_day - 1 if chance(s, 0.05) else between(s, s.status.first_day, s.status.last_day)
        below, above = slack(s, node, day, 0)
        need = -min(below, 0.0) + min(above, 0.0)
        if need != 0.0:
            break
    incoming = between(s, 0, 2) if need == 0.0 else int(need > 0.0)
    lane = lane_at(s, node, incoming, ANY)
    if lane != NONE:
        s.move.threshold *= s.lanes[lane].temperature
        place_at(s, any_option(s, lane), incoming, day - 4.0 * uniform(s) ** 2)


@kernel
def repack(s: State) -> None:
    """Split, merge or resize consecutive lots of a lane, keeping their total about the same."""
    lot, incoming = s.move.lot, between(s, 0, 2)
    lane, node = lane_of(s, lot), s.nodes[end_of(s, s.lots[lot].option, incoming)]
    wanted, first = between(s, 1, 4), s.lots[lot].time + offset_of(s, s.lots[lot].option, incoming)
    taken, volume, moment, gap, last = 0, 0.0, 0.0, 8.0, first
    for i in range(seek(s.visits, node.first_visit, node.last_visit, first - 1e-9), node.last_visit):
        visit = s.visits[i]
        if visit.incoming == incoming and lane_of(s, visit.lot) == lane:
            if taken == wanted:
                gap = min(visit.time - last, 20.0)
                break
            remove(s, visit.lot)
            taken, last = taken + 1, visit.time
            volume += volume_of(s, visit.lot)
            moment += volume_of(s, visit.lot) * visit.time
    span, pieces, placed = (last - first + gap) * (0.5 + 0.8 * uniform(s)), max(1, taken + between(s, -1, 2)), 0.0
    centre = moment / volume + jitter(s, 0.15 * span)
    for piece in range(pieces):
        left = pieces - piece
        share = (volume - placed) / left * (1.0 if left == 1 else 0.5 + uniform(s))
        option = option_near(s, lane, share, NONE)
        place_at(s, option, incoming, centre + span * ((placed + 0.5 * s.options[option].volume) / volume - 0.5))
        placed += s.options[option].volume


@kernel
def swap_ends(s: State) -> None:
    """A to B and C to D become A to D and C to B."""
    lot, kept = s.move.lot, between(s, 0, 2)
    option = s.lots[lot].option
    here, there = end_of(s, option, kept), end_of(s, option, 1 - kept)
    lane = lane_at(s, here, kept, ANY)
    target = end_of(s, s.lanes[lane].first_option, 1 - kept)
    if target == there:
        return
    visit = visit_near(s, target, s.lots[lot].time + offset_of(s, option, 1 - kept), 1 - kept)
    if visit == NONE:
        return
    other = s.visits[visit].lot
    other_lane = lane_at(s, end_of(s, s.lots[other].option, kept), kept, there)
    if other_lane == NONE or other == lot:
        return
    mine = s.lots[lot].time + offset_of(s, option, kept)
    theirs = s.lots[other].time + offset_of(s, s.lots[other].option, kept)
    remove(s, lot)
    remove(s, other)
    place_at(s, option_near(s, lane, volume_of(s, lot), NONE), kept, mine + jitter(s, 1.0))
    place_at(s, option_near(s, other_lane, volume_of(s, other), NONE), kept, theirs + jitter(s, 1.0))
