"""Native Excel charts in one look.

A chart reads only cells of its own sheet, so that the sheet can be copied to another workbook. Users' text reaches
a title or a series name only as a cell reference, `[sheet, row, column]`: XlsxWriter takes some strings for formulas.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import FIRST_ROW, KEEP_SIZE, ROW_PIXELS, Sheet, address

FONT = {"name": "Calibri", "size": 9, "color": styles.GREY}
DATE_LABELS = 8


def new_chart(book: Book, kind: str, title: str | list[Any] | None, *, subtype: str = "", legend: bool = True) -> Any:
    """Make an XlsxWriter chart with no series yet. Give it axes with `axis` or `date_axis`."""
    chart = book.raw.add_chart({"type": kind, "subtype": subtype} if subtype else {"type": kind})
    font = FONT | {"size": 11, "bold": True, "color": styles.NAVY}
    chart.set_title({"none": True} if title is None else {"name": title, "name_font": font})
    chart.set_legend({"position": "bottom", "font": FONT} if legend else {"none": True})
    chart.set_chartarea({"border": {"color": styles.RULE}})
    chart.show_hidden_data()
    return chart


def axis(name: str = "", number_format: str = "#,##0", *, grid: bool = False, **options: Any) -> dict[str, Any]:
    """Return the settings of an axis, with XlsxWriter's own `options` laid over them."""
    return {
        "name": name or None,
        "name_font": FONT | {"bold": False},
        "num_font": FONT,
        "num_format": number_format,
        "line": {"none": True} if grid else {"color": styles.RULE},
        "major_gridlines": {"visible": grid, "line": {"color": "#E8EBEF", "width": 0.5}},
        "major_tick_mark": "none",
        "label_position": "low",
    } | options


def date_axis(days: int) -> dict[str, Any]:
    """Return the settings of an axis of days, with about eight labels that are whole weeks apart."""
    step = 1 if days <= 10 else 7 * max(round(days / (7 * DATE_LABELS)), 1)
    return axis(number_format="dd/mm", date_axis=True, major_unit=step, major_unit_type="days")


def line(colour: str, width: float = 2.0, dash: str = "solid") -> dict[str, Any]:
    return {"color": colour, "width": width, "dash_type": dash}


def put_dates(sheet: Sheet, row: int, column: int, dates: Sequence[date]) -> list[Any]:
    """Write the categories of a date axis down a column and return their range."""
    for offset, day in enumerate(dates):
        sheet.put(row + offset, column, day)
    return [sheet.name, row, column, row + len(dates) - 1, column]


def literal(words: str) -> str:
    """Make users' text safe for a chart, whose XML takes no control characters.

    An invisible joiner after "!" keeps "A!B1" from being read as a reference.
    """
    return "".join(filter(str.isprintable, words)).replace("!", "!\u2060")


def money_scale(span: float) -> tuple[str, str]:
    """Return the unit and the number format for an axis of money whose values span this much."""
    if span >= 50_000_000:
        return "R$ milhões", "#,##0,,"
    if span >= 2_000_000:
        return "R$ milhões", "#,##0.0,,"
    if span >= 20_000:
        return "R$ mil", "#,##0,"
    return "R$", "#,##0"


# A gallery is a sheet with one large chart, of the tank chosen in a list, and small charts under it, two to a row.

GALLERY_WIDTHS = (18, 66, 1, 85)
"""The left charts cover the first two columns, and the right ones begin in the last."""
SMALL_WIDTH, SMALL_ROWS = 600, 13
"""A small chart's room is this many pixels across and rows down."""


def place_large(sheet: Sheet, chart: Any) -> None:
    """Put a gallery's large chart at the next free row."""
    height = (SMALL_ROWS + 2) * ROW_PIXELS
    sheet.chart(chart, width=2 * SMALL_WIDTH + 10, height=height, description="O tanque escolhido")


def place_small(sheet: Sheet, chart: Any, index: int, description: str) -> int:
    """Put a gallery's small chart of that index, counted from the next free row, and return its first row."""
    down, across = divmod(index, 2)
    row = sheet.row + down * SMALL_ROWS
    column = len(GALLERY_WIDTHS) - 1 if across else 0
    chart.set_size({"width": SMALL_WIDTH - 2, "height": SMALL_ROWS * ROW_PIXELS - 8})
    sheet.raw.insert_chart(row, column, chart, {"object_position": KEEP_SIZE, "description": description})
    return row


@dataclass(frozen=True)
class Selector:
    """A gallery's drop-down list, and the formulas that fetch the chosen tank's values.

    They read a store in hidden columns. It has one row a tank, in `rows`, and their names are in the column `labels`.
    """

    sheet: Sheet
    rows: range
    labels: int
    number_at: tuple[int, int]
    """This hidden cell, as a row and a column, tells which of the store's rows is chosen."""

    def write_list(self, label: str, number: int, box: styles.Style, *, error_title: str = "") -> None:
        """Write the list with `label` chosen, which is the `number`-th of the store, from 1.

        The cell's text format keeps a picked name text, and EXACT, unlike MATCH, has no wildcards.
        """
        sheet, labels = self.sheet, self._stored(self.labels)
        sheet.put(FIRST_ROW, 0, "Escolha o tanque:", {"bold": True, "font_size": 11})
        sheet.put(FIRST_ROW, 1, label, styles.TEXT | styles.EDITABLE | {"num_format": "@", "border": 1, **box})
        choices = {"validate": "list", "source": f"={labels}", "error_message": "Escolha um tanque da lista."}
        if error_title:
            choices["error_title"] = error_title
        sheet.raw.data_validation(FIRST_ROW, 1, FIRST_ROW, 1, choices)
        is_chosen = f"EXACT({labels},{address(FIRST_ROW, 1, fixed=True)})"
        numbers = f"ROW({labels})-ROW({address(self.rows.start - 1, self.labels)})"
        sheet.raw.write_formula(*self.number_at, f"=MAX(1,SUMPRODUCT(MAX({is_chosen}*({numbers}))))", None, number)

    def look_up(self, row: int, column: int, source: int, shown: float | str) -> None:
        """Write a formula for the chosen tank's value in the store's column `source`, which is `shown` at first.

        A limit that the tank lacks gives #N/A, which a chart leaves undrawn.
        """
        cell = f"INDEX({self._stored(source)},{address(*self.number_at, fixed=True)})"
        cached = shown if isinstance(shown, str) or math.isfinite(shown) else "#N/A"
        self.sheet.raw.write_formula(row, column, f'=IF({cell}="",NA(),{cell})', None, cached)

    def _stored(self, column: int) -> str:
        return f"{address(self.rows[0], column, fixed=True)}:{address(self.rows[-1], column, fixed=True)}"
