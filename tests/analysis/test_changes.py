import random
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from malha_core.analysis.changes import apply_scenario
from malha_core.domain import Balance, Change, ChangeKind, Lot, LotSize, Mode, Plan, Scenario, StockTarget
from malha_core.simulation import simulate
from tests.analysis.cases import base, lots, random_plan, supply
from tests.networks import random_network


def changed(problem, *changes):
    return apply_scenario(problem, Scenario("E se", changes))


def test_demand_changes_only_in_its_region_and_group():
    problem = random_network(0)
    after = changed(problem, Change(ChangeKind.DEMAND, "Norte", "Diesel", 0.1))
    factors = [1.1 if place == "Q" and product != "Gasolina" else 1.0 for place, product in problem.pairs]
    assert after.daily_demand == pytest.approx(problem.daily_demand * np.array(factors)[:, None])
    assert np.array_equal(after.daily_production, problem.daily_production)


def test_a_change_between_dates_adds_just_those_days_volume():
    problem = random_network(0)
    after = changed(problem, Change(ChangeKind.PRODUCTION, "R", None, -0.5, date(2028, 1, 25), date(2028, 2, 3)))
    lost = (problem.daily_production - after.daily_production).sum()
    assert lost == pytest.approx(0.5 * problem.daily_production[:, 5:15].sum())


@pytest.mark.parametrize("seed", range(12))
def test_a_change_between_dates_applies_to_exactly_those_days(seed):
    rng, problem = random.Random(seed), random_network(seed)
    cargo = Balance("R", "S10", None, 7000.0, 900.0, date(2028, 1, 15), date(2028, 2, 4))
    problem = replace(problem, balances=(*problem.balances, cargo))
    after, factors = problem, {kind: np.ones(41) for kind in (ChangeKind.DEMAND, ChangeKind.PRODUCTION)}
    for kind in (*factors, *factors):
        first, last = sorted(rng.randrange(-10, 50) for _ in range(2))
        after = changed(after, Change(kind, None, None, 0.3, *map(problem.horizon.date_of, (first, last))))
        factors[kind][[day for day in range(41) if first <= day <= last]] *= 1.3
    assert after.daily_demand == pytest.approx(problem.daily_demand * factors[ChangeKind.DEMAND])
    assert after.daily_production == pytest.approx(problem.daily_production * factors[ChangeKind.PRODUCTION])


@pytest.mark.parametrize(
    ("change", "bounds"),
    [
        (Change(ChangeKind.DEMAND, variation=-1.0), (8000, 20_000)),
        (Change(ChangeKind.TANK_MAINTENANCE, "B", None, -0.5), (8000, 20_000)),
        (Change(ChangeKind.TANK_MAINTENANCE, "B", None, -0.75), (5000, 20_000)),
    ],
)
def test_a_scenario_keeps_the_closing_target_as_far_as_its_tank_holds_it(change, bounds):
    """With no demand the deficit would become a surplus, whose target is from 2,000 to 11,000 m³."""
    balances = (Balance("B", "GLP", date(2026, 6, 1), 1000, 30_000),)
    problem = base(supply(), stock=8000, band=(0, 2000, 20_000, 25_000), balances=balances, keep_stock=True)
    (target,) = changed(problem, change).targets
    assert (target.minimum, target.maximum, target.penalty) == (*bounds, 1200)
    typed = replace(problem, stock_targets=(StockTarget("B", "GLP", 19_000),))
    assert changed(typed, change).targets == typed.targets


def test_freight_changes_the_price_of_a_shared_vehicle():
    problem = base(supply(Mode.RAIL, fixed_cost=1000, variable_cost=2, vehicle_capacity=400))
    after = changed(problem, Change(ChangeKind.FREIGHT, "Ferrovia", variation=0.5))
    assert simulate(after, Plan(lots("in", 1000, [0]))).transport_cost == 1.5 * (3 * 1000 + 2 * 1000)


def test_percentages_multiply():
    after = changed(base(supply()), *[Change(ChangeKind.DEMAND, variation=0.1)] * 2)
    assert after.daily_demand.sum() == pytest.approx(36_300)


@pytest.mark.parametrize("seed", range(3))
def test_all_freight_changes_every_price_but_not_handling(seed):
    problem = random_network(seed)
    after = changed(problem, Change(ChangeKind.FREIGHT, variation=0.25))
    for lot in (*random_plan(problem, random.Random(seed)).lots, Lot("S10", "PQ", 20.0, 8000.0)):
        handling = problem.handling(lot.route) * lot.volume * (lot.departure >= 0)
        assert after.lot_cost(lot) - handling == pytest.approx(1.25 * (problem.lot_cost(lot) - handling))
        assert all(
            after.sizes(lot.route, lot.product, p).keys() == problem.sizes(lot.route, lot.product, p).keys()
            for p in (0, 1)
        )


def test_freight_of_one_mode_product_and_month():
    problem = random_network(0)
    problem = replace(problem, lot_sizes=(*problem.lot_sizes, LotSize("RQ", 900.0, cost=7000.0)))
    after = changed(problem, Change(ChangeKind.FREIGHT, "Navio", "S10", 1.0, date(2028, 2, 1)))
    ship, pipe = (arc.fixed_cost + 900 * arc.variable_cost for arc in map(problem.arcs.get, ("PQ", "RP")))
    assert after.tariff("PQ", "S10", 1) == tuple(2 * cost for cost in problem.tariff("PQ", "S10", 1))
    assert after.sizes("RQ", "S10", 1)[900] == pytest.approx(7000 * (1 + ship / (ship + pipe)))
    for route, product, period in ("PQ", "S10", 0), ("RQ", "S500", 1), ("RB", "S10", 1):
        assert after.price(route, product, 900.0, period) == pytest.approx(problem.price(route, product, 900.0, period))


@pytest.mark.parametrize(("variation", "left"), [(None, 0), (-0.4, 30_000), (0.2, 60_000)])
def test_maintenance_changes_a_tank_between_its_dates(variation, left):
    change = Change(ChangeKind.TANK_MAINTENANCE, "B", None, variation, date(2026, 6, 3), date(2026, 6, 4))
    assert changed(base(supply()), change).tanks[0].physical_max[1:5].tolist() == [50_000, left, left, 50_000]
