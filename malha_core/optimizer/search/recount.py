"""The debug mode's check: after each accepted move, the running state must equal one counted from nothing."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from malha_core.optimizer.compiled.simd import WIDTH
from malha_core.optimizer.search.kernel.moves import MOVES
from malha_core.optimizer.search.walker import Walker


def anneal_with_recounts(walker: Walker, try_one_move: Callable[[], int], moves: int) -> None:
    """`try_one_move` returns the kind of move that it committed, or a negative number."""
    twin, drift = Walker(walker.tables, 0, walker.tuning), 0.0
    for _ in range(moves):
        before = walker.cost
        if (kind := try_one_move()) >= 0:
            drift += 1e-12 * (abs(before) + abs(walker.cost))
            twin.load(walker.candidate(), walker.scope, walker.weights)
            if wrong := _difference(walker, twin, drift):
                raise AssertionError(f"after the move {list(MOVES)[kind]}, a recount finds another {wrong}")


def _difference(walker: Walker, twin: Walker, drift: float) -> str:
    running, counted, network = walker.state, twin.state, walker.network
    days, tolerance = running.status["last_block"] * WIDTH, 1e-5 * network.typical_volume
    for name, one, other in (
        ("stock", running.stock[:, :days], counted.stock[:, :days]),
        ("use of a limit", running.room, counted.room),
    ):
        if not np.allclose(one, other, rtol=1e-9, atol=tolerance):
            return name
    if not np.allclose(running.handling, counted.handling, rtol=0.0, atol=0.01):
        return "number of lots loading or unloading"
    if abs(walker.cost - twin.cost) > drift + 1e-7 * (abs(twin.cost) + network.typical_price):
        return f"cost: {twin.cost}, not {walker.cost}"
    return ""
