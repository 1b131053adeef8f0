"""Walks of the compiled search that are held to the simulator, and seeded changes that give a network format 3."""

import random
from dataclasses import replace
from datetime import timedelta

import pytest

from malha_core.domain import Fleet, Lot, Mode, Outage, OutageKind
from malha_core.optimizer import optimize
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.search.candidate import decode, encode
from malha_core.optimizer.search.kernel.moves import MOVES
from malha_core.optimizer.search.tables import SearchTables
from malha_core.optimizer.search.walker import Walker
from malha_core.simulation import simulate
from tests.networks import named


def search(problem, **options):
    return optimize(problem, **{"moves": 150_000, "workers": 1, "prove": False, **options})


def assert_true_cost(walker):
    """The running cost is the simulator's, and a plan has a breach exactly if it breaks R9 or R10."""
    network, running = walker.network, walker.cost
    candidate = walker.load(walker.candidate())
    outcome = simulate(network.problem, network.plan(decode(walker.tables, candidate)))
    assert {breach.rule for breach in outcome.breaches} <= {"R9", "R10"}
    assert bool(outcome.breaches) == (candidate.breach > 0)
    assert running == pytest.approx(outcome.total_cost, rel=1e-9) == candidate.cost


def walk(problem, seed):
    walker = Walker(SearchTables(Network(problem)), seed)
    walker.load(encode(walker.tables, []))
    for temperature in 1e8, 1e5, 1e4, 1e3, 0.0:
        walker.anneal(12_000, temperature)
        assert_true_cost(walker)
    return {name for name, changed in zip(MOVES, walker.tally, strict=True) if changed}


def moves_needing(*needs):
    return {name for name, move in MOVES.items() if move.needs in needs}


def with_fleets(problem, seed):
    """Most arcs but pipes get one of two small fleets and an odd travel time, and one fleet loses a vehicle."""
    rng, arcs = random.Random(seed), []
    for arc in problem.arcs.values():
        if arc.mode is not Mode.PIPE:
            fleet = rng.choice(["Norte", "Norte", "Norte", "Sul", None])
            arc = replace(arc, fleet=fleet, travel_time=arc.travel_time + rng.choice([0, 0, 0.4, 0.7]))
        arcs.append(arc)
    stopped = problem.horizon.start + timedelta(rng.randrange(20))
    return replace(
        problem,
        arcs=named(arcs),
        fleets=named([Fleet("Norte", rng.randrange(1, 4), 3000.0), Fleet("Sul", rng.randrange(2), 700.0)]),
        outages=(*problem.outages, Outage(OutageKind.FLEET, "Norte", stopped, stopped + timedelta(9))),
    )


def with_facts(problem, seed):
    """More committed lots, from before the horizon to its end. Some are late, and they may clash or pass limits."""
    rng, lots, days = random.Random(seed), [], problem.horizon.days
    for _ in range(12):
        route = rng.choice(sorted(problem.routes))
        departure, volume = float(rng.choice([-2, -1, 3, 4, days - 2])), float(rng.randrange(500, 4000, 100))
        arrival = departure + problem.trip(route, volume).duration + rng.choice([0.5, 1, 6])
        product = rng.choice(sorted(problem.carried(route)))
        lots.append(Lot(product, route, departure, volume, arrival=rng.choice([None, arrival])))
    return replace(problem, committed=(*problem.committed, *lots))
