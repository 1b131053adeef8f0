"""Each tank's stock against its four limits: the worst ones drawn, and a selector for any other.

The data lies in hidden columns of the same sheet. The selector reads a store with one row a tank: its stock by day,
its limits on the days when some limit changes, and the stock of the paper's model on the days that it checks.
"""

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
from malha_core.report.toolkit.sheet import FIRST_ROW, ROW_PIXELS, Sheet, address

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
