"""Ceilings on free volumes: as tight as a textbook's, blind to one huge number, and never in an optimum's way."""

import random
import time
from dataclasses import replace
from datetime import date
from itertools import permutations

import numpy as np
import pytest

from malha_core.domain import Arc, Balance, DowngradeOffer, Fleet, Limit, Mode, Route, StockTarget
from malha_core.optimizer.bound.proof import bounds
from malha_core.optimizer.instance.ceilings import free_ceilings
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.mip import exact
from malha_core.simulation import simulate
from tests.networks import named, network
from tests.optimizer import tiny


def test_in_a_transportation_problem_it_is_the_lesser_of_supply_and_demand():
    supplies, demands = {"P": 10.0, "Q": 50.0}, {"X": 20.0, "Y": 40.0}
    problem = network(
        [Arc(a + b, a, b, Mode.ROAD, fixed_cost=100, variable_cost=1) for a in supplies for b in demands],
        start=date(2026, 1, 31),
        limits=(
            *(Limit(a, "GLP", None, 0, 0, s, s) for a, s in supplies.items()),
            *(Limit(b, "GLP", None, d, d, d, d) for b, d in demands.items()),
        ),
        opening_stocks={(place, "GLP"): supply for place, supply in supplies.items()},
    )
    assert [most[0] for most in free_ceilings(Network(problem), range(4), []).values()] == [10, 10, 20, 40]


def test_an_endless_supplier_spoils_neither_the_exact_model_nor_the_bound():
    """Over ten days B needs 1,000 m³ by way of T, and has room for 500: two trips on the last road."""
    problem = network(
        [Arc("AT", "A", "T", Mode.ROAD, fixed_cost=300), Arc("TB", "T", "B", Mode.ROAD, fixed_cost=700)],
        limits=(Limit("A", "GLP"), Limit("T", "GLP"), Limit("B", "GLP", None, 0, 0, 500, 500)),
        opening_stocks={("A", "GLP"): 999999999.0},
        balances=(Balance("B", "GLP", date(2026, 1, 1), demand=3100),),
    )
    assert max(most.max() for most in free_ceilings(Network(problem), range(2), []).values()) < 1e5
    plan, bound = tiny.exact_answer(problem)
    assert simulate(problem, plan).total_cost == pytest.approx(1700) == bound
    assert 400 < max(bounds(Network(problem), time.time() + 600)) <= 1700


def roads(seed):
    rng = random.Random(seed)
    links = rng.sample(["AB", "BC", "AC", "CA", "BA"], 3)
    arcs = [
        Arc(
            n,
            n[0],
            n[1],
            Mode.ROAD,
            travel_time=rng.choice([0, 1]),
            fixed_cost=rng.randrange(900),
            variable_cost=rng.randrange(4),
        )
        for n in links
    ]
    places, products = sorted({place for name in links for place in name}), ("S10", "S500")
    pairs = [(place, product) for place in places for product in products]
    limits = [
        Limit(place, group, None, *sorted(rng.sample(range(0, 900, 50), 4)), rng.randrange(30), rng.randrange(90))
        for place in places
        for group in rng.choice([products, ["Diesel"], ["Diesel", "S10"]])
    ]
    problem = network(
        arcs,
        products=products,
        groups={"Diesel": products},
        start=date(2026, 1, 29),
        limits=tuple(limits),
        opening_stocks={pair: float(rng.randrange(900)) for pair in pairs},
        balances=tuple(Balance(*pair, date(2026, 1, 1), rng.randrange(9000), rng.randrange(9000)) for pair in pairs),
        downgrade_offers=(DowngradeOffer("S10", "S500", 2, places[0]),),
        stock_targets=(StockTarget(places[-1], "S500", 700, 800, 60),),
    )
    return replace(problem, executable=seed % 3 == 0)


def slow_roads(seed):
    """`roads` with trips that outlast the horizon, and a closing band at every place. Even seeds have R9 and R10."""
    problem, rng = roads(seed), random.Random(seed)
    targets = [StockTarget(place, "S10", rng.randrange(300), rng.randrange(300, 900), 90) for place in problem.places]
    arcs = {name: replace(arc, travel_time=rng.randrange(4)) for name, arc in problem.arcs.items()}
    return replace(problem, arcs=arcs, stock_targets=tuple(targets), executable=seed % 2 == 0)


def roads_with_a_fleet(seed):
    """`roads` with routes of two arcs, and a fleet whose trucks are mostly shared."""
    problem, rng = roads(seed), random.Random(seed)
    pairs = [(one, other) for one, other in permutations(problem.arcs, 2) if one[1] == other[0] and one[0] != other[1]]
    arcs = {
        name: replace(arc, fleet="Frota", vehicle_capacity=rng.choice([None, 400.0, 400.0, 600.0]))
        for name, arc in problem.arcs.items()
    }
    return replace(
        problem,
        arcs=arcs,
        routes=problem.routes | named(Route(one + other, one[0], other[1], (one, other)) for one, other in pairs),
        fleets=named([Fleet("Frota", rng.randrange(2), rng.randrange(500, 9000))]),
        executable=False,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "seed"),
    [(roads, seed) for seed in range(9)]
    + [(kind, seed) for kind in (slow_roads, roads_with_a_fleet) for seed in (3, 4, 5)],
)
def test_the_optimum_is_the_same_without_them(kind, seed, monkeypatch):
    problem = kind(seed)
    optimum = tiny.exact_answer(problem)[1]
    assert max(bounds(Network(problem), time.time() + 600)) <= optimum * (1 + 1e-7)
    monkeypatch.setattr(exact, "free_ceilings", lambda _, lanes, __: {lane: np.full(3, 2e4) for lane in lanes})
    assert tiny.exact_answer(problem)[1] == pytest.approx(optimum, rel=1e-5)
