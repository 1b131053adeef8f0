"""Cargo beyond the horizon and committed lots, by hand: in the exact model, the closing LP, the bound and the flows."""

import time
from datetime import date
from pathlib import Path

import pytest

from malha_core import read
from malha_core.domain import Arc, Balance, Limit, Lot, LotSize, Mode, Plan, StockTarget
from malha_core.optimizer import optimize
from malha_core.optimizer.bound.proof import bounds
from malha_core.optimizer.first_plan.flows import solve_flows
from malha_core.optimizer.instance.ceilings import cost_of
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.mip.tasks import polish
from malha_core.optimizer.search.tables import SearchTables
from malha_core.simulation import check_plan, simulate
from tests.networks import network
from tests.optimizer import tiny

JANUARY = date(2026, 1, 1)
SHED_AT_A = StockTarget("A", "GLP", None, 0, 50)


def surplus(**tables):
    """Two days. A must shed 1,000 m³: to B for R$ 1, arriving three days later, or abroad for R$ 10."""
    arcs = [
        Arc("AB", "A", "B", Mode.ROAD, travel_time=3, variable_cost=1),
        Arc("AX", "A", "Exterior", Mode.ROAD, travel_time=3, variable_cost=10),
    ]
    usual = {
        "start": date(2026, 1, 30),
        "opening_stocks": {("A", "GLP"): 1000.0, ("B", "GLP"): 200.0},
        "limits": (Limit("A", "GLP"), Limit("B", "GLP")),
        "stock_targets": (SHED_AT_A, StockTarget("B", "GLP", None, 500, 50)),
    }
    return network(arcs, **usual | tables)


def small_tank(**tables):
    """`surplus` where B has no target, but a tank of 500 m³ and R10."""
    limits = (Limit("A", "GLP"), Limit("B", "GLP", None, 0, 0, 500, 500))
    return surplus(executable=True, stock_targets=(SHED_AT_A,), limits=limits, **tables)


def sent_to_b(plan):
    return sum(lot.volume for lot in plan.lots if lot.route == "AB")


def best_bound(problem):
    return max(bounds(Network(problem), time.time() + 600))


@pytest.mark.parametrize(("minimum", "cost"), [(None, 300 + 7000), (400, 300 + 7000 + 200 * 50)])
def test_late_cargo_counts_against_the_closing_maximum_and_not_toward_the_minimum(minimum, cost):
    problem = surplus(stock_targets=(SHED_AT_A, StockTarget("B", "GLP", minimum, 500, 50)))
    plan, bound = tiny.exact_answer(problem)
    assert sent_to_b(plan) == pytest.approx(300)
    assert simulate(problem, plan).total_cost == pytest.approx(cost) == bound
    assert best_bound(problem) == pytest.approx(cost, rel=1e-4)


def test_a_pinned_lot_under_way_takes_room_under_the_maximum_and_a_committed_one_does_not():
    lots = (Lot("GLP", "AB", 0.0, 100.0),)
    assert sent_to_b(tiny.exact_answer(surplus(pinned=Plan(lots)))[0]) == pytest.approx(300)
    assert sent_to_b(tiny.exact_answer(surplus(committed=lots))[0]) == pytest.approx(400)


def test_after_the_horizon_a_tank_takes_what_it_will_have_sold():
    """B sells 10 m³ a day, so by the end of the fifth day it has room for 350."""
    problem = small_tank(balances=(Balance("B", "GLP", JANUARY, demand=310),))
    plan, _ = tiny.exact_answer(problem)
    assert check_plan(problem, plan) == [] and sent_to_b(plan) == pytest.approx(350)


@pytest.mark.parametrize(("arrival", "room"), [(None, 50), (4.0, 300)])
def test_a_committed_lots_own_arrival_says_whether_it_is_in_the_way(arrival, room):
    problem = small_tank(committed=(Lot("GLP", "AB", -1.0, 250.0, arrival=arrival),))
    assert sent_to_b(tiny.exact_answer(problem)[0]) == pytest.approx(250 + room)


@pytest.mark.parametrize("kind", [surplus, small_tank])
def test_the_closing_lp_parks_nothing(kind):
    lanes, found = Network(kind()), []
    polish(found.append, lanes, [], "HiGHS", time.time() + 600)
    assert cost_of(lanes, found[0]) == pytest.approx(300 + 7000)


@pytest.mark.parametrize("kind", [surplus, small_tank])
def test_the_first_plans_flows_park_nothing(kind):
    to_b, abroad = solve_flows(SearchTables(Network(kind())), lambda: True).rates.sum(axis=1)
    assert (to_b, abroad) == pytest.approx((300, 700))


def test_committed_lots_that_meet_in_a_pipe_leave_the_bound_the_rest_of_the_day():
    """Both pump in the same half day, so a new lot can bring the 500 m³ that B lacks in the other half."""
    firm = Lot("GLP", "pipe", 0.0, 500.0)
    problem = network(
        [Arc("pipe", "Exterior", "B", Mode.PIPE, flow=1000, variable_cost=1)],
        start=date(2026, 1, 31),
        lot_sizes=(LotSize("pipe", 500.0),),
        limits=(Limit("B", "GLP", None, 1500),),
        committed=(firm, firm),
    )
    assert tiny.exact_answer(problem)[1] == pytest.approx(1500)
    assert best_bound(problem) == pytest.approx(1500, rel=1e-4)


@pytest.mark.slow
def test_a_surplus_that_could_be_parked_is_proven_to_need_its_exports():
    solution = optimize(read(Path(__file__).parents[1] / "data" / "estacionar.xlsx"), time_limit=300)
    assert solution.optimal and solution.cost == pytest.approx(20_000_000) == solution.bound
