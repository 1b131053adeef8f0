"""A result sheet: Malha's mark, a title, and tables, text and charts laid down the page."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from datetime import date
from itertools import chain
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray
from xlsxwriter.utility import xl_rowcol_to_cell

from malha_core import text
from malha_core.domain import Horizon
from malha_core.report.toolkit import bulk, measure, styles
from malha_core.report.toolkit.styles import Style
from malha_core.report.toolkit.table import Coded, Column, Link, Styled, Table, Value, plain

MARK_PREFIX = "malha:"
"""Cell A1 of every result sheet hides this and the sheet's name. A copy under another name is the user's own."""

FIRST_ROW = 4
ROW_POINTS = 16.5
ROW_PIXELS = 22
DEFAULT_WIDTH = 8.43
LAST_ROW = 1_048_575
UNSAFE_IN_LINK = '%# "<>[]^`{}'


class Placed(NamedTuple):
    """Where a table's data went. Rows and columns count from 0."""

    sheet: str
    first: int
    last: int
    left: int

    def cells(self, column: int) -> list[Any]:
        """One column's data, as a chart's `values` or `categories`."""
        return [self.sheet, self.first, self.left + column, self.last, self.left + column]

    def header(self, column: int) -> list[Any]:
        """One column's header, as a series' `name`."""
        return [self.sheet, self.first - 1, self.left + column]


class Sheet:
    """`row` is the next free row. `raw` is the XlsxWriter worksheet: never give users' text to its `write`."""

    def __init__(self, raw: Any, formats: Callable[[Style], Any], title: str, note: str) -> None:
        self.raw, self.format, self.name = raw, formats, raw.get_name()
        self.row = FIRST_ROW
        self.bulk: bulk.Bulk | None = None
        self._widths: dict[int, float] = {}
        self._heights: dict[int, float] = {}
        raw.hide_gridlines(2)
        raw.set_default_row(ROW_POINTS)
        raw.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        self.put(0, 0, MARK_PREFIX + self.name, styles.HIDDEN)
        self.put(1, 0, title, styles.TITLE)
        self.put(2, 0, note or None, styles.NOTE)
        for row, height in enumerate((6, 24, ROW_POINTS, 6)):
            self.set_height(row, height)

    # Cells

    def put(self, row: int, column: int, value: Value, style: Style | None = None) -> None:
        """Write one cell. A string is always text, never a formula, a number or a link."""
        style = style or {}
        if isinstance(value, Styled):
            style = {**style, **value.style}
            value = value.value
        if isinstance(value, Link):
            self._put_link(row, column, value, {**style, **styles.LINK})
        elif isinstance(value, str) and value:
            self._put_text(row, column, value[: bulk.LONGEST_TEXT], style)
        elif isinstance(value, date):
            self.raw.write_datetime(row, column, value, self.format({**styles.DATE, **style}))
        elif value is None or isinstance(value, str) or not math.isfinite(value):
            self.raw.write_blank(row, column, None, self.format(style))
        else:
            self.raw.write_number(row, column, float(value), self.format(style))

    def _put_text(self, row: int, column: int, words: str, style: Style) -> None:
        if not words[0].isalpha():
            style = {**style, "quote_prefix": True}  # Still text after the planner edits the cell.
        if words.startswith("<r>") and words.endswith("</r>"):  # XlsxWriter would take this for its own markup.
            self.raw.write_rich_string(row, column, words[0], words[1], words[2:], self.format(style))
        else:
            self.raw.write_string(row, column, words, self.format(style))

    def put_series(self, row: int, column: int, values: Sequence[float | None]) -> list[Any]:
        """Write a chart's numbers down a column and return their range. None and infinity leave gaps."""
        for offset, value in enumerate(values):
            if value is not None and math.isfinite(value):
                self.raw.write_number(row + offset, column, value)
        return [self.name, row, column, row + len(values) - 1, column]

    def put_grid(
        self, top: int, left: int, values: Sequence[Sequence[float]], formats: Sequence[Sequence[Any]]
    ) -> None:
        """Write rows of numbers that no chart reads directly, each with its format. Infinity leaves a gap."""
        cells = [zip(*row, strict=True) for row in zip(values, formats, strict=True)]
        if values and self._takes_bulk(len(values) * len(values[0])):
            looks = {each: bulk.look(each) for each in dict.fromkeys(chain.from_iterable(formats))}
            rows = [[bulk.number_cell(looks[each], value) for value, each in row] for row in cells]
            self.bulk = bulk.Bulk(top, left, np.array(rows, object))
            return
        for row, pairs in enumerate(cells, top):
            for column, (value, cell_format) in enumerate(pairs, left):
                if math.isfinite(value):
                    self.raw.write_number(row, column, value, cell_format)

    def _put_link(self, row: int, column: int, link: Link, style: Style) -> None:
        place = "'{}'!{}".format(link.sheet.replace("'", "''"), link.cell)
        file = None if link.file is None else "".join(quote(c) if c in UNSAFE_IN_LINK else c for c in link.file)
        self.raw.write_url(row, column, f"internal:{place}" if file is None else f"external:{file}#{place}")
        self.put(row, column, link.value, style)

    def span(self, row: int, first: int, last: int, value: Value, style: Style) -> None:
        """Write across merged columns. The row grows to fit text that wraps."""
        if last > first:
            self.raw.merge_range(row, first, row, last, "", self.format(style))
        self.put(row, first, value, style)
        if style.get("text_wrap") and isinstance(words := plain(value), str):
            room = self.width(first, last) * styles.BASE["font_size"] / style.get("font_size", 10)
            self._grow(row, measure.line_count(words, room))

    # Sizes

    def set_widths(self, widths: Sequence[float], first: int = 0) -> None:
        for column, width in enumerate(widths, first):
            self._widths[column] = width
            self.raw.set_column(column, column, width)

    def hide(self, first: int, last: int) -> None:
        """Hide the columns that hold a chart's data."""
        self.raw.set_column(first, last, None, None, {"hidden": True})

    def width(self, first: int, last: int) -> float:
        return sum(self._widths.get(column, DEFAULT_WIDTH) for column in range(first, last + 1))

    def set_height(self, row: int, points: float) -> None:
        self._heights[row] = points
        self.raw.set_row(row, points)

    def height(self, row: int) -> float:
        return self._heights.get(row, ROW_POINTS)

    def _grow(self, row: int, lines: int) -> None:
        if lines > 1:
            self.set_height(row, max(measure.row_height(lines), self._heights.get(row, 0)))

    # Blocks, each at the next free row

    def heading(self, words: str) -> None:
        self.put(self.row, 0, words, styles.HEADING)
        self.set_height(self.row, 24)
        self.row += 1

    def paragraph(self, words: Value, columns: int, style: Style = styles.PROSE) -> None:
        """Wrapped text across the first `columns` columns. Set their widths first."""
        self.span(self.row, 0, columns - 1, words, style)
        self.row += 1

    def table(self, table: Table, *, main: bool = False, left: int = 0) -> Placed:
        """Columns only ever widen. The `main` table of a sheet has filters and a frozen, repeated header."""
        top, right = self.row, left + len(table.columns) - 1
        columns = table.by_column(LAST_ROW - top)
        rows = len(columns[0].codes)
        for index, (column, cells) in enumerate(zip(table.columns, columns, strict=True), left):
            self.set_widths([max(measure.column_width(column, cells.values), self._widths.get(index, 0))], index)
            self._put_header(top, index, column, main)
        self._put_body(top + 1, left, table, columns)
        if rows < len(table.rows):
            self.put(top - 1, left, "A tabela tem mais linhas do que cabem no Excel, e foi cortada.", styles.BAD)
        if not rows:
            self.put(top - 1, left, table.empty, {"bold": True})
            self.set_height(top - 1, 24)
        if main:
            self.raw.autofilter(top, left, top + rows, right)
            self.raw.freeze_panes(top + 1, 0)
            self.raw.repeat_rows(top)
        self.row = top + rows + 2
        return Placed(self.name, top + 1, top + rows, left)

    def _put_header(self, row: int, index: int, column: Column, filtered: bool) -> None:
        align = column.style.get("align", "left")
        indent = {"left": 1, "right": 2 if filtered else 1}.get(align, 0)
        self.put(row, index, column.header, styles.HEADER | {"align": align, "indent": indent})
        self._grow(row, max(measure.line_count(column.header, self._widths[index] - 2.5), 2))

    def _put_body(self, top: int, left: int, table: Table, columns: Sequence[Coded]) -> None:
        looks = [{**styles.ROW, **column.style} if table.ruled else column.style for column in table.columns]
        parts = list(enumerate(zip(columns, looks, strict=True), left))
        if not table.ruled:
            self.raw.hide_gridlines(1)
        if self._takes_bulk(len(columns[0].codes) * len(columns)):
            cells = [self._bulk_column(top, at, *part, blanks=table.ruled) for at, part in parts]
            self.bulk = bulk.Bulk(top, left, np.column_stack(cells))
        else:
            for at, (column, style) in parts:
                self._put_column(top, at, column.cells(), style)
        for at, (column, style) in parts:
            if style.get("text_wrap"):
                self._fit_rows(top, column, self._widths[at])

    def _takes_bulk(self, cells: int) -> bool:
        return self.bulk is None and cells >= bulk.LEAST_CELLS

    def _bulk_column(self, top: int, index: int, column: Coded, style: Style, *, blanks: bool) -> NDArray[np.object_]:
        """Each distinct value is rendered once, and XlsxWriter gets the unusual ones."""
        usual, number = bulk.look(self.format(style)), bulk.number_cell
        known = np.array(
            [number(usual, v) if type(v) is float else self._bulk_cell(v, style, usual) for v in column.values], object
        )
        for row in np.flatnonzero((known == bulk.GAP)[column.codes]).tolist():
            self.put(top + row, index, column.values[column.codes[row]], style)
        if not blanks:
            known[known == bulk.cell(usual, None)] = bulk.GAP
        return known[column.codes]

    def _bulk_cell(self, value: Value, style: Style, usual: str) -> str:
        look = style
        if isinstance(value, Styled):
            look, value = {**style, **value.style}, value.value
        if isinstance(value, str) and not value[:1].isalpha():
            look = {**look, "quote_prefix": True}
        if isinstance(value, date) and "num_format" not in look:
            return bulk.GAP
        return bulk.cell(usual if look is style else bulk.look(self.format(look)), value)

    def _put_column(self, top: int, index: int, values: Sequence[Value], style: Style) -> None:
        """The commonest cells skip `put`, which looks a format up each time."""
        cell_format = self.format(style)
        for row, value in enumerate(values, top):
            if value is None:
                self.raw.write_blank(row, index, None, cell_format)
            elif type(value) is float and math.isfinite(value):
                self.raw.write_number(row, index, value, cell_format)
            elif type(value) is str and value[:1].isalpha() and len(value) <= bulk.LONGEST_TEXT:
                self.raw.write_string(row, index, value, cell_format)
            elif isinstance(value, date) and "num_format" in style:
                self.raw.write_datetime(row, index, value, cell_format)
            else:
                self.put(row, index, value, style)

    def _fit_rows(self, top: int, column: Coded, width: float) -> None:
        texts = map(plain, column.values)
        lines = [measure.line_count(words, width) if isinstance(words, str) else 1 for words in texts]
        for row, code in enumerate(column.codes.tolist(), top):
            self._grow(row, lines[code])

    def chart(self, chart: Any, *, width: int = 900, height: int = 330, description: str = "") -> None:
        """Sizes are in pixels. `description` is for screen readers."""
        chart.set_size({"width": width, "height": height})
        self.raw.insert_chart(self.row, 0, chart, {"object_position": 2, "description": description})
        self.row += math.ceil(height / ROW_PIXELS) + 1


def address(row: int, column: int, *, fixed: bool = False) -> str:
    return str(xl_rowcol_to_cell(row, column, fixed, fixed))


# A calendar across the top of a sheet

DAY_PIXELS = 16
WEEKEND = "#4A6488"


def write_calendar(
    sheet: Sheet, horizon: Horizon, row: int, left: int, *, page_days: int, slots: int = 1, days: int | None = None
) -> None:
    """Months on `row` and days under them, `slots` columns a day, frozen and repeated on each printed page.

    `days` cuts the horizon short.
    """
    dates = horizon.dates[:days]
    sheet.raw.set_column_pixels(left, left + len(dates) * slots - 1, DAY_PIXELS // slots)
    header = styles.HEADER | {"text_wrap": False, "left": 1, "left_color": styles.WHITE}
    for period, month in enumerate(horizon.months):
        if shown := range(horizon.days_of(period).start, min(horizon.days_of(period).stop, len(dates))):
            label = text.month(month) if len(shown) > 4 else None
            sheet.span(row, left + shown.start * slots, left + shown.stop * slots - 1, label, header | styles.TEXT)
    for index, day in enumerate(dates):
        look = {
            "font_size": 7,
            "bold": False,
            "shrink": True,
            "bg_color": WEEKEND if day.weekday() > 4 else styles.NAVY,
        }
        first = left + index * slots
        sheet.span(row + 1, first, first + slots - 1, day.day, header | styles.CENTRED | look)
    sheet.raw.freeze_panes(row + 2, left)
    sheet.raw.repeat_rows(row, row + 1)
    sheet.raw.repeat_columns(0, left - 1)
    sheet.raw.fit_to_pages(-(-len(dates) // page_days), 0)
