"""The parts of an .xlsx or .xlsb, found by following the package's relationships rather than by their usual names."""

from __future__ import annotations

import posixpath
import zipfile
from functools import cached_property
from typing import IO
from urllib.parse import unquote
from xml.etree import ElementTree

from malha_core.workbook import limits
from malha_core.workbook.formats.grid import refusal

_USUAL_WORKBOOKS = ("xl/workbook.xml", "xl/workbook.bin")


class Parts:
    """A part's name is in lower case, with no leading slash."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._entries = {entry.filename.lower().replace("\\", "/").lstrip("/"): entry for entry in archive.infolist()}

    def __contains__(self, name: str) -> bool:
        return name in self._entries

    def size(self, name: str) -> int:
        return self._entries[name].file_size

    def open(self, name: str) -> IO[bytes]:
        return self._archive.open(self._entries[name])

    def read(self, name: str) -> bytes:
        """A whole part, which also proves its size and checksum. A missing part is empty."""
        if name not in self:
            return b""
        if self.size(name) > limits.SHARED_BYTES:
            size = limits.SHARED_BYTES // limits.MEGABYTE
            message = f"Os textos ou os estilos da planilha, descompactados, passam do limite de {size} MB."
            raise refusal(message, "Copie só as abas de entrada para uma planilha nova.")
        return self._archive.read(self._entries[name])

    @cached_property
    def workbook(self) -> str | None:
        """The main part, unless the package is some other kind of document."""
        for name in (*self.linked("", "officeDocument").values(), *_USUAL_WORKBOOKS):
            if name in self and (name.endswith(".bin") or _is_workbook(self.read(name))):
                return name
        return None

    def linked(self, source: str, kind: str) -> dict[str, str]:
        """By relationship id, the parts of one kind that a part refers to. The package itself is the source ``""``."""
        folder, name = posixpath.split(source)
        links = ElementTree.fromstring(self.read(posixpath.join(folder, "_rels", f"{name}.rels")) or b"<none/>")
        return {
            link.attrib["Id"]: self._resolve(folder, link.attrib["Target"])
            for link in links
            if link.get("Type", "").endswith(f"/{kind}")
        }

    def _resolve(self, folder: str, target: str) -> str:
        name = posixpath.normpath(posixpath.join("/", folder, target.replace("\\", "/"))).lstrip("/").lower()
        return name if name in self else unquote(name)


def _is_workbook(xml: bytes) -> bool:
    return ElementTree.fromstring(xml).tag.rpartition("}")[2] == "workbook"
