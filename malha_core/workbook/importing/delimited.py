"""A text file's lines as cells, whatever its encoding and separator."""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from malha_core import text
from malha_core.workbook.importing.request import Remarks

MOST_LINES = 500_000
MOST_COLUMNS = 1_200
"""Three years of days across, and some names."""
MOST_CELLS = 5_000_000
SHORTEN = "Exporte só os meses e as colunas de que o plano precisa."

_MARKS = (
    *((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig")),
    *((codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")),
)
_CODE_PAGES = {"cp1252": "Windows-1252", "cp850": "DOS 850", "mac_roman": "Mac Roman"}
_PORTUGUESE = re.compile("[áàâãçéêíóôõúÁÀÂÃÇÉÊÍÓÔÕÚ³]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_SEPARATORS = ";\t|,"
_SAMPLE_LINES = 300
_AS_EXCEL_TEXT = re.compile(r'="(.*)"')


def read_lines(content: bytes, remarks: Remarks) -> dict[int, list[str]]:
    """The cells of each filled line, by the line's number from 0."""
    words = _decoded(content, remarks).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\x00")
    if "\x00" in words:
        message = "O arquivo tem caracteres nulos: está corrompido, ou não é um CSV nem uma planilha."
        raise remarks.refusal(message, "Exporte-o de novo.", words.count("\n", 0, words.index("\x00")))
    if re.match(r"\s*(<[?!a-zA-Z]|%PDF|[\[{]\s*[{\"])", words[:200]):
        raise remarks.refusal("Não é um CSV nem uma planilha.", "Abra-o no Excel e salve como .xlsx ou CSV.")
    if words.count("\n") > MOST_LINES:
        raise remarks.refusal(f"O arquivo passa do limite de {text.number(MOST_LINES)} linhas.", SHORTEN)
    stated = re.match(r'"?sep=([^\n"])"?[;,\t]*\n', words, re.IGNORECASE)
    separator = stated[1] if stated else max(_SEPARATORS, key=lambda each: _fit(words[:200_000], each))
    lines: dict[int, list[str]] = {}
    width = 0
    for number, cells in _split(words, separator, remarks):
        width = max(width, len(cells))
        if width > MOST_COLUMNS or width * len(lines) > MOST_CELLS:
            most = f"{text.number(MOST_COLUMNS)} colunas ou {text.number(MOST_CELLS)} células"
            raise remarks.refusal(f"O arquivo passa do limite de {most}.", SHORTEN, number)
        if any(cells):
            lines[number] = cells
    if '="' in words:  # How some systems keep Excel from dropping a code's zeros.
        lines = {number: [_AS_EXCEL_TEXT.sub(r"\1", cell) for cell in cells] for number, cells in lines.items()}
    return lines


def _decoded(content: bytes, remarks: Remarks) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content[:400].count(0) > len(content[:400]) // 4:
        encoding = "utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        if not encoding.startswith("utf-8"):
            raise remarks.refusal("O arquivo está incompleto ou corrompido.", "Exporte-o de novo.") from None
    mostly = content.decode("utf-8-sig", "surrogateescape")
    if len(_PORTUGUESE.findall(mostly)) >= len(_STRAY_BYTE.findall(mostly)):
        remarks.notes.append("O texto está em UTF-8, com alguns caracteres lidos na codificação Windows-1252.")
        return _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), mostly)
    sample = bytes(content.translate(None, bytes(range(128)))[:20_000])
    page = max(_CODE_PAGES, key=lambda each: len(_PORTUGUESE.findall(sample.decode(each, "replace"))))
    remarks.notes.append(f"O texto foi lido na codificação {_CODE_PAGES[page]}.")
    return content.removeprefix(codecs.BOM_UTF8).decode(page, "replace")


def _fit(sample: str, separator: str) -> float:
    """How many lines the separator cuts into the same number of cells. A comma counts for less, as numbers hold it."""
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
