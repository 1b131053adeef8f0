"""Reads a planner's workbook, or a plan. Everything that is wrong is reported at once, each with its cell."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from malha_core.domain import Plan, Problem
from malha_core.errors import Finding
from malha_core.workbook import sheets
from malha_core.workbook.formats import Spreadsheet
from malha_core.workbook.formats.grid import Grid
from malha_core.workbook.parsing.dates import EPOCH_1900
from malha_core.workbook.reading.alone import read_alone
from malha_core.workbook.reading.build import build_problem
from malha_core.workbook.reading.decimal_marks import DecimalMarks
from malha_core.workbook.reading.draft import Draft
from malha_core.workbook.reading.finder import Finder
from malha_core.workbook.reading.network_checks import check_network
from malha_core.workbook.reading.plan_rows import plan_of, says_no, stated_cost_in
from malha_core.workbook.reading.prices import warn_of_rival_prices
from malha_core.workbook.reading.problem_checks import check_committed, refuse_endless_trips
from malha_core.workbook.reading.row_checks import check_rows
from malha_core.workbook.reading.sheet_rows import table_in
from malha_core.workbook.reading.suspects import warn_of_suspects
from malha_core.workbook.reading.table import InputTable, Log
from malha_core.workbook.schema import SheetSpec

FilePath = str | os.PathLike[str]


@dataclass(frozen=True)
class Reading:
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
        wanted = dict(zip(table.spec.key, key if isinstance(key, tuple) else (key,), strict=False))
        name = table.spec.column(column).field if column else None
        rows = [row for row in table.rows if all(row[each] == value for each, value in wanted.items())]
        row = max(rows, key=lambda row: name in row.raw, default=None)
        return table.sheet, row.cell(name) if row else None


@dataclass(frozen=True)
class PlanReading:
    plan: Plan
    fixed: Plan
    """The rows marked Fixar."""
    stated_cost: float | None = None
    """The total that the workbook's Resumo states, from before any edit."""
    warnings: tuple[Finding, ...] = ()


def read(path: FilePath) -> Problem:
    """The problem in a workbook. Raises InputError with everything that is wrong."""
    return read_workbook(path).problem


def read_workbook(path: FilePath, *, say: Callable[[str], None] | None = None) -> Reading:
    """The problem with its warnings and its cells. An InputError lists the errors first, then the warnings.

    `say` is given a sentence before each sheet that is large enough to take a while.
    """
    file = Spreadsheet(path)
    draft = Draft(file, say, to_plan=True)
    draft.refuse_duplicates()
    check_network(draft)
    check_rows(draft)
    if draft.horizon is None:
        draft.log.raise_errors()
    assert draft.horizon is not None, "a horizon that cannot be read is an error"
    problem = build_problem(draft, draft.horizon)
    check_committed(draft, problem)
    for spec in (sheets.LOT_SIZES, sheets.COMMITTED, sheets.START):
        refuse_endless_trips(draft.good(spec), problem, draft.log)
    warn_of_rival_prices(draft, problem)
    warn_of_suspects(draft, problem)
    draft.log.raise_errors()
    has_plan = bool(Finder(file, draft.log).named(sheets.SCHEDULE.name))
    return Reading(problem, draft.log.warnings, has_plan, {spec.name: table for spec, table in draft.tables.items()})


def read_plan(path: FilePath, problem: Problem) -> PlanReading:
    """The sheets Programação and Degradação realizada. A bad name or number is an InputError; a broken rule is not."""
    file = Spreadsheet(path)
    log = Log(file.names)
    finder = Finder(file, log)
    schedule, changes = finder.tables(sheets.SCHEDULE, sheets.DOWNGRADES)
    read_alone([schedule, changes], problem, file.epoch, log)
    refuse_endless_trips(schedule.good, problem, log)
    log.raise_errors()
    fixed = plan_of(problem, *([row for row in table.rows if row["pinned"]] for table in (schedule, changes)))
    return PlanReading(plan_of(problem, schedule.rows, changes.rows), fixed, stated_cost_in(finder), log.warnings)


def read_fixed(path: FilePath, problem: Problem) -> Plan:
    """The rows marked Fixar, if any. The other rows are not read, so a stale schedule is no obstacle."""
    file = Spreadsheet(path)
    log = Log(file.names)
    finder = Finder(file, log)
    tables = finder.tables(sheets.SCHEDULE, sheets.DOWNGRADES)
    marks = DecimalMarks(tables)
    for table in tables:
        table.rows = [row for row in table.rows if "pinned" in row.raw and not says_no(row.raw["pinned"])]
    if not any(table.rows or "pinned" in table.misspelt for table in tables):
        return Plan()
    read_alone(tables, problem, file.epoch, log, marks)
    refuse_endless_trips(tables[0].good, problem, log)
    log.raise_errors()
    return plan_of(problem, *(table.rows for table in tables))


def read_range(
    spec: SheetSpec, cells: Iterable[Sequence[object]], epoch: datetime = EPOCH_1900
) -> list[dict[str, Any]]:
    """One table from cells in memory, header included: the filled values of each row, by field. Names go unchecked."""
    log = Log()
    table = table_in(Grid(spec.name).fill(cells), spec, log)
    read_alone([table], None, epoch, log)
    log.raise_errors()
    return [row.values for row in table.rows]
