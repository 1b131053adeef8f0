"""A table as plain data, so that one definition serves a sheet and a DataFrame."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from malha_core.report.toolkit import styles
from malha_core.report.toolkit.styles import Style

Plain = str | float | date | None


class Styled(NamedTuple):
    """A value with a style laid over its column's."""

    value: Plain
    style: Style


class Link(NamedTuple):
    """Text that jumps to a cell: of this workbook, or of `file`."""

    value: str
    sheet: str
    cell: str = "A1"
    file: str | None = None


Value = Plain | Styled | Link


def plain(value: Value) -> Plain:
    return value.value if isinstance(value, Styled | Link) else value


@dataclass(frozen=True)
class Column:
    header: str
    style: Style = field(default_factory=lambda: styles.TEXT)
    width: float | None = None
    """In characters. None fits the contents; a `PROSE` column wraps at its width and its rows grow."""


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Sequence[Value]]
    empty: str = "Nada a listar."
    """Shown above the header: under it, a program would take it for a row."""
    ruled: bool = True
    """False shows Excel's own grid instead of rules, so that a very long table need not write its blank cells."""
