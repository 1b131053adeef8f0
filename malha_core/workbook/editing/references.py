"""The references in a formula, and where they point after a table's rows are deleted and added."""

from __future__ import annotations

import bisect
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from malha_core.workbook.formats.grid import spot_of

BROKEN = "#REF!"
LAST_ROW, LAST_COLUMN = 1_048_575, 16_383
_COLUMN, _ROW = r"\$?[A-Z]{1,3}", r"\$?\d+"
REFERENCE = re.compile(
    r'(?:"[^"]*")+'  # Text, which only looks like a reference.
    r"|(?<![\w.])(?P<table>[\w.]*)(?P<selector>\[(?:[^\[\]]|\[[^\]]*\])*\])"  # A table's columns,
    r"(?P<elsewhere>[\w.]*![$\w:]+)?"  # or the cells of another workbook.
    r"|(?<![\w.$])(?:(?P<sheet>(?:'[^']*')+|[\w.]+)!)?"
    rf"(?:(?P<cells>{_COLUMN}{_ROW}(?::{_COLUMN}{_ROW})?|{_ROW}:{_ROW})|(?P<columns>{_COLUMN}:{_COLUMN})"
    r"|(?P<name>[^\W\d][\w.]*))(?![\w.(!\[])"
    r"|(?:'[^']*')+"
)
_CORNER = re.compile(r"(\$?[A-Z]+)?(\$?)(\d+)")


@dataclass(frozen=True)
class RowShift:
    """The table is in rows `first` to `last`, from 0. It loses the rows `deleted`, in order, and gains `added`."""

    first: int
    last: int
    deleted: tuple[int, ...]
    added: int
    columns: range = range(LAST_COLUMN + 1)
    """The table's columns, the planner's own included."""
    inserts: bool = True
    """The new rows push down what is under the table. Otherwise they fill empty cells, and nothing else moves."""

    @property
    def moves_rows(self) -> bool:
        return bool(self.deleted or (self.inserts and self.added))

    @property
    def first_added(self) -> int:
        return self.last + 1 - len(self.deleted)

    def position(self, row: int) -> int:
        """Say where a row is after the shift. For a deleted row, that is where the row that takes its place is."""
        pushed = self.added if self.inserts and row > self.last else 0
        return min(row - bisect.bisect_left(self.deleted, row) + pushed, LAST_ROW)

    def span(self, top: int, bottom: int, *, grows: bool, beside: bool) -> tuple[int, int] | None:
        """Say where a range of rows is after the shift, or None if no row of it is left.

        One that `grows`, and covered the whole table, takes in the new rows too, unless it lies `beside` the table.
        """
        is_pushed = self.inserts and bottom > self.last
        passes_the_end = top <= self.last < bottom
        covers_table = grows and top <= self.first and bottom == self.last
        longer = is_pushed or (not beside and (passes_the_end or covers_table))
        end = min(bottom - bisect.bisect_right(self.deleted, bottom) + self.added * longer, LAST_ROW)
        return (self.position(top), end) if self.position(top) <= end else None


class CopiedRow(NamedTuple):
    """A row at `source` before the shift, which is copied to `target` after it."""

    source: int
    target: int
    filled_down: bool
    """Relative references to the table's other rows keep their distance, as a running total needs."""


def moved_cells(cells: str, shift: RowShift, *, inside: bool = False, copy: CopiedRow | None = None) -> str | None:
    """Give `A5` or `$A$5:B9` after the shift, or None if it is gone. `inside` is for a formula in the table's rows."""
    corners = _CORNER.findall(cells)
    rows = [int(number) - 1 for _, _, number in corners]
    columns = [column_of(letters) for letters, _, _ in corners if letters]
    beside = bool(columns) and (max(columns) < shift.columns[0] or min(columns) > shift.columns[-1])
    grows = len(rows) > 1 and (not inside or corners[-1][1] == "$")
    span = shift.span(min(rows), max(rows), grows=grows, beside=beside)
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
    """Give a formula of the sheet `home` after the `shifts` of each sheet. What is gone becomes `BROKEN`."""

    def moved(found: re.Match[str]) -> str:
        sheet = sheet_of(found) or home
        if not found["cells"] or (shift := shifts.get(sheet)) is None:
            return found[0]
        inside = sheet == home and shift.first <= row <= shift.last
        cells = moved_cells(found["cells"], shift, inside=inside, copy=copy if inside else None)
        return found[0].removesuffix(found["cells"]) + (cells or BROKEN)

    return REFERENCE.sub(moved, formula)


def relative_form(formula: str, row: int) -> str:
    """Give a formula of this row in a form that is the same in every row that it is filled down to."""

    def distance(corner: re.Match[str]) -> str:
        column, fixed, number = corner.groups("")
        return corner[0] if fixed else f"{column}[{int(number) - 1 - row}]"

    def relative(found: re.Match[str]) -> str:
        return _CORNER.sub(distance, found[0]) if found["cells"] and not found["sheet"] else found[0]

    return REFERENCE.sub(relative, formula)


def leans_on_other_rows(formula: str, row: int) -> bool:
    """Say whether a formula of this row would read other rows of its sheet if it were filled down."""
    return re.search(r"\[-?[1-9]\d*\]", relative_form(formula, row)) is not None


def looks_beyond_row(formula: str, row: int) -> bool:
    """Say whether a formula uses anything but constants and cells of its own row. A defined name counts."""
    for found in REFERENCE.finditer(formula):
        rows = {number for _, _, number in _CORNER.findall(found["cells"] or "")}
        is_own = not found["sheet"] and rows == {str(row + 1)}
        if not is_own and not found[0].startswith('"'):
            return True
    return False


def sheet_of(found: re.Match[str]) -> str:
    """Return the sheet that a match of `REFERENCE` names, or an empty text."""
    name = found["sheet"] or ""
    return name[1:-1].replace("''", "'") if name.startswith("'") else name


def column_of(letters: str) -> int:
    """Return the number, from 0, of a column such as `$AB`."""
    _, column = spot_of(f"{letters.lstrip('$')}1")
    return column
