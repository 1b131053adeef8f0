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
from malha_core.report.toolkit.sheet import NOTE_ROW, Placed, Sheet
from malha_core.report.toolkit.table import Coded, CodedRows, Column, Styled, Table, Value
from malha_core.simulation import Violation

# Violações

PHYSICAL = Styled("Físico", styles.BAD)
SHORT_DATE = styles.DATE | {"num_format": "dd/mm/yy"}
PRINTED_PAGES = 4
PAGE_SHAPE = 3.3
"""A printed page holds this many points of rows for each unit of the columns' width."""


def violation_table(result: Result) -> Table:
    """List each run of days outside a limit, the costliest first, with its cause and backlog if known."""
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
            volume = result.backlog_of(violation) or None
            row += [volume, None] if violation.shortage else [None, volume]
    return Table(columns, rows, "Todos os tanques ficam dentro dos limites, todos os dias.")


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
    """Write every violation. Only those that fit on the first few pages are printed."""
    note = "Cada linha é uma sequência de dias com o tanque fora de um limite, da mais cara para a mais barata."
    table, violations = violation_table(result), result.outcome.violations
    sheet = book.sheet(names.VIOLATIONS, "Violações dos limites de estoque", note)
    sheet.raw.set_margins(left=0.25, right=0.25, top=0.5, bottom=0.6)
    placed = sheet.table(table, main=True)
    printed = _printed_rows(sheet, placed, len(table.columns))
    if printed < len(violations):
        sheet.raw.print_area(0, 0, placed.first + printed - 1, len(table.columns) - 1)
        total_cost = sum(each.cost for each in violations)
        printed_cost = sum(each.cost for each in violations[:printed])
        note += f" A impressão traz as {text.number(printed)} piores de {text.number(len(violations))}"
        note += f", com {text.percent(printed_cost / total_cost, 0)} do custo." if total_cost else "."
        sheet.put(NOTE_ROW, 0, note, styles.NOTE)


def _printed_rows(sheet: Sheet, placed: Placed, columns: int) -> int:
    """The sheet prints one page wide, so a page's length follows from the sheet's width."""
    room = PRINTED_PAGES * PAGE_SHAPE * sheet.width(0, columns - 1)
    ends = accumulate(map(sheet.height, range(placed.first, placed.last + 1)))
    return sum(end <= room for end in ends)


# Estoque final


def target_table(result: Result) -> Table:
    """List each closing target beside the stock that the plan reaches, with the cause of a miss if known."""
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
    if any(each.coming for each in result.targets):
        columns.append(Column("A caminho, que conta contra a meta máxima (m³)", styles.INTEGER, 24))
        for row, each in zip(rows, result.targets, strict=True):
            row.append(each.coming or None)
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
        _standing(each.miss),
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


def _standing(miss: float) -> Styled:
    if miss < 0:
        return Styled("Abaixo", styles.BAD)
    return Styled("Acima", styles.WARNING) if miss else Styled("Cumprida", styles.GOOD)


def write_targets(book: Book, result: Result) -> None:
    if not result.targets:
        return
    met = len(result.targets) - len(result.missed_targets)
    last_day = text.day(result.problem.horizon.dates[-1])
    note = (
        f"No fim de {last_day}. Metas cumpridas: {text.number(met)} de {text.number(len(result.targets))}. "
        "As mais caras vêm primeiro. A cobertura usa a demanda média do próprio local."
    )
    book.table_sheet(names.TARGETS, "Estoque final e suas metas", note, target_table(result))


# Estoques diários

NOISE = 1e-6
"""A figure under this many m³ is only rounding."""


def stock_table(result: Result) -> Table:
    """List each place, product and day, with the day's movements. Pairs where nothing happens are left out."""
    problem, stocks = result.problem, result.outcome.stocks
    flows = {
        "Produção (m³)": problem.daily_production,
        "Demanda (m³)": problem.daily_demand,
        "Recebido (m³)": result.movements.received,
        "Enviado (m³)": result.movements.sent,
    }
    if result.outcome.plan.downgrades:
        flows["Degradação (m³)"] = _downgraded(result)
    used = np.zeros(len(stocks), bool)
    for series in stocks, *flows.values():
        used |= np.abs(series).max(axis=1, initial=0.0) > NOISE

    pairs = [pair for pair, row in problem.pairs.items() if used[row]]
    days = problem.horizon.days
    places = Coded.of([place for place, _ in pairs])
    products = Coded.of([product for _, product in pairs])
    cells = [
        Coded(problem.horizon.dates, np.tile(np.arange(days), len(pairs))),
        Coded(places.values, places.codes.repeat(days)),
        Coded(products.values, products.codes.repeat(days)),
        Coded.of_numbers(stocks[used].ravel()),
    ]
    for flow in flows.values():
        volumes = flow[used].ravel()
        cells.append(Coded.of_numbers(np.where(np.abs(volumes) > NOISE, volumes, np.nan)))
    columns = [
        Column("Data", styles.DATE, 13),
        Column("Local"),
        Column("Produto"),
        Column("Estoque (m³)", styles.DECIMAL | {"bold": True}, 14),
        *(Column(header, styles.DECIMAL, 16) for header in flows),
    ]
    return Table(columns, CodedRows(cells), "Todos os estoques são zero.", ruled=False)


def write_stocks(book: Book, result: Result) -> None:
    note = "Estoque no fim de cada dia. Um estoque negativo é produto que faltou."
    table = stock_table(result)
    sheet = book.sheet(names.STOCKS, "Estoques diários", note, landscape=False)
    placed = sheet.table(table, main=True)
    if table.rows:
        column = table.position("Estoque (m³)")
        negative = {"type": "cell", "criteria": "<", "value": -0.01, "format": book.raw.add_format(styles.BAD)}
        sheet.raw.conditional_format(placed.first, column, placed.last, column, negative)


def _downgraded(result: Result) -> Series:
    """Return the m³ that downgrades add to each stock, by (pair, day). What they take is negative."""
    pairs, gained = result.problem.pairs, np.zeros_like(result.outcome.stocks)
    for change in result.outcome.plan.downgrades:
        if (change.place, change.source) in pairs and 0 <= change.day < result.problem.horizon.days:
            gained[pairs[change.place, change.source], change.day] -= change.volume
            gained[pairs[change.place, change.target], change.day] += change.volume
    return gained
