"""What is to change in a table of the planner's workbook. Every command states its changes in these terms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

from malha_core.workbook.reading.table import Row
from malha_core.workbook.schema import SheetSpec

NOTE_HEADER = "Nota do Malha"
"""The column, added to a table, that says where each changed row came from. The reader ignores it."""


class Paint(Enum):
    """Which cells of a row are painted for review."""

    WRITTEN = auto()
    ALL = auto()
    NONE = auto()


class RowChange(NamedTuple):
    """New values for one row of a table, and the note that says where they came from."""

    values: Mapping[str, Any]
    """The values by field, as the reader would give them. None empties a cell."""
    note: str = ""
    row: Row | None = None
    """The row to overwrite. None adds one."""
    copy_of: Row | None = None
    """A new row starts as a copy of this one, with the planner's own columns. Only what differs is then written."""
    paint: Paint = Paint.WRITTEN


class TableChange(NamedTuple):
    spec: SheetSpec
    rows: list[RowChange]
    removed: Sequence[Row] = ()
    """The rows that go. One of them may still be copied."""
    repainted: bool = False
    """The paint of earlier runs is taken off, so that only the new marks show."""
