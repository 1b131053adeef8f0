"""A planner's PC under Wine, as the checks see it from Linux."""

import json
import time
from contextlib import contextmanager
from pathlib import Path

import psutil

from installer import ROOT
from installer.wine import PATIENCE
from malha_addin import jobs

WORK = ROOT / "build" / "windows"
INSTALLER = WORK / "Malha-Instalador-teste.exe"
APP_KEY = r"Software\Microsoft\Windows\CurrentVersion\Uninstall\Malha"
EXCEL_OPTIONS = r"Software\Microsoft\Office\16.0\Excel\Options"
STAND_IN = Path(__file__).with_name("stand_in.py")


def wait_for(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}"
        time.sleep(0.25)
    return found


def _is_running(word):
    return any(word in " ".join(process.info["cmdline"] or ()) for process in psutil.process_iter(["cmdline"]))


class Pc:
    def __init__(self, wine):
        self.wine = wine
        self.home = wine.profile / "AppData" / "Local" / "Malha"
        self.addin = wine.profile / "AppData" / "Roaming" / "Microsoft" / "AddIns" / "Malha.xlam"
        self.shortcut = wine.profile / "Desktop" / "Otimizar com Malha.lnk"
        self.documents = wine.profile / "Documents" / "Programação d'água & cia"
        self.documents.mkdir(parents=True, exist_ok=True)
        self._jobs = 0

    @property
    def python(self):
        """The interpreter that Excel would start."""
        recorded = jobs.read_fields(self.home / "python.txt")["python"]
        return self.wine.drive / recorded.removeprefix("C:\\").replace("\\", "/")

    def install(self):
        return self.wine.run(INSTALLER, "/S")[0]

    def uninstall(self):
        """The uninstaller returns at once, and goes on from a copy in a temporary folder named ~nsu."""
        self.wine.run(self.home / "Desinstalar.exe", "/S")
        wait_for(lambda: not _is_running("~nsu"), "the uninstaller")

    def log(self):
        return (self.home / "instalacao.log").read_text(encoding="utf-16")

    def programs(self):
        return sorted(path.name for path in self.home.glob("programa/*"))

    def malha(self, *arguments, **variables):
        return self.wine.run(self.python, "-E", "-P", "-s", "-m", "malha_core", *arguments, **variables)

    def registry(self, key):
        return json.loads(self.wine.check(*self._stand_in("read_registry", key)))

    def play(self, part, *arguments):
        """Run a function of stand_in.py, on a Python that is no part of the installation."""
        return self.wine.check(*self._stand_in(part, *arguments))

    @contextmanager
    def holding(self, part, *arguments, python=None):
        """Likewise, for one that holds a file or a window until the block ends."""
        with self.wine.start(*self._stand_in(part, *arguments, python=python)) as process:
            try:
                assert process.stdout.readline().strip() == b"holding"
                yield
            finally:
                process.stdin.close()
                process.wait(PATIENCE)

    def as_excel(self, part, *arguments):
        """Run a function of stand_in.py that needs pywin32 or Malha."""
        return json.loads(self.wine.check(*self._stand_in(part, *arguments, python=self.python)).splitlines()[-1])

    def click(self, action, workbook):
        """Leave a job as the macros do, and start its worker as `RunPython` does. Returns its folder."""
        self._jobs += 1
        folder = self.home / "tarefas" / f"20260401-093000-{self._jobs:06d}"
        folder.mkdir(parents=True)
        (folder / "entrada.xlsx").write_bytes(workbook.read_bytes())
        jobs.write_fields(folder / "pedido.txt", {"action": action, "book": workbook.name})
        self.play("run_python", self.python, folder.name)
        return folder

    def _stand_in(self, *arguments, python=None):
        return python or WORK / "bundle" / "python.exe", "-s", "-B", STAND_IN, *arguments
