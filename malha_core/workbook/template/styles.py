"""The template's look, the order and colours of its tabs, and the one way in which a value gets into a cell."""

from __future__ import annotations

import math
import textwrap
from datetime import date
from typing import Any, NamedTuple

from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from malha_core.workbook import sheets
from malha_core.workbook.schema import ColumnSpec, Kind, SheetSpec

NAVY, PALE_BLUE, GREY, REVIEW = "#1F3864", "#D9E2F3", "#595959", "#FFF2CC"
LINE_HEIGHT = 15

TITLE = {"bold": True, "font_size": 15, "font_color": NAVY, "valign": "vcenter"}
PROSE = {"text_wrap": True, "valign": "top"}
HINT = {"font_size": 9, "font_color": GREY, "text_wrap": True, "valign": "bottom"}
REQUIRED = {"bold": True, "font_color": "#FFFFFF", "bg_color": NAVY, "text_wrap": True, "valign": "top"}
OPTIONAL = {"bold": True, "font_color": NAVY, "bg_color": PALE_BLUE, "text_wrap": True, "valign": "top"}

_FORMATS = {
    Kind.WHOLE: "0",
    Kind.DEGREES: "0.00##",
    Kind.PERCENT: "0.0%",
    Kind.DAY: "dd/mm/yyyy",
    Kind.MOMENT: "dd/mm/yyyy hh:mm",
    Kind.MONTH: "[$-416]mmm/yyyy",
}


class Styles:
    def __init__(self, book: Workbook) -> None:
        self._book = book
        self._made: dict[tuple[tuple[str, Any], ...], Format] = {}

    def __call__(self, base: dict[str, Any] | None = None, **changes: Any) -> Format:
        properties = {**(base or {}), **changes}
        key = tuple(sorted(properties.items()))
        if key not in self._made:
            self._made[key] = self._book.add_format(properties)
        return self._made[key]


def number_format(column: ColumnSpec, values: list[Any]) -> str:
    """Names are formatted as text, so that Excel leaves `=1+1` and `1-2` as they are typed.

    A column of mixed values, such as the parameters', takes its format from the values given.
    """
    if column.kind is Kind.RAW and values:
        return _FORMATS[Kind.DAY] if isinstance(values[0], date) else "General"
    if column.kind is not Kind.NUMBER:
        return _FORMATS.get(column.kind, "@")
    if column.field in ("density", "factor"):
        return "General"
    if column.unit.startswith("R$") or any(value % 1 for value in values if math.isfinite(value)):
        return "#,##0.00"
    return "#,##0" if column.unit.startswith("m³") else "General"


def lines_needed(words: str, width: float) -> int:
    return max(1, len(textwrap.wrap(words, max(int(width), 1))))


def put(sheet: Worksheet, row: int, column: int, value: Any, style: Format) -> None:
    """Text is always written as text. An infinite limit is a blank cell."""
    if isinstance(value, str) and value.startswith("<r>") and value.endswith("</r>"):
        sheet.write_rich_string(
            row, column, value[:1], value[1:2], value[2:], style
        )  # else XlsxWriter takes it for XML
    elif isinstance(value, str) and value:
        sheet.write_string(row, column, str(value), style)
    elif isinstance(value, date):
        sheet.write_datetime(row, column, value, style)
    elif value is None or value == "" or not math.isfinite(value):
        sheet.write_blank(row, column, None, style)
    else:
        sheet.write_number(row, column, float(value), style)


class TabGroup(NamedTuple):
    heading: str
    colour: str
    specs: tuple[SheetSpec, ...]


TAB_GROUPS = (
    TabGroup(
        "Abas laranja: atualize a cada mês",
        "#C55A11",
        (sheets.PARAMETERS, sheets.BALANCES, sheets.OPENING_STOCKS, sheets.COMMITTED, sheets.OUTAGES),
    ),
    TabGroup(
        "Abas azuis: a rede, que muda pouco",
        NAVY,
        (sheets.PRODUCTS, sheets.PLACES, sheets.LIMITS, sheets.ARCS, sheets.ROUTES, sheets.LOT_SIZES),
    ),
    TabGroup(
        "Abas cinza: opções, que podem ficar vazias",
        "#767676",
        (
            *(sheets.NAME_MAPPINGS, sheets.GROUPS, sheets.STOCK_TARGETS, sheets.ARC_COSTS, sheets.ARC_CAPACITIES),
            *(
                sheets.BERTH_LIMITS,
                sheets.DOWNGRADE_OFFERS,
                sheets.FLEETS,
                sheets.SCENARIOS,
                sheets.START,
                sheets.PUBLISHED,
            ),
        ),
    ),
)
TAB_COLOURS = {spec: group.colour for group in TAB_GROUPS for spec in group.specs}
"""The sheets stand here in the order of their tabs."""
