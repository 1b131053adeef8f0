""".ods, streamed. Calamine would drop its error cells and merges, and expand every repeated row first."""

from __future__ import annotations

import re
import zipfile
from datetime import datetime, timedelta
from xml.parsers import expat

from malha_core.errors import InputError
from malha_core.workbook import limits
from malha_core.workbook.formats.grid import CellCounter, Fault, Grid, Merge, refusal
from malha_core.workbook.parsing.dates import EPOCH_1900
from malha_core.workbook.parsing.numbers import Percent

_CELLS = ("table:table-cell", "table:covered-table-cell")
_MOST_COLUMNS = 2**14
_SPACES = {"text:s": " ", "text:tab": " ", "text:line-break": "\n"}


class OdsBook:
    """All sheets share one part, so all are read. One that is too large is refused only when asked for."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        if archive.getinfo("content.xml").file_size > limits.SHARED_BYTES:
            message = f"O conteúdo de um .ods, descompactado, tem o limite de {limits.SHARED_BYTES >> 20} MB."
            raise refusal(message, "Salve a planilha como .xlsx.")
        self.epoch = EPOCH_1900
        self._grids: dict[str, Grid] = {}
        self._refused: dict[str, InputError] = {}
        self._grid, self._tally = Grid(""), CellCounter("")
        self._row = self._column = self._height = self._depth = self._kept = 0
        self._line: dict[int, object] = {}
        self._cell: dict[str, str] | None = None
        self._paragraphs: list[str] = []
        self._in_paragraph = False
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        with archive.open("content.xml") as stream:
            parser.ParseFile(stream)
        self.names = list(self._grids)

    def is_small(self, name: str) -> bool:
        return name not in self._refused

    def grid(self, name: str) -> Grid:
        if name in self._refused:
            raise self._refused[name]
        return self._grids[name]

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._cell is not None:
            self._start_inside_cell(tag)
        elif tag in _CELLS:
            self._cell, self._paragraphs = attributes, []
        elif tag == "table:table-row":
            self._column, self._line = 0, {}
            self._height = int(attributes.get("table:number-rows-repeated", 1))
        elif tag == "table:table":
            name = attributes.get("table:name", "")
            self._kept += sum(map(len, self._grid.rows.values()))
            self._grid = self._grids[name] = Grid(name)
            self._row, self._tally = 0, CellCounter(name, self._kept)
        elif tag == "table:null-date":
            self.epoch = datetime.fromisoformat(attributes.get("table:date-value", "1899-12-30"))

    def _start_inside_cell(self, tag: str) -> None:
        """A cell's text is in its own paragraphs, not in those of its comments and drawings."""
        self._depth += 1
        if self._depth == 1 and tag == "text:p":
            self._paragraphs.append("")
            self._in_paragraph = True
        elif tag in _SPACES:
            self._characters(_SPACES[tag])

    def _characters(self, characters: str) -> None:
        if self._in_paragraph:
            self._paragraphs[-1] += characters

    def _end(self, tag: str) -> None:
        if self._depth:
            self._depth -= 1
            self._in_paragraph &= self._depth > 0
        elif self._cell is not None:
            self._end_cell(self._cell)
        elif tag == "table:table-row":
            if self._line and self._grid.name not in self._refused:
                self._keep_line()
            self._row += self._height

    def _end_cell(self, cell: dict[str, str]) -> None:
        width = int(cell.get("table:number-columns-repeated", 1))
        if (value := _value(cell, self._paragraphs)) != "":
            for column in range(self._column, min(self._column + width, _MOST_COLUMNS)):
                self._line[column] = value
        rows, columns = (int(cell.get(f"table:number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if rows * columns > 1:
            self._grid.merges.append(Merge(self._row, self._column, self._row + rows - 1, self._column + columns - 1))
        self._column += width
        self._cell = None

    def _keep_line(self) -> None:
        try:
            for row in range(self._row, self._row + self._height):
                for column in self._line:
                    self._tally.count(row, column)
                self._grid.rows[row] = dict(self._line)
        except InputError as error:
            self._refused[self._grid.name] = error
            self._grid.rows.clear()


def _value(cell: dict[str, str], paragraphs: list[str]) -> object:
    """A cell's value, from its attributes and the paragraphs that it shows."""
    kind, shown = cell.get("office:value-type"), "\n".join(paragraphs)
    if cell.get("calcext:value-type") == "error":
        return Fault(shown or "#ERRO")
    if kind in ("float", "currency"):
        return float(cell["office:value"])
    if kind == "percentage":
        return Percent(cell["office:value"])
    if kind == "date":
        return datetime.fromisoformat(cell["office:date-value"])
    if kind == "time" and (clock := re.fullmatch(r"PT(\d{1,6})H(\d+)M([\d.]+)S", cell.get("office:time-value", ""))):
        return timedelta(hours=int(clock[1]), minutes=int(clock[2]), seconds=float(clock[3]))
    if kind == "boolean":
        return cell["office:boolean-value"] == "true"
    if kind is None and "table:formula" in cell and not paragraphs:
        return Fault()
    return cell.get("office:string-value") or shown
