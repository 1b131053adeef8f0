"""One PC's story, in order: an earlier install, the installer, a day's work, updates, and the uninstaller."""

import shutil
import zipfile
from contextlib import contextmanager

import openpyxl
import pytest

from installer import pins
from installer.checks.pc import APP_KEY, EXCEL_OPTIONS, WORK, Pc, wait_for
from installer.wine import Wine
from malha_addin import jobs

IN_USE, FAILED = 3, 4
SOLVER = '/R "C:\\Office\\SOLVER.XLAM"'
EXAMPLE = "Malha São João.xlsx"


@pytest.fixture(scope="module")
def pc():
    """It has what Instalar.bat leaves, a result, another add-in after Malha, and a user's package that would crash."""
    shutil.rmtree(WORK / "pc", ignore_errors=True)
    shutil.copytree(WORK / "wine", WORK / "pc", symlinks=True)
    with Wine(WORK / "pc", WORK / "cache") as wine:
        pc = Pc(wine)
        users_own = wine.profile / "AppData" / "Roaming" / "Python" / "Python312" / "site-packages"
        users_own.mkdir(parents=True)
        (users_own / "numpy.py").write_text("raise SystemExit('the user\\'s own numpy was loaded')")
        earlier = pc.home / "ambiente" / "Scripts" / "python.exe"
        for path in earlier, pc.addin, pc.home / "Resultados" / "Plano de março.xlsx":
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text("anterior")
        jobs.write_fields(pc.home / "python.txt", {"python": wine.path(earlier)})
        pc.play("write_registry", EXCEL_OPTIONS, "OPEN", f'"{wine.path(pc.addin)}"')
        pc.play("write_registry", EXCEL_OPTIONS, "OPEN1", SOLVER)
        # Wine starts its desktop from the first program that needs one, and the desktop keeps that program's output
        # open. Were that a worker, its log could not be deleted. On Windows the desktop is always there.
        with pc.holding("open_window", "Desktop"):
            yield pc


def machine_code(folder):
    """Each file of the compiled cache, and when it was written, to the two seconds that NSIS keeps."""
    return sorted((path.name, path.stat().st_mtime // 2) for path in folder.rglob("*.nb[ic]"))


def status_of(job):
    path = job / "estado.txt"
    return jobs.read_fields(path) if path.exists() else {"state": "running", "progress": ""}


@contextmanager
def set_aside(path):
    moved = path.rename(path.with_suffix(".aside"))
    try:
        yield
    finally:
        moved.rename(path)


def test_it_refuses_while_excel_is_open(pc):
    with pc.holding("open_window", "XLMAIN"):
        assert pc.install() == IN_USE
    assert "O Excel está aberto" in pc.log()
    assert pc.programs() == []


def test_it_replaces_an_install_made_by_the_script(pc):
    assert pc.install() == 0, pc.log()
    assert pc.python == pc.home / "programa" / "1" / "python.exe"
    assert not (pc.home / "ambiente").exists()
    assert pc.registry(EXCEL_OPTIONS) == {"OPEN": SOLVER, "OPEN1": f'"{pc.wine.path(pc.addin)}"'}
    assert "xl/vbaProject.bin" in zipfile.ZipFile(pc.addin).namelist()
    assert "-E -P -s -m malha_addin.drop".encode("utf-16-le") in pc.shortcut.read_bytes()
    assert rb"\programa\1\python.exe" in pc.shortcut.read_bytes()
    entry = pc.registry(APP_KEY)
    assert (entry["DisplayName"], entry["UninstallString"]) == ("Malha", f'"{pc.wine.path(pc.home)}\\Desinstalar.exe"')
    assert "Malha instalado" in pc.log() and "Otimização" in pc.log()


def test_it_holds_the_pinned_versions_their_licences_and_the_runtime(pc):
    licences = (pc.python.parent / "LICENCAS.txt").read_text(encoding="utf-8-sig").lower().replace("_", "-")
    assert [name for name, version in pins.pinned().items() if f"\n{name} {version}\n" not in licences] == []
    assert pc.as_excel("loaded_runtime").lower() == pc.wine.path(pc.python.with_name("msvcp140.dll")).lower()


def test_the_diagnosis_passes(pc):
    status, output = pc.malha("diagnostico")
    assert status == 0, output
    assert "OK - Otimizador: já estava compilado" in output
    assert "OK - Funções de planilha: o servidor iniciou e respondeu" in output


def test_the_diagnosis_names_a_missing_runtime(pc):
    with set_aside(pc.python.with_name("msvcp140.dll")):
        status, output = pc.malha("instalar")
    assert status == 1
    assert "Visual C++" in output and "Numba could not" not in output, output


def test_the_example_is_optimised_and_nothing_has_been_compiled(pc):
    assert pc.malha("modelo", pc.documents / EXAMPLE, "--exemplo")[0] == 0
    status, output = pc.malha("otimizar", pc.documents / EXAMPLE, "--tempo", "15", "--saida", pc.documents / "P.xlsx")
    assert status == 0, output
    assert openpyxl.load_workbook(pc.documents / "P.xlsx", read_only=True)["Programação"].max_row > 20
    assert machine_code(pc.wine.profile) == machine_code(WORK / "bundle") != []


def test_a_result_open_in_excel_is_kept_and_the_new_one_goes_beside_it(pc):
    before = (pc.documents / "P.xlsx").read_bytes()
    with pc.holding("open_file", pc.documents / "P.xlsx"):
        status, output = pc.malha("validar", pc.documents / EXAMPLE, "--saida", pc.documents / "P.xlsx")
    assert status == 0, output
    assert (pc.documents / "P.xlsx").read_bytes() == before
    (beside,) = {path.name for path in pc.documents.iterdir()} - {EXAMPLE, "P.xlsx"}
    assert beside in output


def test_a_click_starts_a_worker_and_parar_brings_its_plan(pc):
    book = openpyxl.load_workbook(pc.documents / EXAMPLE)
    limit = next(row for row in book["Parâmetros"].iter_rows() if row[0].value == "Tempo limite (s)")
    limit[1].value = 36_000
    book.save(pc.documents / "Longa.xlsx")
    job = pc.click("otimizar", pc.documents / "Longa.xlsx")
    wait_for(lambda: status_of(job)["state"] != "running" or "R$" in status_of(job)["progress"], "a first plan")
    assert status_of(job)["state"] == "running", status_of(job)
    (job / "parar").touch()
    wait_for(lambda: status_of(job)["state"] != "running", "the worker to stop")
    ending = status_of(job)
    assert (ending["state"], ending["delivery"]) == ("done", "sheets"), ending
    assert ending["fingerprints"].startswith("Programação|")
    assert "Programação" in openpyxl.load_workbook(pc.home / "Resultados" / ending["file"], read_only=True).sheetnames


def test_worksheet_functions_answer_through_xlwings_dll(pc):
    profile, stock, complaint, wrappers, sheets_read = pc.as_excel("call_functions")
    assert sheets_read, "xlwings looked through the workbook, as it does in Excel"
    assert [row[2] for row in profile] == ["Recebido (m³)", 0, 0, 1000, 3000, 3000, 3000]
    assert stock == 250
    assert "“Belém”" in complaint
    assert wrappers.lower().endswith(r"site-packages\win32com\gen_py")


def test_the_dll_notices_a_server_that_cannot_start(pc):
    """Rather than waiting two minutes, after which it says "Could not activate"."""
    assert pc.as_excel("start_broken_server").startswith("Python process exited")


def test_an_update_waits_for_a_running_calculation(pc):
    with pc.holding("idle", python=pc.python):
        assert pc.install() == IN_USE
    assert "cálculo" in pc.log()


def test_a_failed_update_leaves_the_earlier_version_working(pc):
    pc.addin.write_text("o suplemento anterior")
    with pc.holding("open_file", pc.addin.with_name("Malha-guia.html")):
        assert pc.install() == FAILED
    assert "Não foi possível gravar o suplemento" in pc.log()
    assert pc.addin.read_text() == "o suplemento anterior"
    assert pc.programs() == ["1"]
    assert pc.malha("validar", pc.documents / EXAMPLE)[0] == 0


def test_an_update_replaces_the_earlier_version(pc):
    assert pc.install() == 0, pc.log()
    assert pc.programs() == ["2"] and pc.python.parent.name == "2"
    assert zipfile.is_zipfile(pc.addin)
    assert pc.registry(APP_KEY)["InstallLocation"] == pc.wine.path(pc.python.parent)
    assert len(pc.registry(EXCEL_OPTIONS)) == 2


def test_an_uninstall_waits_for_an_open_log(pc):
    (log,) = pc.home.glob("tarefas/*/registro.txt")
    with pc.holding("open_file", log):
        pc.uninstall()
    assert "arquivos abertos" in pc.log()
    assert pc.addin.exists() and pc.python.exists() and pc.registry(APP_KEY)


def test_an_interrupted_uninstall_can_be_finished_and_the_results_stay(pc):
    results = {path: path.read_bytes() for path in (pc.home / "Resultados").iterdir()}
    program = pc.python.parent
    with pc.holding("open_file", program / "LICENCAS.txt"):
        pc.uninstall()
    assert "arquivos em uso" in pc.log()
    assert not (program / "python.exe").exists() and pc.registry(APP_KEY)

    pc.uninstall()
    assert [path.name for path in pc.home.iterdir()] == ["Resultados"]
    assert len(results) == 2 and results == {path: path.read_bytes() for path in (pc.home / "Resultados").iterdir()}
    assert (pc.registry(APP_KEY), pc.registry(EXCEL_OPTIONS)) == ({}, {"OPEN": SOLVER})
    assert not list(pc.addin.parent.iterdir()) and not pc.shortcut.exists()
