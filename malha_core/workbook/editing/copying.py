"""Sheets copied from one workbook to another: the values of any spreadsheet, or whole sheets that Malha wrote."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta

from xlsxwriter import Workbook

from malha_core.workbook.editing.cell_styles import CellStyles
from malha_core.workbook.editing.parts import EditableParts
from malha_core.workbook.formats.grid import Grid
from malha_core.workbook.parsing.numbers import Percent
from malha_core.workbook.template.styles import NAVY, REQUIRED, Styles, put

_FORMATS = (
    (Percent, "0.0%"),
    (datetime, "dd/mm/yyyy hh:mm"),
    (date, "dd/mm/yyyy"),
    ((time, timedelta), "[h]:mm"),
    (object, "General"),
)


def values_workbook(grids: Iterable[Grid]) -> bytes:
    """An .xlsx with these sheets' values, each in the cell where it was."""
    stream = io.BytesIO()
    with Workbook(stream, {"in_memory": True}) as book:
        styles = Styles(book)
        for grid in grids:
            sheet = book.add_worksheet(re.sub(r"[\[\]:*?/\\]", " ", grid.name)[:31].strip("'"))
            sheet.set_column(0, max((max(cells) for cells in grid.rows.values()), default=0), 22)
            for merge in grid.merges:
                if merge[:2] != merge[2:]:
                    sheet.merge_range(*merge, "", styles())
            for row, cells in grid.rows.items():
                for column, value in cells.items():
                    style = styles(num_format=next(code for kind, code in _FORMATS if isinstance(value, kind)))
                    if isinstance(value, bool):
                        sheet.write_boolean(row, column, value)
                    elif isinstance(value, time | timedelta):
                        sheet.write_datetime(row, column, value, style)
                    else:
                        put(sheet, row, column, value if isinstance(value, int | float | date) else str(value), style)
    return stream.getvalue()


def blank_table(name: str, columns: int) -> bytes:
    """An .xlsx with one sheet, empty but for the look of its header row."""
    stream = io.BytesIO()
    with Workbook(stream, {"in_memory": True}) as book:
        sheet = book.add_worksheet(name)
        sheet.write_row(0, 0, [None] * columns, Styles(book)(REQUIRED))
        sheet.freeze_panes(1, 0)
        sheet.set_tab_color(NAVY)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
    return stream.getvalue()


def portable_sheets(content: bytes, styles: CellStyles) -> dict[str, str]:
    """The XML of each sheet of an XlsxWriter file, fit for the workbook of `styles`. They may hold only cells."""
    donor = EditableParts(content)
    numbers = styles.adopt(CellStyles(donor))
    shared = "".join(map(donor.text, donor.linked(donor.main, "sharedStrings")))
    strings = re.findall(r"<si>(.*?)</si>", shared, re.DOTALL)

    def moved(xml: str) -> str:
        xml = re.sub(r'(<(?:c|row|col) [^>]*?\b(?:s|style)=")(\d+)', lambda m: f"{m[1]}{numbers[int(m[2])]}", xml)
        xml = xml.replace(' tabSelected="1"', "")
        return re.sub(r't="s"><v>(\d+)</v>', lambda m: f't="inlineStr"><is>{strings[int(m[1])]}</is>', xml)

    return {name: moved(donor.text(part)) for name, part in donor.sheets.items()}
