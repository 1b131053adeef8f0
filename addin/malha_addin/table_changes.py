"""Which cells Importar or Completar rede changed, for vba/MalhaTables.bas to copy from the result's file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import openpyxl

from malha_core.report.sheets.revisions.edits import EDITS, NEW_COLUMN, WHOLE_SHEET
from malha_core.report.toolkit.sheet import FIRST_ROW

ALL_CELLS = "*"


def changed_tables(path: Path) -> str:
    """Return a line `sheet/cells` for each table. No sheet's name has a slash, and spaces separate the addresses."""
    book = openpyxl.load_workbook(path)
    lines = []
    for name, edits in _listed_edits(book[EDITS]).items():
        if any(kind == WHOLE_SHEET for kind, _ in edits):
            addresses = [ALL_CELLS]
        else:
            new_headers = [address for kind, address in edits if kind == NEW_COLUMN]
            addresses = [*new_headers, *_painted(book[name])]
        lines.append(f"{name}/{' '.join(addresses)}")
    return "\n".join(lines)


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
