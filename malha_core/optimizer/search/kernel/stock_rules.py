"""R9 and R10 in the search: by how much new lots load what is not there, or are delivered where they do not fit."""

from __future__ import annotations

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.compiled.simd import WIDTH, Block, load, lower, spread, total, upper
from malha_core.optimizer.search.kernel.state import State
from malha_core.optimizer.search.kernel.stocks import handling, level, where_positive

TOLERANCE = 0.05
"""The m³ by which a limit may be passed: half of what the rules allow."""
LEAST_BREACH = 0.02
"""Any breach counts as at least this share of a typical lot, so that small ones are worth mending too."""


@kernel
def _measured(s: State, excess: Block, lots: Block) -> Block:
    over = upper(excess - TOLERANCE, 0.0)
    return (over + where_positive(over) * (LEAST_BREACH * s.status.volume)) * where_positive(lots - 0.5)


@kernel
def _holds(s: State, tank: int, node: int) -> bool:
    found = False
    for i in range(s.tanks[tank].first_member, s.tanks[tank].last_member):
        found |= s.members[i] == node
    return found


@kernel
def block_breach(s: State, tank: int, block: int, lacking: Block, overflowing: Block) -> float:
    """In m³, added over a block's days. `lacking` and `overflowing` are the tank's total beyond its physical limits."""
    loading = unloading = breach = spread(0.0)
    for i in range(s.tanks[tank].first_member, s.tanks[tank].last_member):
        node = s.members[i]
        own = handling(s, node, 0, block)
        loading += own
        unloading += handling(s, node, 1, block)
        for j in range(s.nodes[node].first_free, s.nodes[node].last_free):
            lane = s.lanes[s.node_lanes[j]]
            if lane.downgrade:  # It leaves out the tanks that hold both of its products.
                used = where_positive(load(s.room, s.status.flow_base + lane.row * s.status.days + block * WIDTH))
                if lane.origin == node:
                    own += used
                    loading += used * (0.0 if _holds(s, tank, lane.destination) else 1.0)
                elif not _holds(s, tank, lane.origin):
                    unloading += used
        breach += _measured(s, spread(0.0) - level(s, node, block), own)
    breach = upper(breach, _measured(s, lacking, loading)) + _measured(s, overflowing, unloading)
    inside_horizon = lower(upper(spread(s.status.days + 1.0) - load(s.day_ends, block * WIDTH), 0.0), 1.0)
    return total(breach * inside_horizon)
