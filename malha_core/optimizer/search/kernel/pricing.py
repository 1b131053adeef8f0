"""What a staged move does to stocks, penalties and breaches of R9 and R10, eight days at a time."""

from __future__ import annotations

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.compiled.simd import WIDTH, Block, load, lower, spread, total, upper
from malha_core.optimizer.search.kernel.state import (
    LIMIT_KINDS,
    LOADING,
    NONE,
    OPERATIONAL_MAX,
    OPERATIONAL_MIN,
    OPERATIONAL_PENALTY,
    PHYSICAL_MAX,
    PHYSICAL_MIN,
    PHYSICAL_PENALTY,
    UNLOADING,
    Array,
    State,
)

COUNTED_VOLUME = 0.99
"""A day on which a lot moves more m³ than this counts for R9 and R10. The rules say 1: this is on the safe side."""
TOLERANCE = 0.05
"""The m³ by which a limit may be passed: half of what the rules allow."""
LEAST_BREACH = 0.02
"""Any breach counts as at least this share of a typical lot, so that small ones are worth mending too."""
_OVERDRAFT = 1e-7
"""A shared limit may be passed by this much, which is rounding noise."""


@kernel
def where_positive(values: Block) -> Block:
    """A block that is 1 where a value is above 0, and 0 elsewhere."""
    return lower(upper(values * 1e15, 0.0), 1.0)


@kernel
def share_by(ramp: Array, moments: Block) -> Block:
    """The share of a ramp's volume that has moved by each of these moments."""
    return lower(upper((moments - ramp.begin) * ramp.slope, 0.0), 1.0)


@kernel
def level(s: State, node: int, block: int) -> Block:
    """A node's stock at the end of each day of a block, as the staged move would leave it."""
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
    """Where a block of a node's loading or unloading starts in `State.handling`."""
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
    """How much a node could lose, and gain, on a day before the staged move. Each is negative beyond its limit.

    The limits are the physical ones if `physical` is 1, and the operational ones if it is 0.
    """
    floor = PHYSICAL_MIN if physical else OPERATIONAL_MIN
    ceiling = PHYSICAL_MAX if physical else OPERATIONAL_MAX
    below = above = 1e30
    for i in range(s.nodes[node].first_tank, s.nodes[node].last_tank):
        tank, held = s.node_tanks[i], 0.0
        for j in range(s.tanks[tank].first_member, s.tanks[tank].last_member):
            held += s.stock[s.members[j], day]
        profile = s.profile[tank, day // WIDTH]
        below = min(below, held - s.limits[profile, floor, day % WIDTH], s.stock[node, day])
        above = min(above, s.limits[profile, ceiling, day % WIDTH] - held)
    return below, above


@kernel
def _measured(s: State, excess: Block, lots: Block) -> Block:
    """The m³ of breach on each day: the excess beyond a limit, on the days when some lots are being handled."""
    over = upper(excess - TOLERANCE, 0.0)
    breach = over + where_positive(over) * (LEAST_BREACH * s.status.volume)
    return breach * where_positive(lots - 0.5)


@kernel
def _holds(s: State, tank: int, node: int) -> bool:
    """Whether a node's product is stored in a tank."""
    found = False
    for i in range(s.tanks[tank].first_member, s.tanks[tank].last_member):
        found |= s.members[i] == node
    return found


@kernel
def _days_in_use(s: State, row: int, block: int) -> Block:
    """A block that is 1 on the days when a free lane carries something, and 0 on the others."""
    if block * WIDTH >= s.status.days:
        return spread(0.0)
    inside_horizon = where_positive(spread(s.status.days + 1.0) - load(s.day_ends, block * WIDTH))
    return where_positive(load(s.room, s.status.flow_base + row * s.status.days + block * WIDTH)) * inside_horizon


@kernel
def block_breach(s: State, tank: int, block: int, lacking: Block, overflowing: Block) -> float:
    """The m³ by which new lots load what a tank lacks (R9) or unload what it cannot hold (R10), over a block's days.

    `lacking` and `overflowing` are the tank's total beyond its physical limits.
    """
    loading = unloading = breach = spread(0.0)
    for i in range(s.tanks[tank].first_member, s.tanks[tank].last_member):
        node = s.members[i]
        own = handling(s, node, LOADING, block)
        loading += own
        unloading += handling(s, node, UNLOADING, block)
        for j in range(s.nodes[node].first_free, s.nodes[node].last_free):
            lane = s.lanes[s.node_lanes[j]]
            if lane.downgrade:  # A downgrade does not count for a tank that holds both of its products.
                used = _days_in_use(s, lane.row, block)
                if lane.origin == node:
                    own += used
                    loading += used * (0.0 if _holds(s, tank, lane.destination) else 1.0)
                elif not _holds(s, tank, lane.origin):
                    unloading += used
        breach += _measured(s, spread(0.0) - level(s, node, block), own)
    breach = upper(breach, _measured(s, lacking, loading)) + _measured(s, overflowing, unloading)
    return total(breach)


@kernel
def _limit(s: State, profile: int, kind: int) -> Block:
    """One kind of limit or penalty, on the days of a block that has this profile."""
    return load(s.limits, (profile * LIMIT_KINDS + kind) * WIDTH)


@kernel
def _under_way(s: State, tank: int) -> float:
    """What new lots have yet to deliver to a tank when the horizon ends, as the staged move would leave it."""
    volume = 0.0
    for i in range(s.tanks[tank].first_member, s.tanks[tank].last_member):
        node = s.nodes[s.members[i]]
        volume += node.under_way
        if node.touch != NONE:
            volume += s.touches[node.touch].under_way
    return volume


@kernel
def weighted_cost(s: State, tank: int, block: int, operational: float, physical: float, guard: float) -> float:
    """These shares of a tank's two penalties in a block, plus `guard` for each m³ that breaks R9 or R10."""
    held = missing = spread(0.0)
    for i in range(s.tanks[tank].first_member, s.tanks[tank].last_member):
        stock = level(s, s.members[i], block)
        held += stock
        missing = missing - lower(stock, 0.0)
    profile = s.profile[tank, block]
    lacking = _limit(s, profile, PHYSICAL_MIN) - held
    overflowing = held - _limit(s, profile, PHYSICAL_MAX)
    under_band = _limit(s, profile, OPERATIONAL_MIN) - held
    over_band = held - _limit(s, profile, OPERATIONAL_MAX)
    if s.tanks[tank].target:  # What is under way counts against the maximum alone, so both may be missed at once.
        outside_band = upper(under_band, 0.0) + upper(over_band + _under_way(s, tank), 0.0)
    else:
        outside_band = upper(upper(under_band, over_band), 0.0)
    outside_tank = upper(upper(lacking, overflowing), missing)
    cost = total(
        outside_band * _limit(s, profile, OPERATIONAL_PENALTY) * operational
        + outside_tank * _limit(s, profile, PHYSICAL_PENALTY) * physical
    )
    if guard > 0.0 and total(outside_tank) > TOLERANCE:
        cost += guard * block_breach(s, tank, block, lacking, overflowing)
    return cost


@kernel
def block_cost(s: State, tank: int, block: int) -> float:
    """A tank's penalties in a block, as the search now weighs them."""
    weights = s.tanks[tank]
    return weighted_cost(s, tank, block, weights.operational, weights.physical, weights.guard)


@kernel
def list_touched_tanks(s: State) -> None:
    """List the tanks and blocks that the staged move changes, in `tank_touches`.

    A node left with more or less volume than before changes up to the last block that is priced. After the
    horizon, that is only as far as some new lot loads or unloads at the tank.
    """
    move, count, end = s.move, 0, s.status.last_block
    for i in range(move.touches):
        touch = s.touches[i]
        node = s.nodes[touch.node]
        lasts = abs(touch.net) > 1e-3 * s.status.tolerance
        reach = end if lasts else min(touch.last_block, end)
        for j in range(node.first_tank, node.last_tank):
            index = s.node_tanks[j]
            tank = s.tanks[index]
            counted = max(tank.last_block, touch.last_block) if tank.guarded else tank.last_block
            first, last = max(touch.first_block, tank.first_block), min(reach, counted)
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
        if s.room[s.undos[i].index] < -_OVERDRAFT:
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
