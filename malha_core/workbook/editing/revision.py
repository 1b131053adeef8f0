"""The planner's workbook with some tables changed. It is read back before it is trusted."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

from malha_core import text
from malha_core.domain import Problem
from malha_core.errors import Finding, InputError
from malha_core.workbook import sheets
from malha_core.workbook.editing.changes import NOTE_HEADER, Paint, TableChange
from malha_core.workbook.editing.dependents import Cell, stale_formulas
from malha_core.workbook.editing.differences import differing_tables
from malha_core.workbook.editing.editor import Editor, values_workbook
from malha_core.workbook.editing.excel_tables import take_in_columns
from malha_core.workbook.editing.parts import Uneditable
from malha_core.workbook.editing.placing import SheetEdit, afresh, in_place
from malha_core.workbook.editing.references import leans_on_other_rows, looks_beyond_row
from malha_core.workbook.editing.row_moves import move_rows
from malha_core.workbook.editing.unfinished import table_apart
from malha_core.workbook.formats import Spreadsheet
from malha_core.workbook.formats.grid import Spot, address
from malha_core.workbook.parsing.dates import EPOCH_1900
from malha_core.workbook.reader import read_workbook
from malha_core.workbook.reading.draft import Draft
from malha_core.workbook.reading.table import InputTable
from malha_core.workbook.schema import SheetSpec

OVERWRITTEN = "O valor desta célula mudou."
ROW_GONE = "Usava uma linha que saiu da tabela."
WOULD_DRIFT = "A data poderia andar junto com a nova Data inicial."
WOULD_DIFFER = "Na linha nova, ela daria outro valor. Ficou o da linha copiada: reponha-a quando tiver os dados."


class FrozenFormula(NamedTuple):
    """A formula that had to become a value."""

    sheet: str
    spot: Spot
    formula: str
    reason: str


class Original(NamedTuple):
    """The workbook to be copied: as it was read, and as an .xlsx that can be edited."""

    file: Spreadsheet
    tables: Mapping[SheetSpec, InputTable]
    content: bytes
    epoch: datetime
    values_only: bool
    """The file is not an .xlsx that can be edited, so `content` holds only its values."""

    @classmethod
    def of(cls, file: Spreadsheet, tables: Iterable[InputTable]) -> Original:
        original = cls(file, {table.spec: table for table in tables}, file.path.read_bytes(), file.epoch, False)
        try:
            Editor(original.content, original.epoch)
        except Uneditable:
            values = values_workbook(map(file.grid, file.names))
            return original._replace(content=values, epoch=EPOCH_1900, values_only=True)
        return original


class RevisedWorkbook:
    """A copy of the planner's workbook with some tables changed. Uneditable names the sheets that cannot be.

    A table is changed where it stands. If that is not safe, or the reader would then not see what was meant, it is
    written afresh, and the planner's sheet stays under another name. With `wanted`, the whole copy must read as that.
    """

    def __init__(self, original: Original, changes: Sequence[TableChange], wanted: Problem | None = None) -> None:
        self.original, self._wanted = original, wanted
        self._changes = [change for change in changes if change.rows or change.removed]
        fresh = {table.sheet for table in original.tables.values() if table.absent}
        may_be_fresh = {self._sheet_of(change) for change in self._changes if change.spec is not sheets.PARAMETERS}
        while failed := self._attempt(fresh):
            if failed <= fresh or not failed <= may_be_fresh:
                raise Uneditable(*sorted(failed))
            fresh |= failed
        self.uncalculated = self._drop_stale_values()
        """The input cells whose formulas were left with no value."""

    def _sheet_of(self, change: TableChange) -> str:
        return self.original.tables[change.spec].sheet

    def _attempt(self, fresh: Collection[str]) -> set[str]:
        """Make the edits, and return the sheets where they did not work."""
        self.editor = Editor(self.original.content, self.original.epoch)
        self.frozen: list[FrozenFormula] = []
        self.unmarked: list[Cell] = []
        """A cell of each row to review that has the planner's own colours, and so no yellow."""
        try:
            self.edits = [self._placed(change, fresh, self.editor) for change in self._changes]
            self._carry_out()
        except Uneditable as error:
            return set(error.args)
        return self._misread() if self.edits else set()

    def _placed(self, change: TableChange, fresh: Collection[str], editor: Editor) -> SheetEdit:
        table = self.original.tables[change.spec]
        if table.sheet in fresh:
            return afresh(change, table)
        return in_place(change, table, self.original.file.grid(table.sheet), editor)

    def _carry_out(self) -> None:
        if any(change.spec is sheets.PARAMETERS and _has_date(change) for change in self._changes):
            self._freeze_dates()
        if moves := {edit.sheet: edit.moves for edit in self.edits if edit.moves}:
            self.frozen += [FrozenFormula(*lost, ROW_GONE) for lost in move_rows(self.editor, moves)]
        for change, edit in zip(self._changes, self.edits, strict=True):
            unmarked = _write(self.editor, edit, repainted=change.repainted)
            self.unmarked += [Cell(edit.sheet, row, min(edit.columns.values())) for row in unmarked]
            replaced = [(spot, old.formula) for spot, old in edit.overwritten.items() if old.formula]
            self.frozen += [FrozenFormula(edit.sheet, spot, formula, OVERWRITTEN) for spot, formula in replaced]

    def _tables_with_formulas(self) -> Iterator[tuple[InputTable, SheetEdit | None]]:
        """Yield the input tables that stay in their sheets and may hold formulas, each with its edit if it has one."""
        edits = {edit.spec: edit for edit in self.edits}
        for spec, table in self.original.tables.items():
            edit = edits.get(spec)
            if not (edit and edit.fresh) and self.editor.has_formulas(table.sheet):
                yield table, edit

    def _freeze_dates(self) -> None:
        """A month computed from Data inicial would move on with it, and take its row's volumes to another month."""
        for table, edit in self._tables_with_formulas():
            if table.spec is sheets.PARAMETERS:
                continue
            removed = set(edit.removed if edit else ())
            with self.editor.changing(table.sheet) as sheet:
                sheet.spell_out_formulas()
                for row in (row for row in table.rows if row not in removed):
                    index = edit.position(row.index) if edit else row.index
                    for at in (at for field, at in row.columns.items() if isinstance(row[field], date)):
                        if looks_beyond_row(formula := sheet.formula((row.index, at)), row.index):
                            sheet.freeze((row.index, at))
                            self.frozen.append(FrozenFormula(table.sheet, (index, at), formula, WOULD_DRIFT))

    def _misread(self) -> set[str]:
        """Read the copy, and return the sheets that do not say what was meant."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "nova.xlsx")
            path.write_bytes(self.editor.parts.content())
            if self._wanted is not None:
                return self._differing_sheets(path, self._wanted)
            file = Spreadsheet(path)
        tables = Draft(file).tables
        return {
            edit.sheet
            for edit in self.edits
            if not _reads_back(edit, tables.get(edit.spec) or table_apart(file, edit.spec))
        }

    def _differing_sheets(self, path: Path, wanted: Problem) -> set[str]:
        try:
            names = differing_tables(read_workbook(path).problem, wanted)
        except InputError as error:
            wrong = {finding.sheet or "" for finding in error.findings if not finding.warning}
            return wrong.intersection(edit.sheet for edit in self.edits) or wrong
        return {table.sheet for spec, table in self.original.tables.items() if spec.name in names}

    def _drop_stale_values(self) -> list[Cell]:
        """Leave no formula with a value that the changes may have outdated, and return the inputs left with none.

        The reader refuses such an input until a spreadsheet program has calculated it. In a new row its formula goes
        instead, since the row is meant to have the value that it was copied with.
        """
        if not self.edits:
            return []
        inputs = self._input_formulas()
        changed = [*_changed_cells(self.edits), *self._continued_series()]
        stale = sorted(stale_formulas(self.editor, changed, list(_gaps(self.edits))))
        new_rows = {(edit.sheet, row) for edit in self.edits for row in edit.added}
        for name in dict.fromkeys(cell.sheet for cell in stale):
            with self.editor.changing(name) as sheet:
                for cell in (cell for cell in stale if cell.sheet == name):
                    spot = cell.row, cell.column
                    if cell in inputs and (name, cell.row) in new_rows:
                        self.frozen.append(FrozenFormula(name, spot, sheet.formula(spot), WOULD_DIFFER))
                        sheet.freeze(spot)
                    else:
                        sheet.forget_value(spot)
        return [cell for cell in stale if cell in inputs and (cell.sheet, cell.row) not in new_rows]

    def _continued_series(self) -> Iterator[Cell]:
        """Yield the planner's cells in new rows that go on from the row above, and so differ from their sources."""
        for _, edit in self._tables_with_formulas():
            if edit and edit.moves:
                for (row, at), formula in self.editor.sheet(edit.sheet).formulas().items():
                    if row in edit.moves.sources and at not in edit.moves.read and leans_on_other_rows(formula, row):
                        yield Cell(edit.sheet, row, at)

    def _input_formulas(self) -> set[Cell]:
        """Return the cells that the reader will read and that hold formulas."""
        found = set()
        for table, edit in self._tables_with_formulas():
            removed = set(edit.removed if edit else ())
            read = {
                (edit.position(row.index) if edit else row.index, at)
                for row in table.rows
                if row not in removed
                for at in row.columns.values()
            }
            if edit:
                read |= {(row, at) for row in edit.added for name, at in edit.columns.items() if name != NOTE_HEADER}
            found |= {Cell(table.sheet, *spot) for spot in self.editor.sheet(table.sheet).formulas() if spot in read}
        return found

    def edits_for_add_in(self) -> list[SheetEdit]:
        """Give the edits as the add-in makes them in the open workbook. It deletes rows last, so none has moved up.

        It tells the cells to copy by their paint, and copies no row, so every value is written and painted.
        """
        editor, fresh = Editor(self.original.content, self.original.epoch), [e.sheet for e in self.edits if e.fresh]
        edits = []
        for change in self._changes:
            if self._sheet_of(change) in fresh:
                edits.append(self._placed(change, fresh, editor))
            else:
                rows = [each._replace(copy_of=None, paint=Paint.WRITTEN) for each in change.rows]
                edits.append(replace(self._placed(TableChange(change.spec, rows), (), editor), removed=change.removed))
        return edits

    def tables_alone(self, reports: bytes, edits: Sequence[SheetEdit]) -> bytes:
        """Give the sheets of `reports`, and then the values of each table after `edits_for_add_in`."""
        editor = Editor(reports, EPOCH_1900)
        if kept := [self.original.file.grid(edit.sheet) for edit in edits if not edit.fresh]:
            editor.add_sheets(values_workbook(kept), {})
        move_rows(editor, {edit.sheet: replace(edit.moves, filled_down={}) for edit in edits if edit.moves})
        for edit in edits:
            _write(editor, edit, repainted=False)
        return editor.parts.content()

    def table_warnings(self) -> Iterator[Finding]:
        """Say how each table was changed, where the planner would not expect it."""
        for sheet, name in self.editor.set_aside.items():
            message = "A aba foi reescrita nas colunas do modelo, pois o formato dela não comporta as linhas novas."
            yield Finding(message, f"A sua, com tudo o que tinha, agora se chama {name}.", sheet, warning=True)
        for edit in self.edits:
            if edit.in_query:
                message = "A tabela vem de uma consulta (Power Query): atualizá-la apaga o que o Malha mudou nela."
                fix = "Leve os valores à fonte da consulta, ou use Design da Tabela > Desvincular."
                yield Finding(message, fix, edit.sheet, address(edit.header_row, 0), warning=True)

    def file_warnings(self) -> Iterator[Finding]:
        """Say what the copy lacks as a file. None of it applies when the add-in changes the open workbook."""
        if self.original.values_only:
            message = f"De {self.original.file.path.name} só passam os valores, sem fórmulas, formatos nem comentários."
            fix = "Para manter tudo, salve-a no Excel como Pasta de Trabalho do Excel (.xlsx) e repita."
            yield Finding(message, fix, warning=True)
        for count, first in _by_sheet(self.uncalculated):
            what = text.count(count, "fórmula usa o que mudou, e ficou", "fórmulas usam o que mudou, e ficaram")
            fix = "Abra a nova planilha no Excel, confira o que ele calcular e salve-a antes de usá-la no Malha."
            yield Finding(f"{what} sem valor.", fix, first.sheet, address(first.row, first.column), warning=True)
        for count, first in _by_sheet(self.unmarked):
            message = f"A cor que você deu às células ficou, e falta o amarelo em {text.count(count, 'linha')}."
            fix = "Revise a partir desta."
            yield Finding(message, fix, first.sheet, address(first.row, first.column), warning=True)


def _write(editor: Editor, edit: SheetEdit, *, repainted: bool) -> list[int]:
    """Write an edit's cells, once its rows have moved. Return the rows that were to be painted and took no paint."""
    if edit.fresh:
        editor.start_afresh(edit.sheet, edit.spec.name, len(edit.columns))
    with editor.changing(edit.sheet) as sheet:
        if repainted:
            sheet.unpaint()
        sheet.write(edit.entries)
        painted = sheet.paint(edit.painted)
    if titles := {at: entry.value for (_, at), entry in edit.entries.items() if entry.header}:
        take_in_columns(editor.parts, edit.sheet, edit.header_row, titles)
    editor.parts.recalculate_on_opening()
    return sorted({row for row, _ in edit.painted} - {row for row, _ in painted})


def _has_date(change: TableChange) -> bool:
    return any(isinstance(value, date) for each in change.rows for value in each.values.values())


def _changed_cells(edits: Sequence[SheetEdit]) -> Iterator[Cell]:
    """Yield the cells that were written or emptied. A copied row's other cells are what they were in its source."""
    for edit in (edit for edit in edits if not edit.fresh):
        yield from (Cell(edit.sheet, *spot) for spot in edit.entries)
        for row in edit.moves.emptied if edit.moves else ():
            yield from (Cell(edit.sheet, edit.position(row), at) for at in edit.columns.values())


def _gaps(edits: Sequence[SheetEdit]) -> Iterator[Cell]:
    """Yield the cells that a range holds if it has gained or lost a row."""
    for edit in edits:
        if edit.moves:
            shift = edit.moves.shift
            closed = set(map(shift.position, shift.deleted))
            rows = {*edit.moves.sources, *closed, *(row - 1 for row in closed)}
            yield from (Cell(edit.sheet, row, at) for row in rows for at in shift.columns)


def _by_sheet(cells: Sequence[Cell]) -> Iterator[tuple[int, Cell]]:
    """Yield how many of the cells each sheet has, and the first of them."""
    for sheet in dict.fromkeys(cell.sheet for cell in cells):
        own = [cell for cell in cells if cell.sheet == sheet]
        yield len(own), own[0]


def _reads_back(edit: SheetEdit, table: InputTable) -> bool:
    """Say whether the reader finds every changed value in the row where it was put."""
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
