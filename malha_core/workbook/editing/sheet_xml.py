"""Writes cells, with their styles, into a worksheet's XML.

Only the rows that change are taken apart; the rest is copied as text.
"""

from __future__ import annotations

import html
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime, time, timedelta
from functools import cache
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

from malha_core.workbook.editing.cell_styles import CellStyles
from malha_core.workbook.editing.parts import Uneditable
from malha_core.workbook.formats.grid import Merge, Spot, address, spot_of

_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NEW_COLUMN_WIDTHS = (18, 70)


class CellContent(NamedTuple):
    """What goes into one cell."""

    value: Any
    number_format: str | None = None
    """It is applied to any date, and to a cell that has no format to inherit or whose format would misshow a number."""
    like: Spot | None = None
    """The cell whose look a new cell takes."""
    header: bool = False


@cache
def element(tag: str) -> re.Pattern[str]:
    """Matches a whole element. The groups are its attributes and, unless it is empty, its content."""
    return re.compile(rf"<(?:\w+:)?{tag}(?=[\s/>])([^>]*?)(?:/>|>(.*?)</(?:\w+:)?{tag}>)", re.DOTALL)


_DATA, _ROW, _CELL, _COLUMN = map(element, ("sheetData", "row", "c", "col"))
FORMULA = element("f")
FORMULA_START = re.compile(r"[<:]f[\s/>]")


@cache
def _attribute_named(name: str) -> re.Pattern[str]:
    return re.compile(rf"""\s{name}=["']([^"']*)["']""")


def _attribute(attributes: str, name: str) -> str:
    found = _attribute_named(name).search(attributes)
    return found[1] if found else ""


def formula_in(cell: str) -> str:
    """The formula in a cell's XML, with its equals sign, or an empty text."""
    found = FORMULA.search(cell)
    return f"={html.unescape(found[2] or '')}" if found else ""


def without_formula(cell: str) -> str:
    """The cell with the value that its formula last gave."""
    return re.sub(r'\scm="\d+"', "", FORMULA.sub("", cell), count=1)


def without_value(cell: str) -> str:
    """The cell with its formula alone, as if it had never been calculated."""
    start, _, rest = element("v").sub("", cell).partition(">")
    return f"{_attribute_named('t').sub('', start)}>{rest}"


def spill_of(cell: str) -> Merge | None:
    """The cells that a cell's formula fills, if they are several."""
    found = FORMULA.search(cell)
    reference = _attribute(found[1], "ref") if found and _attribute(found[1], "t") != "shared" else ""
    return area_of(reference) if ":" in reference else None


def _with_attribute(cell: str, name: str, value: object) -> str:
    end = cell.index(">")
    if found := _attribute_named(name).search(cell, 0, end):
        return f"{cell[: found.start(1)]}{value}{cell[found.end(1) :]}"
    end -= cell[end - 1] == "/"
    return f'{cell[:end]} {name}="{value}"{cell[end:]}'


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

    def __init__(self, name: str, xml: str, styles: CellStyles, epoch: datetime) -> None:
        data = _DATA.search(xml)
        if data is None:
            raise Uneditable(name)
        self._head, self._tail, self._styles, self._epoch = xml[: data.start()], xml[data.end() :], styles, epoch
        self._name = name
        self._prefix = data[0][1 : data[0].index("sheetData")]
        self._rows: dict[int, tuple[str, str]] = {}
        index = -1
        for row in _ROW.finditer(data[2] or ""):
            index = int(_attribute(row[1], "r") or index + 2) - 1
            self._rows[index] = row[1], row[2] or ""
        self._opened: dict[int, dict[int, str]] = {}
        self._columns = [found[1] for found in _COLUMN.finditer(self._head)]
        self._column_styles: dict[int, int] = {}

    def write(self, entries: Mapping[Spot, CellContent]) -> None:
        if not entries:
            return
        self.spell_out_formulas(entries)
        cells = {spot: self._cell(spot, entry) for spot, entry in entries.items()}
        for (row, column), cell in cells.items():
            self.cells(row)[column] = cell
        self._widen(entries)
        bottom, right = max(row for row, _ in entries), max(column for _, column in entries)

        def grown(found: re.Match[str]) -> str:
            area = area_of(found[2])
            return found[1] + reference_of(Merge(0, 0, max(area.bottom, bottom), max(area.right, right)))

        self._head = re.sub(r'(<(?:\w+:)?dimension ref=")([^"]+)', grown, self._head)

    def formula(self, spot: Spot) -> str:
        return formula_in(self.cells(spot[0]).get(spot[1], ""))

    def formulas(self) -> dict[Spot, str]:
        """Every formula of the sheet, by cell."""
        spots = ((row, at) for row in self._rows_with_formulas() for at in self.cells(row))
        return {spot: formula for spot in spots if (formula := self.formula(spot))}

    def _rows_with_formulas(self) -> list[int]:
        return [row for row, (_, content) in self._rows.items() if FORMULA_START.search(content)]

    def forget_value(self, spot: Spot) -> None:
        """Leave a cell's formula with no value until it is calculated again."""
        self.cells(spot[0])[spot[1]] = without_value(self.cells(spot[0])[spot[1]])

    def freeze(self, spot: Spot) -> None:
        """Replace a cell's formula with the value that it last gave."""
        self.cells(spot[0])[spot[1]] = without_formula(self.cells(spot[0])[spot[1]])

    def paint(self, spots: Iterable[Spot]) -> list[Spot]:
        """Give these cells the colour that asks for a review, and return those that had no colour to keep."""
        painted = []
        for row, at in spots:
            if (style := self._styles.painted(self._style_at((row, at)) or self._column_style(at))) is not None:
                cell = self.cells(row).get(at, f'<{self._prefix}c r="{address(row, at)}"/>')
                self.cells(row)[at] = _with_attribute(cell, "s", style)
                painted.append((row, at))
        return painted

    def unpaint(self) -> None:
        """Take the colour of review off every cell."""
        for row in self.row_numbers():
            for at, cell in self.cells(row).items():
                style = self._style_at((row, at))
                if (plain := self._styles.unpainted(style)) != style:
                    self.cells(row)[at] = _with_attribute(cell, "s", plain)

    def blank_cells(self, row: int, columns: Iterable[int]) -> dict[int, str]:
        """Empty cells that look like those of a row, less the colour of review."""
        styles = {at: self._styles.unpainted(self._style_at((row, at))) for at in columns}
        return {at: f'<{self._prefix}c s="{style}"/>' for at, style in styles.items() if style}

    def row_numbers(self) -> list[int]:
        return sorted({*self._rows, *self._opened})

    def replace_rows(self, rows: Mapping[int, Mapping[int, str]], origins: Mapping[int, int]) -> None:
        """Lay the cells out anew, by row and column. `origins` gives the old row whose height each new one keeps."""

        def placed(cell: str, at: str) -> str:
            cell = _with_attribute(cell, "r", at)
            return re.sub(r'(<(?:\w+:)?f\s[^>]*?\bref=")\w+"', rf'\g<1>{at}"', cell) if ' ref="' in cell else cell

        self._rows = {new: self._rows[old] for new, old in origins.items() if old in self._rows}
        self._opened = {row: {} for row in origins}
        for row, cells in rows.items():
            self._opened[row] = {at: placed(cell, address(row, at)) for at, cell in cells.items()}

    def frame(self) -> str:
        """The sheet's XML without its cells."""
        return self._head + self._tail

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
        for row in self._rows_with_formulas():
            for column, cell in self.cells(row).items():
                found = FORMULA.search(cell)
                if found is None:
                    continue
                attributes = found[1]
                if _attribute(attributes, "t") == "shared":
                    shared[_attribute(attributes, "si")][row, column] = found
                elif (spill := spill_of(cell)) and _covers_any(spill, entries or ()):
                    raise Uneditable(self._name)
        for formulas in shared.values():
            if entries is None or any(spot in entries for spot in formulas):
                self._spell_out(formulas)

    def _spell_out(self, formulas: Mapping[Spot, re.Match[str]]) -> None:
        """Write one shared formula into each of its cells, whose formula elements are given."""
        from openpyxl.formula.tokenizer import TokenizerError
        from openpyxl.formula.translate import Translator, TranslatorError

        with_text = [spot for spot, found in formulas.items() if found[2]]
        first = (with_text or list(formulas))[0]
        try:
            translator = Translator(f"={html.unescape(formulas[first][2] or '')}", address(*first))
            texts = {spot: translator.translate_formula(address(*spot)) for spot in formulas}
        except (TokenizerError, TranslatorError) as error:
            raise Uneditable(self._name) from error
        for (row, column), found in formulas.items():
            formula = escape(texts[row, column].removeprefix("="))
            own = f"<{self._prefix}f>{formula}</{self._prefix}f>"
            self.cells(row)[column] = found.string.replace(found[0], own)

    def _style_at(self, spot: Spot | None) -> int:
        cell = self.cells(spot[0]).get(spot[1], "") if spot else ""
        return int(_attribute(cell.partition(">")[0], "s") or 0)

    def _column_style(self, column: int) -> int:
        if column not in self._column_styles:
            self._column_styles[column] = int(_attribute(self._column(column), "style") or 0)
        return self._column_styles[column]

    def _column(self, column: int) -> str:
        """The attributes that the sheet gives a whole column."""
        spans = ((int(_attribute(each, "min")), int(_attribute(each, "max")), each) for each in self._columns)
        return next((each for low, high, each in spans if low <= column + 1 <= high), "")

    def _cell(self, spot: Spot, entry: CellContent) -> str:
        """The XML of a cell with this content. It keeps the look that the cell, its model or its column has."""
        p, value = self._prefix, entry.value
        base = self._style_at(spot) or self._style_at(entry.like) or self._column_style(spot[1])
        misshown = isinstance(value, int | float) and not self._styles.shows_numbers(base)
        number_format = entry.number_format if isinstance(value, date) or misshown or not base else None
        if isinstance(value, date):
            moment = value if isinstance(value, datetime) else datetime.combine(value, time())
            value = (moment - self._epoch) / timedelta(days=1)
        quoted = isinstance(value, str) and not value[:1].isalpha()
        style = self._styles.varied(base, number_format, quoted=quoted)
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
