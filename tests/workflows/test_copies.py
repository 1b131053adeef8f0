"""A copy of the planner's workbook that reads as another problem."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

from malha_core.workbook.editing.differences import differing_tables
from malha_core.workbook.reader import read, read_workbook
from malha_core.workbook.template import write_input
from malha_core.workflows.copies import CopyRequest, save_copy
from malha_core.workflows.files import Files
from tests.cycle.published import BATCH, FIRST_SHIP, PLAN, SECOND_SHIP, publishing, refinery
from tests.importing.cases import rows_of


def copied(source, folder, problem, **request):
    return save_copy(Files(source), read_workbook(source), CopyRequest(problem, **request), folder / "nova.xlsx")


@pytest.mark.slow
def test_an_older_workbook_gains_the_sheet_and_the_columns_that_it_lacks(tmp_path):
    source = Path(__file__).parents[1] / "data" / "formato-2.xlsx"
    old = read(source)
    late = replace(old.committed[0], code="L1", arrival=old.committed[0].departure + 20)
    wanted = publishing(replace(old, committed=(late, *old.committed[1:])), replace(PLAN, lots=(late,)))
    copy = copied(source, tmp_path, wanted)
    assert (copy.warnings, differing_tables(read(copy.path), wanted)) == ((), set())
    (table,) = openpyxl.load_workbook(copy.path)["Comprometidos"].tables.values()
    assert table.column_names[-2:] == ["Chegada", "Lote"]
    assert rows_of(copy.path, "Plano publicado")[1][0] == "L1"


@pytest.fixture
def annotated(tmp_path):
    """Three committed lots, in rows 5 to 7, each with a remark of the planner's."""

    def finish(book):
        book.get_worksheet_by_name("Comprometidos").write_column("I4", ["Obs.", "primeiro", "duto", "segundo"])

    return write_input(tmp_path / "rede.xlsx", refinery(committed=(FIRST_SHIP, BATCH, SECOND_SHIP)), finish=finish)


def test_a_lot_that_changes_keeps_its_row_and_the_planner_s_remark(annotated, tmp_path):
    moved = replace(SECOND_SHIP, departure=6, volume=39_000)
    copy = copied(annotated, tmp_path, refinery(committed=(moved, FIRST_SHIP)), review=[moved])
    sheet = openpyxl.load_workbook(copy.path)["Comprometidos"]
    assert [(row[2], row[3], row[8]) for row in list(sheet.values)[4:]] == [
        (datetime(2025, 10, 1), 40_000, "primeiro"),
        (datetime(2025, 10, 7), 39_000, "segundo"),
    ]
    assert [sheet[cell].fill.fgColor.rgb for cell in ("A5", "A6")] == ["00000000", "FFFFF2CC"]


def test_the_add_in_gets_the_cells_where_they_stand_before_any_row_is_deleted(annotated, tmp_path):
    wanted = refinery(committed=(FIRST_SHIP, replace(SECOND_SHIP, volume=39_000)))
    path = copied(annotated, tmp_path, wanted, tables_alone=True).path
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == ["Alterações", "Comprometidos"]
    assert [row[1:3] for row in rows_of(path, "Alterações")[5:]] == [
        ["Linhas apagadas", "A6:H6"],
        ["Valor trocado", "D7"],
    ]
    assert rows_of(path, "Alterações")[-1][3:6] == ["N2, Diesel, Navio", 40_000, 39_000]
    painted = [(cell.coordinate, cell.value) for row in book["Comprometidos"] for cell in row if cell.fill.fill_type]
    assert painted == [("D7", 39_000)]
