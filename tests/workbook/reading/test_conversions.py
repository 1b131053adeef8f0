"""A unit that the workbook states is converted, and the conversion is said."""

from datetime import date

import pytest

from tests.workbook.books import AUG, OCT, SEP, Formatted, by_cell, clean, edited, table

_ = None


def weighed(*changes):
    """GLP weighs half a tonne a m³, and both diesels 0.8."""
    densities = [("Produtos!B1", "Densidade (t/m³)"), ("Produtos!B2", 0.8), ("Produtos!B3", 0.8), ("Produtos!B4", 0.5)]
    return edited(*densities, *changes)


@pytest.mark.parametrize(
    "header, glp, diesel, words",
    [
        ("Demanda (mil m³)", 1_500_000, 4_000_000, "1 mil m³ = 1.000 m³"),
        ("Demanda mil m3", 1_500_000, 4_000_000, "1 mil m³ = 1.000 m³"),
        ("VENDAS (litros)", 1.5, 4, "1 litro = 0,001 m³"),
        ("Demanda em barris", 238.480942392, 635.949179712, "1 barril = 0,158987 m³"),
        ("Demanda (t)", 3000, 5000, "densidade de GLP (1 t = 2 m³)"),
        ("Demanda (kg)", 3, 5, "densidade de GLP (1 kg = 0,002 m³)"),
    ],
)
def test_a_unit_in_a_header(desk, header, glp, diesel, words):
    reading = desk.read(weighed(("Balanços!E1", header)))
    balances = reading.problem.balances
    assert (balances[1].production, balances[1].demand, balances[3].demand) == pytest.approx((30000, glp, diesel))
    assert words in by_cell(reading.warnings)["Balanços!E2"]
    assert len(reading.warnings) == (2 if "densidade" in words else 1)


def test_flows_prices_times_and_parameters(desk):
    headers = ("Arcos!G1", "Vazão (m³/h)"), ("Arcos!J1", "Tempo de viagem (h)"), ("Arcos!K1", "Custo fixo (R$ mil)")
    book = weighed(*headers, ("Degradações!D1", "Custo (R$/t)"), ("Parâmetros!A6", "Tempo limite (min)"))
    problem = desk.read(book).problem
    assert (problem.arcs["Serra"].flow, problem.arcs["Serra"].reverse_flow) == (72_000, 2000)
    assert (problem.arcs["Rio"].travel_time, problem.arcs["Serra"].fixed_cost) == (0.125, 1_234_500)
    assert (problem.downgrade_offers[0].cost, problem.settings.time_limit) == (64, 1800)


def test_a_weight_with_no_density_is_one_error_a_product(desk):
    errors = desk.errors(edited(("Balanços!E1", "Demanda (t)")))
    assert list(errors) == ["Balanços!E2", "Balanços!E5"]
    assert "densidade de “GLP”" in errors["Balanços!E2"] and "E3, E4" in errors["Balanços!E2"]


def test_a_group_s_weight_needs_one_density(desk):
    book = weighed(("Limites!E1", "Mín. operacional (t)"))
    assert [row.operational_min for row in desk.read(book).problem.limits] == [4000, 4000, None, 1250]
    assert "densidades diferentes" in desk.errors(edited(("Limites!E4", 10), book=book))["Limites!E4"]


def test_a_density_in_other_units_or_out_of_range(desk):
    book = edited(("Produtos!B1", "Densidade (kg/m³)"), ("Produtos!B4", 552))
    assert desk.read(book).problem.densities == {"GLP": 0.552}
    for header, cell in ("Densidade", "Produtos!B4"), ("Densidade (°API)", "Produtos!B1"):
        reading = desk.read(edited(("Produtos!B1", header), book=book))
        assert (reading.problem.densities, list(by_cell(reading.warnings))) == ({}, [cell])


@pytest.mark.parametrize("title", ["Unidade", "U.M.", "Medido em", None])
def test_a_column_of_units(desk, title):
    book = weighed(("Balanços!D1", "Produção"), ("Balanços!E1", "Demanda"))
    for row, unit in zip(book["Balanços"], [title, "m3", "t", "mil m³", "m³", "m³", "litros"], strict=True):
        row.append(unit)
    balances = desk.read(book).problem.balances
    assert [row.demand for row in balances] == [1234.5, 3000, 1_600_000, 4000, 4200, 4.4]
    assert balances[1].production == 60_000


def test_an_unknown_unit_in_a_column_of_units(desk):
    book = edited(("Balanços!E1", "Demanda"), ("Balanços!F1", "Unidade"), ("Balanços!F5", "m³"), ("Balanços!F6", "P13"))
    assert list(desk.errors(book)) == ["Balanços!F6"]


def test_a_unit_typed_in_a_cell_prevails(desk):
    book = weighed(("Balanços!E1", "Demanda (mil m³)"), ("Balanços!E2", "15 t"), ("Balanços!E3", "1500 m³"))
    assert [row.demand for row in desk.read(book).problem.balances[:3]] == [30, 1500, 1_600_000]


def test_units_with_months_across(desk):
    rows = [
        ["Balanço em mil m³"],
        ["Local", "Produto", "Tipo", AUG, SEP, OCT],
        ["Paulínia", "GLP", "Produção (mil m³)", 31, 30, 32],
        ["Paulínia", "GLP", "Demanda (t)", 600, 750, 800],
    ]
    balances = desk.read(weighed() | {"Balanços": rows}).problem.balances
    assert [(row.production, row.demand) for row in balances] == [(31000, 1200), (30000, 1500), (32000, 1600)]
    rows[3][2] = "Demanda"
    assert list(desk.errors(weighed() | {"Balanços": rows})) == ["Balanços!A1"]


def test_a_converted_table_tells_editors_not_to_write_into_its_cells(desk):
    tables = desk.read(edited(("Balanços!E1", "Demanda (mil m³)"))).tables
    assert [name for name, each in tables.items() if each.reshaped] == ["Balanços"]


def test_a_value_found_only_in_a_second_column_of_the_same_thing(desk):
    book = edited(("Balanços!F1", "Demanda (t)"), ("Balanços!E3", None), ("Balanços!F3", 750))
    assert "foi ignorado" in desk.warnings(book)["Balanços!F3"]


@pytest.mark.slow
@pytest.mark.parametrize("date_1904", [False, True])
@pytest.mark.parametrize(
    "cell, days",
    [
        *((Formatted(days, code), days) for days in (0.25, 1.5, 75.5) for code in ("[h]:mm", "h:mm:ss")),
        *((typed, 1.5) for typed in ("36:00", "36:00:00", "36h", "36 horas", "1d 12h", "1 dia e 12 horas", "1,5 dias")),
        (Formatted(2, 'd "dias"'), 2),
        ("1h30", 0.0625),
    ],
    ids=str,
)
def test_a_length_of_time(desk, cell, days, date_1904):
    book = clean() | {"Arcos": table("Arco|Origem|Destino|Modal|Tempo de viagem (h)", ["A", "1050", "Santos", "Balsa"])}
    book = {
        name: rows[: 1 if name in ("Rotas", "Lotes") else None]
        for name, rows in edited(("Arcos!E2", cell), book=book).items()
    }
    book |= dict.fromkeys(("Comprometidos", "Custos", "Capacidades"), [])
    assert desk.read(book, date_1904=date_1904).problem.arcs["A"].travel_time == days


@pytest.mark.parametrize("cell", ["36:75", date(2009, 8, 20)])
def test_what_is_no_length_of_time(desk, cell):
    assert list(desk.errors(edited(("Arcos!J3", cell)))) == ["Arcos!J3"]
