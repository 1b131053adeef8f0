"""Malha beside HiGHS alone, on networks from seeds that no tuning has used, or on any workbook."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from pathlib import Path

from benchmarks.networks import fixed_charge_network, with_fewer_berths
from benchmarks.peer import cost_by_highs_alone
from benchmarks.table import header, row
from malha_core import optimize, read
from malha_core.domain import Problem
from malha_core.examples import glp_network, multiproduct_network

SECONDS = 15.0
SEEDS = (73_001, 73_002)
"""Never tune on these. If one has been looked at to choose a constant, replace it."""
GENERATORS: dict[str, Callable[[int], Problem]] = {
    "GLP, 15 tanks": lambda seed: glp_network(seed, format_2=True),
    "4 products, shared ships": lambda seed: multiproduct_network(3, seed, format_2=True),
    "4 products, 144 tanks": lambda seed: multiproduct_network(8, seed),
    "4 products, short of berths": lambda seed: with_fewer_berths(multiproduct_network(3, seed)),
    "Fixed costs on free volumes": fixed_charge_network,
}
COLUMNS = "Cost (R$)", "Proven gap", "HiGHS alone / Malha"


def _compared(problem: Problem, seconds: float) -> list[str]:
    solution = optimize(problem, time_limit=seconds, seed=1)
    peer = cost_by_highs_alone(problem, seconds)
    gap = "None" if solution.gap is None else f"{solution.gap:.1%}"
    return [f"{solution.cost:,.0f}", gap, "No plan" if peer is None else f"{peer / solution.cost:.3f}"]


def run(effort: float) -> None:
    header("Synthetic network", "Seed", *COLUMNS)
    for name, generate in GENERATORS.items():
        for seed in SEEDS:
            row(name, seed, *_compared(generate(seed), SECONDS * effort))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.unseen", description=__doc__)
    parser.add_argument("workbooks", nargs="+", type=Path, metavar="WORKBOOK")
    parser.add_argument("--seconds", type=float, default=30.0, help="the time limit of each of the two")
    args = parser.parse_args()
    header("Workbook", *COLUMNS)
    for workbook in args.workbooks:
        row(f"`{workbook.stem}`", *_compared(read(workbook), args.seconds))
