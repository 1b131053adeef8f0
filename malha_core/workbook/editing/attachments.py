"""What a sheet holds besides its cells, moved with its rows: rules, links, page breaks, tables, notes and pictures."""

from __future__ import annotations

import html
import re
from collections.abc import Mapping, Sequence
from xml.dom import minidom
from xml.sax.saxutils import escape

from malha_core.workbook.editing.parts import ANY_FORMULA, EditableParts, Uneditable, children, find
from malha_core.workbook.editing.references import CopiedRow, RowShift, moved_cells, moved_formula
from malha_core.workbook.editing.sheet_xml import element

_PLACED = (
    *("mergeCell", "hyperlink", "conditionalFormatting", "dataValidation", "ignoredError", "protectedRange"),
    *("sparkline", "autoFilter", "dimension"),
)
"""Each of these elements names the cells that it applies to."""
_LISTS = (
    *("mergeCells", "hyperlinks", "conditionalFormattings", "dataValidations", "ignoredErrors", "protectedRanges"),
    *("sparklineGroups", "ext", "extLst"),
)
"""None of these may be empty. The inner ones come first."""
_KNOWN_ELEMENTS = {
    *(*_PLACED, *_LISTS, "sortState", "rowBreaks", "colBreaks", "tableParts", "slicerList", "timelineRefs"),
    *("sheetPr", "sheetViews", "sheetFormatPr", "cols", "sheetCalcPr", "sheetProtection", "phoneticPr"),
    *("printOptions", "pageMargins", "pageSetup", "headerFooter", "customProperties"),
    *("drawing", "legacyDrawing", "legacyDrawingHF", "drawingHF", "picture", "controls", "AlternateContent"),
}
_KNOWN_PARTS = {
    *("table", "comments", "threadedComment", "vmlDrawing", "drawing", "image", "hyperlink"),
    *("printerSettings", "customProperty", "slicer", "timeline", "ctrlProp"),
}
"""These elements and parts either follow the rows or name no cell."""
_PLACE = re.compile(r'((?<=\s)(?:sq)?ref="|<xm:sqref>)([^"<]+)')


def refuse_unknown_parts(parts: EditableParts, name: str, frame: str) -> None:
    """Raise Uneditable if a sheet has something that might stay behind when its rows move, such as a pivot table."""
    root = minidom.parseString(frame).documentElement
    extensions = [node for each in children(root) if each.localName == "extLst" for node in children(each)]
    elements = [node for parent in (root, *extensions) for node in children(parent)]
    if any(node.localName not in _KNOWN_ELEMENTS for node in elements) or find(root, "oleObject"):
        raise Uneditable(name)
    for part, link in parts.linked(parts.sheets[name], "").items():
        kind = link.getAttribute("Type").rpartition("/")[2]
        is_tied_to_cells = kind == "ctrlProp" and re.search("fmla(Link|Range)", parts.text(part))
        if kind not in _KNOWN_PARTS or is_tied_to_cells:
            raise Uneditable(name)


def moved_formulas(xml: str, home: str, shifts: Mapping[str, RowShift], copy: CopiedRow | None = None) -> str:
    def moved(found: re.Match[str]) -> str:
        formula = moved_formula(html.unescape(found[2]), home, shifts, copy.source if copy else -1, copy)
        return found[1] + escape(formula)

    return ANY_FORMULA.sub(moved, xml)


def moved_frame(xml: str, name: str, shifts: Mapping[str, RowShift]) -> str:
    """Give the XML around a sheet's cells after the shifts."""
    if shift := shifts.get(name):
        xml = element("conditionalFormatting").sub(lambda found: _rebased_rule(found[0], name, shift), xml)
        xml = element("dataValidation").sub(lambda found: _rebased_rule(found[0], name, shift), xml)
        xml = element("sparklineGroup").sub(lambda found: moved_formulas(found[0], name, {name: shift}), xml)
        xml = element("rowBreaks").sub(lambda found: _moved_breaks(found[0], shift), xml)
        xml = _without_empty_lists(_moved_places(element("sortState").sub("", xml), _PLACED, shift))
    return moved_formulas(xml, "", {other: each for other, each in shifts.items() if other != name})


def _rebased_rule(xml: str, name: str, shift: RowShift) -> str:
    """A rule's formula is written for the first cell of its range, and stays so even if that cell's row goes."""
    place = _PLACE.search(xml)
    top = re.search(r"\d+", place[2]) if place else None
    row = int(top[0]) - 1 if top else 0
    return moved_formulas(xml, name, {name: shift}, CopiedRow(row, shift.position(row), True))


def _moved_breaks(xml: str, shift: RowShift) -> str:
    """A page break names the first row of its page. One goes if the page before it has no row left."""
    starts = {0, shift.first} if shift.first in shift.deleted else {0}

    def moved(found: re.Match[str]) -> str:
        number = re.search(r'\sid="(\d+)"', found[0])
        if number is None or (row := shift.position(int(number[1]))) in starts:
            return ""
        starts.add(row)
        return found[0].replace(number[0], f' id="{row}"')

    xml = element("brk").sub(moved, xml)
    breaks = [found[0] for found in element("brk").finditer(xml)]
    manual = [each for each in breaks if re.search(r'\sman="(1|true)"', each)]
    xml = re.sub(r'\scount="\d+"', f' count="{len(breaks)}"', xml)
    return re.sub(r'\smanualBreakCount="\d+"', f' manualBreakCount="{len(manual)}"', xml) if breaks else ""


def _moved_places(xml: str, tags: Sequence[str], shift: RowShift) -> str:
    """Give the XML with the cells of each such element moved. One whose cells are all gone goes with them."""

    def moved(found: re.Match[str]) -> str:
        if (place := _PLACE.search(found[0])) is None:
            return found[0]
        keeps_size = "mergeCell" in found[0]
        areas = [
            moved_cells(area, shift, inside=keeps_size) if re.search(r"\d", area) else area for area in place[2].split()
        ]
        left = " ".join(filter(None, areas))
        if not left:
            return ""
        return found[0][: place.start(2)] + left + found[0][place.end(2) :]

    for tag in tags:
        xml = element(tag).sub(moved, xml)
    return xml


def _without_empty_lists(xml: str) -> str:
    """Drop the lists that have lost every member. The others lose their count, which is optional."""

    def tidied(found: re.Match[str]) -> str:
        return re.sub(r'^(<[^>]*?) count="\d+"', r"\1", found[0]) if (found[2] or "").strip() else ""

    xml = element("sparklineGroup").sub(lambda found: found[0] if element("sparkline").search(found[0]) else "", xml)
    for tag in _LISTS:
        xml = element(tag).sub(tidied, xml)
    return xml


def move_attachments(parts: EditableParts, name: str, shifts: Mapping[str, RowShift]) -> None:
    """Move a sheet's Excel tables, its notes with the boxes that show them, and the pictures under its table."""
    sheet, shift = parts.sheets[name], shifts[name]
    for part in parts.linked(sheet, "table"):
        xml = _moved_places(element("sortState").sub("", parts.text(part)), ("table", "autoFilter"), shift)
        if not element("table").search(xml):
            raise Uneditable(name)
        parts.put(part, moved_formulas(xml, name, shifts, CopiedRow(shift.first, shift.first, True)))
    if not shift.moves_rows:
        return
    for part in (*parts.linked(sheet, "comments"), *parts.linked(sheet, "threadedComment")):
        parts.put(part, _moved_places(parts.text(part), ("comment", "threadedComment"), shift))
    for part in parts.linked(sheet, "vmlDrawing"):
        parts.put(part, element("shape").sub(lambda found: _moved_box(found[0], shift), parts.text(part)))
    for part in parts.linked(sheet, "drawing"):
        anchors = element("(?:one|two)CellAnchor")
        parts.put(part, anchors.sub(lambda found: _moved_picture(found[0], shift), parts.text(part)))


def _moved_box(xml: str, shift: RowShift) -> str:
    if (row := re.search(r"<\w+:Row>(\d+)", xml)) is None:
        return xml
    if int(row[1]) in shift.deleted:
        return ""
    return f"{xml[: row.start(1)]}{shift.position(int(row[1]))}{xml[row.end(1) :]}"


def _moved_picture(xml: str, shift: RowShift) -> str:
    """A picture or chart that begins under the table keeps its distance from it. One beside the table stays put."""
    rows = re.compile(r"(<(?:\w+:)?row>)(\d+)")
    if (top := rows.search(xml)) is None or int(top[2]) <= shift.last:
        return xml
    return rows.sub(lambda found: f"{found[1]}{shift.position(int(found[2]))}", xml)


def move_pivot_sources(parts: EditableParts, shifts: Mapping[str, RowShift]) -> None:
    """Make the range of each pivot table follow the shifts."""

    def moved(found: re.Match[str]) -> str:
        sheet = re.search(r' sheet="([^"]*)"', found[1])
        shift = shifts.get(html.unescape(sheet[1])) if sheet else None
        if shift is None:
            return found[0]
        return _moved_places(found[0], ("worksheetSource",), shift) or found[0]

    for part in [part for part in parts.names if re.search(r"/pivotcachedefinition[^/]*\.xml$", part)]:
        parts.put(part, element("worksheetSource").sub(moved, parts.text(part)))
