"""The macros that bring a result in, run in LibreOffice on small results made for each case."""

import zipfile
from datetime import datetime

import pytest

from malha_addin import ADDIN_FILE
from malha_addin.building.sources import macros
from malha_addin.fingerprint import fingerprints
from malha_core.report.toolkit.book import render
from malha_core.report.toolkit.table import Column, Table
from tests.addin.results import BOOK, FIRST_ROW, column, deliver, planner_book

pytestmark = pytest.mark.slow


def test_a_new_plan_retires_the_old_plans_sheets_and_spares_the_names_to_map(planned):
    deliver(planned, {"Nomes a mapear": [1.0], "O que mudou": [2.0], "Plano prudente": [3.0]}, retires="Problemas")
    deliver(planned, {"Resumo": [20.0], "Programação": [3.0]})
    assert planned.sheets(BOOK) == ["Locais", "Minha", "Resumo", "Programação", "Nomes a mapear"]


def test_a_second_result_takes_the_place_of_the_first(planned):
    planned.add_sheet(BOOK, "Notas")
    path = deliver(planned, {"Resumo": [20.0], "Programação": [3.0], "Risco": [8.0]})
    assert planned.sheets(BOOK) == ["Locais", "Minha", "Resumo", "Programação", "Risco", "Notas"]
    assert (column(planned, "Resumo"), column(planned, "Programação")) == ([20], [3])
    assert planned.values(BOOK, "Locais") == [["texto de Locais"]]
    assert not path.exists()
    assert sorted(planned.books()) == [ADDIN_FILE, BOOK]


def test_formulas_and_names_follow_the_new_sheets(planned):
    planned.define(BOOK, "custo", "$Resumo.$A$6")
    formulas = ["=$Resumo.A6*2", "=SUM($Programação.A6:A99)+$Resumo.$A$6", "=custo+1", '="Resumo!A6"']
    for row, formula in enumerate(formulas, 1):
        planned.type(BOOK, "Minha", row, 0, formula)
    before = planned.formulas(BOOK, "Minha")
    deliver(planned, {"Resumo": [20.0], "Programação": [3.0, 4.0, 5.0]})
    assert [row[0] for row in planned.values(BOOK, "Minha")[1:]] == [40, 32, 21, "Resumo!A6"]
    assert [row[0].replace("$", "") for row in planned.formulas(BOOK, "Minha")] == [
        row[0].replace("$", "") for row in before
    ]
    assert planned.sheets(BOOK) == ["Locais", "Minha", "Resumo", "Programação"]


@pytest.mark.parametrize("far", [False, True], ids=["text", "huge sheet"])
def test_a_lone_formula_is_found(planned, far):
    planned.add_sheet(BOOK, "Só")
    planned.type(BOOK, "Só", 0, 0, "=$Resumo.A6" if far else '="R$ "&$Resumo.A6')
    if far:
        planned.type(BOOK, "Só", 20_000, 10, "fim")
    deliver(planned, {"Resumo": [20.0]})
    assert planned.values(BOOK, "Só")[0][0] == (20 if far else "R$ 20")


def test_an_analysis_leaves_the_plan_and_retires_only_the_problems(planned):
    deliver(planned, {"Problemas": [1.0]}, retires="")
    deliver(planned, {"Risco": [9.0]}, retires="Problemas")
    assert planned.sheets(BOOK) == ["Locais", "Minha", "Resumo", "Programação", "Risco"]
    assert (column(planned, "Resumo"), column(planned, "Risco")) == ([10], [9])


def test_an_obsolete_sheet_in_use_is_kept_until_it_has_a_successor(planned):
    planned.type(BOOK, "Minha", 1, 0, "=$Risco.A6")
    deliver(planned, {"Resumo": [20.0], "Programação": [3.0]})
    assert "Risco (antiga)" in planned.messages()[0]
    assert planned.values(BOOK, "Minha")[1] == [7]
    deliver(planned, {"Risco": [9.0]}, retires="")
    assert planned.values(BOOK, "Minha")[1] == [9]
    assert planned.sheets(BOOK) == ["Locais", "Minha", "Resumo", "Programação", "Risco"]


def test_a_protected_sheet_keeps_the_sheet_that_it_uses(planned):
    planned.type(BOOK, "Minha", 1, 0, "=$Resumo.A6")
    planned.protect(BOOK, "Minha")
    deliver(planned, {"Resumo": [20.0], "Programação": [3.0]})
    assert "Resumo (antiga)" in planned.messages()[0]
    assert planned.values(BOOK, "Minha")[1] == [10]
    assert column(planned, "Resumo") == [20]
    assert "Programação (antiga)" not in planned.sheets(BOOK)


def test_each_edited_schedule_is_kept(planned):
    for edit, copy in (99, "Programação editada"), (98, "Programação editada 2"):
        planned.type(BOOK, "Programação", FIRST_ROW, 0, edit)
        deliver(planned, {"Programação": [1.0, 2.0]})
        assert copy in planned.messages()[0]
    assert column(planned, "Programação editada") == [99, 2]
    assert column(planned, "Programação editada 2") == [98, 2]
    assert column(planned, "Programação") == [1, 2]


def test_a_formula_in_an_edited_schedule_follows_the_new_sheets(planned):
    planned.type(BOOK, "Programação", FIRST_ROW, 1, "=$Resumo.A6+A6")
    deliver(planned, {"Resumo": [20.0], "Programação": [3.0]})
    assert "Programação editada" in planned.messages()[0]
    assert planned.values(BOOK, "Programação editada")[FIRST_ROW] == [1, 21]


def test_a_column_inserted_before_the_mark_is_an_edit(planned):
    planned.insert_column(BOOK, "Programação")
    planned.type(BOOK, "Programação", 0, 0, "minhas notas")
    deliver(planned, {"Programação": [3.0]})
    assert "Programação editada" in planned.messages()[0]
    assert planned.values(BOOK, "Programação editada")[0][0] == "minhas notas"
    assert column(planned, "Programação") == [3]


def test_a_planner_with_a_schedule_of_their_own_hears_which_one_is_read(office):
    planner_book(office, ["Programação"])
    deliver(office, {"Programação": [3.0]})
    assert "leem a sua" in office.messages()[0]
    assert office.sheets(BOOK) == ["Programação", "Programação (Malha)"]


def test_sorting_the_schedule_is_no_edit(planned):
    planned.type(BOOK, "Programação", FIRST_ROW, 0, 2)
    planned.type(BOOK, "Programação", FIRST_ROW + 1, 0, 1)
    deliver(planned, {"Programação": [5.0]})
    assert planned.sheets(BOOK) == ["Locais", "Minha", "Programação"]


ODD_VALUES = [
    "São Luís",
    "são luís",
    "=A1",
    "_x0041_",
    "€ “⛽” 🚢",
    0.0,
    -1234.56789,
    3e15,
    datetime(2026, 4, 1, 6, 7, 8),
]


@pytest.mark.parametrize(
    ("row", "content"),
    [(None, None), (0, "São Luis"), (1, "São Luís"), (5, ""), (5, "=1-1"), (6, -1234.567), (8, 46113.256)],
)
def test_python_and_the_macro_agree_on_what_is_an_edit(office, row, content):
    planner_book(office)
    deliver(office, {"Programação": ODD_VALUES * 2})
    if row is not None:
        office.type(BOOK, "Programação", FIRST_ROW + row, 0, content)
    deliver(office, {"Programação": [1.0]})
    assert ("Programação editada" in office.sheets(BOOK)) == bool(office.messages()) == (row is not None)


def test_they_agree_on_a_table_long_enough_to_be_written_in_bulk(office):
    rows = [[f"Rota {row % 7} & cia", None, row / 3, datetime(2026, 4, 1 + row % 30, 6)] for row in range(2600)]
    table = Table([Column(name) for name in ("Rota", "Fixar", "Volume", "Saída")], rows)
    path = office.folder / BOOK
    path.write_bytes(render([lambda book: book.table_sheet("Programação", "Programação", "", table)]))
    assert b"<c s=" in zipfile.ZipFile(path).read("xl/worksheets/sheet1.xml")
    office.open(str(path))
    assert office.run(ADDIN_FILE, "xlwings.FingerprintOf", BOOK) == str(fingerprints(path)["Programação"])


def test_the_second_formula_of_a_validation_on_a_protected_sheet_keeps_its_sheet(planned):
    planned.validate_between(BOOK, "Minha", "0", "$Resumo.$A$6")
    planned.protect(BOOK, "Minha")
    deliver(planned, {"Resumo": [20.0], "Programação": [3.0]})
    assert "Resumo (antiga)" in planned.messages()[0]
    assert "Programação (antiga)" not in planned.sheets(BOOK)


def test_a_protected_sheet_too_large_to_scan_keeps_every_old_sheet(planned):
    planned.type(BOOK, "Minha", 20_000, 10, "fim")
    planned.protect(BOOK, "Minha")
    deliver(planned, {"Resumo": [20.0], "Programação": [3.0]})
    assert {"Resumo (antiga)", "Programação (antiga)"} < set(planned.sheets(BOOK))
    assert planned.messages()


def test_a_pivot_tables_source_in_portuguese_is_put_in_english(office):
    source = office.run(ADDIN_FILE, "MalhaReferences.InEnglish", "'Lotes L1'!L5C1:L90C4", "L", "C")
    assert source == "'Lotes L1'!R5C1:R90C4"


def test_the_planners_own_sheet_of_the_same_name_is_untouched(office):
    planner_book(office, ["Resumo"])
    for value in 1.0, 2.0:
        deliver(office, {"Resumo": [value]})
        assert "Resumo (Malha)" in office.messages()[0]
    assert office.sheets(BOOK) == ["Resumo", "Resumo (Malha)"]
    assert office.values(BOOK, "Resumo") == [["texto de Resumo"]]
    assert column(office, "Resumo (Malha)") == [2]


def test_a_copy_of_a_result_sheet_is_the_planners(planned):
    planned.add_sheet(BOOK, "Resumo de maio")
    planned.type(BOOK, "Resumo de maio", 0, 0, "malha:Resumo")
    deliver(planned, {"Resumo": [20.0]})
    assert planned.sheets(BOOK) == ["Locais", "Minha", "Resumo", "Resumo de maio"]


@pytest.mark.parametrize("step", ["    Stamp mBook", "    mBook.Worksheets(mNewNames(slot)).Name = finalName"])
def test_a_failure_half_way_leaves_the_earlier_results(planned, step):
    """The fault is planted at the second sheet: as it is copied, or after the references have moved."""
    code = macros()["MalhaSheets"]
    slot = "slot" if "slot" in step else "mSlots"
    assert code.count(step) == 1
    planned.type(BOOK, "Minha", 1, 0, "=$Resumo.A6")
    planned.load_addin(MalhaSheets=code.replace(step, f"    If {slot} = 2 Then Err.Raise 7\n{step}"))
    path = deliver(planned, {"Resumo": [20.0], "Programação": [3.0]})
    planned.load_addin()
    assert "resultados anteriores foram mantidos" in planned.messages()[0]
    assert planned.sheets(BOOK) == ["Locais", "Minha", "Resumo", "Programação", "Risco"]
    assert planned.values(BOOK, "Minha")[1] == [10]
    assert column(planned, "Programação") == [1, 2]
    assert path.exists()
    assert path.name in planned.books()
