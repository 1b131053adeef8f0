"""Files that are not workbooks, and workbooks past a limit."""

import io
import random
import zipfile

import pytest
from msoffcrypto.format.ooxml import OOXMLFile

from malha_core.errors import InputError
from malha_core.workbook import limits
from malha_core.workbook.reader import read
from tests.workbook.books import clean, errors_of, rewrite, write


@pytest.fixture
def path(tmp_path):
    return write(tmp_path / "entrada.xlsx", clean())


def refusal(path):
    (message,) = errors_of(path).values()
    return message


def zipped(**parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as file:
        for name, content in parts.items():
            file.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content, words",
    [
        (b"", "está vazio"),
        (b"Local;Tipo\nSantos;Terminal\n", "não é uma planilha"),
        (b"<html><table><tr><td>1</td></tr></table></html>", "não é uma planilha"),
        (b"%PDF-1.7", "não é uma planilha"),
        (zipped(mimetype="application/vnd.oasis.opendocument.text"), "não é uma planilha"),
        (b"PK\x03\x04", "corrompido"),
    ],
    ids=["empty", "csv", "html", "pdf", "odt", "stump"],
)
def test_not_a_workbook(path, content, words):
    path.write_bytes(content)
    assert words in refusal(path)


def test_a_missing_file_a_folder_and_excel_s_lock_file(tmp_path):
    assert "não existe" in refusal(tmp_path / "nada.xlsx")
    assert "é uma pasta" in refusal(tmp_path)
    (lock := tmp_path / "~$entrada.xlsx").write_bytes(b"\x07planner")
    assert "temporário" in refusal(lock)


def test_a_password(path):
    locked = io.BytesIO()
    OOXMLFile(io.BytesIO(path.read_bytes())).encrypt("segredo", locked)
    path.write_bytes(locked.getvalue())
    assert "protegido por senha ou por um rótulo" in refusal(path)


@pytest.mark.parametrize("start", [b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", b".pfile"])
def test_a_sensitivity_label(path, start):
    """A mock: the container's signature, and the name of the stream that rights management adds to it."""
    path.write_bytes(start + bytes(504) + "DRMEncryptedTransform".encode("utf-16-le"))
    assert "entrada.xlsx está protegido por um rótulo de confidencialidade ou por senha" in refusal(path)


def test_a_word_document(path):
    link = '<Relationships><Relationship Id="a" Type="x/officeDocument" Target="word/document.xml"/></Relationships>'
    path.write_bytes(zipped(**{"_rels/.rels": link, "word/document.xml": "<document/>"}))
    assert "não é uma planilha" in refusal(path)


def test_a_sheet_cut_short_inside_a_whole_zip(path):
    assert "corrompido" in refusal(
        rewrite(path, "xl/worksheets/sheet8.xml", lambda xml: xml[: xml.index(b'<row r="5"')])
    )


@pytest.mark.slow
def test_damage_anywhere_is_refused_or_harmless(path):
    whole, problem, rng = path.read_bytes(), read(path), random.Random(0)
    refused = 0
    for _ in range(60):
        at = rng.randrange(len(whole))
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :])
        try:
            assert read(path) == problem
        except InputError:
            refused += 1
    assert refused > 20


@pytest.mark.parametrize(
    "limit, value, words",
    [
        ("FILE_BYTES", 5_000, "entrada.xlsx passa do limite"),
        ("UNPACKED_BYTES", 20_000, "descompactado, passa do limite"),
        ("SHARED_BYTES", 2_000, "Os textos ou os estilos"),
        ("ROWS", 6, "6 linhas preenchidas"),
        ("CELLS", 200, "200 células preenchidas"),
    ],
)
def test_each_limit_of_the_file(path, monkeypatch, limit, value, words):
    monkeypatch.setattr(limits, limit, value)
    assert words in refusal(path)


@pytest.mark.parametrize("rows, refused", [(9_993, False), (9_994, True)])
def test_a_long_sheet_is_refused_exactly_past_the_limit(path, monkeypatch, rows, refused):
    monkeypatch.setattr(limits, "ROWS", 10_000)
    notes = b"".join(b'<row r="%d"><c r="H%d"><v>1</v></c></row>' % (n, n) for n in range(8, 8 + rows))
    rewrite(path, "xl/worksheets/sheet8.xml", lambda xml: xml.replace(b"</sheetData>", notes + b"</sheetData>"))
    assert "10.000 linhas" in refusal(path) if refused else len(read(path).balances) == 6


@pytest.mark.slow
def test_a_stray_cell_in_the_far_corner(tmp_path):
    def stray(name):
        return lambda file: file.get_worksheet_by_name(name).write("XFD1048576", "x")

    book = clean() | {"Notas": []}
    assert "longe de A1" in errors_of(write(tmp_path / "a.xlsx", book, finish=stray("Lotes")))["Lotes!XFD1048576"]
    assert len(read(write(tmp_path / "b.xlsx", book, finish=stray("Notas"))).lot_sizes) == 5
