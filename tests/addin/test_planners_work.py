"""Whatever a planner adds to Malha's sheets, or builds on them, outlasts the next result. Run in LibreOffice."""

import openpyxl
import pytest
import xlsxwriter

from malha_addin import ADDIN_FILE
from malha_core.report.sheets.plan.changes import REFERENCE_INPUTS
from malha_core.report.toolkit.book import render
from malha_core.report.toolkit.table import Column, Table
from tests.addin.results import BOOK, column, deliver, planner_book

pytestmark = pytest.mark.slow

NEXT_PLAN = {"Resumo": [20.0], "Programação": [3.0]}
RED = 0xFF0000


@pytest.mark.parametrize("sheet", ["Programação", "Resumo"])
def test_a_note_keeps_its_sheet(planned, sheet):
    planned.annotate(BOOK, sheet, "A6", "Falar com o terminal")
    deliver(planned, NEXT_PLAN)
    assert planned.messages() == [f"A aba que você editou foi guardada como {sheet} editada."]
    assert planned.notes(BOOK, f"{sheet} editada") == ["Falar com o terminal"]


@pytest.mark.parametrize(
    "look", [{"CellBackColor": RED}, {"CharColor": RED}, {"CharWeight": 150.0}, {"CharStrikeout": 1}], ids=str
)
def test_a_colour_or_an_emphasis_keeps_the_schedule(planned, look):
    planned.restyle(BOOK, "Programação", "A7", look)
    deliver(planned, NEXT_PLAN)
    assert "Programação editada" in planned.messages()[0]
    assert column(planned, "Programação editada") == [1, 2]


def test_a_text_beside_the_mark_keeps_the_schedule(planned):
    planned.type(BOOK, "Programação", 0, 1, "conferido")
    deliver(planned, NEXT_PLAN)
    assert "Programação editada" in planned.messages()[0]


def test_a_result_arrives_with_the_cursor_off_the_mark(tmp_path):
    path = tmp_path / "resultado.xlsx"
    path.write_bytes(render([lambda book: book.table_sheet("Programação", "", "", Table([Column("Valor")], [[1.0]]))]))
    view = openpyxl.load_workbook(path).active.sheet_view
    assert [selection.activeCell for selection in view.selection if selection.pane == view.pane.activePane] == ["A4"]


def test_formulas_follow_the_new_plan_though_the_marks_were_typed_over(planned):
    planned.type(BOOK, "Minha", 1, 0, "=$Resumo.A6+$Programação.A6")
    for sheet in "Resumo", "Programação":
        planned.type(BOOK, sheet, 0, 0, "ligar amanhã")
    deliver(planned, NEXT_PLAN)
    assert "Resumo editada" in planned.messages()[0]
    assert planned.values(BOOK, "Minha")[1] == [23]
    assert planned.values(BOOK, "Resumo editada")[0][0] == "ligar amanhã"
    deliver(planned, NEXT_PLAN)
    assert {"Resumo editada", "Programação editada"} < set(planned.sheets(BOOK))


def test_a_sheet_that_lost_its_mark_and_has_no_successor_is_reported_once(planned):
    planned.type(BOOK, "Risco", 0, 0, "")
    for _ in range(2):
        deliver(planned, NEXT_PLAN)
    (message,) = planned.messages()
    assert "A aba Risco perdeu a marca" in message and "cálculo anterior" in message
    assert column(planned, "Risco") == [7]


@pytest.mark.parametrize(("linked", "kept"), [("terceira.xlsx", False), (BOOK, True)])
def test_only_a_workbook_that_links_to_this_one_is_scanned(planned, linked, kept):
    """Its large protected sheet cannot be read, and so would keep every old sheet."""
    with xlsxwriter.Workbook(planned.folder / "outra.xlsx") as other:
        sheet = other.add_worksheet("Grande")
        sheet.write(0, 0, "início")
        sheet.write(20_000, 10, "fim")
        sheet.protect()
    planned.open(other.filename.as_posix())
    planned.add_sheet("outra.xlsx", "Vínculo")
    planned.type("outra.xlsx", "Vínculo", 0, 0, f"='{(planned.folder / linked).as_uri()}'#$Minha.A1")
    deliver(planned, NEXT_PLAN)
    planned.messages()
    assert ("Resumo (antiga)" in planned.sheets(BOOK)) == kept


@pytest.mark.parametrize("edited", [False, True])
def test_the_sheets_of_release_0_1_0_are_recognised(office, edited):
    """The mark is the one that it wrote for these two lots. It left the mark's format on an edited schedule."""
    planner_book(office)
    deliver(office, {"Resumo": [10.0], "Programação": [1.0, 2.0], "Programação editada": [0.0]})
    office.type(BOOK, "Programação", 0, 0, "malha:Programação|27418576")
    office.type(BOOK, "Programação editada", 0, 0, "")
    office.type(BOOK, "Minha", 1, 0, "=$Resumo.A6+$Programação.A6")
    if edited:
        office.restyle(BOOK, "Programação", "A6", {"CellBackColor": RED})
    deliver(office, NEXT_PLAN)
    assert office.messages() == ["A aba que você editou foi guardada como Programação editada 2."] * edited
    assert (office.values(BOOK, "Minha")[1], column(office, "Programação editada")) == ([23], [0])


def test_a_publication_takes_the_place_of_an_unmarked_one_and_outlasts_a_new_plan(office):
    planner_book(office, ["Minha", "Plano publicado"])
    office.type(BOOK, "Minha", 1, 0, "=$'Plano publicado'.A6")
    for volume in 1.0, 2.0:
        deliver(office, {"Plano publicado": [volume], REFERENCE_INPUTS: [volume]}, retires="Problemas")
    deliver(office, NEXT_PLAN)
    assert office.messages() == ["A publicação anterior foi guardada como Plano publicado antes (Malha)."]
    assert office.values(BOOK, "Plano publicado antes (Malha)") == [["texto de Plano publicado"]]
    assert office.values(BOOK, "Minha")[1] == column(office, "Plano publicado") == [2]
    assert column(office, REFERENCE_INPUTS) == [2]


def test_in_manual_calculation_the_planners_formulas_still_show_the_new_plan(planned):
    planned.type(BOOK, "Minha", 1, 0, "=$Resumo.A6")
    planned.type(BOOK, "Minha", 2, 0, "=A2*2")
    with planned.manual_calculation():
        deliver(planned, NEXT_PLAN)
        assert planned.values(BOOK, "Minha")[1:] == [[20], [40]]
        assert planned.run(ADDIN_FILE, "Twins.IsManual")


def test_a_program_older_than_the_addin_is_reported(planned):
    planned.run(ADDIN_FILE, "xlwings.DeliverTo", BOOK, "state=done\ndelivery=none\n")
    (message,) = planned.messages()
    assert "e o programa, de uma anterior" in message and "Instalar.bat" in message
