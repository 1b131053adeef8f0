"""The macros' side of the function server, in LibreOffice. `.ci/windows` runs the DLL and the server themselves."""

import re

import pytest

from malha_addin import ADDIN_FILE
from malha_addin.building.xlwings_module import hardened_module
from malha_addin.function_server import server_command
from tests.addin import twins

pytestmark = pytest.mark.slow

PYTHON = r"C:\João & cia\python.exe"
SETTINGS = f"""
Private Function GetConfig(key, Optional fallback)
    If key = "INTERPRETER_WIN" Then GetConfig = "{PYTHON}" Else If Not IsMissing(fallback) Then GetConfig = fallback
End Function
"""
PROFILE = """
Public Function FirstDaySent()
    Dim answer
    answer = MALHA_PERFIL_DUTO(10000, 8000, 3000)
    If IsArray(answer) Then FirstDaySent = answer(1, 1) Else FirstDaySent = answer
End Function
"""


def test_the_diagnosis_starts_the_server_with_the_macros_own_command(office):
    """LibreOffice has no conditional compilation, so the branches for other Office programs are cut."""
    (command,) = re.findall(r"(?ms)^Function XLPyCommand.*?^End Function\n", hardened_module())
    command = re.sub(r"(?ms)^    #Else\n.*?^    #End If\n|^ *#[^\n]*\n", "", command)
    office.load_addin(Probe=command + SETTINGS)
    given = office.run(ADDIN_FILE, "Probe.XLPyCommand")
    assert given == server_command(PYTHON)
    assert given.split()[:2] == ["cmd.exe", "/C"]


def test_a_server_that_fails_to_start_is_tried_once_until_the_diagnosis(office):
    office.load_addin(xlwings=twins.XLWINGS + PROFILE)
    (office.home / "sem servidor").touch()
    answers = [office.run(ADDIN_FILE, "xlwings.FirstDaySent") for _ in range(3)]
    (office.home / "sem servidor").unlink()
    assert all(answer.startswith("#Malha: o Python não iniciou. Clique em Diagnóstico") for answer in answers)
    assert office.run(ADDIN_FILE, "xlwings.ServerStarts") == 1
    office.press("Diagnóstico")
    office.finish()
    assert office.messages()
    assert office.run(ADDIN_FILE, "xlwings.FirstDaySent") == 3000
