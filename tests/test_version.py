"""Everything that states a version takes it from `malha_core/version.py`."""

import io
import re
import zipfile
from pathlib import Path

import openpyxl
import pytest
from hatchling.metadata.core import ProjectMetadata
from hatchling.plugin.manager import PluginManager

from malha_addin.building import xlam
from malha_core import cli
from malha_core.version import __version__

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
WITH_PLAN = [str(DATA / "misto-01.xlsx"), "--plano", str(DATA / "misto-01-plano.xlsx")]


def test_the_wheel_whose_version_the_installer_shows_has_it():
    assert ProjectMetadata(str(ROOT), PluginManager()).version == __version__


def test_it_is_three_numbers_as_a_windows_program_needs():
    assert re.fullmatch(r"\d+\.\d+\.\d+", __version__)


def test_the_changelog_begins_with_it():
    versions = re.findall(r"^## (\S+)", (ROOT / "CHANGELOG.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert versions[0] == __version__


def test_the_command_line_prints_it(capsys):
    with pytest.raises(SystemExit):
        cli.main(["--versao"])
    assert capsys.readouterr().out == f"Malha {__version__}\n"


@pytest.mark.slow
@pytest.mark.parametrize("command", ["simular", "causas"])
def test_a_result_or_a_study_records_it(command, tmp_path):
    book = openpyxl.load_workbook(cli.run([command, *WITH_PLAN, "--saida", str(tmp_path / "r.xlsx")]).output)
    assert book.properties.description == f"Gerado pelo Malha {__version__}"
    assert all(f"Malha {__version__}" in sheet.oddFooter.left.text for sheet in book)
    if command == "simular":
        assert book["Resumo"]["A3"].value.endswith(f"Gerado pelo Malha {__version__}.")


def test_the_addin_holds_it_in_its_code_and_its_properties():
    modules = xlam.addin_modules()
    assert f'MALHA_VERSION As String = "{__version__}"' in modules["MalhaConstants"]
    with zipfile.ZipFile(io.BytesIO(xlam.addin_bytes(modules))) as package:
        assert f"<cp:version>{__version__}</cp:version>" in package.read("docProps/core.xml").decode()
