"""Importar, Completar rede and Próximo mês, clicked in LibreOffice with the real worker."""

from datetime import date

import openpyxl
import pytest

from malha_addin import ADDIN_FILE
from malha_core.workbook.reader import read, read_workbook
from tests.addin.cases import write_depot
from tests.addin.office import CANCEL, NO, YES

pytestmark = pytest.mark.slow

BOOK = "Malha d'água.xlsx"


def own_work(book):
    """Balanços has April's demand in E5."""
    balances, own = book.get_worksheet_by_name("Balanços"), book.add_worksheet("Minha")
    balances.write_column("H4", ["Dobro"])
    balances.write_formula("H5", "=E5*2", None, 600)
    own.write_formula("A1", "=SUM(Balanços!E5:E9)", None, 300)
    own.write_formula("A2", "=Balanços!E5+1", None, 301)
    plan = book.add_worksheet("Programação")
    plan.write("A1", "malha:Programação")
    plan.write_row("A5", ["Produto", "Rota", "Saída", "Volume (m³)"])
    plan.write_row("A6", ["GLP", "Importação", "01/04/2026", 150])


@pytest.fixture
def planner(office):
    office.open(str(write_depot(office.folder / BOOK, finish=own_work)))
    return office


def click(office, label, *answers):
    return office.click_through(label, BOOK, *answers)


def sales(office, *lines):
    path = office.folder / "=vendas d'água.csv"
    path.write_text("\n".join(["Local;Produto;Mês;Volume (m³)", *lines]), encoding="utf-8")
    return path


def test_import_changes_only_the_cells_after_a_yes_and_keeps_a_copy_and_the_plan(planner):
    before, sheets = planner.formulas(BOOK, "Balanços"), planner.sheets(BOOK)
    source = sales(planner, "Base;GLP;04/2025;450", "=1+1;GLP;04/2025;7")
    _, question, _ = click(planner, "Com opções", YES, source, "ano 2025; manter outros", NO)
    assert "de 300 m³ para 450 m³" in question
    assert (planner.sheets(BOOK), planner.formulas(BOOK, "Balanços")) == (sheets, before)

    *_, done = click(planner, "Com opções", YES, source, "ano 2025", YES)
    assert "Balanços antes (Malha)" in done
    assert planner.sheets(BOOK) == [*sheets, "Balanços antes (Malha)", "Conciliação", "Nomes a mapear", "Alterações"]
    assert planner.formulas(BOOK, "Balanços antes (Malha)") == before
    row = planner.values(BOOK, "Balanços")[4]
    assert (row[4], row[7], planner.values(BOOK, "Minha")[1]) == (450, 900, [451]) and source.name in row[8]
    assert any("=1+1" in row for row in planner.values(BOOK, "Nomes a mapear"))
    assert [balance.demand for balance in read(planner.saved(BOOK)).balances] == [450]


def test_import_leaves_alone_a_table_that_was_edited_meanwhile(planner):
    source, sheets = sales(planner, "Base;GLP;04/2026;450"), planner.sheets(BOOK)
    planner.answer(source)
    with planner.shift_held():  # The job cannot end before the edit.
        planner.press("Demanda", BOOK)
        planner.type(BOOK, "Balanços", 4, 4, 5)
    planner.finish()
    (message,) = planner.messages()
    assert "A aba Balanços foi editada durante o cálculo" in message
    assert (planner.sheets(BOOK), planner.values(BOOK, "Balanços")[4][4]) == (sheets, 5)


def test_each_doubt_of_an_import_is_answered_with_clicks(planner):
    source = planner.folder / "dúvidas.csv"
    source.write_text("Local;Produto;Mês;Vendas brutas;Vendas líquidas\nBase;GLP;04/2025;470;460", encoding="utf-8")
    *questions, _, done = click(planner, "Demanda", source, NO, YES, YES, YES)
    offers = [question.splitlines()[-2] for question in questions]
    assert [("brutas" in offer, "líquidas" in offer, "2025" in offer) for offer in offers] == [
        (True, False, False),
        (False, True, False),
        (False, False, True),
    ]
    assert done.startswith("Pronto") and "opção" not in "".join(questions)
    assert planner.values(BOOK, "Balanços")[4][4] == 460


def test_giving_up_at_a_doubt_starts_nothing(planner):
    planner.answer(CANCEL)
    status = "version=1\ndelivery=question\nmessage=Qual?\nchoices=A\tB\nanswers=[]\t[]\n"
    planner.run(ADDIN_FILE, "xlwings.DeliverTo", BOOK, status)
    assert planner.messages()[1:] == ["Nada foi importado, e nada mudou na planilha."]


def test_complete_adds_rows_as_text_and_brings_a_missing_sheet_whole(office):
    book = openpyxl.load_workbook(path := write_depot(office.folder / BOOK))
    del book["Lotes"]
    for column, value in zip("ABCD", ["=1+1", "Base", "Exterior", "Navio"], strict=True):
        book["Arcos"][f"{column}6"] = value
        book["Arcos"][f"{column}6"].data_type = "s"
    book.save(path)
    office.open(str(path))
    click(office, "Completar rede", YES)
    assert {"Rotas antes (Malha)", "Lotes", "Propostas", "Alterações"} <= set(office.sheets(BOOK))
    problem = read(office.saved(BOOK))
    assert list(problem.routes) == ["Importação", "=1+1"]
    assert {size.route for size in problem.lot_sizes} == {"=1+1"}


def test_next_month_opens_a_copy_with_the_planners_sheet_and_formulas(planner):
    with planner.copying_as_xlsx():
        (message,) = click(planner, "Próximo mês", "01/05/2026", "0")
    assert "1 fórmula virou valor" in message
    (new,) = (name for name in planner.books() if name.startswith("Proximo mes"))
    assert "Programação" in planner.sheets(BOOK) and "Programação" not in planner.sheets(new)
    assert planner.formulas(new, "Balanços")[4][7] == "=E5*2"
    assert planner.formulas(new, "Minha") == [["=SUM($Balanços.E5:E9)"], ["301"]]
    assert ["Minha", "A2", "=Balanços!E5+1"] in [row[:3] for row in planner.values(new, "Virada do mês")]
    problem = read_workbook(planner.saved(new)).problem
    assert [(row.month, row.demand) for row in problem.balances] == [(date(2026, 5, 1), 300)]
    assert problem.opening_stocks["Base", "GLP"] == -150
