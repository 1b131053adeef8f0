"""Unaltered macros in pyopenvba's model of Excel, which has the `Value2`, tables and rules that LibreOffice lacks."""

from datetime import datetime

import openpyxl
import pytest
import xlsxwriter
from pyopenvba.apps.excel import ExcelApplication

from malha_addin.building.constants import constants_module
from malha_addin.building.sources import macros
from malha_addin.fingerprint import fingerprints
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import render
from malha_core.report.toolkit.table import Column, Styled, Table

YELLOW, BLUE = "#FFFF99", "#99CCFF"
HELPERS = """
Public Function Sheet()
    Set Sheet = Workbooks("minha.xlsx").Worksheets(1)
End Function

' The model has no SpecialCells for validations. These two follow Microsoft's description, within A1:A200.
Public Function ValidatedLike(cell)
    Dim other, found As Object, rule As String
    For Each other In Sheet().Range("A1:A200").Cells
        rule = TextOf(other.Validation, "Formula1")
        If Not cell Is Nothing Then If rule <> cell.Validation.Formula1 Then rule = ""
        If rule <> "" Then If found Is Nothing Then Set found = other Else Set found = Union(found, other)
    Next other
    Set ValidatedLike = found
End Function
"""
SPECIAL_CELLS = {
    "sheet.Cells.SpecialCells(xlCellTypeAllValidation)": "ValidatedLike(Nothing)",
    "block.Cells(1, 1).SpecialCells(xlCellTypeSameValidation)": "ValidatedLike(block.Cells(1, 1))",
}


def excel_with(path, planted=None):
    """`planted` maps a piece of the macros to the fault that takes its place."""
    excel = ExcelApplication.open(path)
    modules = macros() | {"MalhaConstants": constants_module(), "Helpers": HELPERS}
    del modules["ThisWorkbook"]
    for piece, other in (SPECIAL_CELLS | (planted or {})).items():
        (name,) = (name for name, code in modules.items() if piece in code)
        modules[name] = modules[name].replace(piece, other)
    for name, code in modules.items():
        excel.add_module(code, name=name)
    return excel


def run(excel, statement):
    excel.add_module(f"Public Sub Statement()\n{statement}\nEnd Sub\n")
    excel.run("Statement")


# Changing a table


def changed_table(folder, planted=None, *, totals=False):
    """Row 2 gets a new volume, row 3 goes, and rows 4 and 5 are new. So is the column of notes."""
    with xlsxwriter.Workbook(folder / "minha.xlsx") as book:
        sheet = book.add_worksheet("Balanços")
        headers = [{"header": header} for header in ("Local", "Início", "Volume")]
        sheet.add_table("A1:C3", {"columns": headers, "data": [["Base", None, 1], ["Sai", None, 2]]})
        sheet.write("C2", 1, book.add_format({"bg_color": BLUE}))
        if totals:
            sheet.write("A5", "anotação")
    with xlsxwriter.Workbook(folder / "resultado.xlsx") as book:
        sheet, changed = book.add_worksheet("Balanços"), book.add_format({"bg_color": YELLOW})
        sheet.write("D1", "Nota do Malha")
        sheet.write("C2", 1234.56789, book.add_format({"bg_color": YELLOW, "num_format": '"R$" 0.00'}))
        sheet.write_string("A4", "=1+1", changed)
        sheet.write_string("A5", "0012", changed)
        sheet.write("B4", datetime(2026, 4, 1, 6), book.add_format({"bg_color": YELLOW, "num_format": "dd/mm/yyyy"}))
    excel = excel_with(folder / "minha.xlsx", planted)
    mine = excel.workbook
    excel.open_workbook(folder / "resultado.xlsx")
    entry = f"Balanços/D1 C2 A4 B4 A5/4 5/{'4 5' if totals else ''}/3"
    run(excel, f'ChangeInPlace Workbooks("resultado.xlsx").Worksheets(1), Sheet(), "{entry}"')
    sheet = openpyxl.load_workbook(excel.save(folder / "depois.xlsx", workbook=mine)).active
    return {
        "rows": list(sheet.values),
        "table": [table.ref for table in sheet.tables.values()],
        "fills": [f"#{sheet[cell].fill.fgColor.rgb[2:]}" for cell in ("C2", "A3")],
    }


CHANGED = {
    "rows": [
        ("Local", "Início", "Volume", "Nota do Malha"),
        ("Base", None, 1234.56789, None),
        ("=1+1", datetime(2026, 4, 1, 6), None, None),
        ("0012", None, None, None),
    ],
    "table": ["A1:D4"],
    "fills": [BLUE, YELLOW],
}


@pytest.mark.slow
def test_cells_are_copied_as_they_are_and_the_excel_table_grows_over_them(tmp_path):
    assert changed_table(tmp_path) == CHANGED


def test_new_rows_push_down_what_lies_under_the_table(tmp_path):
    rows = changed_table(tmp_path, totals=True)["rows"]
    assert (rows[:4], rows[-1][0]) == (CHANGED["rows"], "anotação")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("planted", "spoilt"),
    [
        ({"content = source.Value2": "content = source.Value"}, "rows"),  # A currency keeps only four decimals.
        ({""""'" & content""": "content"}, "rows"),
        ({"area.Resize(height, width)": "area.Resize(width, height - 2)"}, "table"),
    ],
    ids=["Value for Value2", "no apostrophe", "a wrong size"],
)
def test_a_planted_fault_in_changing_a_table_shows(tmp_path, planted, spoilt):
    assert changed_table(tmp_path, planted)[spoilt] != CHANGED[spoilt]


# Telling an edit


@pytest.fixture
def schedule(tmp_path):
    columns = [
        Column("Rota", styles.TEXT | styles.EDITABLE),
        Column("Saída", styles.MOMENT | styles.EDITABLE),
        Column("Custo", styles.CENTS),
        Column("Alerta"),
    ]
    alerts = [None, Styled("Atrasado", styles.WARNING), None, Styled("Quebra a regra", styles.BAD)]
    rows = [[f"São Luís {n}", datetime(2026, 4, 1 + n, 6, 7, 8), 1234.56786 * n, alerts[n % 4]] for n in range(9)]
    path = tmp_path / "minha.xlsx"
    path.write_bytes(render([lambda book: book.table_sheet("Programação", "Título", "Nota", Table(columns, rows))]))
    return path


@pytest.mark.parametrize("planted", [None, {"grid = block.Value2": "grid = block.Value"}], ids=["sound", "planted"])
def test_the_fingerprint_is_pythons_unless_a_fault_is_planted(schedule, planted):
    in_excel = excel_with(schedule, planted).evaluate("Fingerprint(Sheet())")
    assert (in_excel == str(fingerprints(schedule)["Programação"])) == (planted is None)


@pytest.mark.slow
@pytest.mark.parametrize(
    "edit",
    [
        'Range("D8").Interior.Color = vbRed',
        'Range("C14").Interior.Color = vbBlack',
        'Range("A9").Font.Color = vbBlack',
        "Rows(7).Interior.Color = vbYellow",
        'Range("B10").Font.Italic = True',
    ],
)
def test_a_decoration_is_told_from_malhas_own_looks(schedule, edit):
    excel = excel_with(schedule, {'sheet.ChartObjects.Count + CountOf(used, "FormatConditions")': "0"})  # Not modelled.
    assert not excel.evaluate("WasDecorated(Sheet())")
    run(excel, f"Sheet().{edit}")
    assert excel.evaluate("WasDecorated(Sheet())")


# Validations


def test_every_rule_of_an_area_is_read_and_not_only_its_first(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "minha.xlsx") as book:
        sheet = book.add_worksheet()
        for cells, source in ("A1:A136", "=$C$1:$C$2"), ("A137", "=Resumo!$A$6"), ("A138:A200", "=$C$1:$C$2"):
            sheet.data_validation(cells, {"validate": "list", "source": source})
        book.add_worksheet("Resumo")
    excel = excel_with(tmp_path / "minha.xlsx", {"OfConditions(sheet) & ": ""})  # The model has none.
    assert set(excel.evaluate("FormulasOfRules(Sheet())").split()) == {"=$C$1:$C$2", "=Resumo!$A$6"}
