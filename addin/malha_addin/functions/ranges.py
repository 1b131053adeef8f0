"""A range's values as a table of the workbook, with the reader's parsers.

The reader's `read_range` would parse every row for every cell that calls a function, and one bad row would fail all.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from malha_core.domain import Horizon
from malha_core.workbook import limits, sheets
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.dates import parse_day, parse_moment, parse_month
from malha_core.workbook.parsing.numbers import parse_number
from malha_core.workbook.parsing.units import same_unit, split_unit
from malha_core.workbook.parsing.words import fold, is_blank, label, parse_list, parse_name, quoted
from malha_core.workbook.reading.cells import choose
from malha_core.workbook.schema import Kind, SheetSpec

Row = Sequence[Any]
HEADER_ROWS = 30
"""The header is sought in this many rows at the top of a range."""
EXCEL_ERRORS = range(-2146826288, -2146826000)
"""COM delivers #N/D, #REF! and the others as these integers."""


def grid_of(value: Any) -> Sequence[Row]:
    """Excel passes one cell as itself, an array of one row as a flat tuple, and a range as a tuple of rows."""
    if not isinstance(value, list | tuple):
        return [[value]]
    return value if isinstance(value[0], list | tuple) else [value]


def checked(value: Any) -> Any:
    """Return a cell's value, unless it is one of Excel's errors."""
    if isinstance(value, int) and value in EXCEL_ERRORS:
        raise Unreadable("Uma das células usadas mostra um erro do Excel.")
    return value


def key_of(value: Any) -> str:
    """Return the form of a name that is the same whatever its case, accents and spaces."""
    return fold(parse_name(checked(value)))


_PARSERS: dict[Kind, Callable[[Any], Any]] = {
    Kind.NAME: key_of,
    Kind.NAMES: lambda value: tuple(map(fold, parse_list(value))),
    Kind.DAY: parse_day,
    Kind.MONTH: parse_month,
    Kind.MOMENT: parse_moment,
    Kind.RAW: lambda value: value,
}


class RangeTable:
    """A range that holds one of the workbook's tables, with its header.

    Only the cells that a lookup touches are parsed. An `optional` range that was left out is a table with no rows.
    """

    def __init__(self, sheet: SheetSpec, values: Any, *, optional: bool = False) -> None:
        self.name = sheet.name
        self._columns = {column.field: column for column in sheet.columns}
        self._positions: dict[str, int] = {}
        self._indexes: dict[str, dict[str, list[Row]]] = {}
        self.rows: Sequence[Row] = [] if optional and values is None else self._below_header(grid_of(values))

    def keys(self, field: str) -> list[str]:
        """Return the different names in a column, as keys."""
        return list(self._index(field))

    def where(self, field: str, key: str) -> list[Row]:
        """Return the rows that have this name in a column."""
        return self._index(field).get(key, [])

    def _index(self, field: str) -> dict[str, list[Row]]:
        if field not in self._indexes:
            index = self._indexes[field] = defaultdict(list)
            for row in self.rows:
                if not is_blank(value := row[self._positions[field]]):
                    index[key_of(value)].append(row)
        return self._indexes[field]

    def one(self, key: str) -> Row:
        """Return the row that defines a name. There must be exactly one."""
        rows = self.where("name", key)
        if not rows:
            raise Unreadable(f"{quoted(key)} não está em {self.name}.")
        if len(rows) > 1:
            raise Unreadable(f"{quoted(key)} se repete em {self.name}.")
        return rows[0]

    def get(self, row: Row, field: str, blank: Any = None) -> Any:
        """Parse one cell. `blank` stands for an optional cell that is empty, or whose column is absent."""
        column = self._columns[field]
        value = checked(row[self._positions[field]]) if field in self._positions else None
        if is_blank(value):
            if column.blank_is_zero:
                return 0.0
            if column.required:
                raise Unreadable(f"Falta {column.name} em uma linha de {self.name}.")
            return blank
        if column.kind is Kind.CHOICE:
            return choose(value, column)
        if column.kind.numeric:
            return parse_number(value, unit=column.unit)
        return _PARSERS[column.kind](value)

    def _below_header(self, grid: Sequence[Row]) -> Sequence[Row]:
        """Find the first row that names every required column, note their positions, and return the rows below."""
        required = [column for column in self._columns.values() if column.required]
        for number, row in enumerate(grid[:HEADER_ROWS]):
            self._positions = self._positions_in(row)
            if all(column.field in self._positions for column in required):
                return grid[number + 1 :]
        headers = ", ".join(column.header for column in required)
        raise Unreadable(f"Selecione a tabela {self.name} com o cabeçalho: {headers}.")

    def _positions_in(self, row: Row) -> dict[str, int]:
        """Take the row for a header, and return the position of each field that it names."""
        by_label = {}
        for known in self._columns.values():
            for spelling in (known.name, *known.aliases):
                by_label[label(spelling)] = known
        positions: dict[str, int] = {}
        for position, header in enumerate(row):
            name, unit = split_unit(header) if isinstance(header, str) else ("", "")
            if column := by_label.get(label(name)):
                if not same_unit(unit, column.unit):
                    raise Unreadable(f"A coluna {quoted(header)} de {self.name} deve ser {column.header}.")
                positions.setdefault(column.field, position)
        return positions


def horizon_in(parameters: Any) -> Horizon | None:
    """Read the horizon from the table of parameters, or return None if the table was left out."""
    if parameters is None:
        return None
    table = RangeTable(sheets.PARAMETERS, parameters)

    def read(name: str, parse: Callable[[Any], Any]) -> Any:
        if not (rows := table.where("name", key_of(name))):
            raise Unreadable(f"Falta {name} em {table.name}.")
        return parse(table.get(rows[0], "value"))

    periods = read("Períodos", parse_number)
    if periods not in range(1, limits.PERIODS + 1):
        raise Unreadable(f"Períodos deve ser um número inteiro de 1 a {limits.PERIODS}.")
    return Horizon(read("Data inicial", parse_day), int(periods))
