"""Putting a plan into an empty state, and pricing it in full."""

from __future__ import annotations

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.compiled.simd import WIDTH
from malha_core.optimizer.search.kernel.commit import apply_lots
from malha_core.optimizer.search.kernel.pricing import block_cost, cost_of_lots, weighted_cost
from malha_core.optimizer.search.kernel.staging import add, change_flow
from malha_core.optimizer.search.kernel.state import NONE, Array, State
from malha_core.optimizer.search.kernel.timeline import open_slot


@kernel
def _book_firm_lots(s: State) -> None:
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
def _price_tanks(s: State) -> None:
    status = s.status
    for index in range(len(s.tanks)):
        tank = s.tanks[index]
        tank.breach = 0.0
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
    """The plan obeys R1 to R8 and R11, `stock` starts at 0, and the tables have room for every lot."""
    _book_firm_lots(s)
    for i in range(len(lots)):
        add(s, lots[i].option, lots[i].time)
        _record(s)
    for lane in range(len(s.lanes)):
        row = s.lanes[lane].row
        for day in range(s.status.days if row != NONE else 0):
            if flows[row, day] > 0.0:
                change_flow(s, lane, day, flows[row, day])
                _record(s)
    for node in range(len(s.nodes)):
        moved = 0.0
        for day in range(s.status.blocks * WIDTH):
            moved += s.stock[node, day]
            s.stock[node, day] = s.idle[node, day] + moved
    _price_tanks(s)
