"""What is to change in a table, and the cells of its sheet where that goes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from malha_core.workbook.formats.grid import Grid, Spot
from malha_core.workbook.parsing.words import is_blank, label
from malha_core.workbook.reading.layout import Layout
from malha_core.workbook.reading.table import InputTable, Log, Row
from malha_core.workbook.schema import ColumnSpec, SheetSpec
from malha_core.workbook.template.styles import number_format

NOTE_HEADER = "Nota do Malha"
"""The column, added to a table, that says where each changed row came from. The reader ignores it."""


class RowChange(NamedTuple):
    """New values for one row of a table, and the note that says where they came from."""

    values: Mapping[str, Any]
    """The values by field, as the reader would give them."""
    note: str
    row: Row | None = None
    """The row to overwrite. None adds one."""


class TableChange(NamedTuple):
    spec: SheetSpec
    rows: list[RowChange]


class CellContent(NamedTuple):
    """What goes into one cell."""

    value: Any
    number_format: str | None = None
    """It is applied to any date, and to a cell that has no format to inherit or whose format would misshow a number."""
    like: Spot | None = None
    """The cell whose look a new cell takes."""
    changed: bool = True
    """It is painted for review."""
    header: bool = False


@dataclass
class SheetEdit:
    """A change to one table, worked out as the cells to write."""

    spec: SheetSpec
    sheet: str
    header_row: int
    fresh: bool
    """The table is written whole on a new sheet. Otherwise the cells go into the planner's own."""
    entries: dict[Spot, CellContent] = field(default_factory=dict)
    placed: list[tuple[int, RowChange]] = field(default_factory=list)
    """The row of the sheet that each change went to."""
    overwritten: dict[Spot, object] = field(default_factory=dict)
    """What each changed cell of an existing row held."""
    detached: bool = False
    """The new rows lie below a totals row or a note, apart from the table."""
    painted: list[Spot] = field(default_factory=list)
    """Cells that are marked for review, and keep what they hold."""

    @property
    def added(self) -> list[int]:
        """The rows of the sheet that are new."""
        return [index for index, change in self.placed if change.row is None]


def in_place(change: TableChange, table: InputTable, grid: Grid) -> SheetEdit | None:
    """The change as cells of the planner's sheet. None if its layout cannot take them."""
    layout = Layout(grid, change.spec, Log())
    if table.reshaped or (layout.header is None and len(grid.rows) > 1):
        return None
    header = layout.header if layout.header is not None else max(grid.rows, default=-2) + 2
    edit = SheetEdit(change.spec, table.sheet, header, fresh=False)
    columns = _columns(change, layout, edit)
    span = range(min(columns.values()), max(columns.values()) + 1)
    last = max((row.index for row in table.rows), default=header)
    taken = [index for index, cells in grid.rows.items() if index > last and any(at in span for at in cells)]
    new_rows = sum(each.row is None for each in change.rows)
    edit.detached = bool(taken) and min(taken) <= last + new_rows
    bottom = max(taken) if edit.detached else last
    for each in change.rows:
        if each.row is None:
            bottom += 1
            index = bottom
        else:
            index = each.row.index
        edit.placed.append((index, each))
        for name, value in each.values.items():
            like = (last, columns[name]) if table.rows else None
            edit.entries[index, columns[name]] = entry_for(change.spec.column(name), value)._replace(like=like)
            if each.row is not None:
                edit.overwritten[index, columns[name]] = grid.rows[index].get(columns[name])
        edit.entries[index, columns[NOTE_HEADER]] = CellContent(each.note)
    merged = {*layout.anchors, *layout.anchors.values()}
    return edit if merged.isdisjoint(edit.entries) else None


def _columns(change: TableChange, layout: Layout, edit: SheetEdit) -> dict[str, int]:
    """The column of each field and of the note. Those that the sheet lacks are added to the right of everything."""
    columns, header = dict(layout.columns), edit.header_row
    for at, title in layout.titles.items():
        if label(str(title)) == label(NOTE_HEADER):
            columns[NOTE_HEADER] = at
    used = {name for each in change.rows for name in each.values}
    wanted = {each.field: each.header for each in change.spec.columns if each.required or each.field in used}
    free = 1 + max((max(cells) for index, cells in layout.grid.rows.items() if index >= header), default=-1)
    like = (header, min(layout.columns.values())) if layout.columns else None
    for name, title in {**wanted, NOTE_HEADER: NOTE_HEADER}.items():
        if name not in columns:
            columns[name], free = free, free + 1
            edit.entries[header, columns[name]] = CellContent(title, like=like, changed=False, header=True)
    return columns


def afresh(change: TableChange, table: InputTable) -> SheetEdit:
    """The whole table in the template's columns, one row for each that the reader found."""
    spec = change.spec
    edit = SheetEdit(spec, table.sheet, 0, fresh=True)
    for at, title in enumerate([*(column.header for column in spec.columns), NOTE_HEADER]):
        edit.entries[0, at] = CellContent(title, changed=False, header=True)
    updates = {each.row: each for each in change.rows if each.row is not None}
    existing = [(row, updates.get(row)) for row in table.rows]
    added = [(None, each) for each in change.rows if each.row is None]
    for index, (row, each) in enumerate([*existing, *added], 1):
        for at, column in enumerate(spec.columns):
            if each is not None and column.field in each.values:
                edit.entries[index, at] = entry_for(column, each.values[column.field])
                if row is not None:
                    edit.overwritten[index, at] = row[column.field]
            elif row is not None and not is_blank(value := row.values.get(column.field, row.raw.get(column.field))):
                edit.entries[index, at] = entry_for(column, value)._replace(changed=False)
        if each is not None:
            edit.placed.append((index, each))
            edit.entries[index, len(spec.columns)] = CellContent(each.note)
    return edit


def entry_for(column: ColumnSpec, value: Any) -> CellContent:
    """A field's value as the content of a cell in its column."""
    shown = "; ".join(value) if isinstance(value, tuple) else value
    return CellContent(shown, number_format(column, [value] if isinstance(value, int | float | date) else []))
