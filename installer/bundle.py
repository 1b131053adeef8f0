"""The folder that the installer unpacks: Python, the libraries, Malha, their licences and the compiled search."""

from __future__ import annotations

import hashlib
import re
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from importlib import metadata
from pathlib import Path

from installer import HERE, ROOT, downloads, pins
from installer.wine import Wine

SITE = "Lib/site-packages"
LICENCES = "LICENCAS.txt"
WITHOUT_WHEEL = ("searoute",)
"""These libraries are pure Python and published as source alone, so their wheels are built here."""
UNUSED = (
    "bin",
    "Scripts",
    "*.dll",  # The rest of the C++ runtime, once the parts in use have been moved beside Python.
    "*.chm",
    "adodbapi",
    "isapi",
    "pythonwin",
    "*/**/tests",
    "win32*/**/[dD]emos",
    "win32*/**/test",
    "pulp/solverdir/cbc/linux",
    "pulp/solverdir/cbc/osx",
    "xlwings/pro",  # This and the next are not under xlwings' BSD licence.
    "xlwings/xlwingslib*",
)
_COMPILE = """
from malha_core.optimizer import prepare
from malha_core.optimizer.compiled.jit import runs_portable_code
assert runs_portable_code(), "Build on a processor with AVX2: the code compiled here is the code that is shipped."
prepare()
"""


def assemble(folder: Path, python: Mapping[str, bytes]) -> str:
    """Fill the folder, and return Malha's version, which its wheel takes from `malha_core/version.py`."""
    shutil.rmtree(folder, ignore_errors=True)
    site = folder / SITE
    site.mkdir(parents=True)
    for name, content in python.items():
        (folder / name).write_bytes(content)
    (search_path,) = folder.glob("python*._pth")
    search_path.write_text(f"{search_path.stem}.zip\n.\n{SITE}\nimport site\n")
    _install_libraries(site)
    shutil.copy(HERE / "malha-startup.pth", site)
    for pattern in "xlwings*.dll", "msvcp140*.dll", "Scripts/vcruntime140*.dll":
        for library in site.glob(pattern):
            library.replace(folder / library.name)
    libraries = sorted(metadata.distributions(path=[str(site)]), key=lambda library: library.name.lower())
    _require_complete(libraries)
    (folder / LICENCES).write_text(_licences(folder, libraries), encoding="utf-8-sig", newline="\r\n")
    _remove(path for pattern in UNUSED for path in site.glob(pattern))
    return next(library.version for library in libraries if library.name == "malha")


def compile_search(folder: Path, wine: Wine, cache: Path) -> None:
    """Only a Windows Python can do this. The result is kept in `cache` until a library or a kernel changes."""
    optimizer = folder / SITE / "malha_core" / "optimizer"
    sources = [pins.PINS, *sorted(optimizer.glob("**/kernel/*.py")), *sorted(optimizer.glob("compiled/*.py"))]
    kept = cache / f"compiled-{hashlib.sha256(b''.join(map(Path.read_bytes, sources))).hexdigest()[:16]}"
    if kept.exists():
        shutil.copytree(kept, optimizer / "__pycache__")
    wine.check(folder / "python.exe", "-s", "-B", "-c", _COMPILE)
    shutil.copytree(optimizer / "__pycache__", kept, dirs_exist_ok=True)


def _install_libraries(site: Path) -> None:
    """pip would choose dependencies for the system that it runs on, so it is given the whole list instead."""
    with tempfile.TemporaryDirectory() as wheels:
        libraries = {name: f"{name}=={version}" for name, version in pins.pinned().items()}
        sources = [libraries.pop(name) for name in WITHOUT_WHEEL if name in libraries]
        downloads.pip("wheel", "--no-deps", "--wheel-dir", wheels, ROOT, *sources)
        options = ("--no-deps", "--no-compile", *downloads.FOR_WINDOWS)
        downloads.pip("install", *options, "--target", site, *libraries.values(), *Path(wheels).glob("*.whl"))
    for record in site.glob("*.dist-info/direct_url.json"):  # It names a folder of this machine.
        record.unlink()


def _require_complete(libraries: Iterable[metadata.Distribution]) -> None:
    needed = pins.on_windows(line for library in libraries for line in library.requires or ())
    if missing := pins.unmet(needed, pins.pinned()):
        raise SystemExit(f"{pins.PINS} does not satisfy {', '.join(missing)}. Run: python -m installer.pins")


def _licences(folder: Path, libraries: Iterable[metadata.Distribution]) -> str:
    sections = {"Python": (folder / "LICENSE.txt").read_text(encoding="utf-8")}
    for library in libraries:
        if library.name != "malha":
            sections[f"{library.name} {library.version}"] = _licence_of(library)
    heading = "O Malha inclui os programas de terceiros abaixo, cada um sob a sua licença.\n"
    return heading + "".join(f"\n{'=' * 80}\n{name}\n{'=' * 80}\n{words}\n" for name, words in sections.items())


def _licence_of(library: metadata.Distribution) -> str:
    """Return the licence texts that a library's wheel holds or, failing those, the name of its licence."""
    files = [file for file in library.files or () if re.search(r"(?i)licen[cs]e|copying|notice", file.name)]
    paths = [Path(str(file.locate())) for file in files if file.suffix not in (".py", ".pyi", ".pyc")]
    texts = dict.fromkeys(path.read_text(encoding="utf-8", errors="replace") for path in paths if path.is_file())
    named = [value for key in ("License-Expression", "License") for value in library.metadata.get_all(key, [])]
    if not (texts or named):
        raise SystemExit(f"{library.name} states no licence, so it cannot be shipped.")
    return "\n\n".join(texts or named)


def _remove(paths: Iterable[Path]) -> None:
    for path in list(paths):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
