"""The real macros in a headless LibreOffice, with the stand-ins of `twins.py`."""

import json
import os
import select
import shutil
import signal
import site
import subprocess
import time
import uuid
import venv
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import psutil
import pytest

import malha_addin
import malha_core
from malha_addin import ADDIN_FILE, jobs
from malha_addin.building import xlam
from tests.addin import twins

YES, NO, CANCEL = 6, 7, 2
"""These are the answers of a message box."""
SYSTEM_PYTHON = "/usr/bin/python3"
PATIENCE = 300
"""A watchdog's seconds, never a measure of speed."""


def require_libreoffice():
    has_uno = os.path.exists(SYSTEM_PYTHON) and not subprocess.run([SYSTEM_PYTHON, "-Ic", "import uno"]).returncode
    if not (shutil.which("soffice") and has_uno):
        reason = "The macros need LibreOffice: apt-get install libreoffice-calc python3-uno"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def buttons():
    ribbon = ElementTree.parse(Path(xlam.__file__).with_name("ribbon.xml"))
    return {button.attrib["label"]: button.attrib for button in ribbon.iterfind(".//{*}button")}


def wait_for(condition, what, patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (found := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}"
        time.sleep(0.05)
    return found


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def checkouts_python(folder):
    """The macros start Python without PYTHONPATH, so this one puts the code under test before any installed."""
    venv.create(folder, symlinks=True)
    (packages,) = folder.glob("lib/*/site-packages")
    own = [str(Path(package.__file__).parents[1]) for package in (malha_addin, malha_core)]
    libraries = [f"import site; site.addsitedir({path!r})" for path in site.getsitepackages()]
    (packages / "checkout.pth").write_text("\n".join([*own, *libraries]), encoding="utf-8")
    return folder / "bin" / "python"


class Office:
    """Any method of `uno_driver.Driver` can be called here."""

    def __init__(self, folder, profile):
        self.folder, self.home = folder, folder / "Malha"
        self.home.mkdir(parents=True)
        self.python = checkouts_python(profile / "python")
        self.use_python(self.python)
        pipe = uuid.uuid4().hex
        self._office = subprocess.Popen(
            ["soffice", "--headless", "--norestore", f"-env:UserInstallation={profile.as_uri()}"]
            + [f"--accept=pipe,name={pipe};urp;"],
            env=os.environ | {"MALHA_HOME": str(self.home), "LC_ALL": "C.UTF-8"},
            start_new_session=True,
        )
        command = [SYSTEM_PYTHON, "-I", str(Path(__file__).with_name("uno_driver.py")), pipe]
        self._driver = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def load_addin(self, **replaced):
        if ADDIN_FILE in self.books():
            self.close(ADDIN_FILE)
        addin, modules = self.folder / ADDIN_FILE, xlam.addin_modules() | {"xlwings": twins.XLWINGS} | replaced
        addin.write_bytes(xlam.addin_bytes(twins.for_libreoffice(modules)))
        self.open(str(addin))
        self.altered = bool(replaced)

    def __getattr__(self, name):
        return partial(self._ask, name)

    def _ask(self, *request):
        print(json.dumps(request), file=self._driver.stdin, flush=True)
        assert select.select([self._driver.stdout], [], [], PATIENCE)[0], f"LibreOffice hung on {request}"
        answer = json.loads(self._driver.stdout.readline())
        assert "error" not in answer, answer["error"]
        return answer["value"]

    def use_python(self, path):
        jobs.write_fields(self.home / "python.txt", {"python": str(path)})

    def press(self, label, book=None):
        """Click a button as ribbon.xml wires it."""
        if book:
            self.activate(book)
        button = buttons()[label]
        self.click(ADDIN_FILE, f"MalhaRibbon.{button['onAction']}", button.get("tag", ""))

    def click_through(self, label, book, *answers):
        """Click a button, answer its dialogs, wait for the end, and return the messages."""
        self.answer(*answers)
        self.press(label, book)
        self.finish()
        return self.messages()

    def saved(self, book):
        """The path of a copy of an open workbook, as it stands."""
        self.export(book, str(path := self.folder / "salva.xlsx"))
        return path

    def status_bar(self):
        """The last text that the macros put there. It comes from a file, since a call would interrupt a macro."""
        history = self.home / "barra de status"
        *written, _ = history.read_bytes().decode(jobs.ENCODING, "replace").split("\n") if history.exists() else [""]
        return written[-1].removeprefix("Malha: ") if written else ""

    def answer(self, *answers):
        """Say what the planner answers to the next dialogs."""
        (self.home / "respostas").write_text("".join(f"{each}\n" for each in answers), encoding=jobs.ENCODING)

    @contextmanager
    def manual_calculation(self):
        self.run(ADDIN_FILE, "Twins.CalculateByHand", True)
        try:
            yield
        finally:
            self.run(ADDIN_FILE, "Twins.CalculateByHand", False)

    def shift_held(self):
        """The macros deliver no result meanwhile."""
        return self._flag("shift")

    def copying_as_xlsx(self):
        return self._flag("copiar como xlsx")

    @contextmanager
    def _flag(self, name):
        """The twins take the presence of this file as a switch."""
        (self.home / name).touch()
        try:
            yield
        finally:
            (self.home / name).unlink()

    def finish(self):
        """The status bar is given back last, after the sheets and the message."""
        wait_for(lambda: not self.status_bar(), "the job to end")

    def messages(self):
        """The message boxes since the last call."""
        log = self.home / "mensagens.log"
        lines = log.read_text(encoding=jobs.ENCODING).splitlines() if log.exists() else []
        log.unlink(missing_ok=True)
        return [line.partition("=")[2].replace("\t", "\n") for line in lines]

    def workers(self):
        """The pids of the jobs that are running."""
        statuses = map(jobs.read_fields, self.home.glob("tarefas/*/estado.txt"))
        pids = [int(status["pid"]) for status in statuses if status["state"] == "running"]
        return [pid for pid in pids if psutil.pid_exists(pid) and is_alive(psutil.Process(pid))]

    def quit(self):
        for folder in self.home.glob("tarefas/*"):
            (folder / "abandonar").touch()
        with suppress(ProcessLookupError):
            os.killpg(self._office.pid, signal.SIGKILL)
        self._office.wait()
        self._driver.kill()
        self._driver.communicate()
