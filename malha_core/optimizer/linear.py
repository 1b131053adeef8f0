"""The one builder of linear programs: for the first plan's flows, the bound and the MIP.

The first plan hands its matrix straight to HiGHS, since building it through PuLP takes longer than solving it. The
bound reads its matrix by column for a solver of its own, and the MIP reads its matrix by row into PuLP.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from malha_core.domain import Series

Indices = NDArray[np.int64]

NO_COLUMN = -1
"""The index of a column that was left out because it could only be 0."""
_SECONDS_BETWEEN_ASKING = 0.05
"""How often a running solve asks whether it should carry on."""
_TIGHT = 1e-6
"""A row within this of its limit is at it."""


class GrowingTable:
    """Parallel arrays, one for each field, that grow by whole arrays or cheaply by a few records at a time."""

    def __init__(self, *field_types: DTypeLike) -> None:
        self.length = 0
        self._blocks: list[list[NDArray[Any]]] = [[np.zeros(0, kind)] for kind in field_types]
        self._loose_records: list[tuple[float, ...]] = []

    def add_records(self, records: Iterable[tuple[float, ...]]) -> None:
        """Append records, each a tuple with one value for each field."""
        before = len(self._loose_records)
        self._loose_records += records
        self.length += len(self._loose_records) - before

    def add_arrays(self, *fields: ArrayLike) -> Indices:
        """Append an array to each field, broadcast to one shape, and return the new records' indices in that shape."""
        arrays = np.broadcast_arrays(*fields)
        self._pack_loose_records()
        self._add_block(array.ravel() for array in arrays)
        first = self.length
        self.length += arrays[0].size
        return np.arange(first, self.length).reshape(arrays[0].shape)

    def fields(self) -> list[NDArray[Any]]:
        """Return each field as one array."""
        self._pack_loose_records()
        for blocks in self._blocks:
            if len(blocks) > 1:
                blocks[:] = [np.concatenate(blocks)]
        return [blocks[0] for blocks in self._blocks]

    def _pack_loose_records(self) -> None:
        if self._loose_records:
            self._add_block(zip(*self._loose_records, strict=True))
            self._loose_records = []

    def _add_block(self, fields: Iterable[ArrayLike]) -> None:
        for blocks, field in zip(self._blocks, fields, strict=True):
            blocks.append(np.array(field, dtype=blocks[0].dtype))


class CompressedMatrix(NamedTuple):
    """A sparse matrix, one line after another, where a line is a row or a column."""

    starts: NDArray[np.uint32]
    """Line `i` has the entries from `starts[i]` up to `starts[i + 1]`."""
    indices: NDArray[np.uint32]
    """Where along its line each entry stands."""
    values: Series


class LinearProgram:
    """A minimisation under construction. Rows and columns are numbered in the order in which they are added.

    They can be added one at a time, or as arrays of any shape, whose indices then come back in that shape.
    """

    def __init__(self) -> None:
        self.columns = GrowingTable(np.float64, np.float64, np.float64)
        """Each column's cost, lower bound and upper bound."""
        self.rows = GrowingTable(np.float64, np.float64)
        """Each row's lower limit and upper limit."""
        self._entries = GrowingTable(np.uint32, np.uint32, np.float64)
        """Each entry's row, column and value."""

    def add_column(self, cost: float, low: float, high: float) -> int:
        """Add one column, and return its index."""
        self.columns.add_records([(cost, low, high)])
        return self.columns.length - 1

    def add_row(self, coefficients: Mapping[int, float], low: float, high: float) -> None:
        """Add one row, with its coefficients by column."""
        row = self.rows.length
        self.rows.add_records([(low, high)])
        self._entries.add_records([(row, column, value) for column, value in coefficients.items()])

    def add_columns(self, cost: ArrayLike, high: ArrayLike, low: float = 0.0) -> Indices:
        """Add an array of columns. One whose upper bound is not positive is left out, and its index is `NO_COLUMN`."""
        costs, highs = np.broadcast_arrays(cost, high)
        kept = highs > 0
        indices = np.full(costs.shape, NO_COLUMN)
        indices[kept] = self.columns.add_arrays(costs[kept], low, highs[kept])
        return indices

    def add_rows(self, low: ArrayLike, high: ArrayLike) -> Indices:
        """Add an array of empty rows, for `put` to fill."""
        return self.rows.add_arrays(low, high)

    def put(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        """Add entries to the matrix. Entries for the same cell add up, and those of `NO_COLUMN` are ignored."""
        at_rows, at_columns, numbers = np.broadcast_arrays(rows, columns, values)
        kept = (at_columns != NO_COLUMN) & (numbers != 0)
        self._entries.add_arrays(at_rows[kept], at_columns[kept], numbers[kept])

    def by_column(self) -> CompressedMatrix:
        """Return the matrix column by column. Within a column, the entries are as they were added."""
        rows, columns, values = self._entries.fields()
        return _compressed(columns, rows, values, self.columns.length)

    def by_row(self) -> CompressedMatrix:
        """Return the matrix row by row. Within a row, the entries are as they were added."""
        rows, columns, values = self._entries.fields()
        return _compressed(rows, columns, values, self.rows.length)

    def row_violations(self, solution: Series) -> Series:
        """Return by how much a solution puts each row outside its limits, which is not positive within them."""
        rows, columns, values = self._entries.fields()
        lows, highs = self.rows.fields()
        totals = np.bincount(rows, values * solution[columns], self.rows.length)
        return np.maximum(lows - totals, totals - highs)

    def for_highs(self) -> highspy.HighsLp:
        """Return the program in the form of HiGHS, which takes at most one entry for each cell."""
        lp = highspy.HighsLp()
        lp.num_col_, lp.num_row_ = self.columns.length, self.rows.length
        lp.col_cost_, lp.col_lower_, lp.col_upper_ = self.columns.fields()
        lp.row_lower_, lp.row_upper_ = self.rows.fields()

        rows, columns, values = self._entries.fields()
        height = max(self.rows.length, 1)
        cells, cell_of_entry = np.unique(columns.astype(np.int64) * height + rows, return_inverse=True)
        lp.a_matrix_.start_ = np.searchsorted(cells, np.arange(self.columns.length + 1) * height)
        lp.a_matrix_.index_ = cells % height
        lp.a_matrix_.value_ = np.bincount(cell_of_entry, values).astype(float)
        return lp


def _compressed(lines: NDArray[np.uint32], indices: NDArray[np.uint32], values: Series, count: int) -> CompressedMatrix:
    order = np.argsort(lines, kind="stable")
    starts = np.append(0, np.cumsum(np.bincount(lines, minlength=count)))
    return CompressedMatrix(starts.astype(np.uint32), indices[order], values[order])


class LinearSolution(NamedTuple):
    """An optimal solution of a linear program."""

    values: Series
    """The value of each column."""
    duals: Series
    """What one more unit on each row's right-hand side adds to the cost."""


def solve_with_highs(program: LinearProgram, carry_on: Callable[[], bool]) -> LinearSolution | None:
    """Return an optimal solution, or None if HiGHS finds none or `carry_on` says to give up."""
    highs = _loaded(program)
    if not _run(highs, carry_on) or highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    found = highs.getSolution()
    values, duals = np.array(found.col_value), np.array(found.row_dual)
    is_complete = (len(values), len(duals)) == (program.columns.length, program.rows.length)
    if not (is_complete and np.isfinite(values).all() and np.isfinite(duals).all()):
        return None
    return LinearSolution(values, duals)


def _loaded(program: LinearProgram) -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.passModel(program.for_highs())
    return highs


def _run(highs: highspy.Highs, carry_on: Callable[[], bool]) -> bool:
    """Run HiGHS, and return False if the solve was given up. An error in `carry_on` is raised once HiGHS returns."""
    last_asked, given_up = time.monotonic(), False
    errors: list[BaseException] = []

    def ask(event: highspy.HighsCallbackEvent) -> None:
        nonlocal last_asked, given_up
        if not given_up and time.monotonic() - last_asked > _SECONDS_BETWEEN_ASKING:
            last_asked = time.monotonic()
            try:
                given_up = not carry_on()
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


class GrowingRelaxation:
    """A copy of a program in HiGHS that takes further rows, and is solved again from its last solution."""

    def __init__(self, program: LinearProgram) -> None:
        self._highs = _loaded(program)
        self._own_rows = program.rows.length

    @property
    def cost(self) -> float:
        """The cost of the last solution."""
        return float(self._highs.getInfo().objective_function_value)

    def solve(self, seconds: float) -> Series | None:
        """Return an optimal solution, or None if there is none in time."""
        if seconds <= 0:
            return None
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + seconds)  # The limit counts all its runs.
        self._highs.run()
        is_solved = self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return np.array(self._highs.getSolution().col_value) if is_solved else None

    def add_row(self, terms: list[tuple[int, float]], least: float) -> None:
        """Require a sum of (column, coefficient) to be at least a value."""
        columns, position = np.unique([column for column, _ in terms], return_inverse=True)
        values = np.bincount(position, [value for _, value in terms]).astype(float)
        self._highs.addRow(least, np.inf, len(columns), columns.astype(np.int32), values)

    def drop_slack_rows(self) -> list[bool]:
        """Delete the added rows that the last solution does not press against, and say of each whether it stays."""
        solution = self._highs.getSolution()
        slack = np.array(solution.row_value) - np.array(self._highs.getLp().row_lower_)
        is_tight = slack[self._own_rows :] < _TIGHT
        dropped = self._own_rows + np.flatnonzero(~is_tight)
        self._highs.deleteRows(len(dropped), dropped.astype(np.int32))
        return [bool(stays) for stays in is_tight]
