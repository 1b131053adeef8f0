"""The rows of a table, each knowing its cells, and the log of what is wrong with them."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from malha_core import text
from malha_core.errors import Finding, InputError
from malha_core.workbook.formats.grid import address, spot_of
from malha_core.workbook.parsing.units import Conversion
from malha_core.workbook.schema import SheetSpec

MOST_FINDINGS = 2_000
"""This many errors are listed, once repeats are joined, and as many warnings. The rest are only counted."""
_MOST_ALIKE = 10
"""Findings that differ only in their values are each shown up to this many. Past it, the first stands for them all."""
_CELLS_NAMED = 5
"""A finding that repeats names this many of its other cells."""
_VALUES = re.compile(r"“[^”]*”|-?\d[\d.,/:]*")
"""The quoted texts, numbers and dates in a message."""


@dataclass(eq=False)
class Row:
    """One row of a table: its cells as they were typed, and the values read from them. `row[field]` is a value."""

    sheet: str
    """The sheet's name, as the workbook spells it."""
    index: int
    """The row's position in the sheet, from 0."""
    columns: dict[str, int]
    """The position of each field's column, from 0."""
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
    units: Mapping[str, Conversion] = field(default_factory=dict)
    """By field, the conversion from the unit that the sheet states to Malha's, which may be the same."""

    def __getitem__(self, name: str) -> Any:
        return self.values.get(name)

    @property
    def number(self) -> int:
        """The row's number, as Excel shows it."""
        return self.index + 1

    @property
    def converted(self) -> bool:
        """Whether some value was read from another unit."""
        return any(change.changes_values for change in self.units.values())

    def cell(self, name: str | None = None) -> str:
        """The address of a field, or of the row's first cell if the sheet lacks that column."""
        first_column = min(self.columns.values())
        return address(self.index, self.columns.get(name or "", first_column))


@dataclass(eq=False)
class InputTable:
    """The table that a workbook has for one sheet of the schema."""

    spec: SheetSpec
    sheet: str
    rows: list[Row] = field(default_factory=list)
    broken: bool = False
    """The sheet or a required column is missing, so nothing can be concluded from the absence of a row."""
    misspelt: set[str] = field(default_factory=set)
    """The fields whose header was not quite right."""
    absent: bool = False
    """The workbook has no such sheet."""
    months_across: bool = False
    """The months ran across the columns, and each row here is one cell."""
    years_apart: bool = False
    """The months took their years from another column."""

    @property
    def reshaped(self) -> bool:
        """The rows cannot be edited cell by cell: a value written into the sheet would not be read back as it is."""
        return self.months_across or self.years_apart or any(row.converted for row in self.rows)

    @property
    def good(self) -> list[Row]:
        """The rows that have no error."""
        return [row for row in self.rows if not row.bad]


@dataclass
class _Repeated:
    """A finding without its cell, and every cell of its sheet that has it."""

    finding: Finding
    distinct: bool
    """It has a fix of its own, as an unknown name does, so findings like it do not stand for it."""
    cells: set[str] = field(default_factory=set)

    @property
    def kind(self) -> Hashable:
        """What it has in common with the findings that differ from it only in their values."""
        if self.distinct:
            return self.finding
        return self.finding.sheet, _VALUES.sub("", self.finding.message), _VALUES.sub("", self.finding.fix)


class Log:
    """Collects a workbook's errors and warnings, and lists them in the order of its sheets and cells.

    A finding that repeats down a sheet becomes one line, with a count.
    """

    def __init__(self, sheet_order: Iterable[str] = ()) -> None:
        self._sheet_positions = {name: index for index, name in enumerate(sheet_order)}
        self._repeats: dict[Finding, _Repeated] = {}
        self._wrong_cells: set[tuple[str | None, str | None]] = set()
        self.advisory_sheets: set[str] = set()
        """The errors of these sheets are logged as warnings."""

    def add(self, finding: Finding, *, distinct: bool = False) -> None:
        """Log a finding. One that is `distinct` keeps a line of its own, however many there are like it."""
        is_warning = finding.warning or finding.sheet in self.advisory_sheets
        key = replace(finding, cell=None, warning=is_warning)
        if key not in self._repeats:
            self._repeats[key] = _Repeated(key, distinct)
        if finding.cell is not None:
            self._repeats[key].cells.add(finding.cell)
            if not is_warning:
                self._wrong_cells.add((finding.sheet, finding.cell))

    def error(self, row: Row, name: str, message: str, fix: str, *, distinct: bool = False) -> None:
        """Log an error at the field `name` of a row, and mark that field as bad."""
        row.bad.add(name)
        self.add(Finding(message, fix, row.sheet, row.cell(name)), distinct=distinct)

    def warn(self, row: Row, name: str | None, message: str, fix: str = "", *, distinct: bool = False) -> None:
        """Log a warning at the field `name` of a row, or at its first cell."""
        self.add(Finding(message, fix, row.sheet, row.cell(name), warning=True), distinct=distinct)

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """The warnings, but for those on a cell that has an error."""
        listed = self._listed(warning=True)
        return tuple(finding for finding in listed if (finding.sheet, finding.cell) not in self._wrong_cells)

    def raise_errors(self) -> None:
        """Raise `InputError` with the errors and then the warnings, if there is any error."""
        if errors := self._listed(warning=False):
            raise InputError(errors + self.warnings)

    def _listed(self, *, warning: bool) -> tuple[Finding, ...]:
        kinds: dict[Hashable, list[_Repeated]] = {}
        for repeated in self._repeats.values():
            if repeated.finding.warning == warning:
                kinds.setdefault(repeated.kind, []).append(repeated)
        findings = []
        for alike in kinds.values():
            findings += _summarised(alike)
        findings.sort(key=self._position)
        if (more := len(findings) - MOST_FINDINGS) > 0:
            message = f"Há mais {text.count(more, 'aviso' if warning else 'erro')} além destes."
            findings[MOST_FINDINGS:] = [Finding(message, "Corrija estes e valide de novo.", warning=warning)]
        return tuple(findings)

    def _position(self, finding: Finding) -> tuple[int, tuple[int, int]]:
        """A finding with no sheet comes first, and one with no cell comes first in its sheet."""
        return self._sheet_positions.get(finding.sheet or "", -1), spot_of(finding.cell or "A1")


def _summarised(alike: list[_Repeated]) -> list[Finding]:
    """One line for each of a few findings of a kind, or a single line for many."""
    if len(alike) <= _MOST_ALIKE:
        return [_counted(each.finding, sorted(each.cells, key=spot_of), "O mesmo ocorre") for each in alike]
    first = alike[0]
    leading_cell = sorted(first.cells, key=spot_of)[:1]  # The line must point at a cell that has its values.
    all_cells = {cell for each in alike for cell in each.cells}
    other_cells = sorted(all_cells.difference(leading_cell), key=spot_of)
    return [_counted(first.finding, leading_cell + other_cells, "Há um caso parecido")]


def _counted(finding: Finding, cells: list[str], opening: str) -> Finding:
    """The finding at the first of `cells`, with a sentence on the others that begins with `opening`."""
    if not cells:
        return finding
    first, *others = cells
    if not others:
        return replace(finding, cell=first)
    named = ", ".join(others[:_CELLS_NAMED])
    if len(others) > _CELLS_NAMED:
        named += " e outras"
    message = f"{finding.message} {opening} em mais {text.count(len(others), 'célula')}: {named}."
    return replace(finding, message=message, cell=first)
