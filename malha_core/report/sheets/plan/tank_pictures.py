"""The pictures of the tanks: a chart of each one's stock against its limits, and a heat map of them all."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from malha_core import text
from malha_core.report import names
from malha_core.report.figures import OPERATIONAL, PHYSICAL, TankDays, tank_label
from malha_core.report.result import Result
from malha_core.report.toolkit import charts, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import (
    DAY_PIXELS,
    FIRST_ROW,
    SPACER_POINTS,
    Sheet,
    write_calendar,
)
from malha_core.report.toolkit.table import Column, Table

# Gráficos

ALL_UP_TO, WORST = 24, 12
"""A network of up to 24 tanks gets a chart for each, and a larger one only for its 12 worst."""
MOST_DRAWN_TANK_DAYS = 4_500
"""A horizon of years gets fewer charts."""
CHARTS_ON_A_PAGE = 10
"""The selector takes the room of two."""
WIDTHS = (*charts.GALLERY_WIDTHS, 6)
DATA = 6
"""This first hidden column holds the selected tank's number and title, and then the dates."""
TOP = FIRST_ROW + 2


class Curve(NamedTuple):
    """One line of a tank's chart."""

    name: str
    look: dict[str, Any]
    days: Sequence[int]
    """It has a stored value on these days."""
    holds: bool = False
    """A value stands until the next one."""


def write_tank_charts(book: Book, result: Result) -> None:
    """Draw each of the worst tanks against its four limits, under a selector that can show any other."""
    title, tanks = "Estoque de cada tanque", result.pictured_tanks
    if not tanks:
        book.sheet(names.CHARTS, title, "A rede não tem tanques.")
        return
    wanted = len(tanks) if len(tanks) <= ALL_UP_TO else WORST
    affordable = MOST_DRAWN_TANK_DAYS // result.problem.horizon.days
    drawn = tanks[: min(wanted, affordable)]
    sheet = book.sheet(names.CHARTS, title, _charts_note(result, len(drawn)), landscape=False)
    sheet.set_widths(WIDTHS)
    page = _Page(book, sheet, result)
    sheet.row = TOP
    charts.place_large(sheet, page.selector_chart())
    rows = []
    for index, each in enumerate(drawn):
        rows.append(charts.place_small(sheet, page.tank_chart(each), index, "Estoque de um tanque"))
    sheet.hide(DATA, page.free)
    sheet.raw.set_h_pagebreaks(rows[CHARTS_ON_A_PAGE - 2 :: CHARTS_ON_A_PAGE])
    sheet.raw.print_area(0, 0, rows[-1] + charts.SMALL_ROWS - 1, len(WIDTHS) - 1)


def _charts_note(result: Result, drawn: int) -> str:
    total, listed = len(result.tanks), len(result.pictured_tanks)
    which = "todos os tanques" if drawn == total else f"os {drawn} piores dos {text.number(total)} tanques"
    note = "Estoque no fim de cada dia, em m³, com os quatro limites."
    note += f" Escolha um tanque na lista, ou veja abaixo {which}."
    if listed < total:
        note += f" O plano é grande: a lista só tem os {text.number(listed)} piores."
    return note


def _days_of_new_limits(tanks: Sequence[TankDays]) -> list[int]:
    """Return the first day, and each on which some limit of some tank changes."""
    limits = np.array([_limits(each) for each in tanks])  # By (tank, limit, day).
    changes_next_day = (limits[..., 1:] != limits[..., :-1]).any(axis=(0, 1))
    return [0, *(np.flatnonzero(changes_next_day) + 1).tolist()]


def _curves(result: Result) -> list[Curve]:
    """Return a chart's lines: the four limits, the simulated stock, and the stock of the paper's model if it ran."""
    changes = _days_of_new_limits(result.pictured_tanks)
    curves = [
        Curve("Máx. físico", {"line": charts.line(styles.BLUE, 1.25)}, changes, holds=True),
        Curve("Máx. operacional", {"line": charts.line(styles.SKY, 1.25, "dash")}, changes, holds=True),
        Curve("Mín. operacional", {"line": charts.line(styles.ORANGE, 1.25, "dash")}, changes, holds=True),
        Curve("Mín. físico", {"line": charts.line(styles.VERMILION, 1.25)}, changes, holds=True),
        Curve("Estoque simulado", {"line": charts.line(styles.INK, 2)}, range(result.problem.horizon.days)),
    ]
    if result.problem.horizon.days == 1:  # A line of one point draws nothing.
        for curve in curves:
            curve.look.update(_marker(curve.look["line"]["color"], 7))
    if result.solution and result.solution.paper:
        look = {"line": charts.line(styles.GREEN, 1, "square_dot")} | _marker(styles.GREEN, 4)
        curves.append(Curve("Estoque do modelo", look, result.solution.paper.check_days))
    return curves


def _marker(colour: str, size: int) -> dict[str, Any]:
    return {"marker": {"type": "circle", "size": size, "fill": {"color": colour}, "border": {"color": colour}}}


def _limits(each: TankDays) -> list[Any]:
    return [each.tank.physical_max, each.tank.operational_max, each.tank.operational_min, each.tank.physical_min]


def _title(each: TankDays) -> str:
    state = "sempre nos limites"
    if each.days_outside:
        state = f"{text.count(each.days_outside, 'dia')} fora, {text.money(each.cost)}"
    return charts.literal(f"{tank_label(each.tank)}: {state}")


class _Page:
    """Makes the tanks' charts, and writes their data in hidden columns of the same sheet.

    The selector reads a store with one row a tank: its label, its title, its limits on the days when some limit
    changes, its stock by day, and the stock of the paper's model on the days that the model checks.
    """

    def __init__(self, book: Book, sheet: Sheet, result: Result) -> None:
        self.book = book
        self.sheet = sheet
        self.result = result
        self.days = result.problem.horizon.days
        self.curves = _curves(result)
        self.dates = charts.put_dates(sheet, TOP, DATA, result.problem.horizon.dates)
        self.free = DATA + 1
        """This is the next unused hidden column."""

    def tank_chart(self, each: TankDays) -> Any:
        """Make one tank's chart, leaving out the limits that it lacks."""
        self.sheet.put(TOP - 1, self.free, _title(each))
        chart = self._empty_chart([self.sheet.name, TOP - 1, self.free])
        for curve, values in zip(self.curves, self._stored(each), strict=True):
            if any(map(math.isfinite, values)):
                daily = [None if position is None else values[position] for position in self._positions(curve)]
                self._add(chart, curve, self.sheet.put_series(TOP, self.free, daily))
                self.free += 1
        return chart

    def selector_chart(self) -> Any:
        """Make the chart of the tank that is chosen in the list, which is the worst one at first."""
        sheet, worst = self.sheet, self.result.pictured_tanks[0]
        tanks = sorted(self.result.pictured_tanks, key=lambda each: tank_label(each.tank).casefold())
        chosen = next(index for index, each in enumerate(tanks) if each is worst)
        stored = [self._stored(each) for each in tanks]
        store = self.free + len(self.curves)  # A column of formulas for each curve comes first.
        self._write_store(store, tanks, stored)

        selector = charts.Selector(sheet, range(TOP, TOP + len(tanks)), store, number_at=(TOP - 2, DATA))
        box = {"bold": True, "font_size": 11, "border_color": styles.GREY}
        selector.write_list(tank_label(worst.tank), chosen + 1, box, error_title="Tanque")
        sheet.set_height(FIRST_ROW, 22)
        selector.look_up(TOP - 1, DATA, store + 1, _title(worst))

        chart = self._empty_chart([sheet.name, TOP - 1, DATA])
        source = store + 2
        for index, curve in enumerate(self.curves):
            of_all_tanks = chain.from_iterable(curves[index] for curves in stored)
            if any(map(math.isfinite, of_all_tanks)):
                column, shown = self.free + index, stored[chosen][index]
                for row, position in enumerate(self._positions(curve), TOP):
                    if position is not None:
                        selector.look_up(row, column, source + position, shown[position])
                self._add(chart, curve, [sheet.name, TOP, column, TOP + self.days - 1, column])
            source += len(curve.days)
        self.free = source
        return chart

    def _stored(self, each: TankDays) -> list[list[float]]:
        """Return each curve's values on its own days."""
        values = [limit[self.curves[0].days].tolist() for limit in _limits(each)]
        values.append(each.stock.round(2).tolist())
        if self.result.solution and (paper := self.result.solution.paper):
            values.append(paper.model_stocks[self.result.problem.rows_of(each.tank)].sum(axis=0).tolist())
        return values

    def _positions(self, curve: Curve) -> list[int | None]:
        """Tell for each day which of the curve's stored values it shows."""
        if curve.holds:
            return [bisect_right(curve.days, day) - 1 for day in range(self.days)]
        stored = {day: position for position, day in enumerate(curve.days)}
        return [stored.get(day) for day in range(self.days)]

    def _write_store(self, column: int, tanks: list[TankDays], stored: list[list[list[float]]]) -> None:
        for row, each in enumerate(tanks, TOP):
            self.sheet.put(row, column, tank_label(each.tank))
            self.sheet.put(row, column + 1, _title(each))
        rows = [list(chain.from_iterable(curves)) for curves in stored]
        formats = [self.sheet.format({})] * len(rows[0])
        self.sheet.put_grid(TOP, column + 2, rows, [formats] * len(rows))

    def _empty_chart(self, title: list[Any]) -> Any:
        chart = charts.new_chart(self.book, "line", title)
        chart.set_x_axis(charts.date_axis(self.days))
        chart.set_y_axis(charts.axis("m³", grid=True))
        chart.show_blanks_as("span")
        return chart

    def _add(self, chart: Any, curve: Curve, values: list[Any]) -> None:
        chart.add_series({"name": curve.name, "categories": self.dates, "values": values} | curve.look)


# Mapa de tanques


class Look(NamedTuple):
    """How a tank's state is named and drawn."""

    short: str
    meaning: str
    colour: str
    symbol: str = ""
    """The symbol tells the state without colour, on paper too."""


STATES = {
    -PHYSICAL: Look("Falta física", "Abaixo do mín. físico", styles.VERMILION, "▼"),
    -OPERATIONAL: Look("Falta oper.", "Abaixo do mín. operacional", "#F5C767", "–"),
    OPERATIONAL: Look("Excesso oper.", "Acima do máx. operacional", "#9FD2F0", "+"),
    PHYSICAL: Look("Excesso físico", "Acima do máx. físico", styles.BLUE, "▲"),
}
SHADES = ("#F7F8F9", "#E9ECEF", "#D9DEE3")
"""Inside the operational band, a day is shaded by the third in which its stock lies."""
SHADED = 10
"""This is added to the index of a shade, to tell it from a state."""
KEY_DAYS = 12
"""Each entry of the key is as wide as this many days."""
PAGE_DAYS = 124


def write_heat_map(book: Book, result: Result) -> None:
    """Write every tank by day, coloured by where its stock stands."""
    tanks, horizon = result.pictured_tanks, result.problem.horizon
    note = "Os tanques mais caros vêm primeiro. Clique num dia para ver o estoque, em m³, na barra de fórmulas."
    if len(tanks) < len(result.tanks):
        shown = f"{text.number(len(tanks))} dos {text.number(len(result.tanks))}"
        note += f" O plano é grande: só estão aqui {shown} tanques."
    sheet = book.sheet(names.HEAT_MAP, "Mapa dos tanques, dia a dia", note)
    columns = [
        Column("Local"),
        Column("Grupo"),
        Column("Dias fora", styles.INTEGER),
        Column("Custo (R$)", styles.INTEGER),
    ]
    rows = [(each.tank.place, each.tank.group, each.days_outside, each.cost) for each in tanks]
    sheet.row = FIRST_ROW + 3  # The key, a spacer and the months lie above the header.
    # The table has no filter, whose sort would leave the days behind.
    placed = sheet.table(Table(columns, rows, "A rede não tem tanques."))
    left = len(columns)
    write_calendar(sheet, horizon, placed.first - 2, left, page_days=PAGE_DAYS)
    _write_key(sheet, left, horizon.days)

    format_of = {state: sheet.format(_day_style(look.colour, look.symbol)) for state, look in STATES.items()}
    for third, colour in enumerate(SHADES):
        format_of[SHADED + third] = sheet.format(_day_style(colour, ""))
    stocks, formats = [], []
    for each in tanks:
        stocks.append(each.stock.round(2).tolist())
        formats.append([format_of[code] for code in _states_or_shades(each)])
    sheet.put_grid(placed.first, left, stocks, formats)


def _day_style(colour: str, symbol: str) -> dict[str, Any]:
    """The cell holds the stock, and its number format shows the symbol instead, whatever the sign."""
    shown = f'"{symbol}";"{symbol}";"{symbol}"' if symbol else styles.SHOW_NOTHING
    return styles.tile(colour, font_size=7) | {"num_format": shown}


def _states_or_shades(each: TankDays) -> list[int]:
    """Return each day's state or, inside the band, its shade. A band with no top ends at the highest stock."""
    low, high = each.tank.operational_min, each.tank.operational_max
    high = np.where(np.isfinite(high), high, each.stock.max())
    height = np.maximum(high - low, 1e-9)
    thirds = np.clip(len(SHADES) * (each.stock - low) / height, 0, len(SHADES) - 1).astype(np.int64)
    return list(np.where(each.state, each.state, SHADED + thirds).tolist())


def _write_key(sheet: Sheet, left: int, days: int) -> None:
    inside = Look("", "Na faixa (mais escuro, mais cheio)", SHADES[1])
    looks = [STATES[-PHYSICAL], STATES[-OPERATIONAL], STATES[PHYSICAL], STATES[OPERATIONAL], inside]
    for index, look in enumerate(looks):
        column = left + index * KEY_DAYS
        sheet.put(FIRST_ROW, column, 0, _day_style(look.colour, look.symbol))
        sheet.put(FIRST_ROW, column + 1, look.meaning, styles.NOTE | styles.TEXT | {"font_size": 9})
    sheet.set_height(FIRST_ROW + 1, SPACER_POINTS)
    key_days = (len(looks) + 1) * KEY_DAYS
    if days < key_days:
        sheet.raw.set_column_pixels(left + days, left + key_days, DAY_PIXELS)
