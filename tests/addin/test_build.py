"""The built add-in, read back by tools that share no code with the builder."""

import base64
import importlib
import re
import subprocess
import sys
import warnings
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import olefile
import openpyxl
import pytest
from pyvbaanalysis import analyze_office_file

from malha_addin import ADDIN_FILE, GUIDE_FILE, udfs
from malha_addin.actions import ACTIONS, SNAPSHOT
from malha_addin.building import templates, xlam, xlwings_module
from malha_addin.building.sources import macros, source
from malha_core import cli
from malha_core.errors import MalhaError
from tests.addin.office import buttons

ROOT = Path(__file__).parents[2]


def read_back(path):
    with warnings.catch_warnings(action="ignore"):  # It uses names that pyparsing has deprecated.
        from oletools.olevba import VBA_Parser
    parser = VBA_Parser(str(path))
    try:
        return {Path(name).stem: code.replace("\r\n", "\n") for _, _, name, code in parser.extract_macros()}
    finally:
        parser.close()


def complaints(path):
    """Errors anywhere, and any remark at all outside xlwings' module."""
    return [
        (module, found.code, found.message)
        for module, findings in analyze_office_file(path).items()
        for found in findings
        if found.severity.value == "error" or module != "xlwings"
    ]


@pytest.fixture(scope="module")
def addin(tmp_path_factory):
    return cli.run(["suplemento", "--saida", str(tmp_path_factory.mktemp("addin") / "nova pasta")]).output


@pytest.fixture(scope="module")
def modules(addin):
    return read_back(addin)


@pytest.mark.slow
def test_every_macro_is_read_back_with_its_accents(addin, modules):
    assert addin.name == ADDIN_FILE
    for name, code in macros().items():
        assert modules[name].endswith(code), name
    assert "Programação" in modules["MalhaMarks"]


@pytest.mark.slow
def test_the_analyser_finds_nothing(addin):
    assert complaints(addin) == []


@pytest.mark.slow
def test_the_analyser_would_find_a_planted_error(tmp_path):
    planted = xlam.addin_modules()
    planted["MalhaJobs"] = planted["MalhaJobs"].replace("    ForgetJob\n", "    ForgetTheJob\n")
    (tmp_path / ADDIN_FILE).write_bytes(xlam.addin_bytes(planted))
    assert {module for module, _, _ in complaints(tmp_path / ADDIN_FILE)} == {"MalhaJobs"}


def test_the_project_claims_no_compiled_code(addin):
    """MS-OVBA 2.3.4.1: the version is 0xFFFF on writing, and there is no cache."""
    with zipfile.ZipFile(addin) as package:
        stream = olefile.OleFileIO(package.read("xl/vbaProject.bin")).openstream("VBA/_VBA_PROJECT").read()
    assert (stream[:5], len(stream)) == (b"\xcc\x61\xff\xff\x00", 7)


def test_lines_fit_the_vba_editor(modules):
    assert max(len(line) for code in modules.values() for line in code.split("\n")) <= 1023


def test_a_character_that_vba_would_lose_is_refused():
    with pytest.raises(UnicodeEncodeError):
        xlam.addin_bytes({"Module": "' 1 ≥ 0\n"})


def test_the_package_leads_to_the_ribbon(addin):
    with zipfile.ZipFile(addin) as package:
        links = {link.get("Type"): link.get("Target") for link in ElementTree.fromstring(package.read("_rels/.rels"))}
        target = links["http://schemas.microsoft.com/office/2007/relationships/ui/extensibility"]
        ribbon = ElementTree.fromstring(package.read(target))
    assert ribbon.tag == "{http://schemas.microsoft.com/office/2009/07/customui}customUI"
    labels = {node.get("label") for node in ribbon.iter()}
    assert labels >= {"Malha", "Nova planilha", "Exemplo", "Validar", "Otimizar", "Parar", "Simular", "Ajuda"}
    ids = [node.get("id") for node in ribbon.iter() if node.get("id")]
    assert len(ids) == len(set(ids))


def test_each_button_has_its_callback_and_its_action(modules):
    for label, button in buttons().items():
        assert f"Public Sub {button['onAction']}(ByVal control As Object)" in modules["MalhaRibbon"], label
        if "tag" in button:
            action = ACTIONS[button["tag"]]
            assert action.words[0] in cli.COMMANDS, label
            assert (SNAPSHOT in action.words) == (button["onAction"] not in ("MalhaOnFreeAction", "MalhaOnSelfTest")), (
                label
            )
    assert {button["tag"] for button in buttons().values() if "tag" in button} == set(ACTIONS)


def test_each_macro_named_in_a_string_exists(modules):
    named = re.findall(r"'!(\w+)\"", "".join([*modules.values(), *macros("vba/template").values()]))
    assert sorted(named) == ["MalhaOptimize", "MalhaPoll", "MalhaSelfTestTick"]
    assert all(f"Public Sub {name}()" in "".join(modules.values()) for name in named)


def test_each_python_target_exists(modules):
    own = "".join(code for name, code in modules.items() if name != "xlwings")
    targets = re.findall(r'RunPython\("import ([\w.]+); \1\.(\w+)\(', own)
    assert len(targets) == own.count("RunPython(") == 1
    (udf_module,) = re.findall(r'CallUDF\("([\w.]+)"', own)
    targets += [(udf_module, name) for name in re.findall(r'CallPython "(\w+)"', own)]
    assert len(targets) == 1 + len(udfs.FUNCTIONS)
    assert all(callable(getattr(importlib.import_module(module), name)) for module, name in targets)


def test_no_workbook_reaches_the_settings_or_a_command_line(modules):
    code = re.sub(r"(?m)^ *'.*", "", modules["xlwings"])
    for opening in "ActiveWorkbook", "ThisWorkbook", ".conf", "xlwings.pro", "prepare_sys_path", "Function GetConfig":
        assert opening not in code
    assert code.count("If Not IsLaunching() Then Exit Function") == 2
    assert "BSD 3-clause license" in modules["xlwings"]


def test_an_edit_that_finds_no_place_stops_the_build(monkeypatch):
    monkeypatch.setattr(xlwings_module, "EDITS", [("gone in this version", "")])
    with pytest.raises(MalhaError, match="xlwings instalado"):
        xlwings_module.hardened_module()


def test_the_guide_stands_alone_and_names_every_button(addin):
    page = addin.with_name(GUIDE_FILE).read_text(encoding="utf-8")
    addresses = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert addresses
    assert all(base64.b64decode(each.removeprefix("data:image/png;base64,"))[1:4] == b"PNG" for each in addresses)
    assert [label for label in buttons() if f"<strong>{label}</strong>" not in page] == []
    assert all(function.__name__ in page for function in udfs.FUNCTIONS)
    assert GUIDE_FILE in source("vba/MalhaRibbon.bas").read_text(encoding="utf-8")


def test_a_folder_that_cannot_be_written_gets_a_message(tmp_path):
    (tmp_path / "arquivo").touch()
    with pytest.raises(MalhaError, match="Não foi possível gravar o suplemento"):
        cli.run(["suplemento", "--saida", str(tmp_path / "arquivo")])


@pytest.mark.slow
def test_the_macro_templates_are_current_and_their_button_has_its_macro(tmp_path):
    def contents(path):
        book = openpyxl.load_workbook(path, data_only=True)
        return {sheet.title: list(sheet.values) for sheet in book}, read_back(path)

    for fresh in templates.write_templates(tmp_path):
        kept = ROOT / "templates" / fresh.name
        assert contents(kept) == contents(fresh), "Run: python -m malha_addin.building.templates"
        with zipfile.ZipFile(kept) as package:
            assert b"vmlDrawing1.vml" in package.read("xl/worksheets/_rels/sheet1.xml.rels")
            (macro,) = re.findall(r"<x:FmlaMacro>\[0\]!(\w+)", package.read("xl/drawings/vmlDrawing1.vml").decode())
        assert f"Public Sub {macro}()" in read_back(kept)["MalhaButton"]
        assert complaints(kept) == []


@pytest.mark.slow
def test_it_builds_from_an_installed_wheel(tmp_path, addin, modules):
    def python(*arguments, cwd=tmp_path):
        return subprocess.run([sys.executable, *arguments], cwd=cwd, check=True, capture_output=True, text=True).stdout

    python("-m", "build", "--wheel", "--no-isolation", "--outdir", str(tmp_path), str(ROOT))
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    script = (
        "from malha_addin.building.sources import source; from malha_core.cli import main;"
        "print(source('vba')); main(['suplemento', '--saida', '..'])"
    )
    assert Path(python("-X", "utf8", "-c", script, cwd=tmp_path / "site").splitlines()[0]).is_relative_to(tmp_path)
    assert read_back(tmp_path / ADDIN_FILE) == modules
    assert (tmp_path / GUIDE_FILE).read_bytes() == addin.with_name(GUIDE_FILE).read_bytes()
