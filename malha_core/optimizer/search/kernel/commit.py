"""Making staged changes part of the plan: one accepted move, or a whole plan that is loaded into an empty state."""

from __future__ import annotations

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.compiled.simd import WIDTH, store, total
from malha_core.optimizer.search.kernel.lots import create_lot, delete_lot, open_slot, tables_have_space
from malha_core.optimizer.search.kernel.pricing import (
    acceptable,
    block_cost,
    cost_of_lots,
    handling,
    handling_index,
    level,
    weighted_cost,
)
from malha_core.optimizer.search.kernel.staging import add, change_flow, forget
from malha_core.optimizer.search.kernel.state import LOADING, NONE, UNLOADING, Array, State


@kernel
def _apply_stocks(s: State) -> None:
    """Store the stocks as the staged move leaves them."""
    end = s.status.last_block
    for i in range(s.move.touches):
        touch = s.touches[i]
        last_changed = end if touch.net else min(touch.last_block, end)
        for block in range(touch.first_block, last_changed):
            store(s.stock, (touch.node * s.status.blocks + block) * WIDTH, level(s, touch.node, block))


@kernel
def _apply_handling(s: State) -> None:
    """Store how many lots load and unload each day as the staged move leaves them, for R9 and R10."""
    for i in range(s.move.touches):
        node = s.touches[i].node
        for block in range(s.touches[i].first_block, s.touches[i].last_block):
            for incoming in range(2):
                store(s.handling, handling_index(s, node, incoming, block), handling(s, node, incoming, block))


@kernel
def apply_lots(s: State) -> None:
    """Change the lots, and clear the staged move. Stocks and costs are left to the caller."""
    move = s.move
    if s.status.executable:
        _apply_handling(s)
    for i in range(move.touches):
        s.nodes[s.touches[i].node].under_way += s.touches[i].under_way
    for i in range(move.removed):
        delete_lot(s, s.removed[i])
    for i in range(move.added):
        create_lot(s, s.added[i].option, s.added[i].time)
    move.undos = 0  # The changes to `room` are to stay.
    forget(s)


@kernel
def attempt(s: State) -> bool:
    """Commit the staged move if it is acceptable. Otherwise it stays staged, and may be extended."""
    if not (acceptable(s) and tables_have_space(s)):
        return False
    _apply_stocks(s)
    apply_lots(s)
    for i in range(s.move.tank_touches):
        span = s.tank_touches[i]
        s.tanks[span.tank].last_block = max(s.tanks[span.tank].last_block, span.last_block)
        for block in range(span.first_block, span.last_block):
            s.tank_cost[span.tank, block] = block_cost(s, span.tank, block)
    s.status.cost += s.move.change
    return True


@kernel
def _book_firm_lots(s: State) -> None:
    """Book the pipes for the committed and pinned lots."""
    for i in range(len(s.firm_bookings)):
        pipe = s.pipes[s.firm_bookings[i].pipe]
        slot = open_slot(s.bookings, pipe.first_booking, pipe.last_booking, s.firm_bookings[i].time)
        s.bookings[slot] = s.firm_bookings[i]
        pipe.last_booking += 1


@kernel
def _record(s: State) -> None:
    """Commit a staged shipment. While a plan is being loaded, `stock` holds each day's change instead of its level."""
    s.status.cost += cost_of_lots(s)
    s.status.true_cost += s.move.transport
    s.status.changes += s.move.changes
    days = s.status.blocks * WIDTH
    for i in range(s.move.touches):
        node, index = s.touches[i].node, s.touches[i].ramp
        while index != NONE:
            ramp, moved = s.ramps[index], 0.0
            day = int(min(ramp.begin, days))
            while day < days and moved < 1.0:
                share = min((day + 1.0 - ramp.begin) * ramp.slope, 1.0)
                s.stock[node, day] += (share - moved) * ramp.volume
                moved, day = share, day + 1
            index = ramp.previous
    apply_lots(s)


@kernel
def _blocks_to_guard(s: State, tank: Array) -> int:
    """How many blocks count at a tank: the horizon's, and later ones as far as a new lot loads or unloads there."""
    of_horizon = (s.status.days + WIDTH - 1) // WIDTH
    for block in range(s.status.blocks - 1, of_horizon - 1, -1):
        for i in range(tank.first_member, tank.last_member):
            node = s.members[i]
            if total(handling(s, node, LOADING, block) + handling(s, node, UNLOADING, block)) > 0.5:
                return block + 1
    return of_horizon


@kernel
def _price_tanks(s: State) -> None:
    """Add every tank's penalties to the loaded plan's costs, and measure its breaches."""
    status = s.status
    for index in range(len(s.tanks)):
        tank = s.tanks[index]
        tank.breach = 0.0
        if tank.guarded:
            tank.last_block = _blocks_to_guard(s, tank)
        for block in range(tank.first_block, tank.last_block):
            s.tank_cost[index, block] = block_cost(s, index, block)
            status.cost += s.tank_cost[index, block] if block < status.last_block else 0.0
            penalty = weighted_cost(s, index, block, 1.0, 1.0, 0.0)
            status.guidance += penalty if tank.guide else 0.0
            status.true_cost += 0.0 if tank.guide else penalty
            if tank.guarded:
                tank.breach += weighted_cost(s, index, block, 0.0, 0.0, 1.0)


@kernel
def load_plan(s: State, lots: Array, flows: Array) -> None:
    """Put a plan into an empty state, and price it in full.

    The plan must obey R1 to R8 and R11, and the tables must have room for every lot. `stock` and `tank_cost` must
    start at 0.
    """
    _book_firm_lots(s)
    for i in range(len(lots)):
        add(s, lots[i].option, lots[i].time)
        _record(s)
    for lane in range(len(s.lanes)):
        row = s.lanes[lane].row
        if row == NONE:
            continue
        for day in range(s.status.days):
            if flows[row, day] > 0.0:
                change_flow(s, lane, day, flows[row, day])
                _record(s)
    for node in range(len(s.nodes)):
        moved = 0.0
        for day in range(s.status.blocks * WIDTH):
            moved += s.stock[node, day]
            s.stock[node, day] = s.idle[node, day] + moved
    _price_tanks(s)
