"""A town that uses 3,000 m³ in January, fed by road from a refinery and by ship from abroad."""

import re
from dataclasses import replace
from datetime import date

import pytest

from malha_core.analysis.penalties import find_low_penalties
from malha_core.domain import Arc, Balance, Horizon, Limit, LotSize, Mode, Place, PlaceKind, Problem, Route, StockTarget
from malha_core.examples import EXAMPLES, example
from malha_core.optimizer import optimize
from malha_core.workbook.reader import read_workbook
from malha_core.workbook.template import write_input

JANUARY = date(2026, 1, 1)


def town(production=9000, **changes):
    """Freight is R$ 70 a m³ by road. An import costs 100,000 / 1,000 + 2,000 = R$ 2,100 a m³."""
    arcs = [
        Arc("Estrada", "Usina", "Vila", Mode.ROAD, variable_cost=70),
        Arc("Mar", "Fora", "Vila", Mode.SHIP, fixed_cost=100_000, variable_cost=2000),
    ]
    problem = Problem(
        Horizon(JANUARY, 1),
        ("GLP",),
        {"Usina": Place("Usina"), "Vila": Place("Vila"), "Fora": Place("Fora", PlaceKind.ABROAD)},
        {arc.name: arc for arc in arcs},
        {arc.name: Route(arc.name, arc.origin, arc.destination, (arc.name,)) for arc in arcs},
        15,
        120,
        lot_sizes=(LotSize("Mar", 500), LotSize("Mar", 1000)),
        balances=(Balance("Usina", "GLP", JANUARY, production), Balance("Vila", "GLP", JANUARY, demand=3000)),
        opening_stocks={("Vila", "GLP"): 1000},
        limits=(Limit("Usina", "GLP"), Limit("Vila", "GLP", physical_max=2000)),
    )
    return replace(problem, **changes)


@pytest.fixture
def warned(tmp_path):
    return lambda problem: find_low_penalties(read_workbook(write_input(tmp_path / "entrada.xlsx", problem)))


def suggestion(finding):
    return int(re.search(r"([\d.]+)\.$", finding.fix)[1].replace(".", ""))


def test_a_week_short_that_is_cheaper_than_the_freight(warned):
    (finding,) = warned(town(operational_penalty=1, physical_penalty=8))
    assert (finding.sheet, finding.cell, suggestion(finding)) == ("Parâmetros", "B8", 19)
    assert all(words in finding.message for words in ("GLP em Vila", "R$ 63,00", "de Usina", "R$ 70,00"))
    assert not warned(town(operational_penalty=1, physical_penalty=9))


def test_a_network_short_of_product_is_supplied_at_the_import_s_price(warned):
    assert not warned(town(production=2000))
    (finding,) = warned(town(production=1900))
    assert "de Fora custa ao menos R$ 2.100" in finding.message and suggestion(finding) == 590


@pytest.mark.slow
def test_a_target_that_is_cheaper_to_miss_until_the_suggestion_is_taken(warned):
    def imported(problem):
        plan = optimize(problem, moves=200_000, workers=1, prove=False, seed=0).plan
        return sum(lot.volume for lot in plan.lots if lot.route == "Mar")

    problem = town(production=2000, keep_stock=True)
    (finding,) = warned(problem)
    assert "meta final" in finding.message and (finding.cell, suggestion(finding)) == ("B11", 4200)
    raised = replace(problem, closing_penalty=4200)
    assert not warned(raised)
    assert (imported(problem), imported(raised)) == (0, 1000)


def test_a_row_s_own_penalty_is_named_in_its_own_cell(warned):
    limits = Limit("Usina", "GLP"), Limit("Vila", "GLP", operational_penalty=0, physical_penalty=1)
    findings = warned(town(limits=limits, stock_targets=(StockTarget("Vila", "GLP", 500, penalty=60),)))
    assert [(each.sheet, each.cell, suggestion(each)) for each in findings] == [
        ("Limites", "I6", 20),
        ("Metas de estoque", "E5", 140),
    ]
    assert not warned(town(stock_targets=(StockTarget("Vila", "GLP", 500, penalty=0),)))


def test_a_shared_vehicle_is_priced_full(warned):
    problem = town(operational_penalty=0, physical_penalty=10)
    truck = replace(problem.arcs["Estrada"], fixed_cost=900, vehicle_capacity=45)
    (finding,) = warned(replace(problem, arcs={**problem.arcs, "Estrada": truck}))
    assert "R$ 90,00" in finding.message


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_need_no_warning(warned, name):
    assert not warned(example(name))
