import io
import re
from dataclasses import replace
from xml.etree import ElementTree

import openpyxl
import pytest

from malha_core.domain import Plan
from malha_core.errors import Finding
from malha_core.report.sheets.revisions.edits import problems_sheet
from malha_core.report.toolkit.book import render
from malha_core.simulation import simulate
from tests.report.plans import PIPE_LOT, SHIP_LOT, coast
from tests.report.reading import content_of, parts, rows

NAMES = [
    ("=1+1", "+A", "@x", 'O\'Neil "2"'),
    ("{=A1}", "Resumo!$A$1", "<r>a & b</r>", "=SUM(1,2)"),
    ("http://a.example", "-5", "007", "-1,5; x"),
]


@pytest.mark.slow
@pytest.mark.parametrize(("a", "b", "c", "product"), NAMES)
def test_names_stay_text_in_cells_charts_and_lists(a, b, c, product):
    lots = tuple(replace(lot, product=product) for lot in (PIPE_LOT, SHIP_LOT))
    content = content_of(simulate(coast(a, b, c, product), Plan(lots)))
    book = openpyxl.load_workbook(io.BytesIO(content))
    schedule = rows(book["Programação"], "Rota")
    assert [(row["Produto"], row["Origem"], row["Destino"]) for row in schedule] == [(product, a, b), (product, b, c)]
    assert {row["Local"] for row in rows(book["Estoques diários"], "Data")} == {a, b, c}
    (destination,) = (cell for cell in book["Programação"][6] if cell.value == b)
    assert destination.quotePrefix == (not b[0].isalpha())
    for name, xml in parts(content, "xl/").items():
        ElementTree.fromstring(xml)
        code = re.findall(r"<(?:f|c:f|formula\d?)>([^<]*)", xml)
        assert not [piece for piece in code if any(word in piece for word in (a, b, c, product))], name
        assert "TargetMode" not in xml


def test_a_control_character_in_a_name_leaves_the_file_well_formed():
    lots = tuple(replace(lot, product="G\x0bLP") for lot in (PIPE_LOT, SHIP_LOT))
    found = parts(content_of(simulate(coast("A\x01", "B\x1f", "C\x08", "G\x0bLP"), Plan(lots))), "xl/")
    assert len([ElementTree.fromstring(xml) for xml in found.values()]) > 20


def problems(findings, source=None):
    return openpyxl.load_workbook(io.BytesIO(render([problems_sheet(findings, source)])))["Problemas"]


def test_problems_list_errors_first_each_linked_to_its_cell():
    sheet = problems(
        [
            Finding("Estranho.", "Confira.", "Balanços", "D7", warning=True),
            Finding("=1+1", "Troque.", "D'Ávila", "B2:C2"),
            Finding("Falta uma aba."),
        ]
    )
    assert [(row["Tipo"], row["Problema"]) for row in rows(sheet, "Tipo")] == [
        ("Erro", "=1+1"),
        ("Erro", "Falta uma aba."),
        ("Aviso", "Estranho."),
    ]
    assert sheet["D6"].data_type == "s"
    links = [cell.hyperlink and cell.hyperlink.location for (cell,) in sheet["C6:C8"]]
    assert links == ["'D''Ávila'!B2:C2", None, "'Balanços'!D7"]


def test_a_link_to_another_file_survives_its_odd_name():
    link = problems([Finding("Erro.", "", "Arcos", "B2")], "./50% #1.xlsx")["C6"].hyperlink
    assert (link.target, link.location) == ("50%25%20%231.xlsx", "'Arcos'!B2")
