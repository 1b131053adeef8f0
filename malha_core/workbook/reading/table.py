"""The rows of a table, each knowing its cells, and the log of what is wrong with them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from malha_core import text
from malha_core.errors import Finding, InputError
from malha_core.workbook.formats.grid import address, spot_of
from malha_core.workbook.schema import SheetSpec

MOST_FINDINGS = 2_000
"""Of each kind, errors and warnings. The rest are only counted."""


@dataclass(eq=False)
class Row:
    sheet: str
    """As the workbook spells it."""
    index: int
    columns: dict[str, int]
    raw: dict[str, object]
    """The filled cells, by field."""
    banner: bool = False
    """The row is one cell, merged across its columns."""
    beside: tuple[object, ...] = ()
    """The cells of the planner's own columns."""
    values: dict[str, Any] = field(default_factory=dict)
    """The cells that have been read."""
    bad: set[str] = field(default_factory=set)
    """The fields that have an error."""

    def __getitem__(self, name: str) -> Any:
        return self.values.get(name)

    @property
    def number(self) -> int:
        return self.index + 1

    def cell(self, name: str | None = None) -> str:
        """The address of a field; of the row's first cell if the sheet lacks that column."""
        return address(self.index, self.columns.get(name or "", min(self.columns.values())))


@dataclass(eq=False)
class InputTable:
    spec: SheetSpec
    sheet: str
    rows: list[Row] = field(default_factory=list)
    broken: bool = False
    """The sheet or a required column is missing, so nothing can be concluded from the absence of a row."""
    misspelt: set[str] = field(default_factory=set)
    """The fields whose header was not quite right."""
    absent: bool = False
    across: bool = False
    """The months ran across the columns, and each row here is one cell."""

    @property
    def good(self) -> list[Row]:
        return [row for row in self.rows if not row.bad]


def group_by(rows: Iterable[Row], *fields: str) -> dict[tuple[Any, ...], list[Row]]:
    """The rows that share each combination of `fields`, leaving out those where one of them has an error."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        if row.bad.isdisjoint(fields):
            groups.setdefault(tuple(map(row.values.get, fields)), []).append(row)
    return groups


class Log:
    def __init__(self, sheet_order: Iterable[str] = ()) -> None:
        self._order = {name: index for index, name in enumerate(sheet_order)}
        self._kept: dict[bool, dict[Finding, None]] = {False: {}, True: {}}
        self._left_out = {False: 0, True: 0}

    def add(self, finding: Finding) -> None:
        kept = self._kept[finding.warning]
        if len(kept) < MOST_FINDINGS:
            kept[finding] = None
        elif finding not in kept:
            self._left_out[finding.warning] += 1

    def error(self, row: Row, name: str, message: str, fix: str) -> None:
        row.bad.add(name)
        self.add(Finding(message, fix, row.sheet, row.cell(name)))

    def warn(self, row: Row, name: str | None, message: str, fix: str = "") -> None:
        self.add(Finding(message, fix, row.sheet, row.cell(name), warning=True))

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return self._listed(True)

    def raise_errors(self) -> None:
        if self._kept[False]:
            raise InputError(self._listed(False) + self.warnings)

    def _listed(self, warning: bool) -> tuple[Finding, ...]:
        findings = sorted(self._kept[warning], key=self._position)
        if more := self._left_out[warning]:
            message = f"Há mais {text.count(more, 'aviso' if warning else 'erro')} além destes."
            findings.append(Finding(message, "Corrija estes e valide de novo.", warning=warning))
        return tuple(findings)

    def _position(self, finding: Finding) -> tuple[int, tuple[int, int]]:
        return self._order.get(finding.sheet or "", -1), spot_of(finding.cell or "A1")
