"""A source file as tables of cells: one for a CSV, and one for each sheet of a spreadsheet."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from malha_core.workbook import limits
from malha_core.workbook.formats import Spreadsheet
from malha_core.workbook.formats.grid import Merge
from malha_core.workbook.importing.delimited import SHORTEN, read_lines
from malha_core.workbook.importing.request import Remarks, listed
from malha_core.workbook.parsing.dates import EPOCH_1900
from malha_core.workbook.parsing.words import fold, is_blank, quoted

_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass
class SourceSheet:
    cells: pd.DataFrame
    """By row and column, from 0. A blank cell is None, and blank rows are left out."""
    remarks: Remarks
    file: str
    name: str = ""
    epoch: datetime = EPOCH_1900
    merges: list[Merge] = field(default_factory=list)

    def filled(self, row: int) -> dict[int, Any]:
        cells = self.cells.loc[row].items() if row in self.cells.index else ()
        return {at: cell for at, cell in cells if not is_blank(cell)}


def each(column: pd.Series, function: Callable[[Any], Any]) -> pd.Series:
    """`function` of every cell, called once for each distinct one. A blank stays None, and no type is inferred."""
    codes, distinct = pd.factorize(column.to_numpy(dtype=object))
    results = np.full(len(distinct) + 1, None, dtype=object)
    for index, cell in enumerate(distinct):
        results[index] = function(cell)
    return pd.Series(results[codes], index=column.index, dtype=object)


def where(column: pd.Series, test: Callable[[Any], object]) -> pd.Series:
    """Which cells pass a test. A blank does not."""
    return each(column, lambda cell: bool(test(cell))).astype(bool)


def distinct(column: pd.Series) -> list[Any]:
    return [cell for cell in pd.unique(column.dropna().to_numpy(dtype=object)) if not is_blank(cell)]


def open_source(path: Path, sheet: str | None) -> Iterator[SourceSheet]:
    remarks = Remarks(path.name)
    try:
        with open(path, "rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError):
        fix = "Confira o nome e a pasta. Se ele está aberto em outro programa, feche-o."
        raise remarks.refusal(f"Não foi possível abrir o arquivo {path}.", fix) from None
    if len(content) > limits.FILE_BYTES:
        raise remarks.refusal(f"O arquivo passa do limite de {limits.FILE_BYTES // limits.MEGABYTE} MB.", SHORTEN)
    if content.startswith(_SPREADSHEETS):
        yield from _sheets(Spreadsheet(path), sheet, remarks)
    else:
        lines = read_lines(content, remarks)
        yield SourceSheet(_frame(list(lines.values()), list(lines)), remarks, path.stem)


def _sheets(file: Spreadsheet, wanted: str | None, remarks: Remarks) -> Iterator[SourceSheet]:
    names = [name for name in file.names if wanted is None or fold(name) == fold(wanted)]
    if not names:
        raise remarks.refusal(f"Não há uma aba {quoted(wanted)}.", f"As abas são: {listed(file.names)}.")
    for name in names:
        grid = file.grid(name)
        width = max((max(cells) + 1 for cells in grid.rows.values()), default=0)
        cells = _frame([[row.get(at) for at in range(width)] for row in grid.rows.values()], list(grid.rows))
        located = Remarks(f"{file.path.name}, aba {name}", has_cells=True)
        yield SourceSheet(cells, located, file.path.stem, name, file.epoch, grid.merges)


def _frame(rows: list[list[Any]], numbers: list[int]) -> pd.DataFrame:
    cells = np.full((len(rows), max(map(len, rows), default=0)), None, dtype=object)
    for index, row in enumerate(rows):
        cells[index, : len(row)] = row
    cells[cells == ""] = None
    return pd.DataFrame(cells, index=numbers, dtype=object)
