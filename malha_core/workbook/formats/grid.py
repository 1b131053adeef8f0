"""A sheet's cells, the same for every file format."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple, Protocol

from malha_core import text
from malha_core.errors import Finding, InputError
from malha_core.workbook import limits

Spot = tuple[int, int]
"""A row and a column, from 0."""

_LETTERS = 26
_PLACE_IN_ALPHABET = 0b11111
"""These bits of a letter's code count from A as 1, in either case."""
ERROR_CODES = {0: "#NULO!", 7: "#DIV/0!", 15: "#VALOR!", 23: "#REF!", 29: "#NOME?", 36: "#NÚM!", 42: "#N/D"}
"""These are Excel's errors, by the numbers that the binary formats give them."""


@dataclass(frozen=True)
class Fault:
    """A cell that shows an error such as #N/D or, with no `code`, a formula that was never calculated."""

    code: str = ""

    def __str__(self) -> str:
        return self.code or "fórmula sem valor"


class Merge(NamedTuple):
    """A rectangle of cells, by its first and last rows and columns, from 0."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Grid:
    """One sheet's values, by row and then by column, and its merged cells."""

    name: str
    rows: dict[int, dict[int, object]] = field(default_factory=dict)
    """The filled cells alone, in order."""
    merges: list[Merge] = field(default_factory=list)

    def fill(self, lines: Iterable[Sequence[object]], top: int = 0, left: int = 0) -> Grid:
        """Take in the filled cells of these lines, whose first cell is in row `top` and column `left`."""
        for row, line in enumerate(lines, top):
            if cells := {column: value for column, value in enumerate(line, left) if value != "" and value is not None}:
                self.rows[row] = cells
        return self


class SourceBook(Protocol):
    """What the reader of each format offers: its sheets' names and cells, and the day that its dates count from."""

    names: list[str]
    epoch: datetime

    def grid(self, name: str) -> Grid: ...

    def is_small(self, name: str) -> bool:
        """Whether a sheet that is not ours is cheap enough to look into."""


def address(row: int, column: int) -> str:
    """A cell's name as Excel shows it: row 0 and column 27 is AB1."""
    letters = ""
    while column >= 0:
        column, letter = divmod(column, _LETTERS)
        letters = chr(ord("A") + letter) + letters
        column -= 1
    return f"{letters}{row + 1}"


def spot_of(reference: str) -> Spot:
    """The row and column of a cell's name, in upper or lower case."""
    letters = reference.rstrip("0123456789")
    column = 0
    for letter in letters:
        column = column * _LETTERS + (ord(letter) & _PLACE_IN_ALPHABET)
    return int(reference[len(letters) :]) - 1, column - 1


def shows_percent(number_format: str) -> bool:
    return "%" in _codes(number_format)


def mimics_date(number_format: str) -> bool:
    """Whether a number's format has, unquoted, letters that are a date's codes, as `0 m³` and `0.0 dias` do."""
    for_positives = _codes(number_format).lower().partition(";")[0]
    whole_seconds = re.sub(r"s[.,]0+", "s", for_positives)
    codes = whole_seconds.replace("general", "0")
    has_digits = re.search("[0#?]", codes) is not None
    return has_digits and re.search("[dmyhsa]", codes) is not None


def _codes(number_format: str) -> str:
    """A number format without its literal text, colours and conditions."""
    return re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", re.sub(r"\[(s+)\]", r"\1", number_format))


def is_library_fault(error: BaseException) -> bool:
    """The libraries raise errors of every kind on a damaged file, and a Rust panic is not even an Exception."""
    if isinstance(error, InputError | ImportError):
        return False
    return isinstance(error, Exception) or type(error).__name__ == "PanicException"


def refusal(message: str, fix: str, sheet: str | None = None, cell: str | None = None) -> InputError:
    """An input error of a single finding."""
    return InputError([Finding(message, fix, sheet, cell)])


class CellCounter:
    """Counts a sheet's filled cells as they stream by, and refuses it at the first one past a limit."""

    def __init__(self, sheet: str, cells: int = 0) -> None:
        self.sheet, self.cells = sheet, cells
        self.rows = 0
        self.row = self.bottom = self.right = -1

    def count(self, row: int, column: int) -> None:
        self.cells += 1
        if row != self.row or column > self.right or self.cells > limits.CELLS:
            self.rows += row != self.row
            self.row, self.bottom, self.right = row, max(row, self.bottom), max(column, self.right)
            refuse_size(self.sheet, self.rows, self.cells, (self.bottom + 1) * (self.right + 1), (row, column))


def refuse_size(sheet: str, rows: int, cells: int, area: int = 0, spot: Spot | None = None) -> None:
    """Raise an input error if a sheet of this size passes any limit."""
    if rows > limits.ROWS:
        message = f"A aba passa do limite de {text.number(limits.ROWS)} linhas preenchidas."
    elif cells > limits.CELLS:
        message = f"A planilha passa do limite de {text.number(limits.CELLS)} células preenchidas."
    elif area > limits.AREA:
        message = f"Há conteúdo tão longe de A1 que a aba passa do limite de {text.number(limits.AREA)} células."
    else:
        return
    raise refusal(message, "Apague o que não faz parte do plano.", sheet, address(*spot) if spot else None)
