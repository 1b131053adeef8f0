"""The entries of the compiled search: load a plan, add a first plan's lots, anneal, tidy."""

from __future__ import annotations

import math

from malha_core.optimizer.compiled.jit import entry, kernel
from malha_core.optimizer.compiled.reference import by_reference
from malha_core.optimizer.search.kernel.commit import attempt, load_plan
from malha_core.optimizer.search.kernel.lots import SAME_TIME, lane_of
from malha_core.optimizer.search.kernel.moves import FROM_A_LOT, INSERT, stage_move
from malha_core.optimizer.search.kernel.picking import between, chance, next_lot, uniform
from malha_core.optimizer.search.kernel.placing import place, place_exactly
from malha_core.optimizer.search.kernel.rebalancing import rebalance
from malha_core.optimizer.search.kernel.staging import flow, forget, pour, remove
from malha_core.optimizer.search.kernel.state import NONE, Array, State

_TRIES_TO_INSERT = 8
USUAL_MENU, VOYAGE_MENU = 0, 1
"""The rows of the `menus` that `anneal` takes."""


@entry
def fill(state: State, lots: Array, flows: Array) -> None:
    """Put a plan into an empty state, and price it in full."""
    load_plan(by_reference(state), lots, flows)


@entry
def anneal(state: State, moves: int, temperature: float, menus: Array, tally: Array) -> int:
    """Try `moves` moves at one temperature, and return the kind of the last one committed, or NONE.

    Each row of `menus` lists kinds of move, as often as each should be drawn. The second row takes over when a move
    of the first would start from a lot on shared vehicles. `tally` counts, by kind, the moves that changed the cost.
    """
    s, size = by_reference(state), menus.shape[1]
    if s.status.nodes == 0:
        return NONE
    focus = committed = NONE
    for _ in range(moves):
        kind, steps = menus[USUAL_MENU, between(s, 0, size)], s.tuning.chain_steps
        s.move.threshold = -temperature * math.log(uniform(s))  # This is the Metropolis rule, drawn beforehand.
        if kind < FROM_A_LOT and s.status.movable == 0:
            kind = INSERT
        elif kind < FROM_A_LOT:
            s.move.lot, focus = next_lot(s, NONE if chance(s, s.tuning.refocus) else focus)
            s.move.threshold *= s.lanes[lane_of(s, s.move.lot)].temperature
            if s.lanes[lane_of(s, s.move.lot)].itinerary != NONE:
                kind, steps = menus[VOYAGE_MENU, between(s, 0, size)], s.tuning.voyage_steps
        s.move.steps = int(steps + uniform(s))
        stage_move(s, kind)
        if not rebalance(s):
            forget(s)
        else:
            committed = kind
            tally[kind] += abs(s.move.change) > s.status.nominal
    return committed


@kernel
def _commit_within(s: State, allowance: float) -> int:
    """Commit the staged move if it adds no more than `allowance`, or else forget it. Return 1 if it was committed."""
    s.move.threshold = allowance + s.move.nominal
    if attempt(s):
        return 1
    forget(s)
    return 0


@entry
def insert_all(state: State, lots: Array, flows: Array) -> None:
    """Add lots and free volumes whatever they cost, each as near to its time as the rules allow, or not at all."""
    s = by_reference(state)
    for i in range(len(lots)):
        for attempts in range(_TRIES_TO_INSERT):
            direction = 1.0 if attempts % 2 else -1.0
            delay = (attempts + 1) // 2 * direction  # The tries go outward: 0, 1, -1, 2, -2 days and so on.
            place(s, lots[i].option, lots[i].time + delay)
            s.move.failed |= s.move.added <= s.move.removed  # it would push a lot past the horizon's end
            if _commit_within(s, math.inf):
                break
    for i in range(s.status.free_lanes):
        lane, owed = s.active_free_lanes[i], 0.0
        for day in range(s.status.days):
            owed += flows[s.lanes[lane].row, day]
            if flows[s.lanes[lane].row, day] > 0.0:
                poured = pour(s, lane, day, owed)
                owed -= poured * _commit_within(s, math.inf)


@kernel
def _round_departure(s: State, lot: int, allowance: float) -> None:
    """Move a departure to a whole day, or else a quarter of a day, or else an hour, if that costs nothing."""
    option, time = s.lots[lot].option, s.lots[lot].time
    for steps_a_day in 1.0, 4.0, 24.0:
        rounded = math.floor(time * steps_a_day + 0.5) / steps_a_day
        if abs(rounded - time) < SAME_TIME:
            return
        remove(s, lot)
        place_exactly(s, option, rounded)
        s.move.failed |= s.move.removed != 1 or s.move.added != 1
        if _commit_within(s, allowance):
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
        dropped += _commit_within(s, allowance)
    for i in range(s.status.free_lanes):
        for day in range(s.status.days):
            if flow(s, s.active_free_lanes[i], day) > 0.0:
                pour(s, s.active_free_lanes[i], day, -flow(s, s.active_free_lanes[i], day))
                dropped += _commit_within(s, allowance)
    return dropped
