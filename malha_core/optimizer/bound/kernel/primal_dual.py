"""Steps of the primal-dual hybrid gradient method on the bound's linear program, with Halpern's averaging.

The first rows are the daily stock balances, by day and then by node, and the rest are inequalities. The first columns
are the stocks, in the same order as their balances. Each node's balances are preconditioned together, by a
tridiagonal solve, so that one step carries news along the whole horizon rather than one day on.

Halpern's averaging takes each step twice over (the reflection), and then pulls the result towards the point at which
the round began (the anchor), by a share that shrinks from step to step.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from malha_core.optimizer.compiled.jit import entry, kernel
from malha_core.optimizer.compiled.reference import by_reference

PENALTY = np.dtype([(name, "f8") for name in ("floor", "low", "high", "ceiling", "operational", "physical")])
"""A stock's four limits, in rising order, and the price of passing the inner two and the outer two."""


class Sweep(NamedTuple):
    """The linear program, the lengths of its steps, and the solution that a round of steps moves."""

    starts: Any
    """Where each column's entries begin in `rows` and `values`, and then where the last column's end."""
    rows: Any
    values: Any
    costs: Any
    highs: Any
    """Each column's upper bound, the lower being 0. Neither applies to a stock."""
    strides: Any
    """The length of each column's step."""
    penalties: Any
    """The `PENALTY` of each stock."""
    limits: Any
    """Each row's right-hand side."""
    pivots: Any
    """The inverse of the preconditioner's pivot in each row."""
    couplings: Any
    """The multiplier that links each balance to the next day's in the tridiagonal solve."""
    primal: Any
    primal_anchor: Any
    dual: Any
    dual_anchor: Any
    residuals: Any
    """Working space, with one value for each row."""


def empty_sweep() -> Sweep:
    """Return a program with no columns, whose arrays have the types that the compiled code expects."""
    indices = np.zeros(1, np.uint32)
    all_floats = Sweep(*(np.zeros(0) for _ in Sweep._fields))
    return all_floats._replace(starts=indices, rows=indices, penalties=np.zeros(0, PENALTY))


@kernel
def _nearest_stock(sweep: Sweep, column: int, level: float) -> float:
    """Take the proximal step: a level moves towards its band at the pace of its penalty, and halts at a limit."""
    penalty, stride = sweep.penalties[column], sweep.strides[column]
    inner_pull = stride * penalty.operational
    outer_pull = stride * (penalty.operational + penalty.physical)

    down_to_the_band = min(max(level - inner_pull, penalty.high), penalty.ceiling)
    level = min(level, max(down_to_the_band, level - outer_pull))
    up_to_the_band = max(min(level + inner_pull, penalty.low), penalty.floor)
    return max(level, min(up_to_the_band, level + outer_pull))


@kernel
def _move_primal(sweep: Sweep, reflection: float, anchoring: float) -> None:
    """Move each column against its reduced cost, and leave in `residuals` how far each row is then over its limit."""
    for row in range(len(sweep.limits)):
        sweep.residuals[row] = -sweep.limits[row]
    for column in range(len(sweep.costs)):
        first, last = sweep.starts[column], sweep.starts[column + 1]
        reduced_cost = sweep.costs[column]
        for at in range(first, last):
            reduced_cost += sweep.values[at] * sweep.dual[sweep.rows[at]]

        old = sweep.primal[column]
        new = old - sweep.strides[column] * reduced_cost
        is_stock = column < len(sweep.penalties)
        new = _nearest_stock(sweep, column, new) if is_stock else min(max(new, 0.0), sweep.highs[column])

        if new != 0.0 or old != 0.0:  # The dual step looks ahead, to where the same move again would lead.
            for at in range(first, last):
                sweep.residuals[sweep.rows[at]] += sweep.values[at] * (2 * new - old)
        new += reflection * (new - old)
        sweep.primal[column] = new + anchoring * (sweep.primal_anchor[column] - new)


@kernel
def _move_dual(sweep: Sweep, nodes: int, reflection: float, anchoring: float) -> None:
    """Move each row's price along its preconditioned residual. An inequality's price does not step below 0."""
    balances = len(sweep.penalties)
    # The tridiagonal solve goes forwards through the days, divides by the pivots, and goes backwards again.
    for row in range(nodes, balances):
        sweep.residuals[row] += sweep.couplings[row - nodes] * sweep.residuals[row - nodes]
    for row in range(len(sweep.limits)):
        sweep.residuals[row] *= sweep.pivots[row]
    for row in range(balances - nodes - 1, -1, -1):
        sweep.residuals[row] += sweep.couplings[row] * sweep.residuals[row + nodes]

    for row in range(len(sweep.limits)):
        change = sweep.residuals[row] if row < balances else max(sweep.residuals[row], -sweep.dual[row])
        new = sweep.dual[row] + (1 + reflection) * change
        sweep.dual[row] = new + anchoring * (sweep.dual_anchor[row] - new)


@entry
def take_steps(program: Sweep, nodes: int, count: int) -> None:
    """Take `count` steps from the anchors. The last is a plain one, so that it ends within all the bounds."""
    sweep = by_reference(program)
    for step in range(count):
        reflection, anchoring = (1.0, 1 / (step + 2)) if step < count - 1 else (0.0, 0.0)
        _move_primal(sweep, reflection, anchoring)
        _move_dual(sweep, nodes, reflection, anchoring)
