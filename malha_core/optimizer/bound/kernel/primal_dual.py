"""Steps of the primal-dual hybrid gradient method on the bound's linear program, with Halpern's averaging.

The first rows are the daily stock balances, by day and then by node, and the rest are inequalities. The first columns
are the stocks, in the same order as their balances. Each node's balances are preconditioned together, by a
tridiagonal solve, so that one step carries news along the whole horizon rather than one day on.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from malha_core.optimizer.compiled.jit import entry, kernel
from malha_core.optimizer.compiled.reference import by_reference

PENALTY = np.dtype([(name, "f8") for name in ("floor", "low", "high", "ceiling", "operational", "physical")])
"""A stock's four limits, in rising order, and the price of passing the inner and the outer two."""


class Sweep(NamedTuple):
    starts: Any
    """By column, and one more: where its entries begin in `rows` and `values`."""
    rows: Any
    values: Any
    costs: Any
    highs: Any
    """By column: the upper bound, the lower being 0. Neither applies to a stock."""
    strides: Any
    """By column: the length of a primal step."""
    penalties: Any
    """By stock."""
    limits: Any
    """By row: the right-hand side."""
    pivots: Any
    """By row: the inverse of the preconditioner's pivot."""
    couplings: Any
    """By balance: the multiplier that links it to the next day's in the tridiagonal solve."""
    primal: Any
    primal_anchor: Any
    dual: Any
    dual_anchor: Any
    residuals: Any
    """Scratch, by row."""


def empty_sweep() -> Sweep:
    indices, numbers = np.zeros(1, np.uint32), np.zeros(0)
    return Sweep(indices, indices, numbers, numbers, numbers, numbers, np.zeros(0, PENALTY), *[numbers] * 8)


@kernel
def _nearest_stock(s: Sweep, column: int, level: float) -> float:
    """The proximal step: a level moves towards its band at the pace of its penalty, and halts at a limit."""
    p, stride = s.penalties[column], s.strides[column]
    inner, both = stride * p.operational, stride * (p.operational + p.physical)
    level = min(level, max(min(max(level - inner, p.high), p.ceiling), level - both))
    return max(level, min(max(min(level + inner, p.low), p.floor), level + both))


@kernel
def _move_primal(s: Sweep, reflection: float, anchoring: float) -> None:
    for row in range(len(s.limits)):
        s.residuals[row] = -s.limits[row]
    for column in range(len(s.costs)):
        first, last, gradient = s.starts[column], s.starts[column + 1], s.costs[column]
        for at in range(first, last):
            gradient += s.values[at] * s.dual[s.rows[at]]
        old = s.primal[column]
        new = old - s.strides[column] * gradient
        new = _nearest_stock(s, column, new) if column < len(s.penalties) else min(max(new, 0.0), s.highs[column])
        if new != 0.0 or old != 0.0:
            for at in range(first, last):
                s.residuals[s.rows[at]] += s.values[at] * (2 * new - old)
        new += reflection * (new - old)
        s.primal[column] = new + anchoring * (s.primal_anchor[column] - new)


@kernel
def _move_dual(s: Sweep, nodes: int, reflection: float, anchoring: float) -> None:
    balances = len(s.penalties)
    for row in range(nodes, balances):
        s.residuals[row] += s.couplings[row - nodes] * s.residuals[row - nodes]
    for row in range(len(s.limits)):
        s.residuals[row] *= s.pivots[row]
    for row in range(balances - nodes - 1, -1, -1):
        s.residuals[row] += s.couplings[row] * s.residuals[row + nodes]
    for row in range(len(s.limits)):
        change = s.residuals[row] if row < balances else max(s.residuals[row], -s.dual[row])
        new = s.dual[row] + (1 + reflection) * change
        s.dual[row] = new + anchoring * (s.dual_anchor[row] - new)


@entry
def take_steps(sweep: Sweep, nodes: int, count: int) -> None:
    """Take `count` steps from the anchors. The last is a plain one, so that it ends within all the bounds."""
    s = by_reference(sweep)
    for step in range(count):
        reflection, anchoring = (1.0, 1 / (step + 2)) if step < count - 1 else (0.0, 0.0)
        _move_primal(s, reflection, anchoring)
        _move_dual(s, nodes, reflection, anchoring)
