"""Runs inside Wine, and plays Excel's part: `stand_in.py FUNCTION ARGUMENTS`."""

import ctypes
import json
import os
import subprocess
import sys
import winreg
from pathlib import Path
from types import SimpleNamespace

EXCEL_RANGE = "{00020846-0000-0000-C000-000000000046}"


def read_registry(key):
    try:
        with winreg.OpenKey(winreg.HKEY_CURRENT_USER, key) as opened:
            values = [winreg.EnumValue(opened, index) for index in range(winreg.QueryInfoKey(opened)[1])]
    except FileNotFoundError:
        values = []
    print(json.dumps({name: value for name, value, _ in values}))


def write_registry(key, name, value):
    with winreg.CreateKey(winreg.HKEY_CURRENT_USER, key) as opened:
        winreg.SetValueEx(opened, name, 0, winreg.REG_SZ, value)


def idle():
    print("holding", flush=True)
    sys.stdin.read()


def open_file(path):
    """Python, like Excel, lets nobody replace a file that it has open."""
    with open(path, "rb"):
        idle()


def open_window(class_name):
    import win32gui

    kind = win32gui.WNDCLASS()
    kind.lpszClassName, kind.lpfnWndProc = class_name, {}
    win32gui.CreateWindow(win32gui.RegisterClass(kind), class_name, 0, 0, 0, 1, 1, 0, 0, 0, None)
    idle()


def run_python(python, job):
    """The command line of xlwings' `ExecuteWindows`. It must return while the worker goes on."""
    code = f"import malha_addin.launcher; malha_addin.launcher.launch('{job}')"
    log = Path(os.environ["TEMP"], "xlwings-log.log")
    launch = f'"{python}" -E -P -s -c "{code}"  --wb="Malha.xlam" --from_xl=1 --app="C:\\Office\\Excel" --hwnd="1"'
    status = subprocess.call(f'cmd.exe /C {python[:2]} & cd "{Path(python).parent}" & {launch} 2> "{log}" ')
    assert status == 0, log.read_text(errors="replace")


def call_functions():
    """Call as a cell's wrapper does: with the add-in's workbook, the calling cell, and ranges as COM objects."""
    from malha_addin import function_server

    server = function_server.connect()
    stocks = (("Data", "Local", "Produto", "Estoque (m³)"), (46143.0, "São Luís", "GLP", 250.0))
    calls = [
        ("MALHA_PERFIL_DUTO", (10_000.0, _range(8000.0), 3000.0, None)),
        ("MALHA_ESTOQUE", (_range(stocks), _range("sao luis"), "GLP", 46143.0)),
        ("MALHA_ESTOQUE", (stocks, "Belém", "GLP", 46143.0)),
    ]
    book, read = _workbook()
    answers = [server.CallUDF("malha_addin.udfs", name, arguments, book, _range(None)) for name, arguments in calls]
    wrappers = server.Var(server.Eval("__import__('win32com').__gen_path__"))
    print(json.dumps([*answers, wrappers, read]), flush=True)
    os._exit(0)


def _range(value):
    """xlwings knows a Range by the interface that its type information names."""
    import pythoncom
    from win32com.server.policy import DesignatedWrapPolicy

    library = pythoncom.CreateTypeLib2(pythoncom.SYS_WIN32, os.path.join(os.environ["TEMP"], "Excel.tlb"))
    description = library.CreateTypeInfo("Range", pythoncom.TKIND_DISPATCH)
    description.SetGuid(EXCEL_RANGE)
    description.LayOut()

    class WithTypeInformation(DesignatedWrapPolicy):
        def _GetTypeInfoCount_(self):
            return 1

        def _GetTypeInfo_(self, index, locale):
            return 0, description.QueryInterface(pythoncom.IID_ITypeInfo)

    rows, columns = (len(value), len(value[0])) if isinstance(value, tuple) else (1, 1)
    sheet = _object(Name="Plan1", Parent=_object(Name="Malha.xlsx", Application=_object(Hwnd=0)))
    place = {"Worksheet": sheet, "Row": 1, "Column": 1, "Rows": _object(Count=rows), "Columns": _object(Count=columns)}
    # pywin32 would take a tuple for a result followed by output arguments.
    return _object(WithTypeInformation, Value=list(value) if isinstance(value, tuple) else value, **place)


def _object(policy=None, **properties):
    """Return a COM object with these properties."""
    from win32com.server.util import wrap

    return wrap(SimpleNamespace(_public_methods_=[], _public_attrs_=list(properties), **properties), usePolicy=policy)


def _workbook():
    """Return a workbook of one sheet, and a list that gains the sheet's name whenever that is read."""
    from win32com.server.util import NewCollection, wrap

    read = []

    class Sheet:
        _public_methods_, _public_attrs_ = [], ["Name"]

        @property
        def Name(self):
            read.append("Plan1")
            return "Plan1"

    return _object(Worksheets=NewCollection([wrap(Sheet())])), read


def start_broken_server():
    from malha_addin import function_server
    from malha_core.errors import MalhaError

    try:
        function_server.connect(str(Path(sys.executable).with_name("absent.exe")))
    except MalhaError as error:
        print(json.dumps(str(error)), flush=True)
    os._exit(0)


def loaded_runtime():
    import numba  # noqa: F401

    kernel, path = ctypes.WinDLL("kernel32"), ctypes.create_unicode_buffer(1000)
    kernel.GetModuleHandleW.restype = ctypes.c_void_p
    kernel.GetModuleFileNameW(ctypes.c_void_p(kernel.GetModuleHandleW("msvcp140.dll")), path, len(path))
    print(json.dumps(path.value))


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
