"""A result never replaces an input workbook, not even one that this run did not read."""

from __future__ import annotations

import os
import re
import zipfile
import zlib

from malha_core.errors import Finding, InputError
from malha_core.workbook.saving import FilePath

INPUT_SHEETS = (r'name="\s*par[aâ]metros\s*"', r'name="\s*arcos\s*"')
LONGEST_INDEX = 1 << 20


def refuse_input_workbook(path: FilePath) -> None:
    """Raise `InputError` if `path` is a workbook with the sheets Parâmetros and Arcos."""
    index = _sheet_index(path) if os.path.isfile(path) else ""
    if all(re.search(pattern, index, re.IGNORECASE) for pattern in INPUT_SHEETS):
        message = f"O arquivo de saída ({path}) é uma planilha de entrada, e o Malha nunca grava por cima de uma."
        raise InputError([Finding(message, "Escolha outro nome para a saída.")])


def _sheet_index(path: FilePath) -> str:
    """Return the XML that lists a workbook's sheets, or nothing for a file that is no readable workbook."""
    try:
        with zipfile.ZipFile(path) as package, package.open("xl/workbook.xml") as part:
            return part.read(LONGEST_INDEX).decode(errors="replace")
    except (OSError, EOFError, KeyError, RuntimeError, zipfile.BadZipFile, zlib.error):
        return ""
