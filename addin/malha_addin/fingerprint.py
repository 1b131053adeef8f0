"""The fingerprints of a result's plan sheets, by which the macros later tell whether the planner edited one.

`Fingerprint` in vba/MalhaFingerprint.bas computes the same number in Excel, in steps that fit VBA's Long.
"""

from __future__ import annotations

import math
import re
import struct
import zipfile
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

from xlsxwriter.utility import xl_cell_to_rowcol

PLAN_SHEETS = ("Programação", "Degradação realizada", "Plano publicado")
FORMULA = "="
"""This text stands for any formula, whose value may change with no edit."""

# The constants of the hash. The macros have the same ones, and a change makes every earlier plan look edited.
MODULUS = 33_554_393
CELL_FACTOR = 59
COLUMN_FACTOR = 7919
LETTER_FACTOR = 61
ROW_MODULI = (32749, 32719)
LARGE_NUMBER = 1e10
"""A number of this size or more is scaled down first, so that its steps can still be told apart."""
STEPS_PER_UNIT = 10_000
"""Numbers are compared to 0.0001, which is 9 s of a date."""
STEP_OFFSET = 0.37
"""This keeps round figures away from the edge between two steps."""


def sheet_names(path: Path) -> list[str]:
    with zipfile.ZipFile(path) as package:
        return list(_sheet_parts(package))


def fingerprints(path: Path) -> dict[str, int]:
    """Return each plan sheet's fingerprint. It is a sum over the rows below the mark, so sorting is no edit."""
    with zipfile.ZipFile(path) as package:
        parts = {name: part for name, part in _sheet_parts(package).items() if name in PLAN_SHEETS}
        texts = _shared_texts(package) if parts else []
        sheets = {name: ElementTree.fromstring(package.read(part)) for name, part in parts.items()}
    return {name: _sheet_hash(sheet, texts) for name, sheet in sheets.items()}


def _sheet_hash(sheet: ElementTree.Element, texts: list[str]) -> int:
    rows = [row for row in sheet.iterfind("{*}sheetData/{*}row") if row.get("r") != "1"]
    return sum(_row_hash(row, texts) for row in rows) % MODULUS


def _row_hash(row: ElementTree.Element, texts: list[str]) -> int:
    mixed = 0
    column = 0  # Counted from 1, as VBA does.
    for cell in row:
        if address := cell.get("r"):
            column = xl_cell_to_rowcol(address)[1] + 1
        else:  # A long table's cells have no address: each follows the one before.
            column += 1
        value = _value(cell, texts)
        if value == "":
            continue
        content = _text_hash(value) if isinstance(value, str) else _number_hash(value)
        mixed = (mixed * CELL_FACTOR + content + column * COLUMN_FACTOR) % MODULUS
    # This step is not linear. Otherwise two rows could trade a value and leave the sum as it was.
    return mixed + (mixed % ROW_MODULI[0]) * (mixed % ROW_MODULI[1])


def _number_hash(number: float) -> int:
    while abs(number) >= LARGE_NUMBER:
        number /= 1024
    return math.floor(number * STEPS_PER_UNIT + STEP_OFFSET) % MODULUS


@cache
def _text_hash(words: str) -> int:
    mixed = 1
    for (unit,) in struct.iter_unpack("<H", words.encode("utf-16-le", errors="surrogatepass")):
        mixed = (mixed * LETTER_FACTOR + unit) % MODULUS
    return mixed


def _value(cell: ElementTree.Element, texts: list[str]) -> str | float:
    """Return what Excel's `Value2` would. A blank is an empty text."""
    if cell.find("{*}f") is not None:
        return FORMULA
    if cell.get("t") == "inlineStr":
        return _text(cell)
    stored = cell.findtext("{*}v")
    if not stored:
        return ""
    return texts[int(stored)] if cell.get("t") == "s" else float(stored)


def _text(holder: ElementTree.Element) -> str:
    """Join an element's runs of text, and decode the `_xHHHH_` by which the file escapes control characters."""
    escaped = "".join(run.text or "" for run in holder.iterfind(".//{*}t"))
    return re.sub("_x([0-9A-Fa-f]{4})_", lambda code: chr(int(code[1], 16)), escaped)


def _shared_texts(package: zipfile.ZipFile) -> list[str]:
    part = "xl/sharedStrings.xml"
    if part not in package.namelist():
        return []
    return [_text(entry) for entry in ElementTree.fromstring(package.read(part))]


def _sheet_parts(package: zipfile.ZipFile) -> dict[str, str]:
    """XlsxWriter numbers the sheets' parts in the order of their tabs."""
    sheets = ElementTree.fromstring(package.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    return {sheet.attrib["name"]: f"xl/worksheets/sheet{number}.xml" for number, sheet in enumerate(sheets, 1)}
