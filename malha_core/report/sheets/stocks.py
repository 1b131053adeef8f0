"""The daily stocks, and the runs of days outside a limit."""

from __future__ import annotations

import numpy as np

from malha_core.domain import Series
from malha_core.report import names
from malha_core.report.result import Result
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import FIRST_ROW
from malha_core.report.toolkit.table import Coded, CodedRows, Column, Styled, Table, Value
from malha_core.simulation import Violation

NOISE = 1e-6
"""m³ under which a figure is only rounding."""


def stock_table(result: Result) -> Table:
    """A row per place, product and day, with the day's movements. Pairs where nothing happens are left out."""
    problem, stocks = result.problem, result.outcome.stocks
    flows = {
        "Produção (m³)": problem.daily_production,
        "Demanda (m³)": problem.daily_demand,
        "Recebido (m³)": result.movements.received,
        "Enviado (m³)": result.movements.sent,
    }
    if result.outcome.plan.downgrades:
        flows["Degradação (m³)"] = _downgraded(result)
    used = np.any([np.abs(series).max(axis=1, initial=0.0) > NOISE for series in (stocks, *flows.values())], axis=0)
    pairs, days = [pair for pair, row in problem.pairs.items() if used[row]], problem.horizon.days
    names_of = (Coded.of([pair[side] for pair in pairs]) for side in (0, 1))
    cells = [
        Coded(problem.horizon.dates, np.tile(np.arange(days), len(pairs))),
        *(column._replace(codes=column.codes.repeat(days)) for column in names_of),
        Coded.of_numbers(stocks[used].ravel()),
        *(Coded.of_numbers(np.where(np.abs(flow) > NOISE, flow, np.nan)[used].ravel()) for flow in flows.values()),
    ]
    columns = [
        Column("Data", styles.DATE, 13),
        Column("Local"),
        Column("Produto"),
        Column("Estoque (m³)", styles.DECIMAL | {"bold": True}, 14),
        *(Column(header, styles.DECIMAL, 16) for header in flows),
    ]
    return Table(columns, CodedRows(cells), "Todos os estoques são zero.", ruled=False)


def _downgraded(result: Result) -> Series:
    pairs, gained = result.problem.pairs, np.zeros_like(result.outcome.stocks)
    for change in result.outcome.plan.downgrades:
        if (change.place, change.source) in pairs and 0 <= change.day < result.problem.horizon.days:
            gained[pairs[change.place, change.source], change.day] -= change.volume
            gained[pairs[change.place, change.target], change.day] += change.volume
    return gained


def write_stocks(book: Book, result: Result) -> None:
    note, table = "Estoque no fim de cada dia. Um estoque negativo é produto que faltou.", stock_table(result)
    sheet = book.sheet(names.STOCKS, "Estoques diários", note, landscape=False)
    placed = sheet.table(table, main=True)
    if table.rows:
        negative = book.raw.add_format(styles.BAD)
        rule = {"type": "cell", "criteria": "<", "value": -0.01, "format": negative}
        sheet.raw.conditional_format(placed.first, 3, placed.last, 3, rule)


def violation_cell(index: int) -> str:
    return f"A{FIRST_ROW + 2 + index}"


def violation_table(result: Result) -> Table:
    columns = [
        Column("Local"),
        Column("Grupo"),
        Column("Tipo", width=9),
        Column("Limite", width=12),
        Column("Início", styles.DATE, 11.5),
        Column("Fim", styles.DATE, 11.5),
        Column("Dias", styles.INTEGER, 8),
        Column("Maior desvio (m³)", styles.DECIMAL),
        Column("Soma dos desvios (m³·dia)", styles.INTEGER),
        Column("Custo (R$)", styles.INTEGER),
    ]
    rows = [_violation_row(result, violation) for violation in result.outcome.violations]
    if result.causes:
        columns.append(Column("Causa", styles.PROSE | {"bold": True}, 16))
        columns += [Column("Evidência", styles.PROSE, 40), Column("O que fazer", styles.PROSE, 20)]
        for row, explanation in zip(rows, result.causes, strict=True):
            row += [explanation.cause.value, explanation.evidence, explanation.advice]
    return Table(columns, rows, "Todos os tanques ficam dentro dos limites, todos os dias.")


def _violation_row(result: Result, violation: Violation) -> list[Value]:
    date_of = result.problem.horizon.date_of
    return [
        violation.tank.place,
        violation.tank.group,
        "Falta" if violation.shortage else "Excesso",
        Styled("Físico", styles.BAD) if violation.physical else "Operacional",
        date_of(violation.first),
        date_of(violation.last),
        violation.last - violation.first + 1,
        violation.peak,
        violation.volume_days,
        violation.cost,
    ]


def write_violations(book: Book, result: Result) -> None:
    note = "Cada linha é uma sequência de dias com o tanque fora de um limite, da mais cara para a mais barata."
    book.table_sheet(names.VIOLATIONS, "Violações dos limites de estoque", note, violation_table(result))
