"""The search and cargo that is still moving when the horizon ends. Hand-worked cases have ten days."""

from dataclasses import replace
from datetime import date

import pytest

from malha_core.domain import Arc, Balance, Limit, Lot, LotSize, Mode, Plan, StockTarget
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.search.candidate import encode
from malha_core.optimizer.search.tables import SearchTables
from malha_core.optimizer.search.walker import Walker
from tests.networks import named, network
from tests.optimizer.networks import coast, executable_network
from tests.optimizer.walks import search, walk, with_facts

SHIP = Arc("AB", "A", "B", Mode.SHIP, travel_time=20, variable_cost=1)
ROAD = Arc("AB", "A", "B", Mode.ROAD, travel_time=20, variable_cost=1)
PIPE = Arc("AB", "A", "B", Mode.PIPE, flow=1000, pipe_volume=20_000, variable_cost=1)


def surplus(arc, **tables):
    """A must be rid of 3,000 m³. Exports cost R$ 10/m³. B is cheaper and empty, but is reached after the horizon."""
    export = Arc("AX", "A", "Exterior", Mode.ROAD, travel_time=30, variable_cost=10)
    usual = {
        "lot_sizes": () if arc is ROAD else (LotSize("AB", 1000.0),),
        "opening_stocks": {("A", "GLP"): 3000.0},
        "limits": (Limit("A", "GLP"), Limit("B", "GLP", None, 0, 0, 1000, 1000)),
        "stock_targets": (StockTarget("A", "GLP", 0, 0, 100),),
    }
    return network([arc, export], **usual | tables)


def loaded(problem, *lots):
    walker = Walker(SearchTables(Network(problem)), 0)
    return walker.load(encode(walker.tables, walker.network.shipments(Plan(lots))))


@pytest.mark.slow
@pytest.mark.parametrize("arc", [SHIP, ROAD, PIPE])
def test_late_cargo_is_sent_only_as_far_as_it_fits(arc):
    assert search(surplus(arc)).cost == pytest.approx(3000)
    assert search(surplus(arc, executable=True)).cost == pytest.approx(1000 + 2000 * 10, abs=1)


def test_demand_after_the_horizon_makes_room():
    """B has no stock left when the horizon ends, and its 100 m³ a day have made room for all by day 29."""
    problem = surplus(
        SHIP,
        executable=True,
        balances=(Balance("B", "GLP", date(2026, 1, 1), 0, 3100),),
        opening_stocks={("A", "GLP"): 3000.0, ("B", "GLP"): 1000.0},
    )
    assert search(problem).cost == pytest.approx(3000)
    assert loaded(problem, *(Lot("GLP", "AB", day, 1000.0) for day in (6.0, 7.0, 8.0))).breach > 0


@pytest.mark.parametrize("arc", [SHIP, ROAD, PIPE])
def test_late_cargo_counts_against_the_closing_maximum_and_not_toward_the_minimum(arc):
    targets = StockTarget("A", "GLP", 0, 0, 100), StockTarget("B", "GLP", 400, 1000, 50)
    assert search(surplus(arc, stock_targets=targets)).cost == pytest.approx(1000 + 2000 * 10 + 400 * 50)


def test_a_pinned_lot_is_under_way_too_and_a_committed_one_is_not():
    lot, targets = Lot("GLP", "AB", 2.0, 1000.0), (StockTarget("B", "GLP", 0, 300, 50),)
    assert loaded(surplus(SHIP, stock_targets=targets, pinned=Plan((lot,)))).cost == 1000 + 700 * 50
    assert loaded(surplus(SHIP, stock_targets=targets, committed=(lot,))).cost == 1000


def test_a_pipe_that_is_still_pumping_needs_the_product():
    problem = surplus(PIPE, executable=True, opening_stocks={("A", "GLP"): 600.0})
    assert loaded(problem, Lot("GLP", "AB", 9.5, 1000.0)).breach > 0
    assert loaded(replace(problem, opening_stocks={("A", "GLP"): 1000.0}), Lot("GLP", "AB", 9.5, 1000.0)).breach == 0


@pytest.mark.parametrize("arc", [SHIP, ROAD])
def test_no_lot_is_added_that_would_arrive_years_later(arc):
    problem = surplus(arc, executable=True)
    problem = replace(problem, arcs={**problem.arcs, "AB": replace(arc, travel_time=5000)})
    assert search(problem).cost == pytest.approx(3000 * 10)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_the_running_cost_is_the_simulators_with_slow_routes_and_late_or_clashing_facts(seed):
    problem = (executable_network, executable_network, coast)[seed % 3](seed)
    slow = (
        replace(arc, travel_time=4 * arc.travel_time, pipe_volume=6 * arc.pipe_volume) for arc in problem.arcs.values()
    )
    assert walk(with_facts(replace(problem, arcs=named(slow)), seed), seed)
