"""Random networks of extreme sizes and magnitudes.

CI runs this file a second time with MALHA_DEBUG=1, which checks every index of the compiled search and compares each
accepted move with a full recount.
"""

import random
from dataclasses import replace
from datetime import date

import pytest

from malha_core.domain import Arc, Balance, Limit, LotSize, Mode, Place, Plan, without
from malha_core.optimizer import optimize
from malha_core.optimizer.compiled.constants import DEBUG
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.search.candidate import encode
from malha_core.optimizer.search.tables import SearchTables
from malha_core.optimizer.search.walker import Walker
from malha_core.simulation import check_plan, simulate
from tests.networks import named, network, random_network
from tests.optimizer.networks import coast, executable_network
from tests.optimizer.walks import with_facts, with_fleets

MOVES = 2_500 if DEBUG else 30_000
JANUARY = date(2026, 1, 1)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def search(problem, **options):
    solution = optimize(problem, **{"moves": MOVES, "workers": 1, "prove": False, **options})
    assert check_plan(problem, solution.plan) == []
    assert solution.cost <= simulate(problem, Plan(problem.committed)).total_cost * (1 + 1e-9)
    assert solution.history[-1][1] == pytest.approx(solution.cost, rel=1e-6)
    return solution


def with_odd_numbers(problem, rng):
    """A few stocks, balances, limits, sizes, prices and times are made huge or tiny."""

    def odd(row, *names, factors=(1e-3, 1e2, 1e5)):
        chosen = [name for name in names if getattr(row, name) and rng.random() < 0.12]
        return replace(row, **{name: getattr(row, name) * rng.choice(factors) for name in chosen})

    arcs = (odd(arc, "fixed_cost", "variable_cost", "pipe_volume", "travel_time") for arc in problem.arcs.values())
    arcs = (odd(arc, "flow", "vehicle_capacity", "notice", factors=(0.01, 30)) for arc in arcs)
    return replace(
        problem,
        arcs=named(replace(arc, travel_time=min(arc.travel_time, 400)) for arc in arcs),
        committed=(),
        lot_sizes=tuple(odd(row, "volume", factors=(0.03, 0.2, 50)) for row in problem.lot_sizes),
        balances=tuple(odd(row, "production", "demand") for row in problem.balances),
        limits=tuple(odd(row, "physical_max", factors=(1e5,)) for row in problem.limits),
        opening_stocks={
            pair: rng.choice([stock] * 9 + [999_999_999.0]) for pair, stock in problem.opening_stocks.items()
        },
        operational_penalty=rng.choice([0, 1e-4, 20, 1e6]),
        physical_penalty=rng.choice([0, 100, 1e9]),
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_odd_numbers_give_a_valid_plan(seed):
    make = (random_network, executable_network, coast)[seed % 3]
    search(with_odd_numbers(make(seed), random.Random(seed)), seed=seed, workers=1 + seed % 2)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_so_they_do_with_fleets_and_late_or_clashing_facts(seed):
    make = (random_network, executable_network, coast)[seed % 3]
    problem = with_odd_numbers(with_fleets(make(seed), seed), random.Random(seed))
    search(with_facts(problem, seed), seed=seed, workers=1 + seed // 3)


@pytest.mark.slow
@pytest.mark.parametrize("make", [random_network, executable_network, coast])
def test_a_steady_replan_is_valid(make):
    problem = make(1)
    steady = replace(problem, settings=replace(problem.settings, stable_days=14), frozen_days=2)
    earlier = search(problem)
    assert search(steady, start=earlier.plan).cost <= earlier.cost * (1 + 1e-9)


def test_a_long_horizon_is_searched_to_its_end():
    problem = random_network(2, periods=9)
    lots = without(search(problem).plan.lots, problem.committed)
    assert {problem.horizon.period_at(lot.departure) for lot in lots} == set(range(9))


def two_places(arc, demand, start, **tables):
    return network(
        [arc],
        start=start,
        balances=(Balance("B", "GLP", None, 0, demand, start, date(2026, 1, 31)),),
        limits=(Limit("A", "GLP"), Limit("B", "GLP", None, 0, 0, 1000, 1000)),
        **tables,
    )


@pytest.mark.slow
def test_hundreds_of_lots_a_day_fit_the_tables():
    pipe = Arc("AB", "A", "B", Mode.PIPE, flow=5000, variable_cost=2)
    tables = {"lot_sizes": (LotSize("AB", 10.0),), "opening_stocks": {("A", "GLP"): 9000.0}}
    assert search(two_places(pipe, 9000, date(2026, 1, 29), **tables), moves=5 * MOVES).cost == pytest.approx(18_000)


@pytest.mark.slow
@pytest.mark.skipif(DEBUG, reason="it needs more moves than the debug mode has time for")
@pytest.mark.parametrize("stock", [3000.0, 999_999_999.0])
def test_an_unlimited_supplier_changes_nothing(stock):
    road = Arc("AB", "A", "B", Mode.ROAD, fixed_cost=4000, variable_cost=1)
    problem = two_places(road, 3000, date(2026, 1, 2), opening_stocks={("A", "GLP"): stock})
    assert search(problem, moves=300_000).cost == pytest.approx(3 * 4000 + 3000)


def test_only_the_pairs_in_use_take_memory():
    road, idle = Arc("AB", "A", "B", Mode.ROAD, variable_cost=5), [Place(f"Base {n}") for n in range(500)]
    products = ("GLP", *(f"Produto {n}" for n in range(99)))
    problem = two_places(road, 3000, JANUARY, opening_stocks={("A", "GLP"): 3000.0}, places=idle, products=products)
    outcome = simulate(problem, search(problem).plan)
    assert outcome.stocks.shape == (3, 31) and not outcome.stock("Base 7", "Produto 3").any()
    assert outcome.total_cost == pytest.approx(15_000, rel=0.05)


@pytest.mark.skipif(not DEBUG, reason="it needs MALHA_DEBUG=1")
def test_the_debug_mode_catches_a_wrong_cost_and_a_wrong_index():
    walker = Walker(SearchTables(Network(random_network(0))), 0)
    walker.load(encode(walker.tables, []))
    walker.state.status["cost"] += 1000.0
    with pytest.raises(AssertionError, match="a recount finds another cost"):
        walker.anneal(100, 0.0)
    walker.load(encode(walker.tables, []))
    walker.state.active_nodes[:] = len(walker.state.nodes)
    with pytest.raises(IndexError):
        walker.anneal(100, 0.0)
