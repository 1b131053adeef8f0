"""A result sheet: Malha's mark, a title, and tables, text and charts laid down the page."""

from __future__ import annotations

import calendar
import math
from collections.abc import Callable, Iterable, Sequence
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

TITLE_ROW, NOTE_ROW, FIRST_ROW = 1, 2, 4
"""Rows count from 0. A sheet's first table has its header on `FIRST_ROW`."""
ROW_POINTS = 16.5
ROW_PIXELS = 22
HEADING_POINTS, SPACER_POINTS = 24, 6
DEFAULT_WIDTH = 8.43
LAST_ROW = 1_048_575
UNSAFE_IN_LINK = '%# "<>[]^`{}'
KEEP_SIZE = 2
"""This is XlsxWriter's `object_position` for a chart that moves with its cells but does not grow with them."""
NO_GRID, GRID_ON_SCREEN = 2, 1
"""These are XlsxWriter's codes for `hide_gridlines`."""


class Placed(NamedTuple):
    """The `first` and `last` rows and the `left` column of a written table's data. They count from 0."""

    sheet: str
    first: int
    last: int
    left: int

    def cells(self, column: int) -> list[Any]:
        """Return one column's data, as a chart's `values` or `categories`."""
        return [self.sheet, self.first, self.left + column, self.last, self.left + column]

    def header(self, column: int) -> list[Any]:
        """Return one column's header, as a series' `name`."""
        return [self.sheet, self.first - 1, self.left + column]

    def series(self, column: int) -> dict[str, Any]:
        """Return a chart's series of one column against the table's first."""
        return {"name": self.header(column), "categories": self.cells(0), "values": self.cells(column)}


class Sheet:
    """A worksheet that is filled from the top down.

    Attributes:
        row: The next free row, where the next heading, paragraph, table or chart goes.
        raw: The XlsxWriter worksheet. Never give users' text to its `write`.
        format: Turns a style into one of the workbook's formats.
        bulk: The one block of cells that is kept as ready XML, if there is one.
    """

    def __init__(self, raw: Any, formats: Callable[[Style], Any], title: str, note: str) -> None:
        self.raw = raw
        self.format = formats
        self.name = raw.get_name()
        self.row = FIRST_ROW
        self.bulk: bulk.Bulk | None = None
        self._widths: dict[int, float] = {}
        self._heights: dict[int, float] = {}
        self._usual_height = ROW_POINTS
        raw.hide_gridlines(NO_GRID)
        raw.set_default_row(ROW_POINTS)
        raw.set_selection(FIRST_ROW - 1, 0, FIRST_ROW - 1, 0)  # In A1, the formula bar would show the mark.
        raw.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        self.put(0, 0, MARK_PREFIX + self.name, styles.HIDDEN)
        self.put(TITLE_ROW, 0, title, styles.TITLE)
        self.put(NOTE_ROW, 0, note or None, styles.NOTE)
        for row, height in enumerate((SPACER_POINTS, HEADING_POINTS, ROW_POINTS, SPACER_POINTS)):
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
        rows = [zip(numbers, own, strict=True) for numbers, own in zip(values, formats, strict=True)]
        if values and self._takes_bulk(len(values) * len(values[0])):
            used_formats = dict.fromkeys(chain.from_iterable(formats))
            looks = {cell_format: bulk.look(cell_format) for cell_format in used_formats}
            ready = []
            for cells in rows:
                ready.append([bulk.number_cell(looks[cell_format], value) for value, cell_format in cells])
            self.bulk = bulk.Bulk(top, left, np.array(ready, object))
            return
        for row, cells in enumerate(rows, top):
            for column, (value, cell_format) in enumerate(cells, left):
                if math.isfinite(value):
                    self.raw.write_number(row, column, value, cell_format)

    def _put_link(self, row: int, column: int, link: Link, style: Style) -> None:
        quoted_sheet = link.sheet.replace("'", "''")
        place = f"'{quoted_sheet}'!{link.cell}"
        if link.file is None:
            url = f"internal:{place}"
        else:
            file = "".join(quote(letter) if letter in UNSAFE_IN_LINK else letter for letter in link.file)
            url = f"external:{file}#{place}"
        self.raw.write_url(row, column, url)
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

    def set_usual_height(self, points: float) -> None:
        """Set the height of every row that has none of its own."""
        self._usual_height = points
        self.raw.set_default_row(points)

    def height(self, row: int) -> float:
        return self._heights.get(row, self._usual_height)

    def _grow(self, row: int, lines: int) -> None:
        if lines > 1:
            self.set_height(row, max(measure.row_height(lines), self._heights.get(row, 0)))

    # Blocks, each at the next free row

    def heading(self, words: str) -> None:
        self.put(self.row, 0, words, styles.HEADING)
        self.set_height(self.row, HEADING_POINTS)
        self.row += 1

    def paragraph(self, words: Value, columns: int, style: Style = styles.PROSE) -> None:
        """Write wrapped text across the first `columns` columns. Set their widths first."""
        self.span(self.row, 0, columns - 1, words, style)
        self.row += 1

    def table(self, table: Table, *, main: bool = False, left: int = 0) -> Placed:
        """Write a table from the column `left` on, and return where its data went.

        The sheet's columns only ever widen. The `main` table of a sheet has filters and a frozen, repeated header.
        """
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
            self.set_height(top - 1, HEADING_POINTS)
        if main:
            self.raw.autofilter(top, left, top + rows, right)
            self.raw.freeze_panes(top + 1, 0)
            self.raw.repeat_rows(top)
        self.row = top + rows + 2
        return Placed(self.name, top + 1, top + rows, left)

    def section(self, heading: str, table: Table) -> Placed:
        """Write a table under a heading. An empty table gets a row between them, to say that it is empty."""
        self.heading(heading)
        if not table.rows:
            self.row += 1
        return self.table(table)

    def add_filters(self, placed: Placed, columns: int) -> None:
        """Give filters to a table that is not the sheet's `main` one. A sheet can have them on one table only."""
        self.raw.autofilter(placed.first - 1, placed.left, placed.last, placed.left + columns - 1)

    def add_wide_column(
        self, placed: Placed, columns: range, header: str, cells: Iterable[Value], style: Style
    ) -> None:
        """Add to a table a column that is merged across `columns`, whose widths other tables have set."""
        first, last = columns[0], columns[-1]
        self.span(placed.first - 1, first, last, header, styles.HEADER | styles.TEXT)
        for row, value in enumerate(cells, placed.first):
            self.span(row, first, last, value, {**styles.ROW, **style})

    def _put_header(self, row: int, index: int, column: Column, filtered: bool) -> None:
        align = column.style.get("align", "left")
        indent = column.style.get("indent", 1)
        indents = {"left": indent, "right": 2 if filtered else indent}  # A filter's button covers the right edge.
        self.put(row, index, column.header, styles.HEADER | {"align": align, "indent": indents.get(align, 0)})
        lines = measure.line_count(column.header, self._widths[index] - 2.5)
        self._grow(row, max(lines, 2))

    def _put_body(self, top: int, left: int, table: Table, columns: Sequence[Coded]) -> None:
        """Write a table's cells, as a bulk if they are many, and grow the rows whose text wraps."""
        looks = [{**styles.ROW, **column.style} if table.ruled else column.style for column in table.columns]
        parts = list(zip(range(left, left + len(columns)), columns, looks, strict=True))
        if not table.ruled:
            self.raw.hide_gridlines(GRID_ON_SCREEN)
        if self._takes_bulk(len(columns[0].codes) * len(columns)):
            cells = [self._bulk_column(top, index, column, style, blanks=table.ruled) for index, column, style in parts]
            self.bulk = bulk.Bulk(top, left, np.column_stack(cells))
        else:
            for index, column, style in parts:
                self._put_column(top, index, column.cells(), style)
        for index, column, style in parts:
            if style.get("text_wrap"):
                self._fit_rows(top, column, self._widths[index])

    def _takes_bulk(self, cells: int) -> bool:
        return self.bulk is None and cells >= bulk.LEAST_CELLS

    def _bulk_column(self, top: int, index: int, column: Coded, style: Style, *, blanks: bool) -> NDArray[np.object_]:
        """Return the XML of a column's cells. Each distinct value is rendered once; XlsxWriter gets the unusual."""
        usual = bulk.look(self.format(style))
        rendered = [
            bulk.number_cell(usual, value) if type(value) is float else self._bulk_cell(value, style, usual)
            for value in column.values
        ]
        by_code = np.array(rendered, object)
        unusual = by_code == bulk.GAP
        for row in np.flatnonzero(unusual[column.codes]).tolist():
            self.put(top + row, index, column.values[column.codes[row]], style)
        if not blanks:
            by_code[by_code == bulk.cell(usual, None)] = bulk.GAP
        return by_code[column.codes]

    def _bulk_cell(self, value: Value, style: Style, usual: str) -> str:
        """Return the XML of what `put` would write. `usual` is how a cell of the column's `style` begins."""
        look = style
        if isinstance(value, Styled):
            look, value = {**style, **value.style}, value.value
        if isinstance(value, str) and not value[:1].isalpha():
            look = {**look, "quote_prefix": True}
        if isinstance(value, date) and "num_format" not in look:
            return bulk.GAP
        return bulk.cell(usual if look is style else bulk.look(self.format(look)), value)

    def _put_column(self, top: int, index: int, values: Sequence[Value], style: Style) -> None:
        """Write cells down a column. The commonest kinds skip `put`, which looks a format up each time."""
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
        """Place a chart, whose sizes are in pixels. `description` is for screen readers."""
        chart.set_size({"width": width, "height": height})
        self.raw.insert_chart(self.row, 0, chart, {"object_position": KEEP_SIZE, "description": description})
        self.row += math.ceil(height / ROW_PIXELS) + 1


def address(row: int, column: int, *, fixed: bool = False) -> str:
    """Return a cell's name, such as B3, or $B$3 if it is `fixed`."""
    return str(xl_rowcol_to_cell(row, column, fixed, fixed))


def row_number(index: int) -> int:
    """Return the number that Excel shows for the row of that index, from 0, in a sheet's first table."""
    return FIRST_ROW + 2 + index


# A calendar across the top of a sheet

DAY_PIXELS = 16
WEEKEND = "#4A6488"
LEAST_NAMED_DAYS = 5
"""A month with fewer days in the calendar has no room for its name."""


def write_calendar(
    sheet: Sheet, horizon: Horizon, row: int, left: int, *, page_days: int, slots: int = 1, days: int | None = None
) -> None:
    """Write the months on `row` and the days under them, frozen and repeated on each printed page.

    A day takes `slots` columns, and a page takes `page_days` days. `days` cuts the horizon short.
    """
    dates = horizon.dates[:days]
    sheet.raw.set_column_pixels(left, left + len(dates) * slots - 1, DAY_PIXELS // slots)
    header = styles.HEADER | {"text_wrap": False, "left": 1, "left_color": styles.WHITE}
    for period, month in enumerate(horizon.months):
        own_days = horizon.days_of(period)
        if shown := range(own_days.start, min(own_days.stop, len(dates))):
            label = text.month(month) if len(shown) >= LEAST_NAMED_DAYS else None
            sheet.span(row, left + shown.start * slots, left + shown.stop * slots - 1, label, header | styles.TEXT)
    day_header = header | styles.CENTRED | {"font_size": 7, "bold": False, "shrink": True}
    for index, day in enumerate(dates):
        colour = WEEKEND if day.weekday() >= calendar.SATURDAY else styles.NAVY
        first = left + index * slots
        sheet.span(row + 1, first, first + slots - 1, day.day, day_header | {"bg_color": colour})
    sheet.raw.freeze_panes(row + 2, left)
    sheet.raw.repeat_rows(row, row + 1)
    sheet.raw.repeat_columns(0, left - 1)
    sheet.raw.fit_to_pages(math.ceil(len(dates) / page_days), 0)
