"""From the rows of a schedule to a plan."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress

from malha_core.domain import Downgrade, Plan, Problem
from malha_core.errors import InputError
from malha_core.workbook import sheets
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.numbers import parse_number
from malha_core.workbook.parsing.words import label
from malha_core.workbook.reading.build import lot_of
from malha_core.workbook.reading.cells import choose
from malha_core.workbook.reading.finder import Finder
from malha_core.workbook.reading.table import Row


def says_no(cell: object) -> bool:
    with suppress(Unreadable):
        return not choose(cell, sheets.SCHEDULE.column("pinned"))
    return False


def plan_of(problem: Problem, lots: Iterable[Row], downgrades: Iterable[Row]) -> Plan:
    day = problem.horizon.day_index
    return Plan(
        tuple(lot_of(row, problem.horizon, _level(row["level"])) for row in lots),
        tuple(
            Downgrade(row["place"], row["source"], row["target"], day(row["day"]), row["volume"], row.number)
            for row in downgrades
        ),
    )


def _level(cell: object) -> int | None:
    return next((level for level in (1, 2, 3) if str(cell).strip() in (f"{level}", f"{level}.0")), None)


def stated_cost_in(finder: Finder) -> float | None:
    """Only a point of comparison, so a Resumo that cannot be read is no error."""
    with suppress(InputError, Unreadable):
        for name in finder.named(sheets.SUMMARY):
            for cells in finder.file.grid(name).rows.values():
                for at, cell in cells.items():
                    if isinstance(cell, str) and label(cell) == "custo total" and isinstance(cells.get(at + 1), float):
                        return parse_number(cells[at + 1])
    return None
