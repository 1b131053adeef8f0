"""The ships' workbook: each voyage's calls and cargo, and first the voyages that changed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

from malha_core import text
from malha_core.cycle.codes import ships_by_voyage
from malha_core.cycle.publication import LONGEST_TRIP, Publication, Situation, VoyageOrder
from malha_core.cycle.voyages import Cargo
from malha_core.domain import PublishedLot
from malha_core.report import names
from malha_core.report.sheets.orders import page
from malha_core.report.sheets.orders.page import Issue
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.table import Column, Styled, Table, Value, plain

BAND = {"bg_color": styles.PAPER}
"""Every other voyage is shaded."""
TEXT_WIDTHS = {"Navio": (10, 20), "Local": (10, 22), "Descarrega": (14, 40), "Carrega": (14, 40), "Antes": (10, 46)}

Stop = tuple[str | None, datetime | None, str | None, str | None]
"""A call is worded as its place, its date, what is unloaded and what is loaded."""


def write_ship_orders(book: Book, issue: Issue) -> None:
    publication = issue.publication
    stops = {order.code: list(_stops(publication, order)) for order in publication.voyage_orders}
    orders = sorted(
        publication.voyage_orders, key=lambda order: (page.urgency(order.situation), stops[order.code][0][1])
    )
    rows = []
    for number, order in enumerate(orders):
        rows += _rows(publication, order, stops[order.code], BAND if number % 2 else {})

    dates = [date for own in stops.values() for _, date, _, _ in own]
    columns = [
        Column("Viagem", styles.TEXT | styles.BOLD, page.fitted_width(stops, 11, 24)),
        Column("Situação", styles.TEXT, 11.5),
        Column("Navio", styles.PROSE),
        Column("Classe (m³)", styles.INTEGER, 10),
        Column("Local", styles.PROSE),
        Column("Data", page.DAY, page.moment_width(dates)),
        *(Column(header, styles.PROSE) for header in ("Descarrega", "Carrega", "Antes")),
    ]
    for index, column in enumerate(columns):
        if column.header in TEXT_WIDTHS:
            texts = [words for row in rows if isinstance(words := plain(row[index]), str)]
            columns[index] = Column(column.header, column.style, page.fitted_width(texts, *TEXT_WIDTHS[column.header]))
    lead = [page.news((order.situation for order in orders), "Viagens", publication, feminine=True)]
    sheet = page.table_page(book, names.VOYAGES, "Ordens de viagem dos navios", issue, Table(columns, rows), lead)
    page.fit_to_paper(sheet, sheet.row - 1, len(columns))


def _rows(publication: Publication, order: VoyageOrder, stops: list[Stop], band: styles.Style) -> Iterator[list[Value]]:
    """Yield a row for each call. Each bears the voyage's code and situation, so that a filter keeps a voyage whole."""
    voyage = order.voyage
    look = band if voyage else {**band, **page.STRUCK}
    situation = page.situation_cell(order.situation, publication)
    ship = voyage.ship if voyage else _old_ship(order)
    capacity = voyage.vehicle_class.capacity if voyage else 0.0
    convoy = max(passage.vehicles for passage in voyage.passages) if voyage else 1
    if convoy > 1:
        ship = f"{ship or ''} ({convoy} navios)".strip()
    for number, (place, date, unloaded, loaded) in enumerate(stops):
        is_first = number == 0
        yield [
            Styled(order.code, band if is_first else {**band, **styles.NOTE, "bold": False}),
            Styled(situation.value, {**band, **(situation.style if is_first else styles.NOTE)}),
            Styled(ship if is_first else None, look),
            Styled(capacity if is_first and capacity else None, look),
            Styled(place, look),
            page.moment_cell(date, look),
            Styled(unloaded, look),
            Styled(loaded, look),
            Styled("\n".join(_before(order)) if is_first else None, band),
        ]


def _stops(publication: Publication, order: VoyageOrder) -> Iterator[Stop]:
    """Yield a voyage's calls. Of a cancelled one only its lots are known, each with its own two ends."""
    if order.voyage is None:
        for lot in sorted((each.lot for each in order.lots), key=lambda lot: lot.departure):
            yield f"{lot.origin} › {lot.destination}", lot.departure, None, _lot_words(lot)
        return
    for call in order.voyage.calls:
        date = publication.problem.horizon.datetime_of(min(call.time, LONGEST_TRIP))
        yield call.place, date, _cargo_words(publication, call.unloaded), _cargo_words(publication, call.loaded)


def _cargo_words(publication: Publication, cargo: Cargo) -> str | None:
    lots = publication.outcome.plan.lots
    lines = [f"{lots[index].product}: {text.volume(volume)} ({lots[index].code})" for index, volume in cargo.items()]
    return "\n".join(sorted(lines)) or None


def _lot_words(lot: PublishedLot) -> str:
    return f"{lot.product}: {text.volume(lot.volume)} ({lot.code})"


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
            yield f"levava {_lot_words(each.lot)} para {each.lot.destination}"
        elif each.old is None:
            yield f"não levava {each.lot.code}"
        elif each.changes:
            codes_by_change["; ".join(page.old_values(each))].append(each.lot.code)
    for change, codes in codes_by_change.items():
        yield change if len(codes) == len(order.lots) else f"{', '.join(codes)}: {change}"
    if (old_ship := _old_ship(order)) != order.voyage.ship:
        yield f"navio {old_ship or 'sem nome'}"
