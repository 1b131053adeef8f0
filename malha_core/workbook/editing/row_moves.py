"""Deletes and adds rows of tables, and makes every reference in the workbook follow them, as Excel would."""

from __future__ import annotations

import html
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple
from xml.sax.saxutils import escape

from malha_core.workbook.editing.attachments import (
    move_attachments,
    move_pivot_sources,
    moved_formulas,
    moved_frame,
    refuse_unknown_parts,
)
from malha_core.workbook.editing.editor import Editor
from malha_core.workbook.editing.parts import Uneditable
from malha_core.workbook.editing.references import BROKEN, CopiedRow, RowShift, moved_formula
from malha_core.workbook.editing.sheet_xml import (
    FORMULA,
    SheetXml,
    formula_in,
    spill_of,
    without_formula,
    without_value,
)
from malha_core.workbook.formats.grid import Spot


@dataclass(frozen=True)
class RowMoves:
    """What happens to the rows of one sheet. Rows are numbered from 0, and as before unless they are new."""

    shift: RowShift
    sources: Mapping[int, int | None]
    """For each new row, the row that it copies. One with none looks like the last row, and gets `filled_down`."""
    filled_down: Mapping[int, int]
    """For each of the planner's calculated columns, a row that holds its formula."""
    read: Collection[int]
    """The columns that Malha reads."""
    emptied: Collection[int] = ()
    """Rows that stay for what they hold beside the table, and lose the table's cells."""


class LostFormula(NamedTuple):
    """A formula that became a value, and where its cell is after the move."""

    sheet: str
    spot: Spot
    formula: str


class _Placement(NamedTuple):
    """Some cells of the row `old`, by column, which go to the row `new`."""

    old: int
    new: int
    cells: dict[int, str]
    copied: bool


def move_rows(editor: Editor, moves: Mapping[str, RowMoves]) -> list[LostFormula]:
    """Carry out the moves of each sheet, and make the rest of the workbook follow them.

    A cell's formula that used a row which is gone keeps its last value, and is returned. Uneditable names a sheet
    whose rows cannot be moved safely.
    """
    parts, lost = editor.parts, list[LostFormula]()
    shifts = {name: each.shift for name, each in moves.items()}
    for name, part in parts.sheets.items():
        formulas = parts.formula_text(part)
        if name not in moves and not any(moved.replace("'", "''") in formulas for moved in moves):
            continue
        with editor.changing(name) as sheet:
            if name in moves and shifts[name].moves_rows:
                refuse_unknown_parts(parts, name, sheet.frame())
            sheet.spell_out_formulas()
            lost += _move_cells(name, sheet, moves.get(name), shifts)
            sheet.edit_frame(partial(moved_frame, name=name, shifts=shifts))
        if name in moves:
            move_attachments(parts, name, shifts)
    for part in [parts.main, *(part for part in parts.names if re.search(r"/charts/chart[^/]*\.xml$", part))]:
        parts.put(part, moved_formulas(parts.text(part), "", shifts))
    move_pivot_sources(parts, shifts)
    return lost


def _move_cells(
    name: str, sheet: SheetXml, moves: RowMoves | None, shifts: Mapping[str, RowShift]
) -> list[LostFormula]:
    """Put one sheet's rows in their new places and rewrite its formulas. Return those that became values."""
    lost = []
    rows: defaultdict[int, dict[int, str]] = defaultdict(dict)
    origins = {}
    for old, new, cells, copied in [*_staying_rows(sheet, moves), *(_new_rows(sheet, moves) if moves else ())]:
        if not copied:
            origins[new] = old
        for at, cell in cells.items():
            if (found := FORMULA.search(cell)) is not None:
                if moves and _breaks_array(cell, moves, copied):
                    raise Uneditable(name)
                is_own_copy = moves is not None and copied and at not in moves.read
                before = html.unescape(found[2] or "")
                after = moved_formula(before, name, shifts, old, CopiedRow(old, new, is_own_copy) if copied else None)
                if after.count(BROKEN) > before.count(BROKEN):
                    lost.append(LostFormula(name, (new, at), formula_in(cell)))
                    cell = without_formula(cell)
                elif found[2]:
                    cell = cell[: found.start(2)] + escape(after) + cell[found.end(2) :]
                    cell = without_value(cell) if is_own_copy else cell
            rows[new][at] = cell
    sheet.replace_rows(rows, origins)
    return lost


def _breaks_array(cell: str, moves: RowMoves, copied: bool) -> bool:
    """Say whether a cell holds the formula of several cells, whose rows are about to be moved or copied."""
    spill = spill_of(cell)
    return spill is not None and (copied or (moves.shift.moves_rows and spill.bottom >= moves.shift.first))


def _staying_rows(sheet: SheetXml, moves: RowMoves | None) -> Iterator[_Placement]:
    deleted = set(moves.shift.deleted if moves else ())
    for row in sheet.row_numbers():
        if row in deleted:
            continue
        cells = sheet.cells(row)
        if moves and row in moves.emptied:
            cells = {at: cell for at, cell in cells.items() if at not in moves.shift.columns}
        yield _Placement(row, moves.shift.position(row) if moves else row, cells, copied=False)


def _new_rows(sheet: SheetXml, moves: RowMoves) -> Iterator[_Placement]:
    shift = moves.shift
    looks = sheet.blank_cells(shift.last, shift.columns) if shift.last >= shift.first else {}
    for row, source in moves.sources.items():
        if source is None:
            yield _Placement(shift.last, row, looks, copied=True)
            for at, model in moves.filled_down.items():
                yield _Placement(model, row, {at: sheet.cells(model)[at]}, copied=True)
        else:
            cells = {at: cell for at, cell in sheet.cells(source).items() if at in shift.columns}
            yield _Placement(source, row, cells, copied=True)
