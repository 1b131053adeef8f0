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
"""This is Excel's code for that paper size."""


class Book:
    """A workbook whose sheets share Malha's look, and which records Malha's version.

    `raw` is the XlsxWriter workbook. Text is never taken for a formula or a link.
    """

    def __init__(self, stream: io.BytesIO) -> None:
        self.raw = xlsxwriter.Workbook(
            stream, {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
        )
        self.raw.set_properties({"author": "Malha", "comments": f"Gerado pelo Malha {__version__}"})
        self.sheets: list[Sheet] = []
        self._formats: dict[tuple[tuple[str, Any], ...], Any] = {}

    def format(self, style: Style) -> Any:
        """Return the XlsxWriter format of a style, which is made only once."""
        key = tuple(style.items())
        if key not in self._formats:
            self._formats[key] = self.raw.add_format({**styles.BASE, **style})
        return self._formats[key]

    def sheet(self, name: str, title: str, note: str = "", *, landscape: bool = True) -> Sheet:
        """Add a sheet that bears Malha's mark and prints one page wide. `note` is one line under the title."""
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
        """Add a sheet that holds one table and nothing else."""
        sheet = self.sheet(name, title, note)
        sheet.table(table, main=True)
        return sheet


SheetWriter = Callable[[Book], object]
"""A function that adds one or more sheets to a book."""


def render(writers: Iterable[SheetWriter]) -> bytes:
    """Return the bytes of an .xlsx file with these sheets, in order."""
    stream = io.BytesIO()
    with collector_paused():
        book = Book(stream)
        for writer in writers:
            writer(book)
        book.raw.close()
        # A long table's rows are written apart, for speed, and spliced into their sheet's part of the file.
        part_numbers = {raw: number for number, raw in enumerate(book.raw.worksheets(), 1)}
        bulks = {part_numbers[sheet.raw]: sheet.bulk for sheet in book.sheets if sheet.bulk}
        return spliced(stream.getvalue(), bulks) if bulks else stream.getvalue()


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the garbage collector, which would walk a result's object for each lot and cell again and again."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()
