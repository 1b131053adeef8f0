"""The paper's experiment: ten perturbations of one 16-place network, by each method, at equal time."""

from __future__ import annotations

import math

import numpy as np

from benchmarks.table import header, row
from malha_core.domain import Problem, Solution
from malha_core.examples import glp_network
from malha_core.optimizer import optimize
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.methods import paper as paper_method
from malha_core.optimizer.methods.run import Run
from malha_core.optimizer.mip.solvers import HIGHS

SECONDS = 15.0
INSTANCES = 10


def _mip_alone(problem: Problem, seconds: float) -> Solution:
    network = Network(problem)
    return paper_method.solve(network, network.firm, Run(seconds), HIGHS, bound=False, local_search=False)


def _model_gap(solution: Solution) -> float:
    gap = solution.paper.model_gap if solution.paper else None
    return math.nan if gap is None else gap


def run(effort: float) -> None:
    seconds, lines = SECONDS * effort, []
    print(f"{seconds:g} s a run. Costs are simulated, in R$ million.\n")
    header("Seed", "`auto`", "Proven gap", "`artigo`", "Model's gap", "Rounds", "MIP alone", "Model's gap")
    formats = ".2f", ".1%", ".2f", ".1%", ".2g", ".2f", ".1%"
    for seed in range(1, INSTANCES + 1):
        problem = glp_network(seed)
        auto = optimize(problem, time_limit=seconds)
        paper = optimize(problem, time_limit=seconds, method="artigo", prove=False)
        alone = _mip_alone(problem, seconds)
        rounds = paper.paper.rounds if paper.paper else 0
        gap = math.nan if auto.gap is None else auto.gap
        lines.append(
            [auto.cost / 1e6, gap, paper.cost / 1e6, _model_gap(paper), rounds, alone.cost / 1e6, _model_gap(alone)]
        )
        row(seed, *map(format, lines[-1], formats))
    row("Mean", *map(format, np.mean(lines, axis=0), formats))
