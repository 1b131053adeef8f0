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
CAUSE = Column("Causa", styles.TEXT | styles.BOLD)
COST = Column("Custo (R$)", styles.INTEGER)
SUBJECT = (CAUSE, Column("Local"), Column("Grupo"), Column("Tipo"))
COLUMNS = (
    *SUBJECT,
    Column("Início", styles.DATE),
    Column("Fim", styles.DATE),
    Column("Maior desvio (m³)", styles.INTEGER),
    COST,
    Column("Evidência", styles.PROSE, 96),
)
TARGET_COLUMNS = (
    *SUBJECT,
    Column("Meta (m³)", styles.INTEGER),
    Column("Estoque final (m³)", styles.INTEGER),
    Column("Desvio (m³)", styles.INTEGER),
    COST,
    Column("Evidência e o que fazer", styles.PROSE, 96),
)
TOTAL_COLUMNS = (CAUSE, Column("Violações", styles.INTEGER), COST, Column("Parcela", styles.PERCENT))


class CauseTotal(NamedTuple):
    """All the violations that have one cause."""

    cause: Cause
    violations: int
    cost: float
    advice: str


def totals_by_cause(explanations: Sequence[Explanation]) -> list[CauseTotal]:
    """Add up the violations by cause, the costliest first. A cause's advice is that of its first violation."""
    by_cause = defaultdict(list)
    for each in explanations:
        by_cause[each.cause].append(each)
    totals = []
    for cause, group in by_cause.items():
        cost = sum(each.violation.cost for each in group)
        totals.append(CauseTotal(cause, len(group), cost, group[0].advice))
    return sorted(totals, key=lambda total: -total.cost)


def headline(explanations: Sequence[Explanation]) -> str:
    if not explanations:
        return "Todos os tanques ficam dentro dos limites, todos os dias."
    totals = totals_by_cause(explanations)
    violations = text.count(len(explanations), "violação", "violações")
    cost = text.money(sum(total.cost for total in totals))
    return f"{violations}, {cost} de penalidades. Causa principal: {totals[0].cause}."


def targets_headline(missed: Sequence[MissedTarget]) -> str:
    count = text.count(len(missed), "meta de estoque final não cumprida", "metas de estoque final não cumpridas")
    return f"{count}, {text.money(sum(each.cost for each in missed))} de penalidades."


def write_causes(
    book: Book, explanations: Sequence[Explanation], horizon: Horizon, missed: Sequence[MissedTarget] = ()
) -> None:
    subtitle = headline(explanations)
    if missed:
        subtitle += f" {targets_headline(missed)}"
    sheet = book.sheet(NAME, "Por que os tanques saem dos limites", subtitle)
    if explanations or missed:
        sheet.set_widths([26, 14, 14, 12, 12, 12, 12, 14, 96])
    if explanations:
        _write_violations(book, sheet, explanations, horizon)
    if missed:
        table = Table(TARGET_COLUMNS, [_target_row(each) for each in missed])
        sheet.section("Cada meta de estoque final não cumprida, da mais cara para a mais barata", table)


def _write_violations(book: Book, sheet: Sheet, explanations: Sequence[Explanation], horizon: Horizon) -> None:
    totals = totals_by_cause(explanations)
    placed = _write_totals(sheet, totals)
    if len(totals) > 1:
        _draw_totals(book, sheet, placed, len(totals))
    table = Table(COLUMNS, [_row(each, horizon) for each in explanations])
    placed = sheet.section("Cada sequência de dias fora de um limite, da mais cara para a mais barata", table)
    sheet.add_filters(placed, len(COLUMNS))


def _write_totals(sheet: Sheet, totals: list[CauseTotal]) -> Placed:
    whole = sum(total.cost for total in totals)
    rows = [(each.cause.value, each.violations, each.cost, each.cost / whole if whole else None) for each in totals]
    placed = sheet.table(Table(TOTAL_COLUMNS, rows))
    rest = range(len(TOTAL_COLUMNS), len(COLUMNS))
    sheet.add_wide_column(placed, rest, "O que fazer", [total.advice for total in totals], styles.TEXT)
    return placed


def _draw_totals(book: Book, sheet: Sheet, totals: Placed, causes: int) -> None:
    chart = charts.new_chart(book, "bar", "Penalidades por causa (R$)", legend=False)
    chart.add_series(totals.series(TOTAL_COLUMNS.index(COST)) | {"fill": {"color": styles.BLUE}, "gap": 60})
    chart.set_x_axis(charts.axis(grid=True, min=0, label_position="high"))
    chart.set_y_axis(charts.axis(reverse=True))
    sheet.chart(chart, width=840, height=110 + 24 * causes, description="O custo das violações de cada causa")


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
