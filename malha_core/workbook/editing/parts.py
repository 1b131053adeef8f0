"""An .xlsx file as its parts. A part that is not asked for is copied byte for byte."""

from __future__ import annotations

import html
import io
import itertools
import posixpath
import re
import zipfile
from collections.abc import Collection
from typing import Any
from xml.dom import minidom
from xml.sax.saxutils import escape

_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_CONTENT = "application/vnd.openxmlformats-officedocument.spreadsheetml.{}+xml"
_TYPES = "[Content_Types].xml"
LONGEST_SHEET_NAME = 31
_AFTER_CALCULATION = (
    *("oleSize", "customWorkbookViews", "pivotCaches", "smartTagPr", "smartTagTypes", "webPublishing"),
    *("fileRecoveryPr", "webPublishObjects", "extLst"),
)
_FORMULA_TAGS = "f|formula[12]?|definedName|calculatedColumnFormula|totalsRowFormula"
ANY_FORMULA = re.compile(rf"(<(?:\w+:)?(?:{_FORMULA_TAGS})\b[^>]*(?<!/)>)([^<]+)")

Node = Any
"""An element of `minidom`, which, unlike ElementTree, keeps the namespace prefixes that Excel depends on."""


class Uneditable(Exception):
    """The file is built in a way that cannot be changed safely."""


def find(parent: Node, name: str) -> list[Node]:
    """The elements of this name at any depth, in any namespace."""
    return list(parent.getElementsByTagNameNS("*", name))


def children(parent: Node) -> list[Node]:
    return [node for node in parent.childNodes if node.nodeType == node.ELEMENT_NODE]


def add(parent: Node, tag: str, attributes: dict[str, str], before: Node = None) -> Node:
    """A new child, in its parent's namespace."""
    node = parent.ownerDocument.createElementNS(parent.namespaceURI, f"{parent.prefix}:{tag}" if parent.prefix else tag)
    for name, value in attributes.items():
        node.setAttribute(name, value)
    return parent.insertBefore(node, before)


class EditableParts:
    """The parts of an .xlsx file, each of which can be read and changed as text or as a tree of elements."""

    def __init__(self, content: bytes) -> None:
        if not zipfile.is_zipfile(io.BytesIO(content)):
            raise Uneditable("not a package")
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        self._names = {name.lower().replace("\\", "/"): name for name in self._archive.namelist()}
        self._changed: dict[str, Any] = {}
        self.main = next(iter(self.linked("", "officeDocument")), "")
        if not self.main.endswith(".xml") or self.root(self.main).namespaceURI != _MAIN:
            raise Uneditable("not the usual XML workbook")

    def text(self, part: str) -> str:
        if (changed := self._changed.get(part.lower())) is not None:
            return changed if isinstance(changed, str) else _serialised(changed)
        try:
            return self._archive.read(self._names[part.lower()]).decode("utf-8-sig")
        except (KeyError, UnicodeDecodeError) as error:
            raise Uneditable(part) from error

    def formula_text(self, part: str) -> str:
        """All the formulas of a part, one a line."""
        return html.unescape("\n".join(found[2] for found in ANY_FORMULA.finditer(self.text(part))))

    def put(self, part: str, content: Any) -> None:
        """Replace or add a part. The content is its text, or its parsed document."""
        self._names.setdefault(part.lower(), part)
        self._changed[part.lower()] = content

    def root(self, part: str) -> Node:
        """The part's top element. What is done to it is saved."""
        if not isinstance(self._changed.get(part.lower()), minidom.Document):
            self.put(part, minidom.parseString(self.text(part)))
        return self._changed[part.lower()].documentElement

    def peek(self, part: str) -> Node:
        """The part's top element, only to be read."""
        return minidom.parseString(self.text(part)).documentElement

    def linked(self, part: str, kind: str) -> dict[str, Node]:
        """The parts of one kind, or of any if it is empty, that `part` refers to, each with its relationship."""
        links = children(self.root(_links_of(part))) if _links_of(part).lower() in self._names else []
        folder = posixpath.dirname(f"/{part}")
        return {
            posixpath.normpath(posixpath.join(folder, link.getAttribute("Target"))).lstrip("/"): link
            for link in links
            if link.getAttribute("Type").endswith(f"/{kind}") or not kind
        }

    @property
    def sheets(self) -> dict[str, str]:
        """The part of each worksheet, by name."""
        parts = {link.getAttribute("Id"): part for part, link in self.linked(self.main, "worksheet").items()}
        ids = {tab.getAttribute("name"): tab.getAttributeNS(_LINKS, "id") for tab in self._tabs()}
        return {name: parts[each] for name, each in ids.items() if each in parts}

    @property
    def names(self) -> list[str]:
        """The names of all the parts, in lower case."""
        return list(self._names)

    def reachable(self, without: Collection[str] = ()) -> set[str]:
        """The parts that the package leads to, in lower case, if it does not go through those `without`."""
        found, waiting, barred = set[str](), [""], {part.lower() for part in without}
        while waiting:
            new = {part.lower() for part in self.linked(waiting.pop(), "")} & self._names.keys() - found - barred
            found |= new
            waiting += new
        return found

    def defined_names(self) -> list[tuple[Node, str | None]]:
        """Each defined name, with the sheet that it belongs to if it is not the whole workbook's."""
        tabs = {str(index): tab.getAttribute("name") for index, tab in enumerate(self._tabs())}
        names = find(self.root(self.main), "definedName")
        return [(name, tabs.get(name.getAttribute("localSheetId"))) for name in names]

    def remove_sheets(self, names: Collection[str]) -> None:
        """Remove these sheets, with the charts and names that are theirs alone."""
        going, defined = [self.sheets[name] for name in names], self.defined_names()
        for part in self.reachable() - self.reachable(without=going):
            self._forget(part)
        links = [link for part, link in self.linked(self.main, "worksheet").items() if part in going]
        for node in [*links, *(tab for tab in self._tabs() if tab.getAttribute("name") in names)]:
            node.parentNode.removeChild(node)
        order = [tab.getAttribute("name") for tab in self._tabs()]
        for node, owner in defined:
            if owner in names:
                node.parentNode.removeChild(node)
            elif owner is not None:
                node.setAttribute("localSheetId", str(order.index(owner)))
        for node in find(self.root(self.main), "definedNames"):
            if not children(node):
                node.parentNode.removeChild(node)

    def open_at(self, name: str) -> None:
        """Open the workbook at this sheet, and select no other: what is typed goes into every selected sheet."""
        for part in self.sheets.values():
            self.put(part, re.sub(r' tabSelected="(?:1|true)"', "", self.text(part), count=1))
        for view in find(self.root(self.main), "workbookView"):
            view.setAttribute("activeTab", str([tab.getAttribute("name") for tab in self._tabs()].index(name)))
            view.setAttribute("firstSheet", "0")

    def _tabs(self) -> list[Node]:
        return find(self.root(self.main), "sheet")

    def free_name(self, stem: str, ending: str = "") -> str:
        """A name that no sheet has: the stem, cut to fit, then a number if it needs one, then the ending."""
        taken = {tab.getAttribute("name").casefold() for tab in self._tabs()}
        suffix, number = ending, 1
        while True:
            name = stem[: LONGEST_SHEET_NAME - len(suffix)] + suffix
            if name.casefold() not in taken:
                return name
            number += 1
            suffix = f" {number}{ending}"

    def add_sheet(self, name: str, xml: str) -> None:
        """Add a sheet. It goes last, since the workbook's defined names count sheets by position."""
        targets = (f"worksheets/malha{count}.xml" for count in itertools.count(1))
        folder = posixpath.dirname(self.main)
        target = next(each for each in targets if posixpath.join(folder, each).lower() not in self._names)
        part, links, tabs = posixpath.join(folder, target), self.root(_links_of(self.main)), self._tabs()
        used = {link.getAttribute("Id") for link in children(links)}
        link = next(f"rId{count}" for count in itertools.count(1) if f"rId{count}" not in used)
        self.put(part, xml)
        add(links, "Relationship", {"Id": link, "Type": f"{_LINKS}/worksheet", "Target": target})
        add(self.root(_TYPES), "Override", {"PartName": f"/{part}", "ContentType": _CONTENT.format("worksheet")})
        number = 1 + max(int(tab.getAttribute("sheetId")) for tab in tabs)
        tab = add(tabs[0].parentNode, "sheet", {"name": name, "sheetId": str(number), "xmlns:r": _LINKS})
        tab.setAttributeNS(_LINKS, "r:id", link)

    def rename_sheet(self, old: str, new: str) -> None:
        """Rename a sheet. Formulas, names, charts and pivot tables follow it, as they do in Excel."""
        next(tab for tab in self._tabs() if tab.getAttribute("name") == old).setAttribute("name", new)
        name = re.escape(escape(old))
        reference = re.compile(rf"(?:(?:'|&apos;){name}(?:'|&apos;)|(?<![\w.\]']){name})!")
        source = re.compile(rf'(<(?:\w+:)?worksheetSource\b[^>]* sheet="){name}"')

        def renamed_in_formula(found: re.Match[str]) -> str:
            tag, formula = found.groups()
            return tag + reference.sub(lambda _: f"'{escape(new)}'!", formula)

        for part in [part for part in self._names if part.endswith(".xml") and part.startswith("xl/")]:
            before = self.text(part)
            after = ANY_FORMULA.sub(renamed_in_formula, before)
            after = source.sub(lambda found: f'{found[1]}{escape(new)}"', after)
            if after != before:
                self.put(part, after)

    def recalculate_on_opening(self) -> None:
        """Have Excel calculate every formula when it opens the file.

        The order of calculation is dropped too: Excel calls a file damaged if it lists a formula that is gone.
        """
        self._drop_linked("calcChain")
        root = self.root(self.main)
        later = next((node for node in children(root) if node.localName in _AFTER_CALCULATION), None)
        existing = find(root, "calcPr")
        calculation = existing[0] if existing else add(root, "calcPr", {}, later)
        calculation.setAttribute("fullCalcOnLoad", "1")

    def set_kind(self, *, macros: bool) -> bool:
        """Make it an .xlsm or an .xlsx, since Excel opens neither under the other's name. True if macros are lost."""
        kind = "application/vnd.ms-excel.sheet.macroEnabled.main+xml" if macros else _CONTENT.format("sheet.main")
        self._forget_type(self.main)
        add(self.root(_TYPES), "Override", {"PartName": f"/{self.main}", "ContentType": kind})
        return not macros and self._drop_linked("vbaProject")

    def _drop_linked(self, kind: str) -> bool:
        found = self.linked(self.main, kind)
        for part, link in found.items():
            link.parentNode.removeChild(link)
            self._forget(part)
        return bool(found)

    def _forget(self, part: str) -> None:
        self._forget_type(part)
        for name in (part, _links_of(part)):
            self._names.pop(name.lower(), None)
            self._changed.pop(name.lower(), None)

    def _forget_type(self, part: str) -> None:
        for node in find(self.root(_TYPES), "Override"):
            if node.getAttribute("PartName").lower() == f"/{part}".lower():
                node.parentNode.removeChild(node)

    def content(self) -> bytes:
        """The whole file, with every change."""
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for key, name in self._names.items():
                archive.writestr(name, self.text(key) if key in self._changed else self._archive.read(name))
        return stream.getvalue()


def _serialised(document: minidom.Document) -> str:
    """`minidom` may leave a line break bare in an attribute, such as a table's header, where it reads as a space."""

    def escaped(attribute: re.Match[str]) -> str:
        return attribute[0].replace("\n", "&#10;").replace("\r", "&#13;").replace("\t", "&#9;")

    return re.sub(r'="[^"<]*"', escaped, document.toxml())


def _links_of(part: str) -> str:
    """The part that holds a part's relationships."""
    folder, name = posixpath.split(part)
    return posixpath.join(folder, "_rels", f"{name}.rels")
