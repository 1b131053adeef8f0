"""Reads a planner's workbook, or a plan. Everything that is wrong is reported at once, each with its cell."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from malha_core.domain import Downgrade, Plan, Problem
from malha_core.errors import Finding, InputError
from malha_core.workbook import sheets
from malha_core.workbook.formats import Spreadsheet
from malha_core.workbook.formats.grid import Grid
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.dates import EPOCH_1900
from malha_core.workbook.parsing.numbers import parse_number
from malha_core.workbook.parsing.words import label
from malha_core.workbook.reading.build import build_problem, lot_of
from malha_core.workbook.reading.cells import CellReader, DecimalMarks, choose
from malha_core.workbook.reading.checks import (
    check_committed,
    check_network,
    check_rows,
    refuse_endless_routes,
    refuse_endless_trips,
)
from malha_core.workbook.reading.draft import Draft
from malha_core.workbook.reading.extras import drop_extras
from malha_core.workbook.reading.finder import Finder, table_in
from malha_core.workbook.reading.names import Names
from malha_core.workbook.reading.suspects import warn_of_idle_rows, warn_of_suspects
from malha_core.workbook.reading.table import InputTable, Log, Row
from malha_core.workbook.saving import FilePath
from malha_core.workbook.schema import SheetSpec

_LEVELS = {"1": 1, "2": 2, "3": 3}


@dataclass(frozen=True)
class Reading:
    """A workbook that has no error: its problem, its warnings, and where each of its rows stands."""

    problem: Problem
    warnings: tuple[Finding, ...] = ()
    has_plan: bool = False
    """The workbook also holds a Programação, which `read_plan` reads."""
    _tables: Mapping[str, InputTable] = field(default_factory=dict, repr=False, compare=False)

    @property
    def tables(self) -> Mapping[str, InputTable]:
        """The rows that were read, each with its cells, by the template's name for the sheet."""
        return self._tables

    def cell(self, sheet: str, key: object, column: str | None = None) -> tuple[str, str | None]:
        """The sheet, as the workbook spells it, and the cell of a row; None if there is no such row.

        `key` is the row's name, or a tuple of its first identifying values: `cell("Locais", "Santos", "Região")`,
        `cell("Limites", ("Santos", "GLP"), "Máx. físico")`. Where the column is absent, it is the row's first cell.
        """
        table = self._tables[sheet]
        values = key if isinstance(key, tuple) else (key,)
        wanted = dict(zip(table.spec.key, values, strict=False))
        name = table.spec.column(column).field if column else None
        rows = [row for row in table.rows if all(row[each] == value for each, value in wanted.items())]
        if not rows:
            return table.sheet, None
        filled = [row for row in rows if name in row.raw]
        return table.sheet, (filled or rows)[0].cell(name)


@dataclass(frozen=True)
class PlanReading:
    """The schedule in a workbook."""

    plan: Plan
    fixed: Plan
    """The rows marked Fixar."""
    stated_cost: float | None = None
    """The total that the workbook's Resumo states, from before any edit."""
    warnings: tuple[Finding, ...] = ()


class StalePlan(NamedTuple):
    """What is left of a schedule after the workbook's routes, products or dates have changed."""

    plan: Plan
    """The rows that can still be read."""
    unread: int
    """How many rows cannot be read."""
    has_pins: bool
    """Some row may be marked Fixar. Those must be right, and `read_fixed` reads them."""
    stated_cost: float | None


def read(path: FilePath) -> Problem:
    """Read the problem in an input workbook.

    Args:
        path: The workbook, in any of the spreadsheet formats that Malha reads.

    Returns:
        The problem. `read_workbook` also gives the warnings.

    Raises:
        InputError: With everything that is wrong, each with its sheet, cell and fix.

    Example:
        >>> problem = read("entrada.xlsx")
    """
    return read_workbook(path).problem


def read_workbook(path: FilePath, *, say: Callable[[str], None] | None = None) -> Reading:
    """Read an input workbook, keeping its warnings and its cells.

    Args:
        path: The workbook.
        say: Is given a sentence before each sheet that is large enough to take a while.

    Returns:
        The problem, the warnings, and the rows as they were read.

    Raises:
        InputError: With every error, and then the warnings.
    """
    file = Spreadsheet(path)
    draft = Draft(file, say, to_plan=True)
    draft.refuse_duplicates()
    check_network(draft)
    check_rows(draft)
    warn_of_idle_rows(draft)
    if draft.horizon is None:
        draft.log.raise_errors()
    assert draft.horizon is not None, "a horizon that cannot be read is an error"
    problem = build_problem(draft, draft.horizon)
    check_committed(draft, problem)
    for spec in (sheets.LOT_SIZES, sheets.COMMITTED, sheets.START):
        refuse_endless_trips(draft.good(spec), problem, draft.log)
    refuse_endless_routes(draft, problem)
    warn_of_suspects(draft, problem)
    draft.log.raise_errors()
    has_plan = bool(Finder(file, draft.log).named(sheets.SCHEDULE.name))
    return Reading(problem, draft.log.warnings, has_plan, {spec.name: table for spec, table in draft.tables.items()})


def read_plan(path: FilePath, problem: Problem) -> PlanReading:
    """Read the schedule in a workbook: the sheets Programação and Degradação realizada.

    Args:
        path: A result workbook, or any other that has a Programação.
        problem: Gives the names of products, routes and places, and the day from which time is counted.

    Returns:
        The `plan`, the rows marked Fixar as `fixed`, the `stated_cost` of its Resumo, and `warnings`.

    Raises:
        InputError: If a name, date or number cannot be read. A plan that breaks a rule is no error here.

    Example:
        >>> outcome = simulate(problem, read_plan("resultado.xlsx", problem).plan)
    """
    file = Spreadsheet(path)
    log = Log(file.names)
    finder = Finder(file, log)
    lots, downgrades = finder.tables(sheets.SCHEDULE, sheets.DOWNGRADES)
    _read_cells([lots, downgrades], problem, file.epoch, log)
    refuse_endless_trips(lots.good, problem, log)
    log.raise_errors()
    plan = _plan_of(problem, lots.rows, downgrades.rows)
    pinned_lots = [row for row in lots.rows if row["pinned"]]
    pinned_downgrades = [row for row in downgrades.rows if row["pinned"]]
    fixed = _plan_of(problem, pinned_lots, pinned_downgrades)
    return PlanReading(plan, fixed, _stated_cost(finder), log.warnings)


def read_fixed(path: FilePath, problem: Problem) -> Plan:
    """The rows marked Fixar, if any. The other rows are not read, so a stale schedule is no obstacle."""
    file = Spreadsheet(path)
    log = Log(file.names)
    tables = Finder(file, log).tables(sheets.SCHEDULE, sheets.DOWNGRADES)
    if not any(map(_may_have_pins, tables)):
        return Plan()
    marks = DecimalMarks(tables)  # Every row helps to tell the decimal mark, even those that are left out.
    for table in tables:
        table.rows = [row for row in table.rows if _may_be_pinned(row)]
    _read_cells(tables, problem, file.epoch, log, marks)
    lots, downgrades = tables
    refuse_endless_trips(lots.good, problem, log)
    log.raise_errors()
    return _plan_of(problem, lots.rows, downgrades.rows)


def read_stale_plan(file: Spreadsheet, problem: Problem, *, required: bool) -> StalePlan:
    """Read what still fits `problem`. A wrong row is no error; a missing sheet or column is one if `required`."""
    log = Log(file.names)
    finder = Finder(file, log)
    tables = finder.tables(sheets.SCHEDULE, sheets.DOWNGRADES)
    if required:
        log.raise_errors()
    has_pins = any(map(_may_have_pins, tables))
    _read_cells([table for table in tables if not table.broken], problem, file.epoch, log)
    lots, downgrades = ([] if table.broken else table.good for table in tables)
    refuse_endless_trips(lots, problem, log)
    plan = _plan_of(problem, [row for row in lots if not row.bad], downgrades)
    unread = sum(len(table.rows) for table in tables) - len(plan.lots) - len(plan.downgrades)
    return StalePlan(plan, unread, has_pins, _stated_cost(finder))


def read_range(
    spec: SheetSpec, cells: Iterable[Sequence[object]], epoch: datetime = EPOCH_1900
) -> list[dict[str, Any]]:
    """One table from cells in memory, header included: the filled values of each row, by field. Names go unchecked."""
    log = Log()
    table = table_in(Grid(spec.name).fill(cells), spec, log)
    _read_cells([table], None, epoch, log)
    log.raise_errors()
    return [row.values for row in table.rows]


def _read_cells(
    tables: list[InputTable], problem: Problem | None, epoch: datetime, log: Log, marks: DecimalMarks | None = None
) -> None:
    """Read tables that are no part of a whole input. Their names are checked against `problem`, if there is one."""
    names = Names.of(problem) if problem else Names(trusting=True)
    cells = CellReader(names, marks or DecimalMarks(tables), epoch, log)
    cells.converter.densities = problem.densities if problem else {}
    for table in tables:
        drop_extras(table, names, log)
        cells.read_table(table)


def _may_have_pins(table: InputTable) -> bool:
    return "pinned" in table.misspelt or any(map(_may_be_pinned, table.rows))


def _may_be_pinned(row: Row) -> bool:
    """Whether the row's Fixar holds anything but a clear no. What cannot be read may have meant yes."""
    if "pinned" not in row.raw:
        return False
    try:
        return bool(choose(row.raw["pinned"], sheets.SCHEDULE.column("pinned")))
    except Unreadable:
        return True


def _plan_of(problem: Problem, lot_rows: Iterable[Row], downgrade_rows: Iterable[Row]) -> Plan:
    lots, downgrades = [], []
    for row in lot_rows:
        level = _LEVELS.get(str(row["level"]).strip().removesuffix(".0"))
        lots.append(lot_of(row, problem.horizon, level))
    for row in downgrade_rows:
        day = problem.horizon.day_index(row["day"])
        downgrades.append(Downgrade(row["place"], row["source"], row["target"], day, row["volume"], row.number))
    return Plan(tuple(lots), tuple(downgrades))


def _stated_cost(finder: Finder) -> float | None:
    """The Custo total of Resumo. It is only a point of comparison, so a Resumo that cannot be read is no error."""
    with suppress(InputError, Unreadable):
        for sheet in finder.named(sheets.SUMMARY):
            for cells in finder.file.grid(sheet).rows.values():
                for column, cell in cells.items():
                    beside = cells.get(column + 1)
                    if isinstance(cell, str) and label(cell) == "custo total" and isinstance(beside, float):
                        return parse_number(beside)
    return None
