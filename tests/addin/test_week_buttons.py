"""A week in LibreOffice, by the buttons alone: plan, publish, record what happened, and start the next."""

from datetime import date, datetime

import openpyxl
import pytest

from malha_addin import ADDIN_FILE
from malha_core.report.sheets.plan.changes import REFERENCE_INPUTS
from malha_core.workbook.reader import read
from tests.addin.cases import write_depot
from tests.addin.office import CANCEL, NO, YES

pytestmark = pytest.mark.slow

BOOK = "semana d'água.xlsx"


def two_lots(book):
    plan = book.add_worksheet("Programação")
    plan.write("A1", "malha:Programação")
    plan.write_row("A5", ["Produto", "Rota", "Saída", "Volume (m³)", "Lote", "Viagem", "Navio"])
    plan.write_row("A6", ["GLP", "Importação", "01/04/2026", 150, "L1"])
    plan.write_row("A7", ["GLP", "Importação", "12/04/2026", 150, "L2"])


@pytest.fixture
def planner(office):
    office.open(str(write_depot(office.folder / BOOK, finish=two_lots)))
    return office


def csv(office, name, *lines):
    (office.folder / name).write_text("\n".join(lines), encoding="utf-8")
    return office.folder / name


def test_publish_then_record_a_fact_then_start_the_week(planner, tmp_path):
    folder = tmp_path / "ordens d'água & cia"
    folder.mkdir()
    (message,) = planner.click_through("Publicar", BOOK, folder)
    (orders,) = folder.glob("*/Base.xlsx")
    assert str(orders.parent) in message and "Salve a planilha" in message and "anterior" not in message
    assert {"L1", "L2"} <= {value for row in openpyxl.load_workbook(orders)["Ordens"].values for value in row}
    assert {"Plano publicado", REFERENCE_INPUTS, "Programação"} < set(planner.sheets(BOOK))
    assert [(lot.code, lot.volume) for lot in read(planner.saved(BOOK)).published] == [("L1", 150), ("L2", 150)]

    short = csv(planner, "curto.csv", "Lote;Volume (m³)", "L1;140")
    assert planner.click_through("Movimentos", BOOK, short, YES)[-1].startswith("Pronto")
    assert [(lot.code, lot.volume) for lot in read(planner.saved(BOOK)).committed] == [("L1", 140)]
    cancelled = csv(planner, "cancelado.csv", "Lote;Situação", "L1;Cancelado")
    assert planner.click_through("Movimentos", BOOK, cancelled, YES)[-1].startswith("Pronto")
    problem = read(planner.saved(BOOK))
    assert (problem.committed, [lot.cancelled for lot in problem.published]) == ((), [True, False])
    assert "L1" in str(planner.values(BOOK, "Comprometidos antes 2 (Malha)"))

    stocks = csv(planner, "estoques.csv", "Local;Produto;Estoque (m³)", "Base;GLP;33")
    late = csv(planner, "atraso.csv", "Lote;Saída", "L2;13/04/2026")
    with planner.copying_as_xlsx():
        *_, message = planner.click_through("Iniciar semana", BOOK, "09/04/2026", YES, stocks, YES, late)
    assert "clique em Otimizar" in message
    (new,) = (name for name in planner.books() if name.startswith("Semana semana"))
    week = read(planner.saved(new))
    assert (week.horizon.start, week.opening_stocks["Base", "GLP"]) == (date(2026, 4, 9), 33)
    assert [(lot.code, week.horizon.datetime_of(lot.departure)) for lot in week.committed] == [
        ("L2", datetime(2026, 4, 13))
    ]
    assert {"Plano publicado", "Plano e realizado"} < set(planner.sheets(new))


def test_the_week_starts_with_the_default_date_and_no_files(planner):
    planner.click_through("Iniciar semana", BOOK, "7 dias após a Data inicial", NO, NO)
    (new,) = set(planner.books()) - {ADDIN_FILE, BOOK}
    week = read(planner.saved(new))
    assert (week.horizon.start, week.opening_stocks["Base", "GLP"]) == (date(2026, 4, 8), 150 - 7 * 10)


def test_giving_up_at_any_question_starts_no_job(planner):
    jobs = set(planner.home.glob("tarefas/*"))
    for answers in [""], ["08/04/2026", CANCEL], ["08/04/2026", NO, CANCEL], ["08/04/2026", YES, "", CANCEL]:
        planner.click_through("Iniciar semana", BOOK, *answers)
    assert planner.click_through("Publicar", BOOK, "") == []
    assert "não um endereço da web" in planner.click_through("Publicar", BOOK, "https://exemplo.invalid/Ordens")[0]
    assert set(planner.home.glob("tarefas/*")) == jobs
