"""The pictures of the tanks: a chart of each one's stock against its limits, and a heat map of them all."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from malha_core import text
from malha_core.report import names
from malha_core.report.figures import TankDays
from malha_core.report.result import Result
from malha_core.report.toolkit import charts, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import FIRST_ROW, ROW_PIXELS, Sheet, address, write_calendar
from malha_core.report.toolkit.table import Column, Table, Value

# Gráficos

ALL_UP_TO = 24
WORST = 12
MOST_DRAWN_TANK_DAYS = 4_500
"""A horizon of years gets fewer charts."""
CHART_WIDTH, CHART_ROWS = 600, 13
CHARTS_ON_A_PAGE = 10
"""The selector takes the room of two."""
WIDTHS = (18, 66, 1, 85, 6)
DATA = 6
"""The first hidden column. It holds the selected tank's number and title, and then the dates."""
TOP = FIRST_ROW + 2


class Curve(NamedTuple):
    name: str
    look: dict[str, Any]
    days: Sequence[int]
    """The days on which it has a stored value."""
    holds: bool = False
    """A value stands until the next one."""


def write_tank_charts(book: Book, result: Result) -> None:
    tanks = result.pictured_tanks
    if not tanks:
        book.sheet(names.CHARTS, "Estoque de cada tanque", "A rede não tem tanques.")
        return
    most = MOST_DRAWN_TANK_DAYS // result.problem.horizon.days
    drawn, count = tanks[: min(ALL_UP_TO if len(tanks) <= ALL_UP_TO else WORST, most)], text.number(len(result.tanks))
    which = "todos os tanques" if len(drawn) == len(result.tanks) else f"os {len(drawn)} piores dos {count} tanques"
    note = (
        f"Estoque no fim de cada dia, em m³, com os quatro limites. Escolha um tanque na lista, ou veja abaixo {which}."
    )
    if len(tanks) < len(result.tanks):
        note += f" O plano é grande: a lista só tem os {text.number(len(tanks))} piores."
    sheet = book.sheet(names.CHARTS, "Estoque de cada tanque", note, landscape=False)
    sheet.set_widths(WIDTHS)
    page = _Page(book, sheet, result)
    page.draw_selector()
    breaks = []
    for index, each in enumerate(drawn):
        row = TOP + CHART_ROWS + 3 + index // 2 * CHART_ROWS
        page.draw(each, row, 3 * (index % 2))
        if index % CHARTS_ON_A_PAGE == CHARTS_ON_A_PAGE - 2:
            breaks.append(row)
    sheet.hide(DATA, page.free)
    sheet.raw.set_h_pagebreaks(breaks)
    sheet.raw.print_area(0, 0, row + CHART_ROWS - 1, len(WIDTHS) - 1)


def _curves(result: Result) -> list[Curve]:
    limits = np.array([_limits(each) for each in result.pictured_tanks])
    changes = [0, *(np.flatnonzero((limits[..., 1:] != limits[..., :-1]).any(axis=(0, 1))) + 1).tolist()]
    curves = [
        Curve("Máx. físico", {"line": charts.line(styles.BLUE, 1.25)}, changes, holds=True),
        Curve("Máx. operacional", {"line": charts.line(styles.SKY, 1.25, "dash")}, changes, holds=True),
        Curve("Mín. operacional", {"line": charts.line(styles.ORANGE, 1.25, "dash")}, changes, holds=True),
        Curve("Mín. físico", {"line": charts.line(styles.VERMILION, 1.25)}, changes, holds=True),
        Curve("Estoque simulado", {"line": charts.line(styles.INK, 2)}, range(result.problem.horizon.days)),
    ]
    if result.problem.horizon.days == 1:  # A line of one point draws nothing.
        curves = [curve._replace(look=curve.look | _marker(curve.look["line"]["color"], 7)) for curve in curves]
    if result.solution and result.solution.paper:
        look = {"line": charts.line(styles.GREEN, 1, "square_dot")} | _marker(styles.GREEN, 4)
        curves.append(Curve("Estoque do modelo", look, result.solution.paper.check_days))
    return curves


def _marker(colour: str, size: int) -> dict[str, Any]:
    return {"marker": {"type": "circle", "size": size, "fill": {"color": colour}, "border": {"color": colour}}}


def _limits(each: TankDays) -> list[Any]:
    return [each.tank.physical_max, each.tank.operational_max, each.tank.operational_min, each.tank.physical_min]


def _label(each: TankDays) -> str:
    return f"{each.tank.place} | {each.tank.group}"


def _title(each: TankDays) -> str:
    outside = int(np.count_nonzero(each.state))
    state = f"{text.count(outside, 'dia')} fora, {text.money(each.cost)}" if outside else "sempre nos limites"
    return charts.literal(f"{_label(each)}: {state}")


class _Page:
    def __init__(self, book: Book, sheet: Sheet, result: Result) -> None:
        self.book, self.sheet, self.result = book, sheet, result
        self.days = result.problem.horizon.days
        self.curves = _curves(result)
        self.dates = charts.put_dates(sheet, TOP, DATA, result.problem.horizon.dates)
        self.free = DATA + 1
        """The next unused hidden column."""

    def _stored(self, each: TankDays) -> list[list[float]]:
        """Each curve's values on its own days."""
        values = [limit[self.curves[0].days].tolist() for limit in _limits(each)] + [each.stock.round(2).tolist()]
        if self.result.solution and (paper := self.result.solution.paper):
            values.append(paper.model_stocks[self.result.problem.rows_of(each.tank)].sum(axis=0).tolist())
        return values

    def _positions(self, curve: Curve) -> list[int | None]:
        """For each day, which of the curve's stored values it shows."""
        if curve.holds:
            return list((np.searchsorted(curve.days, range(self.days), side="right") - 1).tolist())
        stored = {day: position for position, day in enumerate(curve.days)}
        return [stored.get(day) for day in range(self.days)]

    def draw(self, each: TankDays, row: int, column: int) -> None:
        self.sheet.put(TOP - 1, self.free, _title(each))
        chart = self._chart([self.sheet.name, TOP - 1, self.free])
        for curve, values in zip(self.curves, self._stored(each), strict=True):
            if any(map(math.isfinite, values)):
                daily = [None if position is None else values[position] for position in self._positions(curve)]
                self._add(chart, curve, self.sheet.put_series(TOP, self.free, daily))
                self.free += 1
        chart.set_size({"width": CHART_WIDTH - 2, "height": CHART_ROWS * ROW_PIXELS - 8})
        self.sheet.raw.insert_chart(row, column, chart, {"object_position": 2, "description": "Estoque de um tanque"})

    def draw_selector(self) -> None:
        sheet, worst = self.sheet, self.result.pictured_tanks[0]
        store = self.free + len(self.curves)
        tanks = sorted(self.result.pictured_tanks, key=lambda each: _label(each).casefold())
        stored = [self._stored(each) for each in tanks]
        self._store(store, tanks, [[value for curve in values for value in curve] for values in stored])
        chosen = next(index for index, each in enumerate(tanks) if each is worst)
        self._write_choice(store, _label(worst), chosen + 1)
        self._look_up(TOP - 1, DATA, store + 1, _title(worst))
        chart, source = self._chart([sheet.name, TOP - 1, DATA]), store + 2
        for index, curve in enumerate(self.curves):
            if any(math.isfinite(value) for values in stored for value in values[index]):
                for day, position in enumerate(self._positions(curve)):
                    if position is not None:
                        self._look_up(TOP + day, self.free + index, source + position, stored[chosen][index][position])
                self._add(chart, curve, [sheet.name, TOP, self.free + index, TOP + self.days - 1, self.free + index])
            source += len(curve.days)
        self.free, sheet.row = source, TOP
        sheet.chart(
            chart, width=2 * CHART_WIDTH + 10, height=(CHART_ROWS + 2) * ROW_PIXELS, description="O tanque escolhido"
        )

    def _store(self, column: int, tanks: list[TankDays], values: list[list[float]]) -> None:
        for row, each in enumerate(tanks, TOP):
            self.sheet.put(row, column, _label(each))
            self.sheet.put(row, column + 1, _title(each))
        self.sheet.put_grid(TOP, column + 2, values, [[self.sheet.format({})] * len(values[0])] * len(tanks))

    def _span(self, column: int) -> str:
        last = TOP + len(self.result.pictured_tanks) - 1
        return f"{address(TOP, column, fixed=True)}:{address(last, column, fixed=True)}"

    def _write_choice(self, store: int, label: str, number: int) -> None:
        """The cell's text format keeps a picked name text, and EXACT, unlike MATCH, has no wildcards."""
        sheet, labels = self.sheet, self._span(store)
        sheet.put(FIRST_ROW, 0, "Escolha o tanque:", {"bold": True, "font_size": 11})
        box = {"num_format": "@", "bold": True, "font_size": 11, "border": 1, "border_color": styles.GREY}
        sheet.put(FIRST_ROW, 1, label, styles.TEXT | styles.EDITABLE | box)
        sheet.set_height(FIRST_ROW, 22)
        refusal = {"error_title": "Tanque", "error_message": "Escolha um tanque da lista."}
        sheet.raw.data_validation(FIRST_ROW, 1, FIRST_ROW, 1, {"validate": "list", "source": f"={labels}"} | refusal)
        found = f"EXACT({labels},{address(FIRST_ROW, 1, fixed=True)})*(ROW({labels})-ROW({address(TOP - 1, store)}))"
        sheet.raw.write_formula(TOP - 2, DATA, f"=MAX(1,SUMPRODUCT(MAX({found})))", None, number)

    def _look_up(self, row: int, column: int, source: int, shown: float | str) -> None:
        """A limit that the tank lacks gives #N/A, which a chart leaves undrawn."""
        cell = f"INDEX({self._span(source)},{address(TOP - 2, DATA, fixed=True)})"
        cached = shown if isinstance(shown, str) or math.isfinite(shown) else "#N/A"
        self.sheet.raw.write_formula(row, column, f'=IF({cell}="",NA(),{cell})', None, cached)

    def _chart(self, title: list[Any]) -> Any:
        chart = charts.new_chart(self.book, "line", title)
        chart.set_x_axis(charts.date_axis(self.days))
        chart.set_y_axis(charts.axis("m³", grid=True))
        chart.show_blanks_as("span")
        return chart

    def _add(self, chart: Any, curve: Curve, values: list[Any]) -> None:
        chart.add_series({"name": curve.name, "categories": self.dates, "values": values} | curve.look)


# Mapa de tanques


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
