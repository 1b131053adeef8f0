"""A table as plain data, so that one definition serves a sheet and a DataFrame."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from malha_core.report.toolkit import styles
from malha_core.report.toolkit.styles import Style

Plain = str | float | date | None


class Styled(NamedTuple):
    """A value with a style laid over its column's."""

    value: Plain
    style: Style


class Link(NamedTuple):
    """Text that jumps to a cell: of this workbook, or of `file`."""

    value: str
    sheet: str
    cell: str = "A1"
    file: str | None = None


Value = Plain | Styled | Link


def plain(value: Value) -> Plain:
    """Return a cell's value without its style or its link."""
    return value.value if isinstance(value, Styled | Link) else value


class Coded(NamedTuple):
    """A column's cells as its distinct values and, for each row, which of them it holds."""

    values: Sequence[Value]
    codes: NDArray[np.intp]

    @classmethod
    def of(cls, cells: Sequence[Value]) -> Coded:
        """Code any cells. A style cannot be hashed, so two styled cells are equal only if they share the object."""
        keys = [(cell.value, id(cell.style)) if isinstance(cell, Styled) else cell for cell in cells]
        distinct = dict(zip(keys, cells, strict=True))
        code_of = {key: code for code, key in enumerate(distinct)}
        codes = np.fromiter(map(code_of.__getitem__, keys), np.intp, len(keys))
        return cls(list(distinct.values()), codes)

    @classmethod
    def of_numbers(cls, numbers: NDArray[np.float64]) -> Coded:
        """Code an array of numbers, in which NaN is a blank cell."""
        filled = ~np.isnan(numbers)
        values, positions = np.unique(numbers[filled], return_inverse=True)
        codes = np.full(len(numbers), len(values))
        codes[filled] = positions
        return cls([*values.tolist(), None], codes)

    def cells(self) -> list[Value]:
        """Return each row's value."""
        return list(map(self.values.__getitem__, self.codes.tolist()))


class CodedRows(Sequence[Sequence[Value]]):
    """The rows of a very long table, kept by column so that no object is made for each cell."""

    def __init__(self, columns: Sequence[Coded]) -> None:
        self.columns = columns

    def __len__(self) -> int:
        return len(self.columns[0].codes)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return CodedRows([column._replace(codes=column.codes[index]) for column in self.columns])
        return tuple(column.values[column.codes[index]] for column in self.columns)

    def __iter__(self) -> Iterator[Sequence[Value]]:
        return zip(*(column.cells() for column in self.columns), strict=True)


@dataclass(frozen=True)
class Column:
    """A column's header, and the style and width of its cells."""

    header: str
    style: Style = field(default_factory=lambda: styles.TEXT)
    width: float | None = None
    """The width is in characters, and None fits the contents. A `PROSE` column wraps, and its rows grow."""


@dataclass(frozen=True)
class Table:
    """Columns, and rows that each hold one value a column."""

    columns: Sequence[Column]
    rows: Sequence[Sequence[Value]]
    empty: str = "Nada a listar."
    """An empty table shows this above its header. Under the header, a program would take it for a row."""
    ruled: bool = True
    """False shows Excel's own grid instead of rules, so that a very long table need not write its blank cells."""

    def position(self, header: str) -> int:
        """Return the index of the column with that header."""
        return [column.header for column in self.columns].index(header)

    def by_column(self, most_rows: int) -> Sequence[Coded]:
        """Return the cells of the first `most_rows` rows, column by column."""
        rows = self.rows[:most_rows]
        if isinstance(rows, CodedRows):
            return rows.columns
        if not rows:
            return [Coded.of(()) for _ in self.columns]
        return [Coded.of(cells) for cells in zip(*rows, strict=True)]
