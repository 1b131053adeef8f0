"""R6, R9 to R11, targets, berths, shared vehicles and fleets: the simulator and the exact model against brute force."""

import random
import time
from dataclasses import replace
from datetime import date

import pytest

from malha_core.domain import Arc, Balance, DowngradeOffer, Limit, Lot, LotSize, Mode, Plan, Settings, StockTarget
from malha_core.optimizer.instance.ceilings import cost_of
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.mip.exact import ExactModel, every_window
from malha_core.optimizer.mip.paper_search import run_paper_method
from malha_core.optimizer.mip.tasks import polish
from malha_core.simulation import check_plan, simulate
from tests.networks import network
from tests.optimizer import tiny
from tests.optimizer.brute_force import Judge

WITHOUT_PIPES = [(kind, seed) for kind in (tiny.executable_ships, tiny.coast) for seed in range(8)]
WITHOUT_PIPES += tiny.LATE_AND_FLEETS
ON_PIPES = [(tiny.executable_pipes, seed) for seed in range(10)] + tiny.LATE_AND_FLEETS_ON_PIPES


@pytest.mark.slow
@pytest.mark.parametrize("kind", dict.fromkeys(kind for kind, _ in WITHOUT_PIPES + ON_PIPES))
def test_the_product_judges_and_prices_random_plans_as_the_brute_force_does(kind):
    verdicts = set()
    for seed in range(8):
        problem, rng = kind(seed), random.Random(seed)
        judge = Judge(problem)
        candidates = [footprint.lot for footprint in judge.candidates(5)]
        for _ in range(25):
            lots = problem.committed + tuple(rng.sample(candidates, rng.randrange(1, 6)))
            cost = judge.cost(lots)
            verdicts.add(cost is None)
            assert (cost is None) == bool(check_plan(problem, Plan(lots)))
            assert cost is None or cost == pytest.approx(simulate(problem, Plan(lots)).total_cost)
    assert verdicts == {True, False}


@pytest.mark.slow
def test_the_tiny_coasts_load_at_the_middle_port_and_send_two_ships_on_a_day():
    outcomes = [simulate(p, Plan(lots)) for p, _, lots in (tiny.solved(tiny.coast, seed) for seed in range(8))]
    loads = [(load, [o.plan.lots[i] for i in load.lots]) for o in outcomes for load in o.vehicle_loads]
    assert any(load.vehicles > 1 for load, _ in loads)
    assert any({"ABC", "BC"} <= {lot.route for lot in lots} for _, lots in loads)
    assert any(len({lot.product for lot in lots}) == 2 for _, lots in loads)


@pytest.mark.slow
def test_the_tiny_optima_deliver_after_the_horizon_and_hire_shared_ships_that_go_on():
    solved = [tiny.solved(kind, seed) for kind, seed in tiny.LATE_AND_FLEETS]
    outcomes = [simulate(problem, Plan(problem.committed + lots)) for problem, _, lots in solved]
    assert any(outcome.undelivered and outcome.problem.executable for outcome in outcomes)
    assert any(problem.fleets and any(lot.route == "ABC" for lot in lots) for problem, _, lots in solved)
    assert sum(outcome.fleet_cost > 0 for outcome in outcomes) >= 5


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "seed"), WITHOUT_PIPES)
def test_the_exact_model_equals_brute_force(kind, seed):
    problem, least, _ = tiny.solved(kind, seed)
    plan, bound = tiny.exact_answer(problem)
    assert Judge(problem).cost(plan.lots) == pytest.approx(least) == bound


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "seed"), ON_PIPES)
def test_on_pipes_the_exact_model_is_at_least_as_good_as_a_grid(kind, seed):
    problem, least, _ = tiny.solved(kind, seed, 5)
    plan, bound = tiny.exact_answer(problem)
    cost = Judge(problem).cost(plan.lots)
    assert bound <= least * (1 + 1e-9) and bound <= cost * (1 + 1e-9)
    assert cost == pytest.approx(bound, abs=100)  # the bound allows for a further m³ or so


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", [tiny.everything_executable, tiny.everything_with_fleets])
def test_every_feature_is_priced_as_the_simulator_does(kind, seed):
    problem = kind(seed)
    plan, bound = tiny.exact_answer(problem)
    outcome = simulate(problem, plan)
    assert not outcome.breaches and bound <= outcome.total_cost * (1 + 1e-8)
    assert outcome.total_cost == pytest.approx(bound, rel=1e-3)


def thirsty(**tables):
    """One day. B wants 1,000 m³, and shortages cost nothing but at B."""
    return network(
        [Arc("AB", "A", "B", Mode.ROAD, variable_cost=1)],
        **{"start": date(2026, 1, 31), "operational_penalty": 0.0, "physical_penalty": 0.0, "executable": True},
        **{
            "limits": (Limit("A", "GLP"), Limit("B", "GLP")),
            "stock_targets": (StockTarget("B", "GLP", 1000, None, 50),),
        }
        | tables,
    )


@pytest.mark.parametrize(("stock", "tolerated"), [(300.0, 300.1), (0.0, 1.0)])
def test_the_bound_allows_for_the_tolerances_and_the_plan_does_not_use_them(stock, tolerated):
    problem = thirsty(opening_stocks={("A", "GLP"): stock})
    plan, bound = tiny.exact_answer(problem)
    assert sum(lot.volume for lot in plan.lots) == pytest.approx(stock)
    assert check_plan(problem, Plan((Lot("GLP", "AB", 0.0, tolerated - 1e-9),))) == []
    assert bound == pytest.approx(tolerated + 50 * (1000 - tolerated), abs=0.01)


@pytest.mark.parametrize(("limits", "volume"), [(("S10", "S500"), 100), (("Diesel",), 300)])
def test_a_downgrade_needs_product_and_room_except_in_a_tank_that_holds_both(limits, volume):
    problem = thirsty(
        products=("S10", "S500"),
        groups={"Diesel": ("S10", "S500")},
        limits=tuple(Limit("A", group, None, 0, 0, 100, 100) for group in limits),
        opening_stocks={("A", "S10"): 300.0},
        stock_targets=(StockTarget("A", "S500", 1000, None, 50),),
        downgrade_offers=(DowngradeOffer("S10", "S500", 1, "A"),),
    )
    plan, _ = tiny.exact_answer(problem)
    assert check_plan(problem, plan) == [] and [change.volume for change in plan.downgrades] == [pytest.approx(volume)]


def relay(**tables):
    """A lot that leaves A on the second day needs a dear import first, which nothing but R9 asks for."""
    return network(
        [Arc("XA", "Exterior", "A", Mode.ROAD, variable_cost=100), Arc("AB", "A", "B", Mode.SHIP)],
        **{"start": date(2026, 1, 30), "operational_penalty": 0.0, "physical_penalty": 0.0, "executable": True},
        **{"limits": (Limit("A", "GLP"), Limit("B", "GLP")), "lot_sizes": (LotSize("AB", 500.0),)} | tables,
    )


def test_a_pinned_lot_gets_its_product():
    problem = relay(pinned=Plan((Lot("GLP", "AB", 1.0, 500.0),)))
    plan, _ = tiny.exact_answer(problem)
    assert check_plan(problem, plan) == [] and simulate(problem, plan).total_cost == pytest.approx(50_000)


def test_neither_the_exact_model_nor_the_closing_lp_takes_away_what_a_held_lot_loads():
    lanes = Network(relay())
    held, start = [(0, 1.0, 500.0)], [(1, 0.0, 800.0)]
    exact = ExactModel(lanes, every_window(lanes, [1], range(2)), start, held)
    found = [held + exact.shipments(exact.model.solve("HiGHS", 60).values)]
    polish(found.append, lanes, held + start, "HiGHS", time.time() + 60)
    assert [cost_of(lanes, plan) for plan in found] == [pytest.approx(50_000)] * 2


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", [tiny.everything_executable, tiny.everything_with_fleets])
def test_the_closing_lp_keeps_an_optimal_plans_cost_and_rules(kind, seed):
    lanes, found = Network(kind(seed)), []
    best = lanes.shipments(tiny.exact_answer(lanes.problem)[0])
    polish(found.append, lanes, best, "HiGHS", time.time() + 60)
    assert check_plan(lanes.problem, lanes.plan(found[0])) == []
    assert cost_of(lanes, found[0]) == pytest.approx(cost_of(lanes, best), rel=1e-5)


@pytest.mark.parametrize(("kind", "seed"), WITHOUT_PIPES[::3])
def test_the_papers_model_with_daily_subperiods_is_exact_too(kind, seed):
    problem, least, _ = tiny.solved(kind, seed)
    lanes, results = Network(replace(problem, settings=Settings(subperiod_days=1))), []
    run_paper_method(results.append, lanes, "HiGHS", time.time() + 600, True)
    assert Judge(problem).cost(lanes.plan(results[-1].shipments).lots) == pytest.approx(least)


def test_the_papers_model_counts_a_closing_target_once_however_long_the_subperiod():
    problem = network(
        [Arc("ship", "Exterior", "B", Mode.SHIP, fixed_cost=3000)],
        lot_sizes=(LotSize("ship", 100.0),),
        limits=(Limit("B", "GLP"),),
        balances=(Balance("B", "GLP", date(2026, 1, 1)),),
        stock_targets=(StockTarget("B", "GLP", 100, None, 20),),
        settings=Settings(subperiod_days=5),
    )
    results = []
    run_paper_method(results.append, Network(problem), "HiGHS", time.time() + 600, True)
    assert results[-1].shipments == [] and results[-1].report.model_cost == pytest.approx(2000)
