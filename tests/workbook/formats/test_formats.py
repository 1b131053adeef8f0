"""Each file format, with what libraries tend to lose: errors, merges, percentages and the date system."""

import io
import re
import shutil
import subprocess
import zipfile

import pytest

from malha_core.workbook.reader import read
from tests.workbook.books import Formatted, Formula, clean, edited, errors_of, meaning, rewrite, write
from tests.workbook.formats.binary import write_xlsb

CONVERTED = ("xls", "ods", "xlsm")


def good():
    volumes = ("Balanços!D3", Formatted(30000, "0 m³")), ("Balanços!E2", Formatted(1234.5, "0 m³"))
    return edited(("Parâmetros!A8", "Erro da demanda"), ("Parâmetros!B8", Formatted(0.25, "0%")), *volumes)


def bad():
    return edited(("Limites!G2", Formula("=NA()", "#N/A")), book=good())


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    problem = read(write(tmp_path_factory.mktemp("clean") / "clean.xlsx", good()))
    assert problem.settings.demand_error == 0.25
    assert (problem.balances[0].demand, problem.balances[1].production) == (1234.5, 30000)
    return meaning(problem)


@pytest.fixture(scope="module")
def converted(tmp_path_factory):
    """The folder of the workbooks as LibreOffice saves them."""
    if not (office := shutil.which("soffice")):
        pytest.skip("LibreOffice is not installed")
    folder = tmp_path_factory.mktemp("converted")

    def comment(file):
        file.get_worksheet_by_name("Locais").write_comment("A2", "A maior refinaria")

    book = edited(("Balanços!D2", Formula("=31*1000", 31000)), ("Lotes!B2", Formula('=IF(1,"","x")', "")), book=good())
    edited(("Arcos!J3", Formatted(6.5, "[h]:mm")), ("Arcos!J4", Formatted(2, "h:mm")), book=book)
    sources = [
        write(folder / "good.xlsx", book, merges=["Balanços!A2:A4", "Locais!C2:C3"], finish=comment, date_1904=True),
        write(folder / "bad.xlsx", bad()),
    ]
    for extension in CONVERTED:
        options = ["--headless", f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--convert-to", extension]
        subprocess.run(
            [office, *options, "--outdir", folder / "out", *sources], check=True, capture_output=True, timeout=600
        )
    return folder / "out"


@pytest.mark.slow
@pytest.mark.parametrize("extension", CONVERTED)
def test_saved_by_libreoffice(converted, expected, extension):
    assert meaning(read(converted / f"good.{extension}")) == expected
    (message,) = (errors := errors_of(converted / f"bad.{extension}")).values()
    assert list(errors) == ["Limites!G2"] and "mostra o erro #N/" in message


@pytest.mark.slow
def test_the_content_tells_the_format(converted, expected, tmp_path):
    for extension in ("xls", "ods"):
        assert meaning(read(shutil.copy(converted / f"good.{extension}", tmp_path / "entrada.xlsx"))) == expected


@pytest.mark.parametrize("extension", CONVERTED)
@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_a_truncated_file(converted, tmp_path, extension, share):
    content = (converted / f"good.{extension}").read_bytes()
    (path := tmp_path / f"entrada.{extension}").write_bytes(content[: int(share * len(content))])
    assert "incompleto ou corrompido" in errors_of(path)["None!None"]


def test_an_ods_row_repeated_without_end(converted, tmp_path):
    def repeat(xml):
        return re.sub(
            rb'(table:name="Produtos".*?<table:table-row)', rb'\1 table:number-rows-repeated="999999999"', xml, count=1
        )

    path = rewrite(shutil.copy(converted / "good.ods", tmp_path / "entrada.ods"), "content.xml", repeat)
    assert "100.000 linhas" in errors_of(path)["Produtos!A100001"]


@pytest.mark.parametrize("date_1904", [False, True])
def test_xlsb(tmp_path, expected, date_1904):
    book = edited(("Balanços!A3", None), ("Balanços!A4", None), book=good())
    path = write_xlsb(tmp_path / "entrada.xlsb", book, merges={"Balanços": [(1, 3, 0, 0)]}, date_1904=date_1904)
    assert meaning(read(path)) == expected
    assert "#N/D" in errors_of(write_xlsb(path, bad()))["Limites!G2"]


def test_xlsx_from_programs_that_prefix_tags_and_omit_addresses(tmp_path):
    def restyle(xml):
        xml = re.sub(rb'<(c|row) r="\w+"', rb"<\1", xml).replace(b" xmlns=", b" xmlns:x=")
        return re.sub(rb"<(/?)(\w+[ />])", rb"<\1x:\2", xml)

    path = write(tmp_path / "entrada.xlsx", edited(("Estoques iniciais!C3", Formula("=NA()", "#N/A"))))
    assert list(errors_of(rewrite(path, "xl/worksheets/sheet9.xml", restyle))) == ["Estoques iniciais!C3"]


@pytest.mark.parametrize("code", ["0 m³", "#,##0.00 m3", "0.0 m³/dia", "General m³", "#,##0 ton;[Red]-0 ton", '0 "m³"'])
@pytest.mark.parametrize("stock", [0, 0.123456789012, 59.5, 3500, 987654321.25, -40])
def test_a_unit_in_a_number_s_format_does_not_make_it_a_date(tmp_path, code, stock):
    book = edited(("Estoques iniciais!C3", Formatted(stock, code)))
    book["Parâmetros"].append(["Aceitar estoque negativo", "Sim"])
    assert read(write(tmp_path / "entrada.xlsx", book)).opening_stocks["Santos", "GLP"] == stock


def moved(path, *renames):
    """The package with some of its parts under other names, and every mention of them changed to match."""
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            content, links = old.read(name), name.endswith((".rels", "[Content_Types].xml"))
            for before, after in renames:
                name = name.replace(before, after)
                content = content.replace(before.encode(), after.encode()) if links else content
            new.writestr(name, content)
    return path


@pytest.mark.parametrize(
    "renames",
    [
        [("workbook.xml", "workbook2.xml")],
        [("sharedStrings.xml", "textos.xml")],
        [("styles.xml", "styles2.xml")],
        [("xl/", "planilha/"), ("workbook.xml", "livro.xml"), ("worksheets/", "abas/")],
    ],
    ids=["workbook", "texts", "styles", "folders"],
)
def test_parts_are_found_by_their_relationships(tmp_path, expected, renames):
    path = tmp_path / "entrada.xlsx"
    assert meaning(read(moved(write(path, good(), merges=["Balanços!A2:A4"]), *renames))) == expected
    assert "#N/D" in errors_of(moved(write(path, bad()), *renames))["Limites!G2"]


def test_openpyxl_reads_what_calamine_refuses(tmp_path, expected, monkeypatch):
    monkeypatch.setattr("malha_core.workbook.formats.package.CalamineWorkbook", None)
    assert meaning(read(write(tmp_path / "entrada.xlsx", good(), date_1904=True))) == expected


@pytest.mark.slow
def test_formatting_down_to_the_last_row(tmp_path):
    rows = b"".join(b'<row r="%d"><c r="A%d" s="1"/></row>' % (n, n) for n in range(8, 1_048_577))

    def pad(xml):
        return xml.replace(b"</sheetData>", rows + b"</sheetData>").replace(b'"A1:E7"', b'"A1:E1048576"')

    path = write(tmp_path / "entrada.xlsx", clean(), merges=["Balanços!A2:A4"])
    before = read(path)
    assert read(rewrite(path, "xl/worksheets/sheet8.xml", pad)) == before


def test_an_error_cell_amid_empty_formatted_rows_is_still_seen(tmp_path):
    def row(n):
        cell = b'<c r="E%d" t="e"><v>#REF!</v></c>' if n == 60_000 else b'<c r="E%d" s="1"/>'
        return b'<row r="%d">%s</row>' % (n, cell % n)

    rows = b"".join(map(row, range(8, 120_000))) + b"</sheetData>"
    path = write(tmp_path / "entrada.xlsx", clean())
    assert (
        "#REF!"
        in errors_of(rewrite(path, "xl/worksheets/sheet8.xml", lambda xml: xml.replace(b"</sheetData>", rows)))[
            "Balanços!E60000"
        ]
    )
