"""The sheet that lists the cells a command changed in the planner's tables, with what they held."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

from malha_core import text
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.table import Column, Table, Value
from malha_core.workbook.editing.changes import NOTE_HEADER, SheetEdit
from malha_core.workbook.editing.revision import RevisedWorkbook
from malha_core.workbook.formats.grid import address

EDITS = "Alterações"
WHOLE_SHEET, NEW_COLUMN, NEW_ROWS, NEW_VALUE = "Aba nova", "Coluna nova", "Linhas novas", "Valor trocado"


def write_edits(book: Book, revision: RevisedWorkbook) -> None:
    columns = [Column("Aba"), Column("Mudança"), Column("Células"), Column("Linha", width=44)]
    columns += [Column("Antes", styles.PRECISE), Column("Depois", styles.PRECISE), Column("Fórmula que havia")]
    rows = [row for edit in revision.edits for row in _rows(edit, revision)]
    note = f"Nas abas, o que mudou está em amarelo, e a coluna {NOTE_HEADER} diz de onde veio."
    book.table_sheet(EDITS, "O que mudou nas suas tabelas", note, Table(columns, rows, "Nenhuma célula mudou."))


def _rows(edit: SheetEdit, revision: RevisedWorkbook) -> Iterator[list[Value]]:
    def line(kind: str, cells: str, about: str | None = None) -> list[Value]:
        return [edit.sheet, kind, cells, about, None, None, None]

    columns = [at for _, at in edit.entries]
    if edit.fresh:
        yield line(WHOLE_SHEET, f"A1:{address(max(row for row, _ in edit.entries), max(columns))}")
    else:
        yield from (line(NEW_COLUMN, address(*at), each.value) for at, each in edit.entries.items() if each.header)
    if added := edit.added:
        cells = f"{address(added[0], min(columns))}:{address(added[-1], max(columns))}"
        yield line(NEW_ROWS, cells, text.count(len(added), "linha"))
    rows = {index: change.row for index, change in edit.placed if change.row is not None}
    for spot, before in edit.overwritten.items():
        key = (rows[spot[0]][name] for name in edit.spec.key)
        about = ", ".join(text.month(each) if isinstance(each, date) else each for each in key if each)
        shown = before if before is None or isinstance(before, int | float) else str(before)
        formula = revision.editor.formulas.get((edit.sheet, spot))
        yield [edit.sheet, NEW_VALUE, address(*spot), about, shown, edit.entries[spot].value, formula]
