"""Fleets, by hand: in the exact model, the closing LP, the bound and the flows."""

import time
from dataclasses import replace
from datetime import date

import pytest

from malha_core.domain import Arc, Fleet, Limit, Lot, LotSize, Mode, Outage, OutageKind, Plan, Route, StockTarget
from malha_core.optimizer.bound.proof import bounds
from malha_core.optimizer.first_plan.flows import solve_flows
from malha_core.optimizer.instance.ceilings import cost_of
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.mip.tasks import polish
from malha_core.optimizer.search.tables import SearchTables
from malha_core.simulation import simulate
from tests.networks import named, network
from tests.optimizer import tiny


def best_bound(problem):
    return max(bounds(Network(problem), time.time() + 600))


def relay(mode):
    """One vehicle, and two committed trips: from A to B, and from B to C on the day when the first one arrives.

    The first vehicle returns on days 3 to 5, while the second is out on days 3 and 4, so two days are hired. A lot from
    A to C takes the first vehicle onward instead, for R$ 2 a m³.
    """
    arcs = [
        Arc(a + b, a, b, mode, travel_time=days, variable_cost=1, vehicle_capacity=1000.0, fleet="Frota")
        for a, b, days in [("A", "B", 3), ("B", "C", 1)]
    ]
    return network(
        arcs,
        routes=[Route("ABC", "A", "C", ("AB", "BC"))],
        lot_sizes=tuple(LotSize(route, 100.0) for route in ("AB", "BC", "ABC") if mode is Mode.SHIP),
        fleets=named([Fleet("Frota", 1, 5000.0)]),
        limits=tuple(Limit(place, "GLP") for place in "ABC"),
        opening_stocks={("A", "GLP"): 1000.0},
        committed=(Lot("GLP", "AB", 0.0, 500.0), Lot("GLP", "BC", 3.0, 500.0)),
    )


def test_one_more_lot_can_save_the_hire_of_the_committed_ones():
    problem = relay(Mode.SHIP)
    assert simulate(problem, Plan(problem.committed)).total_cost == 1000 + 2 * 5000
    plan, bound = tiny.exact_answer(problem)
    assert Lot("GLP", "ABC", 0.0, 100.0) in plan.lots
    assert simulate(problem, plan).total_cost == pytest.approx(1200) == bound
    assert 1000 - 1 < best_bound(problem) <= 1200


def test_the_bound_allows_for_a_few_litres_that_take_a_vehicle_onward_and_the_plan_sends_more():
    problem = relay(Mode.BARGE)
    plan, bound = tiny.exact_answer(problem)
    litres = Plan((*problem.committed, Lot("GLP", "ABC", 0.0, 0.011)))
    assert 1000 - 1e-3 <= bound <= simulate(problem, litres).total_cost < 1001
    assert simulate(problem, plan).total_cost == pytest.approx(1002)


def test_the_closing_lp_keeps_the_cargo_that_takes_a_vehicle_onward():
    lanes, found = Network(relay(Mode.BARGE)), []
    start = lanes.shipments(Plan((Lot("GLP", "ABC", 0.0, 300.0),)))
    polish(found.append, lanes, start, "HiGHS", time.time() + 600)
    assert [cost_of(lanes, plan) for plan in found] == [pytest.approx(1002)]


def imports(vehicles, **tables):
    """Five days. B must end with two lots, which take three days and so can leave only on the first two."""
    return network(
        [Arc("ship", "Exterior", "B", Mode.SHIP, travel_time=3, fixed_cost=100, fleet="Frota")],
        start=date(2026, 1, 27),
        lot_sizes=(LotSize("ship", 500.0),),
        fleets=named([Fleet("Frota", vehicles, 1000.0)]),
        limits=(Limit("B", "GLP"),),
        stock_targets=(StockTarget("B", "GLP", 1000, None, 90),),
        **tables,
    )


@pytest.mark.parametrize("capacity", [None, 500.0])
@pytest.mark.parametrize(("vehicles", "days_hired"), [(0, 9), (1, 4), (2, 0)])
def test_the_exact_model_and_the_bound_count_the_way_back(vehicles, days_hired, capacity):
    problem = imports(vehicles)
    problem = replace(problem, arcs={"ship": replace(problem.arcs["ship"], vehicle_capacity=capacity)})
    assert tiny.exact_answer(problem)[1] == pytest.approx(200 + 1000 * days_hired)
    assert best_bound(problem) == pytest.approx(200 + 1000 * days_hired, rel=1e-3)


def test_a_vehicle_out_of_service_is_replaced_by_a_hired_one():
    problem = imports(2, outages=(Outage(OutageKind.FLEET, "Frota", date(2026, 1, 27), date(2026, 1, 29)),))
    assert tiny.exact_answer(problem)[1] == pytest.approx(200 + 2 * 1000)


def test_a_free_volume_takes_a_whole_vehicle():
    """However little it carries, a hired truck is out for a day and returns in another."""
    problem = network(
        [Arc("road", "Exterior", "B", Mode.ROAD, travel_time=1, variable_cost=1, fleet="Frota")],
        start=date(2026, 1, 28),
        fleets=named([Fleet("Frota", 0, 1000.0)]),
        limits=(Limit("B", "GLP"),),
        stock_targets=(StockTarget("B", "GLP", 300, None, 90),),
    )
    plan, bound = tiny.exact_answer(problem)
    assert len(plan.lots) == 1 and simulate(problem, plan).total_cost == pytest.approx(300 + 2 * 1000) == bound


@pytest.mark.parametrize(("hire", "by_ship"), [(0.0, 1.0), (1e6, 0.0)])
def test_the_first_plans_flows_turn_to_a_dearer_lane_where_hire_costs_more(hire, by_ship):
    problem = imports(0)
    problem = replace(
        problem,
        fleets=named([Fleet("Frota", 0, hire)]),
        arcs=problem.arcs | {"train": Arc("train", "Exterior", "B", Mode.RAIL, travel_time=3, variable_cost=5)},
        routes=problem.routes | {"train": Route("train", "Exterior", "B", ("train",))},
    )
    ship, train = solve_flows(SearchTables(Network(problem)), lambda: True).rates.sum(axis=1)
    assert ship / (ship + train) == pytest.approx(by_ship)
