"""What the planner built on a table follows its rows, whichever command adds or deletes them."""

import re
from datetime import datetime

import openpyxl
import pytest

import malha_core
from malha_core.commands import Session
from tests.importing.cases import rows_of, said
from tests.workbook.editing.desk import BALANCES, TABLE, CopyDesk, part

pytestmark = pytest.mark.filterwarnings("ignore:.* extension is not supported")
LAST_ROW = "</sheetData>"


@pytest.fixture
def desk(tmp_path):
    return CopyDesk(tmp_path)


def total(book, formula):
    """Add up the one range of Balanços that a formula or a name holds."""
    cells = re.search(r"Balanços!([$\w:]+)", formula)[1].replace("$", "")
    return sum(cell.value or 0 for (cell,) in book["Balanços"][cells])


@pytest.mark.slow
def test_sums_names_charts_filters_rules_and_pivots_take_in_imported_rows(desk):
    cache = "xl/pivotCache/pivotCacheDefinition1.xml"
    source = '<pivotCacheDefinition><worksheetSource ref="A1:E13" sheet="Balanços"/></pivotCacheDefinition>'
    output = desk.imported(desk.book("somas", (BALANCES, LAST_ROW, LAST_ROW), added={cache: source})).output
    book = openpyxl.load_workbook(output)
    chart = part(output, "xl/charts/chart1.xml")
    assert [
        total(book, each) for each in (book["Painel"]["A1"].value, book.defined_names["Demandas"].value, chart)
    ] == [90_153] * 3
    assert book["Painel"]["A3"].value == '=SUMIFS(Balanços!$E$2:$E$19,Balanços!$A$2:$A$19,"Base Oeste")'
    assert re.findall(r'(?:sqref="|<xm:sqref>)([\w:]+)', part(output, BALANCES)) == ["E2:E19", "A2:A19", "E2:E19"]
    assert list(openpyxl.load_workbook(output, data_only=True)["Painel"].values) == [(None,)] * 4
    assert 'ref="A1:E19"' in part(output, cache)
    assert book["Balanços"].auto_filter.ref == "A1:F19"  # With the notes, which must be sorted with their rows.
    assert "Balanços!$A$1:$F$19" in part(output, "xl/workbook.xml")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tabela", "tabela-quebra"])
def test_a_calculated_column_is_filled_in_new_rows_with_no_stale_value(desk, name):
    output = desk.imported(desk.book(name)).output
    sheet = openpyxl.load_workbook(output)["Balanços"]
    formula = "=Bal[[#This Row],[Demanda (m³)]]*0.8" if name == "tabela" else "=E{}*0.8"
    assert [cell.value for cell in sheet["F"][13:]] == [formula.format(row) for row in range(14, 20)]
    assert 0.8 * sum(cell.value for cell in sheet["E"][1:]) == pytest.approx(72_122.4)
    assert [table.ref for table in sheet.tables.values()] == ["A1:G19"]
    assert {cell.value for cell in openpyxl.load_workbook(output, data_only=True)["Balanços"]["F"][13:]} == {None}


@pytest.mark.slow
def test_a_column_of_like_formulas_is_filled_down_outside_an_excel_table_too(desk):
    def with_cells(row):
        cells = f'<c r="F{row}"><f>SUM($E$2:E{row})</f><v>1</v></c>'
        cells += f'<c r="G{row}"><f>E13*2</f><v>1</v></c>' if row == 13 else ""
        following = f'<row r="{row + 1}"' if row < 13 else LAST_ROW
        return BALANCES, f"</row>{following}", f"{cells}</row>{following}"

    output = desk.imported(desk.book("cores", *map(with_cells, range(2, 14)))).output
    assert rows_of(output, "Balanços")[-1][5:7] == ["=SUM($E$2:E19)", None]


@pytest.mark.slow
def test_new_rows_go_inside_a_table_that_has_a_totals_row(desk):
    imported = desk.imported(desk.book("tabela-total")).output
    for output, last in (
        (imported, 19),
        (desk.rolled(imported).output, 19),
        (desk.rolled(desk.book("tabela-total")).output, 13),
    ):
        sheet = openpyxl.load_workbook(output)["Balanços"]
        (table,) = sheet.tables.values()
        assert (table.ref[-2:], table.autoFilter.ref[-2:]) == (str(last + 1), str(last))
        assert (sheet.max_row, sheet.cell(last + 1, 5).value) == (last + 1, "=SUBTOTAL(109,[Demanda (m³)])")
        assert len(malha_core.read(output).balances) == last - 1


@pytest.mark.slow
def test_the_add_in_is_told_to_insert_rows_only_above_a_total(desk):
    for name, kind in ("tabela-total", "Linhas inseridas"), ("tabela", "Linhas novas"):
        output = desk.imported(desk.book(name), session=Session(embedded=True)).output
        assert ["Balanços", kind, "A14:G19"] in [row[:3] for row in rows_of(output, "Alterações")]
        assert [row[0] for row in rows_of(output, "Balanços")[13:19]] == ["Base Oeste"] * 6


def test_what_stands_beside_a_table_stays_put_when_nothing_is_under_it(desk):
    beside = '<row r="14"><c r="J14"><f>SUM(J2:J13)</f><v>0</v></c></row><row r="15"><c r="J15"><v>7</v></c></row>'
    rows = rows_of(desk.imported(desk.book("cores", (BALANCES, LAST_ROW, beside + LAST_ROW))).output, "Balanços")
    assert [(row[4] > 5000, row[9]) for row in rows[13:16]] == [(True, "=SUM(J2:J13)"), (True, 7), (True, None)]


def test_a_rule_whose_rows_all_go_leaves_nothing_behind(desk):
    xml = part(desk.rolled(desk.book("barras-julho")).output, BALANCES)
    assert "conditionalFormatting" not in xml
    assert "extLst" not in xml


def test_a_header_with_a_line_break_still_names_its_column(desk):
    source = desk.book("tabela-quebra")
    for output in desk.imported(source).output, desk.rolled(source).output:
        sheet = openpyxl.load_workbook(output)["Balanços"]
        (table,) = sheet.tables.values()
        assert table.column_names[4] == sheet["E1"].value == "Demanda\n(m³)"


def test_a_query_takes_the_rows_but_no_column_and_its_refresh_is_warned_of(desk):
    report = desk.imported(desk.query_book())
    assert ' ref="A1:F19"' in part(report.output, TABLE)
    assert "Nota do Malha" not in part(report.output, TABLE)
    assert "atualizá-la apaga o que o Malha mudou" in said(report)


def test_sparklines_and_page_breaks_follow_their_rows(desk):
    output = desk.rolled(desk.book("minigrafico")).output
    xml = part(output, BALANCES)
    assert "<xm:f>Balanços!E6:E9</xm:f><xm:sqref>F6</xm:sqref>" in xml
    assert "<xm:f>Balanços!E6:E9</xm:f><xm:sqref>B1</xm:sqref>" in part(output, "xl/worksheets/sheet10.xml")
    assert re.findall(r'<brk id="(\d+)"', xml) == ["5"]  # Before September. July's page is gone.
    assert '<rowBreaks count="1" manualBreakCount="1">' in xml


def test_a_sparkline_in_a_row_that_goes_leaves_nothing_behind(desk):
    assert "extLst" not in part(desk.rolled(desk.book("minigrafico", (BALANCES, ">F10<", ">F2<"))).output, BALANCES)


def test_a_part_that_would_not_follow_the_rows_sends_the_table_to_a_fresh_sheet(desk):
    watch = BALANCES, "</worksheet>", '<cellWatches><cellWatch r="E10"/></cellWatches></worksheet>'
    report = desk.rolled(source := desk.book("cores", watch))
    assert part(report.output, BALANCES) == part(source, BALANCES)
    assert "agora se chama Balanços antes (Malha)" in said(report)
    assert {row.month.month for row in malha_core.read(report.output).balances} == {8, 9, 10}
    assert "antes (Malha)" not in said(desk.imported(source))  # There no row moves.


def test_reports_show_the_right_dates_in_a_1904_workbook(desk):
    cells = [cell for row in rows_of(desk.imported(desk.book("d1904")).output, "Conciliação") for cell in row]
    assert {cell for cell in cells if isinstance(cell, datetime)} == {datetime(2025, month, 1) for month in (7, 8, 9)}


def test_the_planner_s_colours_outlast_an_import_and_a_roll(desk):
    def colours(path, column):
        return [cell.fill.fgColor.rgb for cell in openpyxl.load_workbook(path)["Balanços"][column][1:]]

    (blue,) = set(colours(source := desk.book("cores"), "E"))
    imported = desk.imported(source).output
    rolled = desk.rolled(imported).output
    assert set(colours(imported, "E")) == set(colours(rolled, "E")) == {blue}
    assert set(colours(imported, "F")) == {"FFFFF2CC"}
    assert colours(rolled, "A") == ["00000000"] * 12 + ["FFFFF2CC"] * 6
    assert {row[5] for row in rows_of(rolled, "Balanços")[13:]} == {None}  # October came from no file.


def test_a_copied_formula_that_would_give_another_value_becomes_the_value(desk):
    report = desk.rolled(desk.book("somases"))
    demands = [row[4] for row in rows_of(report.output, "Balanços")[1:]]
    assert demands[:8] == [
        f"=SUMIFS(Vendas!E:E,Vendas!A:A,A{at},Vendas!B:B,B{at},Vendas!C:C,C{at})" for at in range(2, 10)
    ]
    assert demands[8:] == [1020, 1120, 2020, 2120]
    assert "célula E10: Nas linhas novas, 4 células têm o valor do mês anterior no lugar da fórmula" in said(report)


def test_an_input_that_goes_on_from_a_series_of_the_planner_s_is_not_left_stale(desk):
    source = desk.book("cores")
    cell = re.search(r'<c r="E13".*?</c>', part(source, BALANCES))[0]
    series = '<c r="E13"><f>F13</f><v>2120</v></c><c r="F13"><f>E12+100</f><v>2120</v></c>'
    output = desk.rolled(desk.book("cores", (BALANCES, cell, series))).output
    assert [row[4:] for row in rows_of(output, "Balanços")[8::4]] == [["=F9", "=E8+100"], [2120, "=E12+100"]]


def with_limit(desk, formula):
    """The first limit of `somas` becomes a formula. Its sheet Painel adds up the demand, in A1 and A2."""
    limits = "xl/worksheets/sheet8.xml"
    cell = re.search(r'<c r="C2".*?</c>', part(desk.book("somas"), limits))[0]
    return desk.book("somas", (limits, cell, f'<c r="C2"><f>{formula}</f><v>9000</v></c>'))


@pytest.mark.slow
@pytest.mark.parametrize(
    "formula",
    ["Balanços!E2*9", "SUM(Balanços!E:E)", "MAX(Demandas)", "Painel!A2", 'INDIRECT("x")', "OFFSET(Balanços!A1,1,4)"],
)
def test_an_input_that_depends_on_what_changed_is_not_read_until_it_is_calculated(desk, formula):
    report = desk.imported(with_limit(desk, formula))
    assert "aba Limites, célula C2: 1 fórmula usa o que mudou, e ficou sem valor" in said(report)
    assert rows_of(report.output, "Limites")[1][2] == f"={formula}"
    with pytest.raises(malha_core.InputError, match="célula C2: A célula tem uma fórmula que ainda não foi calculada"):
        malha_core.read(report.output)


@pytest.mark.slow
@pytest.mark.parametrize("formula", ["Balanços!D2+9000", 'LEN("Balanços!E2")*Parâmetros!B3', "[1]Balanços!E2"])
def test_an_input_that_depends_on_nothing_that_changed_keeps_its_value(desk, formula):
    source = with_limit(desk, formula)
    report = desk.imported(source)
    assert "sem valor" not in said(report)
    assert malha_core.read(report.output).limits == malha_core.read(source).limits


@pytest.mark.parametrize("formula", ["DAY(Parâmetros!B2)*9000", "SUM(Balanços!E2:E9)"])
def test_a_roll_outdates_what_uses_its_date_or_a_range_that_lost_rows(desk, formula):
    assert "aba Limites, célula C2: 1 fórmula usa o que mudou" in said(desk.rolled(with_limit(desk, formula)))
