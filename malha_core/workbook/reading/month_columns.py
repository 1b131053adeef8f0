"""Balanços with its months across the columns.

Whether a number is production or demand, which is its side, may be said by a column of the row (`Tipo`), by the
month's own header (`Demanda ago/2026`), or by another header row above or below the months.
"""

from __future__ import annotations

import re
from datetime import date, timedelta

from malha_core import text
from malha_core.workbook.formats.grid import Fault
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.dates import bare_month, parse_day, year_number
from malha_core.workbook.parsing.units import conversion, is_unit
from malha_core.workbook.parsing.words import fold, is_blank, quoted
from malha_core.workbook.reading.layout import Layout
from malha_core.workbook.reading.table import Row
from malha_core.workbook.tables.columns import is_year_title
from malha_core.workbook.tables.headings import (
    Figure,
    Heading,
    figures_in,
    heading_of,
    is_month,
    spanning_cells,
    stacked,
)
from malha_core.workbook.tables.totals import is_derived, is_total

_NOTHING = Heading()
_MOST_ROWS_ABOVE, _MOST_ROWS_BELOW = 4, 2
_MONTHS_SAMPLED, _SIDES_SAMPLED = 20, 200
_NEARLY_ALL = 0.9


def _balance_heading(cell: object) -> Heading:
    """Read a cell as a heading of Balanços. One that speaks of stocks, of both sides or of anything else is empty."""
    heading, figures = heading_of(cell, lenient=True), figures_in(cell, lenient=True)
    if Figure.STOCK in figures or len(figures) > 1 or (heading.rest and not heading.days):
        return _NOTHING
    return heading._replace(rest="")


def side_named(cell: object) -> str | None:
    """Return the field, `production` or `demand`, that a cell names."""
    figure = _balance_heading(cell).figure if isinstance(cell, str) else None
    return figure.field if figure else None


class MonthColumns:
    """Reads Balanços as a table with one column a month. Ask whether that `applies` before asking for its `rows`."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.keys = {name: at for name, at in layout.columns.items() if name in ("place", "product")}
        self.dates = {name: at for name, at in layout.columns.items() if name in ("first", "last")}
        self.header = HeaderRows(layout, set(self.keys.values()))
        self.headings = {
            at: heading
            for at, heading in self.header.headings.items()
            if heading.when or heading.days or self.dates  # A plain Demanda column serves the rows with dates.
        }
        self._bottom = self.header.indexes[-1]

    @property
    def applies(self) -> bool:
        """Whether the header has months, and no column of months or dates under it says the same."""
        periods = {(heading.when, heading.days) for heading in self.headings.values()} - {(None, None)}
        if len(self.keys) < 2 or not periods:
            return False
        in_titles = any(_balance_heading(title).when for title in self.layout.titles.values())
        may_be_a_caption = len(periods) == 1 and not in_titles
        for field in ("month", "first") if may_be_a_caption else ("month",):
            at = self.layout.columns.get(field)
            if at is None or at in self.headings:
                continue
            if any(map(is_month, self.layout.filled.get(at, [])[:_MONTHS_SAMPLED])):
                return False
        return True

    def rows(self) -> list[Row]:
        """Make one row for each filled cell of volume, and report what is wrong with the table."""
        self._check_headings()
        side_column = self._side_column()
        if side_column is None and not self._headings_name_sides():
            message = "Os meses estão nas colunas, mas nada diz se os números são produção ou demanda."
            self.layout.report(min(self.headings), message, "Acrescente uma coluna Tipo, com Produção ou Demanda.")
            return []
        label_columns = sorted(at for at in (*self.keys.values(), side_column) if at is not None)
        rows: list[Row] = []
        above: dict[int, object] = {}
        for index, cells in self.layout.body.items():
            filled = [at for at in self.headings if not is_blank(cells.get(at))]
            if index <= self._bottom or (filled and self._is_aside(index, cells, filled)):
                continue
            cells = above = self._with_labels_of(above, index, cells, label_columns)
            said = _NOTHING
            if side_column is not None and filled:
                said = self._side_of(index, side_column, cells)
            if said.figure or side_column is None:
                rows += [self._row(index, cells, at, said) for at in filled]
        return rows

    def _headings_name_sides(self) -> bool:
        return all(heading.figure for heading in self.headings.values())

    def _is_aside(self, index: int, cells: dict[int, object], filled: list[int]) -> bool:
        """Whether a row repeats the header, or is a heading merged across the table."""
        place = self.keys["place"]
        anchor = self.layout.anchors.get((index, filled[0]))
        return cells.get(place) == self.layout.titles[place] or (anchor is not None and anchor[1] <= place)

    def _with_labels_of(
        self, above: dict[int, object], index: int, cells: dict[int, object], label_columns: list[int]
    ) -> dict[int, object]:
        """Fill in the labels that a pivot table writes once and leaves blank on the rows below."""
        first = next((at for at in label_columns if not is_blank(cells.get(at))), None)
        if first is None:
            return cells
        shared = {at: above[at] for at in label_columns if at < first and not is_blank(above.get(at))}
        if not shared or any(map(_is_subtotal, [*shared.values(), cells[first]])):
            return cells
        if any(not is_blank(cells.get(at)) for at in self.headings):
            message = "A célula em branco foi lida como a de cima, como numa tabela dinâmica."
            self.layout.report(min(shared), message, "Se não é isso, preencha-a.", row=index, warning=True)
        return cells | shared

    def _row(self, index: int, cells: dict[int, object], at: int, said: Heading) -> Row:
        """Make the row of the volume in column `at`. What the row's own `Tipo` has `said` prevails over the header."""
        heading = stacked([Heading(figure=said.figure, unit=said.unit), self.headings[at]])
        assert heading.figure is not None
        side = heading.figure.field
        columns = {**self.keys, "first": at, "last": at, **self.dates, "month": at, side: at}
        raw = {name: cells[key] for name, key in (self.keys | self.dates).items() if not is_blank(cells.get(key))}
        raw[side] = cells[at]
        if heading.days:
            raw["first"], raw["last"] = heading.days
        elif heading.when:
            raw["month"] = heading.when
        change = conversion(heading.unit) if heading.unit else None
        return Row(self.layout.grid.name, index, columns, raw, units={side: change} if change else {})

    def _side_column(self) -> int | None:
        """Find the column that says each row's side. Where the header says it too, nearly all its cells must."""
        shares = {}
        for at, values in self.layout.filled.items():
            if at not in self.headings and at not in self.keys.values():
                sample = values[:_SIDES_SAMPLED]
                shares[at] = sum(side_named(value) is not None for value in sample) / len(sample)
        best = max(shares, key=shares.__getitem__, default=None)
        enough = _NEARLY_ALL if self._headings_name_sides() else 0
        return best if best is not None and shares[best] > enough else None

    def _side_of(self, index: int, at: int, cells: dict[int, object]) -> Heading:
        """Read and check a row's cell in the column of sides."""
        cell = cells.get(at)
        heading = _balance_heading(cell)
        mentions_side = set(figures_in(cell, lenient=True)) - {Figure.STOCK}
        is_subtotal = any(_is_subtotal(cells.get(key)) for key in self.keys.values())
        is_worked_out = is_subtotal or (is_derived(cell) and not mentions_side)
        if heading.figure is None and not is_worked_out:
            what = "A célula está em branco, e precisa" if is_blank(cell) else f"{quoted(cell)} precisa"
            self.layout.report(at, f"{what} ser Produção ou Demanda.", "Escreva uma das duas.", row=index)
        self._check_unit(heading, at, index)
        own = conversion(heading.unit) if heading.unit else None
        in_header = {conversion(each.unit) for each in self.headings.values() if each.unit}
        if own and in_header - {own, None}:
            message = f"A linha está em {quoted(heading.unit)}, e o cabeçalho diz outra unidade."
            self.layout.report(at, message, "Deixe a unidade num lugar só.", row=index)
        return heading

    def _check_unit(self, heading: Heading, at: int, row: int) -> None:
        if conversion(heading.unit) is None:
            message = f"Os valores estão em {quoted(heading.unit)}, unidade que o Malha não sabe converter."
            self.layout.report(at, message, "Converta-os para m³ no período.", row=row)

    def _check_headings(self) -> None:
        """A column of numbers among the months is a month, a total, or a mistake."""
        for at, heading in self.headings.items():
            self._check_unit(heading, at, self._bottom)
        known = {*self.headings, *self.keys.values(), *self.dates.values(), *self.header.derived}
        for at, values in self.layout.filled.items():
            if at in known or not any(isinstance(value, int | float) for value in values):
                continue
            title = self.header.lowest_cell(at)
            if is_derived(title):
                continue
            looks_dated = isinstance(title, Fault) or bool(re.search(r"\d\d", str(title)))
            is_among_months = min(self.headings) < at < max(self.headings)
            is_mistake = looks_dated or is_among_months or side_named(title) is not None
            what = "A coluna sem cabeçalho" if title is None else f"A coluna {quoted(title)}"
            message = f"{what} tem números, mas não é um mês{'.' if is_mistake else ', e foi ignorada.'}"
            fix = "Se for um mês, escreva como ago/2026."
            self.layout.report(at, message, fix, row=self._bottom, warning=not is_mistake)


def _is_subtotal(cell: object) -> bool:
    """Whether a label is a total's. A pivot table with several values writes one as `Santos Soma de Demanda`."""
    return (is_total(cell) and side_named(cell) is None) or " soma de " in fold(str(cell))


class HeaderRows:
    """The row that names the table's columns, and the rows right above and below it that go with it.

    Attributes:
        indexes: All those rows, from the top.
        levels: Those of them that say something of a month, a side or a unit.
        headings: What they say of each column of volumes. A heading may have a side and no month.
        derived: The columns of totals and the like.
    """

    def __init__(self, layout: Layout, keys: set[int]) -> None:
        self._layout, self._keys, self._rows = layout, keys, layout.grid.rows
        self.indexes = self._find_rows()
        self._columns = sorted({at for index in self.indexes for at in self._rows[index]} - keys)
        cells = [cell for index in self.indexes for cell in self._cells(index)]
        self._states_years = any(year_number(cell) or is_year_title(cell) for cell in cells)
        said = {index: [self._read(cell) for cell in self._cells(index)] for index in self.indexes}
        self.levels = [index for index in self.indexes if any(heading != _NOTHING for heading in said[index])]
        self.headings: dict[int, Heading] = {}
        self.derived: set[int] = set()
        if naming := [index for index in self.levels if any(map(_names_volumes, said[index]))]:
            self._read_columns(naming[-1])
            self.headings = _with_single_days(self.headings)

    def lowest_cell(self, at: int) -> object:
        """Return the lowest filled header cell of a column, or None."""
        cells = (self._rows[index].get(at) for index in reversed(self.indexes))
        return next((cell for cell in cells if not is_blank(cell)), None)

    def _cells(self, index: int) -> list[object]:
        return [self._rows[index].get(at) for at in self._columns]

    def _find_rows(self) -> list[int]:
        top = bottom = header = self._layout.header or 0
        while top - 1 in self._rows and header - top < _MOST_ROWS_ABOVE:
            top -= 1
        while bottom - header < _MOST_ROWS_BELOW and self._is_subheader(bottom + 1):
            bottom += 1
        return list(range(top, bottom + 1))

    def _is_subheader(self, index: int) -> bool:
        """A row of plain numbers is part of the header only as years over months, or as months under years."""
        above, own, below = (self._keyless(index + step) for step in (-1, 0, 1))
        if any(_balance_heading(cell)._replace(year=None) != _NOTHING for cell in own):
            return True
        return _are_years_over_months(own, below) or _are_years_over_months(above, own)

    def _keyless(self, index: int) -> list[object]:
        """List the filled cells of a row, unless it names a place or a product."""
        cells, titles = self._rows.get(index, {}), self._layout.titles
        if not all(is_blank(cells.get(at)) or cells[at] == titles[at] for at in self._keys):
            return []
        return [cell for at, cell in cells.items() if at not in self._keys and not is_blank(cell)]

    def _read(self, cell: object) -> Heading:
        """Where the table states years, the numbers 1 to 12 are months."""
        if self._states_years and (number := bare_month(cell)):
            return Heading(when=text.MONTH_NAMES[number - 1])
        heading = _balance_heading(cell)
        if heading == _NOTHING and isinstance(cell, str) and is_unit(cell):
            return Heading(unit=cell)
        return heading

    def _read_columns(self, lowest: int) -> None:
        """`lowest` is the lowest row that names volumes. It decides, and only the rows above it reach to the right."""
        own_rows = [self._rows[index] for index in self.indexes if index >= lowest]
        upper = [index for index in reversed(self.levels) if index < lowest]
        upper_rows = [spanning_cells(self._rows[index], self._columns) for index in upper]
        for at in self._columns:
            cells = [row.get(at) for row in (*own_rows, *upper_rows)]
            parts = [self._read(cell) for cell in cells]
            if any(part == _NOTHING and is_derived(cell) for part, cell in zip(parts, cells, strict=True)):
                self.derived.add(at)
            elif _names_volumes(parts[0]):
                self.headings[at] = _with_year_joined(stacked(parts))


def _are_years_over_months(years: list[object], months: list[object]) -> bool:
    only_months = bool(months) and all(bare_month(cell) or is_derived(cell) for cell in months)
    return only_months and any(map(year_number, years))


def _names_volumes(heading: Heading) -> bool:
    return bool(heading.when or heading.figure or heading.days)


def _with_year_joined(heading: Heading) -> Heading:
    if heading.year and (number := bare_month(heading.when)):
        return heading._replace(when=date(heading.year, number, 1))
    return heading._replace(when=None) if heading.days else heading


def _with_single_days(headings: dict[int, Heading]) -> dict[int, Heading]:
    """A date stands for its month, unless the columns are consecutive days."""
    try:
        days = {at: parse_day(heading.when) for at, heading in headings.items() if heading.when}
    except Unreadable:
        return headings
    distinct = set(days.values())
    if len(distinct) < 2 or max(distinct) - min(distinct) != timedelta(days=len(distinct) - 1):
        return headings
    return headings | {at: headings[at]._replace(when=None, days=(day, day)) for at, day in days.items()}
