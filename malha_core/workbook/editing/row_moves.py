"""Deletes and copies rows of tables, and makes every reference in the workbook follow them, as Excel would."""

from __future__ import annotations

import bisect
import html
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple
from xml.sax.saxutils import escape

from malha_core.workbook.editing.editor import Editor
from malha_core.workbook.editing.parts import ANY_FORMULA, EditableParts, Uneditable
from malha_core.workbook.editing.sheet_xml import FORMULA, SheetXml, element, formula_in, without_formula
from malha_core.workbook.formats.grid import Spot

BROKEN = "#REF!"
_LAST_ROW = 1_048_575
_COLUMN, _ROW = r"\$?[A-Z]{1,3}", r"\$?\d+"
_REFERENCE = re.compile(
    r"""(?:"[^"]*")+|\[(?:[^\[\]]|\[[^\]]*\])*\](?:[\w.]+![$\w:]+)?|"""  # Text, a table's column, another workbook.
    r"(?<![\w.$])(?:(?P<sheet>(?:'[^']*')+|[\w.]+)!)?"
    rf"(?P<cells>{_COLUMN}{_ROW}(?::{_COLUMN}{_ROW})?|{_ROW}:{_ROW})(?![\w.(!\[])|(?:'[^']*')+"
)
_CORNER = re.compile(r"(\$?[A-Z]+)?(\$?)(\d+)")


@dataclass(frozen=True)
class RowShift:
    """The table is in rows `first` to `last`, from 0. It loses the rows `deleted`, in order, and gains `added`."""

    first: int
    last: int
    deleted: tuple[int, ...]
    added: int

    def position(self, row: int) -> int:
        """Where a row is after the shift. For a deleted row, it is where the row that takes its place is."""
        return min(row - bisect.bisect_left(self.deleted, row) + self.added * (row > self.last), _LAST_ROW)

    @property
    def first_added(self) -> int:
        return self.last + 1 - len(self.deleted)

    def span(self, top: int, bottom: int, *, grows: bool = True) -> tuple[int, int] | None:
        """Where a range of rows is after the shift, or None if no row of it is left.

        One that `grows`, and covered the whole table, takes in the new rows too.
        """
        longer = bottom > self.last or (grows and bottom == self.last and top <= self.first)
        end = min(bottom - bisect.bisect_right(self.deleted, bottom) + self.added * longer, _LAST_ROW)
        return (self.position(top), end) if self.position(top) <= end else None


class CopiedRow(NamedTuple):
    """A row at `source` before the shift, which is copied to `target` after it."""

    source: int
    target: int
    filled_down: bool
    """Relative references to the table's other rows keep their distance, as a running total needs."""


def moved_cells(cells: str, shift: RowShift, *, inside: bool = False, copy: CopiedRow | None = None) -> str | None:
    """`A5` or `$A$5:B9` after the shift, or None if it is gone. `inside` is for a formula in the table's rows."""
    corners = _CORNER.findall(cells)
    rows = [int(number) - 1 for _, _, number in corners]
    grows = len(rows) > 1 and (not inside or corners[-1][1] == "$")
    span = shift.span(min(rows), max(rows), grows=grows)
    moved = []
    for at, ((column, fixed, _), row) in enumerate(zip(corners, rows, strict=True)):
        in_table_or_header = shift.first - 1 <= row <= shift.last
        if copy and not fixed and (row == copy.source or (copy.filled_down and in_table_or_header)):
            new = max(copy.target + row - copy.source, 0)
        elif span is None:
            return None
        else:
            new = span[at]
        moved.append(f"{column}{fixed}{new + 1}")
    return ":".join(moved)


def moved_formula(
    formula: str, home: str, shifts: Mapping[str, RowShift], row: int = -1, copy: CopiedRow | None = None
) -> str:
    """A formula of the sheet `home`, after the `shifts` of each sheet. What is gone becomes `BROKEN`."""

    def moved(found: re.Match[str]) -> str:
        sheet = _sheet_of(found) or home
        if not found["cells"] or (shift := shifts.get(sheet)) is None:
            return found[0]
        inside = sheet == home and shift.first <= row <= shift.last
        cells = moved_cells(found["cells"], shift, inside=inside, copy=copy if inside else None)
        return found[0].removesuffix(found["cells"]) + (cells or BROKEN)

    return _REFERENCE.sub(moved, formula)


def looks_beyond_row(formula: str, row: int) -> bool:
    """Whether it uses anything but constants and cells of its own row. A defined name counts."""

    def without_own(found: re.Match[str]) -> str:
        rows = {number for _, _, number in _CORNER.findall(found["cells"] or "")}
        own = not found["sheet"] and rows == {str(row + 1)}
        return "" if own or found[0].startswith('"') else "elsewhere "

    return re.search(r"[^\W\d][\w.]*(?![\w.(])", _REFERENCE.sub(without_own, formula)) is not None


def _sheet_of(found: re.Match[str]) -> str:
    name = found["sheet"] or ""
    return name[1:-1].replace("''", "'") if name.startswith("'") else name


_PLACED = ("mergeCell", "hyperlink", "conditionalFormatting", "dataValidation", "ignoredError", "protectedRange")
_LISTS = ("mergeCells", "hyperlinks", "dataValidations", "ignoredErrors", "protectedRanges")
_PLACE = re.compile(r'((?<=\s)(?:sq)?ref="|<xm:sqref>)([^"<]+)')


@dataclass(frozen=True)
class RowMoves:
    """What happens to the rows of one sheet. Rows are numbered as before, from 0."""

    shift: RowShift
    sources: Sequence[int | None]
    """For each added row, the row that it copies, if any."""
    columns: range
    """The table's columns, the planner's own included. Only these are copied."""
    read: Collection[int]
    """The columns that Malha reads."""
    emptied: Collection[int] = ()
    """Rows that stay for what they hold beside the table, and lose the table's cells."""


class LostFormula(NamedTuple):
    """A formula that became a value, and where its cell is after the move."""

    sheet: str
    spot: Spot
    formula: str


def move_rows(editor: Editor, moves: Mapping[str, RowMoves]) -> list[LostFormula]:
    """Carry out the moves of each sheet, and make the rest of the workbook follow them.

    A cell's formula that used a row which is gone keeps its last value, and is returned.
    """
    parts, lost = editor.parts, list[LostFormula]()
    shifts = {name: each.shift for name, each in moves.items()}
    for name, part in parts.sheets.items():
        xml = parts.text(part)
        formulas = html.unescape("".join(found[2] for found in ANY_FORMULA.finditer(xml)))
        if name in moves or any(moved.replace("'", "''") in formulas for moved in moves):
            sheet = editor.sheet(name)
            sheet.spell_out_formulas()
            lost += _move_cells(name, sheet, moves.get(name), shifts)
            sheet.edit_frame(partial(_moved_frame, name=name, shifts=shifts))
            parts.put(part, sheet.text())
        if name in moves:
            _move_attachments(parts, name, shifts)
    for part in [parts.main, *(part for part in parts.names if re.search(r"/charts/chart[^/]*\.xml$", part))]:
        parts.put(part, _moved_formulas(parts.text(part), "", shifts))
    for part in [part for part in parts.names if re.search(r"/pivotcachedefinition[^/]*\.xml$", part)]:
        parts.put(part, element("worksheetSource").sub(lambda found: _moved_source(found, shifts), parts.text(part)))
    parts.recalculate_on_opening()
    return lost


def _move_cells(
    name: str, sheet: SheetXml, moves: RowMoves | None, shifts: Mapping[str, RowShift]
) -> list[LostFormula]:
    """Put one sheet's rows in their new places and rewrite its formulas. Return those that became values."""
    lost, rows = [], {}
    for old, new, copied in _placements(sheet, moves):
        cells = dict(sheet.cells(old))
        if moves and (copied or old in moves.emptied):
            cells = {at: cell for at, cell in cells.items() if (at in moves.columns) == copied}
        for at, cell in cells.items():
            if (found := FORMULA.search(cell)) is None:
                continue
            if moves and re.search(r'ref="\w+:', found[1]) and old >= moves.shift.first:
                raise Uneditable(name)
            copy = CopiedRow(old, new, at not in moves.read) if moves and copied else None
            before = html.unescape(found[2] or "")
            after = moved_formula(before, name, shifts, old, copy)
            if after.count(BROKEN) > before.count(BROKEN):
                lost.append(LostFormula(name, (new, at), formula_in(cell)))
                cells[at] = without_formula(cell)
            elif found[2]:
                cells[at] = cell[: found.start(2)] + escape(after) + cell[found.end(2) :]
        rows[new] = (None if copied else old), cells
    sheet.replace_rows(rows)
    return lost


def _placements(sheet: SheetXml, moves: RowMoves | None) -> Iterator[tuple[int, int, bool]]:
    """Each row's old place, its new one, and whether it is a copy."""
    deleted = set(moves.shift.deleted if moves else ())
    for row in sheet.row_numbers():
        if row not in deleted:
            yield row, moves.shift.position(row) if moves else row, False
    if moves:
        added = enumerate(moves.sources, moves.shift.first_added)
        yield from ((source, row, True) for row, source in added if source is not None)


def _moved_formulas(xml: str, home: str, shifts: Mapping[str, RowShift], copy: CopiedRow | None = None) -> str:
    def moved(found: re.Match[str]) -> str:
        formula = moved_formula(html.unescape(found[2]), home, shifts, copy.source if copy else -1, copy)
        return found[1] + escape(formula)

    return ANY_FORMULA.sub(moved, xml)


def _moved_frame(xml: str, name: str, shifts: Mapping[str, RowShift]) -> str:
    """What a sheet holds around its cells, after the shifts: its rules, merges, links and filter."""
    if shift := shifts.get(name):
        xml = element("conditionalFormatting").sub(lambda found: _rebased_rule(found[0], name, shifts), xml)
        xml = element("dataValidation").sub(lambda found: _rebased_rule(found[0], name, shifts), xml)
        xml = _moved_places(element("sortState").sub("", xml), (*_PLACED, "autoFilter", "dimension"), shift)
        for tag in _LISTS:
            xml = element(tag).sub(lambda found: re.sub(r' count="\d+"', "", found[0]) if found[2] else "", xml)
        shifts = {other: each for other, each in shifts.items() if other != name}
    return _moved_formulas(xml, "", shifts)


def _rebased_rule(xml: str, name: str, shifts: Mapping[str, RowShift]) -> str:
    """A rule's formula is written for the first cell of its range, and stays so even if that cell's row goes."""
    place = _PLACE.search(xml)
    top = re.search(r"\d+", place[2]) if place else None
    row, shift = int(top[0]) - 1 if top else 0, shifts[name]
    return _moved_formulas(xml, name, {name: shift}, CopiedRow(row, shift.position(row), True))


def _moved_places(xml: str, tags: Sequence[str], shift: RowShift) -> str:
    """The XML with the cells of each such element moved. One whose cells are all gone goes with them."""

    def moved(found: re.Match[str]) -> str:
        if (place := _PLACE.search(found[0])) is None:
            return found[0]
        areas = [moved_cells(area, shift) if re.search(r"\d", area) else area for area in place[2].split()]
        left = " ".join(filter(None, areas))
        if not left:
            return ""
        return found[0][: place.start(2)] + left + found[0][place.end(2) :]

    for tag in tags:
        xml = element(tag).sub(moved, xml)
    return xml


def _move_attachments(parts: EditableParts, name: str, shifts: Mapping[str, RowShift]) -> None:
    """Move the sheet's Excel tables, and its notes with the boxes that show them."""
    sheet, shift = parts.sheets[name], shifts[name]

    def moved_box(found: re.Match[str]) -> str:
        if (row := re.search(r"<\w+:Row>(\d+)", found[0])) is None:
            return found[0]
        kept = int(row[1]) not in shift.deleted
        return f"{found[0][: row.start(1)]}{shift.position(int(row[1]))}{found[0][row.end(1) :]}" if kept else ""

    for part in parts.linked(sheet, "table"):
        xml = _moved_places(element("sortState").sub("", parts.text(part)), ("table", "autoFilter"), shift)
        if not element("table").search(xml):
            raise Uneditable(name)
        parts.put(part, _moved_formulas(xml, name, shifts, CopiedRow(shift.first, shift.first, True)))
    for part in (*parts.linked(sheet, "comments"), *parts.linked(sheet, "threadedComment")):
        parts.put(part, _moved_places(parts.text(part), ("comment", "threadedComment"), shift))
    for part in parts.linked(sheet, "vmlDrawing"):
        parts.put(part, element("shape").sub(moved_box, parts.text(part)))


def _moved_source(found: re.Match[str], shifts: Mapping[str, RowShift]) -> str:
    """The element that names a pivot table's range, after the shifts."""
    sheet = re.search(r' sheet="([^"]*)"', found[1])
    shift = shifts.get(html.unescape(sheet[1])) if sheet else None
    if shift is None:
        return found[0]
    return _moved_places(found[0], ("worksheetSource",), shift) or found[0]
