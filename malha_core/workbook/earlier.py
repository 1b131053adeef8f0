"""Reads a schedule that may be stale, as one is after the workbook's routes, products or dates have changed."""

from __future__ import annotations

from typing import NamedTuple

from malha_core.domain import Plan, Problem
from malha_core.workbook import sheets
from malha_core.workbook.formats import Spreadsheet
from malha_core.workbook.reading.alone import read_alone
from malha_core.workbook.reading.finder import Finder
from malha_core.workbook.reading.plan_rows import plan_of, says_no, stated_cost_in
from malha_core.workbook.reading.problem_checks import refuse_endless_trips
from malha_core.workbook.reading.table import Log


class StalePlan(NamedTuple):
    plan: Plan
    """The rows that can still be read."""
    unread: int
    """How many cannot."""
    has_pins: bool
    """Some row may be marked Fixar. Those must be right, and `read_fixed` reads them."""
    stated_cost: float | None


def read_stale_plan(file: Spreadsheet, problem: Problem, *, required: bool) -> StalePlan:
    """A wrong row is no error. A missing sheet or column is one only if the plan is `required`."""
    log = Log(file.names)
    finder = Finder(file, log)
    tables = finder.tables(sheets.SCHEDULE, sheets.DOWNGRADES)
    if required:
        log.raise_errors()
    marks = (row.raw["pinned"] for table in tables for row in table.rows if "pinned" in row.raw)
    has_pins = any("pinned" in table.misspelt for table in tables) or not all(map(says_no, marks))
    tables_read = [table for table in tables if not table.broken]
    read_alone(tables_read, problem, file.epoch, log)
    lots, downgrades = ([] if table.broken else table.good for table in tables)
    refuse_endless_trips(lots, problem, log)
    plan = plan_of(problem, (row for row in lots if not row.bad), downgrades)
    unread = sum(len(table.rows) for table in tables) - len(plan.lots) - len(plan.downgrades)
    return StalePlan(plan, unread, has_pins, stated_cost_in(finder))
