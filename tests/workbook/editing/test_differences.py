"""The changes that turn a workbook into another problem, carried out with openpyxl and not with the editor."""

from collections import Counter
from dataclasses import fields, replace
from datetime import date

import openpyxl
import pytest

from malha_core.cycle.next_month import roll_forward
from malha_core.domain import Balance, Plan
from malha_core.workbook import sheets
from malha_core.workbook.editing.changes import Paint
from malha_core.workbook.editing.differences import changes_to
from malha_core.workbook.reader import read, read_workbook
from malha_core.workbook.template import write_input
from malha_core.workbook.template.tables import HEADER_ROW
from tests.cycle.format2 import format_2_network
from tests.cycle.test_next_month import FEB, JAN, MAR, busy_plan
from tests.cycle.test_next_month_format2 import importer


def carry_out(changes, source, target):
    """Only changed cells are written. The rest of a row is taken from its source."""
    book = openpyxl.load_workbook(source)
    for spec, rows, removed, _ in changes:
        sheet = book[spec.name]
        old = {index: list(cells) for index, cells in enumerate(sheet.values) if index > HEADER_ROW and any(cells)}
        staying = {index: list(cells) for index, cells in old.items()}
        added = []
        for row in removed:
            del staying[row.index]
        for change in rows:
            if change.row is None:
                added.append(list(old[change.copy_of.index]) if change.copy_of else [None] * len(spec.columns))
            cells = staying[change.row.index] if change.row else added[-1]
            for name, value in change.values.items():
                cells[spec.columns.index(spec.column(name))] = spec.column(name).shown(value)
        if spec is not sheets.PARAMETERS:
            sheet.delete_rows(HEADER_ROW + 2, sheet.max_row)
        sheet.tables.clear()
        for number, cells in enumerate([*staying.values(), *added], HEADER_ROW + 2):
            for at, value in enumerate(cells, 1):
                sheet.cell(number, at).value = value
    book.save(target)


def in_any_order(table):
    """In the planner's own sheet a row that stays keeps its place, and new ones go under it."""
    if isinstance(table, Plan):
        return Counter(table.lots), Counter(table.downgrades)
    return Counter(table) if isinstance(table, tuple) else table


@pytest.mark.slow
@pytest.mark.parametrize("day", [None, date(2028, 1, 27), date(2028, 2, 11)])
def test_the_edited_workbook_reads_as_the_fresh_one(tmp_path, day):
    problem = format_2_network(1)
    for turn in range(2):
        reading = read_workbook(source := write_input(tmp_path / f"old{turn}.xlsx", problem))
        plan = busy_plan(reading.problem, turn)
        roll = roll_forward(reading.problem, plan, None if turn else day, frozen_days=3 - 3 * turn)
        carry_out(changes_to(reading, roll.problem, roll.review), source, tmp_path / "edited.xlsx")
        edited, problem = read(tmp_path / "edited.xlsx"), read(write_input(tmp_path / f"{turn}.xlsx", roll.problem))
        for each in fields(problem):
            assert in_any_order(getattr(edited, each.name)) == in_any_order(getattr(problem, each.name)), each.name


def test_each_copy_names_its_own_source_and_only_what_differs(tmp_path):
    rows = [Balance("B", "GLP", month, 0, volume) for month in (JAN, FEB) for volume in (100, 100, 700)]
    reading = read_workbook(write_input(tmp_path / "old.xlsx", replace(importer(), balances=tuple(rows))))
    roll = roll_forward(reading.problem, Plan())
    parameters, balances, stocks = changes_to(reading, roll.problem, roll.review)
    assert [(each.row["name"], each.values) for each in parameters.rows] == [("Data inicial", {"value": FEB})]
    old = reading.tables["Balanços"].rows
    assert (balances.spec, balances.removed) == (sheets.BALANCES, old[:3])
    assert [(each.row, each.copy_of, each.paint) for each in balances.rows] == [
        (None, row, Paint.ALL) for row in old[3:]
    ]
    assert [each.values for each in balances.rows] == [row.values | {"month": MAR} for row in old[3:]]
    (stock,) = stocks.rows
    assert stock.row is reading.tables["Estoques iniciais"].rows[0]
    assert stock.values["stock"] == 14_100
    assert stock.values.keys() <= {"stock", "expected"}
