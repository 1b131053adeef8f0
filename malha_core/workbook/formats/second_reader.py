"""An .xlsx read by openpyxl, which is slower than calamine but takes packages that are laid out in other ways."""

from __future__ import annotations

import io
import warnings
from collections.abc import Sequence

import openpyxl


class SecondReader:
    def __init__(self, content: bytes) -> None:
        with warnings.catch_warnings(action="ignore"):  # They are about styles and extensions, which are not read.
            self._book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)

    def lines(self, name: str, rows: int, columns: int) -> list[Sequence[object]]:
        """From A1. Numbers are floats, as calamine gives them."""
        with warnings.catch_warnings(action="ignore"):
            found = self._book[name].iter_rows(1, rows, 1, columns, values_only=True)
            return [[float(value) if type(value) is int else value for value in line] for line in found]
