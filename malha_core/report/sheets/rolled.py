"""The sheet that opens next month's workbook: what to review, and the formulas that became values."""

from __future__ import annotations

from collections.abc import Sequence

from malha_core.cycle.next_month.own_workbook import FrozenFormula
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.table import Column, Table
from malha_core.workbook.formats.grid import address

ROLLED = "Virada do mês"
_COLUMNS = (
    Column("Aba", width=24),
    Column("Célula", width=10),
    Column("Fórmula que havia", styles.PROSE, 48),
    Column("Por que virou valor", styles.PROSE, 52),
)


def write_rolled(book: Book, title: str, notes: Sequence[str], frozen: Sequence[FrozenFormula]) -> None:
    sheet = book.sheet(ROLLED, title, "Esta é uma cópia da sua planilha. A do mês anterior não mudou.")
    sheet.set_widths([column.width or 14 for column in _COLUMNS])
    for note in notes:
        sheet.paragraph(note, len(_COLUMNS))
    sheet.row += 1
    sheet.heading("Fórmulas que viraram valores")
    rows = [[each.sheet, address(*each.spot), each.formula, each.reason] for each in sorted(frozen)]
    if rows:
        sheet.table(Table(_COLUMNS, rows))
    else:
        sheet.paragraph("Nenhuma.", len(_COLUMNS))
