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
    return value.value if isinstance(value, Styled | Link) else value


class Coded(NamedTuple):
    """A column's cells as its distinct values and, for each row, which of them it holds."""

    values: Sequence[Value]
    codes: NDArray[np.intp]

    @classmethod
    def of(cls, cells: Sequence[Value]) -> Coded:
        keys = [(cell.value, id(cell.style)) if isinstance(cell, Styled) else cell for cell in cells]
        distinct = dict(zip(keys, cells, strict=True))
        code_of = {key: code for code, key in enumerate(distinct)}
        return cls(list(distinct.values()), np.fromiter(map(code_of.__getitem__, keys), np.intp, len(keys)))

    @classmethod
    def of_numbers(cls, numbers: NDArray[np.float64]) -> Coded:
        """NaN is a blank cell."""
        filled = ~np.isnan(numbers)
        values, positions = np.unique(numbers[filled], return_inverse=True)
        codes = np.full(len(numbers), len(values))
        codes[filled] = positions
        return cls([*values.tolist(), None], codes)

    def cells(self) -> list[Value]:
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
    header: str
    style: Style = field(default_factory=lambda: styles.TEXT)
    width: float | None = None
    """In characters. None fits the contents; a `PROSE` column wraps at its width and its rows grow."""


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Sequence[Value]]
    empty: str = "Nada a listar."
    """Shown above the header: under it, a program would take it for a row."""
    ruled: bool = True
    """False shows Excel's own grid instead of rules, so that a very long table need not write its blank cells."""

    def by_column(self, most_rows: int) -> Sequence[Coded]:
        rows = self.rows[:most_rows]
        if isinstance(rows, CodedRows):
            return rows.columns
        return [Coded.of(cells) for cells in list(zip(*rows, strict=True)) or [()] * len(self.columns)]
