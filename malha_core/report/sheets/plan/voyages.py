"""The sheet `Viagens`: the calls of each ship, and of each other vehicle that lots share."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from malha_core import text
from malha_core.cycle.voyages import Call, Cargo, Voyage
from malha_core.domain import TIME_TOLERANCE, day_of
from malha_core.report import names
from malha_core.report.result import Result
from malha_core.report.sheets.plan.schedule import CENTURY
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import row_number
from malha_core.report.toolkit.table import Column, Link, Plain, Styled, Table, Value

BAND = {"bg_color": styles.PAPER}
"""Every other voyage is shaded."""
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
