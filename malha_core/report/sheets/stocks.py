"""The daily stocks."""

from __future__ import annotations

import numpy as np

from malha_core.domain import Series
from malha_core.report import names
from malha_core.report.result import Result
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.table import Coded, CodedRows, Column, Table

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
