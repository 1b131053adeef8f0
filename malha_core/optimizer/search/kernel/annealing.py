"""The entries of the compiled search: load a plan, anneal it, tidy it."""

from __future__ import annotations

import math

from malha_core.optimizer.compiled.jit import entry, kernel
from malha_core.optimizer.compiled.reference import by_reference
from malha_core.optimizer.search.kernel import free_moves, timing_moves, volume_moves
from malha_core.optimizer.search.kernel.chance import between, uniform
from malha_core.optimizer.search.kernel.commit import apply, attempt
from malha_core.optimizer.search.kernel.placing import place
from malha_core.optimizer.search.kernel.pricing import block_cost
from malha_core.optimizer.search.kernel.rebalancing import rebalance
from malha_core.optimizer.search.kernel.staging import add, flow, forget, pour, remove
from malha_core.optimizer.search.kernel.state import Array, State

MOVES = (
    "shift",
    "shift_together",
    "swap_turns",
    "reorder_in_pipe",
    "drop",
    "resize",
    "reroute",
    "change_product",
    "repack",
    "swap_ends",
    "insert",
    "raise_volume",
    "lower_volume",
    "move_volume",
)
INSERT, FIRST_FREE = MOVES.index("insert"), MOVES.index("raise_volume")


@kernel
def _stage(s: State, kind: int) -> None:
    if kind == 0:
        timing_moves.shift(s)
    elif kind == 1:
        timing_moves.shift_together(s)
    elif kind == 2:
        timing_moves.swap_turns(s)
    elif kind == 3:
        timing_moves.reorder_in_pipe(s)
    elif kind == 4:
        volume_moves.drop(s)
    elif kind == 5:
        volume_moves.resize(s)
    elif kind == 6:
        volume_moves.reroute(s)
    elif kind == 7:
        volume_moves.change_product(s)
    elif kind == 8:
        volume_moves.repack(s)
    elif kind == 9:
        volume_moves.swap_ends(s)
    elif kind == 10:
        volume_moves.insert(s)
    elif kind == 11:
        free_moves.raise_volume(s)
    elif kind == 12:
        free_moves.lower_volume(s)
    else:
        free_moves.move_volume(s)


@entry
def anneal(state: State, moves: int, temperature: float, menu: Array, tally: Array) -> None:
    """Try `moves` moves at one temperature.

    `menu` lists kinds of move, each as often as it should be drawn. `tally` counts, by kind, the moves tried and
    the moves that changed the cost.
    """
    s = by_reference(state)
    if s.status.nodes == 0:
        return
    for _ in range(moves):
        kind = menu[between(s, 0, len(menu))]
        if (kind < INSERT and s.status.movable == 0) or (kind >= FIRST_FREE and s.status.free_lanes == 0):
            kind = INSERT
        s.move.threshold = -temperature * math.log(uniform(s))
        s.move.steps = int(s.tuning.chain_steps + uniform(s))
        _stage(s, kind)
        tally[kind, 0] += 1
        if not rebalance(s):
            forget(s)
        elif abs(s.move.change) > s.status.nominal:
            tally[kind, 1] += 1


@entry
def fill(state: State, lots: Array, flows: Array) -> None:
    """Put a valid plan into an empty state, and add its transport and every violation to the cost."""
    s = by_reference(state)
    for i in range(len(lots)):
        add(s, lots[i].option, lots[i].time)
        s.status.cost += s.move.transport
        apply(s)
    for lane in range(len(s.lanes)):
        row = s.lanes[lane].row
        for day in range(s.status.days if row >= 0 else 0):
            if flows[row, day] > 0.0:
                pour(s, lane, day, flows[row, day])
                s.status.cost += s.move.transport
                apply(s)
    for tank in range(len(s.tanks)):
        for block in range(s.status.blocks):
            s.tank_cost[tank, block] = block_cost(s, tank, block)
            s.status.cost += s.tank_cost[tank, block]


@kernel
def _if_free_of_charge(s: State, allowance: float) -> int:
    """Commit the staged move if it costs no more than a rounding error."""
    s.move.threshold = allowance + s.move.nominal
    if attempt(s):
        return 1
    forget(s)
    return 0


@kernel
def _round_departure(s: State, lot: int, allowance: float) -> None:
    option, time = s.lots[lot].option, s.lots[lot].time
    for steps in 1.0, 4.0, 24.0:
        rounded = math.floor(time * steps + 0.5) / steps
        if abs(rounded - time) < 1e-9:
            return
        remove(s, lot)
        place(s, option, rounded)
        s.move.failed |= s.move.removed != 1 or s.move.added != 1 or abs(s.added[0].time - rounded) > 1e-9
        if _if_free_of_charge(s, allowance):
            return


@entry
def tidy(state: State, allowance: float) -> int:
    """Round departures and drop lots wherever that costs nothing. Return how many lots were dropped."""
    s = by_reference(state)
    dropped = 0
    for position in range(s.status.movable - 1, -1, -1):
        _round_departure(s, s.movable[position], allowance)
    for position in range(s.status.movable - 1, -1, -1):
        remove(s, s.movable[position])
        dropped += _if_free_of_charge(s, allowance)
    for i in range(s.status.free_lanes):
        for day in range(s.status.days):
            pour(s, s.active_free_lanes[i], day, -flow(s, s.active_free_lanes[i], day))
            dropped += _if_free_of_charge(s, allowance)
    return dropped
