"""The voyage orders of shared vehicles, and how many of each class are in use by day."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from malha_core import text
from malha_core.cycle.voyages import Call, Cargo, Passage, VehicleClass, Voyage
from malha_core.domain import TIME_TOLERANCE, Mode, day_of
from malha_core.report import names
from malha_core.report.result import Result
from malha_core.report.sheets.plan.schedule import CENTURY
from malha_core.report.toolkit import charts, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import Sheet, row_number
from malha_core.report.toolkit.table import Column, Link, Plain, Styled, Table, Value

BAND = {"bg_color": styles.PAPER}
"""Every other voyage is shaded."""
VEHICLES = {Mode.SHIP: "Navios", Mode.RAIL: "Trens", Mode.BARGE: "Balsas", Mode.ROAD: "Caminhões"}
CHART_DATA = 9
"""The fleet's charts read hidden columns from this one on: the dates, and then one column a class."""
NO_VOYAGES = "Nenhum lote vai de navio nem usa um veículo compartilhado."


def voyage_links(voyages: Sequence[Voyage]) -> list[Link]:
    """Return a link to each voyage's first row."""
    links, row = [], 0
    for voyage in voyages:
        links.append(Link(voyage.name, names.VOYAGES, f"A{row_number(row)}"))
        row += len(voyage.passages) + 1
    return links


def voyage_table(result: Result) -> Table:
    """List every call of every voyage."""
    whole_days = all(map(_keeps_to_whole_days, result.voyages))
    columns = [
        Column("Viagem", styles.TEXT | {"bold": True}),
        Column("Navio"),
        Column("Classe"),
        Column("Escala", styles.CENTRED, 9),
        Column("Local"),
        Column("Data", styles.DATE if whole_days else styles.MOMENT),
        Column("Descarrega", styles.PROSE, 24),
        Column("Descarga (m³)", styles.INTEGER, 12),
        Column("Carrega", styles.PROSE, 24),
        Column("Carga (m³)", styles.INTEGER, 10),
        Column("Segue com (m³)", styles.INTEGER, 11),
        Column("Veículos", styles.INTEGER, 11),
        Column("Ocupação", styles.PERCENT | {"num_format": "0%"}, 12),
        Column("Frete do trecho (R$)", styles.INTEGER, 14),
        Column("Frete da viagem (R$)", styles.INTEGER | {"bold": True}, 14),
    ]
    rows: list[list[Value]] = []
    for index, voyage in enumerate(result.voyages):
        for number, call in enumerate(voyage.calls, 1):
            total = voyage.cost if number == 1 else None
            cells = [voyage.name, voyage.ship, voyage.vehicle_class.name, number, *_call_cells(result, call), total]
            rows.append([Styled(cell, BAND) if index % 2 else cell for cell in cells])
    return Table(columns, rows, NO_VOYAGES)


def _keeps_to_whole_days(voyage: Voyage) -> bool:
    times = [passage.departs for passage in voyage.passages] + [passage.arrives for passage in voyage.passages]
    return all(abs(time - day_of(time)) < TIME_TOLERANCE for time in times)


def _call_cells(result: Result, call: Call) -> list[Plain]:
    when = result.problem.horizon.datetime_of(call.time) if abs(call.time) < CENTURY else None
    cells: list[Plain] = [call.place, when]
    for cargo in call.unloaded, call.loaded:
        cells += [_by_product(result, cargo), sum(cargo.values())] if cargo else [None, None]
    if (onward := call.onward) is None:
        return [*cells, None, None, None, None]
    fill = onward.volume / onward.room if onward.arc.shares_vehicles else None
    return [*cells, onward.volume, onward.vehicles, fill, onward.cost]


def _by_product(result: Result, cargo: Cargo) -> str:
    """Word a cargo with one line a product, in the workbook's order."""
    volumes: dict[str, float] = defaultdict(float)
    for index, volume in cargo.items():
        volumes[result.outcome.plan.lots[index].product] += volume
    return "\n".join(f"{name}: {text.volume(volumes[name])}" for name in result.problem.products if name in volumes)


def write_voyages(book: Book, result: Result) -> None:
    if result.voyages:
        note = (
            "As escalas de cada veículo, em ordem. O frete é o custo fixo do veículo mais o variável, "
            "sem os custos dos terminais. Para mudar uma viagem ou dar nome ao navio, altere seus lotes na Programação."
        )
        book.table_sheet(names.VOYAGES, "Ordens de viagem", note, voyage_table(result))


def in_use_by_day(voyages: Sequence[Voyage], days: int) -> list[int]:
    """A vehicle is in use from the day of its first loading to that of its last unloading."""
    total = np.zeros(days, np.int64)
    for voyage in voyages:
        own = np.zeros(days, np.int64)
        for passage in voyage.passages:
            span = slice(max(day_of(passage.departs), 0), max(day_of(passage.arrives) + 1, 0))
            own[span] = np.maximum(own[span], passage.vehicles)
        total += own
    return list(total.tolist())


def _by_class(result: Result) -> dict[VehicleClass, list[Voyage]]:
    """Group the voyages by class, in the order of the modes and the largest vehicles first."""
    voyages = defaultdict(list)
    for voyage in result.voyages:
        if voyage.vehicle_class.capacity:
            voyages[voyage.vehicle_class].append(voyage)
    ordered = sorted(voyages, key=lambda kind: (list(Mode).index(kind.mode), -kind.capacity))
    return {kind: voyages[kind] for kind in ordered}


def fleet_table(result: Result) -> Table:
    columns = [
        Column("Classe", width=26),
        Column("Viagens", styles.INTEGER, 13),
        Column("Máximo em uso num dia", styles.INTEGER, 17),
        Column("Dias de veículo no horizonte", styles.INTEGER, 18),
        Column("Ocupação média dos trechos", styles.PERCENT, 18),
        Column("Volume carregado (m³)", styles.INTEGER, 18),
        Column("Frete (R$)", styles.INTEGER, 17),
    ]
    rows = [_class_row(kind, voyages, result.problem.horizon.days) for kind, voyages in _by_class(result).items()]
    return Table(columns, rows, NO_VOYAGES)


def _class_row(kind: VehicleClass, voyages: Sequence[Voyage], days: int) -> list[Value]:
    passages: list[Passage] = []
    calls: list[Call] = []
    for voyage in voyages:
        passages += voyage.passages
        calls += voyage.calls
    in_use = in_use_by_day(voyages, days)
    fill = sum(each.volume for each in passages) / sum(each.room for each in passages)
    loaded = sum(sum(call.loaded.values()) for call in calls)
    cost = sum(voyage.cost for voyage in voyages)
    return [kind.name, len(voyages), max(in_use), sum(in_use), fill, loaded, cost]


def write_fleet(book: Book, result: Result) -> None:
    """Write a row for each class of vehicle, and a chart for each mode."""
    if not _by_class(result):
        return
    note = "Um veículo conta do dia da primeira carga ao da última descarga, sem a volta. A frota é ilimitada."
    sheet = book.sheet(names.FLEET, "Veículos em uso, por classe", note)
    table = fleet_table(result)
    sheet.table(table)
    classes = _by_class(result)
    for mode in dict.fromkeys(kind.mode for kind in classes):
        _draw_in_use(book, sheet, result, mode, classes)
    sheet.hide(CHART_DATA, CHART_DATA + len(classes))
    sheet.raw.print_area(0, 0, sheet.row - 2, len(table.columns) - 1)


def _draw_in_use(
    book: Book, sheet: Sheet, result: Result, mode: Mode, classes: dict[VehicleClass, list[Voyage]]
) -> None:
    """Draw how many vehicles of one mode are in use each day, stacked by class."""
    horizon = result.problem.horizon
    title = f"{VEHICLES[mode]} em uso, por dia"
    chart = charts.new_chart(book, "column", title, subtype="stacked")
    dates = charts.put_dates(sheet, 1, CHART_DATA, horizon.dates)
    total = np.zeros(horizon.days)
    for index, (kind, voyages) in enumerate(classes.items()):
        if kind.mode is mode:
            in_use = in_use_by_day(voyages, horizon.days)
            total += in_use
            values = sheet.put_series(1, CHART_DATA + 1 + index, in_use)
            look = {"fill": {"color": styles.series_colour(index)}, "gap": 15}
            chart.add_series({"name": kind.name, "categories": dates, "values": values} | look)
    chart.set_x_axis(charts.date_axis(horizon.days))
    chart.set_y_axis(charts.axis(grid=True, major_unit=1 if total.max() <= 10 else None))
    sheet.chart(chart, width=920, description=title)
