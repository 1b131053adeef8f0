"""Which cells Importar or Completar rede changed, for vba/MalhaTables.bas to copy from the result's file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.worksheet.cell_range import CellRange

from malha_core.report.sheets.revisions.edits import (
    DELETED_ROWS,
    EDITS,
    INSERTED_ROWS,
    NEW_COLUMN,
    NEW_ROWS,
    WHOLE_SHEET,
)
from malha_core.report.toolkit.sheet import FIRST_ROW

ALL_CELLS = "*"


def changed_tables(path: Path) -> str:
    """Return a line `sheet/cells/new/inserted/deleted` for each table. No sheet's name has a slash.

    The cells are to be written, and the last three parts are row numbers. Inserted rows are new ones that push down
    what lies under the table. Deleted rows come last first. Spaces separate the items of a part.
    """
    book = openpyxl.load_workbook(path)
    lines = []
    for name, edits in _listed_edits(book[EDITS]).items():
        if any(kind == WHOLE_SHEET for kind, _ in edits):
            lines.append(f"{name}/{ALL_CELLS}///")
            continue
        new_headers = [address for kind, address in edits if kind == NEW_COLUMN]
        parts = [
            [*new_headers, *_painted(book[name])],
            _rows(edits, NEW_ROWS, INSERTED_ROWS),
            _rows(edits, INSERTED_ROWS),
            _rows(edits, DELETED_ROWS)[::-1],
        ]
        lines.append("/".join([name, *(" ".join(part) for part in parts)]))
    return "\n".join(lines)


def _rows(edits: list[tuple[str, str]], *kinds: str) -> list[str]:
    """Return, in order, the numbers of the rows that the edits of these kinds cover."""
    blocks = [CellRange(address) for kind, address in edits if kind in kinds]
    rows = {row for block in blocks for row in range(block.min_row, block.max_row + 1)}
    return [str(row) for row in sorted(rows)]


def _listed_edits(listing: Any) -> dict[str, list[tuple[str, str]]]:
    """Read the sheet that lists the edits. Return the kind and the address of each, by the sheet that it changes."""
    below_header = FIRST_ROW + 2  # openpyxl counts rows from 1.
    edits: dict[str, list[tuple[str, str]]] = {}
    for sheet, kind, address in listing.iter_rows(min_row=below_header, max_col=3, values_only=True):
        if kind:
            edits.setdefault(str(sheet), []).append((kind, str(address)))
    return edits


def _painted(sheet: Any) -> list[str]:
    """The file holds a table's bare values, so only its changed cells have a colour."""
    return [cell.coordinate for row in sheet.iter_rows() for cell in row if cell.fill.fill_type]
