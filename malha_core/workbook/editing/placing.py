"""Works out a change to a table as rows to move and cells to write: in the planner's sheet, or on a fresh one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from malha_core.workbook import sheets
from malha_core.workbook.editing.changes import NOTE_HEADER, Paint, RowChange, TableChange
from malha_core.workbook.editing.editor import Editor
from malha_core.workbook.editing.excel_tables import tables_on
from malha_core.workbook.editing.parts import Uneditable
from malha_core.workbook.editing.references import RowShift, relative_form
from malha_core.workbook.editing.row_moves import RowMoves
from malha_core.workbook.editing.sheet_xml import CellContent
from malha_core.workbook.formats.grid import Grid, Spot
from malha_core.workbook.parsing.words import is_blank, label
from malha_core.workbook.reading.layout import Layout
from malha_core.workbook.reading.table import InputTable, Log, Row
from malha_core.workbook.schema import ColumnSpec, SheetSpec
from malha_core.workbook.template.styles import number_format

_ROWS_COMPARED = 20
"""The formula of a calculated column is the one that most of its last rows have, up to this many."""


class Overwritten(NamedTuple):
    """What a changed cell held."""

    row: Row
    value: object
    formula: str = ""


@dataclass
class SheetEdit:
    """A change to one table, worked out. Its cells are numbered as they stand after its rows have moved."""

    spec: SheetSpec
    sheet: str
    header_row: int
    fresh: bool
    """The table is written whole on a new sheet. Otherwise the cells go into the planner's own."""
    columns: dict[str, int] = field(default_factory=dict)
    """The column of each field, and of the note if there is one."""
    moves: RowMoves | None = None
    removed: Sequence[Row] = ()
    entries: dict[Spot, CellContent] = field(default_factory=dict)
    painted: list[Spot] = field(default_factory=list)
    placed: list[tuple[int, RowChange]] = field(default_factory=list)
    """The row of the sheet that each change went to."""
    overwritten: dict[Spot, Overwritten] = field(default_factory=dict)
    in_query: bool = False
    """The rows are those of a query, which writes them anew when it is refreshed."""

    @property
    def added(self) -> list[int]:
        """The rows of the sheet that are new."""
        return [index for index, change in self.placed if change.row is None]

    def position(self, row: int) -> int:
        """Say where a row that stays is after the edit."""
        return self.moves.shift.position(row) if self.moves else row

    def place(self, index: int, change: RowChange, values: dict[str, Any]) -> None:
        """Write these values of a change into a row, with its note and its paint."""
        written = {self.columns[name]: entry_for(self.spec.column(name), value) for name, value in values.items()}
        if change.note:
            written[self.columns[NOTE_HEADER]] = CellContent(change.note)
        self.entries.update(((index, at), entry) for at, entry in written.items())
        painted = {Paint.WRITTEN: written, Paint.ALL: self.columns.values(), Paint.NONE: ()}[change.paint]
        self.painted += [(index, at) for at in painted]
        self.placed.append((index, change))


def in_place(change: TableChange, table: InputTable, grid: Grid, editor: Editor) -> SheetEdit:
    """Work out the change in the planner's sheet. Raise Uneditable if its layout cannot take it."""
    layout = Layout(grid, change.spec, Log())
    is_reshaped = table.reshaped and change.spec is not sheets.PARAMETERS  # Each parameter has a unit of its own.
    if is_reshaped or (layout.header is None and len(grid.rows) > 1):
        raise Uneditable(table.sheet)
    return _InPlace(change, table, layout, editor).edit


class _InPlace:
    """Works out one `edit` in the planner's sheet. New rows go right under the last one, above any total or note."""

    def __init__(self, change: TableChange, table: InputTable, layout: Layout, editor: Editor) -> None:
        self._change, self._table, self._layout, self._grid = change, table, layout, layout.grid
        self._sheet = editor.sheet(table.sheet)
        self._sheet.spell_out_formulas()
        header = layout.header if layout.header is not None else max(self._grid.rows, default=-2) + 2
        self.edit = edit = SheetEdit(change.spec, table.sheet, header, fresh=False, removed=change.removed)
        self._find_columns()
        self._span = self._adjoining_columns()
        self._excel_tables = [
            each
            for each in tables_on(editor.parts, table.sheet)
            if each.area.top == header and each.area.left in self._span
        ]
        edit.in_query = any(each.is_query for each in self._excel_tables)
        new = [each for each in change.rows if each.row is None]
        places = iter(self._make_room(new) if new or change.removed else ())
        for each in change.rows:
            if each.row is None:
                self._add(next(places), each)
            else:
                self._overwrite(each.row, each)

    def _find_columns(self) -> None:
        """Find the column of each field and of the note. Those that the sheet lacks go to the right of everything."""
        layout, header, rows = self._layout, self.edit.header_row, self._change.rows
        self.edit.columns = columns = dict(layout.columns)
        for at, title in layout.titles.items():
            if label(str(title)) == label(NOTE_HEADER):
                columns[NOTE_HEADER] = at
        used = {name for each in rows for name, value in each.values.items() if value is not None}
        wanted = {each.field: each.header for each in self._change.spec.columns if each.required or each.field in used}
        if any(each.note for each in rows):
            wanted[NOTE_HEADER] = NOTE_HEADER
        free = 1 + max((max(cells) for index, cells in self._grid.rows.items() if index >= header), default=-1)
        like = (header, min(layout.columns.values())) if layout.columns else None
        for at, name in enumerate([name for name in wanted if name not in columns], free):
            columns[name] = at
            self.edit.entries[header, at] = CellContent(wanted[name], like=like, header=True)

    def _adjoining_columns(self) -> range:
        """The table reaches as far as the first empty column on either side."""
        layout = self._layout
        read = (layout.columns or self.edit.columns).values()
        filled = {*layout.titles, *layout.filled} if layout.columns else set()
        left, right = min(read), max(read)
        while left - 1 in filled:
            left -= 1
        while right + 1 in filled:
            right += 1
        return range(left, right + 1)

    def _make_room(self, new: Sequence[RowChange]) -> range:
        """Set the edit's moves, and return the rows for the `new` ones. A table always keeps a row, if a blank one."""
        header, read = self.edit.header_row, set(self._layout.columns.values())
        rows = [row.index for row in self._table.rows]
        has_spare_row = not rows and read.isdisjoint(self._grid.rows.get(header + 1, ()))
        if has_spare_row:
            rows = [header + 1]
        first, last = min(rows, default=header + 1), max(rows, default=header)
        removed = sorted(row.index for row in self._change.removed)
        emptied = {row for row in removed if not self._holds_only_the_table(row)}
        deleted = tuple(row for row in removed if row not in emptied)
        added = max(len(new) - has_spare_row, len(deleted) == len(rows))
        shift = RowShift(first, last, deleted, added, self._span, self._has_something_under(last))
        places = range(shift.first_added - has_spare_row, shift.first_added + added)
        sources: dict[int, int | None] = dict.fromkeys(places[has_spare_row:])
        sources |= {place: each.copy_of.index for place, each in zip(places, new, strict=False) if each.copy_of}
        self.edit.moves = RowMoves(shift, sources, self._calculated_columns(rows, read), read, emptied)
        return places

    def _holds_only_the_table(self, row: int) -> bool:
        return all(map(self._is_in_table, self._grid.rows.get(row, ())))

    def _is_in_table(self, column: int) -> bool:
        return column in self._span or column in self.edit.columns.values()

    def _has_something_under(self, last: int) -> bool:
        """Say whether new rows must push down a total, a note or another table."""
        columns = {at for index, cells in self._grid.rows.items() if index > last for at in cells}
        columns.update(merge.left for merge in self._grid.merges if merge.bottom > last)
        return any(map(self._is_in_table, columns)) or any(each.has_totals for each in self._excel_tables)

    def _calculated_columns(self, rows: Sequence[int], read: Collection[int]) -> dict[int, int]:
        """Find the planner's columns that repeat a formula down the table, each with a row that holds it."""
        declared = {at for each in self._excel_tables for at in each.calculated}
        models = {}
        for at in (at for at in self._span if at not in read):
            candidates = [row for row in rows if self._sheet.formula((row, at))] if at in declared else rows
            model = self._row_with_usual_formula(candidates[-_ROWS_COMPARED:], at)
            if model is None and at in declared and candidates and "!" not in self._sheet.formula((candidates[0], at)):
                model = candidates[0]  # The table states its formula for its first row.
            if model is not None:
                models[at] = model
        return models

    def _row_with_usual_formula(self, rows: Sequence[int], column: int) -> int | None:
        """Find the last of these rows with the formula that most of them have, if there is such a formula."""
        forms = {row: relative_form(self._sheet.formula((row, column)), row) for row in rows}
        counts = Counter(forms.values())
        return max((row for row, form in forms.items() if form and 2 * counts[form] > len(rows)), default=None)

    def _add(self, index: int, change: RowChange) -> None:
        source = change.copy_of
        values = {name: value for name, value in change.values.items() if value != (source[name] if source else None)}
        self.edit.place(index, change, values)
        if source and NOTE_HEADER in self.edit.columns and not change.note:
            self.edit.entries[index, self.edit.columns[NOTE_HEADER]] = CellContent(None)

    def _overwrite(self, row: Row, change: RowChange) -> None:
        edit, index = self.edit, self.edit.position(row.index)
        values = {name: value for name, value in change.values.items() if name in edit.columns}
        edit.place(index, change, values)
        merged = {*self._layout.anchors, *self._layout.anchors.values()} if self._layout.anchors else ()
        for at in (edit.columns[name] for name in values):
            if (row.index, at) in merged:
                raise Uneditable(edit.sheet)
            before = self._grid.rows[row.index].get(at)
            edit.overwritten[index, at] = Overwritten(row, before, self._sheet.formula((row.index, at)))


def afresh(change: TableChange, table: InputTable) -> SheetEdit:
    """Work out the whole table in the template's columns, with one row for each that the reader found."""
    spec = change.spec
    titles = {column.field: column.header for column in spec.columns}
    if any(each.note for each in change.rows):
        titles[NOTE_HEADER] = NOTE_HEADER
    edit = SheetEdit(spec, table.sheet, 0, fresh=True, columns={name: at for at, name in enumerate(titles)})
    for at, title in enumerate(titles.values()):
        edit.entries[0, at] = CellContent(title, header=True)
    updates, removed = {each.row: each for each in change.rows}, set(change.removed)
    staying = [row for row in table.rows if row not in removed]
    for index, row in enumerate(staying, 1):
        for at, column in enumerate(spec.columns):
            if column.field in row.values:
                edit.entries[index, at] = entry_for(column, row[column.field])
            elif not is_blank(unread := row.raw.get(column.field)):
                edit.entries[index, at] = CellContent(unread, number_format(column, []))
        if update := updates.get(row):
            edit.place(index, update, dict(update.values))
            edit.overwritten |= {(index, edit.columns[name]): Overwritten(row, row[name]) for name in update.values}
    for index, each in enumerate((each for each in change.rows if each.row is None), len(staying) + 1):
        edit.place(index, each, dict(each.values))
    return edit


def entry_for(column: ColumnSpec, value: Any) -> CellContent:
    """Give a field's value as the content of a cell in its column."""
    shown = column.shown(value)
    figures = [shown] if isinstance(shown, int | float | date) else []
    return CellContent(None if shown == "" else shown, number_format(column, figures))
