"""The sheet Plano e realizado: how the days just gone turned out against the published plan."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import timedelta

from malha_core import text
from malha_core.cycle.adherence import Adherence, LotOutcome, StockOutcome, Verdict
from malha_core.cycle.facts import arrival_of
from malha_core.domain import Lot, Problem, day_of
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.table import Column, Plain, Styled, Table, Value

ADHERENCE = "Plano e realizado"
WIDTHS = (22, 16, 13, 13, 13, 13, 13, 13, 13, 13, 13)
SIGNED = styles.INTEGER | {"num_format": "+#,##0;-#,##0;0"}
SIGNED_DAYS = styles.DECIMAL | {"num_format": "+0.0;-0.0;0.0"}
NOTABLE_DAYS = 1.0
"""A stock that is off by this many days of demand is painted."""
_LOOKS = {Verdict.CANCELLED: styles.BAD, Verdict.LATE: styles.BAD, Verdict.SHORT: styles.WARNING}
_COUNTED = {
    Verdict.LATE: ("atrasado", "atrasados"),
    Verdict.EARLY: ("adiantado", "adiantados"),
    Verdict.SHORT: ("com volume a menos", "com volume a menos"),
    Verdict.OVER: ("com volume a mais", "com volume a mais"),
    Verdict.CANCELLED: ("cancelado", "cancelados"),
    Verdict.UNREPORTED: ("sem informação", "sem informação"),
}


def adherence_notes(adherence: Adherence) -> list[str]:
    """Sum the sheet up in a sentence on the lots and one on the stocks, where there are any."""
    notes = []
    tally = Counter(outcome.verdict for outcome in adherence.lots)
    if tally.keys() == {Verdict.UNREPORTED}:
        notes.append("Nenhum lote desses dias foi informado: todos contam como foram publicados.")
    elif tally:
        parts = [f"{text.number(tally[Verdict.ON_TIME])} no prazo"]
        parts += [text.count(tally[verdict], *words) for verdict, words in _COUNTED.items() if tally[verdict]]
        notes.append(f"De {text.count(len(adherence.lots), 'lote publicado', 'lotes publicados')}: {', '.join(parts)}.")
    if measured := [stock for stock in adherence.stocks if stock.measured is not None]:
        worst = max(measured, key=lambda stock: abs(stock.unexplained or 0.0))
        note = f"{text.count(len(measured), 'estoque medido', 'estoques medidos')}."
        if round(difference := worst.unexplained or 0.0):
            amount = f"{text.volume(abs(difference))} a {'mais' if difference > 0 else 'menos'}"
            note += f" A maior diferença para o previsto é de {worst.product} em {worst.place}: {amount}."
        notes.append(note)
    return notes


def write_adherence(book: Book, adherence: Adherence) -> None:
    """Write the count of lots by outcome, those that went otherwise, the stocks, and last the unreported lots."""
    problem = adherence.problem
    last = max(adherence.horizon.start - timedelta(days=1), problem.horizon.start)
    title = f"Plano e realizado, {text.dates(problem.horizon.start, last)}"
    sheet = book.sheet(
        ADHERENCE, title, "Um lote está no prazo se a entrega termina no dia publicado, com o volume todo."
    )
    sheet.set_widths(WIDTHS)
    for note in adherence_notes(adherence):
        sheet.paragraph(Styled(note, styles.BOLD), len(WIDTHS))

    # Routes that carry any volume have a lot a day, and would fill pages.
    sized = [outcome for outcome in adherence.lots if not problem.is_free(outcome.published.route)]
    unreported = [outcome for outcome in sized if outcome.verdict is Verdict.UNREPORTED]
    otherwise = [outcome for outcome in adherence.lots if outcome.verdict not in (Verdict.ON_TIME, Verdict.UNREPORTED)]
    if adherence.lots:
        sheet.section("Lotes, por modal", _by_mode(problem, adherence.lots))
    if otherwise:
        sheet.section("Lotes que não foram como o publicado", _lot_table(problem, otherwise))
    if adherence.stocks:
        sheet.section(f"Estoques em {text.day(adherence.horizon.start)}, às 00:00", _stock_table(adherence.stocks))
    if unreported:
        sheet.section(
            "Lotes sem informação, nas rotas de lote fixo: contam como o publicado",
            _unreported_table(problem, unreported),
        )


def _by_mode(problem: Problem, lots: Sequence[LotOutcome]) -> Table:
    tallies: defaultdict[str, Counter[Verdict]] = defaultdict(Counter)
    for outcome in lots:
        modes = dict.fromkeys(str(step.arc.mode) for step in problem.steps[outcome.published.route])
        tallies[" e ".join(modes)][outcome.verdict] += 1
    rows: list[Sequence[Value]] = [_tally_row(mode, tally) for mode, tally in sorted(tallies.items())]
    if len(rows) > 1:
        total = _tally_row("Total", sum(tallies.values(), Counter[Verdict]()))
        rows.append([Styled(cell, styles.BOLD) for cell in total])
    columns = [Column("Modal"), Column("Lotes", styles.INTEGER)]
    columns += [Column(str(verdict), styles.INTEGER, 13) for verdict in Verdict]
    return Table([*columns, Column("No prazo, dos informados", styles.PERCENT, 13)], rows)


def _tally_row(name: str, tally: Counter[Verdict]) -> list[Plain]:
    known = tally.total() - tally[Verdict.UNREPORTED]
    share = tally[Verdict.ON_TIME] / known if known else None
    return [name, tally.total(), *(tally[verdict] or None for verdict in Verdict), share]


_NAMING_COLUMNS = (Column("Trajeto", styles.PROSE, WIDTHS[0]), Column("Produto"), Column("Lote"))


def _naming_cells(problem: Problem, lot: Lot) -> list[Value]:
    route = problem.routes[lot.route]
    return [f"{route.origin} → {route.destination}", lot.product, lot.code]


def _days(problem: Problem, lot: Lot) -> list[Value]:
    """Give the days on which a lot leaves and on which its delivery ends."""
    return [problem.horizon.date_of(day) for day in (lot.day, day_of(arrival_of(problem, lot)))]


def _lot_table(problem: Problem, lots: Sequence[LotOutcome]) -> Table:
    columns = [
        *_NAMING_COLUMNS,
        Column("O que houve"),
        Column("Saída publicada", styles.DATE, 13),
        Column("Saída informada", styles.DATE, 13),
        Column("Chegada publicada", styles.DATE, 13),
        Column("Chegada informada", styles.DATE, 13),
        Column("Atraso (dias)", SIGNED, 13),
        Column("Publicado (m³)", styles.INTEGER, 13),
        Column("Diferença (m³)", SIGNED, 13),
    ]
    rows: list[list[Value]] = []
    for sent, actual, verdict, days_late in sorted(lots, key=lambda outcome: -outcome.published.volume):
        leaves, arrives = _days(problem, sent)
        left, arrived = _days(problem, actual) if actual else (None, None)
        difference = (actual.volume if actual else 0.0) - sent.volume
        what = Styled(str(verdict), _LOOKS.get(verdict, {}))
        figures = [days_late or None, sent.volume, difference or None]
        rows.append([*_naming_cells(problem, sent), what, leaves, left, arrives, arrived, *figures])
    return Table(columns, rows)


def _unreported_table(problem: Problem, lots: Sequence[LotOutcome]) -> Table:
    columns = [
        *_NAMING_COLUMNS,
        Column("Publicado (m³)", styles.INTEGER, 13),
        Column("Saída publicada", styles.DATE, 13),
        Column("Chegada publicada", styles.DATE, 13),
    ]
    largest_first = sorted((outcome.published for outcome in lots), key=lambda lot: -lot.volume)
    return Table(columns, [[*_naming_cells(problem, lot), lot.volume, *_days(problem, lot)] for lot in largest_first])


def _stock_table(stocks: Sequence[StockOutcome]) -> Table:
    columns = [
        Column("Local"),
        Column("Produto"),
        Column("No plano (m³)", styles.INTEGER, 13),
        Column("Efeito dos lotes (m³)", SIGNED, 13),
        Column("Previsto (m³)", styles.INTEGER, 13),
        Column("Medido (m³)", styles.INTEGER, 13),
        Column("Diferença (m³)", SIGNED, 13),
        Column("Em dias de demanda", SIGNED_DAYS, 13),
    ]
    rows: list[list[Value]] = []
    for stock in stocks:
        days: Value = None
        if stock.unexplained is not None and stock.daily_demand:
            cover = stock.unexplained / stock.daily_demand
            days = Styled(cover, styles.WARNING if abs(cover) >= NOTABLE_DAYS else {})
        by_lots = round(stock.expected - stock.planned, 2) or None
        measured = Styled("Não medido", styles.NOTE) if stock.measured is None else stock.measured
        rows.append(
            [stock.place, stock.product, stock.planned, by_lots, stock.expected, measured, stock.unexplained, days]
        )
    return Table(columns, rows)
