"""Which row is the header, and which of its cells is which column."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

from malha_core.workbook.formats.grid import Grid
from malha_core.workbook.parsing.units import Conversion, conversion, split_unit
from malha_core.workbook.parsing.words import is_misspelling, label
from malha_core.workbook.schema import ColumnSpec, SheetSpec

_ROWS_SEARCHED = 200
_LONGEST_HEADER = 200
_COUNTS = ("mes", "meses", "por mes", "graus", "graus decimais", "un", "qtd", "no", "", "opcional", "obrigatorio")
"""What may follow the name of a number that has no unit."""


class Match(NamedTuple):
    rank: int
    """Of two cells that could be one column, the lower rank is: its own name, then another name, then another unit."""
    column: ColumnSpec
    wrong_unit: bool
    """The header states a unit that cannot be converted."""
    conversion: Conversion | None = None
    """From the unit that the header states, if it states one."""


@cache
def _labels(columns: tuple[ColumnSpec, ...]) -> dict[str, tuple[int, ColumnSpec]]:
    aliases = {label(alias): (2, column) for column in columns for alias in column.aliases}
    return aliases | {label(column.name): (0, column) for column in columns}


def match_header(header: object, columns: tuple[ColumnSpec, ...]) -> Match | None:
    if not isinstance(header, str) or len(header) > _LONGEST_HEADER:
        return None
    name, unit = split_unit(header)
    if label(name) not in _labels(columns):
        name, unit = header, ""
    if label(name) not in _labels(columns):
        return None
    rank, column = _labels(columns)[label(name)]
    if not column.unit:
        wrong = column.kind.numeric and not _is_count(column, unit)
        return Match(5 if wrong else rank + bool(unit), column, wrong)
    change = conversion(unit, column.unit)
    if change is None:
        return Match(5, column, True)
    return Match(4 if change.changes_values else rank, column, False, change if unit else None)


def _is_count(column: ColumnSpec, unit: str) -> bool:
    return label(unit) in (*_COUNTS, label(column.name).split()[0]) and "%" not in unit


def find_header(grid: Grid, spec: SheetSpec) -> int | None:
    """The first of the rows that name the most columns, where a required one counts double."""
    lines = itertools.islice(grid.rows.items(), _ROWS_SEARCHED)
    scores = {index: sum(1 + each.required for each in columns_named(cells, spec)) for index, cells in lines}
    best = max(scores, key=scores.__getitem__, default=None)
    return best if best is not None and scores[best] else None


def columns_named(cells: Mapping[int, object], spec: SheetSpec) -> set[ColumnSpec]:
    return {match.column for cell in cells.values() if (match := match_header(cell, spec.columns))}


def misspelt(header: object, columns: Sequence[ColumnSpec]) -> ColumnSpec | None:
    """The column that an unknown header was probably meant to be."""
    if not isinstance(header, str):
        return None
    name = split_unit(header)[0]
    close = (column for column in columns if is_misspelling(name, column.name) or _abbreviates(name, column.name))
    return min(close, key=lambda column: len(set(label(name)) ^ set(label(column.name))), default=None)


def _abbreviates(typed: str, right: str) -> bool:
    """`Cap.` for `Capacidade`, `Mín. oper.` for `Mín. operacional`."""
    short, whole = label(typed).split(), label(right).split()
    return len(short) == len(whole) and len("".join(short)) >= 3 and all(map(str.startswith, whole, short))


def resembles(header: object, column: ColumnSpec) -> bool:
    """Whether one name holds all the words of the other, like `Demanda prevista` and `Demanda`."""
    typed, right = set(label(split_unit(str(header))[0]).split()), set(label(column.name).split())
    return bool(typed) and (typed <= right or right <= typed)
