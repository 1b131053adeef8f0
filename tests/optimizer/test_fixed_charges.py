"""Fixed costs on free volumes: the cuts and the local search by MIP, against hand calculation and brute force."""

import math
import random
import time
from dataclasses import replace
from datetime import date
from itertools import combinations, permutations

import pytest

from malha_core.domain import Arc, Balance, Limit, Mode, StockTarget
from malha_core.optimizer import available_solvers
from malha_core.optimizer.instance import ceilings
from malha_core.optimizer.instance.ceilings import free_ceilings
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.linear import GrowingRelaxation
from malha_core.optimizer.mip import neighbourhoods, tasks
from malha_core.optimizer.mip.cuts import add_cuts
from malha_core.optimizer.mip.exact import ExactModel, every_window
from malha_core.simulation import simulate
from tests.networks import network
from tests.optimizer import tiny

LAST_DAY = date(2026, 1, 31)


def one_day(roads, needs):
    """S holds all that the places need, and each road has only a fixed cost."""
    places = {"S", *(end for road in roads for end in road)}
    return network(
        [Arc(a + b, a, b, Mode.ROAD, fixed_cost=cost) for (a, b), cost in roads.items()],
        start=LAST_DAY,
        limits=tuple(Limit(place, "GLP") for place in sorted(places)),
        opening_stocks={("S", "GLP"): float(sum(needs.values()))},
        balances=tuple(Balance(place, "GLP", date(2026, 1, 1), demand=31 * need) for place, need in needs.items()),
        operational_penalty=0.0,
        physical_penalty=1000.0,
    )


def random_roads(seed):
    rng = random.Random(seed)
    chain = [("S", "A"), ("A", "B"), ("B", "C"), ("C", "D"), ("D", "E")]
    others = rng.sample(sorted(set(permutations("SABCDE", 2)) - set(chain)), 9)
    roads = {road: rng.randint(10, 99) for road in chain + others}
    return roads, {place: rng.randint(1, 9) for place in rng.sample("ABCDE", 3)}


def cheapest_tree(roads, needs):
    """Try every set of up to five roads. No shortage pays, so a set must reach every place in need."""

    def reaches_all(chosen):
        reached = {"S"}
        for _ in chosen:
            reached |= {b for a, b in chosen if a in reached}
        return reached >= set(needs)

    sets = (chosen for size in range(1, 6) for chosen in combinations(roads, size))
    return min(sum(roads[road] for road in chosen) for chosen in sets if reaches_all(chosen))


def relaxed_costs(problem):
    """The cost of the exact model's relaxation, before and after the cuts."""
    lanes = Network(problem)
    exact = ExactModel(lanes, every_window(lanes, list(range(len(lanes.lanes))), range(lanes.days)), [])

    def cost():
        relaxation = GrowingRelaxation(exact.model.program)
        assert relaxation.solve(600) is not None
        return (relaxation.cost + exact.model.constant) * exact.money

    before = cost()
    add_cuts(exact, time.time() + 600)
    return before, cost()


FORK = one_day({("S", "T"): 100, ("T", "A"): 40, ("T", "B"): 60}, {"A": 1, "B": 9})


def test_no_road_of_a_one_day_network_needs_to_carry_more_than_all_the_demand():
    round_trip = one_day({("S", "T"): 1, ("T", "S"): 1, ("T", "A"): 1, ("A", "T"): 1}, {"A": 7})
    assert max(most[0] for most in free_ceilings(Network(round_trip), range(4), []).values()) == pytest.approx(7)


def test_that_ceiling_is_not_claimed_under_the_rules_of_an_executable_plan():
    round_trip = one_day({("S", "T"): 1, ("T", "S"): 1, ("T", "A"): 1, ("A", "T"): 1}, {"A": 7})
    ceilings = free_ceilings(Network(replace(round_trip, executable=True)), range(4), [])
    assert max(most[0] for most in ceilings.values()) > 7


def test_cuts_make_a_small_flow_pay_its_whole_fixed_cost():
    """With a way back from A, the road to A could usefully carry all ten m³, so its one m³ pays a tenth."""
    roads = {("S", "T"): 100, ("T", "A"): 40, ("A", "T"): 500, ("T", "B"): 60}
    assert relaxed_costs(one_day(roads, {"A": 1, "B": 9})) == pytest.approx((100 + 4 + 60, 200))


def test_cuts_see_the_stock_that_is_carried_from_day_to_day():
    """B sells 100 m³ a day for ten days and holds 500. Two trips are needed, and no stock is free to keep."""
    problem = network(
        [Arc("road", "Exterior", "B", Mode.ROAD, fixed_cost=700)],
        limits=(Limit("B", "GLP", None, 0, 0, 100, 500, operational_penalty=1.0),),
        balances=(Balance("B", "GLP", date(2026, 1, 1), demand=3100),),
        physical_penalty=1000.0,
    )
    # A trip for n days pays 700, and 100 × (1 + ... + n − 2) for what is above 100 m³. Two of five days are best.
    before, after = relaxed_costs(problem)
    assert before < after - 500 and after <= 2 * (700 + 600) + 1e-6


@pytest.mark.parametrize("seed", range(8))
def test_cuts_raise_the_relaxation_and_never_above_the_optimum(seed):
    roads, needs = random_roads(seed)
    before, after = relaxed_costs(one_day(roads, needs))
    assert before < after <= cheapest_tree(roads, needs) + 1e-6


def searched(problem, solver="HiGHS"):
    lanes, plans = Network(problem), []
    tasks.search_around(plans.append, lanes, [], solver, time.time() + 600, seed=0)
    return [simulate(problem, lanes.plan(plan)).total_cost for plan in plans]


@pytest.mark.parametrize("seed", range(4))
def test_neighbourhoods_of_a_few_lots_lead_from_no_plan_to_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(neighbourhoods, "_LEAST_SIZE", 2.0)
    small = [neighbourhoods.Kind(shape, size=2.0) for shape in neighbourhoods.Shape]
    monkeypatch.setattr(tasks, "_kinds_for", lambda _: small)
    roads, needs = random_roads(seed)
    costs = searched(one_day(roads, needs))
    assert costs == sorted(costs, reverse=True) and costs[-1] == pytest.approx(cheapest_tree(roads, needs))


@pytest.mark.slow
@pytest.mark.skipif("PULP_CBC_CMD" not in available_solvers(), reason="CBC is not installed")
def test_another_solver_searches_the_neighbourhoods_too():
    roads, needs = random_roads(0)
    assert searched(one_day(roads, needs), "PULP_CBC_CMD")[-1] == pytest.approx(cheapest_tree(roads, needs))


@pytest.mark.parametrize(("gains_at", "gives_up_at"), [((), 60), ((50,), 200), ((50, 190), 600)])
def test_the_search_keeps_its_core_only_while_it_gains(monkeypatch, gains_at, gives_up_at):
    """Each step takes ten seconds of a made-up clock. A tenth of the time is a trial, and a gain earns more."""
    now = [0.0]

    def step(search, _):
        now[0] += 10
        if now[0] in gains_at:
            search.best = replace(search.best, objective=search.best.objective / 2)
        return now[0] in gains_at

    monkeypatch.setattr(neighbourhoods.LocalSearch, "step", step)
    monkeypatch.setattr(time, "time", lambda: now[0])
    searched(FORK)
    assert now[0] == gives_up_at


def random_days(seed):
    """Four tanks over four days, with travel times, bands that have no penalty on some tanks, and a closing target."""
    rng = random.Random(seed)
    arcs = []
    for a, b in rng.sample(list(permutations("ABCD", 2)), 6):
        prices = {"fixed_cost": rng.choice([0, 300, 2000]), "variable_cost": rng.choice([0, 2])}
        arcs.append(Arc(a + b, a, b, Mode.ROAD, travel_time=rng.choice([0, 0, 1, 1.5]), **prices))
    places = sorted({end for arc in arcs for end in (arc.origin, arc.destination)})
    month = date(2026, 1, 1)
    return network(
        arcs,
        start=date(2026, 1, 28),
        limits=tuple(
            Limit(place, "GLP", None, 0, rng.choice([0, 20]), 80, 120, rng.choice([0, 9])) for place in places
        ),
        opening_stocks={(place, "GLP"): rng.choice([0.0, 30.0, 110.0]) for place in places},
        balances=tuple(Balance(place, "GLP", month, *rng.choices([0, 310, 930], k=2)) for place in places),
        stock_targets=(StockTarget(places[0], "GLP", 40, 60, rng.choice([0, 50])),),
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_neither_cuts_nor_ceilings_change_the_optimum_over_several_days(seed, monkeypatch):
    problem = random_days(seed)
    plan, bound = tiny.exact_answer(problem)
    monkeypatch.setattr(tasks, "add_cuts", lambda *_: None)
    monkeypatch.setattr(ceilings, "_volume_out_of_place", lambda *_: math.inf)
    plain, _ = tiny.exact_answer(problem)
    least = simulate(problem, plain).total_cost
    assert (simulate(problem, plan).total_cost, bound) == pytest.approx((least, least), rel=1e-5, abs=0.1)
