"""Autoteste, clicked in LibreOffice."""

import pytest

from malha_addin import ADDIN_FILE, GUIDE_FILE, udfs
from malha_addin.building.sources import macros
from tests.addin import twins
from tests.addin.office import wait_for

HEADER_ROW = 3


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
    message, checks = self_test(installed)
    assert failures(checks) == {}
    assert message.startswith("Tudo certo")
    assert {f"Função {function.__name__}" for function in udfs.FUNCTIONS} | {"Parar: o melhor plano chega"} < set(
        checks
    )
    assert "numba" in checks["Diagnóstico: Bibliotecas"][1] and checks["Excel"][1]
    (report,) = set(installed.home.glob("Resultados/*.xlsx")) - before
    assert report.name.startswith("Autoteste") and str(report) in message


def test_planted_faults_fail_their_own_checks(installed):
    """A link to another file appears, references are no longer moved, and an error at Simular ends the run."""
    sheets, steps, checks = (macros()[name] for name in ("MalhaSheets", "MalhaSelfTest", "MalhaSelfChecks"))
    link = """    book.Worksheets("Resumo").Cells(90, 1).Formula = "='[outra.xlsx]Aba'!A1"\n"""
    installed.load_addin(
        MalhaSheets=sheets.replace("MoveReferences mBook, mOldTag, mNewTag, stranded", ""),
        MalhaSelfTest=steps.replace('RunOnScratch "simular"', "Err.Raise 7"),
        MalhaSelfChecks=checks.replace("    CheckLinks book\n", f"{link}    CheckLinks book\n"),
    )
    message, checks = self_test(installed)
    broken = {f"Otimizar de novo: {what} lê a aba nova" for what in ("uma fórmula", "um nome", "uma função")}
    assert set(failures(checks)) == broken | {"Otimizar: não há vínculos com outros arquivos", "Simular"}
    assert message.startswith("Houve falha em 5 de") and "Envie-o ao suporte" in message


def test_without_python_there_is_still_a_report(installed):
    settings = installed.home / "python.txt"
    aside = settings.rename(settings.with_suffix(".aside"))
    try:
        _, checks = self_test(installed)
    finally:
        aside.rename(settings)
    assert set(failures(checks)) == {"Diagnóstico", "Planilha de rascunho"}
    assert "Python do Malha não foi encontrado" in checks["Diagnóstico"][1]
