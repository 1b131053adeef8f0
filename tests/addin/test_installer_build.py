"""What the installer's build takes on trust, checked without Wine. `.ci/windows` builds and runs it."""

import zipfile

import pytest

from installer import ROOT, downloads, pins


def test_the_pinned_versions_satisfy_the_project():
    needed = pins.project_requirements()
    assert "pywin32" in {requirement.name for requirement in needed}
    assert pins.unmet(needed, pins.pinned()) == [], "Run: python -m installer.pins"


def test_a_missing_or_outgrown_pin_is_noticed():
    needed = pins.on_windows(["NumPy>=2", "nova", "antiga>=3", "appscript; sys_platform == 'darwin'"])
    assert pins.unmet(needed, {"numpy": "2.1", "antiga": "2.9"}) == ["nova", "antiga>=3"]


def test_the_script_installs_the_same_versions_and_the_runtime():
    script = (ROOT / "Instalar.bat").read_text(encoding="utf-8")
    assert r'-r "%~dp0installer\requirements.txt"' in script and r"installer\malha-startup.pth" in script
    assert "msvc-runtime" in pins.pinned()


def test_a_release_refuses_any_zip_but_the_official_one(tmp_path):
    with zipfile.ZipFile(tmp_path / "python.zip", "w") as archive:
        archive.writestr("python.exe", "outro")
    with pytest.raises(SystemExit, match="not the expected file"):
        downloads.release_python(tmp_path / "python.zip", tmp_path)
