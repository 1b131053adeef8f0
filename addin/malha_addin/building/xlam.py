"""Malha.xlam: the macros, xlwings' module, the worksheet functions and the ribbon."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path

from malha_addin import ADDIN_FILE, GUIDE_FILE
from malha_addin.building.constants import constants_module
from malha_addin.building.functions import descriptions_module, functions_module
from malha_addin.building.guide import guide_page
from malha_addin.building.project import package_with
from malha_addin.building.sources import macros
from malha_addin.building.xlwings_module import hardened_module
from malha_core.errors import MalhaError
from malha_core.version import __version__

RIBBON_PART = "customUI/customUI14.xml"
_RIBBON_RELATIONSHIP = (
    '<Relationship Id="malhaRibbon" Type="http://schemas.microsoft.com/office/2007/relationships/ui/extensibility"'
    f' Target="{RIBBON_PART}"/></Relationships>'
)
_PROPERTIES = f"""<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<cp:coreProperties xmlns:cp="http://schemas.openxmlformats.org/package/2006/metadata/core-properties"
 xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title>Malha</dc:title><dc:creator>Malha</dc:creator>
<dc:description>Planeja a movimentação de derivados de petróleo. Versão {__version__}.</dc:description>
<cp:version>{__version__}</cp:version></cp:coreProperties>"""
"""Excel's list of add-ins shows the title and the description."""


def build(folder: Path) -> Path:
    """Write the add-in and, beside it, the guide that Ajuda opens."""
    files = {ADDIN_FILE: addin_bytes(addin_modules()), GUIDE_FILE: guide_page().encode()}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            _replace(folder / name, content)
    except OSError as error:
        advice = "Feche o Excel e veja se o caminho é de uma pasta em que você pode gravar."
        raise MalhaError(f"Não foi possível gravar o suplemento em {folder}. {advice}") from error
    return folder / ADDIN_FILE


def addin_modules() -> dict[str, str]:
    """Return the VBA of the add-in, by module: the macros as written, and the modules that are generated."""
    return macros() | {
        "xlwings": hardened_module(),
        "MalhaFunctions": functions_module(),
        "MalhaDescriptions": descriptions_module(),
        "MalhaConstants": constants_module(),
    }


def addin_bytes(modules: Mapping[str, str]) -> bytes:
    """Return an .xlam file with these modules and the ribbon."""
    parts = package_with(modules, ".xlam")
    parts[RIBBON_PART] = Path(__file__).with_name("ribbon.xml").read_bytes()
    parts["_rels/.rels"] = parts["_rels/.rels"].replace(b"</Relationships>", _RIBBON_RELATIONSHIP.encode())
    parts["docProps/core.xml"] = _PROPERTIES.encode()
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as package:
        for name, content in parts.items():
            package.writestr(name, content)
    return stream.getvalue()


def _replace(path: Path, content: bytes) -> None:
    """A new file takes the old one's place, so it carries no Mark of the Web, even if the old one did."""
    draft = path.with_name(f"{path.name}.tmp")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
