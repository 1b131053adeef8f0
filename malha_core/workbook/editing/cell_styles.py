"""A workbook's list of cell styles, to which the editor adds those that it needs."""

from __future__ import annotations

from malha_core.workbook.editing.parts import EditableParts, Node, Uneditable, add, children, find
from malha_core.workbook.formats.grid import mimics_date
from malha_core.workbook.template.styles import REVIEW

_LISTS = {"fontId": "fonts", "fillId": "fills", "borderId": "borders"}
_FIRST_CUSTOM_FORMAT = 164
_WHITES = {"rgb": "FFFFFFFF"}, {"rgb": "00FFFFFF"}, {"theme": "0"}, {"indexed": "9"}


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
        self._kinds: dict[int, str] = {}
        self._painted: dict[int, int | None] = {}
        self._unpainted: dict[int, int] = {}

    def varied(self, base: int, number_format: str | None, *, quoted: bool = False) -> int:
        """Give the style `base` with another number format. `quoted` text stays text when it is edited."""
        key = base, number_format, quoted
        if key not in self._varied:
            changes = {"numFmtId": self._format_id(number_format), "applyNumberFormat": "1"} if number_format else {}
            self._varied[key] = self._changed(base, changes | ({"quotePrefix": "1"} if quoted else {}))
        return self._varied[key]

    def painted(self, base: int) -> int | None:
        """Give the style `base` in the colour of review, or None if it has a colour of the planner's own."""
        if base not in self._painted:
            self._painted[base] = None
            if self._colour(base) in (None, *_WHITES) or self._is_painted(base):
                fill = add(self._lists["fills"], "fill", {})
                add(add(fill, "patternFill", {"patternType": "solid"}), "fgColor", {"rgb": f"FF{REVIEW[1:]}"})
                self._painted[base] = self._changed(base, {"fillId": str(self._settle(fill)), "applyFill": "1"})
        return self._painted[base]

    def unpainted(self, base: int) -> int:
        """Give the style `base` with no colour if it has that of review."""
        if base not in self._unpainted:
            self._unpainted[base] = self._changed(base, {"fillId": "0"}) if self._is_painted(base) else base
        return self._unpainted[base]

    def shows_numbers(self, base: int) -> bool:
        """Say whether a number in this style reads as a number, and not as text or as a date."""
        return self._shown_as(base) == "number"

    def shows_dates(self, base: int) -> bool:
        return self._shown_as(base) == "date"

    def _shown_as(self, base: int) -> str:
        if base not in self._kinds:
            from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format

            number = self._style(base).getAttribute("numFmtId") or "0"
            custom = {number: code for code, number in self._formats().items()}
            code = custom.get(number) or BUILTIN_FORMATS.get(int(number), "General")
            is_date = is_date_format(code) and not mimics_date(code)
            self._kinds[base] = "text" if code == "@" else "date" if is_date else "number"
        return self._kinds[base]

    def _style(self, number: int) -> Node:
        return children(self._lists["cellXfs"])[number]

    def _changed(self, base: int, attributes: dict[str, str]) -> int:
        if not attributes:
            return base
        style = self._copy(self._style(base), self._lists["cellXfs"])
        for name, value in attributes.items():
            style.setAttribute(name, value)
        return self._settle(style)

    def _colour(self, base: int) -> dict[str, str] | None:
        """Return the attributes of a style's fill colour, or None if it has no fill."""
        fill = children(self._lists["fills"])[int(self._style(base).getAttribute("fillId") or 0)]
        if not children(fill) or any(
            node.getAttribute("patternType") in ("", "none") for node in find(fill, "patternFill")
        ):
            return None
        return {name: value for colour in find(fill, "fgColor") for name, value in colour.attributes.items()}

    def _is_painted(self, base: int) -> bool:
        return (self._colour(base) or {}).get("rgb", "")[2:].upper() == REVIEW[1:].upper()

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
