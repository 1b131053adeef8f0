"""Nothing of the planner's is lost from the new workbook."""

import re
import zipfile
from dataclasses import replace
from datetime import datetime

import openpyxl
import pytest

import malha_core
from tests.importing.cases import AUG, JUL, ImportDesk, figures, rows_of, said, workbook
from tests.workbook.books import Formula, rewrite, table

SALES = "Local;Produto;Mês;Vendas\nBelém;GLP;jul/2025;5\nSantos;GLP;jul/2025;6\n"
IMPORTED = {("Belém", "GLP", JUL): 5, ("Santos", "GLP", JUL): 6}
RIGHT = IMPORTED | {("Belém", "GLP", AUG): 200}
HEADERS = "Local|Produto|Período|Demanda (m³)|Fonte"


@pytest.fixture
def desk(tmp_path):
    return ImportDesk(tmp_path)


def balances(july=100, august=200):
    return table(HEADERS, ["Belém", "GLP", JUL, july, "ERP"], ["Belém", "GLP", AUG, august, "Palpite"])


def parts(path):
    with zipfile.ZipFile(path) as package:
        return {name: package.read(name) for name in package.namelist()}


@pytest.mark.filterwarnings("ignore:Sparkline")
def test_own_sheets_columns_notes_and_formulas_survive(desk):
    def decorate(file):
        mine, sheet = file.get_worksheet_by_name("Conciliação"), file.get_worksheet_by_name("Balanços")
        mine.insert_textbox("C3", "Minha caixa")
        mine.add_sparkline("B1", {"range": "Balanços!D2:D3"})
        sheet.write_comment("D2", "Conferir")
        sheet.add_table("A1:E3", {"columns": [{"header": each} for each in HEADERS.split("|")]})

    book = workbook(Balanços=balances(Formula("=50*2", 100), Formula("=20*10", 200)))
    desk.use(book | {"Conciliação": [[Formula("=SUM(Balanços!D:D)", 300)]]}, finish=decorate)
    report = desk.run(SALES)
    old, new = parts(desk.path), parts(report.output)
    assert {name for name in old if old[name] != new[name]} == {
        *("[Content_Types].xml", "_rels/.rels", "xl/_rels/workbook.xml.rels", "xl/workbook.xml", "xl/styles.xml"),
        *("xl/worksheets/sheet6.xml", "xl/worksheets/_rels/sheet6.xml.rels", "xl/tables/table1.xml"),
        *("xl/worksheets/sheet10.xml", "xl/worksheets/_rels/sheet10.xml.rels"),
    }
    assert b"!D2:D4</xm:f>" in new["xl/worksheets/sheet10.xml"]
    result = openpyxl.load_workbook(report.output)
    sheet = result["Balanços"]
    assert [[cell.value for cell in row[3:]] for row in sheet.rows][1:] == [
        [5, "ERP", "Demanda de fonte.csv"],
        ["=20*10", "Palpite", None],
        [6, None, "Demanda de fonte.csv"],
    ]
    assert [cell.fill.fgColor.rgb for cell in sheet["D"][1:]] == ["FFFFF2CC", "00000000", "FFFFF2CC"]
    assert sheet["D2"].comment.text == "Conferir"
    assert (sheet.tables["Table1"].ref, sheet.tables["Table1"].column_names[-1]) == ("A1:F4", "Nota do Malha")
    assert "Conciliação (Malha)" in result.sheetnames
    assert rows_of(report.output, "Alterações")[-1][4:] == [100, 5, "=50*2"]
    assert "1 fórmula deu lugar" in said(report)
    assert figures(report.output) == RIGHT


def test_a_filled_down_formula_outlives_its_first_cell(desk):
    desk.use(workbook(Balanços=balances(Formula("=G2*2", 100), Formula("=G3*2", 200))))

    def share(xml):
        xml = xml.replace(b"<f>G2*2</f>", b'<f t="shared" ref="D2:D3" si="0">G2*2</f>')
        return xml.replace(b"<f>G3*2</f>", b'<f t="shared" si="0"/>')

    rewrite(desk.path, "xl/worksheets/sheet6.xml", share)
    assert [row[3] for row in rows_of(desk.run(SALES).output, "Balanços")[1:]] == [5, "=G3*2", 6]


@pytest.mark.slow
def test_new_rows_go_above_a_totals_row_and_into_its_sum(desk):
    desk.use(workbook(Balanços=[*balances(), ["Total", None, None, Formula("=SUM(D2:D3)", 300)]]))
    report = desk.run(SALES)
    assert [row[0] for row in rows_of(report.output, "Balanços")[1:]] == ["Belém", "Belém", "Santos", "Total"]
    assert rows_of(report.output, "Balanços")[-1][3] == "=SUM(D2:D4)"
    assert figures(report.output) == RIGHT


@pytest.mark.parametrize(
    "rows",
    [
        [["Local", "Produto", "Tipo", JUL, AUG], ["Belém", "GLP", "Demanda", 100, 200]],
        table(HEADERS.replace("m³", "mil m³"), ["Belém", "GLP", JUL, 0.1], ["Belém", "GLP", AUG, 0.2]),
    ],
    ids=["months across", "another unit"],
)
def test_a_table_that_cannot_take_the_rows_is_kept_beside_a_fresh_one(desk, rows):
    desk.use(workbook(Balanços=rows, Minha=[[Formula('=Balanços!D2&"Balanços"', "x")]]))
    report = desk.run(SALES)
    assert figures(report.output) == pytest.approx(RIGHT)
    assert rows_of(report.output, "Balanços antes (Malha)") == rows_of(desk.path, "Balanços")
    assert rows_of(report.output, "Minha") == [["='Balanços antes (Malha)'!D2&\"Balanços\""]]
    assert "agora se chama Balanços antes (Malha)" in said(report)


def test_a_merged_cell_does_not_spread_over_new_rows(desk):
    rows = balances()
    rows[2][0] = None
    desk.use(
        workbook(Balanços=rows),
        finish=lambda file: file.get_worksheet_by_name("Balanços").merge_range("A2:A3", "Belém"),
    )
    report = desk.run(SALES)
    assert figures(report.output) == RIGHT
    assert str(openpyxl.load_workbook(report.output)["Balanços"].merged_cells) == "A2:A3"


def test_dates_follow_a_1904_workbook(desk):
    desk.use(workbook(Balanços=balances()), date_1904=True)
    assert rows_of(desk.run(SALES).output, "Balanços")[-1][2] == datetime(2025, 7, 1)


def test_a_sheet_with_prefixed_tags_and_no_cell_addresses(desk):
    desk.use(workbook(Balanços=balances()))

    def respell(xml):
        xml = re.sub(rb"<(/?)(?=[a-z])", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x=")
        return re.sub(rb' r="[A-Z]*\d+"', b"", xml)

    rewrite(desk.path, "xl/worksheets/sheet6.xml", respell)
    report = desk.run(SALES)
    assert figures(report.output) == RIGHT
    assert rows_of(report.output, "Balanços")[1][3:5] == [5, "ERP"]


def test_the_template_changes_only_where_it_should(desk):
    problem = malha_core.example("glp")
    row = next(row for row in problem.balances if row.demand)
    problem = malha_core.read(malha_core.write_input(desk.folder / "modelo.xlsx", replace(problem, balances=())))
    source = desk.source(f"Local;Produto;Mês;Vendas\n{row.place};{row.product};{row.month:%m/%Y};5\n")
    new = malha_core.read(malha_core.import_figures(desk.folder / "modelo.xlsx", source, "demanda").output)
    assert new == replace(problem, balances=(replace(row, production=0.0, demand=5.0),))


def test_macros_stay_in_an_xlsm_and_their_loss_is_said(desk):
    (desk.folder / "vbaProject.bin").write_bytes(b"macros")
    desk.use(workbook(), finish=lambda file: file.add_vba_project(str(desk.folder / "vbaProject.bin")))
    path, source = desk.path.rename(desk.folder / "entrada.xlsm"), desk.source(SALES)
    kept = malha_core.import_figures(path, source, "demanda")
    assert (kept.output.name, parts(kept.output)["xl/vbaProject.bin"]) == ("entrada-importada.xlsm", b"macros")
    lost = malha_core.import_figures(path, source, "demanda", desk.output)
    assert "As macros" in said(lost)
    assert "xl/vbaProject.bin" not in parts(lost.output)
    assert b"macroEnabled" not in parts(lost.output)["[Content_Types].xml"]


def test_a_file_that_cannot_be_edited_gives_its_values_and_says_so(desk):
    desk.use(workbook(Balanços=balances(), Minha=[["Nota", Formula("=1+1", 2)]]))
    strict = b"http://purl.oclc.org/ooxml/spreadsheetml/main"
    rewrite(desk.path, "xl/workbook.xml", lambda xml: re.sub(rb'(?<=xmlns=")[^"]+', strict, xml))
    report = desk.run(SALES)
    assert figures(report.output) == RIGHT
    assert rows_of(report.output, "Minha") == [["Nota", 2]]
    assert "só passam os valores" in said(report)
