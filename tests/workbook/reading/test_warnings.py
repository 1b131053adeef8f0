"""What is allowed but suspect is read as typed, with a warning on its cell."""

from datetime import date

import pytest

from tests.workbook.books import AUG, JUL, clean, edited, renamed


@pytest.mark.parametrize(
    "cell, value, words",
    [
        ("Balanços!D3", 30_000_000, "vezes maior"),
        ("Balanços!E6", 4.2, "vezes menor"),
        ("Estoques iniciais!C3", 3_500_000, "vezes maior"),
        ("Estoques iniciais!C3", 350_000, "14 vezes o tanque"),
        ("Lotes!D3", 10_000_000, "vezes maior"),
        ("Arcos!L3", 20_000, "vezes maior"),
        ("Capacidades!B2", JUL, "fora do horizonte"),
        ("Comprometidos!C3", date(2010, 9, 2), "fora do horizonte"),
        ("Comprometidos!C3", "09/02/2009", "o dia vem antes do mês"),
        ("Estoques iniciais!C3", "-", "lido como zero"),
        ("Limites!E2", 100, "dentro da física"),
        ("Lotes!D2", 0, "nunca é usado"),
        ("Comprometidos!D3", 0, "está vazio"),
        ("Locais!D2", 122, "fora do mapa"),
        ("Arcos!C6", "São Luís", "mesmo local"),
        ("Degradações!B2", "Óleo S10", "mesmo produto"),
        ("Arcos!H3", 1000, "não vale para o modal Navio"),
        ("Arcos!J2", 2, "não vale para o modal Duto"),
        ("Estoques iniciais!A3", "Exterior", "não tem estoque"),
        ("Lotes!E1", "Frete (R$)", "foi ignorada"),
        ("Lotes!E1", "Custo do lote negociado", "“Custo do lote (R$)”"),
        ("Lotes!E1", None, "não tem cabeçalho"),
        ("Parâmetros!A6", "Duração", "foi ignorado"),
    ],
)
def test_one_suspect_cell(desk, cell, value, words):
    warnings = desk.warnings(edited((cell, value)))
    assert words in warnings[cell]
    assert len(warnings) == 1 or cell.endswith("E1")


def test_a_parameter_of_the_planner_s_own_is_no_misspelling_of_one_already_given(desk):
    assert list(desk.warnings(edited(("Parâmetros!A8", "Data final"), ("Parâmetros!B8", AUG)))) == ["Parâmetros!A8"]


def test_a_month_with_no_balances(desk):
    assert "nov/2009" in desk.warnings(edited(("Parâmetros!B3", 4)))["Balanços!C2"]


def test_a_repeated_balance_adds_up(desk):
    book = clean()
    book["Balanços"] += [["1050", "Óleo S10", AUG, None, 2200], ["1050", "Óleo S10", AUG, 310]]
    reading = desk.read(book)
    assert [(each.cell, "linha 5" in each.message) for each in reading.warnings] == [("C8", True)]
    assert reading.problem.daily_demand[reading.problem.pairs["1050", "Óleo S10"], 0] == pytest.approx(200)


def test_rows_outside_the_horizon_share_one_warning(desk):
    book = clean()
    book["Balanços"] += [["Paulínia", "GLP", date(2009, month, 1), 30000] for month in (1, 2, 12)]
    assert list(desk.warnings(book).items())[0][1].startswith("Esta linha e mais 2 ficam fora")


def test_a_negative_stock_is_read_only_when_declared(desk):
    reading = desk.read(
        edited(("Estoques iniciais!C2", -40), ("Parâmetros!A8", "Aceitar estoque negativo"), ("Parâmetros!B8", "sim"))
    )
    assert reading.problem.opening_stocks["Paulínia", "GLP"] == -40
    assert [each.cell for each in reading.warnings] == ["C2"]


def test_stock_where_there_is_no_tank(desk):
    assert "não tem tanque" in desk.warnings(edited(("Estoques iniciais!A3", "São Luís")))["Estoques iniciais!C3"]


def test_products_that_a_route_cannot_carry(desk):
    warnings = desk.warnings(edited(("Arcos!E2", "Diesel"), ("Arcos!E3", "GLP")))
    assert "Nenhum produto" in warnings["Rotas!D4"]
    assert "foi mantido" in warnings["Comprometidos!A2"]


def test_a_volume_merged_over_rows(desk):
    assert "mesclado" in desk.warnings(clean(), merges=["Balanços!E5:E7"])["Balanços!E5"]


def test_a_time_of_day_in_its_own_column(desk):
    assert list(desk.warnings(edited(("Comprometidos!E1", "Hora"), ("Comprometidos!E2", "06:00")))) == [
        "Comprometidos!E1"
    ]


def test_a_table_of_ours_on_a_sheet_of_another_name(desk):
    assert "“Comprometidos”" in desk.warnings(renamed(clean(), "Comprometidos", "Planilha3"))["Planilha3!A1"]
    assert "“Balanços”" in desk.warnings(clean() | {"Balanços (2)": clean()["Balanços"]})["Balanços (2)!A1"]


@pytest.mark.parametrize("name", ["Paradas", "Cenários", "Operações", "Plano inicial"])
def test_a_planner_s_own_sheet_may_have_the_name_of_an_added_one(desk, name):
    book = clean() | {name: [["Local", "Quando", "Motivo"], ["U-200", AUG, "limpeza"]]}
    assert desk.read(book).problem == desk.read(clean()).problem
    assert "foi ignorada" in desk.warnings(book)[f"{name}!A1"]
