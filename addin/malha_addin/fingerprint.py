"""The fingerprints of a result's plan sheets, by which the macros later tell whether the planner edited one.

`Fingerprint` in vba/MalhaMarks.bas computes the same number from the sheet in Excel, and its steps fit VBA's Long.
"""

from __future__ import annotations

import math
import re
import struct
import zipfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

from xlsxwriter.utility import xl_cell_to_rowcol

PLAN_SHEETS = ("Programação", "Degradação realizada")
MODULUS = 33_554_393
FORMULA = "="
"""Stands for any formula, whose value may change with no edit."""


def sheet_names(path: Path) -> list[str]:
    with zipfile.ZipFile(path) as package:
        return list(_sheet_parts(package))


def fingerprints(path: Path) -> dict[str, int]:
    """By sheet. A sum over the rows below the mark, so that sorting is no edit."""
    with zipfile.ZipFile(path) as package:
        parts = {name: part for name, part in _sheet_parts(package).items() if name in PLAN_SHEETS}
        texts = _shared_texts(package) if parts else []
        sheets = {name: ElementTree.fromstring(package.read(part)) for name, part in parts.items()}
    return {name: sum(_row_hashes(sheet, texts)) % MODULUS for name, sheet in sheets.items()}


def _row_hashes(sheet: ElementTree.Element, texts: list[str]) -> Iterator[int]:
    """The last step is not linear: otherwise two rows could trade a value and leave the sum as it was."""
    for row in sheet.iterfind("{*}sheetData/{*}row"):
        if row.get("r") != "1":
            mixed = column = 0
            for cell in row:
                address = cell.get("r")  # A long table's cells have none: each follows the one before.
                column = (xl_cell_to_rowcol(address)[1] if address else column) + 1
                if (value := _value(cell, texts)) != "":
                    content = _text_hash(value) if isinstance(value, str) else _number_hash(value)
                    mixed = (mixed * 59 + content + column * 7919) % MODULUS
            yield mixed + (mixed % 32749) * (mixed % 32719)


def _number_hash(number: float) -> int:
    """To 0.0001, which is 9 s of a date. The offset keeps round figures away from the edge between two steps."""
    while abs(number) >= 1e10:
        number /= 1024
    return math.floor(number * 10_000 + 0.37) % MODULUS


@cache
def _text_hash(words: str) -> int:
    mixed = 1
    for (unit,) in struct.iter_unpack("<H", words.encode("utf-16-le", errors="surrogatepass")):
        mixed = (mixed * 61 + unit) % MODULUS
    return mixed


def _value(cell: ElementTree.Element, texts: list[str]) -> str | float:
    """As Excel's `Value2`. A blank is an empty text."""
    if cell.find("{*}f") is not None:
        return FORMULA
    if cell.get("t") == "inlineStr":
        return _text(cell)
    stored = cell.findtext("{*}v")
    if not stored:
        return ""
    return texts[int(stored)] if cell.get("t") == "s" else float(stored)


def _text(holder: ElementTree.Element) -> str:
    escaped = "".join(run.text or "" for run in holder.iterfind(".//{*}t"))
    return re.sub("_x([0-9A-Fa-f]{4})_", lambda code: chr(int(code[1], 16)), escaped)


def _shared_texts(package: zipfile.ZipFile) -> list[str]:
    part = "xl/sharedStrings.xml"
    return list(map(_text, ElementTree.fromstring(package.read(part)))) if part in package.namelist() else []


def _sheet_parts(package: zipfile.ZipFile) -> dict[str, str]:
    """XlsxWriter numbers the sheets' parts in the order of their tabs."""
    sheets = ElementTree.fromstring(package.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    return {sheet.attrib["name"]: f"xl/worksheets/sheet{number}.xml" for number, sheet in enumerate(sheets, 1)}
