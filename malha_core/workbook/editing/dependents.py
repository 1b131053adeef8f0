"""Finds the formulas whose stored values an edit may have made stale. Malha calculates no formula, so it must tell."""

from __future__ import annotations

import bisect
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from malha_core.workbook.editing.editor import Editor
from malha_core.workbook.editing.excel_tables import ExcelTable, tables_on
from malha_core.workbook.editing.parts import EditableParts
from malha_core.workbook.editing.references import LAST_COLUMN, LAST_ROW, REFERENCE, column_of, sheet_of
from malha_core.workbook.editing.sheet_xml import area_of, spill_of
from malha_core.workbook.formats.grid import Merge

_WHOLE_SHEET = Merge(0, 0, LAST_ROW, LAST_COLUMN)
_BUILDS_ADDRESSES = re.compile(r"\bINDIRECT\(")
_LEAVES_ITS_RANGES = re.compile(r"\b(?:OFFSET\(|ROW\(\))")


class Cell(NamedTuple):
    sheet: str
    row: int
    column: int


class _Range(NamedTuple):
    sheet: str
    area: Merge


def stale_formulas(editor: Editor, changed: Collection[Cell], gaps: Collection[Cell]) -> set[Cell]:
    """Return the formulas that use a `changed` cell, through any chain of formulas and names.

    `gaps` are the cells next to deleted rows. They make stale only a range of several rows. Where it cannot be told
    what a formula reads, as with INDIRECT, it counts as stale.
    """
    users = _Users(editor, _sheets_within_reach(editor.parts, {cell.sheet for cell in (*changed, *gaps)}))
    stale: set[Cell] = set()
    found = users.take_of_ranges(gaps, tall_only=True) | users.take(changed) | users.of_anything
    while found := found - stale:
        stale |= found
        found = users.take([spilt for cell in found for spilt in users.spills.get(cell, [cell])])
    return stale


def _sheets_within_reach(parts: EditableParts, changed: set[str]) -> set[str]:
    """Find the sheets whose formulas might lead to a changed one. Their words alone tell, which spares the others."""
    texts = {name: parts.formula_text(part).casefold() for name, part in parts.sheets.items()}
    names = [name.getAttribute("name") for name, _ in parts.defined_names()]
    reached = set(changed)
    while True:
        tables = [table.name for sheet in reached for table in tables_on(parts, sheet)]
        words = [word.replace("'", "''").casefold() for word in ("INDIRECT(", *names, *tables, *reached)]
        more = {sheet for sheet, text in texts.items() if any(word in text for word in words)} - reached
        if not more:
            return {sheet for sheet in reached if texts[sheet]}
        reached |= more


class _Users:
    """The formulas of some sheets, by the cell or range that each uses."""

    def __init__(self, editor: Editor, sheets: Iterable[str]) -> None:
        parts = editor.parts
        self._tables = {name: tables_on(parts, name) for name in parts.sheets}
        self._spelling = {name.casefold(): name for name in parts.sheets}
        self._names: defaultdict[str, str] = defaultdict(str)
        for name, _ in parts.defined_names():  # Names that several sheets define are taken together.
            self._names[name.getAttribute("name").casefold()] += f",{name.firstChild.data}" if name.firstChild else ""
        self._of_cell: defaultdict[Cell, list[Cell]] = defaultdict(list)
        self._of_range: defaultdict[str, dict[Merge, list[Cell]]] = defaultdict(dict)
        self.of_anything: set[Cell] = set()
        self.spills: dict[Cell, list[Cell]] = {}
        """The cells that each array formula fills."""
        for name in sheets:
            self._index_sheet(editor, name)

    def take(self, cells: Collection[Cell]) -> set[Cell]:
        """Return the formulas that use these cells, less those that an earlier call found through the same range."""
        return {user for cell in cells for user in self._of_cell.pop(cell, ())} | self.take_of_ranges(cells)

    def take_of_ranges(self, cells: Iterable[Cell], *, tall_only: bool = False) -> set[Cell]:
        rows: defaultdict[str, defaultdict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        for cell in sorted(cells):
            rows[cell.sheet][cell.column].append(cell.row)
        found: set[Cell] = set()
        for sheet, rows_by_column in rows.items():
            ranges = self._of_range[sheet]
            for area in [area for area in ranges if area.bottom > area.top or not tall_only]:
                if any(_holds_any(area, column, each) for column, each in rows_by_column.items()):
                    found.update(ranges.pop(area))
        return found

    def _index_sheet(self, editor: Editor, name: str) -> None:
        sheet = editor.sheet(name)
        sheet.spell_out_formulas()
        for (row, column), formula in sheet.formulas().items():
            cell = Cell(name, row, column)
            if spill := spill_of(sheet.cells(row)[column]):
                rows, columns = range(spill.top, spill.bottom + 1), range(spill.left, spill.right + 1)
                self.spills[cell] = [Cell(name, each, at) for each in rows for at in columns]
            for other, area in self._ranges(formula, cell, ()):
                if (area.top, area.left) == (area.bottom, area.right):
                    self._of_cell[Cell(other, area.top, area.left)].append(cell)
                else:
                    self._of_range[other].setdefault(area, []).append(cell)

    def _ranges(self, formula: str, cell: Cell, through: tuple[str, ...]) -> Iterator[_Range]:
        """Yield what a formula of `cell` reads. `through` are the defined names that led to this formula."""
        if _BUILDS_ADDRESSES.search(formula):
            self.of_anything.add(cell)
        roams = _LEAVES_ITS_RANGES.search(formula) is not None
        if "ROW()" in formula:
            yield _Range(cell.sheet, _WHOLE_SHEET)
        for found in REFERENCE.finditer(formula):
            for used in self._resolved(found, cell, through):
                yield used._replace(area=_WHOLE_SHEET) if roams else used

    def _resolved(self, found: re.Match[str], cell: Cell, through: tuple[str, ...]) -> Iterator[_Range]:
        name = (found["name"] or found["table"] or "").casefold()
        if cells := found["cells"] or found["columns"]:
            if sheet := self._spelling.get((sheet_of(found) or cell.sheet).casefold()):
                yield _Range(sheet, _area(cells))
        elif name in self._names and name not in through:
            yield from self._ranges(self._names[name], cell, (*through, name))
        elif (name or found["selector"]) and not found["elsewhere"]:
            for sheet, tables in self._tables.items():
                for table in tables:
                    is_own = sheet == cell.sheet and _holds_any(table.area, cell.column, [cell.row])
                    if table.name.casefold() == name or (not name and is_own):
                        yield _Range(sheet, _selected(table, found["selector"] or "", cell.row))


def _area(cells: str) -> Merge:
    """Return the rectangle of `A1:C9`, of `A:C` or of `1:9`."""
    ends = cells.replace("$", "").split(":")
    if ends[0].isalpha():
        return _WHOLE_SHEET._replace(left=column_of(ends[0]), right=column_of(ends[-1]))
    if ends[0].isdigit():
        return _WHOLE_SHEET._replace(top=int(ends[0]) - 1, bottom=int(ends[-1]) - 1)
    return area_of(cells)


def _selected(table: ExcelTable, selector: str, row: int) -> Merge:
    """Return the part of a table that a selector such as `[[#This Row],[Demanda]]` names."""
    area, selector = table.area, selector.casefold()
    if columns := [at for at, title in enumerate(table.headers, area.left) if f"[{title.casefold()}]" in selector]:
        area = area._replace(left=min(columns), right=max(columns))
    return area._replace(top=row, bottom=row) if "#this row" in selector else area


def _holds_any(area: Merge, column: int, ordered_rows: list[int]) -> bool:
    if not area.left <= column <= area.right:
        return False
    return bisect.bisect_left(ordered_rows, area.top) < bisect.bisect_right(ordered_rows, area.bottom)
