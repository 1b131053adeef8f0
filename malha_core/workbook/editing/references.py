"""Where a reference points after a table has lost some rows and gained others at its end."""

from __future__ import annotations

import bisect
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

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
        """For a deleted row, that of the row which takes its place."""
        return min(row - bisect.bisect_left(self.deleted, row) + self.added * (row > self.last), _LAST_ROW)

    @property
    def first_added(self) -> int:
        return self.last + 1 - len(self.deleted)

    def span(self, top: int, bottom: int, *, grows: bool = True) -> tuple[int, int] | None:
        """None if no row is left. One that `grows`, and covered the whole table, takes in the new rows too."""
        longer = bottom > self.last or (grows and bottom == self.last and top <= self.first)
        end = min(bottom - bisect.bisect_right(self.deleted, bottom) + self.added * longer, _LAST_ROW)
        return (self.position(top), end) if self.position(top) <= end else None


class CopiedRow(NamedTuple):
    source: int
    """Before the shift."""
    target: int
    """After it."""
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
        if copy and not fixed and (row == copy.source or (copy.filled_down and shift.first - 1 <= row <= shift.last)):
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
        own = (
            found["cells"] and not found["sheet"] and {n for *_, n in _CORNER.findall(found["cells"])} == {f"{row + 1}"}
        )
        return "" if own or found[0].startswith('"') else "elsewhere "

    return re.search(r"[^\W\d][\w.]*(?![\w.(])", _REFERENCE.sub(without_own, formula)) is not None


def _sheet_of(found: re.Match[str]) -> str:
    name = found["sheet"] or ""
    return name[1:-1].replace("''", "'") if name.startswith("'") else name
