"""The sheets `Ordens` and `Transbordos` of one place: a row for each lot, and first those that changed."""

from __future__ import annotations

from collections.abc import Sequence

from malha_core import text
from malha_core.cycle.publication import LONGEST_TRIP, Order, Publication, Role, Situation, Stop, Task
from malha_core.domain import Arc, Mode
from malha_core.report import names
from malha_core.report.sheets.orders import page
from malha_core.report.sheets.orders.page import Issue
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import Sheet
from malha_core.report.toolkit.table import Column, Styled, Table, Value, plain

MOST_PRINTED_CHANGES = 12
"""If no more daily lots than this have changed, each is printed at the top, besides its cell in Dia a dia."""
TEXT_WIDTHS = {
    "Lote": (11, 24),
    "Produto": (11, 20),
    "De ou para": (13, 22),
    "Trajeto": (13, 30),
    "Como": (10, 30),
    "Viagem": (11, 14),
    "Navio": (10, 20),
    "Antes": (10, 28),
}
"""Each column of text has a least and a greatest width, beyond which it wraps."""
OPTIONAL = ("Viagem", "Navio", "Antes")
"""These columns are left out where they would be empty."""


def write_orders(book: Book, issue: Issue, place: str, listed: Sequence[Task], daily: Sequence[Task]) -> None:
    """Write every lot that a place sends or receives. The `daily` ones come last, and Dia a dia prints them instead."""
    publication = issue.publication
    lead = [page.news((task.order.situation for task in (*listed, *daily)), "Lotes", publication)]
    changed = [] if publication.is_first else [task for task in daily if task.order.situation is not Situation.KEPT]
    if len(changed) <= MOST_PRINTED_CHANGES:
        listed = [*listed, *changed]
        daily = [task for task in daily if task not in changed]
    if daily:
        lead.append(
            f"Imprima também a aba {names.DAY_BY_DAY}: ela traz, com os estoques, "
            f"{text.count(len(daily), 'lote diário', 'lotes diários')} que aqui só aparecem na tela, no fim da lista."
        )
    table = _table(publication, [*_in_order(listed), *_in_order(daily)], "De ou para")
    sheet = page.table_page(book, names.ORDERS, f"Ordens: {place}", issue, table, lead)
    _print(sheet, table, unprinted=len(daily))


def write_transfers(book: Book, issue: Issue, place: str, tasks: Sequence[Task]) -> None:
    lead = [
        page.news((task.order.situation for task in tasks), "Lotes", issue.publication),
        "Estes lotes trocam de modal ou de veículo aqui, sem entrar no estoque.",
    ]
    table = _table(issue.publication, _in_order(tasks), "Trajeto")
    sheet = page.table_page(book, names.TRANSFERS, f"Transbordos: {place}", issue, table, lead)
    _print(sheet, table, unprinted=0)


def _print(sheet: Sheet, table: Table, unprinted: int) -> None:
    end_of_table = sheet.row - 1
    page.fit_to_paper(sheet, end_of_table - unprinted, len(table.columns))


def _in_order(tasks: Sequence[Task]) -> list[Task]:
    return sorted(tasks, key=lambda task: (page.urgency(task.order.situation), task.stop.begin, task.order.lot.code))


def _table(publication: Publication, tasks: Sequence[Task], other_end: str) -> Table:
    """`other_end` heads the column that says where each lot comes from or goes to."""
    lots = [task.order.lot for task in tasks]
    columns = [
        Column("Lote", styles.PROSE),
        Column("Situação", styles.TEXT, 11.5),
        Column("Operação", styles.TEXT, 12),
        Column("Produto", styles.PROSE),
        Column("Volume (m³)", styles.INTEGER, 11),
        Column(other_end, styles.PROSE),
        Column("Saída", page.DAY, page.moment_width(lot.departure for lot in lots)),
        Column("Chegada", page.DAY, page.moment_width(lot.arrival for lot in lots)),
        *(Column(header, styles.PROSE) for header in ("Como", *OPTIONAL)),
    ]
    rows = [_row(publication, task) for task in tasks]
    kept_columns, kept_cells = [], []
    for index, column in enumerate(columns):
        cells = [row[index] for row in rows]
        texts = [words for words in map(plain, cells) if isinstance(words, str)]
        if column.header in TEXT_WIDTHS:
            column = Column(column.header, column.style, page.fitted_width(texts, *TEXT_WIDTHS[column.header]))
        if texts or column.header not in OPTIONAL:
            kept_columns.append(column)
            kept_cells.append(cells)
    return Table(kept_columns, list(zip(*kept_cells, strict=True)), "Nenhum lote sai daqui nem é entregue aqui.")


def _row(publication: Publication, task: Task) -> list[Value]:
    """A value that changed is marked, and so is the date on which this place acts. A cancelled lot is struck out."""
    order, stop = task
    lot, changes = order.lot, order.changes
    usual = page.STRUCK if order.situation is Situation.CANCELLED else {}

    def look(field: str, *, own: bool = False) -> styles.Style:
        return usual | (styles.WARNING if field in changes else {}) | (styles.BOLD if own else {})

    ends = {Role.SENDS: lot.destination, Role.RECEIVES: lot.origin, Role.TRANSFERS: f"{lot.origin} › {lot.destination}"}
    return [
        lot.code,
        page.situation_cell(order.situation, publication),
        Styled(stop.role.value, usual),
        Styled(lot.product, look("product")),
        Styled(lot.volume, {**look("volume"), **_volume_format(order)}),
        Styled(ends[stop.role], usual),
        page.moment_cell(lot.departure, look("departure", own=stop.role is Role.SENDS)),
        page.moment_cell(lot.arrival, look("arrival", own=stop.role is Role.RECEIVES)),
        Styled(_means(publication, stop), usual),
        Styled(lot.voyage, usual),
        Styled(lot.ship, usual),
        "; ".join(page.old_values(order) + _old_vessel(order)) or None,
    ]


def _volume_format(order: Order) -> styles.Style:
    """A volume is shown whole, unless that would hide all of it or its change."""
    old, new = order
    hides_change = old and new and "volume" in order.changes and page.decimals_to_tell(old.volume, new.volume)
    return styles.PRECISE if hides_change or abs(order.lot.volume) < 1 else {}


def _old_vessel(order: Order) -> list[str]:
    """Another voyage or ship leaves the order itself as it was, but the berth must know."""
    old, new = order
    words = []
    if old and new and old.voyage and old.voyage != new.voyage:
        words.append(f"viagem {old.voyage}")
    if old and new and old.ship != new.ship:
        words.append(f"navio {old.ship or 'sem nome'}")
    return words


def _means(publication: Publication, stop: Stop) -> str | None:
    """Say by what a lot comes or goes, and the hours at this place that its departure and arrival do not tell."""
    horizon = publication.problem.horizon
    begin = page.short_moment(horizon.datetime_of(max(stop.begin, -LONGEST_TRIP)))
    end = page.short_moment(horizon.datetime_of(min(stop.end, LONGEST_TRIP)))
    if stop.inbound and stop.outbound:
        hours = f"em {begin}" if begin == end else f"de {begin} a {end}"
        return f"{_vehicle(stop.inbound)} › {_vehicle(stop.outbound)}, {hours}"
    arc = stop.inbound or stop.outbound
    if arc is None or arc.mode is not Mode.PIPE:
        return arc and _vehicle(arc)
    return f"{_vehicle(arc)}, até {end}" if stop.outbound else f"{_vehicle(arc)}, desde {begin}"


def _vehicle(arc: Arc) -> str:
    """A place may have several pipes, so a pipe is named."""
    if arc.mode is not Mode.PIPE:
        return arc.mode.value
    return arc.name if arc.mode.value.casefold() in arc.name.casefold() else f"{arc.mode.value} {arc.name}"
