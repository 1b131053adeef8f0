"""Which cells Importar or Completar rede changed, for vba/MalhaTables.bas to copy from the result's file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import openpyxl

from malha_core.report.sheets.edits import EDITS, NEW_COLUMN, WHOLE_SHEET
from malha_core.report.toolkit.sheet import FIRST_ROW

ALL_CELLS = "*"


def changed_tables(path: Path) -> str:
    """A line `sheet/cells` for each table. No sheet's name has a slash, and spaces separate the cells' addresses."""
    book = openpyxl.load_workbook(path)
    listed = [row for row in book[EDITS].iter_rows(min_row=FIRST_ROW + 2, max_col=3, values_only=True) if row[1]]
    lines = []
    for name in dict.fromkeys(str(row[0]) for row in listed):
        changes = [(kind, str(cells)) for sheet, kind, cells in listed if sheet == name]
        if any(kind == WHOLE_SHEET for kind, _ in changes):
            lines.append(f"{name}/{ALL_CELLS}")
        else:
            headers = [cell for kind, cell in changes if kind == NEW_COLUMN]
            lines.append(f"{name}/{' '.join([*headers, *_painted(book[name])])}")
    return "\n".join(lines)


def _painted(sheet: Any) -> list[str]:
    """The file holds a table's bare values, so only its changed cells have a colour."""
    return [cell.coordinate for row in sheet.iter_rows() for cell in row if cell.fill.fill_type]
