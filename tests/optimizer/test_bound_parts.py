"""The parts of the bound that need weeks to show: whole pipe lots, clusters of tanks, and shared vehicles."""

import random
import time
import warnings
from datetime import date

import pytest

from malha_core.domain import Arc, ArcCapacity, Balance, Fleet, Limit, Lot, LotSize, Mode, StockTarget
from malha_core.optimizer.bound import proof
from malha_core.optimizer.bound.streams import streams_of
from malha_core.optimizer.instance.network import Network
from tests.networks import network
from tests.optimizer import tiny

JANUARY = date(2026, 1, 1)


def linear_and_best(problem):
    lanes = Network(problem)
    linear = max(proof.linear_bounds(lanes, streams_of(lanes), time.time() + 600))
    return linear, max(proof.bounds(lanes, time.time() + 600))


def inland(seed, source):
    """Eight days. P gets product by `source`. It feeds the narrow base B by pipe, and B a customer by road."""
    rng = random.Random(seed)
    arcs = [
        Arc("XP", "Exterior", "P", source, fixed_cost=40000 * (source is Mode.SHIP), variable_cost=5),
        Arc(
            "PB",
            "P",
            "B",
            Mode.PIPE,
            flow=rng.choice([900, 1700, 5000]),
            pipe_volume=rng.randrange(1500),
            fixed_cost=6000,
        ),
        Arc("BC", "B", "C", Mode.ROAD, flow=300, travel_time=rng.choice([0, 1]), variable_cost=3),
    ]
    sizes = [LotSize("PB", float(rng.randrange(1400, 2000, 50))), LotSize("PB", float(rng.randrange(2200, 3000, 50)))]
    sizes += [LotSize("XP", size) for size in (5000.0, 9000.0) if source is Mode.SHIP]
    return network(
        arcs,
        start=date(2026, 1, 24),
        lot_sizes=tuple(sizes),
        limits=tuple(
            Limit(p, "GLP", None, 0, low, high, 2 * high)
            for p, low, high in [("P", 0, 2000), ("B", 400, 1100), ("C", 50, 200)]
        ),
        opening_stocks={("P", "GLP"): 1000.0, ("B", "GLP"): float(rng.randrange(700, 1100)), ("C", "GLP"): 150.0},
        balances=(
            Balance("B", "GLP", JANUARY, demand=rng.randrange(8000, 14000)),
            Balance("C", "GLP", JANUARY, demand=rng.randrange(1000, 3000)),
        ),
        stock_targets=(StockTarget("B", "GLP", 600, None, 90),) * (seed % 2),
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 5))
@pytest.mark.parametrize("source", [Mode.ROAD, Mode.SHIP])
def test_whole_lots_close_part_of_the_gap_and_never_pass_the_optimum(source, seed):
    problem = inland(seed, source)
    linear, best = linear_and_best(problem)
    optimum = tiny.exact_answer(problem)[1]
    assert linear + 0.1 * (optimum - linear) < best <= optimum * (1 + 1e-7)


def test_a_port_and_its_base_together_must_take_a_whole_ship():
    """They lack 1,100 m³ over the month, which as a fluid is 22% of a ship."""
    problem = network(
        [Arc("ship", "Exterior", "P", Mode.SHIP, fixed_cost=50000), Arc("road", "P", "B", Mode.ROAD, flow=6000)],
        start=JANUARY,
        physical_penalty=1000.0,
        lot_sizes=(LotSize("ship", 5000.0),),
        limits=(Limit("P", "GLP", None, 0, 0, 3000, 3000), Limit("B", "GLP", None, 0, 0, 3000, 3000)),
        opening_stocks={("B", "GLP"): 2000.0},
        balances=(Balance("B", "GLP", JANUARY, demand=3100),),
    )
    linear, best = linear_and_best(problem)
    assert linear == pytest.approx(11000) and best == pytest.approx(50000, rel=0.02)


def shuttle(**tables):
    return network(
        [Arc("ship", "Exterior", "B", Mode.SHIP, fixed_cost=8000, vehicle_capacity=1000.0)],
        start=date(2026, 1, 31),
        lot_sizes=(LotSize("ship", 700.0), LotSize("ship", 2000.0)),
        **tables,
    )


def test_a_shared_ship_is_paid_for():
    assert linear_and_best(shuttle(limits=(Limit("B", "GLP", None, 2000),)))[0] == pytest.approx(16000, rel=1e-4)


def test_the_empty_space_in_a_committed_ship_is_free():
    problem = shuttle(limits=(Limit("B", "GLP", None, 1000),), committed=(Lot("GLP", "ship", 0.0, 300.0),))
    assert linear_and_best(problem)[1] == pytest.approx(8000, rel=1e-4)
    assert tiny.exact_answer(problem)[1] == pytest.approx(8000)


def test_a_dear_road_that_is_closed_for_a_month_raises_no_warning():
    problem = network(
        [Arc("road", "Exterior", "B", Mode.ROAD, fixed_cost=1e10)],
        limits=(Limit("B", "GLP", None, 10),),
        arc_capacities=(ArcCapacity("road", JANUARY, 0),),
    )
    with warnings.catch_warnings(action="error"):
        assert linear_and_best(problem)[1] == pytest.approx(10 * 10 * 120)


def test_the_core_is_given_back_at_once_where_no_bound_can_be_had_in_time(monkeypatch):
    monkeypatch.setattr(proof, "_SECONDS_A_LANE_DAY", 1000.0)
    monkeypatch.setattr(proof, "streams_of", None)
    assert list(proof.bounds(Network(tiny.ships(1)), time.time() + 600)) == []


@pytest.mark.slow
@pytest.mark.parametrize("capacity", [None, 1000.0])
def test_over_weeks_the_bound_sees_most_of_the_hire_of_a_fleet_that_is_too_small(capacity):
    """For 16 days B sells a ship's cargo every other day, and the one ship takes six days to go and come back."""
    ship = Arc("ship", "Exterior", "B", Mode.SHIP, travel_time=3, vehicle_capacity=capacity, fleet="Frota")
    problem = network(
        [ship],
        start=date(2026, 1, 16),
        fleets={"Frota": Fleet("Frota", 1, 1000.0)},
        lot_sizes=(LotSize("ship", 1000.0),),
        limits=(Limit("B", "GLP"),),
        opening_stocks={("B", "GLP"): 1500.0},
        balances=(Balance("B", "GLP", JANUARY, demand=500 * 31),),
        committed=(Lot("GLP", "ship", -2.0, 500.0, arrival=2.0),),
    )
    optimum = tiny.exact_answer(problem)[1]
    assert 0.8 * optimum < linear_and_best(problem)[1] <= optimum * (1 + 1e-7)
