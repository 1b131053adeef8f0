from dataclasses import replace
from datetime import datetime

import pytest

from malha_core.analysis.causes import explain
from malha_core.domain import Downgrade, Lot, Plan, Solution
from malha_core.simulation import simulate
from tests.networks import random_network
from tests.report.plans import PIPE_LOT, SHIP_LOT, outcome_of
from tests.report.reading import book_of, rows


@pytest.fixture(scope="module")
def book():
    outcome = outcome_of(PIPE_LOT, SHIP_LOT)
    return book_of(outcome, causes=explain(outcome))


def pick(table, *columns):
    return [tuple(row[column] for column in columns) for row in table]


@pytest.mark.slow
def test_the_schedule_has_each_lots_ends_times_and_cost(book):
    table = rows(book["Programação"], "Rota")
    assert pick(table, "Origem", "Destino", "Modal", "Saída", "Chegada", "Custo (R$)", "Comprometido") == [
        ("A", "B", "Duto", datetime(2026, 1, 22), datetime(2026, 1, 28), 20_000, "Não"),
        ("B", "C", "Navio", datetime(2026, 1, 30), datetime(2026, 2, 2), 50_000, "Não"),
    ]
    assert "Nível" not in table[0]


def test_daily_stocks_follow_the_papers_ramps(book):
    table = rows(book["Estoques diários"], "Data")
    at = {place: [row for row in table if row["Local"] == place] for place in "AB"}
    assert [row["Enviado (m³)"] or 0 for row in at["A"][:6]] == pytest.approx([3000, 3000, 3000, 1000, 0, 0])
    assert [row["Recebido (m³)"] or 0 for row in at["B"][:6]] == pytest.approx([0, 0, 1000, 3000, 3000, 3000])
    assert [row["Estoque (m³)"] for row in at["B"][:9:2]] == pytest.approx([0, 1000, 7000, 10_000, 6000])
    assert len(table) == 3 * 38, "Nafta is always 0, so it is left out"


@pytest.mark.slow
def test_each_days_movements_add_up_to_its_stock():
    problem = random_network(3)
    lots = (*problem.committed, Lot("S10", "RQ", 2.3, 4000.0), Lot("Gasolina", "QB", 5.0, 250.5))
    table = rows(
        book_of(simulate(problem, Plan(lots, (Downgrade("B", "S10", "S500", 4, 80.0),))))["Estoques diários"], "Data"
    )
    stocks = dict(problem.opening_stocks)
    signs = {"Produção": 1, "Demanda": -1, "Recebido": 1, "Enviado": -1, "Degradação": 1}
    for row in table:
        pair = row["Local"], row["Produto"]
        stocks[pair] += sum(sign * (row[f"{name} (m³)"] or 0) for name, sign in signs.items())
        assert row["Estoque (m³)"] == pytest.approx(stocks[pair], abs=1e-4)
    assert len(table) == 14 * 41


def test_violations_are_listed_costliest_first_with_a_cause(book):
    table = rows(book["Violações"], "Local")
    assert pick(table, "Local", "Tipo", "Limite", "Início", "Fim", "Dias") == [
        ("C", "Falta", "Físico", datetime(2026, 1, 25), datetime(2026, 2, 1), 8),
        ("B", "Excesso", "Operacional", datetime(2026, 1, 27), datetime(2026, 1, 29), 3),
    ]
    assert [row["Custo (R$)"] for row in table] == pytest.approx([20 * 3600 + 100 * 2100, 20 * 3000])
    assert all(row["Causa"] and row["Evidência"] for row in table)


def test_use_of_arcs_and_terminals_is_by_month(book):
    arcs = pick(
        rows(book["Uso dos arcos"], "Arco"), "Arco", "Lotes", "Volume (m³)", "Uso da capacidade", "Uso da vazão"
    )
    assert arcs == [
        ("BC", 1, 4000, 0.5, None),
        ("BC", 0, 0, 0, None),
        ("AB", 1, 10_000, None, pytest.approx(10 / 3 / 10)),
        ("AB", 0, 0, None, 0),
    ]
    terminals = pick(
        rows(book["Uso dos terminais"], "Local"), "Local", "Operações de navio", "Uso do máximo", "Recebido (m³)"
    )
    assert terminals[2:] == [
        ("B", 1, 0.5, pytest.approx(10_000)),
        ("B", 0, 0, 0),
        ("C", 0, None, 0),
        ("C", 1, None, 4000),
    ]


def test_stock_in_transit_counts_only_what_is_inside_a_pipe():
    book = book_of(outcome_of(replace(PIPE_LOT, departure=8.0), replace(SHIP_LOT, departure=7.0)))
    assert pick(rows(book["Em trânsito"], "Rota"), "Fim do período", "Rota", "Em trânsito (m³)") == [
        (datetime(2026, 1, 31), "AB", pytest.approx(6000)),
        (datetime(2026, 1, 31), "BC", 4000),  # It arrives at 00:00 of 1 February.
    ]


@pytest.mark.slow
def test_downgrades_have_a_sheet_only_where_there_are_any(book):
    assert "Degradação realizada" not in book.sheetnames
    changed = book_of(outcome_of(downgrades=(Downgrade("A", "GLP", "Nafta", 2, 10.5),)))
    assert pick(rows(changed["Degradação realizada"], "De"), "Data", "Local", "Para", "Volume (m³)", "Custo (R$)") == [
        (datetime(2026, 1, 24), "A", "Nafta", 10.5, 73.5)
    ]
    assert rows(book_of(outcome_of(), embedded=True)["Degradação realizada"], "De") == []


def test_a_queued_lot_shows_its_planned_date_and_delay():
    second = rows(book_of(outcome_of(PIPE_LOT, Lot("GLP", "AB", 1.0, 3000.0)))["Programação"], "Rota")[1]
    assert (second["Saída planejada"], second["Saída"]) == (datetime(2026, 1, 23), datetime(2026, 1, 25, 8))
    assert second["Atraso (dias)"] == pytest.approx(7 / 3)
    assert "2,3 dias de atraso" in second["Alerta"]


def test_an_optimised_plan_is_sorted_and_keeps_the_models_dates_levels_and_pins():
    outcome = outcome_of(replace(SHIP_LOT, level=2), PIPE_LOT, pinned=Plan((PIPE_LOT,)))
    book = book_of(outcome, Solution(outcome.plan, outcome.total_cost, planned={0: 5.0}))
    assert pick(rows(book["Programação"], "Rota"), "Rota", "Saída planejada", "Nível", "Fixar") == [
        ("AB", datetime(2026, 1, 22), None, "Sim"),
        ("BC", datetime(2026, 1, 27), 2, None),
    ]


@pytest.mark.slow
def test_of_two_equal_rows_only_the_second_breaks_the_rule():
    lots = PIPE_LOT, replace(SHIP_LOT, row=3), replace(SHIP_LOT, row=9)
    book = book_of(outcome_of(*lots, committed=(Lot("GLP", "AB", 20.0, 500.0),)))
    assert pick(rows(book["Regras quebradas"], "Regra"), "Regra", "Linha no plano lido") == [("R6", None), ("R2", 9)]
    assert book["Regras quebradas"]["C7"].hyperlink.location == "'Programação'!A8"
    assert [row["Alerta"] for row in rows(book["Programação"], "Rota")] == [None, None, "Quebra a regra R2"]


def test_an_empty_plan_has_no_row_that_a_program_would_read_as_a_lot():
    assert rows(book_of(outcome_of())["Programação"], "Rota") == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("departure", "volume"), [(1.0, 0.0), (1.0, -3000.0), (1.0, 1e12), (-9000.0, 5.0), (9000.0, 5.0)]
)
def test_a_mistyped_row_is_still_written_and_blamed(departure, volume):
    book = book_of(outcome_of(Lot("GLP", "AB", departure, volume), Lot("GLP", "BC", departure, volume)))
    assert [row["Volume (m³)"] for row in rows(book["Programação"], "Rota")] == [volume, volume]
    assert [row["Regra"] for row in rows(book["Regras quebradas"], "Regra")].count("R1") == 2
