"""What the planner asks of an import, and what the import says back."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from malha_core.errors import Finding, InputError
from malha_core.workbook.formats.grid import address
from malha_core.workbook.parsing.words import quoted

MOST_LISTED = 6


class Figure(StrEnum):
    """The kind of number imported. The values are the words of `--como`."""

    DEMAND = "demanda"
    PRODUCTION = "producao"
    STOCK = "estoque"

    @property
    def noun(self) -> str:
        return {"producao": "produção", "estoque": "estoque inicial"}.get(self.value, self.value)

    @property
    def field(self) -> str:
        """Its column in the schema."""
        return self.name.lower()


@dataclass(frozen=True)
class ImportOptions:
    """Only `figure` is always needed. Most of the others settle what a source leaves in doubt."""

    figure: Figure
    year: int | None = None
    """The source's year that stands for the horizon's first, as a forecast."""
    product: str | None = None
    """The product of a source that names none."""
    unit: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    month_first: bool | None = None
    """Whether 01/02/2025 is 2 January."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """The header of the column of `local`, `produto`, `volume` or `data`."""
    filters: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """By header, the values that a row must have."""
    keep_others: bool = False
    """The places that the source does not name keep their figures."""


@dataclass
class Remarks:
    """Every choice made in reading a source is said, as a note or, where it may be wrong, as a warning."""

    source: str
    """The file's name, with the sheet's if it has one."""
    has_cells: bool = False
    """It is a spreadsheet, so a place in it is a cell rather than a line."""
    notes: list[str] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)

    def warn(self, message: str, fix: str = "") -> None:
        self.warnings.append(Finding(message, fix, warning=True))

    def finding(self, message: str, fix: str, row: int | None = None, column: int | None = None) -> Finding:
        """It names no sheet or cell in its own fields, which always point into the planner's workbook."""
        where = "" if row is None else f", linha {row + 1}"
        if row is not None and column is not None:
            where = f", célula {address(row, column)}" if self.has_cells else f"{where}, coluna {column + 1}"
        return Finding(f"{self.source}{where}: {message}", fix)

    def refusal(self, message: str, fix: str, row: int | None = None, column: int | None = None) -> InputError:
        return InputError([self.finding(message, fix, row, column)])


def listed(values: Iterable[object]) -> str:
    """A few values inside a sentence."""
    shown = [quoted(value) for value in values]
    more = f" e mais {len(shown) - MOST_LISTED}" if len(shown) > MOST_LISTED else ""
    return ", ".join(shown[:MOST_LISTED]) + more
