"""A fast path for a large block of plain cells.

XlsxWriter spends about 8 µs a cell, and a national network has half a million. So a sheet may keep one block of
cells as ready XML, which is put into the finished file. A chart gets no cached values from such cells.
"""

from __future__ import annotations

import html
import io
import math
import re
import zipfile
from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from xlsxwriter.utility import xl_cell_to_rowcol, xl_col_to_name

LEAST_CELLS = 10_000
LONGEST_TEXT = 32_767
_EPOCH = datetime(1899, 12, 30)
_ROW = re.compile(r'<row r="(\d+)"([^>]*?)(?:/>|>(.*?)</row>)', re.DOTALL)
_CELL = re.compile(r'<c r="([A-Z]+\d+)"[^>]*?(?:/>|>.*?</c>)', re.DOTALL)


class Bulk(NamedTuple):
    """Rows and columns count from 0."""

    top: int
    left: int
    columns: Sequence[Sequence[str]]
    """The ending of each cell, or "" to leave it as XlsxWriter has it."""


def serial(day: date) -> int:
    """Excel's number for a date."""
    return (day - _EPOCH.date()).days


def look(cell_format: Any) -> str:
    """What follows a cell's address. Asking for a format's index is what puts it in the workbook."""
    return f'" s="{cell_format._get_xf_index()}"'


def number_ending(style: str, value: float) -> str:
    return f"{style}><v>{value:.16G}</v></c>" if math.isfinite(value) else ""


def ending(style: str, value: object) -> str:
    """What follows the address of a cell with that `look`; "" for a value that needs XlsxWriter's care."""
    if isinstance(value, float | int):
        return number_ending(style, value)
    if isinstance(value, str):
        plain = value.isprintable() and value == value.strip() and "_x" not in value and 0 < len(value) <= LONGEST_TEXT
        return f'{style} t="inlineStr"><is><t>{html.escape(value, quote=False)}</t></is></c>' if plain else ""
    if isinstance(value, date) and value.year > 1900:
        days = (value - _EPOCH) / timedelta(days=1) if isinstance(value, datetime) else serial(value)
        return number_ending(style, days)
    return f"{style}/>" if value is None else ""


def spliced(content: bytes, bulks: Mapping[int, Bulk]) -> bytes:
    """The workbook with each bulk put into the sheet of that number, from 1."""
    by_part = {f"xl/worksheets/sheet{number}.xml": bulk for number, bulk in bulks.items()}
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(stream, "w") as target:
        for entry in source.infolist():
            part = source.read(entry)
            if entry.filename in by_part:
                part = _with_cells(part.decode(), by_part[entry.filename]).encode()
            target.writestr(entry, part, zipfile.ZIP_DEFLATED, compresslevel=1)
    return stream.getvalue()


def _with_cells(xml: str, bulk: Bulk) -> str:
    before, _, rest = xml.partition("<sheetData>")
    data, _, after = rest.partition("</sheetData>")
    written = {int(match[1]): match for match in _ROW.finditer(data)}
    rows = {number: match[0] for number, match in written.items()}
    numbers = [str(bulk.top + 1 + offset) for offset in range(len(bulk.columns[0]))]
    columns = [_cells(xl_col_to_name(at), numbers, column) for at, column in enumerate(bulk.columns, bulk.left)]
    for number, cells in enumerate(zip(*columns, strict=True), bulk.top + 1):
        if match := written.get(number):
            attributes = re.sub(r' spans="[^"]*"', "", match[2])
            rows[number] = f'<row r="{number}"{attributes}>{_merged(match[3] or "", cells, bulk.left)}</row>'
        else:
            rows[number] = f'<row r="{number}">{"".join(cells)}</row>'
    return "".join((before, "<sheetData>", *map(rows.__getitem__, sorted(rows)), "</sheetData>", after))


def _cells(letter: str, numbers: Sequence[str], endings: Sequence[str]) -> list[str]:
    return [end and f'<c r="{letter}{number}{end}' for number, end in zip(numbers, endings, strict=True)]


def _merged(written: str, cells: Sequence[str], left: int) -> str:
    """A row's cells must come in the order of their columns."""
    by_column = {xl_cell_to_rowcol(match[1])[1]: match[0] for match in _CELL.finditer(written)}
    by_column.update((at, cell) for at, cell in enumerate(cells, left) if cell)
    return "".join(map(by_column.__getitem__, sorted(by_column)))
