""".xlsb, whose parts are runs of binary records. The numbers below are those of the specification [MS-XLSB]."""

from __future__ import annotations

import io
import struct
from collections.abc import Iterator
from functools import cached_property
from typing import IO

from malha_core.workbook import limits
from malha_core.workbook.formats.grid import ERROR_CODES, Fault, Merge, mimics_date, shows_percent
from malha_core.workbook.formats.package import BUILT_IN_PERCENT_FORMATS, Package, Survey
from malha_core.workbook.parsing.dates import EPOCH_1904

_ROW, _FORMAT, _STYLE, _BOOK_PROPERTIES, _SHEET, _MERGE, _CELL_STYLES = 0, 44, 47, 153, 156, 176, 617
_FILLED_CELLS = range(2, 12)
_ERROR_CELLS = (3, 11)
_SHORT_NUMBER, _NUMBERS = 2, (5, 9)
_END_OF_CELL_STYLES = 618
_STYLE_BITS = 0xFFFFFF
"""A cell's style is in the low 24 bits of its second field. The others are flags."""
_IN_HUNDREDTHS, _IS_INTEGER = 0b01, 0b10
"""These are the two flags of a short number."""


class XlsbBook(Package):
    """An .xlsb workbook."""

    def list_sheets(self) -> dict[str, str]:
        parts, sheets = self.parts.linked(self.workbook, "worksheet"), {}
        for kind, body in _records(io.BytesIO(self.parts.read(self.workbook))):
            if kind == _BOOK_PROPERTIES and body[0] & 1:
                self.epoch = EPOCH_1904
            elif kind == _SHEET:
                link, end = _string(body, 8)
                if link in parts:
                    sheets[_string(body, end)[0]] = parts[link]
        return sheets

    @cached_property
    def _number_formats(self) -> list[str]:
        """The number format of each cell style."""
        formats = dict(BUILT_IN_PERCENT_FORMATS)
        styles: list[int] = []
        for kind, body in _records(io.BytesIO(self.parts.read(self.shared_part("styles")))):
            if kind == _FORMAT:
                formats[struct.unpack_from("<H", body)[0]] = _string(body, 2)[0]
            elif kind == _CELL_STYLES:
                styles.clear()
            elif kind == _STYLE:
                styles.append(struct.unpack_from("<H", body, 2)[0])
            elif kind == _END_OF_CELL_STYLES:
                break
        return [formats.get(number, "") for number in styles]

    def survey(self, stream: IO[bytes], survey: Survey) -> None:
        formats = {style: code for style, code in enumerate(self._number_formats) if code}
        percents = {style for style, code in formats.items() if shows_percent(code)}
        date_like = {style for style, code in formats.items() if mimics_date(code)}
        row = 0
        for kind, body in _records(stream):
            if kind == _ROW:
                (row,) = struct.unpack_from("<I", body)
            elif kind in _FILLED_CELLS:
                column, style = struct.unpack_from("<II", body)
                style &= _STYLE_BITS
                survey.tally.count(row, column)
                if kind in _ERROR_CELLS:
                    survey.faults[row, column] = Fault(ERROR_CODES.get(body[8], "#ERRO"))
                elif style in percents:
                    survey.percents.append((row, column))
                elif style in date_like and kind in (_SHORT_NUMBER, *_NUMBERS):
                    survey.numbers[row, column] = _number(kind, body[8:])
            elif kind == _MERGE:
                top, bottom, left, right = struct.unpack_from("<4I", body)
                survey.merges.append(Merge(top, left, bottom, right))


def _records(stream: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    """Each record's type and body. No record of a real file is as long as the margin kept ahead."""
    data, at = b"", 0
    while True:
        if len(data) - at < limits.MEGABYTE and (block := stream.read(2 * limits.MEGABYTE)):
            data, at = data[at:] + block, 0
        if at >= len(data):
            return
        kind, at = _integer(data, at)
        size, at = _integer(data, at)
        if at + size > len(data):
            raise EOFError("a record is cut short")
        yield kind, data[at : at + size]
        at += size


def _integer(data: bytes, at: int) -> tuple[int, int]:
    """The integer at a position, and where it ends. It has seven bits a byte, the low ones first."""
    number = 0
    for shift in (0, 7, 14, 21):
        number |= (data[at] & 0x7F) << shift
        at += 1
        if data[at - 1] < 0x80:
            break
    return number, at


def _number(kind: int, value: bytes) -> float:
    """A short number (RkNumber) is 30 bits of an integer or of a double, and a flag that divides it by 100."""
    if kind != _SHORT_NUMBER:
        return float(struct.unpack_from("<d", value)[0])
    (bits,) = struct.unpack_from("<i", value)
    if bits & _IS_INTEGER:
        number = bits >> 2
    else:
        high_half = bits & ~(_IS_INTEGER | _IN_HUNDREDTHS)
        (number,) = struct.unpack("<d", struct.pack("<ii", 0, high_half))
    return float(number / 100 if bits & _IN_HUNDREDTHS else number)


def _string(body: bytes, at: int) -> tuple[str, int]:
    """The text at a position, and where it ends."""
    (length,) = struct.unpack_from("<i", body, at)
    end = at + 4 + 2 * max(length, 0)
    return body[at + 4 : end].decode("utf-16-le"), end
