"""The sheet `Faixas de risco`: each tank's planned stock inside its P10-P90 band.

Hidden columns hold a store with one row a tank: its label, its title, and each curve by day. The riskiest tanks'
charts read their rows of it, and the selector's chart reads one more row, of formulas.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from malha_core import text
from malha_core.analysis.risk import RiskReport, TankRisk
from malha_core.report.toolkit import charts, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import FIRST_ROW, ROW_PIXELS, Sheet, address

NAME = "Faixas de risco"
DRAWN = 10
WIDTHS = (18, 66, 1, 85)
CHART_WIDTH, CHART_ROWS = 600, 13
LABEL, TITLE, VALUES = 6, 7, 8
"""Hidden columns."""
DATES, CHOSEN, STORE = 1, 2, FIRST_ROW + 1
"""Their rows."""
LINES = (
    ("Estoque planejado", charts.line(styles.INK, 1.75)),
    ("Mín. físico", charts.line(styles.VERMILION, 1.25)),
    ("Máx. físico", charts.line(styles.BLUE, 1.25)),
)
CURVES = 2 + len(LINES)
LAST_COLUMN = 16_383


def write_risk_bands(book: Book, report: RiskReport) -> None:
    tanks, dates = report.tanks, report.outcome.problem.horizon.dates
    note = "Em cada dia, o estoque fica dentro da faixa em 8 de cada 10 simulações. Abaixo, os tanques de maior risco."
    sheet = book.sheet(
        NAME, "Faixas de estoque, de P10 a P90", note if tanks else "A rede não tem tanques.", landscape=False
    )
    if not tanks:
        return
    dates = dates[: (LAST_COLUMN - VALUES) // CURVES]
    sheet.set_widths(WIDTHS)
    for column, day in enumerate(dates, VALUES):
        sheet.put(DATES, column, day)
    curves = [_curves(each, len(dates)) for each in tanks]
    titles = _titles(report)
    for row, stored in enumerate(zip(tanks, titles, curves, strict=True), STORE):
        _store(sheet, row, *stored)
    _write_selector(sheet, tanks, titles[0], curves[0])
    sheet.row = FIRST_ROW + 2
    chosen = _chart(book, sheet, CHOSEN, len(dates), bounded=True)
    sheet.chart(
        chosen, width=2 * CHART_WIDTH + 10, height=(CHART_ROWS + 2) * ROW_PIXELS, description="O tanque escolhido"
    )
    for index, each in enumerate(tanks[:DRAWN] if len(tanks) > 1 else ()):
        chart = _chart(book, sheet, STORE + index, len(dates), bool(np.isfinite(each.tank.physical_max).any()))
        chart.set_size({"width": CHART_WIDTH - 2, "height": CHART_ROWS * ROW_PIXELS - 8})
        options = {"object_position": 2, "description": "A faixa de estoque de um tanque"}
        sheet.raw.insert_chart(sheet.row + index // 2 * CHART_ROWS, 3 * (index % 2), chart, options)
    sheet.hide(LABEL, VALUES + CURVES * len(dates))
    sheet.raw.print_area(0, 0, sheet.row + math.ceil(min(len(tanks), DRAWN) / 2) * CHART_ROWS, len(WIDTHS) - 1)


def _label(each: TankRisk) -> str:
    return f"{each.tank.place} | {each.tank.group}"


def _titles(report: RiskReport) -> list[str]:
    """Each tank's chances in the days that are executed before the next plan."""
    chances = {(threat.tank, threat.dry): threat.chance for threat in report.window.threats}
    last = report.outcome.problem.horizon.date_of(report.window.days - 1)

    def title(each: TankRisk) -> str:
        dry, overflow = (text.percent(chances.get((each.tank, side), 0.0), 0) for side in (True, False))
        return f"{_label(each)}: até {last:%d/%m}, seca {dry}, transborda {overflow}"

    return list(map(title, report.tanks))


def _curves(each: TankRisk, days: int) -> list[float]:
    """The band is a stacked area: an unseen one up to P10, and its height on top."""
    curves = each.p10, each.p90 - each.p10, each.planned, each.tank.physical_min, each.tank.physical_max
    values: list[float] = np.concatenate([curve[:days] for curve in curves]).round(2).tolist()
    return values


def _store(sheet: Sheet, row: int, each: TankRisk, title: str, values: Sequence[float]) -> None:
    sheet.put(row, LABEL, _label(each))
    sheet.put(row, TITLE, title)
    write = sheet.raw.write_number
    for column, value in enumerate(values, VALUES):
        if value != math.inf:
            write(row, column, value)


def _write_selector(sheet: Sheet, tanks: Sequence[TankRisk], title: str, shown: Sequence[float]) -> None:
    def stored(column: int) -> str:
        return f"{address(STORE, column, fixed=True)}:{address(STORE + len(tanks) - 1, column, fixed=True)}"

    sheet.put(FIRST_ROW, 0, "Escolha o tanque:", {"bold": True, "font_size": 11})
    sheet.put(FIRST_ROW, 1, _label(tanks[0]), styles.TEXT | styles.EDITABLE | {"num_format": "@", "border": 1})
    choices = {"validate": "list", "source": f"={stored(LABEL)}", "error_message": "Escolha um tanque da lista."}
    sheet.raw.data_validation(FIRST_ROW, 1, FIRST_ROW, 1, choices)
    rows = f"EXACT({stored(LABEL)},{address(FIRST_ROW, 1)})*(ROW({stored(LABEL)})-ROW({address(STORE - 1, LABEL)}))"
    sheet.raw.write_formula(CHOSEN, LABEL, f"=MAX(1,SUMPRODUCT(MAX({rows})))", None, 1)
    cached = [title, *("#N/A" if value == math.inf else value for value in shown)]
    for column, value in enumerate(cached, TITLE):
        cell = f"INDEX({stored(column)},{address(CHOSEN, LABEL, fixed=True)})"
        sheet.raw.write_formula(CHOSEN, column, f'=IF({cell}="",NA(),{cell})', None, value)


def _chart(book: Book, sheet: Sheet, row: int, days: int, bounded: bool) -> Any:
    def curve(index: int, name: str) -> dict[str, object]:
        first = VALUES + index * days
        dates = [sheet.name, DATES, VALUES, DATES, VALUES + days - 1]
        return {"name": name, "categories": dates, "values": [sheet.name, row, first, row, first + days - 1]}

    chart = charts.new_chart(book, "area", [sheet.name, row, TITLE], subtype="stacked")
    chart.add_series(curve(0, "P10") | {"fill": {"none": True}, "border": {"none": True}})
    chart.add_series(curve(1, "De P10 a P90") | {"fill": {"color": "#B5DDF5"}, "border": {"none": True}})
    lines = book.raw.add_chart({"type": "line"})
    marker = {"marker": {"type": "circle"}} if days == 1 else {}
    for index, (name, line) in enumerate(LINES if bounded else LINES[:-1], 2):
        lines.add_series(curve(index, name) | {"line": line} | marker)
    chart.combine(lines)
    chart.set_legend({"position": "bottom", "font": charts.FONT, "delete_series": [0]})
    chart.set_x_axis(charts.date_axis(days))
    chart.set_y_axis(charts.axis("m³", grid=True))
    return chart
