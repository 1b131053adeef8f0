"""The sheet `Causas`: the violation cost by cause, then every run of days and every missed target with its evidence."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from malha_core import text
from malha_core.analysis.causes import Cause, Explanation, MissedTarget
from malha_core.domain import Horizon
from malha_core.report.toolkit import charts, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import Placed, Sheet
from malha_core.report.toolkit.table import Column, Styled, Table, Value

NAME = "Causas"
COLUMNS = (
    Column("Causa", styles.TEXT | {"bold": True}),
    Column("Local"),
    Column("Grupo"),
    Column("Tipo"),
    Column("Início", styles.DATE),
    Column("Fim", styles.DATE),
    Column("Maior desvio (m³)", styles.INTEGER),
    Column("Custo (R$)", styles.INTEGER),
    Column("Evidência", styles.PROSE, 96),
)
TARGET_COLUMNS = (
    *COLUMNS[:4],
    Column("Meta (m³)", styles.INTEGER),
    Column("Estoque final (m³)", styles.INTEGER),
    Column("Desvio (m³)", styles.INTEGER),
    COLUMNS[7],
    Column("Evidência e o que fazer", styles.PROSE, 96),
)


class CauseTotal(NamedTuple):
    cause: Cause
    violations: int
    cost: float
    advice: str


def totals_by_cause(explanations: Sequence[Explanation]) -> list[CauseTotal]:
    groups = defaultdict(list)
    for each in explanations:
        groups[each.cause].append(each)
    totals = (CauseTotal(c, len(g), sum(e.violation.cost for e in g), g[0].advice) for c, g in groups.items())
    return sorted(totals, key=lambda total: -total.cost)


def headline(explanations: Sequence[Explanation]) -> str:
    if not explanations:
        return "Todos os tanques ficam dentro dos limites, todos os dias."
    totals = totals_by_cause(explanations)
    runs = text.count(len(explanations), "violação", "violações")
    return f"{runs}, {text.money(sum(t.cost for t in totals))} de penalidades. Causa principal: {totals[0].cause}."


def targets_headline(missed: Sequence[MissedTarget]) -> str:
    count = text.count(len(missed), "meta de estoque final não cumprida", "metas de estoque final não cumpridas")
    return f"{count}, {text.money(sum(each.cost for each in missed))} de penalidades."


def write_causes(
    book: Book, explanations: Sequence[Explanation], horizon: Horizon, missed: Sequence[MissedTarget] = ()
) -> None:
    subtitle = " ".join([headline(explanations), *([targets_headline(missed)] if missed else [])])
    sheet = book.sheet(NAME, "Por que os tanques saem dos limites", subtitle)
    if explanations or missed:
        sheet.set_widths([26, 14, 14, 12, 12, 12, 12, 14, 96])
    if explanations:
        _write_violations(book, sheet, explanations, horizon)
    if missed:
        sheet.heading("Cada meta de estoque final não cumprida, da mais cara para a mais barata")
        sheet.table(Table(TARGET_COLUMNS, [_target_row(each) for each in missed]))


def _write_violations(book: Book, sheet: Sheet, explanations: Sequence[Explanation], horizon: Horizon) -> None:
    summary = _write_totals(sheet, totals_by_cause(explanations))
    if summary.last > summary.first:
        _draw(book, sheet, summary)
    sheet.heading("Cada sequência de dias fora de um limite, da mais cara para a mais barata")
    placed = sheet.table(Table(COLUMNS, [_row(each, horizon) for each in explanations]))
    sheet.raw.autofilter(placed.first - 1, 0, placed.last, len(COLUMNS) - 1)


def _write_totals(sheet: Sheet, totals: list[CauseTotal]) -> Placed:
    whole = sum(total.cost for total in totals)
    columns = [COLUMNS[0], Column("Violações", styles.INTEGER), COLUMNS[7], Column("Parcela", styles.PERCENT)]
    rows = [(t.cause.value, t.violations, t.cost, t.cost / whole if whole else None) for t in totals]
    placed = sheet.table(Table(columns, rows))
    sheet.span(placed.first - 1, len(columns), len(COLUMNS) - 1, "O que fazer", styles.HEADER | styles.TEXT)
    for row, total in enumerate(totals, placed.first):
        sheet.span(row, len(columns), len(COLUMNS) - 1, total.advice, styles.ROW | styles.TEXT)
    return placed


def _draw(book: Book, sheet: Sheet, totals: Placed) -> None:
    chart = charts.new_chart(book, "bar", "Penalidades por causa (R$)", legend=False)
    look = {"fill": {"color": styles.BLUE}, "gap": 60}
    chart.add_series({"name": totals.header(2), "categories": totals.cells(0), "values": totals.cells(2)} | look)
    chart.set_x_axis(charts.axis(grid=True, min=0, label_position="high"))
    chart.set_y_axis(charts.axis(reverse=True))
    height = 110 + 24 * (totals.last - totals.first + 1)
    sheet.chart(chart, width=840, height=height, description="O custo das violações de cada causa")


def _target_row(missed: MissedTarget) -> list[Value]:
    target = missed.target
    side, bound = ("Falta", target.minimum) if missed.closing < target.minimum else ("Excesso", target.maximum)
    figures = bound, missed.closing, missed.miss, missed.cost
    return [missed.cause.value, target.place, target.group, side, *figures, f"{missed.evidence} {missed.advice}"]


def _row(explanation: Explanation, horizon: Horizon) -> list[Value]:
    violation = explanation.violation
    side = "Falta" if violation.shortage else "Excesso"
    return [
        explanation.cause.value,
        violation.tank.place,
        violation.tank.group,
        Styled(f"{side} (físico)", styles.BAD) if violation.physical else side,
        horizon.date_of(violation.first),
        horizon.date_of(violation.last),
        violation.peak,
        violation.cost,
        explanation.evidence,
    ]
