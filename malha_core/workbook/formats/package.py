"""What .xlsx and .xlsb share: a zip of parts, whose values calamine reads.

Calamine is fast, but it gives an error cell and an uncalculated formula as blanks, which would be a silent
misread, it takes a number formatted as `0 m³` for a date, and it allocates a sheet's whole rectangle. So each format
first surveys the sheet for those.
"""

from __future__ import annotations

import io
import posixpath
import zipfile
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import IO
from urllib.parse import unquote
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook

from malha_core.workbook import limits
from malha_core.workbook.formats.grid import CellCounter, Fault, Grid, Merge, Spot, refusal
from malha_core.workbook.parsing.dates import EPOCH_1900
from malha_core.workbook.parsing.numbers import Percent

BUILT_IN_PERCENT_FORMATS = {9: "0%", 10: "0.00%"}
_SMALL_SHEET = limits.MEGABYTE // 4
_USUAL_WORKBOOKS = ("xl/workbook.xml", "xl/workbook.bin")


class Parts:
    """The parts of a package, found by following its relationships rather than by their usual names.

    A part's name is in lower case, with no leading slash.
    """

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._entries = {entry.filename.lower().replace("\\", "/").lstrip("/"): entry for entry in archive.infolist()}

    def __contains__(self, name: str) -> bool:
        return name in self._entries

    def size(self, name: str) -> int:
        return self._entries[name].file_size

    def open(self, name: str) -> IO[bytes]:
        return self._archive.open(self._entries[name])

    def read(self, name: str) -> bytes:
        """A whole part, which also proves its size and checksum. A missing part is empty."""
        if name not in self:
            return b""
        if self.size(name) > limits.SHARED_BYTES:
            size = limits.SHARED_BYTES // limits.MEGABYTE
            message = f"Os textos ou os estilos da planilha, descompactados, passam do limite de {size} MB."
            raise refusal(message, "Copie só as abas de entrada para uma planilha nova.")
        return self._archive.read(self._entries[name])

    @cached_property
    def workbook(self) -> str | None:
        """The main part, unless the package is some other kind of document."""
        for name in (*self.linked("", "officeDocument").values(), *_USUAL_WORKBOOKS):
            if name in self and (name.endswith(".bin") or _is_workbook(self.read(name))):
                return name
        return None

    def linked(self, source: str, kind: str) -> dict[str, str]:
        """The parts of one kind that a part refers to, by relationship id. The package itself is the source ""."""
        folder, name = posixpath.split(source)
        links = ElementTree.fromstring(self.read(posixpath.join(folder, "_rels", f"{name}.rels")) or b"<none/>")
        return {
            link.attrib["Id"]: self._resolve(folder, link.attrib["Target"])
            for link in links
            if link.get("Type", "").endswith(f"/{kind}")
        }

    def _resolve(self, folder: str, target: str) -> str:
        name = posixpath.normpath(posixpath.join("/", folder, target.replace("\\", "/"))).lstrip("/").lower()
        return name if name in self else unquote(name)


def _is_workbook(xml: bytes) -> bool:
    return ElementTree.fromstring(xml).tag.rpartition("}")[2] == "workbook"


@dataclass
class Survey:
    """What a pass over a sheet finds that calamine would miss or misread."""

    tally: CellCounter
    faults: dict[Spot, Fault] = field(default_factory=dict)
    percents: list[Spot] = field(default_factory=list)
    numbers: dict[Spot, float] = field(default_factory=dict)
    """The numbers whose format could be taken for a date's."""
    merges: list[Merge] = field(default_factory=list)


class Package(ABC):
    """A workbook that is a zip of parts. Each format lists its own sheets and surveys them."""

    def __init__(self, content: bytes, parts: Parts, workbook: str) -> None:
        self.content, self.parts, self.workbook = content, parts, workbook
        self._cells = 0
        self.epoch = EPOCH_1900
        self._sheets = self.list_sheets()
        self.names = list(self._sheets)

    @abstractmethod
    def list_sheets(self) -> dict[str, str]:
        """The part of each worksheet, by name. Also sets `epoch`."""

    @abstractmethod
    def survey(self, stream: IO[bytes], survey: Survey) -> None:
        """Go through a sheet's part, and note in `survey` what it holds."""

    def is_small(self, name: str) -> bool:
        return self.parts.size(self._sheets[name]) <= _SMALL_SHEET

    def open_sheet(self, name: str) -> IO[bytes]:
        return self.parts.open(self._sheets[name])

    def shared_part(self, kind: str) -> str:
        """The name of the part of `styles` or of `sharedStrings`."""
        return next(iter(self.parts.linked(self.workbook, kind).values()), self.usual_part(kind))

    def usual_part(self, kind: str) -> str:
        return f"xl/{kind.lower()}.{self.workbook.rpartition('.')[2]}"

    def grid(self, name: str) -> Grid:
        """A sheet's cells as calamine reads them, corrected by the survey."""
        survey = Survey(CellCounter(name, self._cells))
        with self.open_sheet(name) as stream:
            self.survey(stream, survey)
        self._cells = survey.tally.cells
        self._check_shared_parts()
        grid = Grid(name, merges=survey.merges)
        self.fill(grid, survey)
        for row, column in survey.percents:
            if isinstance(value := grid.rows.get(row, {}).get(column), int | float):
                grid.rows[row][column] = Percent(value)
        corrections: dict[Spot, object] = {**survey.numbers, **survey.faults}
        for (row, column), correction in corrections.items():
            grid.rows.setdefault(row, {})[column] = correction
        if corrections:
            grid.rows = {row: dict(sorted(cells.items())) for row, cells in sorted(grid.rows.items())}
        return grid

    def fill(self, grid: Grid, survey: Survey) -> None:
        sheet = self._calamine.get_sheet_by_name(grid.name)
        if sheet.start is not None:
            grid.fill(sheet.to_python(), *sheet.start)

    @cached_property
    def _calamine(self) -> CalamineWorkbook:
        return CalamineWorkbook.from_filelike(io.BytesIO(self.content))

    def _check_shared_parts(self) -> None:
        """Check the size and checksum of the texts and the styles, before a library reads them whole."""
        while self._unchecked:
            self.parts.read(self._unchecked[-1])
            self._unchecked.pop()

    @cached_property
    def _unchecked(self) -> list[str]:
        kinds = ("sharedStrings", "styles")
        return list({name for kind in kinds for name in (self.shared_part(kind), self.usual_part(kind))})
