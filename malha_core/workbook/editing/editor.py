"""Applies edits and adds sheets to a copy of an .xlsx file."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime

from malha_core.workbook.editing.cell_styles import CellStyles
from malha_core.workbook.editing.changes import SheetEdit
from malha_core.workbook.editing.copying import blank_table, portable_sheets
from malha_core.workbook.editing.parts import EditableParts, Node, Uneditable, add, children, find
from malha_core.workbook.editing.sheet_xml import FORMULA, SheetXml, area_of, reference_of
from malha_core.workbook.formats.grid import Spot

OURS = " (Malha)"
"""Ends the name of a sheet that the reader must not mistake for an input table."""


class Editor:
    def __init__(self, content: bytes, epoch: datetime) -> None:
        self.parts, self._epoch = EditableParts(content), epoch
        self._styles = CellStyles(self.parts)
        self.formulas: dict[tuple[str, Spot], str] = {}
        """The formulas that were overwritten, by sheet and cell."""
        self.set_aside: dict[str, str] = {}
        """The new name of each sheet that gave way to a fresh table."""

    def apply(self, edit: SheetEdit) -> None:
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
