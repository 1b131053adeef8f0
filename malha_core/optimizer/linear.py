"""A large linear program, given to HiGHS as a matrix. Building one through PuLP takes longer than solving it."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from malha_core.domain import Series

Indices = NDArray[np.int64]
_ASK_EVERY = 0.05
"""Seconds."""

Option = bool | int | float | str


class LinearSolution(NamedTuple):
    values: Series
    duals: Series
    """By row: what one more unit on its right-hand side adds to the cost."""
    optimal: bool


class LinearProgram:
    """A minimisation over columns that are not negative. Columns and rows are added as arrays of any shape."""

    def __init__(self) -> None:
        self.columns = self.rows = 0
        self._columns: list[Series] = [np.zeros((2, 0))]
        self._rows: list[Series] = [np.zeros((2, 0))]
        self._entries: list[list[NDArray[np.generic]]] = [[np.zeros(0, np.int64)] * 2 + [np.zeros(0)]]

    def add_columns(self, cost: ArrayLike, high: ArrayLike) -> Indices:
        """A column whose upper bound is 0 is left out. Its index is -1, which `put` ignores."""
        costs, highs = np.broadcast_arrays(np.asarray(cost, np.float64), np.asarray(high, np.float64))
        kept, indices = highs > 0, np.full(costs.shape, -1)
        indices[kept] = np.arange(self.columns, self.columns + kept.sum())
        self._columns.append(np.array([costs[kept], highs[kept]]))
        self.columns += int(kept.sum())
        return indices

    def add_rows(self, low: ArrayLike, high: ArrayLike) -> Indices:
        bounds = np.array(np.broadcast_arrays(low, high), dtype=np.float64)
        self._rows.append(bounds.reshape(2, -1))
        self.rows += bounds[0].size
        return np.arange(self.rows - bounds[0].size, self.rows).reshape(bounds[0].shape)

    def put(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        """Entries for the same cell add up."""
        entries = np.broadcast_arrays(rows, columns, np.asarray(values, np.float64))
        kept = (entries[1] >= 0) & (entries[2] != 0)
        self._entries.append([part[kept] for part in entries])

    def solve(self, options: dict[str, Option], carry_on: Callable[[], bool] = lambda: True) -> LinearSolution | None:
        """What HiGHS has when it ends, or None if that is nothing, or if `carry_on` says to give up."""
        highs = highspy.Highs()
        for name, value in ({"output_flag": False, "threads": 1} | options).items():
            highs.setOptionValue(name, value)
        highs.passModel(self._model())
        if not _run(highs, carry_on):
            return None
        found = highs.getSolution()
        values, duals = np.array(found.col_value), np.array(found.row_dual)
        if (len(values), len(duals)) != (self.columns, self.rows) or not np.isfinite(np.append(values, duals)).all():
            return None
        return LinearSolution(values, duals, highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)

    def _model(self) -> highspy.HighsLp:
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        cells, cell = np.unique(columns * self.rows + rows, return_inverse=True)
        lp = highspy.HighsLp()
        lp.num_col_, lp.num_row_ = self.columns, self.rows
        lp.col_cost_, lp.col_upper_ = np.concatenate(self._columns, axis=1)
        lp.col_lower_ = np.zeros(self.columns)
        lp.row_lower_, lp.row_upper_ = np.concatenate(self._rows, axis=1)
        lp.a_matrix_.start_ = np.searchsorted(cells, np.arange(self.columns + 1) * self.rows)
        lp.a_matrix_.index_, lp.a_matrix_.value_ = cells % max(self.rows, 1), np.bincount(cell, values).astype(float)
        return lp


def _run(highs: highspy.Highs, carry_on: Callable[[], bool]) -> bool:
    """False if the solve was given up. An error in `carry_on` is raised once HiGHS has returned."""
    asked, given_up, errors = time.monotonic(), False, []

    def ask(event: highspy.HighsCallbackEvent) -> None:
        nonlocal asked, given_up
        if not given_up and time.monotonic() - asked > _ASK_EVERY:
            try:
                asked, given_up = time.monotonic(), not carry_on()
            except BaseException as error:
                given_up = True
                errors.append(error)
        if given_up:
            event.interrupt()

    highs.cbSimplexInterrupt.subscribe(ask)
    highs.cbIpmInterrupt.subscribe(ask)
    highs.run()
    if errors:
        raise errors[0]
    return not given_up
