"""Random numbers, and random choices of lots, lanes and sizes that suit a place and a time.

The numbers come from the state's own generator (splitmix64), so that a seed repeats on any thread.
"""

from __future__ import annotations

import numpy as np

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.search.kernel.lots import lane_of, seek
from malha_core.optimizer.search.kernel.state import NONE, State

_STEP, _MIX_1, _MIX_2 = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
ANY = -1
_MOST_DRAWS = 20


@kernel
def _bits(s: State) -> int:
    """Draw thirty-two random bits."""
    s.random.state += _STEP
    z = s.random.state
    z = (z ^ (z >> np.uint64(30))) * _MIX_1
    z = (z ^ (z >> np.uint64(27))) * _MIX_2
    return np.int64(z >> np.uint64(32))  # type: ignore[return-value]


@kernel
def uniform(s: State) -> float:
    """Draw a number strictly between 0 and 1."""
    return (_bits(s) + 0.5) * 2.0**-32


@kernel
def between(s: State, first: int, last: int) -> int:
    """Draw an integer from `first` up to, but not including, `last`."""
    return first + ((_bits(s) * (last - first)) >> 32)


@kernel
def chance(s: State, probability: float) -> bool:
    return uniform(s) < probability


@kernel
def sign(s: State) -> int:
    """Draw 1 or -1."""
    return (_bits(s) & 2) - 1


@kernel
def jitter(s: State, reach: float) -> float:
    """Draw a number within `reach` of 0, and most often close to it."""
    u = 2.0 * uniform(s) - 1.0
    return reach * u * abs(u)


@kernel
def next_lot(s: State, focus: int) -> tuple[int, int]:
    """Pick a lot for the next move, dear ones more often, and the node from which to pick the one after.

    Staying at the node `focus` for a few moves keeps its data in the processor's cache.
    """
    stays = focus != NONE and s.nodes[focus].first_visit < s.nodes[focus].last_visit
    for _ in range(_MOST_DRAWS):
        if stays:
            lot = s.visits[between(s, s.nodes[focus].first_visit, s.nodes[focus].last_visit)].lot
        else:
            lot = s.movable[between(s, 0, s.status.movable)]
        lane = s.lanes[lane_of(s, lot)]
        if chance(s, lane.attention):
            break
    if stays:
        return lot, focus
    return lot, lane.destination if chance(s, 0.5) else lane.origin


@kernel
def visit_near(s: State, node: int, time: float, incoming: int) -> int:
    """Pick a visit to a node around `time` that the move has not used, or NONE. `incoming` may be ANY."""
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
    """Pick an active lane of sized lots into or out of a node, or NONE. Its far end is `other`, unless that is ANY."""
    at = s.nodes[node]
    first, last = (at.first_in, at.last_in) if incoming else (at.first_out, at.last_out)
    index = between(s, first, last)
    for _ in range(last - first):
        lane = s.lanes[s.node_lanes[index]]
        far_end = lane.origin if incoming else lane.destination
        if lane.active and (other == ANY or other == far_end):  # noqa: SIM109
            return s.node_lanes[index]
        index = index + 1 if index + 1 < last else first
    return NONE


@kernel
def any_option(s: State, lane: int) -> int:
    """Pick one of a lane's sizes."""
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
