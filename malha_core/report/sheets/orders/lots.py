"""The sheets `Ordens` and `Transbordos` of one place: a row for each lot, and first those that changed."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime

from malha_core import text
from malha_core.cycle.publication import LONGEST_TRIP, Order, Publication, Role, Situation, Task
from malha_core.domain import Arc, Mode, PublishedLot
from malha_core.report import names
from malha_core.report.sheets.orders import page
from malha_core.report.sheets.orders.page import Issue
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.table import Column, Styled, Table, Value

MOST_PRINTED_CHANGES = 12
"""If no more daily lots than this have changed, each is printed at the top, besides its cell in Dia a dia."""
VOLUME_WIDTH = 11.0


def write_orders(
    book: Book, issue: Issue, place: str, listed: Sequence[Task], daily: Sequence[Task], others: Sequence[str]
) -> None:
    """Write every lot that a place sends or receives, and name the workbook's `others` sheets.

    The `daily` lots come last and are not printed, as Dia a dia shows them in less room.
    """
    publication = issue.publication
    lead = [_news(publication, [*listed, *daily])]
    changed = [task for task in daily if task.order.situation is not Situation.KEPT]
    if len(changed) <= MOST_PRINTED_CHANGES and not publication.is_first:
        listed = [*listed, *changed]
        daily = [task for task in daily if task.order.situation is Situation.KEPT]
    pointers = []
    if names.TRANSFERS in others:
        pointers.append(f"Os lotes que só passam por aqui estão na aba {names.TRANSFERS}.")
    if daily:
        pointers.append(
            f"Imprima também a aba {names.DAY_BY_DAY}: ela traz os estoques previstos e resume "
            f"{text.count(len(daily), 'lote diário', 'lotes diários')} do fim desta lista, que não sai no papel."
        )
    elif names.DAY_BY_DAY in others:
        pointers.append(f"Os estoques previstos estão na aba {names.DAY_BY_DAY}.")
    if pointers:
        lead.append(" ".join(pointers))
    table = _table(publication, [*_in_order(listed), *_in_order(daily)], "De ou para")
    page.write_list(page.new_page(book, names.ORDERS, f"Ordens: {place}", issue), table, lead, unprinted=len(daily))


def write_transfers(book: Book, issue: Issue, place: str, tasks: Sequence[Task]) -> None:
    lead = [_news(issue.publication, tasks), "Estes lotes trocam de modal ou de veículo aqui, sem entrar no estoque."]
    table = _table(issue.publication, _in_order(tasks), "Trajeto")
    page.write_list(page.new_page(book, names.TRANSFERS, f"Transbordos: {place}", issue), table, lead)


def _news(publication: Publication, tasks: Sequence[Task]) -> str:
    sentence = page.news((task.order.situation for task in tasks), publication)
    if other_ships := sum(map(_changes_ship, tasks)):
        sentence += f" Há novidade sobre o navio de {text.count(other_ships, 'lote')}."
    return sentence


def _changes_ship(task: Task) -> bool:
    arcs = task.stop.inbound, task.stop.outbound
    return task.order.changes_ship and any(arc and arc.mode is Mode.SHIP for arc in arcs)


def _in_order(tasks: Sequence[Task]) -> list[Task]:
    return sorted(tasks, key=lambda task: (page.urgency(task.order.situation), task.stop.begin, task.order.lot.code))


def _table(publication: Publication, tasks: Sequence[Task], other_end: str) -> Table:
    """`other_end` heads the column that says where each lot comes from or goes to."""
    rows = [_row(publication, task) for task in tasks]

    def cells(header: str) -> list[Value]:
        return [row[header] for row in rows]

    columns = {
        "Lote": page.text_column("Lote", cells("Lote"), widest=24),
        "Situação": page.text_column("Situação", cells("Situação"), widest=12),
        "Operação": page.text_column("Operação", cells("Operação"), widest=12),
        "Produto": page.text_column("Produto", cells("Produto"), widest=20),
        "Volume": Column("Volume (m³)", styles.INTEGER, VOLUME_WIDTH),
        "Local": page.text_column(other_end, cells("Local"), widest=26),
        "Saída": page.date_column("Saída", cells("Saída")),
        "Chegada": page.date_column("Chegada", cells("Chegada")),
        "Como": page.text_column("Como", cells("Como"), widest=40),
    }
    if any(cells("Antes")):
        columns["Antes"] = page.text_column("Antes", cells("Antes"), widest=30)
    body = [[row[key] for key in columns] for row in rows]
    return Table(list(columns.values()), body, "Nenhum lote sai daqui nem é entregue aqui.")


def _row(publication: Publication, task: Task) -> dict[str, Value]:
    """A value that changed is marked, and the date on which this place acts is bold. A cancelled lot is faded."""
    order, stop = task
    lot, changes = order.lot, order.changes
    usual = page.FADED if order.situation is Situation.CANCELLED else {}

    def look(changed: bool, *, own: bool = False) -> styles.Style:
        return usual | (styles.WARNING if changed else {}) | (styles.BOLD if own else {})

    ends = {Role.SENDS: lot.destination, Role.RECEIVES: lot.origin, Role.TRANSFERS: f"{lot.origin} › {lot.destination}"}
    before = page.old_values(order, receiving=stop.role is Role.RECEIVES) + _old_ship(task)
    return {
        "Lote": lot.code,
        "Situação": page.situation_cell(order.situation, publication),
        "Operação": Styled(stop.role.value, usual),
        "Produto": Styled(lot.product, look("product" in changes)),
        "Volume": Styled(lot.volume, {**look("volume" in changes), **_volume_format(order)}),
        "Local": Styled(ends[stop.role], usual),
        "Saída": page.moment_cell(lot.departure, look("departure" in changes, own=stop.role is Role.SENDS)),
        "Chegada": page.moment_cell(lot.arrival, look("arrival" in changes, own=stop.role is Role.RECEIVES)),
        "Como": Styled(_means(publication, task), look(_changes_ship(task))),
        "Antes": "; ".join(before) or None,
    }


def _volume_format(order: Order) -> styles.Style:
    """A volume is shown whole, unless that would hide all of it or its change."""
    old, new = order
    hides_change = old and new and "volume" in order.changes and page.decimals_to_tell(old.volume, new.volume)
    return styles.PRECISE if hides_change or abs(order.lot.volume) < 1 else {}


def _old_ship(task: Task) -> list[str]:
    old, new = task.order
    if not (old and new and _changes_ship(task)):
        return []
    if old.ship and old.ship != new.ship:
        return [f"navio {old.ship}"]
    return [f"viagem {old.voyage}"] if old.voyage != new.voyage else []


def _means(publication: Publication, task: Task) -> str | None:
    """Say by what a lot comes or goes, and the hours at this place that its departure and arrival do not tell."""
    lot, stop = task.order.lot, task.stop
    horizon = publication.problem.horizon
    begin = horizon.datetime_of(max(min(stop.begin, LONGEST_TRIP), -LONGEST_TRIP))
    end = horizon.datetime_of(max(min(stop.end, LONGEST_TRIP), -LONGEST_TRIP))
    if stop.inbound and stop.outbound:
        hours = page.short_moment(begin) if begin == end else f"{page.short_moment(begin)} a {_beside(end, begin)}"
        return f"{hours}: {_vehicle(stop.inbound, lot)} › {_vehicle(stop.outbound, lot)}"
    if stop.arc is None:
        return None
    vehicle = _vehicle(stop.arc, lot)
    if stop.arc.mode is not Mode.PIPE:
        return vehicle
    return f"{vehicle}, até {_beside(end, begin)}" if stop.outbound else f"{vehicle}, desde {_beside(begin, end)}"


def _beside(moment: datetime, other: datetime) -> str:
    """Word a moment by its hour alone, if it is on the same day as one that is shown beside it."""
    return f"{moment:%H:%M}" if moment.date() == other.date() else page.short_moment(moment)


def _vehicle(arc: Arc, lot: PublishedLot) -> str:
    """A pipe is named, as a place may have several, and a ship is given with its voyage."""
    mode = arc.mode.value
    if arc.mode is Mode.PIPE:
        return arc.name if mode.casefold() in arc.name.casefold() else f"{mode} {arc.name}"
    if arc.mode is Mode.SHIP and lot.voyage:
        return f"{mode} {lot.ship} ({lot.voyage})" if lot.ship else f"{mode} ({lot.voyage})"
    return mode
