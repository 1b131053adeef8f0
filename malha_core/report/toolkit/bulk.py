"""A fast path for a large block of plain cells.

XlsxWriter spends about 8 µs a cell, and a large network has millions. So a sheet may keep one block of cells as
ready XML, which is put into the finished file. A chart gets no cached values from such cells.

A cell that follows its neighbour needs no address, so equal cells share one string and the file compresses quickly.
"""

from __future__ import annotations

import html
import io
import math
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from xlsxwriter.utility import xl_cell_to_rowcol, xl_col_to_name, xl_range

LEAST_CELLS = 10_000
LONGEST_TEXT = 32_767
GAP = "<c/>"
"""This holds the place of a cell that is empty, or that XlsxWriter writes."""
_ROWS_AT_ONCE = 5_000
_EPOCH = datetime(1899, 12, 30)
_DAY = timedelta(days=1)
_ROW = re.compile(r'<row r="(\d+)"([^>]*?)(?:/>|>(.*?)</row>)', re.DOTALL)
_CELL = re.compile(r'<c r="([A-Z]+\d+)"[^>]*?(?:/>|>.*?</c>)', re.DOTALL)
_EXTENT = re.compile(r'<dimension ref="(?:\w+:)?(\w+)"')


class Bulk(NamedTuple):
    """A block of cells as ready XML. Its `top` row and `left` column count from 0."""

    top: int
    left: int
    cells: NDArray[np.object_]
    """The XML of each cell, by (row, column)."""


def serial(day: date) -> int:
    """Return Excel's number for a date."""
    return (day - _EPOCH.date()).days


def look(cell_format: Any) -> str:
    """Return how the XML of a cell of that format begins. Asking for a format's index puts it in the workbook."""
    return f'<c s="{cell_format._get_xf_index()}"'


def number_cell(start: str, value: float) -> str:
    return f"{start}><v>{value:.16G}</v></c>" if math.isfinite(value) else GAP


def cell(start: str, value: object) -> str:
    """Return the XML of a cell that begins with that `look`, or `GAP` for a value that needs XlsxWriter's care."""
    if isinstance(value, float | int):
        return number_cell(start, value)
    if isinstance(value, str):
        if not _is_simple_text(value):
            return GAP
        return f'{start} t="inlineStr"><is><t>{html.escape(value, quote=False)}</t></is></c>'
    if isinstance(value, date) and value.year > 1900:  # Excel takes 1900 for a leap year.
        days = (value - _EPOCH) / _DAY if isinstance(value, datetime) else serial(value)
        return number_cell(start, days)
    return f"{start}/>" if value is None else GAP


def _is_simple_text(words: str) -> bool:
    """Tell whether XML's own escapes are all that a text needs. Excel reads "_x" as the start of another kind."""
    return words.isprintable() and words == words.strip() and "_x" not in words and 0 < len(words) <= LONGEST_TEXT


def spliced(content: bytes, bulks: Mapping[int, Bulk]) -> bytes:
    """Return the workbook with each bulk put into the sheet of that number. Sheets count from 1."""
    by_part = {f"xl/worksheets/sheet{number}.xml": bulk for number, bulk in bulks.items()}
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as source,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            with target.open(name, "w") as part:
                if name in by_part:
                    part.writelines(map(str.encode, _with_cells(source.read(name).decode(), by_part[name])))
                else:
                    part.write(source.read(name))
    return stream.getvalue()


def _with_cells(xml: str, bulk: Bulk) -> Iterator[str]:
    """Yield a sheet's XML in pieces, with the bulk's rows among those that XlsxWriter wrote."""
    before, _, rest = xml.partition("<sheetData>")
    data, _, after = rest.partition("</sheetData>")
    written = {int(match[1]): match for match in _ROW.finditer(data)}
    first, last = bulk.top + 1, bulk.top + len(bulk.cells)
    yield _EXTENT.sub(lambda match: _extent(match[1], bulk), before, count=1) + "<sheetData>"
    yield "".join(match[0] for number, match in written.items() if number < first)
    for offset in range(0, len(bulk.cells), _ROWS_AT_ONCE):
        yield _rows(bulk.cells[offset : offset + _ROWS_AT_ONCE], first + offset, bulk.left, written)
    yield "".join(match[0] for number, match in written.items() if number > last)
    yield "</sheetData>" + after


def _extent(corner: str, bulk: Bulk) -> str:
    """Return the tag that gives a sheet's used range, which reaches `corner` and also holds the bulk."""
    row, column = xl_cell_to_rowcol(corner)
    height, width = bulk.cells.shape
    last_row = max(row, bulk.top + height - 1)
    last_column = max(column, bulk.left + width - 1)
    return f'<dimension ref="{xl_range(0, 0, last_row, last_column)}"'


def _rows(cells: NDArray[np.object_], first: int, left: int, written: Mapping[int, re.Match[str]]) -> str:
    """Return whole rows from Excel's row `first` on, with the heights and cells that XlsxWriter has `written`."""
    numbers = range(first, first + len(cells))
    pieces = np.empty((len(cells), cells.shape[1] + 2), object)
    pieces[:, 0] = [f'<row r="{number}">' for number in numbers]
    pieces[:, 1:-1] = cells
    pieces[:, -1] = "</row>"

    # Where the block does not begin in column A, the first cell of every row needs its address.
    unfinished = numbers if left else filter(written.__contains__, numbers)
    for number in unfinished:
        row = pieces[number - first]
        written_cells = ""
        if match := written.get(number):
            attributes = re.sub(r' spans="[^"]*"', "", match[2])
            row[0] = f'<row r="{number}"{attributes}>'
            written_cells = match[3] or ""
        if left or written_cells:
            row[1] = _merged(written_cells, row[1:-1].tolist(), number, left)
            row[2:-1] = ""
    return "".join(pieces.ravel().tolist())


def _merged(written: str, cells: Sequence[str], number: int, left: int) -> str:
    """Join a row's ready cells with those that XlsxWriter has `written`, in the order of their columns."""
    by_column = dict(enumerate(cells, left))
    by_column[left] = f'<c r="{xl_col_to_name(left)}{number}"{cells[0].removeprefix("<c")}'
    for match in _CELL.finditer(written):
        _, column = xl_cell_to_rowcol(match[1])
        by_column[column] = match[0]
    return "".join(map(by_column.__getitem__, sorted(by_column)))
