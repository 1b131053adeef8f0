"""Writes a minimal .xlsb, record by record, since no free program saves that format."""

import struct
import zipfile
from datetime import date, datetime, time

from tests.workbook.books import Formatted, Formula

RELATIONSHIPS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
PLAIN, DATED, PERCENT, VOLUME = range(4)


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def record(kind, body=b""):
    return varint(kind) + varint(len(body)) + body


def wide(words):
    return struct.pack("<I", len(words)) + words.encode("utf-16-le")


def cell(column, value, epoch):
    def head(style=PLAIN):
        return struct.pack("<II", column, style)

    if isinstance(value, Formula):
        return record(11, head() + bytes([42]) + bytes(10))
    if isinstance(value, str):
        return record(6, head() + wide(value))
    if isinstance(value, Formatted) and "m³" in value.number_format:
        if value.value % 1:
            return record(5, head(VOLUME) + struct.pack("<d", value.value))
        return record(2, head(VOLUME) + struct.pack("<i", value.value << 2 | 2))
    if isinstance(value, Formatted):
        return record(5, head(PERCENT) + struct.pack("<d", value.value))
    if isinstance(value, date):
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        return record(5, head(DATED) + struct.pack("<d", (moment - epoch).total_seconds() / 86400))
    return record(5, head() + struct.pack("<d", value))


def sheet(rows, merges, epoch):
    body = record(129) + record(148, struct.pack("<4I", 0, len(rows), 0, 20)) + record(145)
    for index, cells in enumerate(rows):
        body += record(0, struct.pack("<I", index) + bytes(13))
        body += b"".join(cell(column, value, epoch) for column, value in enumerate(cells) if value is not None)
    return body + record(146) + b"".join(record(176, struct.pack("<4I", *each)) for each in merges) + record(130)


def write_xlsb(path, book, *, merges=None, date_1904=False):
    """A Formula is #N/D, and a Formatted a percentage or m³. `merges` gives (top, bottom, left, right) by sheet."""
    epoch = datetime(1904, 1, 1) if date_1904 else datetime(1899, 12, 30)
    entries = b"".join(
        record(156, struct.pack("<II", 0, n) + wide(f"rId{n}") + wide(name)) for n, name in enumerate(book, 1)
    )
    properties = record(153, struct.pack("<II", date_1904, 0) + wide(""))
    formats = b"".join(record(47, struct.pack("<HH", 0, number) + bytes(12)) for number in (0, 22, 9, 164))
    custom = record(615, struct.pack("<I", 1)) + record(44, struct.pack("<H", 164) + wide("0 m³")) + record(616)
    links = "".join(
        f'<Relationship Id="rId{n}" Type="{RELATIONSHIPS}/worksheet" Target="worksheets/sheet{n}.bin"/>'
        for n in range(1, len(book) + 1)
    )
    main = f'<Relationship Id="rId1" Type="{RELATIONSHIPS}/officeDocument" Target="xl/workbook.bin"/>'
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("_rels/.rels", f"<Relationships>{main}</Relationships>")
        file.writestr("xl/workbook.bin", record(131) + properties + record(143) + entries + record(144) + record(132))
        file.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{links}</Relationships>")
        file.writestr("xl/styles.bin", custom + record(617, struct.pack("<I", 4)) + formats + record(618))
        for n, (name, rows) in enumerate(book.items(), 1):
            file.writestr(f"xl/worksheets/sheet{n}.bin", sheet(rows, (merges or {}).get(name, ()), epoch))
    return path
