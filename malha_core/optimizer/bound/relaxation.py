"""Solving the linear program over streams by a first-order method, whose prices are of use at any moment.

Only the dual prices are kept, and `prices` proves the bound that they give, so an unfinished solve is never wrong.
"""

from __future__ import annotations

import math

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.bound.kernel.primal_dual import Sweep, take_steps
from malha_core.optimizer.bound.program import Duals, Program

_STOCK_STRIDE = 100.0
"""A stock's step against a stream's, since a stock holds many days of flow."""
_FIRST_WEIGHT, _WEIGHT_PACE, _WEIGHT_RANGE = 10.0, 0.3, (1e-4, 1e6)
"""The weight is the dual step against the primal one. Each round moves it this share of the way to their balance."""


class Relaxation:
    """Each call of `advance` is a round of steps, which restarts the averaging from where the last one ended."""

    def __init__(self, program: Program) -> None:
        self.program, self.steps, self._weight = program, 0, _FIRST_WEIGHT
        self._primal, self._dual = np.zeros(len(program.costs)), np.zeros(len(program.limits))
        self._primal[: program.balances] = np.clip(0.0, program.penalties["low"], program.penalties["high"])
        entries, nodes = np.diff(program.starts), len(program.nodes)
        scale = np.where(np.arange(len(entries)) < program.first_stream, _STOCK_STRIDE, 1.0)
        self._diagonal = (
            np.bincount(program.rows, np.repeat(scale, entries) * program.values**2, len(self._dual)) + 1e-3
        )
        entries[: program.balances - nodes] -= 1  # a stock's two balances are preconditioned as one
        self._strides = scale / np.maximum(entries, 1)
        self._pivots, self._couplings = 1 / self._diagonal, np.zeros(program.balances)
        for first in range(0, program.balances - nodes, max(nodes, 1)):
            today, tomorrow = slice(first, first + nodes), slice(first + nodes, first + 2 * nodes)
            self._couplings[today] = _STOCK_STRIDE * self._pivots[today]
            self._pivots[tomorrow] = 1 / (self._diagonal[tomorrow] - _STOCK_STRIDE * self._couplings[today])

    def advance(self, steps: int) -> None:
        program, primal, dual = self.program, self._primal.copy(), self._dual.copy()
        sweep = Sweep(
            starts=program.starts,
            rows=program.rows,
            values=program.values,
            costs=program.costs,
            highs=program.highs,
            strides=self._strides / self._weight,
            penalties=program.penalties,
            limits=program.limits,
            pivots=self._pivots * self._weight,
            couplings=self._couplings,
            primal=primal,
            primal_anchor=self._primal,
            dual=dual,
            dual_anchor=self._dual,
            residuals=np.zeros(len(dual)),
        )
        take_steps(sweep, len(program.nodes), steps)
        self._reweigh(primal - self._primal, dual - self._dual)
        self._primal, self._dual, self.steps = primal, dual, self.steps + steps

    def _reweigh(self, primal_move: Series, dual_move: Series) -> None:
        balances, nodes = self.program.balances, len(self.program.nodes)
        coupled = dual_move[: balances - nodes] @ dual_move[nodes:balances]
        dual = self._diagonal @ dual_move**2 - 2 * _STOCK_STRIDE * coupled
        primal = (primal_move**2 / self._strides).sum()
        if min(dual, primal) > 1e-20:
            weight = self._weight * (math.sqrt(dual / primal) / self._weight) ** _WEIGHT_PACE
            self._weight = float(np.clip(weight, *_WEIGHT_RANGE))

    def duals(self) -> Duals:
        return self.program.duals(self._dual)

    def flows(self) -> Series:
        """By stream, in m³."""
        return self._primal[self.program.first_stream :] * self.program.volume
