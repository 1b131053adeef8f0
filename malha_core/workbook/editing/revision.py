"""The planner's workbook with some tables changed. It is read back before it is trusted."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

from malha_core import text
from malha_core.errors import Finding, MalhaError
from malha_core.workbook.editing.changes import SheetEdit, TableChange, afresh, in_place
from malha_core.workbook.editing.editor import Editor, values_workbook
from malha_core.workbook.editing.parts import Uneditable
from malha_core.workbook.editing.unfinished import Unfinished, table_apart
from malha_core.workbook.formats import Spreadsheet
from malha_core.workbook.formats.grid import address
from malha_core.workbook.parsing.dates import EPOCH_1900
from malha_core.workbook.reading.draft import Draft
from malha_core.workbook.reading.table import InputTable
from malha_core.workbook.schema import SheetSpec

MACROS_LOST = Finding(
    "As macros da planilha não passam para um arquivo .xlsx.",
    "Para mantê-las, dê à saída um nome terminado em .xlsm.",
    warning=True,
)


class RevisedWorkbook:
    """A copy of the planner's workbook with some tables changed.

    A table is changed where it stands. If the reader would then not see what was meant (its months run across, its
    cells are merged, it has another unit), it is written afresh, and the planner's sheet stays under another name.
    """

    def __init__(self, book: Unfinished, changes: Sequence[TableChange]) -> None:
        self._book, self._changes = book, [change for change in changes if change.rows]
        self._content, self._epoch = book.file.path.read_bytes(), book.file.epoch
        self.values_only = False
        """The file is not an .xlsx that can be edited, so only its values are carried over."""
        try:
            Editor(self._content, self._epoch)
        except Uneditable:
            self._content, self._epoch = values_workbook(map(book.file.grid, book.file.names)), EPOCH_1900
            self.values_only = True
        fresh: set[SheetSpec] = set()
        while failed := self._attempt(fresh):
            if failed <= fresh:
                names = ", ".join(sorted(spec.name for spec in failed))
                raise MalhaError(f"Não foi possível alterar a aba {names} com segurança. Nada foi gravado.")
            fresh |= failed

    def _attempt(self, fresh: Collection[SheetSpec]) -> set[SheetSpec]:
        """Make the edits, and return the tables where they did not work."""
        self.edits = [self._edit(change, change.spec in fresh) for change in self._changes]
        self.editor = Editor(self._content, self._epoch)
        for edit in self.edits:
            try:
                self.editor.apply(edit)
            except Uneditable:
                return {edit.spec}
        if not self.edits:
            return set()
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "nova.xlsx")
            path.write_bytes(self.editor.parts.content())
            file = Spreadsheet(path)
        draft = Draft(file)
        return {
            edit.spec
            for edit in self.edits
            if not _reads_back(edit, draft.tables.get(edit.spec) or table_apart(file, edit.spec))
        }

    def _edit(self, change: TableChange, fresh: bool) -> SheetEdit:
        table = self._book.table(change.spec)
        edit = None if fresh or table.absent else in_place(change, table, self._book.file.grid(table.sheet))
        return edit or afresh(change, table)

    def whole(self, reports: bytes, earlier: Mapping[str, str], *, macros: bool) -> tuple[bytes, list[Finding]]:
        """The new workbook with the sheets of `reports`, and what it could not carry over."""
        self.editor.add_sheets(reports, earlier)
        warnings = [*self.table_warnings(), *self._file_warnings()]
        if self.editor.parts.set_kind(macros=macros):
            warnings.append(MACROS_LOST)
        return self.editor.parts.content(), warnings

    def tables_alone(self, reports: bytes) -> bytes:
        """The sheets of `reports`, then the values of each changed table, in the cells that they have in the whole."""
        editor = Editor(reports, EPOCH_1900)
        if kept := [self._book.file.grid(edit.sheet) for edit in self.edits if not edit.fresh]:
            editor.add_sheets(values_workbook(kept), {})
        for edit in self.edits:
            editor.apply(edit)
        return editor.parts.content()

    def table_warnings(self) -> Iterator[Finding]:
        """What the planner should know of how each table was changed."""
        yield from set_aside_warnings(self.editor)
        for edit in self.edits:
            if edit.detached:
                message = "As linhas novas ficaram abaixo do total ou das anotações, e valem assim mesmo."
                fix = "Se há uma soma na aba, estenda-a até elas."
                yield Finding(message, fix, edit.sheet, address(edit.added[0], 0), warning=True)
            if spots := [spot for sheet, spot in self.editor.formulas if sheet == edit.sheet]:
                message = f"{text.count(len(spots), 'fórmula deu', 'fórmulas deram')} lugar aos valores novos."
                fix = "A aba Alterações guarda o texto de cada uma."
                yield Finding(message, fix, edit.sheet, address(*spots[0]), warning=True)

    def _file_warnings(self) -> Iterator[Finding]:
        if self.values_only:
            message = f"De {self._book.file.path.name} só passam os valores, sem fórmulas, formatos nem comentários."
            fix = "Para manter tudo, salve-a no Excel como Pasta de Trabalho do Excel (.xlsx) e repita."
            yield Finding(message, fix, warning=True)
        inputs = [table.sheet for table in self._book.draft.tables.values()]
        if self.edits and (names := [sheet for sheet in inputs if self.editor.has_formulas(sheet)]):
            message = f"As fórmulas de {', '.join(names)} guardam o valor de antes até o Excel recalculá-las."
            fix = "Se alguma depende do que mudou, abra a nova planilha e salve-a antes de otimizar."
            yield Finding(message, fix, warning=True)


def set_aside_warnings(editor: Editor) -> Iterator[Finding]:
    """A warning for each of the planner's sheets that gave way to a fresh table."""
    for sheet, name in editor.set_aside.items():
        message = "A aba foi reescrita nas colunas do modelo, pois o formato dela não comporta as linhas novas."
        yield Finding(message, f"A sua, com tudo o que tinha, agora se chama {name}.", sheet, warning=True)


def _reads_back(edit: SheetEdit, table: InputTable) -> bool:
    """Whether the reader finds every changed value in the row where it was put."""
    rows = {row.index: row for row in table.rows}
    for index, change in edit.placed:
        if index not in rows:
            return False
        if not all(_same(rows[index][name], value) for name, value in change.values.items()):
            return False
    return True


def _same(read: object, meant: object) -> bool:
    if isinstance(read, int | float) and isinstance(meant, int | float):
        return math.isclose(read, meant, rel_tol=1e-9)
    return read == meant
