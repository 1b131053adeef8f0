"""What a staged move does to the violation cost, eight days at a time."""

from __future__ import annotations

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.compiled.simd import WIDTH, Block, load, lower, spread, total, upper
from malha_core.optimizer.search.kernel.state import NONE, State


@kernel
def level(s: State, node: int, block: int) -> Block:
    """A node's stock with the staged move applied."""
    stock = load(s.stock, (node * s.status.blocks + block) * WIDTH)
    if s.nodes[node].touch != NONE:
        ends = load(s.day_ends, block * WIDTH)
        index = s.touches[s.nodes[node].touch].ramp
        while index != NONE:
            ramp = s.ramps[index]
            stock += lower(upper((ends - ramp.begin) * ramp.slope, 0.0), 1.0) * ramp.volume
            index = ramp.previous
    return stock


@kernel
def block_cost(s: State, tank: int, block: int) -> float:
    held = missing = spread(0.0)
    for i in range(s.tanks[tank].first_member, s.tanks[tank].last_member):
        stock = level(s, s.members[i], block)
        held += stock
        missing = missing - lower(stock, 0.0)
    limits, at = s.limits, s.profile[tank, block] * 6 * WIDTH
    operational = upper(upper(load(limits, at + WIDTH) - held, held - load(limits, at + 2 * WIDTH)), 0.0)
    physical = upper(upper(load(limits, at) - held, held - load(limits, at + 3 * WIDTH)), missing)
    return total(operational * load(limits, at + 4 * WIDTH) + physical * load(limits, at + 5 * WIDTH))


@kernel
def list_touched_tanks(s: State) -> None:
    """A node left with more or less volume than before changes up to the end of the horizon."""
    move, count = s.move, 0
    for i in range(move.touches):
        touch = s.touches[i]
        node = s.nodes[touch.node]
        last = s.status.blocks if abs(touch.net) > 1e-3 * s.status.tolerance else min(touch.last_block, s.status.blocks)
        for j in range(node.first_tank, node.last_tank):
            tank = s.node_tanks[j]
            known = s.tanks[tank].touch
            if known < count and s.tank_touches[known].tank == tank:
                span = s.tank_touches[known]
                span.first_block, span.last_block = min(span.first_block, touch.first_block), max(span.last_block, last)
            else:
                span = s.tank_touches[count]
                span.tank, span.first_block, span.last_block = tank, touch.first_block, last
                s.tanks[tank].touch = count
                count += 1
    move.tank_touches = count


@kernel
def _overdrawn(s: State) -> bool:
    for i in range(s.move.undos):  # noqa: SIM110 (numba compiles no generator expression)
        if s.room[s.undos[i].index] < -1e-7:
            return True
    return False


@kernel
def acceptable(s: State) -> bool:
    """Whether the staged move is valid and costs no more than its threshold.

    Old violations are credited first and new ones can only add, so a bad move is given up at its first bad days.
    """
    move = s.move
    if move.failed or move.ramps == 0 or _overdrawn(s):
        return False
    list_touched_tanks(s)
    change, allowed = move.transport, move.threshold - move.nominal
    for i in range(move.tank_touches):
        span = s.tank_touches[i]
        for block in range(span.first_block, span.last_block):
            change -= s.tank_cost[span.tank, block]
    for i in range(move.tank_touches):
        span = s.tank_touches[i]
        for block in range(span.first_block, span.last_block):
            if change > allowed:
                return False
            change += block_cost(s, span.tank, block)
    move.change = change
    return change <= allowed


@kernel
def slack(s: State, node: int, day: int) -> tuple[float, float]:
    """How much a node could lose, and gain, on a day within its operational limits. Negative when outside."""
    below = above = 1e30
    for i in range(s.nodes[node].first_tank, s.nodes[node].last_tank):
        tank, held = s.node_tanks[i], 0.0
        for j in range(s.tanks[tank].first_member, s.tanks[tank].last_member):
            held += s.stock[s.members[j], day]
        profile = s.profile[tank, day // WIDTH]
        below = min(below, held - s.limits[profile, 1, day % WIDTH], s.stock[node, day])
        above = min(above, s.limits[profile, 2, day % WIDTH] - held)
    return below, above
