"""A source file as tables of cells: one for a CSV, and one for each sheet of a spreadsheet."""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd

from malha_core import text
from malha_core.workbook import limits
from malha_core.workbook.formats import Spreadsheet
from malha_core.workbook.formats.grid import Merge
from malha_core.workbook.importing.request import Remarks, Wording, listed
from malha_core.workbook.parsing.dates import EPOCH_1900
from malha_core.workbook.parsing.words import fold, is_blank, quoted

_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""A zip archive and an OLE compound file begin with these bytes."""

MOST_LINES = 500_000
MOST_COLUMNS = 1_200
"""This is enough for three years of days across, and some names."""
MOST_CELLS = 5_000_000
_SHORTEN = "Exporte só os meses e as colunas de que o plano precisa."

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = {"cp1252": "Windows-1252", "cp850": "DOS 850", "mac_roman": "Mac Roman"}
_PORTUGUESE = re.compile("[áàâãçéêíóôõúÁÀÂÃÇÉÊÍÓÔÕÚ³]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_SEPARATORS = ";\t|,"
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 300, 200_000
_FIRST_BYTES, _SAMPLE_ACCENTS = 400, 20_000
_ASCII = bytes(range(128))
_MARKUP = re.compile(r"\s*(<[?!a-zA-Z]|%PDF|[\[{]\s*[{\"])")
"""HTML, XML, PDF and JSON begin like this."""
_AS_EXCEL_TEXT = re.compile(r'="(.*)"')


class SourceOptions(Protocol):
    """Opening a source takes only these of an import's options."""

    @property
    def wording(self) -> Wording: ...

    @property
    def sheet(self) -> str | None: ...


@dataclass
class SourceSheet:
    """A CSV, or one sheet of a spreadsheet."""

    cells: pd.DataFrame
    """The cells by row and column, from 0. A blank cell is None, and blank rows are left out."""
    remarks: Remarks
    file: str
    """The file's name, without its extension."""
    name: str = ""
    epoch: datetime = EPOCH_1900
    merges: list[Merge] = field(default_factory=list)

    def filled(self, row: int) -> dict[int, Any]:
        """Return the filled cells of a row, by column."""
        cells = self.cells.loc[row].items() if row in self.cells.index else ()
        return {at: cell for at, cell in cells if not is_blank(cell)}


def each(column: pd.Series, function: Callable[[Any], Any]) -> pd.Series:
    """Apply `function` once to each distinct cell. A blank stays None, and no type is inferred."""
    codes, distinct = pd.factorize(column.to_numpy(dtype=object))
    results = np.full(len(distinct) + 1, None, dtype=object)
    for index, cell in enumerate(distinct):
        results[index] = function(cell)
    return pd.Series(results[codes], index=column.index, dtype=object)


def where(column: pd.Series, test: Callable[[Any], object]) -> pd.Series:
    """Tell which cells pass a test. A blank does not."""
    return each(column, lambda cell: bool(test(cell))).astype(bool)


def distinct(column: pd.Series) -> list[Any]:
    """List a column's different filled cells, in their order."""
    return [cell for cell in pd.unique(column.dropna().to_numpy(dtype=object)) if not is_blank(cell)]


def open_source(path: Path, options: SourceOptions) -> Iterator[SourceSheet]:
    """Yield the tables of a file, whose kind is told by its content and not by its name."""
    remarks = Remarks(path.name, options.wording)
    try:
        with open(path, "rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError):
        fix = "Confira o nome e a pasta. Se ele está aberto em outro programa, feche-o."
        raise remarks.refusal(f"Não foi possível abrir o arquivo {path}.", fix) from None
    if len(content) > limits.FILE_BYTES:
        raise remarks.refusal(f"O arquivo passa do limite de {limits.FILE_BYTES // limits.MEGABYTE} MB.", _SHORTEN)
    if content.startswith(_SPREADSHEETS):
        yield from _sheets(Spreadsheet(path), options.sheet, remarks)
    else:
        lines = _read_lines(content, remarks)
        yield SourceSheet(_frame(list(lines.values()), list(lines)), remarks, path.stem)


def _sheets(file: Spreadsheet, wanted: str | None, remarks: Remarks) -> Iterator[SourceSheet]:
    names = [name for name in file.names if wanted is None or fold(name) == fold(wanted)]
    if not names:
        raise remarks.refusal(f"Não há uma aba {quoted(wanted)}.", f"As abas são: {listed(file.names)}.")
    for name in names:
        grid = file.grid(name)
        width = max((max(cells) + 1 for cells in grid.rows.values()), default=0)
        cells = _frame([[row.get(at) for at in range(width)] for row in grid.rows.values()], list(grid.rows))
        located = Remarks(f"{file.path.name}, aba {name}", remarks.wording, has_cells=True)
        yield SourceSheet(cells, located, file.path.stem, name, file.epoch, grid.merges)


def _frame(rows: list[list[Any]], numbers: list[int]) -> pd.DataFrame:
    cells = np.full((len(rows), max(map(len, rows), default=0)), None, dtype=object)
    for index, row in enumerate(rows):
        cells[index, : len(row)] = row
    cells[cells == ""] = None
    return pd.DataFrame(cells, index=numbers, dtype=object)


def _read_lines(content: bytes, remarks: Remarks) -> dict[int, list[str]]:
    """Split a text file into the cells of each filled line, by the line's number from 0."""
    words = _decoded(content, remarks).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\x00")
    if "\x00" in words:
        message = "O arquivo tem caracteres nulos: está corrompido, ou não é um CSV nem uma planilha."
        raise remarks.refusal(message, "Exporte-o de novo.", words.count("\n", 0, words.index("\x00")))
    if _MARKUP.match(words[:_FIRST_BYTES]):
        raise remarks.refusal("Não é um CSV nem uma planilha.", "Abra-o no Excel e salve como .xlsx ou CSV.")
    if words.count("\n") > MOST_LINES:
        raise remarks.refusal(f"O arquivo passa do limite de {text.number(MOST_LINES)} linhas.", _SHORTEN)
    stated = re.match(r'"?sep=([^\n"])"?[;,\t]*\n', words, re.IGNORECASE)
    separator = stated[1] if stated else max(_SEPARATORS, key=lambda each: _fit(words[:_SAMPLE_CHARACTERS], each))
    lines: dict[int, list[str]] = {}
    width = 0
    for number, cells in _split(words, separator, remarks):
        width = max(width, len(cells))
        if width > MOST_COLUMNS or width * len(lines) > MOST_CELLS:
            most = f"{text.number(MOST_COLUMNS)} colunas ou {text.number(MOST_CELLS)} células"
            raise remarks.refusal(f"O arquivo passa do limite de {most}.", _SHORTEN, number)
        if any(cells):
            lines[number] = cells
    if '="' in words:  # How some systems keep Excel from dropping a code's zeros.
        lines = {number: [_AS_EXCEL_TEXT.sub(r"\1", cell) for cell in cells] for number, cells in lines.items()}
    return lines


def _encoding(content: bytes) -> str:
    """Tell the encoding by its byte-order mark. Without one, text that is full of zero bytes is UTF-16."""
    for mark, name in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return name
    start = content[:_FIRST_BYTES]
    if start.count(0) <= len(start) // 4:
        return "utf-8"
    return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"


def _decoded(content: bytes, remarks: Remarks) -> str:
    """Text that is not UTF-8 throughout is read in the way that gives the most Portuguese letters."""
    encoding = _encoding(content)
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        if not encoding.startswith("utf-8"):
            raise remarks.refusal("O arquivo está incompleto ou corrompido.", "Exporte-o de novo.") from None
    mostly = content.decode("utf-8-sig", "surrogateescape")
    if len(_PORTUGUESE.findall(mostly)) >= len(_STRAY_BYTE.findall(mostly)):
        remarks.notes.append("O texto está em UTF-8, com alguns caracteres lidos na codificação Windows-1252.")
        return _STRAY_BYTE.sub(_as_windows_letter, mostly)
    sample = content.translate(None, _ASCII)[:_SAMPLE_ACCENTS]
    page = max(_CODE_PAGES, key=lambda each: len(_PORTUGUESE.findall(sample.decode(each, "replace"))))
    remarks.notes.append(f"O texto foi lido na codificação {_CODE_PAGES[page]}.")
    return content.removeprefix(codecs.BOM_UTF8).decode(page, "replace")


def _as_windows_letter(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _fit(sample: str, separator: str) -> float:
    """Count the lines that the separator cuts into equally many cells. A comma counts half, as numbers hold it."""
    lines = itertools.islice(csv.reader(io.StringIO(sample), delimiter=separator), _SAMPLE_LINES)
    try:
        widths = Counter(len(cells) for cells in lines if len(cells) > 1)
    except csv.Error:
        return 0
    return max(widths.values(), default=0) * (0.5 if separator == "," else 1)


def _split(words: str, separator: str, remarks: Remarks) -> Iterator[tuple[int, list[str]]]:
    """Quotes are taken strictly, since one left open would swallow the lines after it."""
    padded = re.sub(rf'" +(?={re.escape(separator)}|\n|\Z)', '"', words) if '" ' in words else words
    reader = csv.reader(io.StringIO(padded), delimiter=separator, skipinitialspace=True, strict=True)
    number = 0
    try:
        for cells in reader:
            yield number, cells
            number = reader.line_num
    except csv.Error:
        message = "Há aspas que não se fecham, ou um texto longo demais."
        raise remarks.refusal(message, "Corrija a linha ou exporte o arquivo de novo.", number) from None
