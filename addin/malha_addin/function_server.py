"""Calls worksheet functions as Excel does: xlwings' DLL starts a Python server, and COM carries each call.

Diagnóstico runs this module in a process of its own, since the server lives as long as the process that started it.
"""

from __future__ import annotations

import ctypes
import os
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

from malha_addin.launcher import ISOLATION
from malha_core.errors import MalhaError

PATIENCE_SECONDS = 180
"""The DLL itself gives up after two minutes."""


def server_command(python: str) -> str:
    """Return the command that the macro `XLPyCommand` gives the DLL. A test holds the two together."""
    code = "import sys, os;import xlwings; xlwings.serve('$(CLSID)')"
    return f'cmd.exe  /C ""{python}" {" ".join(ISOLATION)} -c "{code}""'


def find_dll(bits: int) -> Path:
    """xlwings' VBA loads the DLL of its own version from the interpreter's folder or the one above."""
    name = f"xlwings{bits}-{version('xlwings')}.dll"
    for folder in Path(sys.executable).parents[:2]:
        if (folder / name).is_file():
            return folder / name
    raise MalhaError(f"Falta {name} ao lado do Python.")


if sys.platform == "win32":

    class _Variant(ctypes.Structure):
        """COM's VARIANT, in which the DLL returns the server's address or the text of an error."""

        _fields_ = (("kind", ctypes.c_ushort), ("value", ctypes.c_void_p), ("record", ctypes.c_void_p))

    def connect(python: str = sys.executable) -> Any:
        """Start the server, and return the object that the macros know as `XLPy`."""
        import pythoncom
        from win32com.client.dynamic import Dispatch

        answer = _Variant()
        library = ctypes.WinDLL(str(find_dll(64)))
        failed = library.XLPyDLLActivateAuto(ctypes.byref(answer), server_command(python).encode("mbcs"), 1)
        if failed:
            raise MalhaError(ctypes.wstring_at(answer.value).splitlines()[0])
        return Dispatch(pythoncom.ObjectFromAddress(answer.value, pythoncom.IID_IDispatch))

    def try_a_function() -> None:
        """Raise `MalhaError` unless a function gives the right answer."""
        command = [sys.executable, *ISOLATION, "-X", "utf8", "-m", __name__]
        options: dict[str, Any] = {"stdin": subprocess.DEVNULL, "creationflags": subprocess.CREATE_NO_WINDOW}
        try:
            done = subprocess.run(command, capture_output=True, timeout=PATIENCE_SECONDS, **options)
        except subprocess.TimeoutExpired:
            raise MalhaError("O servidor das funções não respondeu.") from None
        if done.returncode:
            reason = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise MalhaError(f"O servidor das funções falhou ({reason[:200]}).")

    if __name__ == "__main__":
        server = connect()
        profile = server.CallUDF("malha_addin.udfs", "MALHA_PERFIL_DUTO", (5.0, 0.0, 5.0, None), None, None)
        assert tuple(profile[1]) == (1, 5, 5), profile
        os._exit(0)  # Python would close COM before the DLL lets go of its objects.
