"""Making a staged move part of the plan."""

from __future__ import annotations

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.compiled.simd import WIDTH, store
from malha_core.optimizer.search.kernel.limits import day_at
from malha_core.optimizer.search.kernel.pricing import acceptable, block_cost
from malha_core.optimizer.search.kernel.staging import forget
from malha_core.optimizer.search.kernel.state import NONE, State
from malha_core.optimizer.search.kernel.stocks import handling, handling_index, level
from malha_core.optimizer.search.kernel.timeline import delete, open_slot


@kernel
def end_of(s: State, option: int, incoming: int) -> int:
    """An option's destination node if `incoming`, else its origin."""
    lane = s.lanes[s.options[option].lane]
    return lane.destination if incoming else lane.origin


@kernel
def offset_of(s: State, option: int, incoming: int) -> float:
    """From the departure to the middle of the receiving if `incoming`, else of the sending."""
    o = s.options[option]
    return o.lag + 0.5 * o.receiving if incoming else 0.5 * o.sending


@kernel
def _delete_lot(s: State, index: int) -> None:
    lot, status = s.lots[index], s.status
    for incoming in range(2):
        node = s.nodes[end_of(s, lot.option, incoming)]
        delete(s.visits, node.first_visit, node.last_visit, lot.time + offset_of(s, lot.option, incoming), index)
        node.last_visit -= 1
    for i in range(s.options[lot.option].first_crossing, s.options[lot.option].last_crossing):
        pipe = s.pipes[s.crossings[i].pipe]
        delete(s.bookings, pipe.first_booking, pipe.last_booking, lot.time + s.crossings[i].enters, index)
        pipe.last_booking -= 1
    for i in range(s.options[lot.option].first_boarding, s.options[lot.option].last_boarding):
        if s.boardings[i].fare != NONE:
            pool = s.pools[s.boardings[i].pool]
            delete(s.riders, pool.first_rider, pool.last_rider, day_at(lot.time + s.boardings[i].offset), index)
            pool.last_rider -= 1
    status.movable -= 1
    s.movable[lot.position] = s.movable[status.movable]
    s.lots[s.movable[status.movable]].position = lot.position
    s.spare[status.spare] = index
    status.spare += 1


@kernel
def _create_lot(s: State, option: int, time: float) -> None:
    status = s.status
    status.spare -= 1
    index = s.spare[status.spare]
    lot = s.lots[index]
    lot.option, lot.time, lot.position = option, time, NONE
    if s.lanes[s.options[option].lane].active and status.first_day <= day_at(time) < status.last_day:
        lot.position, s.movable[status.movable] = status.movable, index
        status.movable += 1
        for incoming in range(2):
            node = s.nodes[end_of(s, option, incoming)]
            slot = open_slot(s.visits, node.first_visit, node.last_visit, time + offset_of(s, option, incoming))
            s.visits[slot].lot, s.visits[slot].incoming = index, incoming
            node.last_visit += 1
        for i in range(s.options[option].first_boarding, s.options[option].last_boarding):
            if s.boardings[i].fare != NONE:
                pool, day = s.pools[s.boardings[i].pool], day_at(time + s.boardings[i].offset)
                s.riders[open_slot(s.riders, pool.first_rider, pool.last_rider, day)].lot = index
                pool.last_rider += 1
    for i in range(s.options[option].first_crossing, s.options[option].last_crossing):
        crossing = s.crossings[i]
        pipe = s.pipes[crossing.pipe]
        booking = s.bookings[open_slot(s.bookings, pipe.first_booking, pipe.last_booking, time + crossing.enters)]
        booking.lot, booking.forward = index, crossing.forward
        booking.pumped, booking.cleared = time + crossing.pumped, time + crossing.cleared
        pipe.last_booking += 1


@kernel
def _apply_stocks(s: State) -> None:
    end = s.status.last_block
    for i in range(s.move.touches):
        touch = s.touches[i]
        for block in range(touch.first_block, end if touch.net else min(touch.last_block, end)):
            store(s.stock, (touch.node * s.status.blocks + block) * WIDTH, level(s, touch.node, block))


@kernel
def apply_lots(s: State) -> None:
    """Change the lots, and clear the staged move. Stocks and costs are left to the caller."""
    move = s.move
    for i in range(move.touches if s.status.executable else 0):
        node = s.touches[i].node
        for block in range(s.touches[i].first_block, min(s.touches[i].last_block, s.status.blocks)):
            for incoming in range(2):
                store(s.handling, handling_index(s, node, incoming, block), handling(s, node, incoming, block))
    for i in range(move.removed):
        _delete_lot(s, s.removed[i])
    for i in range(move.added):
        _create_lot(s, s.added[i].option, s.added[i].time)
    move.undos = 0
    forget(s)


@kernel
def _tables_have_space(s: State) -> bool:
    """A move that a table has no room for is refused. The tables grow when the next plan is loaded."""
    added = s.move.added
    fits = added <= s.status.spare
    for i in range(added):
        option = s.added[i].option
        for incoming in range(2):
            node = s.nodes[end_of(s, option, incoming)]
            fits &= node.last_visit + 2 * added <= node.visit_limit
        for j in range(s.options[option].first_crossing, s.options[option].last_crossing):
            pipe = s.pipes[s.crossings[j].pipe]
            fits &= pipe.last_booking + 2 * added <= pipe.booking_limit
        for j in range(s.options[option].first_boarding, s.options[option].last_boarding):
            pool = s.pools[s.boardings[j].pool]
            fits &= pool.last_rider + 2 * added <= pool.rider_limit
    return fits


@kernel
def attempt(s: State) -> bool:
    """Commit the staged move if it is acceptable. Otherwise it stays staged, and may be extended."""
    if not (acceptable(s) and _tables_have_space(s)):
        return False
    _apply_stocks(s)
    apply_lots(s)
    for i in range(s.move.tank_touches):
        span = s.tank_touches[i]
        for block in range(span.first_block, span.last_block):
            s.tank_cost[span.tank, block] = block_cost(s, span.tank, block)
    s.status.cost += s.move.change
    return True
