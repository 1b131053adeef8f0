"""Random choices of lots, lanes and sizes that suit a place and a time."""

from __future__ import annotations

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.search.kernel.chance import between, chance, sign
from malha_core.optimizer.search.kernel.state import NONE, State
from malha_core.optimizer.search.kernel.timeline import seek

ANY = -1
_MOST_DRAWS = 20


@kernel
def next_lot(s: State, focus: int) -> tuple[int, int]:
    """A lot for the next move, dear ones more often, and the node to pick the one after from.

    Staying at the node `focus` for a few moves keeps its data in the processor's cache.
    """
    local = focus != NONE and s.nodes[focus].first_visit < s.nodes[focus].last_visit
    for _ in range(_MOST_DRAWS):
        if local:
            lot = s.visits[between(s, s.nodes[focus].first_visit, s.nodes[focus].last_visit)].lot
        else:
            lot = s.movable[between(s, 0, s.status.movable)]
        lane = s.lanes[lane_of(s, lot)]
        if chance(s, lane.attention):
            break
    return lot, focus if local else lane.destination if chance(s, 0.5) else lane.origin


@kernel
def lane_of(s: State, lot: int) -> int:
    return s.options[s.lots[lot].option].lane


@kernel
def volume_of(s: State, lot: int) -> float:
    return s.options[s.lots[lot].option].volume


@kernel
def visit_near(s: State, node: int, time: float, incoming: int) -> int:
    """One of the visits to a node around `time` that the move has not used; `incoming` may be ANY."""
    first, last = s.nodes[node].first_visit, s.nodes[node].last_visit
    middle, step = seek(s.visits, first, last, time), sign(s)
    for _ in range(2):
        index = middle if step > 0 else middle - 1
        while first <= index < last:
            visit = s.visits[index]
            suits = not s.lots[visit.lot].removed and (incoming == ANY or visit.incoming == incoming)  # noqa: SIM109
            if suits and chance(s, s.tuning.nearest):
                return index
            index += step
        step = -step
    return NONE


@kernel
def lane_at(s: State, node: int, incoming: int, other: int) -> int:
    """An active lane of sized lots into or out of a node, whose other end is `other` unless that is ANY."""
    at = s.nodes[node]
    first, last = (at.first_in, at.last_in) if incoming else (at.first_out, at.last_out)
    index = between(s, first, last)
    for _ in range(last - first):
        lane = s.lanes[s.node_lanes[index]]
        if lane.active and (other == ANY or other == (lane.origin if incoming else lane.destination)):  # noqa: SIM109
            return s.node_lanes[index]
        index = index + 1 if index + 1 < last else first
    return NONE


@kernel
def any_option(s: State, lane: int) -> int:
    return between(s, s.lanes[lane].first_option, s.lanes[lane].last_option)


@kernel
def option_near(s: State, lane: int, volume: float, unwanted: int) -> int:
    """The lane's size closest to `volume` other than `unwanted`, or NONE if it has no other."""
    best, distance = NONE, 1e300
    for option in range(s.lanes[lane].first_option, s.lanes[lane].last_option):
        miss = abs(s.options[option].volume - volume)
        if miss < distance and option != unwanted:
            best, distance = option, miss
    return best
