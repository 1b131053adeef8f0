"""The tables of stock: the runs of days outside a limit, the closing targets, and every day's stock."""

from __future__ import annotations

import math
from itertools import accumulate

import numpy as np

from malha_core import text
from malha_core.domain import Series
from malha_core.report import names
from malha_core.report.figures import TargetReached, days_of_cover
from malha_core.report.result import Result
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import FIRST_ROW, Placed, Sheet
from malha_core.report.toolkit.table import Coded, CodedRows, Column, Styled, Table, Value
from malha_core.simulation import Violation

# Violações

PHYSICAL = Styled("Físico", styles.BAD)
SHORT_DATE = styles.DATE | {"num_format": "dd/mm/yy"}
PRINTED_PAGES = 4
PAGE_SHAPE = 3.3
"""The points of rows that fill a printed page, for each unit of the columns' width."""


def violation_cell(index: int) -> str:
    return f"A{FIRST_ROW + 2 + index}"


def violation_table(result: Result) -> Table:
    columns = [
        Column("Local"),
        Column("Grupo"),
        Column("Tipo", width=9),
        Column("Limite", width=12),
        Column("Início", SHORT_DATE, 9),
        Column("Fim", SHORT_DATE, 9),
        Column("Dias", styles.INTEGER, 8),
        Column("Maior desvio (m³)", styles.INTEGER, 10.5),
        Column("Soma dos desvios (m³·dia)", styles.INTEGER, 12),
        Column("Custo (R$)", styles.INTEGER),
    ]
    violations = result.outcome.violations
    rows = [_violation_row(result, violation) for violation in violations]
    if result.causes:
        columns.append(Column("Causa", styles.PROSE | {"bold": True}, 14))
        columns += [Column("Evidência", styles.PROSE, 42), Column("O que fazer", styles.PROSE, 22)]
        for row, explanation in zip(rows, result.causes, strict=True):
            row += [explanation.cause.value, explanation.evidence, explanation.advice]
    if result.tank_backlogs:
        columns.append(Column("Demanda à espera (m³)", styles.INTEGER, 12))
        columns.append(Column("Produção sem destino (m³)", styles.INTEGER, 12))
        for row, violation in zip(rows, violations, strict=True):
            volume = backlog_of(result, violation) or None
            row += [volume, None] if violation.shortage else [None, volume]
    return Table(columns, rows, "Todos os tanques ficam dentro dos limites, todos os dias.")


def backlog_of(result: Result, violation: Violation) -> float:
    """On its worst day: the m³ of demand that waits in a shortage, or of production with nowhere to go in an excess."""
    if not violation.physical:
        return 0.0
    waiting, stranded = result.tank_backlogs[violation.tank]
    return float((waiting if violation.shortage else stranded)[violation.first : violation.last + 1].max())


def _violation_row(result: Result, violation: Violation) -> list[Value]:
    dates = result.problem.horizon.dates
    return [
        violation.tank.place,
        violation.tank.group,
        "Falta" if violation.shortage else "Excesso",
        PHYSICAL if violation.physical else "Operacional",
        dates[violation.first],
        dates[violation.last],
        violation.last - violation.first + 1,
        violation.peak,
        violation.volume_days,
        violation.cost,
    ]


def write_violations(book: Book, result: Result) -> None:
    note = "Cada linha é uma sequência de dias com o tanque fora de um limite, da mais cara para a mais barata."
    table, violations = violation_table(result), result.outcome.violations
    sheet = book.sheet(names.VIOLATIONS, "Violações dos limites de estoque", note)
    sheet.raw.set_margins(left=0.25, right=0.25, top=0.5, bottom=0.6)
    placed = sheet.table(table, main=True)
    printed = _printed_rows(sheet, placed, len(table.columns))
    if printed < len(violations):
        sheet.raw.print_area(0, 0, placed.first + printed - 1, len(table.columns) - 1)
        whole, shown = (sum(each.cost for each in some) for some in (violations, violations[:printed]))
        note += f" A impressão traz as {text.number(printed)} piores de {text.number(len(violations))}"
        note += f", com {text.percent(shown / whole, 0)} do custo." if whole else "."
        sheet.put(2, 0, note, styles.NOTE)


def _printed_rows(sheet: Sheet, placed: Placed, columns: int) -> int:
    """The sheet prints one page wide, so a page's length follows from the sheet's width."""
    room = PRINTED_PAGES * PAGE_SHAPE * sheet.width(0, columns - 1)
    ends = accumulate(map(sheet.height, range(placed.first, placed.last + 1)))
    return sum(end <= room for end in ends)


# Estoque final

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
    rows = [_target_row(each) for each in result.targets]
    if causes := {each.target: (each.cause.value, each.evidence) for each in result.target_causes}:
        columns += [Column("Causa", styles.PROSE | {"bold": True}, 16), Column("Evidência", styles.PROSE, 48)]
        for row, each in zip(rows, result.targets, strict=True):
            row += causes.get(each.target, (None, None))
    return Table(columns, rows, "A planilha não tem metas de estoque final.")


def _target_row(each: TargetReached) -> list[Value]:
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


# Estoques diários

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
