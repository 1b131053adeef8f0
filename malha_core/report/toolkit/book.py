"""A fresh result workbook, built in memory."""

from __future__ import annotations

import gc
import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import xlsxwriter

from malha_core.report.toolkit import styles
from malha_core.report.toolkit.bulk import spliced
from malha_core.report.toolkit.sheet import Sheet
from malha_core.report.toolkit.styles import Style
from malha_core.report.toolkit.table import Table
from malha_core.version import __version__

A4 = 9


class Book:
    """`raw` is the XlsxWriter workbook."""

    def __init__(self, stream: io.BytesIO) -> None:
        self.raw = xlsxwriter.Workbook(
            stream, {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
        )
        self.raw.set_properties({"author": "Malha", "comments": f"Gerado pelo Malha {__version__}"})
        self.sheets: list[Sheet] = []
        self._formats: dict[tuple[tuple[str, Any], ...], Any] = {}

    def format(self, style: Style) -> Any:
        key = tuple(style.items())
        if key not in self._formats:
            self._formats[key] = self.raw.add_format({**styles.BASE, **style})
        return self._formats[key]

    def sheet(self, name: str, title: str, note: str = "", *, landscape: bool = True) -> Sheet:
        """A marked sheet that prints one page wide. `note` is one line under the title."""
        raw = self.raw.add_worksheet(name)
        raw.set_tab_color(styles.BLUE)
        raw.set_paper(A4)
        if landscape:
            raw.set_landscape()
        raw.fit_to_pages(1, 0)
        raw.set_margins(left=0.4, right=0.4, top=0.5, bottom=0.6)
        raw.set_footer(f"&L&8Malha {__version__} | &A&R&8Página &P de &N", {"margin": 0.3})
        self.sheets.append(Sheet(raw, self.format, title, note))
        return self.sheets[-1]

    def table_sheet(self, name: str, title: str, note: str, table: Table) -> Sheet:
        """A sheet that is one table."""
        sheet = self.sheet(name, title, note)
        sheet.table(table, main=True)
        return sheet


SheetWriter = Callable[[Book], object]
"""Adds one or more sheets to a book."""


def render(writers: Iterable[SheetWriter]) -> bytes:
    """The bytes of an .xlsx file with these sheets, in order."""
    stream = io.BytesIO()
    with collector_paused():
        book = Book(stream)
        for writer in writers:
            writer(book)
        book.raw.close()
        bulks = {book.raw.worksheets().index(sheet.raw) + 1: sheet.bulk for sheet in book.sheets if sheet.bulk}
        return spliced(stream.getvalue(), bulks) if bulks else stream.getvalue()


@contextmanager
def collector_paused() -> Iterator[None]:
    """A result has an object for each lot and cell, and the garbage collector would walk them all again and again."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()
