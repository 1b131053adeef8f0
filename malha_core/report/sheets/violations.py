"""The runs of days outside a limit, the costliest first."""

from __future__ import annotations

from itertools import accumulate

from malha_core import text
from malha_core.report import names
from malha_core.report.result import Result
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import FIRST_ROW, Placed, Sheet
from malha_core.report.toolkit.table import Column, Styled, Table, Value
from malha_core.simulation import Violation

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
