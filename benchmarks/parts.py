"""What each part of `auto` contributes: the search without it, the MIP after it, and each step of the bound."""

from __future__ import annotations

import math
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from benchmarks.networks import with_fewer_berths
from benchmarks.table import header, row
from malha_core.domain import Problem
from malha_core.examples import glp_network, multiproduct_network
from malha_core.optimizer import cores
from malha_core.optimizer.bound.proof import bounds, linear_bounds
from malha_core.optimizer.bound.streams import streams_of
from malha_core.optimizer.instance.ceilings import cost_of
from malha_core.optimizer.instance.lanes import Shipment
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.methods import auto
from malha_core.optimizer.methods.run import Run
from malha_core.optimizer.mip.solvers import HIGHS
from malha_core.optimizer.mip.tasks import polish
from malha_core.optimizer.search.tuning import DEFAULT, Tuning

MOVES = 1_000_000
SEEDS = 8
SECONDS = 20.0
"""The time that each bound may take."""
WITHOUT = {
    "soft penalties": replace(DEFAULT, soft_operational=math.inf, soft_physical=math.inf),
    "late hardening": replace(DEFAULT, hardened_in_haste=DEFAULT.hardened),
    "chains": replace(DEFAULT, chain_steps=0.0, free_steps=0.0),
    "pushing in pipes": replace(DEFAULT, pushes=0.0, long_push=0.0),
    "favouring dear lots": replace(DEFAULT, attention=0.0),
    "tolls": replace(DEFAULT, toll_rate=0.0),
}


def _search(network: Network, moves: int, tuning: Tuning) -> list[list[Shipment]]:
    """The search's plan for each seed, with no solver beside it."""

    def one(seed: int) -> list[Shipment]:
        plan = auto.solve(
            network, network.firm, Run(math.inf), seed=seed, workers=1, moves=moves, solver=None, tuning=tuning
        )
        return network.shipments(plan.plan)

    with ThreadPoolExecutor(cores()) as pool:
        return list(pool.map(one, range(SEEDS)))


def _column(problem: Problem, effort: float) -> dict[str, str]:
    """One network's figures, by the label of their row."""
    network, moves = Network(problem), round(MOVES * effort)
    plans = _search(network, moves, DEFAULT)
    costs = np.array([cost_of(network, plan) for plan in plans])
    base = float(costs.mean())
    column = {"The search, R$ million": f"{base / 1e6:.2f}"}
    for name, tuning in WITHOUT.items():
        others = np.array([cost_of(network, plan) for plan in _search(network, moves, tuning)])
        error = math.sqrt((costs.var(ddof=1) + others.var(ddof=1)) / SEEDS) / base
        column[f"Without {name}"] = f"{others.mean() / base - 1:+.1%} ± {error:.1%}"
    found = plans[:1]
    polish(found.append, network, found[0], HIGHS, time.time() + 60)
    column["Then the closing LP"] = f"{min(cost_of(network, plan) for plan in found) / costs[0] - 1:+.3%}"
    linear = max(linear_bounds(network, streams_of(network), time.time() + SECONDS * effort))
    column["Gap by the LP alone"] = f"{1 - linear / base:.1%}"
    column["Gap with whole lots"] = f"{1 - max(linear, *bounds(network, time.time() + SECONDS * effort)) / base:.1%}"
    return column


def run(effort: float) -> None:
    problems = {"GLP": glp_network(1), "4 products, 54 tanks": multiproduct_network(3, 1)}
    problems["The same, short of berths"] = with_fewer_berths(problems["4 products, 54 tanks"])
    problems["With format 2's rules"] = multiproduct_network(3, 1, format_2=True)
    columns = [_column(problem, effort) for problem in problems.values()]
    print(f"{round(MOVES * effort):,} moves on one core, mean of {SEEDS} seeds. The LP starts from the first.\n")
    header("", *problems)
    for label in columns[0]:
        row(label, *(column[label] for column in columns))
