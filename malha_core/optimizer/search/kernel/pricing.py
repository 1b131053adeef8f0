"""What a staged move does to the penalties, eight days at a time."""

from __future__ import annotations

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.compiled.simd import WIDTH, load, lower, spread, total, upper
from malha_core.optimizer.search.kernel.state import State
from malha_core.optimizer.search.kernel.stock_rules import TOLERANCE, block_breach
from malha_core.optimizer.search.kernel.stocks import level


@kernel
def weighted_cost(s: State, tank: int, block: int, operational: float, physical: float, guard: float) -> float:
    """These shares of a tank's two penalties in a block, plus `guard` for each m³ that breaks R9 or R10."""
    held = missing = spread(0.0)
    for i in range(s.tanks[tank].first_member, s.tanks[tank].last_member):
        stock = level(s, s.members[i], block)
        held += stock
        missing = missing - lower(stock, 0.0)
    limits, at = s.limits, s.profile[tank, block] * 6 * WIDTH
    lacking, overflowing = load(limits, at) - held, held - load(limits, at + 3 * WIDTH)
    outside_band = upper(upper(load(limits, at + WIDTH) - held, held - load(limits, at + 2 * WIDTH)), 0.0)
    outside_tank = upper(upper(lacking, overflowing), missing)
    cost = total(
        outside_band * load(limits, at + 4 * WIDTH) * operational
        + outside_tank * load(limits, at + 5 * WIDTH) * physical
    )
    if guard > 0.0 and total(outside_tank) > TOLERANCE:
        cost += guard * block_breach(s, tank, block, lacking, overflowing)
    return cost


@kernel
def block_cost(s: State, tank: int, block: int) -> float:
    weights = s.tanks[tank]
    return weighted_cost(s, tank, block, weights.operational, weights.physical, weights.guard)


@kernel
def list_touched_tanks(s: State) -> None:
    """A node left with more or less volume than before changes up to the last block that is priced."""
    move, count, end = s.move, 0, s.status.last_block
    for i in range(move.touches):
        touch = s.touches[i]
        node = s.nodes[touch.node]
        reach = end if abs(touch.net) > 1e-3 * s.status.tolerance else min(touch.last_block, end)
        for j in range(node.first_tank, node.last_tank):
            index = s.node_tanks[j]
            tank = s.tanks[index]
            first, last = max(touch.first_block, tank.first_block), min(reach, tank.last_block)
            if first >= last:
                continue
            if tank.touch < count and s.tank_touches[tank.touch].tank == index:
                span = s.tank_touches[tank.touch]
                span.first_block, span.last_block = min(span.first_block, first), max(span.last_block, last)
            else:
                span = s.tank_touches[count]
                span.tank, span.first_block, span.last_block = index, first, last
                tank.touch = count
                count += 1
    move.tank_touches = count


@kernel
def overdrawn(s: State) -> bool:
    """Whether the staged move passes a limit of R2, R3 or R5."""
    for i in range(s.move.undos):  # noqa: SIM110 (numba compiles no generator expression)
        if s.room[s.undos[i].index] < -1e-7:
            return True
    return False


@kernel
def cost_of_lots(s: State) -> float:
    """What the staged move adds to the weighted cost, apart from penalties."""
    return s.move.transport + s.move.steering + s.move.changes * s.status.change_price


@kernel
def acceptable(s: State) -> bool:
    """Whether the staged move is valid and costs no more than its threshold.

    Old violations are credited first and new ones can only add, so a bad move is given up at its first bad days.
    """
    move = s.move
    if move.failed or move.ramps == 0 or overdrawn(s):
        return False
    list_touched_tanks(s)
    change, allowed = cost_of_lots(s), move.threshold - move.nominal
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
