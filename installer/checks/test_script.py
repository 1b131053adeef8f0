"""Instalar.bat on a PC that has only this repository, a Python, and wheels in a local folder."""

import shutil
import venv
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from installer import ROOT, bundle, downloads, pins
from installer.checks.pc import EXCEL_OPTIONS, WORK, Pc, wait_for
from installer.wine import Wine

WHEELS = WORK / "cache" / "wheels"
ENSUREPIP = """
import glob, os, runpy, sys
(wheel,) = glob.glob(os.path.join(os.environ["PIP_FIND_LINKS"], "pip-*.whl"))
sys.path.insert(0, wheel)
sys.argv[1:] = ["install", "--quiet", wheel]
runpy.run_module("pip", run_name="__main__", alter_sys=True)
"""


def fetch_wheels():
    """Fill the local folder once for each list of pins."""
    listed = WHEELS / pins.PINS.name
    if listed.exists() and listed.read_bytes() == pins.PINS.read_bytes():
        return
    libraries = {name: f"{name}=={version}" for name, version in pins.pinned().items()}
    sources = [libraries.pop(name) for name in bundle.WITHOUT_WHEEL]
    downloads.pip("wheel", "--no-deps", "--wheel-dir", WHEELS, *sources)
    downloads.pip("download", "--no-deps", "--dest", WHEELS, *downloads.FOR_WINDOWS, *libraries.values())
    downloads.pip("download", "--dest", WHEELS, *downloads.FOR_WINDOWS, "pip==24.3.1", "hatchling")
    shutil.copy(pins.PINS, listed)


def lay_out_python(folder):
    """No registry has python.org's full Python, so the embeddable one gets what it lacks: `venv` and `ensurepip`."""
    launchers = folder / "Lib" / "venv" / "scripts" / "nt"
    for each in launchers, folder / "Lib" / "ensurepip", folder / "DLLs":
        each.mkdir(parents=True)
    for name, content in downloads.python_for_tests(WORK / "cache").items():
        is_extension = name.endswith(".pyd") or name.startswith(("lib", "sqlite3"))
        if not name.endswith("._pth"):
            (folder / ("DLLs" if is_extension else "") / name).write_bytes(content)
    for name in "__init__.py", "__main__.py":
        shutil.copy(Path(venv.__file__).with_name(name), folder / "Lib" / "venv")
    for name in "python.exe", "pythonw.exe":
        shutil.copy(folder / name, launchers)
    (folder / "Lib" / "ensurepip" / "__init__.py").touch()
    (folder / "Lib" / "ensurepip" / "__main__.py").write_text(ENSUREPIP)
    hide_copy_file_2(next(folder.glob("python3*.zip")))


def hide_copy_file_2(library):
    """Wine 8 aborts in `CopyFile2`. Under another name `shutil` does not find it, and copies by itself."""
    with zipfile.ZipFile(library) as archive:
        modules = {name: archive.read(name) for name in archive.namelist()}
    modules["shutil.pyc"] = modules["shutil.pyc"].replace(b"CopyFile2", b"NoSuchApi")
    with zipfile.ZipFile(library, "w") as archive:
        for name, content in modules.items():
            archive.writestr(name, content)


class ScriptedPc(Pc):
    def __init__(self, wine):
        super().__init__(wine)
        self.repository = self.documents / "Malha (1)"
        self.base_python = wine.drive / "Python"
        self.site = self.home / "ambiente" / "Lib" / "site-packages"
        lay_out_python(self.base_python)
        for library in (WORK / "bundle").glob("vcruntime140*.dll"):  # A real Python comes with these.
            (wine.drive / "windows" / "system32" / library.name).unlink(missing_ok=True)
            shutil.copy(library, wine.drive / "windows" / "system32")
        ignored = shutil.ignore_patterns(".*", "__pycache__", "build", "dist", "tests")
        shutil.copytree(ROOT, self.repository, ignore=ignored)

    def script(self, name):
        pip = {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": self.wine.path(WHEELS), "PIP_COMPILE": "0"}
        caller = self.wine.drive / "run.bat"
        caller.write_text(f'@cd /d "%SCRIPT_FOLDER%"\r\n@{name}\r\n')
        folder = self.wine.path(self.repository)
        return self.wine.run(
            "cmd", "/c", caller, WINEPATH=self.wine.path(self.base_python), SCRIPT_FOLDER=folder, **pip
        )


def pass_for_python_3_15(folder):
    """No such Python is to be had here, so this one says that it is."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "sitecustomize.py").write_text("import sys; sys.version_info = (3, 15, 0, 'final', 0)")
    return folder / "sitecustomize.py"


@pytest.fixture(scope="module")
def pc():
    fetch_wheels()
    shutil.rmtree(WORK / "scripted", ignore_errors=True)
    shutil.copytree(WORK / "wine", WORK / "scripted", symlinks=True)
    with Wine(WORK / "scripted", WORK / "cache") as wine:
        pc = ScriptedPc(wine)
        with pc.holding("open_window", "Desktop"):
            yield pc


def test_a_python_that_is_too_new_is_named_and_the_network_is_not_blamed(pc):
    disguise = pass_for_python_3_15(pc.base_python / "Lib")
    claimed = pc.wine.check(pc.base_python / "python.exe", "-c", "import sys, venv, ensurepip; print(sys.version_info)")
    assert "(3, 15," in claimed, "the Python works, so only its version can be held against it"
    status, output = pc.script("Instalar.bat")
    disguise.unlink()
    assert status == 1 and "Um mais novo ainda n" in output and "Confira a internet" not in output, output
    assert not pc.home.exists()


def test_it_installs_and_does_not_reuse_an_environment_that_is_too_new(pc):
    environment = pc.home / "ambiente"
    variables = {"WINEPATH": pc.wine.path(pc.base_python), "PIP_FIND_LINKS": pc.wine.path(WHEELS), "PIP_NO_INDEX": "1"}
    pc.wine.check(pc.base_python / "python.exe", "-m", "venv", environment, PIP_COMPILE="0", **variables)
    disguise = pass_for_python_3_15(pc.site)
    with ThreadPoolExecutor() as pool:
        installing = pool.submit(pc.script, "Instalar.bat")
        # The build has compiled the search already. Handing that over spares CI minutes, and changes nothing else.
        wait_for(lambda: installing.done() or (pc.site / "malha-startup.pth").exists(), "pip")
        compiled = Path("malha_core", "optimizer", "__pycache__")
        shutil.copytree(WORK / "bundle" / bundle.SITE / compiled, pc.site / compiled, dirs_exist_ok=True)
        status, output = installing.result()
    assert status == 0 and "Pronto. Abra o Excel" in output, output
    assert not disguise.exists()
    assert pc.python == environment / "Scripts" / "python.exe"
    assert pc.registry(EXCEL_OPTIONS) == {"OPEN": f'"{pc.wine.path(pc.addin)}"'}
    assert "xl/vbaProject.bin" in zipfile.ZipFile(pc.addin).namelist()


def test_the_other_script_removes_it(pc):
    status, output = pc.script("Desinstalar.bat")
    assert status == 0, output
    assert not (pc.home / "ambiente").exists() and not pc.addin.exists() and pc.registry(EXCEL_OPTIONS) == {}
