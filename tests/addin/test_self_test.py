"""Autoteste, clicked in LibreOffice."""

import re

import pytest

from malha_addin import ADDIN_FILE, GUIDE_FILE, jobs, udfs
from malha_addin.actions import ACTIONS, SNAPSHOT
from malha_addin.building.functions import functions_module
from malha_addin.building.sources import macros
from tests.addin import twins
from tests.addin.office import wait_for

pytestmark = pytest.mark.slow

HEADER_ROW = 3
NO_LINKS = "Otimizar: não há vínculos com outros arquivos"


def self_test(office):
    """The closing message, and each check's result and details."""
    office.press("Autoteste")
    log = office.home / "mensagens.log"
    wait_for(lambda: log.exists() and "O relatório está".encode("utf-16-le") in log.read_bytes(), "the report", 900)
    (report,) = set(office.books()) - {ADDIN_FILE}
    rows = office.values(report, "Autoteste")[HEADER_ROW + 1 :]
    return office.messages()[-1], {subject: (result, details) for subject, result, details in rows}


def failures(checks):
    return {subject: details for subject, (result, details) in checks.items() if result == "FALHA"}


@pytest.fixture
def installed(office):
    office.add_own_macros(twins.cell_functions())
    (office.folder / GUIDE_FILE).touch()
    return office


def test_a_sound_addin_passes_and_leaves_only_its_report(installed):
    before = set(installed.home.glob("Resultados/*.xlsx"))
    jobs_before = set(installed.home.glob("tarefas/*"))
    message, checks = self_test(installed)
    assert failures(checks) == {}
    assert message.startswith("Tudo certo")
    assert {f"Função {function.__name__}" for function in udfs.FUNCTIONS} | {"Parar: o melhor plano chega"} < set(
        checks
    )
    assert "numba" in checks["Diagnóstico: Bibliotecas"][1] and checks["Excel"][1]
    (report,) = set(installed.home.glob("Resultados/*.xlsx")) - before
    assert report.name.startswith("Autoteste") and str(report) in message
    new_jobs = set(installed.home.glob("tarefas/*")) - jobs_before
    clicked = {jobs.read_fields(folder / "pedido.txt")["action"] for folder in new_jobs}
    assert clicked >= {name for name, action in ACTIONS.items() if SNAPSHOT in action.words}


def test_planted_faults_fail_their_own_checks(installed):
    """A link to another file appears, references are no longer moved, the status bar stays blank, and Simular errs."""
    sheets, steps, checks, messages = (
        macros()[f"Malha{name}"] for name in ("Sheets", "SelfSteps", "SelfChecks", "Messages")
    )
    link = """    book.Worksheets("Resumo").Cells(90, 1).Formula = "='[outra.xlsx]Aba'!A1"\n"""
    fewer_steps = 'SELF_TEST_STEPS As String = "Planilha de rascunho,Otimizar,Otimizar de novo,Simular,Exemplo,Parar"\n'
    steps = re.sub(r"(?s)SELF_TEST_STEPS As String = .*?Parar\"\n", fewer_steps, steps)
    installed.load_addin(
        MalhaSheets=sheets.replace("MoveReferences mBook, mOldTag, mNewTag, stranded", ""),
        MalhaSelfSteps=steps.replace('StartOnBook book, "simular", ""', "Err.Raise 7"),
        MalhaSelfChecks=checks.replace("    CheckLinks book\n", f"{link}    CheckLinks book\n"),
        MalhaMessages=messages.replace('"Malha: " & progress', '"Malha: "'),
    )
    message, checks = self_test(installed)
    broken = {f"Otimizar de novo: {what} lê a aba nova" for what in ("uma fórmula", "um nome", "uma função")}
    broken |= {"Simular", "Simular: a aba editada é guardada", "A barra de status mostra o custo"}
    assert set(failures(checks)) == broken | {NO_LINKS}
    assert message.startswith("Houve falha em 7 de") and "Envie-o ao suporte" in message


def test_every_other_check_fails_when_the_buttons_do_nothing(installed):
    """The check of links and that of the status bar fail in the test above."""
    starts = '    If Not RefusedToStart(book) Then StartJob book, FieldLine("action"'
    code = macros()["MalhaJobs"].replace(starts, f"    Exit Sub\n{starts}")
    code = code.replace("Not RefusedAsBusy() Then StartJob", 'action <> "diagnostico" Then StartJob')
    installed.load_addin(MalhaJobs=code, MalhaFunctions=re.sub(r"    CallPython .*\n", "", functions_module()))
    (installed.folder / GUIDE_FILE).unlink()
    _, checks = self_test(installed)
    assert [subject for subject, (result, _) in checks.items() if result == "OK"] == [NO_LINKS]
    written = set(re.findall(r'(?:Record|Expect) "([^"]+)",', macros()["MalhaSelfChecks"]))
    assert written - set(failures(checks)) == {"A barra de status mostra o custo"}


def test_without_python_there_is_still_a_report(installed):
    settings = installed.home / "python.txt"
    aside = settings.rename(settings.with_suffix(".aside"))
    try:
        _, checks = self_test(installed)
    finally:
        aside.rename(settings)
    assert set(failures(checks)) == {"Diagnóstico", "Planilha de rascunho"}
    assert "Python do Malha não foi encontrado" in checks["Diagnóstico"][1]
