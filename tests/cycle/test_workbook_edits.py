"""The edits of a roll, carried out with openpyxl as a macro would in Excel."""

from dataclasses import fields, replace
from datetime import date

import openpyxl
import pytest

from malha_core.cycle.next_month import roll_forward
from malha_core.cycle.next_month.edits import workbook_edits
from malha_core.domain import Balance, Plan
from malha_core.workbook.reader import read, read_workbook
from malha_core.workbook.template import write_input
from tests.cycle.format2 import format_2_network
from tests.cycle.test_next_month import FEB, JAN, MAR, busy_plan
from tests.cycle.test_next_month_format2 import importer


def carry_out(edits, source, target):
    """Only changed cells are written. The rest of a row is taken from its source."""
    book = openpyxl.load_workbook(source)
    for parameter in edits.parameters:
        book[edits.parameters_sheet][parameter.cell] = parameter.value
    for table in edits.tables:
        sheet = book[table.sheet]
        old = list(sheet.values)
        top = next(
            number for number, row in enumerate(old, 1) if set(table.columns or table.rows[0].values) <= set(row)
        )
        columns = table.columns or {header: at for at, header in enumerate(old[top - 1], 1)}
        stay = [row.source for row in table.rows if not row.added]
        assert sorted([*stay, *table.removed]) == [n for n, row in enumerate(old, 1) if n > top and any(row)]
        sheet.delete_rows(top + 1, len(old))
        sheet.tables.clear()
        for number, row in enumerate(table.rows, top + 1):
            cells = dict(enumerate(old[row.source - 1], 1)) if row.source else {}
            for at, value in (cells | {columns[header]: row.values[header] for header in row.changed}).items():
                sheet.cell(number, at, value)
    book.save(target)


@pytest.mark.parametrize("day", [None, date(2028, 1, 27), date(2028, 2, 11)])
def test_the_edited_workbook_reads_as_the_fresh_one(tmp_path, day):
    problem = format_2_network(1)
    for turn in range(2):
        reading = read_workbook(source := write_input(tmp_path / f"old{turn}.xlsx", problem))
        plan = busy_plan(reading.problem, turn)
        roll = roll_forward(reading.problem, plan, None if turn else day, frozen_days=3 - 3 * turn)
        carry_out(workbook_edits(reading, roll), source, tmp_path / "edited.xlsx")
        edited, problem = read(tmp_path / "edited.xlsx"), read(write_input(tmp_path / f"{turn}.xlsx", roll.problem))
        for each in fields(problem):
            assert getattr(edited, each.name) == getattr(problem, each.name), each.name


def test_each_copy_names_its_own_source_and_only_what_differs(tmp_path):
    rows = [Balance("B", "GLP", month, 0, volume) for month in (JAN, FEB) for volume in (100, 100, 700)]
    reading = read_workbook(write_input(tmp_path / "old.xlsx", replace(importer(), balances=tuple(rows))))
    edits = workbook_edits(reading, roll_forward(reading.problem, Plan()))
    assert [(each.name, each.value) for each in edits.parameters] == [("Data inicial", FEB)]
    balances, stocks = edits.tables
    first = balances.removed[0]
    assert (balances.name, balances.removed) == ("Balanços", (first, first + 1, first + 2))
    february = [first + 3, first + 4, first + 5]
    assert [(row.source, row.added, row.changed, row.review) for row in balances.rows] == [
        *((number, False, (), False) for number in february),
        *((number, True, ("Período",), True) for number in february),
    ]
    assert balances.rows[-1].values["Período"] == MAR
    (stock,) = stocks.rows
    assert (stock.added, stock.changed) == (False, ("Estoque inicial (m³)",))
    assert stock.values["Estoque inicial (m³)"] == 14_100
