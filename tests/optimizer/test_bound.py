"""Every bound reported on the way must be at most the optimum, with pipe departures at any time."""

import time
from dataclasses import replace
from datetime import date
from types import SimpleNamespace

import numpy as np
import pytest

from malha_core.domain import Arc, Balance, Limit, Lot, LotSize, Mode, Plan
from malha_core.optimizer import lower_bound, optimize
from malha_core.optimizer.bound.clusters import clusters_of
from malha_core.optimizer.bound.items import items_of
from malha_core.optimizer.bound.prices import Prices
from malha_core.optimizer.bound.proof import bounds, linear_bounds
from malha_core.optimizer.bound.relaxation import Program, Relaxation
from malha_core.optimizer.bound.streams import streams_of
from malha_core.optimizer.bound.whole_lots import Split
from malha_core.optimizer.instance.network import Network
from tests.networks import network, random_network
from tests.optimizer import tiny

pytestmark = pytest.mark.slow


def every_bound(problem, seed=0):
    """The LP's, those of spoilt duals, the split's on a coarse and a fine grid over every cluster, and the proof's."""
    lanes, rng = Network(problem), np.random.default_rng(seed)
    streams = streams_of(lanes)
    relaxation = Relaxation(Program(lanes, streams))
    for _ in range(15):
        relaxation.advance(200)
    duals = relaxation.duals()
    prices = Prices(lanes, streams, duals)
    spoilt = replace(duals, slope=duals.slope + rng.normal(0, 30, duals.slope.shape), toll=duals.toll * 1.5 - 1)
    spoilt = replace(spoilt, lateness=duals.lateness * 1.5 + rng.normal(0, 30, duals.lateness.shape))
    found = [prices.bound(), Prices(lanes, streams, spoilt).bound()]
    for clusters in clusters_of(prices, relaxation.flows()):
        split = Split(prices, items_of(prices))
        for cells in 16, 200:
            split.regrid(clusters, cells)
            found += [split.step(0.3 * 0.95**step) for step in range(80)]
    return [*found, *bounds(lanes, time.time() + 600)]


@pytest.mark.parametrize("seed", range(1, 5))
def test_on_ships_against_brute_force(seed):
    problem = tiny.ships(seed)
    linear, *others = every_bound(problem)
    assert linear < max(others) <= tiny.brute_force(problem) * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_on_pipes_against_brute_force_off_the_searchs_grid(seed):
    problem = tiny.pipes(seed)
    assert 0 < max(every_bound(problem)) <= tiny.brute_force(problem, steps_a_day=7) * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("kind", "steps"), [(tiny.executable_ships, 1), (tiny.coast, 1), (tiny.executable_pipes, 5)])
def test_with_the_new_rules_and_shared_ships_against_brute_force(kind, steps, seed):
    problem, least, _ = tiny.solved(kind, seed, steps)
    assert 0 < max(every_bound(problem)) <= least * (1 + 1e-9)


@pytest.mark.parametrize(("kind", "seed"), tiny.LATE_AND_FLEETS + tiny.LATE_AND_FLEETS_ON_PIPES)
def test_with_late_cargo_and_fleets_against_brute_force(kind, seed):
    steps_a_day = (5,) if (kind, seed) in tiny.LATE_AND_FLEETS_ON_PIPES else ()
    problem, least, _ = tiny.solved(kind, seed, *steps_a_day)
    assert 0 < max(every_bound(problem)) <= least * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", [tiny.everything, tiny.everything_executable, tiny.everything_with_fleets])
def test_on_every_feature_against_the_exact_model(kind, seed):
    problem = kind(seed)
    assert 0 < max(every_bound(problem, seed)) <= tiny.exact_answer(problem)[1] * (1 + 1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_across_months_against_a_good_plan(seed):
    problem = random_network(seed, start=date(2028, 1, 25))
    cost = optimize(problem, moves=300_000, workers=1, prove=False).cost
    assert 0.5 * cost < max(every_bound(problem, seed)) <= cost


def test_it_sees_the_violation_that_a_lot_wider_than_the_band_must_cause():
    problem = network(
        [Arc("ship", "Exterior", "B", Mode.SHIP, fixed_cost=1000)],
        start=date(2026, 1, 1),
        lot_sizes=(LotSize("ship", 500.0),),
        opening_stocks={("B", "GLP"): 300.0},
        balances=(Balance("B", "GLP", date(2026, 1, 1), demand=3100),),
        limits=(Limit("B", "GLP", None, 0, 200, 400, 1000),),
    )
    optimum = tiny.exact_answer(problem)[1]
    lanes = Network(problem)
    linear = max(linear_bounds(lanes, streams_of(lanes), time.time() + 600))
    split = bounds(lanes, time.time() + 600)
    assert linear < 0.5 * optimum
    assert max(split) == pytest.approx(optimum)


def test_pins_do_not_raise_the_bound():
    problem = tiny.ships(2)
    wasteful = Lot("GLP", "AB", 3.0, max(problem.sizes("AB", "GLP", 0)))
    assert (
        0
        < lower_bound(replace(problem, pinned=Plan((wasteful,)), frozen_days=3), 600)
        <= tiny.brute_force(problem) + 1e-6
    )


def test_a_slow_first_round_does_not_end_the_linear_program(monkeypatch):
    """By a false clock, loading the compiled code takes one of five seconds, and nothing else takes any."""
    lanes, clock, advance = Network(random_network(0)), SimpleNamespace(time=lambda: 0.0), Relaxation.advance
    monkeypatch.setattr("malha_core.optimizer.bound.proof.time", clock)
    with_no_delay = max(linear_bounds(lanes, streams_of(lanes), 5.0))

    def loading_first(relaxation, steps):
        clock.time = lambda: 1.0
        advance(relaxation, steps)

    monkeypatch.setattr(Relaxation, "advance", loading_first)
    assert max(linear_bounds(lanes, streams_of(lanes), 5.0)) == with_no_delay
