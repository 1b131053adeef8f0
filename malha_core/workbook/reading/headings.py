"""What the header of a column of Balanços says when the months run across: its days, its side and its unit.

The header may take several rows, as a pivot table's does. A cell of an upper row holds for the columns to its right
until the next one.
"""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

from malha_core import text
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.dates import bare_month, month_number, parse_day, parse_month, year_number
from malha_core.workbook.parsing.units import is_unit, split_unit
from malha_core.workbook.parsing.words import fold, is_blank, label
from malha_core.workbook.reading.extras import is_total
from malha_core.workbook.reading.layout import Layout

_SIDES = {
    "production": r"\b(producao|producoes|prod)\b\.?",
    "demand": r"\b(demandas?|consumo|vendas?|dem)\b\.?",
}
_DERIVED = re.compile(r"\b(saldo|media|acumulado|trimestre|ano|soma de)\b")
_YEAR_TITLE = re.compile(r"(anos?|year|exercicio)( (base|ref|referencia|civil|competencia|periodo|data))?")
_MOST_ROWS_ABOVE, _MOST_ROWS_BELOW = 4, 2


class Heading(NamedTuple):
    month: object = None
    """As typed, for the reader of cells."""
    side: str | None = None
    unit: str = ""
    year: int | None = None
    days: tuple[date, date] | None = None
    """The first and the last, where the column is not a whole month."""


def heading_of(cell: object) -> Heading:
    if year := year_number(cell):
        return Heading(year=year)
    if not isinstance(cell, str):
        return Heading(cell if is_month(cell) else None)
    unit = " ".join(re.findall(r"[(\[]([^()\[\]]*)[)\]]", cell[:200]))
    words = re.sub(r"[(\[][^()\[\]]*[)\]]", " ", fold(cell[:200])).removeprefix("soma de ")
    if not unit:
        words, unit = split_unit(words)
    sides = [side for side, pattern in _SIDES.items() if re.search(pattern, words)]
    rest = re.sub(r"^(de|em) ", "", re.sub("|".join(_SIDES.values()), " ", words).strip(" -:/|"))
    side = sides[0] if len(sides) == 1 else None
    if len(sides) > 1:
        return Heading()
    if not rest or is_month(rest):
        return Heading(rest or None, side, unit)
    year, days = year_number(rest), _range_of_days(rest)
    return Heading(None, side, unit, year, days) if year or days else Heading()


def side_named(cell: object) -> str | None:
    return heading_of(cell).side if isinstance(cell, str) else None


def mentions_side(cell: object) -> bool:
    return any(re.search(side, fold(str(cell))) for side in _SIDES.values())


def is_derived(cell: object) -> bool:
    """A total, a balance or an average: a figure worked out from the others."""
    return is_total(cell) or _DERIVED.search(fold(str(cell))) is not None


def is_year_title(cell: object) -> bool:
    return _YEAR_TITLE.fullmatch(label(str(cell))) is not None


def is_month(cell: object) -> bool:
    with suppress(Unreadable):
        return isinstance(cell, date) or bool((isinstance(cell, str) and month_number(cell)) or parse_month(cell))
    return False


def _range_of_days(words: str) -> tuple[date, date] | None:
    """`01/08/2026 a 15/08/2026`."""
    ends = re.split(r" (?:a|ate|-) ", words)
    with suppress(Unreadable):
        return (parse_day(ends[0]), parse_day(ends[1])) if len(ends) == 2 else None
    return None


class HeaderRows:
    """The row that names the table's columns, and the rows right above and below it that go with it."""

    def __init__(self, layout: Layout, keys: set[int]) -> None:
        self._layout, self._keys = layout, keys
        self.indexes = self._find_rows()
        self.derived: set[int] = set()
        """The columns of totals and the like."""
        rows = layout.grid.rows
        self._columns = sorted({at for index in self.indexes for at in rows[index]} - keys)
        cells = {index: {at: rows[index].get(at) for at in self._columns} for index in self.indexes}
        years = any(year_number(cell) or is_year_title(cell) for row in cells.values() for cell in row.values())
        read = {index: {at: _read(cell, years) for at, cell in row.items()} for index, row in cells.items()}
        self.levels = [index for index in self.indexes if any(each != Heading() for each in read[index].values())]
        """The rows that say something of a month, a side or a unit."""
        self.headings = _with_single_days(self._combine(cells, read)) if self.levels else {}
        """By column of volumes. One with a side alone has no month."""

    def cells_of(self, at: int) -> list[object]:
        """The filled header cells of a column, from the bottom up."""
        found = (self._layout.grid.rows[index].get(at) for index in reversed(self.indexes))
        return [cell for cell in found if not is_blank(cell)]

    def _find_rows(self) -> list[int]:
        rows, header = self._layout.grid.rows, self._layout.header or 0
        top = bottom = header
        while top - 1 in rows and header - top < _MOST_ROWS_ABOVE:
            top -= 1
        while bottom - header < _MOST_ROWS_BELOW and self._is_subheader(bottom + 1):
            bottom += 1
        return list(range(top, bottom + 1))

    def _is_subheader(self, index: int) -> bool:
        """A row of plain numbers is one only as years over months, or as months under years."""
        above, own, below = (self._keyless(index + step) for step in (-1, 0, 1))
        if any(heading_of(cell)._replace(year=None) != Heading() for cell in own):
            return True
        return any(
            any(map(year_number, years)) and bool(months) and all(bare_month(m) or is_derived(m) for m in months)
            for years, months in ((own, below), (above, own))
        )

    def _keyless(self, index: int) -> list[object]:
        """The filled cells of a row that names no place or product. Of any other row, none."""
        cells, titles = self._layout.grid.rows.get(index, {}), self._layout.titles
        if not all(is_blank(cells.get(at)) or cells[at] == titles[at] for at in self._keys):
            return []
        return [cell for at, cell in cells.items() if at not in self._keys and not is_blank(cell)]

    def _combine(self, cells: dict[int, dict[int, object]], read: dict[int, dict[int, Heading]]) -> dict[int, Heading]:
        """The lowest row that says something decides, and only it does not reach to the right."""
        naming = [index for index in self.levels if any(map(_names_volumes, read[index].values()))]
        if not naming:
            return {}
        lowest, headings = naming[-1], {}
        reach: dict[int, int] = {}
        for at in self._columns:
            reach |= {index: at for index in self.levels if index < lowest and not is_blank(cells[index][at])}
            spots = [(index, at) for index in self.indexes if index >= lowest] + sorted(reach.items(), reverse=True)
            parts = [read[index][column] for index, column in spots]
            if any(read[index][column] == Heading() and is_derived(cells[index][column]) for index, column in spots):
                self.derived.add(at)
            elif _names_volumes(parts[0]):
                headings[at] = _merged(parts)
        return headings


def _read(cell: object, numbered: bool) -> Heading:
    """Where the table states years, 1 to 12 are months."""
    if numbered and (number := bare_month(cell)):
        return Heading(text.MONTH_NAMES[number - 1])
    heading = heading_of(cell)
    return Heading(unit=cell) if heading == Heading() and isinstance(cell, str) and is_unit(cell) else heading


def _names_volumes(heading: Heading) -> bool:
    return bool(heading.month or heading.side or heading.days)


def _merged(parts: list[Heading]) -> Heading:
    """Of each thing, what the first part that says it says."""
    whole = Heading()
    for part in reversed(parts):
        whole = whole._replace(**{name: value for name, value in part._asdict().items() if value})
    if whole.year and (number := bare_month(whole.month)):
        return whole._replace(month=date(whole.year, number, 1))
    return whole._replace(month=None) if whole.days else whole


def _with_single_days(headings: dict[int, Heading]) -> dict[int, Heading]:
    """A date stands for its month, unless the columns are consecutive days."""
    try:
        days = {at: parse_day(heading.month) for at, heading in headings.items() if heading.month}
    except Unreadable:
        return headings
    distinct = set(days.values())
    if len(distinct) < 2 or max(distinct) - min(distinct) != timedelta(days=len(distinct) - 1):
        return headings
    return headings | {at: headings[at]._replace(month=None, days=(day, day)) for at, day in days.items()}
