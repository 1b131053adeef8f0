"""Even and round free volumes, from hand-made rough plans and on random networks."""

import random
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from malha_core.domain import Arc, Balance, Fleet, Limit, Lot, LotSize, Mode, Plan, Settings, StockTarget
from malha_core.optimizer import optimize
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.methods.evening import evened, roughness
from malha_core.simulation import simulate
from tests.networks import network, random_network

JUNE = date(2026, 6, 1)
QUICK = {"moves": 30_000, "workers": 1, "prove": False}
ROAD = Arc("road", "A", "B", Mode.ROAD, variable_cost=50)


def trucking(daily=100.0, arcs=(ROAD,), periods=1, **tables):
    """B starts empty, and uses `daily` m³ on each day from 1 June. A has plenty."""
    last_day = network(arcs, start=JUNE, periods=periods).horizon.dates[-1]
    usual = {
        "opening_stocks": {("A", "GLP"): 1e6},
        "balances": (Balance("B", "GLP", None, 0, daily * ((last_day - JUNE).days + 1), JUNE, last_day),),
        "limits": (Limit("A", "GLP"), Limit("B", "GLP", physical_max=20 * daily)),
        "executable": True,
    }
    return network(arcs, start=JUNE, periods=periods, **usual | tables)


def every(days, daily=100.0, length=30):
    return Plan(tuple(Lot("GLP", "road", float(day), days * daily) for day in range(0, length, days)))


def even(problem, plan, earlier=None, allowance=0.0):
    """The evened plan's outcome, which must be valid and within its allowance."""
    before = simulate(problem, plan)
    assert not before.breaches
    outcome = simulate(problem, evened(Network(problem), plan, earlier or Plan(), allowance, lambda: True) or plan)
    assert not outcome.breaches and outcome.total_cost <= before.total_cost * (1 + 1e-9) + allowance
    return outcome


def by_day(plan, days=30):
    lots = [lot for lot in plan.lots if lot.route == "road"]
    return np.bincount([lot.day for lot in lots], [lot.volume for lot in lots], days).tolist()


def test_roughness_is_the_change_from_day_to_day_over_the_volume():
    assert roughness(trucking(), every(10)) == pytest.approx(5 * 1000 / 3000)
    assert roughness(trucking(), every(1)) == roughness(trucking(), every(10), [Mode.RAIL]) == 0


def test_bursts_become_one_daily_volume():
    assert by_day(even(trucking(), every(10)).plan) == [100] * 30


def test_volumes_are_round_and_their_errors_do_not_add_up():
    volumes = by_day(even(trucking(1234.567), every(5, 1234.567), allowance=10_000).plan)
    lead = np.cumsum(volumes) - 1234.567 * np.arange(1, 31)
    assert set(volumes) == {1200, 1250} and lead.min() >= 0 and lead.max() <= 100


def test_a_trickle_is_gathered_into_truck_loads():
    problem = trucking(10.0, limits=(Limit("A", "GLP"), Limit("B", "GLP", physical_max=20_000)))
    volumes = by_day(even(problem, every(10, 10.0), allowance=5000).plan)
    assert volumes == [30, 0, 0] * 10


def test_two_products_that_fill_a_route_are_rounded_together():
    uses = {"GLP": 683.3, "QAV": 316.7}
    problem = trucking(
        arcs=[replace(ROAD, flow=1000)],
        products=tuple(uses),
        opening_stocks={(place, product): stock for product in uses for place, stock in [("A", 1e6), ("B", 500.0)]},
        balances=tuple(Balance("B", product, JUNE, 0, 30 * daily) for product, daily in uses.items()),
        limits=tuple(Limit(place, product) for product in uses for place in "AB"),
        stock_targets=tuple(StockTarget("B", product, 500.0) for product in uses),
    )
    lots = tuple(Lot(product, "road", float(day), daily) for product, daily in uses.items() for day in range(30))
    plan = even(problem, Plan(lots)).plan
    assert by_day(plan) == [1000] * 30 and all(lot.volume % 10 == 0 for lot in plan.lots if lot.day < 29)


def test_a_place_with_no_tank_gets_exactly_what_it_uses():
    problem = trucking(33.3, limits=(Limit("A", "GLP"),))
    assert by_day(even(problem, every(1, 33.3), allowance=1e6).plan) == pytest.approx([33.3] * 30)


def test_a_lane_with_a_fixed_cost_or_a_fleet_gains_no_lot():
    charged = trucking(arcs=[replace(ROAD, fixed_cost=1)])
    hired = trucking(arcs=[replace(ROAD, fleet="F")], fleets={"F": Fleet("F", 0, 10.0)})
    for problem in charged, hired:
        assert {lot.day for lot in even(problem, every(10)).plan.lots} <= {0, 10, 20}


def test_many_shared_trucks_are_evened_in_whole_trucks():
    problem = trucking(450.0, arcs=[replace(ROAD, fixed_cost=900, vehicle_capacity=45)])
    assert by_day(even(problem, every(10, 450.0)).plan) == [450] * 30


def test_a_few_shared_vehicles_take_no_more_than_fits_them():
    problem = trucking(arcs=[replace(ROAD, fixed_cost=9000, vehicle_capacity=1100)])
    plan = Plan(tuple(Lot("GLP", "road", day, volume) for day, volume in [(0, 1100), (1, 100), (2, 900), (21, 900)]))
    outcome = even(problem, plan)
    assert {lot.day for lot in outcome.plan.lots} <= {0, 1, 2, 21} and max(by_day(outcome.plan)) <= 1100


def test_pinned_lots_and_frozen_days_stay():
    plan = every(5)
    problem = trucking(pinned=Plan((plan.lots[0], plan.lots[4])), frozen_days=3)
    volumes = by_day(even(problem, plan).plan)
    assert volumes[:3] == [500, 0, 0] and volumes[20] == 500 and max(volumes[3:18]) <= 100


def test_the_stable_days_keep_their_volumes_and_the_rest_is_even():
    problem = trucking(settings=Settings(stable_days=10))
    assert by_day(even(problem, every(5), earlier=every(5)).plan) == [500, 0, 0, 0, 0] * 2 + [100] * 20


def test_a_ship_that_arrives_after_the_horizon_keeps_its_room():
    """Trucks take B's production away. They cost money, but with any fewer the late ship would not fit."""
    arcs = [replace(ROAD, origin="B", destination="A"), Arc("ship", "A", "B", Mode.SHIP, travel_time=5)]
    production = (Balance("B", "GLP", JUNE, 3000, 0),)
    problem = trucking(arcs=arcs, balances=production, lot_sizes=(LotSize("ship", 1500.0),))
    trucks = [Lot("GLP", "road", day, 1250.0) for day in (14.0, 28.0)]
    plan = Plan((*trucks, Lot("GLP", "ship", 28.0, 1500.0)))
    assert sum(by_day(even(problem, plan).plan)) == pytest.approx(2500)

    target = StockTarget("B", "GLP", None, 2000.0, 1000.0)
    priced = replace(problem, executable=False, stock_targets=(target,))
    assert sum(by_day(even(priced, plan).plan)) == pytest.approx(2500)


def test_a_long_horizon_is_even_across_its_stretches():
    problem = trucking(periods=9)
    plan = even(problem, every(7, length=problem.horizon.days)).plan
    assert roughness(problem, plan) < 0.05


def test_with_no_time_the_volumes_stay_on_their_days():
    assert evened(Network(trucking()), every(10), Plan(), 0.0, lambda: False) == every(10)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_any_valid_plan_stays_valid_and_within_its_allowance(seed):
    rng = random.Random(seed)
    problem = replace(random_network(seed), executable=seed % 3 > 0, keep_stock=seed % 2 > 0)
    lots = list(problem.committed)
    for _ in range(150):
        route, product = rng.choice(["QB", "QB", "CQ", "XQ", "RB", "PQ"]), rng.choice(problem.products)
        sizes = list(problem.sizes(route, product, 0)) or [rng.uniform(5, 300)]
        lots.append(Lot(product, route, float(rng.randrange(problem.horizon.days)), rng.choice(sizes)))
    before = simulate(problem, Plan(tuple(lots)), repair=True)
    plan = before.plan
    outcome = even(problem, plan, allowance=rng.choice([0.0, 3000.0]))
    assert {lot for lot in plan.lots if not problem.is_free(lot.route)} <= set(outcome.plan.lots)
    assert outcome.plan != plan
    for tank in problem.tanks:
        was_inside = np.maximum(*tank.excess(before.levels(tank))) == 0
        assert (tank.excess(outcome.levels(tank))[0][was_inside] < 0.001).all()


def test_optimize_gives_an_even_plan_and_a_replan_keeps_it():
    problem = trucking(123.0, settings=Settings(stable_days=10))
    first = optimize(problem, **QUICK)
    assert roughness(problem, first.plan) < 0.05 and first.cost <= 123 * 30 * 50 * 1.0002

    late_rise = Balance("B", "GLP", None, 0, 600, date(2026, 6, 21), date(2026, 6, 30))
    busier = replace(problem, balances=(*problem.balances, late_rise))
    second = optimize(busier, start=first.plan, **QUICK)
    assert by_day(second.plan)[:10] == by_day(first.plan)[:10] and roughness(busier, second.plan) < 0.05


@pytest.mark.slow
def test_an_optimal_plan_stays_optimal():
    problem = trucking(123.45)
    solution = optimize(problem, time_limit=20, workers=1)
    assert solution.optimal and roughness(problem, solution.plan) < 0.05
    assert solution.cost == pytest.approx(123.45 * 30 * 50)
