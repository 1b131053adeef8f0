"""The sheet `Frota`: the vehicles of each class in use by day, against its size, and the days on which to hire."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from malha_core import text
from malha_core.cycle.voyages import VehicleClass, Voyage
from malha_core.domain import Arc, Fleet, Mode, Problem, Series
from malha_core.report import names
from malha_core.report.result import Result
from malha_core.report.toolkit import charts, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import Sheet
from malha_core.report.toolkit.table import Column, Styled, Table, Value
from malha_core.rules.fleets import fleet_use

CLASS_COLUMNS = (
    Column("Classe", width=26),
    Column("Veículos da frota", styles.INTEGER, 12),
    Column("Máximo em uso num dia", styles.INTEGER, 14),
    Column("Média em uso", styles.DECIMAL, 12),
    Column("Dias de veículo no horizonte", styles.INTEGER, 16),
    Column("Dias de veículo extra", styles.INTEGER, 14),
    Column("Custo de frota (R$)", styles.INTEGER, 14),
    Column("Viagens", styles.INTEGER, 10),
    Column("Ocupação média dos trechos", styles.PERCENT, 16),
    Column("Volume carregado (m³)", styles.INTEGER, 16),
    Column("Frete (R$)", styles.INTEGER, 15),
)
HIRE_COLUMNS = (
    Column("Frota"),
    Column("De", styles.DATE),
    Column("Até", styles.DATE),
    Column("Dias", styles.INTEGER),
    Column("Veículos extras", styles.INTEGER | {"bold": True}),
    Column("Custo (R$)", styles.INTEGER),
)
CHART_DATA = len(CLASS_COLUMNS) + 2
"""The charts read hidden columns from this one on: the dates, and then `SERIES_A_CLASS` columns for each class."""
SERIES_A_CLASS = 3
CHART_WIDTH, CHART_HEIGHT = 1100, 250
MOST_CHARTS = 30
NO_VEHICLES = "Nenhum lote vai de navio nem usa uma frota ou um veículo compartilhado."
IN_USE = "Um veículo conta do dia em que carrega até terminar a volta, vazio, que leva tantos dias quanto a ida."


class ClassUse(NamedTuple):
    """A fleet, or else the vehicles of one mode and size that belong to no fleet."""

    name: str
    in_use: Series
    """The vehicles that are laden or on their way back, by day."""
    own: Series | None
    """The fleet's vehicles in service, by day. It is None where there is no fleet."""
    hire_cost: float
    voyages: list[Voyage]

    @property
    def hired(self) -> Series:
        return np.zeros_like(self.in_use) if self.own is None else np.maximum(self.in_use - self.own, 0.0)


def classes_in_use(result: Result) -> list[ClassUse]:
    """List every fleet, and then each other class of ship or shared vehicle that the plan uses."""
    problem, counted = result.problem, _with_a_fleet_for_each_class(result.problem)
    tally = fleet_use(counted, result.outcome.plan.lots)
    voyages: dict[str | None, list[Voyage]] = {name: [] for name in counted.fleets}
    for voyage in result.voyages:
        voyages[counted.arcs[voyage.passages[0].arc.name].fleet].append(voyage)
    classes = []
    for name, fleet in counted.fleets.items():
        own = tally.own[name] if name in problem.fleets else None
        if own is not None or tally.in_use[name].any():
            classes.append(ClassUse(name, tally.in_use[name], own, fleet.hire_cost, voyages[name]))
    return classes


def _with_a_fleet_for_each_class(problem: Problem) -> Problem:
    """Give the ships and shared vehicles that have no fleet an empty one, so that the fleets' rule counts them."""
    loose = [arc for arc in problem.arcs.values() if not arc.fleet and (arc.mode is Mode.SHIP or arc.shares_vehicles)]
    loose.sort(key=lambda arc: (list(Mode).index(arc.mode), -VehicleClass.of(arc).capacity))
    arcs, fleets = dict(problem.arcs), dict(problem.fleets)
    for arc in loose:
        name = text.unused_name(_class_name(problem, arc), problem.fleets)
        fleets[name] = Fleet(name, 0, 0.0)
        arcs[arc.name] = replace(arc, fleet=name)
    return replace(problem, arcs=arcs, fleets=fleets)


def _class_name(problem: Problem, arc: Arc) -> str:
    """Ships that trade abroad are kept apart, since a coastal fleet is not sized for them."""
    is_foreign = not (problem.places[arc.origin].holds_stock and problem.places[arc.destination].holds_stock)
    return VehicleClass.of(arc).name + (" (exterior)" if is_foreign else "")


def fleet_table(result: Result) -> Table:
    """List each class with its size, its use and its costs."""
    return _class_table(result.problem, classes_in_use(result))


def _class_table(problem: Problem, classes: list[ClassUse]) -> Table:
    return Table(CLASS_COLUMNS, [_class_row(problem, each) for each in classes], NO_VEHICLES)


def _class_row(problem: Problem, use: ClassUse) -> list[Value]:
    size: Value = None
    peak: Value = int(use.in_use.max())
    hire: list[Value] = [None, None]
    if use.own is not None:
        extra_days = int(use.hired.sum())
        size, hire = problem.fleets[use.name].vehicles, [extra_days, extra_days * use.hire_cost]
        if extra_days:
            peak = Styled(int(use.in_use.max()), styles.WARNING)
    return [use.name, size, peak, float(use.in_use.mean()), int(use.in_use.sum()), *hire, *_voyage_cells(use.voyages)]


def _voyage_cells(voyages: list[Voyage]) -> list[Value]:
    """Trucks, trains and barges that carry one lot each have no voyage orders, so their cells are blank."""
    if not voyages:
        return [None] * 4
    shared = [passage for voyage in voyages for passage in voyage.passages if passage.arc.shares_vehicles]
    fill = sum(each.volume for each in shared) / sum(each.room for each in shared) if shared else None
    loaded = sum(sum(call.loaded.values()) for voyage in voyages for call in voyage.calls)
    return [len(voyages), fill, loaded, sum(voyage.cost for voyage in voyages)]


def _hire_rows(problem: Problem, use: ClassUse) -> Iterator[list[Value]]:
    """Yield a row for each run of days with the same number of hired vehicles."""
    hired, dates = use.hired.tolist(), problem.horizon.dates
    for vehicles, run in groupby(range(len(hired)), key=hired.__getitem__):
        if vehicles:
            days = list(run)
            cost = len(days) * vehicles * use.hire_cost
            yield [use.name, dates[days[0]], dates[days[-1]], len(days), int(vehicles), cost]


def _headline(result: Result, classes: list[ClassUse]) -> str:
    if not result.problem.fleets:
        return "Sem a aba Frotas, a frota é ilimitada, e o plano não evita os picos."
    extra_days = int(sum(each.hired.sum() for each in classes))
    if not extra_days:
        return "As frotas bastam em todos os dias."
    extra = text.count(extra_days, "dia de veículo extra", "dias de veículo extra")
    return f"O plano contrata {extra}, por {text.money(result.outcome.fleet_cost)}."


def write_fleet(book: Book, result: Result) -> None:
    """Write a row and a chart for each class, and then the days on which to hire."""
    problem, classes = result.problem, classes_in_use(result)
    if not classes:
        return
    sheet = book.sheet(names.FLEET, "Veículos em uso, por classe", f"{_headline(result, classes)} {IN_USE}")
    sheet.table(_class_table(problem, classes))
    drawn = classes[:MOST_CHARTS] if result.pictures else []
    dates = charts.put_dates(sheet, 1, CHART_DATA, problem.horizon.dates)
    for index, use in enumerate(drawn):
        _draw(book, sheet, use, dates, CHART_DATA + 1 + SERIES_A_CLASS * index)
    sheet.hide(CHART_DATA, CHART_DATA + SERIES_A_CLASS * len(drawn))
    if rows := [row for use in classes for row in _hire_rows(problem, use)]:
        sheet.section("Dias em que contratar veículos extras", Table(HIRE_COLUMNS, rows))
    sheet.raw.print_area(0, 0, sheet.row - 2, len(CLASS_COLUMNS) - 1)


def _draw(book: Book, sheet: Sheet, use: ClassUse, dates: list[object], column: int) -> None:
    """Draw a class's vehicles in use as bars, with the hired ones in another colour, and its size as a line."""
    sheet.put(0, column, f"{use.name}: veículos em uso, por dia")
    chart = charts.new_chart(book, "column", [sheet.name, 0, column], subtype="stacked", legend=use.own is not None)

    def series(name: str, offset: int, values: Series) -> dict[str, object]:
        return {"name": name, "categories": dates, "values": sheet.put_series(1, column + offset, values.tolist())}

    chart.add_series(series("Em uso", 0, use.in_use - use.hired) | {"fill": {"color": styles.BLUE}, "gap": 15})
    highest = use.in_use.max()
    if use.own is not None:
        chart.add_series(series("Extras", 1, use.hired) | {"fill": {"color": styles.ORANGE}, "gap": 15})
        size = book.raw.add_chart({"type": "line"})
        size.add_series(series("Tamanho da frota", 2, use.own) | {"line": charts.line(styles.NAVY, dash="dash")})
        chart.combine(size)
        highest = max(highest, use.own.max())
    chart.set_x_axis(charts.date_axis(len(use.in_use)))
    chart.set_y_axis(charts.axis(grid=True, min=0, major_unit=1 if highest <= 10 else None))
    sheet.chart(chart, width=CHART_WIDTH, height=CHART_HEIGHT, description="Os veículos de uma classe em uso, por dia")
