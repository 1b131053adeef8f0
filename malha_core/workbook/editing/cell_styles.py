"""Adds cell styles to a workbook's list of them. The existing ones keep their numbers."""

from __future__ import annotations

from malha_core.workbook.editing.parts import EditableParts, Node, Uneditable, add, children, find

_LISTS = {"fontId": "fonts", "fillId": "fills", "borderId": "borders"}
_FIRST_CUSTOM_FORMAT = 164


class CellStyles:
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
