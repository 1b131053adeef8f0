"""Native Excel charts in one look.

A chart reads only cells of its own sheet, so that the sheet can be copied to another workbook. Users' text reaches
a title or a series name only as a cell reference, `[sheet, row, column]`: XlsxWriter takes some strings for formulas.
"""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from typing import Any

from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import Sheet

FONT = {"name": "Calibri", "size": 9, "color": styles.GREY}


def new_chart(book: Book, kind: str, title: str | list[Any] | None, *, subtype: str = "", legend: bool = True) -> Any:
    """An XlsxWriter chart with no series yet. Give it axes with `axis` or `date_axis`."""
    chart = book.raw.add_chart({"type": kind} | ({"subtype": subtype} if subtype else {}))
    font = FONT | {"size": 11, "bold": True, "color": styles.NAVY}
    chart.set_title({"none": True} if title is None else {"name": title, "name_font": font})
    chart.set_legend({"position": "bottom", "font": FONT} if legend else {"none": True})
    chart.set_chartarea({"border": {"color": styles.RULE}})
    chart.show_hidden_data()
    return chart


def axis(name: str = "", number_format: str = "#,##0", *, grid: bool = False, **options: Any) -> dict[str, Any]:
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
    """About eight labels, whole weeks apart."""
    step = 1 if days <= 10 else 7 * max(round(days / 56), 1)
    return axis(number_format="dd/mm", date_axis=True, major_unit=step, major_unit_type="days")


def line(colour: str, width: float = 2.0, dash: str = "solid") -> dict[str, Any]:
    return {"color": colour, "width": width, "dash_type": dash}


def put_dates(sheet: Sheet, row: int, column: int, dates: Sequence[date]) -> list[Any]:
    """Write the categories of a date axis down a column and return their range."""
    for offset, day in enumerate(dates):
        sheet.put(row + offset, column, day)
    return [sheet.name, row, column, row + len(dates) - 1, column]


def literal(words: str) -> str:
    """Users' text for a chart, whose XML takes no control characters.

    An invisible joiner after "!" keeps "A!B1" from being read as a reference.
    """
    return "".join(filter(str.isprintable, words)).replace("!", "!\u2060")


def money_scale(span: float) -> tuple[str, str]:
    """The unit and the number format for an axis whose values span this much."""
    if span >= 2e6:
        return "R$ milhões", "#,##0,," if span >= 5e7 else "#,##0.0,,"
    return ("R$ mil", "#,##0,") if span >= 2e4 else ("R$", "#,##0")
