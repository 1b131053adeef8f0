"""The prudent plan beside the plain one, in the 14 days before the next plan, on draws that neither search saw."""

from __future__ import annotations

from dataclasses import replace
from statistics import fmean

from benchmarks.table import header, row
from malha_core.analysis.prudence import JudgedPlan, optimize_prudently
from malha_core.examples import glp_network, multiproduct_network

MOVES = 6_000_000
SEEDS = 3
WINDOW = 14
RUNS = 4000


def _figures(plan: JudgedPlan) -> tuple[float, ...]:
    costs = plan.outcome.transport_cost, plan.outcome.total_cost, plan.expected_cost
    return *(cost / 1e6 for cost in costs), plan.risk.tank_days


def run(effort: float) -> None:
    problems = {"GLP": glp_network(1), "4 products, 54 tanks": multiproduct_network(3, 1)}
    moves = round(MOVES * effort)
    print(f"{moves:,} moves on one core, mean of {SEEDS} seeds, {RUNS:,} runs of {WINDOW} days. R$ million.\n")
    header("Synthetic network", "Plan", "Freight", "Planned cost", "Expected cost", "Tank-days dry or overflowing")
    for name, network in problems.items():
        problem = replace(network, settings=replace(network.settings, replan_days=WINDOW, risk_runs=RUNS))
        results = [optimize_prudently(problem, seed=seed, moves=moves, workers=1, prove=False) for seed in range(SEEDS)]
        plain = [fmean(column) for column in zip(*(_figures(each.plain) for each in results), strict=True)]
        prudent = [fmean(column) for column in zip(*(_figures(each.prudent) for each in results), strict=True)]
        row(name, "Plain", *(f"{figure:.2f}" for figure in plain))
        changes = zip(plain, prudent, strict=True)
        row("", "Prudent", *(f"{new:.2f} ({new / old - 1:+.1%})" if old else f"{new:.2f}" for old, new in changes))
