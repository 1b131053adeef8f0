"""Writes cells, with their styles, into a worksheet's XML.

Only the rows that change are taken apart; the rest is copied as text.
"""

from __future__ import annotations

import html
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime, time, timedelta
from xml.sax.saxutils import escape

from malha_core.workbook.editing.changes import CellContent
from malha_core.workbook.editing.parts import EditableParts, Node, Uneditable, add, children, find
from malha_core.workbook.formats.grid import Merge, Spot, address, spot_of
from malha_core.workbook.template.styles import REVIEW

_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NEW_COLUMN_WIDTHS = (18, 70)


def element(tag: str) -> re.Pattern[str]:
    """Matches a whole element. The groups are its attributes and, unless it is empty, its content."""
    return re.compile(rf"<(?:\w+:)?{tag}(?=[\s/>])([^>]*?)(?:/>|>(.*?)</(?:\w+:)?{tag}>)", re.DOTALL)


_DATA, _ROW, _CELL, _COLUMN = map(element, ("sheetData", "row", "c", "col"))
FORMULA = element("f")


def _attribute(attributes: str, name: str) -> str:
    found = re.search(rf"""\s{name}=["']([^"']*)""", attributes)
    return found[1] if found else ""


def formula_in(cell: str) -> str:
    """The formula in a cell's XML, with its equals sign, or an empty text."""
    found = FORMULA.search(cell)
    return f"={html.unescape(found[2] or '')}" if found else ""


def without_formula(cell: str) -> str:
    """The cell with the value that its formula last gave."""
    return re.sub(r'\scm="\d+"', "", FORMULA.sub("", cell), count=1)


def _with_attribute(cell: str, name: str, value: object) -> str:
    start = re.match(r"<[\w:]+([^>]*?)/?>", cell)
    assert start is not None
    others = re.sub(rf"""\s{name}=["'][^"']*["']""", "", start[1])
    return f'{cell[: start.start(1)]} {name}="{value}"{others}{cell[start.end(1) :]}'


def area_of(reference: str) -> Merge:
    """The rectangle that a reference such as `$A$1:C9` names."""
    corners = reference.replace("$", "").split(":")
    return Merge(*spot_of(corners[0]), *spot_of(corners[-1]))


def _covers_any(area: Merge, spots: Iterable[Spot]) -> bool:
    return any(area.top <= row <= area.bottom and area.left <= column <= area.right for row, column in spots)


def reference_of(area: Merge) -> str:
    return f"{address(area.top, area.left)}:{address(area.bottom, area.right)}"


class SheetXml:
    """One worksheet's XML. A cell is kept as its own piece of XML, and a row is split into cells when first used."""

    def __init__(self, xml: str, styles: CellStyles, epoch: datetime) -> None:
        data = _DATA.search(xml)
        if data is None:
            raise Uneditable("no cells")
        self._head, self._tail, self._styles, self._epoch = xml[: data.start()], xml[data.end() :], styles, epoch
        self._prefix = data[0][1 : data[0].index("sheetData")]
        self._rows: dict[int, tuple[str, str]] = {}
        index = -1
        for row in _ROW.finditer(data[2] or ""):
            index = int(_attribute(row[1], "r") or index + 2) - 1
            self._rows[index] = row[1], row[2] or ""
        self._opened: dict[int, dict[int, str]] = {}
        self._columns = [found[1] for found in _COLUMN.finditer(self._head)]

    def write(self, entries: Mapping[Spot, CellContent]) -> dict[Spot, str]:
        """Write these cells, and return the formulas that they overwrote."""
        if not entries:
            return {}
        self.spell_out_formulas(entries)
        formulas = {spot: FORMULA.search(self.cells(spot[0]).get(spot[1], "")) for spot in entries}
        cells = {spot: self._cell(spot, entry) for spot, entry in entries.items()}
        for (row, column), cell in cells.items():
            self.cells(row)[column] = cell
        self._widen(entries)
        bottom, right = max(row for row, _ in entries), max(column for _, column in entries)

        def grown(found: re.Match[str]) -> str:
            area = area_of(found[2])
            return found[1] + reference_of(Merge(0, 0, max(area.bottom, bottom), max(area.right, right)))

        self._head = re.sub(r'(<(?:\w+:)?dimension ref=")([^"]+)', grown, self._head)
        return {spot: f"={html.unescape(found[2] or '')}" for spot, found in formulas.items() if found}

    def formula(self, spot: Spot) -> str:
        return formula_in(self.cells(spot[0]).get(spot[1], ""))

    def freeze(self, spot: Spot) -> None:
        """Replace a cell's formula with the value that it last gave."""
        self.cells(spot[0])[spot[1]] = without_formula(self.cells(spot[0])[spot[1]])

    def paint(self, spots: Iterable[Spot]) -> None:
        """Give these cells the colour that asks for a review."""
        for row, at in spots:
            base = self._style_at((row, at)) or int(_attribute(self._column(at), "style") or 0)
            cell = self.cells(row).get(at, f'<{self._prefix}c r="{address(row, at)}"/>')
            self.cells(row)[at] = _with_attribute(cell, "s", self._styles.varied(base, REVIEW, None))

    def unpaint(self) -> None:
        """Take the colour of review off every cell."""
        for row in self.row_numbers():
            for at, cell in self.cells(row).items():
                style = self._style_at((row, at))
                plain = self._styles.without_fill(style, REVIEW)
                if plain != style:
                    self.cells(row)[at] = _with_attribute(cell, "s", plain)

    def row_numbers(self) -> list[int]:
        return sorted({*self._rows, *self._opened})

    def replace_rows(self, rows: Mapping[int, tuple[int | None, Mapping[int, str]]]) -> None:
        """Lay the rows out anew. `rows` gives, by new place, the old row whose look is kept and the cells."""

        def placed(cell: str, at: str) -> str:
            return re.sub(r'(<(?:\w+:)?f\s[^>]*?\bref=")\w+"', rf'\g<1>{at}"', _with_attribute(cell, "r", at))

        self._rows = {new: self._rows[old] for new, (old, _) in rows.items() if old is not None and old in self._rows}
        self._opened = {
            new: {at: placed(cell, address(new, at)) for at, cell in cells.items()} for new, (_, cells) in rows.items()
        }

    def edit_frame(self, change: Callable[[str], str]) -> None:
        """Change the XML before and after the cells."""
        self._head, self._tail = change(self._head), change(self._tail)

    def text(self) -> str:
        """The sheet's XML, with every change."""
        p, rows = self._prefix, []
        for index in self.row_numbers():
            attributes, content = self._rows.get(index, ("", ""))
            if index in self._opened:
                attributes = f' r="{index + 1}"' + re.sub(r"""\s(r|spans)=["'][^"']*["']""", "", attributes)
                content = "".join(cell for _, cell in sorted(self._opened[index].items()))
            rows.append(f"<{p}row{attributes}>{content}</{p}row>")
        return f"{self._head}<{p}sheetData>{''.join(rows)}</{p}sheetData>{self._tail}"

    def cells(self, row: int) -> dict[int, str]:
        """The XML of each of a row's cells, by column. What is done to it is saved."""
        if row not in self._opened:
            self._opened[row], column = {}, -1
            for cell in _CELL.finditer(self._rows.get(row, ("", ""))[1]):
                column = spot_of(at)[1] if (at := _attribute(cell[1], "r")) else column + 1
                self._opened[row][column] = cell[0]
        return self._opened[row]

    def spell_out_formulas(self, entries: Mapping[Spot, CellContent] | None = None) -> None:
        """Give each cell of a filled-down formula its own: in every such formula, or in those that `entries` overwrite.

        A formula that was filled down is stored in its first cell alone, which may be about to change.
        """
        shared: defaultdict[str, dict[Spot, re.Match[str]]] = defaultdict(dict)
        for row, (_, content) in self._rows.items():
            if not FORMULA.search(content):
                continue
            for column, cell in self.cells(row).items():
                found = FORMULA.search(cell)
                if found is None:
                    continue
                attributes = found[1]
                if _attribute(attributes, "t") == "shared":
                    shared[_attribute(attributes, "si")][row, column] = found
                elif ":" in (spill := _attribute(attributes, "ref")) and _covers_any(area_of(spill), entries or ()):
                    raise Uneditable("part of an array formula")
        for formulas in shared.values():
            if entries is None or any(spot in entries for spot in formulas):
                self._spell_out(formulas)

    def _spell_out(self, formulas: Mapping[Spot, re.Match[str]]) -> None:
        """Write one shared formula into each of its cells, whose formula elements are given."""
        from openpyxl.formula.translate import Translator

        with_text = [spot for spot, found in formulas.items() if found[2]]
        first = (with_text or list(formulas))[0]
        translator = Translator(f"={html.unescape(formulas[first][2] or '')}", address(*first))
        for (row, column), found in formulas.items():
            formula = escape(translator.translate_formula(address(row, column))[1:])
            own = f"<{self._prefix}f>{formula}</{self._prefix}f>"
            self.cells(row)[column] = found.string.replace(found[0], own)

    def _style_at(self, spot: Spot | None) -> int:
        cell = _CELL.match(self.cells(spot[0]).get(spot[1], "")) if spot else None
        return int(_attribute(cell[1], "s") or 0) if cell else 0

    def _column(self, column: int) -> str:
        """The attributes that the sheet gives a whole column."""
        spans = ((int(_attribute(each, "min")), int(_attribute(each, "max")), each) for each in self._columns)
        return next((each for low, high, each in spans if low <= column + 1 <= high), "")

    def _cell(self, spot: Spot, entry: CellContent) -> str:
        """The XML of a cell with this content. It keeps the look that the cell, its model or its column has."""
        p, value = self._prefix, entry.value
        base = self._style_at(spot) or self._style_at(entry.like)
        base = base or int(_attribute(self._column(spot[1]), "style") or 0)
        misshown = isinstance(value, int | float) and not self._styles.shows_numbers(base)
        number_format = entry.number_format if isinstance(value, date) or misshown or not base else None
        if isinstance(value, date):
            moment = value if isinstance(value, datetime) else datetime.combine(value, time())
            value = (moment - self._epoch) / timedelta(days=1)
        quoted = isinstance(value, str) and not value[:1].isalpha()
        style = self._styles.varied(base, REVIEW if entry.changed else None, number_format, quoted=quoted)
        start = f'<{p}c r="{address(*spot)}" s="{style}"'
        if value is None:
            return f"{start}/>"
        if isinstance(value, int | float):
            return f"{start}><{p}v>{float(value)!r}</{p}v></{p}c>"
        words = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", escape(_UNWRITABLE.sub("", str(value))))
        return f'{start} t="inlineStr"><{p}is><{p}t xml:space="preserve">{words}</{p}t></{p}is></{p}c>'

    def _widen(self, entries: Mapping[Spot, CellContent]) -> None:
        """Give each new column a width that shows its cells, unless the sheet has set one."""
        p, (least, most) = self._prefix, _NEW_COLUMN_WIDTHS
        new = [column for (_, column), entry in entries.items() if entry.header and not self._column(column)]
        for column in new:
            longest = max(len(str(entry.value)) for (_, at), entry in entries.items() if at == column)
            width = min(max(longest + 2, least), most)
            self._columns.append(f' min="{column + 1}" max="{column + 1}" width="{width}" customWidth="1"')
        if new:
            ordered = sorted(self._columns, key=lambda each: int(_attribute(each, "min")))
            listed = "".join(f"<{p}col{each}/>" for each in ordered)
            self._head = f"{element('cols').sub('', self._head)}<{p}cols>{listed}</{p}cols>"


_LISTS = {"fontId": "fonts", "fillId": "fills", "borderId": "borders"}
_FIRST_CUSTOM_FORMAT = 164


class CellStyles:
    """Adds cell styles to a workbook's list of them. The existing ones keep their numbers."""

    def __init__(self, parts: EditableParts) -> None:
        part = next(iter(parts.linked(parts.main, "styles")), None)
        if part is None:
            raise Uneditable("no styles")
        self._root = parts.root(part)
        self._lists = {node.localName: node for node in children(self._root)}
        if not {"cellXfs", *_LISTS.values()} <= self._lists.keys():
            raise Uneditable("incomplete styles")
        self._numbers: dict[str, dict[str, int]] = {}
        self._varied: dict[tuple[object, ...], int] = {}
        self._shows_numbers: dict[int, bool] = {}

    def varied(self, base: int, fill: str | None, number_format: str | None, *, quoted: bool = False) -> int:
        """The style `base` with another colour or number format. `quoted` text stays text when it is edited."""
        key = base, fill, number_format, quoted
        if key not in self._varied:
            style = self._copy(children(self._lists["cellXfs"])[base], self._lists["cellXfs"])
            if fill:
                painted = add(self._lists["fills"], "fill", {})
                add(add(painted, "patternFill", {"patternType": "solid"}), "fgColor", {"rgb": f"FF{fill[1:]}"})
                style.setAttribute("fillId", str(self._settle(painted)))
                style.setAttribute("applyFill", "1")
            if number_format:
                style.setAttribute("numFmtId", self._format_id(number_format))
                style.setAttribute("applyNumberFormat", "1")
            if quoted:
                style.setAttribute("quotePrefix", "1")
            self._varied[key] = self._settle(style)
        return self._varied[key]

    def shows_numbers(self, base: int) -> bool:
        """Whether a number in this style reads as a number, and not as text or as a date."""
        if base not in self._shows_numbers:
            from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format

            number = children(self._lists["cellXfs"])[base].getAttribute("numFmtId") or "0"
            custom = {number: code for code, number in self._formats().items()}
            code = custom.get(number) or BUILTIN_FORMATS.get(int(number), "General")
            self._shows_numbers[base] = code != "@" and not is_date_format(code)
        return self._shows_numbers[base]

    def without_fill(self, base: int, fill: str) -> int:
        """The style `base`, with no colour if it has this one."""
        key = base, fill
        if key not in self._varied:
            self._varied[key], style = base, children(self._lists["cellXfs"])[base]
            colours = find(children(self._lists["fills"])[int(style.getAttribute("fillId") or 0)], "fgColor")
            if any(colour.getAttribute("rgb")[2:].upper() == fill[1:].upper() for colour in colours):
                plain = self._copy(style, self._lists["cellXfs"])
                plain.setAttribute("fillId", "0")
                self._varied[key] = self._settle(plain)
        return self._varied[key]

    def adopt(self, other: CellStyles) -> list[int]:
        """Take in another workbook's styles, and return the number here of each."""
        codes = {number: code for code, number in other._formats().items()}
        numbers = []
        for theirs in children(other._lists["cellXfs"]):
            style = self._copy(theirs, self._lists["cellXfs"])
            for attribute, name in _LISTS.items():
                piece = children(other._lists[name])[int(theirs.getAttribute(attribute))]
                style.setAttribute(attribute, str(self._settle(self._copy(piece, self._lists[name]))))
            if code := codes.get(theirs.getAttribute("numFmtId")):
                style.setAttribute("numFmtId", self._format_id(code))
            style.setAttribute("xfId", "0")
            numbers.append(self._settle(style))
        return numbers

    def _formats(self) -> dict[str, str]:
        listed = find(self._lists["numFmts"], "numFmt") if "numFmts" in self._lists else []
        return {node.getAttribute("formatCode"): node.getAttribute("numFmtId") for node in listed}

    def _format_id(self, code: str) -> str:
        if code == "General":
            return "0"
        if code not in self._formats():
            if "numFmts" not in self._lists:
                self._lists["numFmts"] = add(self._root, "numFmts", {}, children(self._root)[0])
            used = (int(node.getAttribute("numFmtId")) + 1 for node in find(self._root, "numFmt"))
            number = max([_FIRST_CUSTOM_FORMAT, *used])
            self._settle(add(self._lists["numFmts"], "numFmt", {"numFmtId": str(number), "formatCode": code}))
        return self._formats()[code]

    def _copy(self, node: Node, parent: Node) -> Node:
        copy = add(parent, node.localName, dict(node.attributes.items()))
        for child in children(node):
            if child.localName != "extLst":
                self._copy(child, copy)
        return copy

    def _settle(self, node: Node) -> int:
        """The number of a node just added to its list. If the list had its like already, the node is taken out."""
        parent = node.parentNode
        listed = children(parent)
        if parent.localName not in self._numbers:
            self._numbers[parent.localName] = {each.toxml(): index for index, each in enumerate(listed[:-1])}
        number = self._numbers[parent.localName].setdefault(node.toxml(), len(listed) - 1)
        if number < len(listed) - 1:
            parent.removeChild(listed.pop())
        parent.setAttribute("count", str(len(listed)))
        return number
