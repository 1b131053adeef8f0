"""xlwings' BSD-licensed VBA, taken from the installed package and closed to the planner's workbooks.

As shipped, it reads settings from a sheet of the active workbook or a file beside it, runs sheets named *.py, puts
the workbook's name on a command line and the current folder on Python's path. Any cell can also call its functions.
"""

from __future__ import annotations

import importlib.metadata
import re
from pathlib import Path

from malha_addin.launcher import ISOLATION
from malha_core.errors import MalhaError

KEPT = (
    "RunPython",
    "ExecuteWindows",
    "XLPyCommand",
    "XLPyLoadDLL",
    "XLPy",
    "WScript",
    "FileExists",
    "FileExistsOnWindows",
    "ParentFolder",
    "CheckConda",
)
"""These procedures of xlwings go into the add-in. `GetConfig` is left out: vba/MalhaBridge.bas has Malha's own."""

_GATE = "    If Not IsLaunching() Then Exit Function\n"
EDITS = (
    # No cell may call these procedures, and they start Python only while a button is starting a job.
    (r"(?m)^#Const App", "Option Private Module\n#Const App"),
    (r"(?m)^ *SourcePythonCommand = PythonCommand\n", rf"{_GATE}\g<0>"),
    (r"(?m)^ *Dim ShowConsole As Integer\n", rf"{_GATE}\g<0>"),
    # No code comes from a workbook's sheets.
    (r"(?s)    ' Check for embedded Python code.*?Next i\n", ""),
    (r"(?s)    ' PythonCommand with embedded code.*?\n    End If\n", ""),
    # Only the plain way of starting Python on Windows stays.
    (r"(?s)        If OPTIMIZED_CONNECTION = True Then.*?\n        Else\n(.*?\n)        End If\n", r"\1"),
    (r"(?ms)^ *#If Mac Then\n(?:(?!#End If).)*?#Else\n(.*?)^ *#End If\n", r"\1"),
    # No workbook's name reaches a command line.
    (r"(Active|This)Workbook\.FullName", '""'),
    (r"ActiveWorkbook\.Name", '"Malha.xlam"'),
    # Excel never waits for cmd.exe, which a policy may hold up for ever. The job's polls notice a failed start.
    (r"WaitOnReturn = True", "WaitOnReturn = False"),
    (r"(?m)LOG_FILE = TempDir & .*$", "LOG_FILE = LaunchLog()"),
    (r" *Call ShowError\(LOG_FILE\)\n", ""),
    (r" *Kill LOG_FILE\n", ""),
    # Python imports nothing from the workbook's folder, the current one or the user's own packages.
    (r'import xlwings\.utils;xlwings\.utils\.prepare_sys_path\(\\""" & PYTHONPATH & "\\""\); ?', ""),
    (r" -B -c ", f" {' '.join(ISOLATION)} -c "),
    # With /K, cmd.exe outlives a Python that fails, and the DLL waits two minutes for it.
    (r" /K ", " /C "),
)
"""Each edit is a pattern and its replacement."""


def hardened_module() -> str:
    """Return the edited module. Each edit must find its place, so no other version of xlwings slips through."""
    path = importlib.metadata.distribution("xlwings").locate_file("xlwings/xlwings_custom_addin.bas")
    shipped = Path(str(path)).read_text(encoding="cp1252")
    declarations = shipped[shipped.index("#Const App") : shipped.index("Public Function RunPython")]
    module = declarations + "\n".join(_procedure(shipped, name) for name in KEPT)
    for pattern, replacement in EDITS:
        module, count = re.subn(pattern, replacement, module)
        if not count:
            raise _other_version()
    return module


def _procedure(module: str, name: str) -> str:
    found = re.search(rf"(?ms)^(?:Public |Private )?(Function|Sub) {name}\(.*?^End \1\n", module)
    if found is None:
        raise _other_version()
    return found[0]


def _other_version() -> MalhaError:
    version = importlib.metadata.version("xlwings")
    return MalhaError(f"O xlwings instalado ({version}) não é o que o Malha espera. Instale o Malha de novo.")
