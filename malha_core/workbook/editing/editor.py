"""Edits a copy of an .xlsx file sheet by sheet: applies changes to tables, and adds, copies and removes sheets."""

from __future__ import annotations

import html
import io
import re
from collections.abc import Collection, Iterable, Mapping
from datetime import date, datetime, time, timedelta

from xlsxwriter import Workbook

from malha_core.workbook.editing.changes import SheetEdit
from malha_core.workbook.editing.parts import (
    ANY_FORMULA,
    LONGEST_SHEET_NAME,
    EditableParts,
    Node,
    Uneditable,
    add,
    children,
    find,
)
from malha_core.workbook.editing.sheet_xml import FORMULA, CellStyles, SheetXml, area_of, element, reference_of
from malha_core.workbook.formats.grid import Grid, Spot
from malha_core.workbook.parsing.numbers import Percent
from malha_core.workbook.template.styles import NAVY, REQUIRED, Styles, put

OURS = " (Malha)"
"""Ends the name of a sheet that the reader must not mistake for an input table."""


class Editor:
    """A copy of an .xlsx file under change. `parts.content()` gives the new file."""

    def __init__(self, content: bytes, epoch: datetime) -> None:
        self.parts, self._epoch = EditableParts(content), epoch
        self._styles = CellStyles(self.parts)
        self.formulas: dict[tuple[str, Spot], str] = {}
        """The formulas that were overwritten, by sheet and cell."""
        self.set_aside: dict[str, str] = {}
        """The new name of each sheet that gave way to a fresh table."""

    def apply(self, edit: SheetEdit) -> None:
        """Write an edit's cells. A fresh table gets a new sheet, and the old one stays under another name."""
        if edit.fresh:
            if edit.sheet in self.parts.sheets:
                self.set_aside[edit.sheet] = self.parts.free_name(f"{edit.spec.name} antes", OURS)
                self.parts.rename_sheet(edit.sheet, self.set_aside[edit.sheet])
            self.add_sheets(blank_table(edit.sheet, 1 + max(at for _, at in edit.entries)), {})
        sheet, part = self.sheet(edit.sheet), self.parts.sheets[edit.sheet]
        sheet.paint(edit.painted)
        self.formulas |= {(edit.sheet, spot): formula for spot, formula in sheet.write(edit.entries).items()}
        self.parts.put(part, sheet.text())
        for table in self.parts.linked(part, "table"):
            _grow(self.parts.root(table), edit)
        self.parts.recalculate_on_opening()

    def sheet(self, name: str) -> SheetXml:
        """A sheet's XML, opened for change. It is saved only when its text is put back among the parts."""
        if name not in self.parts.sheets:
            raise Uneditable(name)
        return SheetXml(self.parts.text(self.parts.sheets[name]), self._styles, self._epoch)

    def clear_review(self, name: str) -> None:
        """Take the yellow off what an earlier run marked, so that only the new marks show."""
        sheet = self.sheet(name)
        sheet.unpaint()
        self.parts.put(self.parts.sheets[name], sheet.text())

    def add_sheets(self, content: bytes, earlier: Mapping[str, str]) -> None:
        """Add the sheets of a file that Malha wrote. `earlier` names the sheet, if any, that each one replaces."""
        for name, xml in portable_sheets(content, self._styles).items():
            if name in earlier and earlier[name] in self.parts.sheets:
                self.parts.put(self.parts.sheets[earlier[name]], xml)
            else:
                free = self.parts.free_name(name) == name
                self.parts.add_sheet(name if free else self.parts.free_name(name, OURS), xml)

    def has_formulas(self, sheet: str) -> bool:
        return sheet in self.parts.sheets and FORMULA.search(self.parts.text(self.parts.sheets[sheet])) is not None


def _grow(table: Node, edit: SheetEdit) -> None:
    """Stretch an Excel table over the columns and rows that were added next to it."""
    area = area_of(table.getAttribute("ref"))
    written = (column for _, column in edit.entries)
    if area.top != edit.header_row or not any(area.left <= column <= area.right for column in written):
        return
    columns = find(table, "tableColumns")[0]
    while (entry := edit.entries.get((area.top, area.right + 1))) is not None:
        number = 1 + max(int(column.getAttribute("id")) for column in children(columns))
        add(columns, "tableColumn", {"id": str(number), "name": entry.value})
        columns.setAttribute("count", str(len(children(columns))))
        area = area._replace(right=area.right + 1)
    totals = int(table.getAttribute("totalsRowCount") or 0)
    if not totals and not edit.detached:
        area = area._replace(bottom=max([area.bottom, *edit.added]))
    table.setAttribute("ref", reference_of(area))
    for node in find(table, "autoFilter"):
        node.setAttribute("ref", reference_of(area._replace(bottom=area.bottom - totals)))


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
