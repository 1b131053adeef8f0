"""The paper's experiment: ten perturbations of one 16-place network, by each method, at equal time."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from benchmarks.table import header, row
from malha_core.domain import Problem, Solution
from malha_core.examples import glp_network
from malha_core.optimizer import cores, optimize
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.methods import paper as paper_method
from malha_core.optimizer.methods.run import Run
from malha_core.optimizer.mip.solvers import HIGHS

SECONDS = 9.0
INSTANCES = 10
VARIANTS = {
    "`artigo`": {"empty_start": False, "local_search": True},
    "The paper's start": {"empty_start": True, "local_search": True},
    "Its MIP alone": {"empty_start": True, "local_search": False},
}


def _solved(problem: Problem, seconds: float, *, empty_start: bool, local_search: bool) -> Solution:
    network = Network(replace(problem, settings=replace(problem.settings, empty_start=empty_start)))
    return paper_method.solve(network, network.firm, Run(seconds), HIGHS, bound=False, local_search=local_search)


def _cost_and_gap(solution: Solution) -> tuple[float, float]:
    """The simulated cost in R$ million, and the gap: the proven one for `auto`, and else the model's own."""
    gap = solution.paper.model_gap if solution.paper else solution.gap
    return solution.cost / 1e6, math.nan if gap is None else gap


def run(effort: float) -> None:
    seconds = SECONDS * effort
    problems = [glp_network(seed) for seed in range(1, INSTANCES + 1)]
    solutions = {"`auto`": [optimize(problem, time_limit=seconds) for problem in problems]}
    with ThreadPoolExecutor(cores()) as pool:  # Each run of the paper's method uses one core.
        for name, options in VARIANTS.items():
            runs = [pool.submit(_solved, problem, seconds, **options) for problem in problems]
            solutions[name] = [each.result() for each in runs]

    print(f"{seconds:g} s a run. Costs are simulated, in R$ million.\n")
    header("Method", "Mean cost", "Cost / `auto`'s", "Mean gap")
    by_auto = np.array([solution.cost / 1e6 for solution in solutions["`auto`"]])
    for name, found in solutions.items():
        costs, gaps = np.array([_cost_and_gap(solution) for solution in found]).T
        ratios = costs / by_auto
        row(name, f"{costs.mean():.2f}", f"{ratios.min():.2f} to {ratios.max():.2f}", f"{np.nanmean(gaps):.1%}")
