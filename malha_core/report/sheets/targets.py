"""Each closing target beside the stock that the plan reaches."""

from __future__ import annotations

import math

from malha_core import text
from malha_core.report import names
from malha_core.report.balance import TargetReached, days_of_cover
from malha_core.report.result import Result
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.table import Column, Styled, Table, Value

MET, UNDER, OVER = Styled("Cumprida", styles.GOOD), Styled("Abaixo", styles.BAD), Styled("Acima", styles.WARNING)


def target_table(result: Result) -> Table:
    columns = [
        Column("Local"),
        Column("Grupo"),
        Column("Situação", styles.CENTRED),
        Column("Estoque inicial (m³)", styles.INTEGER),
        Column("Meta mínima (m³)", styles.INTEGER),
        Column("Meta máxima (m³)", styles.INTEGER),
        Column("Estoque final (m³)", styles.INTEGER | {"bold": True}),
        Column("Cobertura (dias)", styles.DECIMAL),
        Column("Fora da meta (m³)", styles.INTEGER),
        Column("Penalidade (R$/m³)", styles.PRECISE),
        Column("Custo (R$)", styles.INTEGER),
        Column("De onde vem a meta"),
    ]
    rows = [_row(each) for each in result.targets]
    if causes := {each.target: (each.cause.value, each.evidence) for each in result.target_causes}:
        columns += [Column("Causa", styles.PROSE | {"bold": True}, 16), Column("Evidência", styles.PROSE, 48)]
        for row, each in zip(rows, result.targets, strict=True):
            row += causes.get(each.target, (None, None))
    return Table(columns, rows, "A planilha não tem metas de estoque final.")


def _row(each: TargetReached) -> list[Value]:
    target = each.target
    return [
        target.place,
        target.group,
        UNDER if each.miss < 0 else OVER if each.miss else MET,
        each.opening,
        target.minimum,
        target.maximum if math.isfinite(target.maximum) else None,
        each.closing,
        days_of_cover(each.closing, each.daily_demand),
        each.miss or None,
        target.penalty,
        each.cost,
        "Aba Metas de estoque" if target.typed else "Manter o estoque",
    ]


def write_targets(book: Book, result: Result) -> None:
    if result.targets:
        met, last = sum(not each.miss for each in result.targets), text.day(result.problem.horizon.dates[-1])
        note = (
            f"No fim de {last}. Metas cumpridas: {text.number(met)} de {text.number(len(result.targets))}. "
            "As mais caras vêm primeiro. A cobertura usa a demanda média do próprio local."
        )
        book.table_sheet(names.TARGETS, "Estoque final e suas metas", note, target_table(result))
