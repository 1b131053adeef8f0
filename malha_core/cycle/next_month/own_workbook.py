"""A roll carried out on a copy of the planner's own workbook. The copy is read back before it is trusted."""

from __future__ import annotations

import tempfile
from collections.abc import Collection
from datetime import date
from pathlib import Path
from typing import NamedTuple

from malha_core.cycle.next_month.edits import RowEdit, TableEdit, Wanted, differing_tables, workbook_edits
from malha_core.errors import InputError
from malha_core.workbook import sheets
from malha_core.workbook.editing.changes import CellContent, SheetEdit, entry_for
from malha_core.workbook.editing.editor import OURS, Editor, remove_unused
from malha_core.workbook.editing.parts import Uneditable
from malha_core.workbook.editing.row_moves import RowMoves, RowShift, looks_beyond_row, move_rows
from malha_core.workbook.formats import Spreadsheet
from malha_core.workbook.formats.grid import Spot, spot_of
from malha_core.workbook.reader import Reading, read_workbook
from malha_core.workbook.reading.layout import Layout
from malha_core.workbook.reading.table import Log

STALE = " (antiga)"
"""As the add-in calls a result sheet that is out of date and still in use. The next result takes over its uses."""
OVERWRITTEN = "O valor desta célula muda com o mês novo."
ROW_GONE = "Usava uma linha que saiu da tabela."
WOULD_DRIFT = "A data poderia andar junto com a nova Data inicial."
_SPECS = {spec.name: spec for spec in sheets.INPUT_SHEETS}


class FrozenFormula(NamedTuple):
    """A formula that had to become a value."""

    sheet: str
    spot: Spot
    formula: str
    reason: str


class RolledCopy:
    """Raises Uneditable if the file is not an .xlsx or .xlsm that can be changed safely.

    A table is changed where it stands. If the reader would then not see what was meant, it is written afresh, and the
    planner's sheet stays under another name. `results`, Malha's sheets on the old plan, go unless they are in use.
    Those, and the `typed_plans` that the planner wrote, stay under names that no command reads.
    """

    def __init__(
        self, file: Spreadsheet, reading: Reading, roll: Wanted, results: Collection[str], typed_plans: Collection[str]
    ) -> None:
        self._file, self._reading, self._roll, self._results = file, reading, roll, results
        self._typed_plans = typed_plans
        self._edits = workbook_edits(reading, roll)
        fresh = {table.name for table in self._edits.tables if table.reshaped or table.sheet is None}
        while failed := self._attempt(fresh):
            if failed <= fresh or not failed <= {table.name for table in self._edits.tables}:
                raise Uneditable(", ".join(failed))
            fresh |= failed

    def _attempt(self, fresh: Collection[str]) -> set[str]:
        """Make the edits, and return the tables where they did not work."""
        self.editor = editor = Editor(self._file.path.read_bytes(), self._file.epoch)
        self.frozen: list[FrozenFormula] = []
        self.stale: list[str] = []
        """The new names of the old plan's sheets that stay."""
        for name in [*remove_unused(editor.parts, self._results), *self._typed_plans]:
            self.stale.append(name if STALE in name else editor.parts.free_name(name.removesuffix(OURS), STALE))
            editor.parts.rename_sheet(name, self.stale[-1])
        tables = [table for table in self._edits.tables if table.name not in fresh]
        if self._edits.parameters:
            tables.insert(0, self._parameters())
        moves, writes = {}, []
        for table in tables:
            layout = Layout(self._file.grid(table.sheet or ""), _SPECS[table.name], Log())
            if layout.header is None:
                return {table.name}
            moves[layout.grid.name] = _row_moves(table, layout, layout.header)
            writes.append(_in_place(table, layout, layout.header, moves[layout.grid.name]))
        if self._roll.problem.horizon.start != self._reading.problem.horizon.start:
            self._freeze_dates(fresh, moves)
        try:
            self.frozen += [FrozenFormula(*lost, ROW_GONE) for lost in move_rows(editor, moves)]
        except Uneditable as error:
            return {table.name for table in tables if table.sheet in error.args} or {""}
        for edit in writes:
            editor.clear_review(edit.sheet)
        for edit in [*writes, *(_afresh(table) for table in self._edits.tables if table.name in fresh)]:
            if edit.entries or edit.painted:
                editor.apply(edit)
        self.frozen += [FrozenFormula(*cell, formula, OVERWRITTEN) for cell, formula in editor.formulas.items()]
        return self._misread()

    def _parameters(self) -> TableEdit:
        name, value = (sheets.PARAMETERS.column(field).header for field in ("name", "value"))
        changes = {spot_of(each.cell)[0] + 1: each.value for each in self._edits.parameters if each.cell}
        rows = [
            RowEdit({value: changes.get(row.number)}, row.number, False, (value,) * (row.number in changes), False)
            for row in self._reading.tables[sheets.PARAMETERS.name].rows
        ]
        rows += [
            RowEdit({name: each.name, value: each.value}, None, True, (name, value), False)
            for each in self._edits.parameters
            if each.cell is None and each.value is not None
        ]
        return TableEdit(sheets.PARAMETERS.name, self._edits.parameters_sheet, {}, tuple(rows), (), False)

    def _freeze_dates(self, fresh: Collection[str], moves: dict[str, RowMoves]) -> None:
        """A month computed from Data inicial would move on with it, and take its row's volumes to another month."""
        for name, table in self._reading.tables.items():
            if name in fresh or table.spec is sheets.PARAMETERS or not self.editor.has_formulas(table.sheet):
                continue
            sheet, moved = self.editor.sheet(table.sheet), moves.get(table.sheet)
            sheet.spell_out_formulas()
            gone = {*moved.shift.deleted, *moved.emptied} if moved else set()
            for row in (row for row in table.rows if row.index not in gone):
                for at in (at for field, at in row.columns.items() if isinstance(row[field], date)):
                    if looks_beyond_row(formula := sheet.formula((row.index, at)), row.index):
                        sheet.freeze((row.index, at))
                        index = moved.shift.position(row.index) if moved else row.index
                        self.frozen.append(FrozenFormula(table.sheet, (index, at), formula, WOULD_DRIFT))
            self.editor.parts.put(self.editor.parts.sheets[table.sheet], sheet.text())

    def _misread(self) -> set[str]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "nova.xlsx")
            path.write_bytes(self.editor.parts.content())
            try:
                return differing_tables(read_workbook(path).problem, self._roll.problem)
            except InputError as error:
                wrong = {finding.sheet for finding in error.findings if not finding.warning}
        return {table.name for table in self._edits.tables if (table.sheet or table.name) in wrong} or {""}


def _row_moves(table: TableEdit, layout: Layout, header: int) -> RowMoves:
    """New rows go right under the last one, above any total. A table never ends up with no row at all."""
    grid, added = layout.grid, [row for row in table.rows if row.added]
    columns = _adjoining(layout.columns.values(), {*layout.titles, *layout.filled})
    removed = [number - 1 for number in table.removed]
    rows = [*removed, *(row.source - 1 for row in table.rows if row.source and not row.added)]
    if not rows and header + 1 not in grid.rows:
        rows = removed = [header + 1]
    emptied = {row for row in removed if any(at not in columns for at in grid.rows.get(row, ()))}
    deleted = tuple(row for row in removed if row not in emptied)
    count = max(len(added), len(deleted) == len(rows))
    shift = RowShift(min(rows, default=header + 1), max(rows, default=header), deleted, count)
    sources = [row.source - 1 if row.source else None for row in added]
    return RowMoves(shift, sources, columns, set(layout.columns.values()), emptied)


def _adjoining(read: Collection[int], filled: Collection[int]) -> range:
    """The table reaches as far as the first empty column on either side."""
    left, right = min(read), max(read)
    while left - 1 in filled:
        left -= 1
    while right + 1 in filled:
        right += 1
    return range(left, right + 1)


def _in_place(table: TableEdit, layout: Layout, header: int, moves: RowMoves) -> SheetEdit:
    spec, shift = layout.spec, moves.shift
    edit = SheetEdit(spec, layout.grid.name, header, fresh=False)
    columns = {spec.column(field).header: at for field, at in layout.columns.items()}
    free = 1 + max([*layout.titles, *layout.filled])
    for title in dict.fromkeys(title for row in table.rows for title in row.changed if title not in columns):
        like = header, min(columns.values())
        columns[title], free = free, free + 1
        edit.entries[header, columns[title]] = CellContent(title, like=like, changed=False, header=True)
    places = iter(range(shift.first_added, shift.first_added + shift.added))
    for row in table.rows:
        index = shift.position(row.source - 1) if row.source and not row.added else next(places)
        for title in row.changed:
            above = (shift.first_added - 1, columns[title]) if shift.first_added > shift.first else None
            entry = entry_for(spec.column(title), row.values[title])
            edit.entries[index, columns[title]] = entry._replace(changed=row.review, like=above)
        if row.review:
            edit.painted += [(index, at) for at in columns.values()]
    return edit


def _afresh(table: TableEdit) -> SheetEdit:
    spec = _SPECS[table.name]
    edit = SheetEdit(spec, table.sheet or table.name, 0, fresh=True)
    for at, column in enumerate(spec.columns):
        edit.entries[0, at] = CellContent(column.header, changed=False, header=True)
        for index, row in enumerate(table.rows, 1):
            edit.entries[index, at] = entry_for(column, row.values[column.header])._replace(changed=row.review)
    return edit
