import random
from collections import Counter
from dataclasses import replace

import pytest

from malha_core.analysis.bottlenecks import Bottleneck, Resource, ResourceKind, rank_bottlenecks
from malha_core.analysis.surroundings import FREE_LOT_WEIGHT, Surroundings, grafted, part_of, surroundings
from malha_core.domain import Arc, Balance, Limit, LotSize, Mode, Place, Plan, Route, StockTarget, without
from malha_core.simulation import check_plan, simulate
from tests.analysis.cases import JUNE, base, lots, outlet, random_plan, supply
from tests.networks import network, random_network

QUICK = {"moves": 40_000, "workers": 1}


def with_dear_road(problem):
    """Whatever the cheap way cannot bring comes by road, at R$ 50 a m³."""
    both = network([*problem.arcs.values(), Arc("road", "Exterior", "B", Mode.ROAD, variable_cost=50)])
    return replace(problem, arcs=both.arcs, routes=both.routes)


def test_a_full_arc_saves_the_difference_in_freight():
    problem = with_dear_road(base(supply(Mode.RAIL, capacity=10_000, variable_cost=10)))
    report = rank_bottlenecks(problem, Plan(lots("in", 10_000, [0]) + lots("road", 15_000, [0])), **QUICK)
    best, *others = report.ranking
    assert (best.resource.kind, best.resource.use, best.confirmed) == (ResourceKind.ARC, 1.0, True)
    assert best.saving == pytest.approx(2000 * 40, rel=0.02)
    assert not any(each.confirmed for each in others)
    assert best.parts == pytest.approx((best.saving, 0, 0, 0, 0), abs=1000)
    assert best.parts.total == pytest.approx(best.saving)


@pytest.mark.slow
def test_a_saving_on_the_closing_target_is_shown_as_such():
    problem = base(supply(capacity=25_000, variable_cost=10), stock_targets=(StockTarget("B", "GLP", 9000, None, 70),))
    best = rank_bottlenecks(problem, Plan(lots("in", 25_000, [0])), **QUICK).ranking[0]
    assert best.parts == pytest.approx((-5000 * 10, 0, 0, 5000 * 70, 0), rel=0.02, abs=1)


def test_a_second_berth_saves_the_day_that_a_ship_waits():
    """Two products are needed from day 0, and the second ship's day of waiting lacks 1,000 m³ at R$ 120."""
    problem = network(
        [supply(Mode.SHIP, fixed_cost=1000)],
        places=[Place("B", max_daily_operations=1)],
        products=("A", "C"),
        start=JUNE,
        balances=tuple(Balance("B", product, JUNE, 0, 30_000) for product in "AC"),
        limits=tuple(Limit("B", product) for product in "AC"),
        lot_sizes=(LotSize("in", 30_000.0),),
    )
    best = rank_bottlenecks(
        problem, Plan(lots("in", 30_000, [0], "A") + lots("in", 30_000, [1], "C")), **QUICK
    ).ranking[0]
    assert (best.resource.kind, best.confirmed) == (ResourceKind.BERTH, True)
    assert best.parts == pytest.approx((0, 120_000, 0, 0, 0))


def test_a_larger_vehicle_saves_a_trip():
    """25,000 m³ take three trains of 10,000 m³, or two of 12,500."""
    train = supply(Mode.RAIL, fixed_cost=90_000, vehicle_capacity=10_000)
    best = rank_bottlenecks(base(train), Plan(lots("in", 25_000, [0])), growth=0.25, **QUICK).ranking[0]
    assert (best.resource.kind, best.confirmed, best.saving) == (ResourceKind.VEHICLE, True, pytest.approx(90_000))


def test_a_larger_tank_has_the_same_closing_target():
    """The surplus target lets the tank end half full. A larger tank is not credited with ending fuller."""
    problem = base(outlet(variable_cost=10), stock=0, demand=-1000, band=(0, 0, 20_000, 20_000), keep_stock=True)
    (tank,) = rank_bottlenecks(problem, Plan(lots("out", 20_000, [20])), **QUICK).ranking
    assert tank.saving == pytest.approx(0, abs=1000)


def test_a_saving_that_takes_the_product_of_a_held_lot_is_not_counted(monkeypatch):
    """B's penalty is lower than its freight, but without that supply the lot to C could not load (R9)."""
    monkeypatch.setattr("malha_core.analysis.bottlenecks.MOST_LOTS", 0)
    problem = network(
        [supply(capacity=30_000, variable_cost=50), Arc("on", "B", "C", Mode.ROAD)],
        start=JUNE,
        balances=(Balance("C", "GLP", JUNE, 0, 30_000),),
        limits=(Limit("B", "GLP", operational_penalty=0.0, physical_penalty=0.1), Limit("C", "GLP")),
        executable=True,
    )
    (arc,) = rank_bottlenecks(problem, Plan(lots("in", 30_000, [0]) + lots("on", 30_000, [0])), **QUICK).ranking
    assert arc.without == arc.enlarged == (0, 0, 0, 0)


def test_surroundings_take_in_a_shared_ships_other_calls_and_products():
    ships = [Arc(name, name[0], name[1], Mode.SHIP, vehicle_capacity=9000) for name in ("AB", "BC", "DA")]
    problem = network(
        [*ships, Arc("BE", "B", "E", Mode.ROAD)],
        routes=[Route("DC", "D", "C", ("DA", "AB", "BC"))],
        products=("S10", "GLP"),
    )
    plan = Plan(tuple(lot for route in problem.routes for lot in lots(route, 100, [0])))
    core = Surroundings(frozenset(["AB"]), frozenset(["S10"]), frozenset())
    near = surroundings(problem, plan, core, most_lots=2 * FREE_LOT_WEIGHT)
    assert (near.routes, near.products) == ({"AB", "DC"}, {"S10", "GLP"})


def test_a_full_terminal_saves_one_more_ship():
    ships = {"places": [Place("B", max_operations=2)], "lot_sizes": (LotSize("in", 5000.0),)}
    problem = with_dear_road(base(supply(Mode.SHIP, variable_cost=10), **ships))
    best = rank_bottlenecks(problem, Plan(lots("in", 5000, [0, 1]) + lots("road", 15_000, [0])), **QUICK).ranking[0]
    assert (best.resource.kind, best.confirmed) == (ResourceKind.TERMINAL, True)
    assert best.saving == pytest.approx(5000 * 40, rel=0.02)


@pytest.mark.slow
def test_a_full_pipe_saves_what_its_extra_flow_carries():
    problem = with_dear_road(base(supply(Mode.PIPE, flow=500.0, variable_cost=10), lot_sizes=(LotSize("in", 3000.0),)))
    plan = Plan(lots("in", 3000, range(0, 30, 6)) + lots("road", 10_000, [0]))
    best = rank_bottlenecks(problem, plan, **QUICK | {"moves": 150_000}).ranking[0]
    assert (best.resource.kind, best.confirmed) == (ResourceKind.PIPE, True)
    assert best.saving == pytest.approx(3000 * 40, rel=0.15)


@pytest.mark.slow
def test_a_full_tank_saves_what_it_need_not_send_away():
    problem = base(outlet(variable_cost=10), stock=0, demand=-1000, band=(0, 0, 20_000, 20_000))
    (best,) = rank_bottlenecks(problem, Plan(lots("out", 10_000, [20])), growth=0.25, **QUICK).ranking
    assert (best.resource.kind, best.confirmed) == (ResourceKind.TANK, True)
    assert best.saving == pytest.approx(5000 * 10, rel=0.02)


@pytest.mark.slow
def test_what_a_search_gains_anyway_is_not_credited_to_an_enlargement():
    problem = base(supply(capacity=45_000, variable_cost=10))
    report = rank_bottlenecks(problem, Plan(lots("in", 45_000, [0])), **QUICK)
    assert [each.confirmed for each in report.ranking] == [False, False]
    assert all(each.without == pytest.approx([200_000] * 4, rel=0.02) for each in report.ranking)


def test_noise_is_the_confidence_interval_of_the_difference():
    pipe = Resource(ResourceKind.PIPE, "P", None, 1.0)
    close, apart = (Bottleneck(pipe, (0, 0, 6, 6), (gain, gain, gain + 6, gain + 6)) for gain in (5, 7))
    assert close.noise == pytest.approx(2.447 * 6**0.5)
    assert (close.saving, close.confirmed, apart.confirmed) == (5, False, True)


def test_a_stop_leaves_resources_untested():
    problem = base(supply(capacity=10_000, variable_cost=10))
    report = rank_bottlenecks(problem, Plan(lots("in", 10_000, [0])), should_stop=lambda: True)
    assert not report.ranking
    assert "in" in [resource.name for resource in report.untested]


def with_targets_and_shared_vehicles(seed):
    problem = random_network(seed)
    shared = {name: replace(problem.arcs[name], vehicle_capacity=7000.0) for name in ("PQ", "PX", "QC", "QB")}
    sizes = tuple(row for row in problem.lot_sizes if row.cost is None)
    return replace(problem, arcs=problem.arcs | shared, lot_sizes=sizes, keep_stock=True)


@pytest.mark.slow
@pytest.mark.parametrize("build", [random_network, with_targets_and_shared_vehicles])
@pytest.mark.parametrize("seed", range(8))
def test_a_change_in_a_part_is_as_valid_and_costs_as_much_in_the_whole(build, seed):
    problem, rng = build(seed), random.Random(seed)
    plan, routes = random_plan(problem, rng), rng.sample(list(problem.routes), 2)
    places = {end for name in routes for end in (problem.routes[name].origin, problem.routes[name].destination)}
    near = Surroundings(routes, problem.members("Diesel" if seed % 2 else None), places - {"Exterior"})
    part, start = part_of(problem, plan, near)
    extra = tuple(lot for lot in random_plan(problem, rng, 200).lots if lot.route in routes and lot.departure > 2)
    changed = simulate(part, Plan(start.lots + extra), repair=True)
    whole = Plan(without(plan.lots, start.lots) + changed.plan.lots)
    assert Counter(grafted(plan, near, changed.plan).lots) == Counter(whole.lots)
    assert not check_plan(problem, whole)
    gain = changed.total_cost - simulate(part, start).total_cost
    assert gain
    assert simulate(problem, whole).total_cost - simulate(problem, plan).total_cost == pytest.approx(gain)
