"""Edits a copy of an .xlsx file sheet by sheet: opens sheets for change, and adds, copies and removes sheets."""

from __future__ import annotations

import html
import io
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta

from xlsxwriter import Workbook

from malha_core.workbook.editing.cell_styles import CellStyles
from malha_core.workbook.editing.parts import (
    ANY_FORMULA,
    LONGEST_SHEET_NAME,
    EditableParts,
    Uneditable,
)
from malha_core.workbook.editing.sheet_xml import FORMULA, FORMULA_START, SheetXml, element
from malha_core.workbook.formats.grid import Grid
from malha_core.workbook.parsing.dates import EPOCH_1900
from malha_core.workbook.parsing.numbers import Percent
from malha_core.workbook.template.styles import NAVY, REQUIRED, Styles, put

OURS = " (Malha)"
"""Ends the name of a sheet that the reader must not mistake for an input table."""


class Editor:
    """A copy of an .xlsx file under change. `parts.content()` gives the new file."""

    def __init__(self, content: bytes, epoch: datetime) -> None:
        self.parts, self._epoch = EditableParts(content), epoch
        self._styles = CellStyles(self.parts)
        self.set_aside: dict[str, str] = {}
        """The new name of each sheet that gave way to a fresh table."""

    def start_afresh(self, sheet: str, title: str, columns: int) -> None:
        """Add an empty sheet for a table. The one of that name, if any, stays under a name made from `title`."""
        if sheet in self.parts.sheets:
            self.set_aside[sheet] = self.parts.free_name(f"{title} antes", OURS)
            self.parts.rename_sheet(sheet, self.set_aside[sheet])
        self.add_sheets(blank_table(sheet, columns), {})

    def sheet(self, name: str) -> SheetXml:
        """A sheet's XML. What is done to it is not saved."""
        if name not in self.parts.sheets:
            raise Uneditable(name)
        return SheetXml(name, self.parts.text(self.parts.sheets[name]), self._styles, self._epoch)

    @contextmanager
    def changing(self, name: str) -> Iterator[SheetXml]:
        """Open a sheet's XML, and save what is done to it."""
        sheet = self.sheet(name)
        yield sheet
        self.parts.put(self.parts.sheets[name], sheet.text())

    def add_sheets(self, content: bytes, earlier: Mapping[str, str]) -> list[str]:
        """Add the sheets of a file that Malha wrote, and return their names here.

        `earlier` names the sheet, if any, that each one replaces.
        """
        names = []
        for title, xml in portable_sheets(content, self._styles, self._epoch).items():
            if earlier.get(title) in self.parts.sheets:
                names.append(earlier[title])
                self.parts.put(self.parts.sheets[earlier[title]], xml)
            else:
                is_free = self.parts.free_name(title) == title
                names.append(title if is_free else self.parts.free_name(title, OURS))
                self.parts.add_sheet(names[-1], xml)
        return names

    def has_formulas(self, sheet: str) -> bool:
        return (
            sheet in self.parts.sheets and FORMULA_START.search(self.parts.text(self.parts.sheets[sheet])) is not None
        )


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
            sheet = book.add_worksheet(re.sub(r"[\[\]:*?/\\]", " ", grid.name)[:LONGEST_SHEET_NAME].strip("'"))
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


def portable_sheets(content: bytes, styles: CellStyles, epoch: datetime) -> dict[str, str]:
    """The XML of each sheet of an XlsxWriter file, fit for the workbook of `styles`. They may hold only cells."""
    donor = EditableParts(content)
    numbers = styles.adopt(CellStyles(donor))
    shared = "".join(map(donor.text, donor.linked(donor.main, "sharedStrings")))
    strings = re.findall(r"<si>(.*?)</si>", shared, re.DOTALL)

    days_later = (epoch - EPOCH_1900).days

    def redated(cell: re.Match[str]) -> str:
        """A workbook may count its days from 1904. A time with no date stays as it is."""
        is_date = styles.shows_dates(int(cell[2])) and float(cell[3]) >= days_later
        return f"{cell[1]}{float(cell[3]) - days_later!r}" if is_date else cell[0]

    def moved(xml: str) -> str:
        xml = re.sub(r'(<(?:c|row|col) [^>]*?\b(?:s|style)=")(\d+)', lambda m: f"{m[1]}{numbers[int(m[2])]}", xml)
        if days_later:
            xml = re.sub(r'(<c [^>]*?\bs="(\d+)"><v>)([^<]+)', redated, xml)
        xml = xml.replace(' tabSelected="1"', "")
        return re.sub(r't="s"><v>(\d+)</v>', lambda m: f't="inlineStr"><is>{strings[int(m[1])]}</is>', xml)

    return {name: moved(donor.text(part)) for name, part in donor.sheets.items()}


def first_cells(parts: EditableParts) -> dict[str, str]:
    """The text typed in each sheet's A1. No sheet is read whole, since a result may be past the reader's limits."""
    shared = element("si").findall("".join(map(parts.text, parts.linked(parts.main, "sharedStrings"))))
    texts = {}
    for name, part in parts.sheets.items():
        cell = element("c").search(parts.text(part))
        if cell is None:
            continue
        attributes, content = cell.groups()
        if 'r="A1"' not in attributes or not content or FORMULA.search(content):
            continue
        if 't="s"' in attributes:
            _, content = shared[int(_without_tags(content))]
        texts[name] = html.unescape(_without_tags(content))
    return texts


def _without_tags(xml: str) -> str:
    return re.sub(r"<[^>]*>", "", xml)


def remove_unused(parts: EditableParts, names: Collection[str]) -> list[str]:
    """Remove these sheets, and return those that stay because a formula, name, chart or pivot table reads them."""
    going = [name for name in names if name in parts.sheets and not parts.linked(parts.sheets[name], "table")]
    while True:
        staying = parts.reachable(without=[parts.sheets[name] for name in going])
        uses = "\n".join(_uses(parts, part, going) for part in staying if part.endswith(".xml"))
        if not (used := [name for name in going if _is_named(name, uses)]):
            break
        going = [name for name in going if name not in used]
    parts.remove_sheets(going)
    return [name for name in names if name not in going]


def _uses(parts: EditableParts, part: str, going: Collection[str]) -> str:
    """The text of a part's formulas, names and pivot sources, less the names of the sheets that are `going`."""
    if not part.startswith("xl/"):
        return ""
    if part == parts.main.lower():
        return "\n".join(name.toxml() for name, owner in parts.defined_names() if owner not in going)
    xml = parts.text(part)
    pivots = [f"'{name}'!" for name in re.findall(r'worksheetSource\b[^>]* sheet="([^"]*)"', xml)]
    return "\n".join([*(found[2] for found in ANY_FORMULA.finditer(xml)), *pivots])


def _is_named(sheet: str, formulas: str) -> bool:
    name = re.escape(sheet.replace("'", "''"))
    return re.search(rf"'{name}'!|(?<![\w.\]']){name}!", html.unescape(formulas)) is not None
