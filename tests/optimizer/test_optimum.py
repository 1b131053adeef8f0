"""The optimiser against brute force and hand-worked optima."""

from datetime import date

import pytest

from malha_core.domain import Arc, Balance, DowngradeOffer, Limit, LotSize, Mode, Place
from malha_core.optimizer import optimize
from malha_core.simulation import simulate
from tests.networks import network
from tests.optimizer import tiny
from tests.optimizer.brute_force import Judge

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", range(1, 5))
def test_the_search_alone_finds_the_optimum_of_a_tiny_ship_network(seed):
    problem = tiny.ships(seed)
    solution = optimize(problem, moves=300_000, workers=1, prove=False)
    assert solution.cost == pytest.approx(tiny.brute_force(problem))
    assert solution.bound is None and not solution.optimal


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", [tiny.executable_ships, tiny.coast])
def test_the_search_alone_finds_the_optimum_with_the_new_rules_and_shared_ships(kind, seed):
    problem, least, _ = tiny.solved(kind, seed)
    solution = optimize(problem, moves=300_000, workers=1, prove=False)
    assert Judge(problem).cost(solution.plan.lots) == pytest.approx(least) == solution.cost


@pytest.mark.parametrize("seed", range(8))
def test_the_search_alone_is_as_good_as_a_grid_of_pipe_departures_with_the_new_rules(seed):
    problem, least, _ = tiny.solved(tiny.executable_pipes, seed, 5)
    solution = optimize(problem, moves=300_000, workers=1, prove=False)
    assert Judge(problem).cost(solution.plan.lots) == pytest.approx(solution.cost)
    assert solution.cost <= least * (1 + 1e-9)


@pytest.mark.parametrize(("kind", "seed"), tiny.LATE_AND_FLEETS)
def test_the_search_alone_finds_the_optimum_with_late_cargo_and_fleets(kind, seed):
    problem, least, _ = tiny.solved(kind, seed)
    solution = optimize(problem, moves=100_000, workers=1, prove=False)
    assert Judge(problem).cost(solution.plan.lots) == pytest.approx(least) == solution.cost


@pytest.mark.parametrize(("kind", "seed"), tiny.LATE_AND_FLEETS_ON_PIPES)
def test_from_the_searchs_plan_the_exact_model_matches_a_grid_of_pipe_departures_with_late_cargo_and_fleets(kind, seed):
    """The search alone can miss a departure that pays for only a few hours of the day."""
    problem, least, _ = tiny.solved(kind, seed, 5)
    judge, searched = Judge(problem), optimize(problem, moves=100_000, workers=1, prove=False)
    assert judge.cost(searched.plan.lots) == pytest.approx(searched.cost)
    plan, bound = tiny.exact_answer(problem, start=searched.plan)
    assert bound <= judge.cost(plan.lots) * (1 + 1e-9)
    assert judge.cost(plan.lots) <= min(least, searched.cost) * (1 + 1e-7)


@pytest.mark.parametrize(
    ("kind", "seed"),
    [(tiny.executable_ships, 2), (tiny.coast, 2), (tiny.coast, 3), (tiny.fleet_coast, 2)],
)
def test_a_run_proves_the_optimum_with_the_new_rules_and_shared_ships(kind, seed):
    problem, least, _ = tiny.solved(kind, seed)
    solution = optimize(problem, time_limit=300)
    assert solution.optimal and solution.cost == pytest.approx(least)


@pytest.mark.parametrize("seed", range(1, 5))
def test_the_exact_model_equals_brute_force_on_ships(seed):
    problem = tiny.ships(seed)
    plan, bound = tiny.exact_answer(problem)
    assert simulate(problem, plan).total_cost == pytest.approx(bound) == pytest.approx(tiny.brute_force(problem))


@pytest.mark.parametrize("seed", range(10))
def test_the_exact_model_is_at_least_as_good_as_any_grid_of_pipe_departures(seed):
    problem = tiny.pipes(seed)
    plan, bound = tiny.exact_answer(problem)
    outcome = simulate(problem, plan)
    assert outcome.plan == plan and not outcome.breaches
    assert outcome.total_cost == pytest.approx(bound)
    assert bound <= tiny.brute_force(problem, steps_a_day=7) * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_the_exact_model_prices_every_feature_as_the_simulator_does(seed):
    problem = tiny.everything(seed)
    plan, bound = tiny.exact_answer(problem)
    outcome = simulate(problem, plan)
    assert outcome.plan == plan and not outcome.breaches
    assert outcome.total_cost == pytest.approx(bound, rel=1e-5)
    assert bound <= optimize(problem, moves=50_000, workers=1, prove=False).cost * (1 + 1e-7)


def test_a_run_stops_at_a_proven_optimum_whose_departure_is_on_no_grid():
    """B must end the only day with exactly 100, so a lot of 1,000 has to be just a tenth pumped by then."""
    problem = network(
        [Arc("pipe", "Exterior", "B", Mode.PIPE, flow=1000.0 / 0.97, fixed_cost=50)],
        start=date(2026, 1, 31),
        lot_sizes=(LotSize("pipe", 1000.0),),
        limits=(Limit("B", "GLP", None, 0, 100, 100, 100),),
    )
    solution = optimize(problem, time_limit=3600)
    assert solution.optimal and solution.cost == pytest.approx(50, abs=1e-3)
    assert solution.plan.lots[0].departure == pytest.approx(1 - 0.097)


def test_fixed_charges_on_free_volumes():
    """The dear source has no fixed cost, and is the cheaper one only for the small customer."""
    arcs = [
        Arc(source + sink, source, sink, Mode.ROAD, fixed_cost=fixed, variable_cost=variable)
        for source, fixed, variable in [("P", 100, 1), ("Q", 0, 3)]
        for sink in "XY"
    ]
    limits = (Limit("P", "GLP"), Limit("Q", "GLP"), Limit("X", "GLP", None, 30), Limit("Y", "GLP", None, 80))
    opening = {("P", "GLP"): 200.0, ("Q", "GLP"): 200.0}
    solution = optimize(network(arcs, start=date(2026, 1, 31), limits=limits, opening_stocks=opening), time_limit=3600)
    assert solution.optimal and solution.cost == pytest.approx(90 + 180)
    assert {lot.route: round(lot.volume, 4) for lot in solution.plan.lots} == {"QX": 30, "PY": 80}


def test_a_downgrade_covers_a_shortage():
    problem = network(
        [Arc("road", "A", "B", Mode.ROAD, variable_cost=1000)],
        products=("S10", "S500"),
        limits=(Limit("A", "S10"), Limit("A", "S500")),
        opening_stocks={("A", "S10"): 500.0},
        balances=(Balance("A", "S500", date(2026, 1, 1), demand=310),),
        downgrade_offers=(DowngradeOffer("S10", "S500", 6),),
    )
    solution = optimize(problem, time_limit=3600)
    assert solution.optimal and solution.cost == pytest.approx(600)
    assert sum(change.volume for change in solution.plan.downgrades) == pytest.approx(100)


def test_a_network_with_nothing_to_decide():
    problem = network([], places=[Place("A")], opening_stocks={("A", "GLP"): 1.0})
    solution = optimize(problem, time_limit=3600)
    assert solution.optimal and solution.cost == 10 * 120
