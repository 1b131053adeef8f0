"""The rows of a table, each knowing its cells, and the log of what is wrong with them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from malha_core import text
from malha_core.domain.validation import group_by as group_by  # noqa: F401  SHIM
from malha_core.errors import Finding, InputError
from malha_core.workbook.formats.grid import address, spot_of
from malha_core.workbook.parsing.units import Conversion
from malha_core.workbook.reading.repeats import Repeated, summarise
from malha_core.workbook.schema import SheetSpec

MOST_FINDINGS = 2_000
"""Of each kind, errors and warnings, once repeats are joined. The rest are only counted."""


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
    units: Mapping[str, Conversion] = field(default_factory=dict)
    """By field, from the unit that the sheet states for it to Malha's, which may be the same."""

    def __getitem__(self, name: str) -> Any:
        return self.values.get(name)

    @property
    def number(self) -> int:
        return self.index + 1

    @property
    def converted(self) -> bool:
        return any(change.changes_values for change in self.units.values())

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
        return [row for row in self.rows if not row.bad]


class Log:
    def __init__(self, sheet_order: Iterable[str] = ()) -> None:
        self._order = {name: index for index, name in enumerate(sheet_order)}
        self._kept: dict[Finding, Repeated] = {}
        """By the finding without its cell."""
        self._wrong_cells: set[tuple[str | None, str | None]] = set()
        self.advisory_sheets: set[str] = set()
        """Their errors are logged as warnings."""

    def add(self, finding: Finding, *, distinct: bool = False) -> None:
        """A `distinct` finding keeps a line of its own, however many there are like it."""
        key = replace(finding, cell=None, warning=finding.warning or finding.sheet in self.advisory_sheets)
        if key not in self._kept:
            self._kept[key] = Repeated(key, distinct)
        if finding.cell is not None:
            self._kept[key].cells[finding.cell] = None
            if not key.warning:
                self._wrong_cells.add((finding.sheet, finding.cell))

    def error(self, row: Row, name: str, message: str, fix: str, *, distinct: bool = False) -> None:
        row.bad.add(name)
        self.add(Finding(message, fix, row.sheet, row.cell(name)), distinct=distinct)

    def warn(self, row: Row, name: str | None, message: str, fix: str = "") -> None:
        self.add(Finding(message, fix, row.sheet, row.cell(name), warning=True))

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """But for those on a cell that has an error."""
        return tuple(each for each in self._listed(True) if (each.sheet, each.cell) not in self._wrong_cells)

    def raise_errors(self) -> None:
        if errors := self._listed(False):
            raise InputError(errors + self.warnings)

    def _listed(self, warning: bool) -> tuple[Finding, ...]:
        repeats = (each for finding, each in self._kept.items() if finding.warning == warning)
        findings = sorted(summarise(repeats, spot_of), key=self._position)
        if (more := len(findings) - MOST_FINDINGS) > 0:
            message = f"Há mais {text.count(more, 'aviso' if warning else 'erro')} além destes."
            findings[MOST_FINDINGS:] = [Finding(message, "Corrija estes e valide de novo.", warning=warning)]
        return tuple(findings)

    def _position(self, finding: Finding) -> tuple[int, tuple[int, int]]:
        return self._order.get(finding.sheet or "", -1), spot_of(finding.cell or "A1")
