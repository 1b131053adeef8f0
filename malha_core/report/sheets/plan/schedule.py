"""The plan itself: its lots, its downgrades, and the rules that it breaks."""

from __future__ import annotations

from collections.abc import Collection

from malha_core import text
from malha_core.domain import Downgrade, Lot, Mode
from malha_core.report import names
from malha_core.report.result import Entry, Result
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import FIRST_ROW, Sheet, row_number
from malha_core.report.toolkit.table import Column, Link, Styled, Table, Value
from malha_core.simulation import Breach

YES, NO = "Sim", "Não"
SPARE_ROWS = 500
"""This many rows under a table also get its drop-down lists."""
LONGEST_LIST = 255
"""Excel allows a drop-down list this many UTF-16 characters."""
CENTURY = 36_525
"""A time this many days away is left blank: a mistyped volume can take longer to pump than a calendar lasts."""
MINUTES_A_DAY = 24 * 60
SHIP_WIDTH = 22
NAMED_BY_PLANNER = styles.EDITABLE | {"num_format": "@"}
"""A ship's name stays text as it is typed, even if it looks like a number or a date."""


def link_to_lot(index: int, label: str | None = None) -> Link:
    """Return a link to the schedule's row for `Result.entries[index]`."""
    return _link_to_row(names.SCHEDULE, index, label)


def _link_to_row(sheet: str, index: int, label: str | None = None) -> Link:
    return Link(label or f"Linha {row_number(index)}", sheet, f"A{row_number(index)}")


def lot_alerts(entry: Entry) -> list[str]:
    """List what a planner should know of one lot, worst first."""
    alerts = [f"Quebra a regra {rule}" for rule in dict.fromkeys(breach.rule for breach in entry.breaches)]
    if entry.missing:
        alerts.append(f"Faltam {text.volume(entry.missing)} na origem")
    if entry.late:
        alerts.append("Só chega depois do horizonte")
    if entry.run.delay:
        alerts.append(f"Sai com {duration(entry.run.delay)} de atraso")
    return alerts


def duration(days: float) -> str:
    """Word a length of time: in days from two days on, and otherwise in hours and minutes."""
    if days >= 2:
        return f"{text.number(days, 1)} dias"
    hours, minutes = divmod(max(round(days * MINUTES_A_DAY), 1), 60)
    return " ".join(f"{amount} {unit}" for amount, unit in ((hours, "h"), (minutes, "min")) if amount)


def _volume_style(volumes: Collection[float]) -> dict[str, object]:
    whole = all(volume == round(volume) for volume in volumes)
    return (styles.INTEGER if whole else styles.PRECISE) | styles.EDITABLE


def schedule_table(result: Result) -> Table:
    """List the lots. The yellow columns are those that Simular reads back."""
    lots = result.outcome.plan.lots
    columns = [
        Column("Produto", styles.TEXT | styles.EDITABLE),
        Column("Rota", styles.TEXT | styles.EDITABLE),
        Column("Saída", styles.MOMENT | styles.EDITABLE, 17),
        Column("Volume (m³)", _volume_style([lot.volume for lot in lots])),
        Column("Fixar", styles.CENTRED | styles.EDITABLE),
        Column("Lote"),
        Column("Origem"),
        Column("Destino"),
        Column("Modal"),
        Column("Saída planejada", styles.MOMENT, 17),
        Column("Atraso (dias)", styles.PRECISE),
        Column("Chegada", styles.MOMENT, 17),
        Column("Custo (R$)", styles.PRECISE),
        Column("Comprometido", styles.CENTRED),
        Column("Alerta", styles.PROSE, 34),
    ]
    rows = [_lot_row(result, entry) for entry in result.entries]
    if any(lot.level for lot in lots):
        columns.insert(-1, Column("Nível", styles.CENTRED))
        for row, entry in zip(rows, result.entries, strict=True):
            row.insert(-1, entry.run.lot.level)
    if result.voyages:
        columns += [Column("Viagem"), Column("Navio", styles.TEXT, SHIP_WIDTH)]
        for row, entry in zip(rows, result.entries, strict=True):
            lot = entry.run.lot
            row += [lot.voyage, Styled(lot.ship, NAMED_BY_PLANNER) if _sails(result, lot) else lot.ship]
    if result.outcome.vehicle_loads:
        columns.append(Column("Parte no custo do veículo (R$)", styles.PRECISE))
        for row, entry in zip(rows, result.entries, strict=True):
            lot = entry.run.lot
            row.append(entry.run.cost - result.problem.lot_cost(lot) if result.problem.shared_arcs(lot.route) else None)
    return Table(columns, rows, "O plano não tem nenhum lote.")


def _sails(result: Result, lot: Lot) -> bool:
    return any(step.arc.mode is Mode.SHIP for step in result.problem.steps[lot.route])


def _lot_row(result: Result, entry: Entry) -> list[Value]:
    run, lot = entry.run, entry.run.lot
    route = result.problem.routes[lot.route]
    when = result.problem.horizon.datetime_of
    departure = when(lot.departure)
    alert = None
    if alerts := lot_alerts(entry):
        alert = Styled("; ".join(alerts), styles.BAD if entry.impossible else styles.WARNING)
    return [
        lot.product,
        lot.route,
        departure,
        float(lot.volume),
        YES if entry.pinned else None,
        lot.code,
        route.origin,
        route.destination,
        result.route_modes[lot.route],
        departure if run.planned == lot.departure else when(run.planned),
        run.delay or None,
        when(run.arrival) if abs(run.arrival - lot.departure) < CENTURY else None,
        float(run.cost),
        YES if run.committed else NO,
        alert,
    ]


def write_schedule(book: Book, result: Result) -> None:
    note = (
        "Altere as colunas amarelas, inclua ou exclua linhas e use Simular. "
        "Marque Sim em Fixar para que Otimizar mantenha o lote. Chegada é o fim da entrega."
    )
    if any(voyage.vehicle_class.mode is Mode.SHIP for voyage in result.voyages):
        note += " O nome do navio, em um lote, vale para toda a viagem."
    if result.outcome.vehicle_loads:
        note += " O custo de um lote inclui sua parte no veículo, por volume."
    table = schedule_table(result)
    sheet = book.table_sheet(names.SCHEDULE, "Programação dos lotes", note, table)
    _offer(sheet, table.position("Produto"), result.problem.products)
    _offer(sheet, table.position("Rota"), result.problem.routes)
    _offer(sheet, table.position("Fixar"), (YES, NO))


def _offer(sheet: Sheet, column: int, choices: Collection[str]) -> None:
    """Give a column a drop-down list, if the choices can be written in it as they are."""
    length = len(",".join(choices).encode("utf-16-le")) // 2
    if choices and length <= LONGEST_LIST and all(map(_survives_a_list, choices)):
        options = {"validate": "list", "source": list(choices), "show_error": False}
        sheet.raw.data_validation(FIRST_ROW + 1, column, sheet.row + SPARE_ROWS, column, options)


def _survives_a_list(name: str) -> bool:
    """Excel splits a list at its separators, and retypes what is picked, perhaps as a number or a formula."""
    return name[:1].isalpha() and name.isprintable() and set(name).isdisjoint(',;"')


def _downgrades(result: Result) -> list[Downgrade]:
    """An optimised plan's downgrades go by date. A planner's own keep their order."""
    changes = list(result.outcome.plan.downgrades)
    return changes if result.solution is None else sorted(changes, key=lambda change: (change.day, change.place))


def downgrade_table(result: Result) -> Table:
    problem, changes = result.problem, _downgrades(result)
    columns = [
        Column("Data", styles.DATE | styles.EDITABLE, 13),
        *(Column(header, styles.TEXT | styles.EDITABLE) for header in ("Local", "De", "Para")),
        Column("Volume (m³)", _volume_style([change.volume for change in changes])),
        Column("Fixar", styles.CENTRED | styles.EDITABLE),
        Column("Custo (R$)", styles.PRECISE),
    ]
    rows: list[list[Value]] = [
        [
            problem.horizon.date_of(change.day),
            change.place,
            change.source,
            change.target,
            change.volume,
            YES if change in problem.pinned.downgrades else None,
            change.volume * problem.downgrade_costs.get((change.place, change.source, change.target), 0.0),
        ]
        for change in changes
    ]
    return Table(columns, rows, "O plano não degrada nenhum produto.")


def write_downgrades(book: Book, result: Result) -> None:
    if result.outcome.plan.downgrades or (result.embedded and result.problem.downgrade_offers):
        note = "Produto nobre entregue como outro. As colunas amarelas podem ser alteradas."
        table = downgrade_table(result)
        sheet = book.table_sheet(names.DOWNGRADES, "Degradações do plano", note, table)
        _offer(sheet, table.position("Fixar"), (YES, NO))


def located_breaches(result: Result) -> list[tuple[Breach, Link | None]]:
    """Return each broken rule with a link to its row, in the order of the rows. A missing lot has no row."""
    links: dict[int, Link] = {}
    for index, entry in enumerate(result.entries):
        links |= {id(breach.lot): link_to_lot(index) for breach in entry.breaches}
    for index, change in enumerate(_downgrades(result)):
        links[id(change)] = _link_to_row(names.DOWNGRADES, index)
    located = [(breach, links.get(id(breach.lot or breach.downgrade))) for breach in result.outcome.breaches]
    return sorted(located, key=lambda each: _sheet_and_row(each[1]))


def _sheet_and_row(link: Link | None) -> tuple[str, int]:
    return (link.sheet, int(link.cell.removeprefix("A"))) if link else ("", 0)


def given_row(breach: Breach, link: Link | None) -> int | None:
    """Return a broken rule's row in the file that the plan was read from."""
    subject = breach.lot or breach.downgrade
    return subject.row if link and subject else None


def breach_table(result: Result) -> Table:
    columns = [
        Column("Linha no plano lido", styles.CENTRED),
        Column("Aba"),
        Column("Ir para"),
        Column("Regra", styles.CENTRED),
        Column("O que está errado", styles.PROSE, 64),
        Column("Produto"),
        Column("Rota"),
        Column("Saída", styles.MOMENT),
        Column("Volume (m³)", styles.PRECISE),
    ]
    rows: list[list[Value]] = []
    horizon = result.problem.horizon
    for breach, link in located_breaches(result):
        subject: list[Value] = [None] * 4
        if lot := breach.lot:
            subject = [lot.product, lot.route, horizon.datetime_of(lot.departure), lot.volume]
        elif change := breach.downgrade:
            subject = [change.source, None, horizon.datetime_of(change.day), change.volume]
        where = [given_row(breach, link), link.sheet if link else names.SCHEDULE, link]
        rows.append([*where, Styled(breach.rule, styles.BAD), breach.message, *subject])
    return Table(columns, rows, "O plano não quebra nenhuma regra.")


def write_breaches(book: Book, result: Result) -> None:
    if result.outcome.breaches or result.embedded:
        note = "Um plano só pode ser executado com esta lista vazia. Corrija as linhas e use Simular de novo."
        sheet = book.table_sheet(names.BREACHES, "Regras que o plano quebra", note, breach_table(result))
        if result.outcome.breaches:
            sheet.raw.set_tab_color(styles.VERMILION)
