"""Puts VBA modules into an Office package."""

from __future__ import annotations

import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path

from pyopenvba import ExcelFile
from pyopenvba.cfb import CFB

PROJECT_PART = "xl/vbaProject.bin"
NO_COMPILED_CODE = bytes.fromhex("cc61 ffff 00 0000")
"""The `_VBA_PROJECT` stream as MS-OVBA 2.3.4.1 has writers leave it. Under a real version, Office trusts its cache."""


def package_with(modules: Mapping[str, str], suffix: str) -> dict[str, bytes]:
    """Return the parts, by name, of an empty .xlam or .xlsm that holds these modules."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"Malha{suffix}"
        with ExcelFile.create_new(path) as book:
            project = book.vba_project()
            project.delete_module("Module1")
            for name, code in modules.items():
                if name in book.module_names():
                    book.set_module(name, _for_vba(code))
                else:
                    project.add_module(name, _for_vba(code))
            book.save()
        with zipfile.ZipFile(path) as package:
            parts = {name: package.read(name) for name in package.namelist()}
    storage = CFB.from_bytes(parts[PROJECT_PART])
    storage.write_stream_in_storage("VBA", "_VBA_PROJECT", NO_COMPILED_CODE)
    return parts | {PROJECT_PART: storage.to_bytes()}


def _for_vba(code: str) -> str:
    """A character outside VBA's code page would silently become `?`, so it raises here instead."""
    code.encode("cp1252")
    return code.replace("\n", "\r\n")
