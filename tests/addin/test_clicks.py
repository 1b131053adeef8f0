"""A planner's clicks in LibreOffice: the real macros, the real worker and the real optimiser."""

import os
import re
import signal
from dataclasses import replace

import openpyxl
import psutil
import pytest

from malha_addin import ADDIN_FILE
from malha_addin.building.sources import macros
from malha_addin.building.templates import BUTTON, add_button
from malha_core import text
from malha_core.domain import Settings
from malha_core.examples import example
from malha_core.workbook.template import write_input
from tests.addin.cases import write_depot
from tests.addin.office import is_alive, wait_for

pytestmark = pytest.mark.slow

BOOK, OTHER = "Malha d'água & cia.xlsx", "outra.xlsx"
APRIL_1 = 46113
AN_HOUR = 3600
UNTIL_PROVEN = 120
"""The depot's run ends at its proven optimum, so no cost below depends on the machine's speed."""


@pytest.fixture
def depot(office):
    office.open(str(write_depot(office.folder / BOOK, UNTIL_PROVEN)))
    return office


@pytest.fixture
def running(office):
    """An optimisation that ends only when it is told to."""
    problem = replace(example("glp"), settings=Settings(time_limit=AN_HOUR))
    office.open(str(write_input(office.folder / BOOK, problem)))
    office.press("Otimizar", BOOK)
    wait_for(lambda: "melhor custo" in office.status_bar(), "a first plan")
    return office


def click(office, label):
    office.press(label, BOOK)
    office.finish()


def find(office, sheet, content):
    rows = office.values(BOOK, sheet)
    return next((r, c) for r, row in enumerate(rows) for c, value in enumerate(row) if value == content)


def type_under(office, sheet, header, content, below=1):
    row, column = find(office, sheet, header)
    office.type(BOOK, sheet, row + below, column, content)


def total_cost(office, book=BOOK):
    row = next(row for row in office.values(book, "Resumo") if "Custo total" in row)
    return row[row.index("Custo total") + 1]


def charted_sheets(office):
    return {cells.partition(".")[0].strip("$'") for chart in office.charts(BOOK, "Gráficos") for cells in chart}


def schedule(office):
    rows = office.values(BOOK, "Programação")[find(office, "Programação", "Saída")[0] + 1 :]
    return [(row[2] - APRIL_1, row[3], row[4]) for row in rows if row[0]]


def test_optimise_twice_with_unsaved_edits_and_another_workbook_in_front(depot):
    own = {sheet: depot.formulas(BOOK, sheet) for sheet in depot.sheets(BOOK)}
    click(depot, "Otimizar")
    first = depot.sheets(BOOK)
    assert total_cost(depot) == pytest.approx(700)
    assert charted_sheets(depot) == {"Gráficos"}
    assert {sheet: depot.formulas(BOOK, sheet) for sheet in own} == own

    row, column = find(depot, "Resumo", "Custo total")
    depot.add_sheet(BOOK, "Minha")
    depot.type(BOOK, "Minha", 0, 0, f"=$Resumo.{chr(66 + column)}{row + 1}/100")
    type_under(depot, "Arcos", "Custo variável (R$/m³)", 3)
    depot.open(str(write_depot(depot.folder / OTHER)))
    with depot.shift_held():  # The job cannot end before the other workbook is in front.
        depot.press("Otimizar", BOOK)
        depot.activate(OTHER)
    depot.finish()
    assert depot.messages() == [f"As abas novas estão em {BOOK}."]
    assert total_cost(depot) == pytest.approx(1000)
    assert depot.values(BOOK, "Minha") == [[pytest.approx(10)]]
    assert depot.sheets(BOOK) == [*first, "Minha", "O que mudou"]
    assert depot.sheets(OTHER) == list(own)
    assert charted_sheets(depot) == {"Gráficos"}
    assert not list(depot.home.glob("Resultados/Plano*"))


def test_simulate_an_edit_then_optimise_around_it_then_analyse(depot):
    click(depot, "Otimizar")
    type_under(depot, "Programação", "Saída", APRIL_1 + 17, below=2)
    type_under(depot, "Programação", "Fixar", "Sim", below=2)
    click(depot, "Simular")
    assert "Programação editada" in depot.messages()[0]
    assert total_cost(depot) == pytest.approx(700 + (10 + 20) * (20 + 100))  # 10 and 20 m³ short on two days.
    depot.press("Otimizar", BOOK)  # The bound ignores Fixar, so this run has no proof to end it.
    wait_for(lambda: f"melhor custo {text.money(1050)}" in depot.status_bar(), "the best plan around the fixed lot")
    click(depot, "Parar")
    assert (17, 150, "Sim") in schedule(depot)
    assert total_cost(depot) == pytest.approx(1050)
    click(depot, "Causas")
    assert {"Causas", "Resumo", "Programação editada"} <= set(depot.sheets(BOOK))


@pytest.mark.filterwarnings("ignore:Unable to read chart")
def test_bad_input_keeps_the_earlier_results_and_links_to_the_cell(depot):
    click(depot, "Otimizar")
    type_under(depot, "Rotas", "Destino", "Bsae")
    click(depot, "Otimizar")
    (message,) = depot.messages()
    assert "Bsae" in message and "Problemas" in message
    assert total_cost(depot) == pytest.approx(700)

    row, column = find(depot, "Rotas", "Bsae")
    depot.export(BOOK, str(depot.folder / "cópia.xlsx"))
    problems = openpyxl.load_workbook(depot.folder / "cópia.xlsx")["Problemas"]
    links = [cell.hyperlink for line in problems.iter_rows() for cell in line if cell.hyperlink]
    assert (None, f"Rotas!{chr(65 + column)}{row + 1}") in [(k.target, k.location.replace("'", "")) for k in links]

    type_under(depot, "Rotas", "Destino", "Base")
    click(depot, "Validar")
    assert "Bsae" not in str(depot.values(BOOK, "Problemas"))


def test_a_second_click_is_refused_and_parar_brings_the_best_plan(running):
    assert running.status_bar().startswith("Faltam")
    running.press("Otimizar", BOOK)
    (message,) = running.messages()
    assert "ainda está trabalhando" in message
    assert len(running.workers()) == 1
    click(running, "Parar")
    assert total_cost(running) > 0
    assert schedule(running)
    assert running.workers() == []


def test_a_killed_worker_gets_one_message_and_changes_nothing(running):
    before, (pid,) = running.sheets(BOOK), running.workers()
    children = psutil.Process(pid).children(recursive=True)
    os.kill(pid, signal.SIGKILL)
    running.finish()
    (message,) = running.messages()
    assert "interrompido" in message
    assert running.sheets(BOOK) == before
    wait_for(lambda: not any(map(is_alive, children)), "the solver to follow its worker")
    click(running, "Validar")
    assert "Problemas" in running.sheets(BOOK)


def test_the_result_of_a_closed_workbook_is_kept_and_opened(running):
    running.close(BOOK)
    running.press("Parar")
    running.finish()
    (message,) = running.messages()
    (name,) = set(running.books()) - {ADDIN_FILE}
    path = running.home / "Resultados" / name
    assert "foi fechada" in message and str(path) in message
    assert total_cost(running, name) > 0
    running.close(name)
    path.unlink()


def test_the_button_on_the_templates_first_sheet_optimises(office):
    office.open(str(write_depot(office.folder / "botão.xlsm", UNTIL_PROVEN, finish=add_button)))
    office.run("botão.xlsm", f"MalhaButton.{BUTTON['macro']}")
    office.finish()
    assert total_cost(office, "botão.xlsm") == pytest.approx(700)


def test_polling_that_excel_refused_is_resumed_when_the_window_changes(office):
    """LibreOffice sends no such event, so its handler's one line is run here."""
    code, timer = macros(), r"    Application\.OnTime .*\n"
    refused = r'If PathExists(Joined(HomeFolder(), "modo protegido")) Then\nErr.Raise 1004\nElse\n\g<0>End If\n'
    office.load_addin(MalhaJobs=re.sub(timer, refused, code["MalhaJobs"]))
    (office.home / "modo protegido").touch()
    office.press("Nova planilha")
    wait_for(lambda: list(office.home.glob("Resultados/Nova malha*")) and not office.workers(), "the worker")
    (office.home / "modo protegido").unlink()
    assert office.status_bar() == "iniciando..."
    (handler,) = re.findall(r"Sub mExcel_WindowActivate.*\n +(\w+)\n", code["ThisWorkbook"])
    office.run(ADDIN_FILE, f"MalhaJobs.{handler}")
    office.finish()
    assert "Salvar como" in office.messages()[0]


def test_a_protected_workbook_gets_one_message(depot):
    depot.protect(BOOK)
    click(depot, "Otimizar")
    (message,) = depot.messages()
    assert "Proteger Pasta de Trabalho" in message


def test_a_missing_python_gets_one_message(depot):
    depot.use_python(depot.folder / "python.exe")
    click(depot, "Otimizar")
    depot.use_python(depot.python)
    (message,) = depot.messages()
    assert "Python do Malha não foi encontrado" in message and "Instalar.bat" in message


def test_a_pc_that_forbids_starting_programs_is_sent_to_the_shortcut(depot):
    depot.load_addin(xlwings="Public Function RunPython(PythonCommand As String)\n    Err.Raise 70\nEnd Function\n")
    click(depot, "Otimizar")
    depot.load_addin()
    (message,) = depot.messages()
    assert "atalho Otimizar com Malha" in message


def test_a_workbook_in_manual_calculation_is_calculated_before_python_reads_it(depot):
    row, column = find(depot, "Lotes", "Volume (m³)")
    depot.add_sheet(BOOK, "Minha")
    depot.type(BOOK, "Minha", 0, 0, 150)
    depot.type(BOOK, "Lotes", row + 1, column, "=$Minha.A1")
    assert depot.values(BOOK, "Lotes")[row + 1][column] == 150
    with depot.manual_calculation():
        depot.type(BOOK, "Minha", 0, 0, -77)
        assert depot.values(BOOK, "Lotes")[row + 1][column] == 150
        click(depot, "Validar")
    assert "-77" in depot.messages()[0]


def test_a_new_workbook_opens_and_the_diagnosis_speaks(office):
    office.press("Nova planilha")
    office.finish()
    (name,) = set(office.books()) - {ADDIN_FILE}
    assert "Arcos" in office.sheets(name)
    assert "Salvar como" in office.messages()[0]
    office.press("Diagnóstico")
    office.finish()
    assert office.messages()[0].startswith("Está tudo em ordem.")
