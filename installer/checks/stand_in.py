"""Runs inside Wine, and plays Excel's part: `stand_in.py FUNCTION ARGUMENTS`."""

import ctypes
import json
import os
import subprocess
import sys
import winreg
from pathlib import Path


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
    launch = f'"{python}" -E -P -c "{code}"  --wb="Malha.xlam" --from_xl=1 --app="C:\\Office\\Excel" --hwnd="1"'
    status = subprocess.call(f'cmd.exe /C {python[:2]} & cd "{Path(python).parent}" & {launch} 2> "{log}" ')
    assert status == 0, log.read_text(errors="replace")


def call_functions():
    from malha_addin import function_server

    server = function_server.connect()
    stocks = (("Data", "Local", "Produto", "Estoque (m³)"), (46143.0, "São Luís", "GLP", 250.0))
    calls = [
        ("MALHA_PERFIL_DUTO", (10_000.0, 8000.0, 3000.0, None)),
        ("MALHA_ESTOQUE", (stocks, "sao luis", "GLP", 46143.0)),
        ("MALHA_ESTOQUE", (stocks, "Belém", "GLP", 46143.0)),
    ]
    answers = [server.CallUDF("malha_addin.udfs", name, arguments, None, None) for name, arguments in calls]
    wrappers = server.Var(server.Eval("__import__('win32com').__gen_path__"))
    print(json.dumps([*answers, wrappers]), flush=True)
    os._exit(0)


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
