"""A PC that will not start Python for Excel gets a message, and never a frozen Excel. Run in LibreOffice."""

import re
import subprocess
import sys

import pytest

from malha_addin import ADDIN_FILE, jobs
from malha_addin.building.sources import macros
from malha_addin.building.xlwings_module import hardened_module
from malha_addin.launcher import ISOLATION
from tests.addin import twins

DISABLE_CMD = r"HKCU\Software\Policies\Microsoft\Windows\System\DisableCMD"
APPLOCKER = r"HKLM\Software\Policies\Microsoft\Windows\SrpV2\Exe\EnforcementMode"
DEFENDER = (
    r"HKLM\Software\Policies\Microsoft\Windows Defender\Windows Defender Exploit Guard\ASR\Rules"
    r"\D4F940AB-401B-4EFC-AADC-AD5F3C50688A"
)
STARTS = """
Public Function RunPython(PythonCommand As String)
    Dim fate As String
    ReadText Joined(HomeFolder(), "registro"), fate
    If FieldOf(fate, "start") = "refused" Then Err.Raise 70
    If FieldOf(fate, "start") = "blocked" Then AppendText LaunchLog(), "Este programa foi bloqueado."
    If FieldOf(fate, "start") = "never tried" Then Tell "Python was started", 0
End Function

Public Function FirstFunction()
    FirstFunction = MALHA_PERFIL_DUTO(1, 1, 1)
End Function

Public Function PollsUntilTheEnd()
    Dim polls As Long
    Do While RunningJob() <> "" And polls < 100
        MalhaPoll
        polls = polls + 1
    Loop
    PollsUntilTheEnd = polls
End Function
"""


@pytest.fixture
def locked_pc(office):
    """Python never starts here, and the polls, which come once a second, are left to the test."""
    no_timer = re.sub(r"    Application\.OnTime .*\n", "", macros()["MalhaJobs"])
    stand_ins = re.sub(r"(?ms)^Public Function RunPython.*?^End Function\n", "", twins.XLWINGS)
    office.load_addin(xlwings=stand_ins + STARTS, MalhaJobs=no_timer)
    yield office
    (office.home / "registro").unlink(missing_ok=True)


@pytest.mark.slow
def test_a_policy_that_blocks_python_is_named_within_seconds(locked_pc):
    cases = [
        ({DISABLE_CMD: "1", "start": "never tried"}, "DisableCMD", 0),
        ({DISABLE_CMD: "2", "start": "hangs"}, "DisableCMD", 10),
        ({DEFENDER: "1", "start": "refused"}, "Defender", 0),
        ({APPLOCKER: "1", "start": "blocked"}, "AppLocker", 4),
        ({APPLOCKER: "0", "start": "blocked"}, "Instalar.bat", 4),
    ]
    for registry, named, seconds in cases:
        jobs.write_fields(locked_pc.home / "registro", registry)
        locked_pc.press("Nova planilha")
        assert locked_pc.run(ADDIN_FILE, "xlwings.PollsUntilTheEnd") == seconds
        (message,) = locked_pc.messages()
        assert [name for name in ("DisableCMD", "Defender", "AppLocker", "Instalar.bat") if name in message] == [named]
        assert locked_pc.status_bar() == ""

    jobs.write_fields(locked_pc.home / "registro", {DISABLE_CMD: "1"})
    assert "política DisableCMD" in locked_pc.run(ADDIN_FILE, "xlwings.FirstFunction")
    assert locked_pc.run(ADDIN_FILE, "xlwings.ServerStarts") == 0


def test_run_python_does_not_wait_and_keeps_its_errors_in_the_jobs_folder():
    module = hardened_module()
    assert re.findall(r"WaitOnReturn = (\w+)", module) == ["False"]
    assert re.findall(r"LOG_FILE = (.*)", module) == ["LaunchLog()"] and "Kill" not in module


def test_python_starts_without_the_users_own_packages():
    flags = re.findall(r'" ((?:-\w )+)-c ', hardened_module())
    assert [each.split() for each in flags] == [list(ISOLATION)] * 2
    assert not subprocess.run(
        [sys.executable, *ISOLATION, "-c", "import sys; exit(not sys.flags.no_user_site)"]
    ).returncode
