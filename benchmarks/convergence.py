"""Cost against time. Each point is a run of its own, since an anneal is paced to its time limit."""

from __future__ import annotations

from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.table import header, row
from malha_core.examples import glp_network, multiproduct_network
from malha_core.optimizer import optimize

SECONDS = (2, 4, 8, 16, 32)


def run(effort: float, plot: Path) -> None:
    problems = {"GLP, 15 tanks": glp_network(1), "4 products, 144 tanks": multiproduct_network(8, 1)}
    limits = [seconds * effort for seconds in SECONDS]
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    header("R$ million", *(f"{limit:g} s" for limit in limits), "Best bound")
    for axes, (name, problem) in zip(figure.subplots(1, len(problems)), problems.items(), strict=True):
        solutions = [optimize(problem, time_limit=limit) for limit in limits]
        costs = [solution.cost / 1e6 for solution in solutions]
        bound = max(solution.bound or 0.0 for solution in solutions) / 1e6
        row(name, *(f"{cost:.2f}" for cost in [*costs, bound]))
        axes.plot(limits, costs, "o-", color="#0072B2", label="Plan")
        axes.axhline(bound, color="#D55E00", linestyle="--", label="Proven bound")
        axes.set(title=f"{name} (synthetic)", xscale="log", xlabel="Time limit (s)", ylabel="Cost (R$ million)")
        axes.set_xticks(limits, [f"{limit:g}" for limit in limits])
        axes.minorticks_off()
        axes.legend()
    plot.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(plot, dpi=100)
