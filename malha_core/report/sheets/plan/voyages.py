"""The voyage orders of shared vehicles, and how many of each class are in use by day."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from malha_core import text
from malha_core.domain import TIME_TOLERANCE, Mode, day_of
from malha_core.report import names
from malha_core.report.result import Result
from malha_core.report.sheets.plan.schedule import row_number
from malha_core.report.toolkit import charts, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import Sheet
from malha_core.report.toolkit.table import Column, Link, Plain, Styled, Table, Value
from malha_core.report.voyages import Call, Cargo, VehicleClass, Voyage

BAND = {"bg_color": styles.PAPER}
"""Every other voyage is shaded."""
VEHICLES = {Mode.SHIP: "Navios", Mode.RAIL: "Trens", Mode.BARGE: "Balsas", Mode.ROAD: "Caminhões"}
DATA = 9
LAST_DAY = 36_525
"""A mistyped volume upstream can put a call past any calendar."""


def voyage_links(voyages: Sequence[Voyage]) -> list[Link]:
    """To each voyage's first row."""
    links, row = [], 0
    for voyage in voyages:
        links.append(Link(voyage.name, names.VOYAGES, f"A{row_number(row)}"))
        row += len(voyage.passages) + 1
    return links


def voyage_table(result: Result) -> Table:
    """A row a call."""
    times = [time for voyage in result.voyages for each in voyage.passages for time in (each.departs, each.arrives)]
    whole_days = all(abs(time - day_of(time)) < TIME_TOLERANCE for time in times)
    columns = [
        Column("Viagem", styles.TEXT | {"bold": True}, 10),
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
            cells = [voyage.name, voyage.vehicle_class.name, number, *_call_cells(result, call), total]
            rows.append([Styled(cell, BAND) if index % 2 else cell for cell in cells])
    return Table(columns, rows, "Nenhum lote usa um veículo compartilhado.")


def _call_cells(result: Result, call: Call) -> list[Plain]:
    cells: list[Plain] = [call.place, result.problem.horizon.datetime_of(call.time) if call.time < LAST_DAY else None]
    for cargo in call.unloaded, call.loaded:
        cells += [_by_product(result, cargo), sum(cargo.values())] if cargo else [None, None]
    if (onward := call.onward) is None:
        return [*cells, None, None, None, None]
    return [*cells, onward.volume, onward.vehicles, onward.volume / onward.room, onward.cost]


def _by_product(result: Result, cargo: Cargo) -> str:
    volumes: dict[str, float] = defaultdict(float)
    for index, volume in cargo.items():
        volumes[result.outcome.plan.lots[index].product] += volume
    return "\n".join(f"{name}: {text.volume(volumes[name])}" for name in result.problem.products if name in volumes)


def write_voyages(book: Book, result: Result) -> None:
    if result.voyages:
        note = (
            "As escalas de cada veículo, em ordem. O frete é o custo fixo do veículo mais o variável, "
            "sem os custos dos terminais. Para mudar uma viagem, altere seus lotes na Programação."
        )
        book.table_sheet(names.VOYAGES, "Ordens de viagem", note, voyage_table(result))


def in_use_by_day(voyages: Sequence[Voyage], days: int) -> list[int]:
    """A vehicle is in use from the day of its first loading to that of its last unloading."""
    total = np.zeros(days, np.int64)
    for voyage in voyages:
        own = np.zeros(days, np.int64)
        for passage in voyage.passages:
            span = slice(day_of(passage.departs), day_of(passage.arrives) + 1)
            own[span] = np.maximum(own[span], passage.vehicles)
        total += own
    return list(total.tolist())


def _by_class(result: Result) -> dict[VehicleClass, list[Voyage]]:
    found = defaultdict(list)
    for voyage in result.voyages:
        found[voyage.vehicle_class].append(voyage)
    return dict(sorted(found.items(), key=lambda item: (list(Mode).index(item[0].mode), -item[0].capacity)))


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
    rows: list[list[Value]] = []
    for kind, voyages in _by_class(result).items():
        in_use = in_use_by_day(voyages, result.problem.horizon.days)
        passages = [passage for voyage in voyages for passage in voyage.passages]
        fill = sum(each.volume for each in passages) / sum(each.room for each in passages)
        loaded = sum(sum(call.loaded.values()) for voyage in voyages for call in voyage.calls)
        rows.append([kind.name, len(voyages), max(in_use), sum(in_use), fill, loaded, sum(v.cost for v in voyages)])
    return Table(columns, rows, "Nenhum lote usa um veículo compartilhado.")


def write_fleet(book: Book, result: Result) -> None:
    if not result.voyages:
        return
    note = "Um veículo conta do dia da primeira carga ao da última descarga, sem a volta. A frota é ilimitada."
    sheet = book.sheet(names.FLEET, "Veículos em uso, por classe", note)
    sheet.table(fleet_table(result))
    classes = _by_class(result)
    for mode in dict.fromkeys(kind.mode for kind in classes):
        _draw(book, sheet, result, mode, classes)
    sheet.hide(DATA, DATA + len(classes))
    sheet.raw.print_area(0, 0, sheet.row - 2, 6)


def _draw(book: Book, sheet: Sheet, result: Result, mode: Mode, classes: dict[VehicleClass, list[Voyage]]) -> None:
    horizon, title = result.problem.horizon, f"{VEHICLES[mode]} em uso, por dia"
    chart, dates = (
        charts.new_chart(book, "column", title, subtype="stacked"),
        charts.put_dates(sheet, 1, DATA, horizon.dates),
    )
    total = np.zeros(horizon.days)
    for index, (kind, voyages) in enumerate(classes.items()):
        if kind.mode is mode:
            total += (in_use := in_use_by_day(voyages, horizon.days))
            look = {"name": kind.name, "fill": {"color": styles.series_colour(index)}, "gap": 15}
            chart.add_series({"categories": dates, "values": sheet.put_series(1, DATA + 1 + index, in_use)} | look)
    chart.set_x_axis(charts.date_axis(horizon.days))
    chart.set_y_axis(charts.axis(grid=True, major_unit=1 if total.max() <= 10 else None))
    sheet.chart(chart, width=920, description=title)
