"""Reads tables that are no part of a whole input workbook, such as a schedule or a function's range."""

from __future__ import annotations

from datetime import datetime

from malha_core.domain import Problem
from malha_core.workbook.reading.cells import CellReader
from malha_core.workbook.reading.decimal_marks import DecimalMarks
from malha_core.workbook.reading.extras import drop_extras
from malha_core.workbook.reading.names import Names
from malha_core.workbook.reading.table import InputTable, Log


def read_alone(
    tables: list[InputTable], problem: Problem | None, epoch: datetime, log: Log, marks: DecimalMarks | None = None
) -> None:
    """Names are checked against the problem, if there is one."""
    names = Names.of(problem) if problem else Names(trusting=True)
    cells = CellReader(names, marks or DecimalMarks(tables), epoch, log)
    cells.converter.densities = problem.densities if problem else {}
    for table in tables:
        drop_extras(table, names, log)
        cells.read_table(table)
