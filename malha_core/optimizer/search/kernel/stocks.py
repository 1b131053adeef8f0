"""Reading stocks, and how many lots load or unload, as the staged move would leave them."""

from __future__ import annotations

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.compiled.simd import WIDTH, Block, load, lower, upper
from malha_core.optimizer.search.kernel.state import NONE, Array, State

COUNTED_VOLUME = 0.99
"""A day on which a lot moves more m³ than this counts for R9 and R10. The rules say 1: this is on the safe side."""


@kernel
def where_positive(values: Block) -> Block:
    """1 where a value is above 0, and 0 elsewhere."""
    return lower(upper(values * 1e15, 0.0), 1.0)


@kernel
def share_by(ramp: Array, moments: Block) -> Block:
    return lower(upper((moments - ramp.begin) * ramp.slope, 0.0), 1.0)


@kernel
def level(s: State, node: int, block: int) -> Block:
    """A node's stock at the end of each day of a block."""
    stock = load(s.stock, (node * s.status.blocks + block) * WIDTH)
    if s.nodes[node].touch != NONE:
        ends = load(s.day_ends, block * WIDTH)
        index = s.touches[s.nodes[node].touch].ramp
        while index != NONE:
            ramp = s.ramps[index]
            stock += share_by(ramp, ends) * ramp.volume
            index = ramp.previous
    return stock


@kernel
def handling_index(s: State, node: int, incoming: int, block: int) -> int:
    return ((2 * node + incoming) * s.status.blocks + block) * WIDTH


@kernel
def handling(s: State, node: int, incoming: int, block: int) -> Block:
    """How many new lots unload at a node if `incoming`, or else load there, on each day of a block."""
    lots = load(s.handling, handling_index(s, node, incoming, block))
    if s.nodes[node].touch != NONE:
        ends = load(s.day_ends, block * WIDTH)
        index = s.touches[s.nodes[node].touch].ramp
        while index != NONE:
            ramp = s.ramps[index]
            if ramp.incoming == incoming and ramp.lots != 0.0:
                moved = (share_by(ramp, ends) - share_by(ramp, ends - 1.0)) * ramp.size
                lots += where_positive(moved - COUNTED_VOLUME) * ramp.lots
            index = ramp.previous
    return lots


@kernel
def slack(s: State, node: int, day: int, physical: int) -> tuple[float, float]:
    """How much a node could lose, and gain, on a day within its limits, before the staged move. Negative if outside."""
    below = above = 1e30
    for i in range(s.nodes[node].first_tank, s.nodes[node].last_tank):
        tank, held = s.node_tanks[i], 0.0
        for j in range(s.tanks[tank].first_member, s.tanks[tank].last_member):
            held += s.stock[s.members[j], day]
        profile = s.profile[tank, day // WIDTH]
        below = min(below, held - s.limits[profile, 1 - physical, day % WIDTH], s.stock[node, day])
        above = min(above, s.limits[profile, 2 + physical, day % WIDTH] - held)
    return below, above
