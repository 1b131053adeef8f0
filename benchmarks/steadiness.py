"""Re-planning a week later, with other sales: how many ships are kept, and what keeping them costs.

`python -m benchmarks.steadiness WORKBOOK.xlsx` measures any workbook.
"""

from __future__ import annotations

import argparse
import random
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from benchmarks.cases import DATA
from benchmarks.table import header, row
from malha_core import Mode, Plan, Problem, read
from malha_core.cycle.next_month import roll_forward
from malha_core.domain import Solution, without
from malha_core.optimizer import optimize

MOVES = 20_000_000
STABLE_DAYS = 14
WEEK = 7
NOISE = 0.1
"""The standard deviation of a week's sales of a product at a place, as a share of their forecast."""
FORTNIGHTS = range(0, 14), range(14, 28), range(28, 42)
"""The days of the new horizon over which ships are counted."""


def _a_week_later(problem: Problem, plan: Plan, seed: int) -> Problem:
    """Roll a plan on by a week, in which each stock's sales were not quite the forecast. Its rest is the new start."""
    rolled = roll_forward(problem, plan, problem.horizon.start + timedelta(WEEK)).problem
    rng, stocks = random.Random(seed), dict(rolled.opening_stocks)
    for pair in sorted(problem.pairs):
        forecast = float(problem.daily_demand[problem.pairs[pair], :WEEK].sum())
        if forecast:
            stock = stocks.get(pair, 0.0)
            stocks[pair] = max(stock - forecast * rng.gauss(0.0, NOISE), min(stock, 0.0))
    return replace(rolled, opening_stocks=stocks)


def _planned(problem: Problem, stable_days: int, moves: int, seed: int) -> Solution:
    settings = replace(problem.settings, stable_days=stable_days)
    return optimize(replace(problem, settings=settings), moves=moves, workers=1, seed=seed, prove=False)


def _ships_kept(problem: Problem, plan: Plan, days: range) -> str:
    """Say how many of the start's ship lots on some days a plan has kept, with their route, product, day and size."""
    assert problem.start is not None
    by_ship = {route for route, steps in problem.steps.items() if any(step.arc.mode is Mode.SHIP for step in steps)}
    earlier = tuple(lot for lot in problem.start.lots if lot.day in days and lot.route in by_ship)
    return f"{len(earlier) - len(without(earlier, plan.lots))} of {len(earlier)}"


def run(effort: float, workbooks: Sequence[Path] = (), seeds: Sequence[int] = (1,)) -> None:
    """Print two rows for each workbook and seed: the re-plan with stable days, and the free one."""
    spans = (f"Ships kept, days {days.start} to {days[-1]}" for days in FORTNIGHTS)
    header("Case", "Seed", "Stable days", *spans, "Cost / free cost")
    moves = round(MOVES * effort)
    for workbook in workbooks or (DATA / "glp-01.xlsx", DATA / "misto-01.xlsx"):
        base = read(workbook)
        earlier = _planned(base, 0, moves, seed=0).plan
        for seed in seeds:
            problem = _a_week_later(base, earlier, seed)
            solutions = {days: _planned(problem, days, moves, seed) for days in (STABLE_DAYS, 0)}
            for stable_days, solution in solutions.items():
                kept = (_ships_kept(problem, solution.plan, days) for days in FORTNIGHTS)
                row(f"`{workbook.stem}`", seed, stable_days, *kept, f"{solution.cost / solutions[0].cost:.4f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.steadiness", description=__doc__)
    parser.add_argument("workbooks", nargs="+", type=Path, metavar="WORKBOOK")
    parser.add_argument("--effort", type=float, default=1.0, help="multiplies the number of moves")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1], help="each draws other sales")
    args = parser.parse_args()
    run(args.effort, args.workbooks, args.seeds)
