"""Reads .xlsx and .xlsm files."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import IO
from xml.etree import ElementTree
from xml.parsers import expat

from malha_core.workbook import limits
from malha_core.workbook.formats.grid import (
    CellCounter,
    Fault,
    Grid,
    Merge,
    Spot,
    is_library_fault,
    mimics_date,
    refuse_size,
    shows_percent,
    spot_of,
)
from malha_core.workbook.formats.package import BUILT_IN_PERCENT_FORMATS, Package, Survey
from malha_core.workbook.parsing.dates import EPOCH_1904

_TRUE = ("1", "true")
_ERRORS = {"#N/A": "#N/D", "#VALUE!": "#VALOR!", "#NAME?": "#NOME?", "#NUM!": "#NÚM!", "#NULL!": "#NULO!"}
_CONTENT = re.compile(rb"<(?:[^rc/]|co|ch|cf|rowB|/s)")
"""It matches any tag but those of rows and cells."""
_ROW_START = b'<row r="'


class XlsxBook(Package):
    """An .xlsx or .xlsm workbook."""

    def list_sheets(self) -> dict[str, str]:
        book = ElementTree.fromstring(self.parts.read(self.workbook))
        if any(each.get("date1904") in _TRUE for each in book.iterfind("{*}workbookPr")):
            self.epoch = EPOCH_1904
        self._never_calculated = any(each.get("fullCalcOnLoad") in _TRUE for each in book.iterfind("{*}calcPr"))
        parts = self.parts.linked(self.workbook, "worksheet")
        return {
            sheet.attrib["name"]: parts[link]
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id") and link in parts
        }

    def fill(self, grid: Grid, survey: Survey) -> None:
        """Calamine looks for the texts under their usual name, and may not even notice that they are elsewhere."""
        if self.shared_part("sharedStrings") == self.usual_part("sharedStrings"):
            try:
                return super().fill(grid, survey)
            except BaseException as error:
                if not is_library_fault(error):
                    raise
        if survey.tally.rows:
            grid.fill(self._second_reader.lines(grid.name, survey.tally.bottom + 1, survey.tally.right + 1))
        return None

    @cached_property
    def _second_reader(self) -> SecondReader:
        return SecondReader(self.content)

    @cached_property
    def _number_formats(self) -> dict[str, str]:
        """The number format of each cell style."""
        styles = ElementTree.fromstring(self.parts.read(self.shared_part("styles")) or b"<none/>")
        formats = {str(number): code for number, code in BUILT_IN_PERCENT_FORMATS.items()}
        for each in styles.iterfind("{*}numFmts/{*}numFmt"):
            formats[each.get("numFmtId", "")] = each.get("formatCode", "")
        cells = styles.iterfind("{*}cellXfs/{*}xf")
        return {str(index): formats.get(style.get("numFmtId", ""), "") for index, style in enumerate(cells)}

    @cached_property
    def _special_styles(self) -> tuple[set[str], set[str]]:
        """The styles that show a percentage, and those that could be taken for a date's."""
        formats = self._number_formats
        codes = set(formats.values())
        percent_codes = set(filter(shows_percent, codes))
        date_like_codes = set(filter(mimics_date, codes)) - percent_codes
        percent_styles = {style for style, code in formats.items() if code in percent_codes}
        date_like_styles = {style for style, code in formats.items() if code in date_like_codes}
        return percent_styles, date_like_styles

    def survey(self, stream: IO[bytes], survey: Survey) -> None:
        if not self.is_small(survey.tally.sheet):
            self._refuse_early(survey.tally)
        scan = _Scan(survey, *self._special_styles)
        for chunk in _without_empty_rows(stream):
            scan.parser.Parse(chunk)
        scan.parser.Parse(b"", True)
        if self._never_calculated and len(scan.zeros) == scan.formulas:
            # Programs that do not calculate store 0 for every formula, and ask Excel to calculate on opening.
            survey.faults.update(dict.fromkeys(scan.zeros, Fault()))

    def _refuse_early(self, before: CellCounter) -> None:
        """Refuse a sheet that is plainly too large. Counting closing tags is fast, and can only undercount."""
        rows, cells = 0, before.cells
        with self.open_sheet(before.sheet) as stream:
            while True:
                block = stream.read(limits.MEGABYTE)
                values = block.count(b"</v>") + block.count(b"</is>")
                if not values:
                    return
                rows += sum(b"</v>" in row or b"</is>" in row for row in block.split(b"</row>")[:-1])
                cells += values
                refuse_size(before.sheet, rows, cells)


def _without_empty_rows(stream: IO[bytes]) -> Iterator[bytes]:
    """The sheet's XML, less the long runs of rows that hold formatting alone."""
    held = b""
    while block := stream.read(limits.MEGABYTE):
        held += block
        cut = held.rfind(_ROW_START)
        chunk, held = (held[:cut], held[cut:]) if cut > 0 else (held, b"")
        if cut <= 0 or not chunk.startswith(_ROW_START) or _CONTENT.search(chunk):
            yield chunk
    yield held


class _Scan:
    """Follows the cells of a sheet. Only a formula, an error or a number that looks like a date gets a closer look."""

    def __init__(self, survey: Survey, percent_styles: set[str], date_like_styles: set[str]) -> None:
        self.survey, self.percent_styles, self.date_like_styles = survey, percent_styles, date_like_styles
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.row = self.column = -1
        self.columns: dict[str, int] = {}
        self.cell: dict[str, str] = {}
        self.counted = self.formula = self.stored = False
        self.shown = ""
        self.formulas = 0
        self.zeros: list[Spot] = []

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        if tag == "c":
            self._start_cell(attributes)
        elif tag in ("v", "is", "f") and self.column >= 0:
            self._start_content(tag)
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
        elif tag == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            self.survey.merges.append(Merge(*spot_of(first), *spot_of(last or first)))
        elif tag == "extLst":
            self.column = -1

    def _start_cell(self, attributes: dict[str, str]) -> None:
        self.cell, self.counted = attributes, False
        if reference := attributes.get("r"):
            letters = reference.rstrip("0123456789")
            if letters not in self.columns:
                self.columns[letters] = spot_of(reference)[1]
            self.row, self.column = int(reference[len(letters) :]) - 1, self.columns[letters]
        else:
            self.column += 1

    def _start_content(self, tag: str) -> None:
        if not self.counted:
            self.counted = True
            self.survey.tally.count(self.row, self.column)
            if (style := self.cell.get("s", "0")) in self.percent_styles:
                self.survey.percents.append((self.row, self.column))
            if tag == "f" or self.cell.get("t") == "e" or style in self.date_like_styles:
                self.formula, self.stored, self.shown = tag == "f", False, ""
                self.parser.EndElementHandler = self._end
        if tag != "f" and self.parser.EndElementHandler:
            self.stored = True
            self.parser.CharacterDataHandler = self._collect

    def _collect(self, characters: str) -> None:
        self.shown += characters

    def _end(self, tag: str) -> None:
        if tag.rpartition(":")[2] != "c":
            return
        self.parser.EndElementHandler = self.parser.CharacterDataHandler = None
        spot, kind, shown = (self.row, self.column), self.cell.get("t"), self.shown.strip()
        self.formulas += self.formula
        if kind == "e":
            self.survey.faults[spot] = Fault(_ERRORS.get(shown, shown))
        elif self.formula and not shown and not (self.stored and kind in ("str", "inlineStr")):
            self.survey.faults[spot] = Fault()
        elif self.formula and shown == "0":
            self.zeros.append(spot)
        if shown and kind in (None, "n") and self.cell.get("s", "0") in self.date_like_styles:
            self.survey.numbers[spot] = float(shown)


class SecondReader:
    """Reads through openpyxl, which is slower than calamine but takes packages that are laid out in other ways."""

    def __init__(self, content: bytes) -> None:
        import openpyxl  # It is slow to import, and seldom needed.

        with warnings.catch_warnings(action="ignore"):  # They are about styles and extensions, which are not read.
            self._book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)

    def lines(self, name: str, rows: int, columns: int) -> list[Sequence[object]]:
        """A sheet's first rows and columns, from A1. Numbers are floats, as calamine gives them."""
        with warnings.catch_warnings(action="ignore"):
            found = self._book[name].iter_rows(1, rows, 1, columns, values_only=True)
            return [[float(value) if type(value) is int else value for value in line] for line in found]
