"""The ships' workbook: each voyage's calls and cargo, and first the voyages that changed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from malha_core import text
from malha_core.cycle.codes import ships_by_voyage
from malha_core.cycle.publication import LONGEST_TRIP, Publication, Situation, VoyageOrder
from malha_core.domain import Lot, PublishedLot
from malha_core.report import names
from malha_core.report.sheets.orders import page
from malha_core.report.sheets.orders.page import Issue
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.table import Styled, Table, Value, plain

BAND = {"bg_color": styles.PAPER}
"""Every other voyage is shaded."""


class Call(NamedTuple):
    """A call at a port, in words."""

    place: str
    date: datetime
    cargo: str


def write_ship_orders(book: Book, issue: Issue) -> None:
    publication = issue.publication
    orders = publication.voyage_orders
    calls = {order.code: list(_calls(publication, order)) for order in orders}
    in_order = sorted(orders, key=lambda order: (page.urgency(order.situation), calls[order.code][0].date))
    rows: list[list[Value]] = []
    for number, order in enumerate(in_order):
        rows += _rows(publication, order, calls[order.code], BAND if number % 2 else {})

    codes, situations, ships, places, dates, cargoes, before = zip(*rows, strict=True)
    columns = [
        page.text_column("Viagem", codes, widest=24),
        page.text_column("Situação", situations, widest=12),
        page.text_column("Navio", ships, widest=26),
        page.text_column("Local", places, widest=26),
        page.date_column("Data", dates),
        page.text_column("Carga", cargoes, widest=52),
        page.text_column("Antes", before, widest=38),
    ]
    if not any(map(plain, before)):
        columns.pop()
    table = Table(columns, [row[: len(columns)] for row in rows])
    lead = [page.news((order.situation for order in orders), publication, of_voyages=True)]
    page.write_list(page.new_page(book, names.VOYAGES, "Ordens de viagem dos navios", issue), table, lead)


def _rows(publication: Publication, order: VoyageOrder, calls: list[Call], band: styles.Style) -> Iterator[list[Value]]:
    """Yield a row for each call. Each bears the voyage's code and situation, so that a filter keeps a voyage whole."""
    look = band if order.voyage else {**band, **page.FADED}
    repeated = {**band, **styles.NOTE}
    situation = page.situation_cell(order.situation, publication)
    for number, call in enumerate(calls):
        is_first = number == 0
        yield [
            Styled(order.code, {**band, **styles.BOLD} if is_first else repeated),
            Styled(situation.value, {**band, **situation.style} if is_first else repeated),
            Styled(_ship(order) if is_first else None, look),
            Styled(call.place, look),
            page.moment_cell(call.date, look),
            Styled(call.cargo, look),
            Styled("\n".join(_before(order)) or None if is_first else None, band),
        ]


def _ship(order: VoyageOrder) -> str | None:
    """Name the ship or, until the planner does, say what size it must be."""
    voyage = order.voyage
    if voyage is None:
        return _old_ship(order)
    capacity = voyage.vehicle_class.capacity
    if voyage.ship or not capacity:
        return voyage.ship
    convoy = max(passage.vehicles for passage in voyage.passages)
    return f"{convoy} de {text.volume(capacity)}" if convoy > 1 else f"Um de {text.volume(capacity)}"


def _calls(publication: Publication, order: VoyageOrder) -> Iterator[Call]:
    """Yield a voyage's calls. Of a cancelled one only its lots are known, each with its own two ends."""
    if order.voyage is None:
        for lot in sorted((each.lot for each in order.lots), key=lambda lot: lot.departure):
            yield Call(f"{lot.origin} › {lot.destination}", lot.departure, f"Levaria {_lot_words(lot)}")
        return
    lots = publication.outcome.plan.lots
    for call in order.voyage.calls:
        lines = []
        for verb, cargo in ("Descarrega", call.unloaded), ("Carrega", call.loaded):
            lines += sorted(f"{verb} {_lot_words(lots[index], volume)}" for index, volume in cargo.items())
        date = publication.problem.horizon.datetime_of(min(call.time, LONGEST_TRIP))
        yield Call(call.place, date, "\n".join(lines) or "Só passa")


def _lot_words(lot: Lot | PublishedLot, volume: float | None = None) -> str:
    """`volume` is the part of a lot that is split between ships."""
    return f"{text.volume(lot.volume if volume is None else volume)} de {lot.product} ({lot.code})"


def _old_ship(order: VoyageOrder) -> str | None:
    old_lots = [each.old for each in order.lots if each.old]
    return next((ship for code, ship in ships_by_voyage(old_lots) if code == order.code), None)


def _before(order: VoyageOrder) -> Iterator[str]:
    """Word how a voyage stood when last published, where that differs. What holds for every lot is said once."""
    if order.voyage is None or order.situation is Situation.NEW:
        return
    codes_by_change = defaultdict(list)
    for each in order.lots:
        if each.new is None:
            departure = page.short_moment(each.lot.departure)
            yield f"levava {_lot_words(each.lot)} para {each.lot.destination}, saída {departure}"
        elif each.old is None:
            yield f"não levava {each.lot.code}"
        elif each.changes:
            codes_by_change["; ".join(page.old_values(each))].append(each.lot.code)
    for change, codes in codes_by_change.items():
        yield change if len(codes) == len(order.lots) else f"{', '.join(codes)}: {change}"
    if (old_ship := _old_ship(order)) not in (None, order.voyage.ship):
        yield f"navio {old_ship}"
