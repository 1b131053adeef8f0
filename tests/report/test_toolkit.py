import io
import math
import re
from datetime import datetime

import openpyxl
from xlsxwriter.utility import xl_cell_to_rowcol

from malha_core.report.toolkit import bulk, styles
from malha_core.report.toolkit.book import render
from malha_core.report.toolkit.sheet import ROW_POINTS
from malha_core.report.toolkit.table import Column, Link, Styled, Table
from tests.report.reading import parts


def written(table):
    content = render([lambda book: book.sheet("Antes", "Outra"), lambda book: book.table_sheet("T", "T", "", table)])
    return content, openpyxl.load_workbook(io.BytesIO(content))["T"]


def cells_of(sheet):
    looks = [
        (c.coordinate, c.value, c.data_type, c.number_format, c.quotePrefix, c.fill.fgColor.rgb, c.border.bottom.style)
        for row in sheet.iter_rows()
        for c in row
    ]
    return looks, [sheet.row_dimensions[row].height or ROW_POINTS for row in range(1, sheet.max_row + 1)]


def both_ways(monkeypatch, write):
    sheets = []
    for least in 1, math.inf:
        monkeypatch.setattr(bulk, "LEAST_CELLS", least)
        content = render([lambda book: book.sheet("Antes", "Outra"), write])
        sheets.append(
            (parts(content, "xl/worksheets")["xl/worksheets/sheet2.xml"], openpyxl.load_workbook(io.BytesIO(content)))
        )
    (fast_xml, fast), (slow_xml, slow) = sheets
    assert fast_xml != slow_xml
    assert re.findall(r"<dimension [^>]*", fast_xml) == re.findall(r"<dimension [^>]*", slow_xml)
    spots = [xl_cell_to_rowcol(cell) for cell in re.findall(r'<c r="(\w+)"', fast_xml)]
    assert spots == sorted(set(spots))
    assert cells_of(fast["T"]) == cells_of(slow["T"])
    return fast["T"]


def test_a_long_table_is_the_same_whichever_way_it_is_written(monkeypatch):
    names = ["A & <b> ação", "007", "=1+1", "a ", "a_x0041_", "", None, Styled("x", styles.BAD), Link("ir", "Antes")]
    columns = [Column("Saída", styles.MOMENT), Column("Local"), Column("m³", styles.DECIMAL)]
    columns.append(Column("Alerta", styles.PROSE, 20))
    rows = [
        (datetime(2026, 1, 1 + n, n), name, [n / 8, n, None, math.inf][n % 4], "uma frase longa " * n or None)
        for n, name in enumerate(names)
    ]
    sheet = both_ways(monkeypatch, lambda book: book.table_sheet("T", "T", "", Table(columns, rows)))
    assert [cell.value for cell in sheet[8]][:3] == [datetime(2026, 1, 3, 2), "=1+1", None]


def test_a_grid_beside_other_cells_is_the_same_whichever_way_it_is_written(monkeypatch):
    def write(book):
        sheet = book.sheet("T", "T")
        sheet.put(5, 0, "Tanque")
        plain, bad = sheet.format({}), sheet.format(styles.BAD)
        sheet.put_grid(5, 25, [[1.5, math.inf, -2.0], [0.0, 3.0, 4.0]], [[plain, plain, bad], [bad, plain, plain]])

    assert [cell.value for cell in both_ways(monkeypatch, write)[6][25:]] == [1.5, None, -2]


def test_a_column_is_wide_enough_for_its_largest_number():
    _, sheet = written(Table([Column("R$", styles.CENTS)], [[1.0], [-123_456_789_012.5]]))
    assert sheet.column_dimensions["A"].width >= len("-R$ 123.456.789.012,50") - 2


def test_a_row_grows_to_hold_wrapped_text():
    _, sheet = written(Table([Column("Texto", styles.PROSE, 20)], [["curto"], ["uma frase comprida " * 5]]))
    assert sheet.row_dimensions[6].height < 18
    assert sheet.row_dimensions[7].height > 4 * 13
