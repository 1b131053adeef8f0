"""What each part of `auto` contributes: the search without it, the MIP after it, and each step of the bound."""

from __future__ import annotations

import math
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from benchmarks.table import header, row
from malha_core.domain import Problem
from malha_core.examples import glp_network, multiproduct_network
from malha_core.optimizer import auto, cores, optimize
from malha_core.optimizer.bound.proof import bounds
from malha_core.optimizer.lanes import Shipment
from malha_core.optimizer.mip.neighbourhoods import cost_of, improve
from malha_core.optimizer.mip.solvers import HIGHS
from malha_core.optimizer.mip.tasks import polish
from malha_core.optimizer.network import Network
from malha_core.optimizer.run import Run
from malha_core.optimizer.search.tuning import DEFAULT, Tuning
from malha_core.simulation import simulate

MOVES = 2_000_000
SEEDS = 3
SECONDS = 5.0
WITHOUT = {
    "soft penalties": replace(DEFAULT, soft_operational=math.inf, soft_physical=math.inf),
    "chains": replace(DEFAULT, chain_steps=0.0, free_steps=0.0),
    "pushing in pipes": replace(DEFAULT, pushes=0.0, long_push=0.0),
    "tolls": replace(DEFAULT, toll_rate=0.0),
}


def _with_fewer_berths(problem: Problem) -> Problem:
    """Each port may make one operation a month fewer than it does in a good plan."""
    used = simulate(problem, optimize(problem, moves=MOVES, workers=1, prove=False).plan).usage.operations
    months = range(problem.horizon.periods)
    places = {
        name: replace(place, max_operations=max(sum(used[name, month] for month in months) // len(months) - 1, 1))
        for name, place in problem.places.items()
        if place.max_operations is not None
    }
    return replace(problem, places={**problem.places, **places})


def _search(network: Network, moves: int, tuning: Tuning) -> list[list[Shipment]]:
    def one(seed: int) -> list[Shipment]:
        plan = auto.solve(
            network, network.firm, Run(math.inf), seed=seed, workers=1, moves=moves, solver=None, tuning=tuning
        )
        return network.shipments(plan.plan)

    with ThreadPoolExecutor(cores()) as pool:
        return list(pool.map(one, range(SEEDS)))


def _mean_cost(network: Network, plans: list[list[Shipment]]) -> float:
    return float(np.mean([cost_of(network, plan) for plan in plans]))


def _column(problem: Problem, effort: float) -> dict[str, str]:
    network, moves, seconds = Network(problem), round(MOVES * effort), SECONDS * effort
    plans = _search(network, moves, DEFAULT)
    base, first = _mean_cost(network, plans), cost_of(network, plans[0])
    column = {"The search, R$ million": f"{base / 1e6:.2f}"}
    for name, tuning in WITHOUT.items():
        column[f"Without {name}"] = f"{_mean_cost(network, _search(network, moves, tuning)) / base - 1:+.1%}"
    found = plans[:1]
    polish(found.append, network, found[0], HIGHS, time.time() + 60)
    column["Then the closing LP"] = f"{min(cost_of(network, plan) for plan in found) / first - 1:+.3%}"
    found = plans[:1]
    improve(found.append, network, found[0], 0, HIGHS, time.time() + seconds)
    column[f"Then {seconds:g} s of MIP neighbourhoods"] = f"{cost_of(network, found[-1]) / first - 1:+.3%}"
    _, linear, *split = bounds(network, time.time() + 4 * seconds)
    column["Gap by the LP alone"] = f"{1 - linear / base:.1%}"
    column["Gap with the split by tank"] = f"{1 - max([linear, *split]) / base:.1%}"
    return column


def run(effort: float) -> None:
    problems = {"GLP": glp_network(1), "4 products, 54 tanks": multiproduct_network(3, 1)}
    problems["The same, short of berths"] = _with_fewer_berths(problems["4 products, 54 tanks"])
    columns = [_column(problem, effort) for problem in problems.values()]
    print(f"{round(MOVES * effort):,} moves on one core, mean of {SEEDS} seeds. The MIP rows start from the first.\n")
    header("", *problems)
    for label in columns[0]:
        row(label, *(column[label] for column in columns))
