"""The Windows installer's logic, over a registry and a shell kept in memory. `.ci/windows` runs it under Wine."""

import importlib.util
import os
import re
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest

import malha_addin
from malha_addin import ADDIN_FILE, GUIDE_FILE, diagnosis, jobs
from malha_core import cli
from malha_core.errors import MalhaError

OPTIONS = r"Software\Microsoft\Office\16.0\Excel\Options"
SOLVER, OTHER = '/R "C:\\Office\\SOLVER.XLAM"', '"C:\\Outros\\MinhaMalha.xlam"'


class Registry(dict):
    """The part of `winreg` that Malha uses. A key is a dict."""

    HKEY_CURRENT_USER, REG_SZ = "HKCU", 1

    def CreateKey(self, root, path):
        return nullcontext(self.setdefault(path, {}))

    def OpenKey(self, root, path):
        if path not in self:
            raise FileNotFoundError(path)
        return nullcontext(self[path])

    def QueryInfoKey(self, key):
        return 0, len(key), 0

    def EnumValue(self, key, index):
        return *list(key.items())[index], self.REG_SZ

    def SetValueEx(self, key, name, reserved, kind, value):
        key[name] = value

    def DeleteValue(self, key, name):
        del key[name]


def as_on_windows(name):
    spec = importlib.util.find_spec(f"malha_addin.{name}")
    module = importlib.util.module_from_spec(spec)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        spec.loader.exec_module(module)
    return module


@pytest.fixture
def pc(home, tmp_path, monkeypatch):
    registry, pywin32, compiler = Registry(), MagicMock(), MagicMock()
    (tmp_path / "win32com").mkdir()
    pywin32.shell.SHGetFolderPath.return_value = str(tmp_path)
    link = pywin32.Dispatch().CreateShortcut()
    link.Save = (tmp_path / "Otimizar com Malha.lnk").touch
    pywin32.__path__ = [tmp_path / "win32com"]
    modules = {"winreg": registry, "win32com": pywin32, "win32com.client": pywin32, "win32com.shell": pywin32}
    for name, module in modules.items():
        monkeypatch.setitem(sys.modules, name, module)
    monkeypatch.setenv("APPDATA", str(tmp_path))
    monkeypatch.setattr(diagnosis, "_program_checks", lambda: {"Otimizador": compiler})
    windows = as_on_windows("windows")
    tasks = SimpleNamespace(stdout="INFORMAÇÕES: nenhuma tarefa em execução".encode("cp850"))
    windows.subprocess = SimpleNamespace(run=lambda *_, **__: tasks, DEVNULL=subprocess.DEVNULL)
    monkeypatch.setattr(malha_addin, "windows", windows, raising=False)
    addin = tmp_path / "Microsoft" / "AddIns" / ADDIN_FILE
    code = {name: as_on_windows(name) for name in ("installation", "diagnosis")}
    return SimpleNamespace(registry=registry, link=link, tasks=tasks, addin=addin, compiler=compiler, **code)


def test_installing_twice_registers_once_after_the_other_addins(pc):
    pc.registry[OPTIONS] = {"OPEN10": OTHER, "Pos": "1", "OPEN": '"Malha.xlam"', "OPEN2": SOLVER}
    for _ in range(2):
        assert pc.installation.install(print) == []
    assert pc.registry[OPTIONS] == {"Pos": "1", "OPEN": SOLVER, "OPEN1": OTHER, "OPEN2": f'"{pc.addin}"'}
    assert pc.addin.is_file() and pc.addin.with_name(GUIDE_FILE).is_file()
    assert jobs.read_fields(jobs.interpreter_file()) == {"python": sys.executable}
    assert (pc.link.TargetPath, pc.link.Arguments) == (sys.executable, "-E -P -s -m malha_addin.drop")
    assert pc.compiler.called


def test_uninstalling_leaves_no_gap_and_keeps_the_results(pc, tmp_path):
    pc.installation.install(print)
    pc.registry[OPTIONS] |= {"OPEN1": SOLVER}
    jobs.results_folder().mkdir()
    (jobs.results_folder() / "Plano.xlsx").touch()
    for _ in range(2):
        pc.installation.uninstall()
    assert pc.registry[OPTIONS] == {"OPEN": SOLVER}
    assert [path.name for path in tmp_path.rglob("*") if path.is_file() and "gen_py" not in path.parts] == [
        "Plano.xlsx"
    ]


def test_uninstalling_waits_for_a_job_whose_files_are_open(pc):
    pc.installation.install(print)
    (jobs.jobs_folder() / "20260401-093000-000001").mkdir(parents=True)
    with pytest.MonkeyPatch.context() as patch, pytest.raises(MalhaError, match=r"arquivos abertos em .*tarefas"):
        patch.setattr(os, "rmdir", MagicMock(side_effect=PermissionError("em uso")))
        pc.installation.uninstall()
    assert pc.addin.exists() and jobs.interpreter_file().exists()
    pc.installation.uninstall()
    assert not jobs.jobs_folder().exists() and not pc.addin.exists()


def test_nothing_changes_while_excel_is_open(pc):
    pc.tasks.stdout = b"EXCEL.EXE    4242 Console    1    150.000 K"
    with pytest.raises(MalhaError, match="feche o Excel"):
        pc.installation.install(print)
    assert not pc.registry and not pc.addin.exists()


def test_a_program_that_does_not_work_is_not_given_to_excel(pc):
    pc.compiler.side_effect = ImportError("No module named 'numba'")
    with pytest.raises(MalhaError, match="Otimizador: ImportError: No module named 'numba'"):
        pc.installation.install(print)
    assert not pc.registry and not pc.addin.exists()


@pytest.mark.slow
def test_an_update_that_fails_at_its_last_step_restores_the_earlier_files(pc, monkeypatch):
    pc.installation.install(print)
    earlier = [pc.addin, jobs.interpreter_file()]
    for path in earlier:
        path.write_text("anterior")
    monkeypatch.setattr(Registry, "SetValueEx", MagicMock(side_effect=PermissionError("negado")))
    with pytest.raises(MalhaError, match="recusou uma gravação"):
        pc.installation.install(print)
    assert [path.read_text() for path in earlier] == ["anterior"] * 2


def test_a_refused_shortcut_is_only_a_warning(pc):
    pc.link.Save = MagicMock(side_effect=RuntimeError("negado"))
    (warning,) = pc.installation.install(print)
    assert warning.warning and "atalho" in warning.message
    assert pc.registry[OPTIONS] == {"OPEN": f'"{pc.addin}"'}


def test_the_diagnosis_follows_the_installation(pc):
    with pytest.raises(MalhaError, match="Não está instalado"):
        pc.diagnosis._addin()
    pc.installation.install(print)
    assert pc.diagnosis._addin() == "registrado no Excel"
    pc.registry[r"Software\Policies\Microsoft\Office\16.0\Excel\Security"] = {"requireaddinsig": 1}
    with pytest.raises(MalhaError, match="sem assinatura"):
        pc.diagnosis._addin()


def test_the_cloud_policy_wins_over_group_policy_and_is_named(pc):
    pc.installation.install(print)
    group, cloud = (rf"Software\Policies\Microsoft\{kind}Office\16.0\Excel\Security" for kind in ("", "Cloud\\"))
    pc.registry |= {group: {"requireaddinsig": 1}, cloud: {"requireaddinsig": 0}}
    assert pc.diagnosis._addin() == "registrado no Excel"
    pc.registry |= {group: {"requireaddinsig": 0}, cloud: {"requireaddinsig": 1}}
    with pytest.raises(MalhaError, match="RequireAddinSig, da Cloud Policy"):
        pc.diagnosis._addin()


def test_the_diagnosis_names_a_policy_against_the_command_prompt(pc):
    pc.registry[r"Software\Policies\Microsoft\Windows\System"] = {"DisableCMD": 1}
    with pytest.raises(MalhaError, match="política DisableCMD"):
        pc.diagnosis._functions()


@pytest.mark.skipif(sys.platform == "win32", reason="It would change this PC's Excel")
@pytest.mark.parametrize("command", ["instalar", "desinstalar"])
def test_other_systems_get_a_message(command):
    with pytest.raises(MalhaError, match="Excel para Windows"):
        cli.run([command])


@pytest.mark.parametrize("name", ["Instalar.bat", "Desinstalar.bat"])
def test_a_script_has_windows_line_ends_its_labels_and_real_commands(name):
    script = (Path(__file__).parents[2] / name).read_bytes().decode()
    assert script.startswith("@echo off")
    assert script.count("\n") == script.count("\r\n")
    assert set(re.findall(r"(?:goto |call :)(\w+)", script)) == set(re.findall(r"(?m)^:(\w+)", script))
    commands = re.findall(r"-m malha_core (\w+)", script)
    assert commands and set(commands) <= set(cli.COMMANDS)
