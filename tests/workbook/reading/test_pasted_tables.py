"""Tables as another system or a pivot table gives them: nothing that changes their meaning is ignored."""

import pytest

from malha_core.errors import InputError
from malha_core.workbook.parsing.words import meant
from tests.workbook.books import AUG, OCT, SEP, by_cell, clean, edited, meaning, table

_ = None
MADE, USED, DIESEL = [31000, 30000, 32000], [1234.5, 1500, 1600], [4000, 4200, 4400]


def by_year(title, months, years=(2008, 2009)):
    rows = [[title, "MÊS", "Local", "Produto", "Produção", "VENDAS"]]
    for year in years:
        for month, made, used, diesel in zip(months, MADE, USED, DIESEL, strict=True):
            rows += [[year, month, "Paulínia", "GLP", made, used], [year, month, "1050", "Óleo S10", _, diesel]]
    return clean() | {"Balanços": rows}


@pytest.mark.parametrize("title", ["ANO", "Exercício", "AAAA"])
@pytest.mark.parametrize("months", [("AGO", "SET", "OUT"), (8, 9, 10), ("08", "09", "10")])
def test_a_column_of_years_keeps_two_years_apart(desk, title, months):
    reading = desk.read(by_year(title, months))
    assert (reading.problem.daily_demand == desk.read(clean()).problem.daily_demand).all()
    assert ["fora do horizonte" in each.message for each in reading.warnings] == [True]


def test_a_missing_or_contrary_year(desk):
    book = by_year("Ano", ("ago", "set", "out"), ["2009"])
    desk.assert_clean(book)
    assert "não é o do Período" in desk.warnings(edited(("Balanços!B3", "ago/2010"), book=book))["Balanços!A3"]
    assert list(desk.errors(edited(("Balanços!A4", _), book=book))) == ["Balanços!A4"]


def test_a_year_with_no_month_is_not_dropped_in_silence(desk):
    assert "todos os meses" in desk.warnings(edited(("Custos!F1", "Ano"), ("Custos!F2", 2008)))["Custos!F2"]


PIVOTS = {
    "three header rows": [
        [_, _, "Produção (m³)", _, _, "Demanda (m³)"],
        [_, "Período", AUG, SEP, OCT, AUG, SEP, OCT],
        ["Local", "Produto"],
        ["Paulínia", "GLP", *MADE, *USED],
        ["1050", "Óleo S10", _, _, _, *DIESEL],
    ],
    "Excel's, with years, sums and totals": [
        [_, _, "Anos", "Meses", "Valores"],
        [_, _, 2009, _, _, _, _, _, "2009 Soma de Produção", "Total Soma de Demanda"],
        [_, _, "ago", _, "set", _, "out"],
        ["Local", "Produto", *["Soma de Produção (m³)", "Soma de Demanda (m³)"] * 3],
        ["Paulínia", "GLP", 31000, 1234.5, 30000, 1500, 32000, 1600, 93000, 4334.5],
        ["Paulínia Total", _, 31000, 1234.5, 30000, 1500, 32000, 1600, 93000, 4334.5],
        ["1050", "Óleo S10", _, 4000, _, 4200, _, 4400, _, 12600],
        ["Total Geral", _, 31000, 5234.5, 30000, 5700, 32000, 6000, 93000, 16934.5],
    ],
    "sides, years and numbered months under the header": [
        ["Local", "Produto", "Produção", _, _, "Vendas"],
        [_, _, 2009, _, _, 2009],
        [_, _, 8, 9, 10, 8, 9, 10],
        ["Paulínia", "GLP", *MADE, *USED],
        ["1050", "Óleo S10", _, _, _, *DIESEL],
    ],
    "a column of years": [
        ["Ano", "Local", "Produto", "Tipo", "AGO", "SET", "OUT"],
        [2009, "Paulínia", "GLP", "Produção", *MADE],
        [2009, "Paulínia", "GLP", "Vendas", *USED],
        [2009, "1050", "Óleo S10", "Vendas", *DIESEL],
    ],
}


@pytest.mark.parametrize("layout", PIVOTS)
def test_pivot_tables(desk, layout):
    desk.assert_clean(clean() | {"Balanços": PIVOTS[layout]})


def test_years_over_months_keep_two_years_apart(desk):
    rows = [
        [_, _, "Demanda"],
        [_, _, 2008, _, "2008 Total", 2009, _, "2009 Total"],
        ["Local", "Produto", "ago", "set", _, "ago", "set"],
        ["1050", "Óleo S10", 1, 2, 3, 10, 20, 30],
    ]
    balances = desk.read(clean() | {"Balanços": rows}).problem.balances
    assert [(row.month.year, row.demand) for row in balances] == [(2008, 1), (2008, 2), (2009, 10), (2009, 20)]


def test_labels_that_a_pivot_table_does_not_repeat(desk):
    rows = [
        ["Local", "Produto", "Valores", AUG, SEP, OCT],
        ["Paulínia", "GLP", "Soma de Produção", *MADE],
        [_, _, "Soma de Demanda", *USED],
        ["Paulínia Soma de Demanda", _, _, *USED],
        ["1050", "Óleo S10", "Soma de Produção"],
        [_, _, "Soma de Demanda", *DIESEL],
        ["Total Soma de Demanda", _, _, 1, 2, 3],
    ]
    reading = desk.read(clean() | {"Balanços": rows})
    assert meaning(reading.problem) == meaning(desk.read(clean()).problem)
    assert list(by_cell(reading.warnings)) == ["Balanços!A3"]


def with_column(title, *cells):
    rows = [["1050", "Óleo S10", AUG, _, 2000, cell] for cell in cells]
    return clean() | {"Balanços": table(f"Local|Produto|Período|Produção|Demanda|{title}", *rows)}


def test_two_versions_of_a_balance_are_not_added_up(desk):
    assert "“Orçado” e “Real”" in desk.errors(with_column("Cenário", "Orçado", "Real"))["Balanços!F1"]
    assert desk.read(with_column("Segmento", "Posto", "TRR")).problem.balances[1].demand == 2000


def test_a_row_that_says_production_with_its_volume_under_demand(desk):
    assert list(desk.errors(with_column("Tipo", "Venda", "Produção"))) == ["Balanços!F3"]


def test_days_statuses_factors_and_currencies(desk):
    assert "Início e Fim" in desk.warnings(with_column("Dia", 1, 2))["Balanços!F1"]
    assert "não multiplica" in desk.warnings(with_column("Multiplicador", 1000))["Balanços!F1"]
    book = edited(("Comprometidos!E1", "Situação"), ("Comprometidos!E2", "Firme"), ("Comprometidos!E3", "CANCELADO"))
    assert list(desk.warnings(book)) == ["Comprometidos!E3"]
    book = edited(("Custos!F1", "Moeda"), ("Custos!F2", "BRL"), ("Custos!F3", "USD"))
    assert list(desk.errors(book)) == ["Custos!F3"]


def test_production_under_an_unknown_header(desk):
    errors = desk.errors(edited(("Balanços!D1", "Refino"), ("Balanços!E2", _)))
    assert "a produção seria zero" in errors["Balanços!D1"]


def test_numbers_of_the_planner_s_own_beside_demand_alone(desk):
    book = clean() | {"Balanços": table("Local|Produto|Período|Demanda|Preço", ["1050", "Óleo S10", AUG, 4000, 5.9])}
    assert "foi ignorada" in desk.warnings(book)["Balanços!E1"]


def test_each_unknown_name_is_one_line_that_points_to_the_mapping(desk):
    book = clean()
    book["Balanços"] += [[f"Estado {name}", "GLP", AUG, _, 1] for name in "ABCDEFGHIJKLMNO" for _row in range(20)]
    errors = desk.errors(book)
    assert list(errors) == [f"Balanços!A{8 + 20 * n}" for n in range(15)]
    assert all("em mais 19 células" in words and "De-Para" in words for words in errors.values())


def test_many_errors_of_one_kind_are_one_line_with_a_count(desk):
    book = clean()
    book["Balanços"] += [["Santos", "GLP", AUG, _, -volume] for volume in range(1, 301)]
    with pytest.raises(InputError) as caught:
        desk.read(book)
    (error,) = caught.value.findings
    assert error.cell == "E8" and "“-1”" in error.message and "mais 299 células: E9, E10" in error.message


def test_repeated_balances_are_one_warning(desk):
    (words,) = (w for w in desk.warnings(with_column("Cliente", *"ABCDEF")).values() if "somados" in w)
    assert "já está na linha 2. Há mais 4 linhas repetidas" in words


@pytest.mark.parametrize(
    "typed, suggestion",
    [
        *(("Paranagá", "Paranaguá"), ("Gasolna A", "Gasolina A"), ("DieselS10", "Diesel S10"), ("RPEAR", "REPAR")),
        *(("Sebastião", "São Sebastião"), ("CEARÁ", None), ("PARÁ", None), ("GASOLINA C", None)),
        *(("Diesel S50", None), ("ÓLEO DIESEL", None), ("SÃO PAULO", None), ("Diesel", None)),
    ],
)
def test_a_suggestion_is_a_slip_of_the_fingers_and_never_a_guess(typed, suggestion):
    known = ["REPAR", "Paranaguá", "Gasolina A", "Diesel S10", "Diesel S500", "São Sebastião", "São Luís"]
    assert meant(typed, known) == suggestion
