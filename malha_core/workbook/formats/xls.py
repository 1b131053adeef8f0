""".xls, through xlrd, which unlike calamine tells an error cell from a blank one."""

from __future__ import annotations

import io
from collections.abc import Callable
from datetime import timedelta

import xlrd

from malha_core.workbook.formats.grid import ERROR_CODES, CellCounter, Fault, Grid, Merge, mimics_date, shows_percent
from malha_core.workbook.parsing.dates import EPOCH_1900, EPOCH_1904, from_serial
from malha_core.workbook.parsing.numbers import Percent

_SMALL_BOOK_BYTES = 2**21
_FIRST_SERIAL, _LAST_SERIAL = 61, 2_900_000
"""Before the first, in March 1900, a date is a length of time."""


def is_encrypted(content: bytes, error: Exception) -> bool:
    """A password wraps an .xlsx in the container of an .xls, so both kinds end up here."""
    return "EncryptedPackage".encode("utf-16-le") in content or "encrypted" in str(error)


class XlsBook:
    """An .xls workbook, whose sheets are loaded one at a time."""

    def __init__(self, content: bytes) -> None:
        self._book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
        )
        self.names: list[str] = self._book.sheet_names()
        self.epoch = EPOCH_1904 if self._book.datemode else EPOCH_1900
        self._cells = 0
        self._percent_styles, self._date_like_styles = self._styles(shows_percent), self._styles(mimics_date)

    def _styles(self, test: Callable[[str], bool]) -> set[int]:
        """The cell styles whose number format passes the test."""
        formats = {key for key, each in self._book.format_map.items() if test(each.format_str or "")}
        return {index for index, style in enumerate(self._book.xf_list) if style.format_key in formats}

    def is_small(self, name: str) -> bool:
        return self._book.stream_len <= _SMALL_BOOK_BYTES

    def grid(self, name: str) -> Grid:
        sheet, tally = self._book.sheet_by_name(name), CellCounter(name, self._cells)
        merges = [Merge(top, left, bottom - 1, right - 1) for top, bottom, left, right in sheet.merged_cells]
        grid = Grid(name, merges=merges)
        for row in range(sheet.nrows):
            for column, value in enumerate(sheet.row_values(row)):
                if value != "":
                    tally.count(row, column)
                    grid.rows.setdefault(row, {})[column] = self._value(sheet.cell(row, column))
        self._cells = tally.cells
        self._book.unload_sheet(name)
        return grid

    def _value(self, cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return Fault(ERROR_CODES.get(cell.value, "#ERRO"))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        dated = cell.ctype == xlrd.XL_CELL_DATE and cell.xf_index not in self._date_like_styles
        if dated and 0 <= cell.value < _LAST_SERIAL:
            return timedelta(cell.value) if cell.value < _FIRST_SERIAL else from_serial(cell.value, self.epoch)
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.xf_index in self._percent_styles:
            return Percent(cell.value)
        return cell.value
