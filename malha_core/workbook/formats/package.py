"""What .xlsx and .xlsb share: a zip of parts, whose values calamine reads.

Calamine is fast, but it gives an error cell and an uncalculated formula as blanks, which would be a silent
misread, it takes a number formatted as `0 m³` for a date, and it allocates a sheet's whole rectangle. So each format
first surveys the sheet for those.
"""

from __future__ import annotations

import io
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import IO

from python_calamine import CalamineWorkbook

from malha_core.workbook import limits
from malha_core.workbook.formats.grid import CellCounter, Fault, Grid, Merge, Spot
from malha_core.workbook.formats.parts import Parts
from malha_core.workbook.parsing.dates import EPOCH_1900
from malha_core.workbook.parsing.numbers import Percent

BUILT_IN_PERCENT_FORMATS = {9: "0%", 10: "0.00%"}
_SMALL_SHEET = limits.MEGABYTE // 4


@dataclass
class Survey:
    tally: CellCounter
    faults: dict[Spot, Fault] = field(default_factory=dict)
    percents: list[Spot] = field(default_factory=list)
    numbers: dict[Spot, float] = field(default_factory=dict)
    """Those whose format could be taken for a date's."""
    merges: list[Merge] = field(default_factory=list)


class Package(ABC):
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
    def survey(self, stream: IO[bytes], survey: Survey) -> None: ...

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
        """Their size and checksum, before a library reads them whole."""
        while self._unchecked:
            self.parts.read(self._unchecked[-1])
            self._unchecked.pop()

    @cached_property
    def _unchecked(self) -> list[str]:
        kinds = ("sharedStrings", "styles")
        return list({name for kind in kinds for name in (self.shared_part(kind), self.usual_part(kind))})
