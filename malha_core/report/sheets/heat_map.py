"""Every tank by day, coloured by where its stock stands."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from malha_core import text
from malha_core.report import names
from malha_core.report.figures import TankDays
from malha_core.report.result import Result
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import FIRST_ROW, Sheet
from malha_core.report.toolkit.table import Column, Table, Value
from malha_core.report.toolkit.timeline import write_calendar


class Look(NamedTuple):
    short: str
    meaning: str
    colour: str
    symbol: str = ""
    """Tells the state without colour, on paper too."""


STATES = {
    -2: Look("Falta física", "Abaixo do mín. físico", styles.VERMILION, "▼"),
    -1: Look("Falta oper.", "Abaixo do mín. operacional", "#F5C767", "–"),
    1: Look("Excesso oper.", "Acima do máx. operacional", "#9FD2F0", "+"),
    2: Look("Excesso físico", "Acima do máx. físico", styles.BLUE, "▲"),
}
SHADES = ("#F7F8F9", "#E9ECEF", "#D9DEE3")
"""Inside the operational band, by thirds."""
SHADED = 10
"""Added to a third, to tell it from a state."""
KEY_DAYS = 12
PAGE_DAYS = 124


def write_heat_map(book: Book, result: Result) -> None:
    note = "Os tanques mais caros vêm primeiro. Clique num dia para ver o estoque, em m³, na barra de fórmulas."
    tanks = result.pictured_tanks
    if len(tanks) < len(result.tanks):
        note += (
            f" O plano é grande: só estão aqui {text.number(len(tanks))} dos {text.number(len(result.tanks))} tanques."
        )
    sheet = book.sheet(names.HEAT_MAP, "Mapa dos tanques, dia a dia", note)
    columns = [
        Column("Local"),
        Column("Grupo"),
        Column("Dias fora", styles.INTEGER),
        Column("Custo (R$)", styles.INTEGER),
    ]
    rows: list[list[Value]] = [
        [each.tank.place, each.tank.group, int(np.count_nonzero(each.state)), each.cost] for each in tanks
    ]
    sheet.row, left = FIRST_ROW + 3, len(columns)
    placed = sheet.table(
        Table(columns, rows, "A rede não tem tanques.")
    )  # No filter: its sort would leave the days behind.
    write_calendar(sheet, result.problem.horizon, placed.first - 2, left, page_days=PAGE_DAYS)
    _write_key(sheet, left, result.problem.horizon.days)
    formats = {state: sheet.format(_cell(look.colour, look.symbol)) for state, look in STATES.items()}
    formats |= {SHADED + third: sheet.format(_cell(colour, "")) for third, colour in enumerate(SHADES)}
    stocks = [each.stock.round(2).tolist() for each in tanks]
    sheet.put_grid(placed.first, left, stocks, [[formats[look] for look in _looks(each)] for each in tanks])


def _cell(colour: str, symbol: str) -> dict[str, Any]:
    """The cell holds the stock, and its number format shows the symbol instead."""
    shown = ";".join([f'"{symbol}"'] * 3) if symbol else ";;;"
    font = {"font_size": 7, "font_color": styles.ink_on(colour), "shrink": True}
    return styles.CENTRED | font | {"num_format": shown, "bg_color": colour, "border": 1, "border_color": styles.WHITE}


def _looks(each: TankDays) -> list[int]:
    low, high = each.tank.operational_min, each.tank.operational_max
    high = np.where(np.isfinite(high), high, each.stock.max())
    thirds = np.clip(3 * (each.stock - low) / np.maximum(high - low, 1e-9), 0, 2).astype(np.int64)
    return list(np.where(each.state, each.state, SHADED + thirds).tolist())


def _write_key(sheet: Sheet, left: int, days: int) -> None:
    inside = Look("", "Na faixa (mais escuro, mais cheio)", SHADES[1])
    looks = [STATES[-2], STATES[-1], STATES[2], STATES[1], inside]
    for index, look in enumerate(looks):
        column = left + index * KEY_DAYS
        sheet.put(FIRST_ROW, column, 0, _cell(look.colour, look.symbol))
        sheet.put(FIRST_ROW, column + 1, look.meaning, styles.NOTE | styles.TEXT | {"font_size": 9})
    sheet.set_height(FIRST_ROW + 1, 6)
    if days < (needed := (len(looks) + 1) * KEY_DAYS):
        sheet.raw.set_column_pixels(left + days, left + needed, 16)
