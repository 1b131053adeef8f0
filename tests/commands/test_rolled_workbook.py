"""`proximo-mes` on a workbook that the planner has made their own."""

import zipfile
from dataclasses import replace
from datetime import date, datetime

import openpyxl
import pytest

from malha_core import cli
from malha_core.cycle.next_month import roll_forward
from malha_core.domain import Balance, Horizon
from malha_core.report.sheets.plan.changes import REFERENCE_INPUTS
from malha_core.workbook.editing.differences import changes_to, differing_tables
from malha_core.workbook.editing.references import RowShift, looks_beyond_row, moved_formula
from malha_core.workbook.editing.revision import Original, RevisedWorkbook
from malha_core.workbook.formats import Spreadsheet
from malha_core.workbook.reader import read, read_workbook
from malha_core.workbook.template import write_input
from tests.addin.cases import APRIL, write_depot
from tests.commands.plan_files import typed_plan
from tests.cycle.format2 import format_2_network
from tests.cycle.test_next_month import busy_plan

pytestmark = pytest.mark.slow

MAY, JUNE = date(2026, 5, 1), date(2026, 6, 1)


def two_months(tmp_path, finish):
    """Balanços has April in row 5 and May in row 6, with the demand in column E."""
    problem = read(write_depot(tmp_path / "base.xlsx"))
    rows = Balance("Base", "GLP", APRIL, demand=300), Balance("Base", "GLP", MAY, demand=310)
    problem = replace(problem, horizon=Horizon(APRIL, 2), balances=rows)
    return write_input(tmp_path / "minha.xlsx", problem, finish=finish)


def rolled(source):
    plan = typed_plan(source.with_name("plano.xlsx"), ("GLP", "Importação", datetime(2026, 4, 1), 150))
    report = cli.run(["proximo-mes", str(source), "--plano", str(plan)])
    return report, openpyxl.load_workbook(report.output)


def test_own_sheets_columns_notes_and_formulas_follow_their_rows(tmp_path):
    def finish(book):
        balances, own = book.get_worksheet_by_name("Balanços"), book.add_worksheet("Minha")
        balances.write_column("H4", ["Contrato", "abril", "maio"])
        balances.write("I4", "Dobro")
        balances.write_formula("I5", "=E5*2", None, 600)
        balances.write_formula("I6", "=E6*2", None, 620)
        balances.write_formula("E6", "=Minha!B1*10", None, 310)
        balances.write_formula("C6", "=EDATE(Parâmetros!B6,1)", book.add_format({"num_format": "mm/yyyy"}), 46143)
        balances.write_comment("E5", "de abril")
        balances.write_comment("E6", "de maio")
        own.write("B1", 31)
        for row, (formula, value) in enumerate([("=SUM(Balanços!E5:E6)", 610), ("=Balanços!E6", 310)]):
            own.write_formula(row, 0, formula, None, value)
        own.write_formula("A3", "=Balanços!E5+1", None, 301)
        book.define_name("Maio", "=Balanços!$E$6")

    report, book = rolled(two_months(tmp_path, finish))
    assert [(row.month, row.demand) for row in read(report.output).balances] == [(MAY, 310), (JUNE, 310)]
    balances = book["Balanços"]
    assert [[balances[f"{at}{row}"].value for at in "EHI"] for row in (5, 6, 7)] == [
        ["=Minha!B1*10", "maio", "=E5*2"],
        ["=Minha!B1*10", "maio", "=E6*2"],
        [None, None, None],
    ]
    assert (balances["E5"].comment.text, balances["E6"].comment) == ("de maio", None)
    assert [cell.value for cell in book["Minha"]["A"]] == ["=SUM(Balanços!E5:E6)", "=Balanços!E5", 301]
    assert book.defined_names["Maio"].value == "Balanços!$E$5"
    listed = [row[:3] for row in book["Virada do mês"].values if str(row[2]).startswith("=")]
    assert listed == [("Balanços", "C5", "=EDATE(Parâmetros!B6,1)"), ("Minha", "A3", "=Balanços!E5+1")]
    assert "2 fórmulas viraram valores" in report.findings[-1].message


def test_old_results_go_unless_in_use_and_no_plan_is_left_to_read(tmp_path):
    def finish(book):
        for name in "Resumo", "Gráficos", "Programação":
            book.add_worksheet(name).write("A1", f"malha:{name}")
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "=Gráficos!$A$1:$A$2"})
        book.get_worksheet_by_name("Gráficos").insert_chart("C3", chart)
        book.get_worksheet_by_name("Programação").autofilter("A5:B6")
        book.add_worksheet("Resumo de março").write("A1", "malha:Resumo")
        book.add_worksheet("Minha").write_formula("A1", "=Resumo!B5")

    report, book = rolled(two_months(tmp_path, finish))
    names = [name for name in book.sheetnames if name != REFERENCE_INPUTS]
    assert names[-5:] == ["Listas", "Resumo (antiga)", "Resumo de março", "Minha", "Virada do mês"]
    assert book["Minha"]["A1"].value == "='Resumo (antiga)'!B5"
    assert not read_workbook(report.output).has_plan
    with zipfile.ZipFile(report.output) as package:
        assert not [name for name in package.namelist() if "chart" in name]
        assert b"Programa" not in package.read("xl/workbook.xml")


def test_a_side_table_survives_the_row_that_goes(tmp_path):
    source = two_months(
        tmp_path, lambda book: book.get_worksheet_by_name("Balanços").write_column("K5", ["um", "dois"])
    )
    report, book = rolled(source)
    assert [cell.value for cell in book["Balanços"]["K"][4:]] == ["um", "dois", None]
    assert [row.month for row in read(report.output).balances] == [MAY, JUNE]


def test_a_table_in_another_unit_is_written_afresh_and_kept(tmp_path):
    book = openpyxl.load_workbook(source := two_months(tmp_path, None))
    book["Balanços"].tables.clear()
    book["Balanços"]["E4"] = "Demanda (litros)"
    book.save(source)
    report, book = rolled(source)
    assert [row.demand for row in read(report.output).balances] == pytest.approx([0.31, 0.31])
    assert book["Balanços antes (Malha)"]["E5"].value == 300


@pytest.mark.parametrize("day", [None, date(2028, 1, 27)])
def test_rolls_in_a_row_change_every_table_in_place(tmp_path, day):
    source = write_input(tmp_path / "0.xlsx", format_2_network(1))
    for turn in range(1, 4):
        reading = read_workbook(source)
        roll = roll_forward(reading.problem, busy_plan(reading.problem, turn), day if turn == 1 else None)
        original = Original.of(Spreadsheet(source), reading.tables.values())
        copy = RevisedWorkbook(original, changes_to(reading, roll.problem, roll.review), roll.problem)
        (source := tmp_path / f"{turn}.xlsx").write_bytes(copy.editor.parts.content())
        assert (copy.editor.set_aside, differing_tables(read(source), roll.problem)) == ({}, set())
        assert differing_tables(read(source), reading.problem) >= {"Parâmetros", "Estoques iniciais"}


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("SUM(T!A5:A10)+T!$A$11", "SUM(T!A5:A11)+T!$A$12"),
        ("SUM('T'!A6:B8,T!A:A,T!7:7)", "SUM('T'!A5:B6,T!A:A,T!5:5)"),
        ("T!A6+SUM(T!A5:A6)", "T!#REF!+SUM(T!#REF!)"),
        ("A7&\"T!A7\"&[1]T!A7&'A7 T'!A7&LOG10(T!A7)&Tab[A7]", "A7&\"T!A7\"&[1]T!A7&'A7 T'!A7&LOG10(T!A5)&Tab[A7]"),
    ],
)
def test_references_after_rows_5_and_6_go_and_three_come_after_row_10(before, after):
    assert moved_formula(before, "Minha", {"T": RowShift(4, 9, (4, 5), 3)}) == after


def test_only_a_date_that_looks_beyond_its_row_can_drift():
    formulas = "", "=DATE(2026,5,1)", "=C5+10", "=C4+10", "=Inicio+1", "=Minha!C5"
    assert [looks_beyond_row(each, 4) for each in formulas] == [False, False, False, True, True, True]
