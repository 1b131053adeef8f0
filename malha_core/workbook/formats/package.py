"""What .xlsx and .xlsb share: a zip of parts, whose values calamine reads.

Calamine is fast, but it gives an error cell and an uncalculated formula as blanks, which would be a silent
misread, and it allocates a sheet's whole rectangle. So each format first surveys the sheet for those.
"""

from __future__ import annotations

import io
import posixpath
import zipfile
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import IO
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook

from malha_core.workbook import limits
from malha_core.workbook.formats.grid import CellCounter, Fault, Grid, Merge, Spot, refusal
from malha_core.workbook.parsing.dates import EPOCH_1900
from malha_core.workbook.parsing.numbers import Percent

BUILT_IN_PERCENT_FORMATS = (9, 10)
_SMALL_SHEET = limits.MEGABYTE // 4


@dataclass
class Survey:
    tally: CellCounter
    faults: dict[Spot, Fault] = field(default_factory=dict)
    percents: list[Spot] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)


class Package(ABC):
    def __init__(self, content: bytes, archive: zipfile.ZipFile) -> None:
        self._content, self._archive = content, archive
        self._parts = {part.filename.lower().replace("\\", "/"): part for part in archive.infolist()}
        self._cells = 0
        self.epoch = EPOCH_1900
        self._sheets = self.list_sheets()
        self.names = list(self._sheets)

    @abstractmethod
    def list_sheets(self) -> dict[str, str]:
        """The part of each worksheet, by name. Also sets `epoch`."""

    @abstractmethod
    def survey(self, stream: IO[bytes], survey: Survey) -> None: ...

    def is_small(self, name: str) -> bool:
        return self._parts[self._sheets[name]].file_size <= _SMALL_SHEET

    def open_sheet(self, name: str) -> IO[bytes]:
        return self._archive.open(self._parts[self._sheets[name]])

    def grid(self, name: str) -> Grid:
        survey = Survey(CellCounter(name, self._cells))
        with self.open_sheet(name) as stream:
            self.survey(stream, survey)
        self._cells = survey.tally.cells
        grid = Grid(name, merges=survey.merges)
        sheet = self._values.get_sheet_by_name(name)
        if sheet.start is not None:
            grid.fill(sheet.to_python(), *sheet.start)
        for row, column in survey.percents:
            if isinstance(value := grid.rows.get(row, {}).get(column), int | float):
                grid.rows[row][column] = Percent(value)
        for (row, column), fault in survey.faults.items():
            grid.rows.setdefault(row, {})[column] = fault
        if survey.faults:
            grid.rows = {row: dict(sorted(cells.items())) for row, cells in sorted(grid.rows.items())}
        return grid

    @cached_property
    def _values(self) -> CalamineWorkbook:
        for name in self._parts:
            if name.startswith(("xl/sharedstrings.", "xl/styles.")):
                self.read(name)
        return CalamineWorkbook.from_filelike(io.BytesIO(self._content))

    def read(self, name: str) -> bytes:
        """A whole part, which also proves its size and checksum. A missing part is empty."""
        part = self._parts.get(name)
        if part is not None and part.file_size > limits.SHARED_BYTES:
            size = limits.SHARED_BYTES // limits.MEGABYTE
            message = f"Os textos ou os estilos da planilha, descompactados, passam do limite de {size} MB."
            raise refusal(message, "Copie só as abas de entrada para uma planilha nova.")
        return b"" if part is None else self._archive.read(part)

    def worksheet_parts(self, relationships: str) -> dict[str, str]:
        """By relationship id. Chart sheets and macro sheets are left out."""
        return {
            link.attrib["Id"]: posixpath.normpath(posixpath.join("/xl", link.attrib["Target"])).lstrip("/").lower()
            for link in ElementTree.fromstring(self.read(relationships))
            if link.get("Type", "").endswith("/worksheet")
        }
