"""The reader and the importer understand a table's words in the same way."""

from datetime import date

import pytest

from malha_core.workbook.tables.headings import Figure, Heading, heading_of, spanning_cells, stacked
from malha_core.workbook.tables.stated_units import announces_other_unit, holds_units, units_in
from malha_core.workbook.tables.totals import is_note
from tests.importing.cases import AUG, JUL, ImportDesk, figures, workbook

MONTHS_ACROSS = {
    "a unit before the month": [
        ["Local", "Produto", "Vendas (mil m³) jul/25", "Vendas (mil m³) ago/25"],
        ["Belém", "GLP", 1, 2],
    ],
    "a month in brackets": [["Local", "Produto", "Vendas (jul/25)", "Vendas (ago/25)"], ["Belém", "GLP", 1000, 2000]],
    "an ERP's words": [
        ["Local", "Produto", "QTD_FATURADA_JUL_25", "QTD_FATURADA_AGO_25", "Variação"],
        ["Belém", "GLP", 1000, 2000, 1000],
        ["Resultado geral", None, 1000, 2000, 1000],
    ],
    "a column of years": [
        ["Local", "Produto", "Ano base", "Demanda jul", "Demanda ago"],
        ["Belém", "GLP", 2024, 7, 8],
        ["Belém", "GLP", 2025, 1000, 2000],
    ],
}


@pytest.mark.slow
@pytest.mark.parametrize("rows", MONTHS_ACROSS.values(), ids=MONTHS_ACROSS)
def test_a_table_gives_the_same_figures_pasted_or_imported(tmp_path, rows):
    expected = {("Belém", "GLP", JUL): 1000, ("Belém", "GLP", AUG): 2000}
    desk = ImportDesk(tmp_path)
    assert desk.demand(rows) == expected
    desk.use(workbook(Balanços=rows))
    assert {key: volume for key, volume in figures(desk.path).items() if key[2].year == 2025} == expected


def test_only_a_known_header_may_abbreviate_or_lose_its_format():
    assert heading_of("Prod. ago/26", lenient=True) == Heading(when="ago/26", figure=Figure.PRODUCTION)
    assert heading_of("Prod.") == Heading(rest="prod")
    assert heading_of(46235, lenient=True) == Heading(when=46235)
    assert heading_of(46235) == Heading(rest="46235")


def test_a_header_may_name_a_range_of_days_or_a_grade():
    assert heading_of("01/08/2026 a 15/08/2026").days == (date(2026, 8, 1), date(2026, 8, 15))
    assert heading_of("Diesel (S10) vendas") == Heading(figure=Figure.DEMAND, rest="diesel (s10)")


def test_an_upper_cell_reaches_to_the_next_one_and_a_lower_one_prevails():
    spanning = spanning_cells({1: 2025, 3: 2026}, range(6), barriers={4})
    assert list(spanning.values()) == [None, 2025, 2025, 2026, None, None]
    assert stacked([Heading(unit="t"), Heading(year=2025, unit="kg")]) == Heading(year=2025, unit="t")


@pytest.mark.parametrize(
    ("title", "units", "announced"),
    [
        ("Vendas mil t", ["mil t"], True),
        ("Valores em t de produto", ["t"], True),
        ("Demanda (toneladas)", ["toneladas"], True),
        ("Valores em milhares", ["milhares"], True),
        ("Volumes em m³", ["m3"], False),
        ("Botijão de 13 kg", ["kg"], False),
        ("Vazões (m³/h)", ["m3/h"], False),
        ("Custos em milhares de reais", [], False),
    ],
)
def test_units_in_a_title(title, units, announced):
    assert (units_in([title]), announces_other_unit(title)) == (units, announced)


def test_a_column_of_units_is_told_from_one_of_business_units():
    assert holds_units("Unidade", ["kg", "caixa"]) and holds_units("UM", ["CX"])
    assert not holds_units("Unidade", ["Refino Sul"], expected=True)
    assert holds_units("UN", ["CX"], expected=True) and not holds_units("UN", ["RJ"])


def test_an_error_is_not_a_note():
    assert is_note("# exportado ontem") and is_note("Gerado em 01/08/2026")
    assert not any(map(is_note, ["#N/D", "#REF!", "#DIV/0!", "#NOME?"]))
