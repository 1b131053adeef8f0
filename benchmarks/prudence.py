"""The prudent plan beside the plain one, in the 14 days before the next plan, on draws that neither search saw."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from benchmarks.table import header, row
from malha_core.analysis.risk.prudence import JudgedPlan, judge, optimize_prudently
from malha_core.analysis.risk.replay import DrawSet
from malha_core.clock import Clock
from malha_core.domain import Problem
from malha_core.examples import glp_network, multiproduct_network
from malha_core.optimizer import optimize
from malha_core.simulation import simulate

MOVES = 6_000_000
SEEDS = 3
WINDOW = 14
RUNS = 4000


def _without_safety_stock(problem: Problem) -> Problem:
    """The examples' operational minima already cover most delays. With none, the plain plan empties its tanks."""
    return replace(problem, limits=tuple(replace(limit, operational_min=None) for limit in problem.limits))


def _figures(plan: JudgedPlan) -> tuple[float, ...]:
    costs = plan.outcome.transport_cost, plan.outcome.total_cost, plan.expected_cost
    return *(cost / 1e6 for cost in costs), plan.risk.tank_days


def _both(problem: Problem, seed: int, moves: int) -> list[JudgedPlan]:
    """The plain plan gets as many moves as all the prudent plan's searches together."""
    plain = optimize(problem, seed=seed, moves=moves, workers=1, prove=False)
    prudent = optimize_prudently(problem, seed=seed, moves=moves, workers=1, prove=False)
    return judge([simulate(problem, plain.plan), prudent.prudent.outcome], RUNS, seed, DrawSet.JUDGING, Clock())


def run(effort: float) -> None:
    problems = {
        "GLP": glp_network(1),
        "GLP, no safety stock": _without_safety_stock(glp_network(1)),
        "4 products, no safety stock": _without_safety_stock(multiproduct_network(3, 1)),
    }
    moves = round(MOVES * effort)
    print(f"{moves:,} moves on one core, mean of {SEEDS} seeds, {RUNS:,} runs of {WINDOW} days. R$ million.\n")
    header("Synthetic network", "Plan", "Freight", "Planned cost", "Expected cost", "Tank-days dry or overflowing")
    for name, network in problems.items():
        problem = replace(network, settings=replace(network.settings, replan_days=WINDOW))
        by_seed = [[_figures(plan) for plan in _both(problem, seed, moves)] for seed in range(SEEDS)]
        plain, prudent = np.mean(by_seed, axis=0).tolist()
        row(name, "Plain", *(f"{figure:.2f}" for figure in plain))
        changes = zip(plain, prudent, strict=True)
        row("", "Prudent", *(f"{new:.2f} ({new / old - 1:+.1%})" if old else f"{new:.2f}" for old, new in changes))
