"""Re-planning after one demand rises: how much of the first fortnight is kept, and what keeping it costs."""

from __future__ import annotations

from dataclasses import replace

from benchmarks.cases import DATA
from benchmarks.table import header, row
from malha_core import Plan, Problem, optimize, read
from malha_core.domain import Solution, without

SECONDS = 20.0
STABLE_DAYS = 14


def _with_more_demand(problem: Problem, factor: float) -> Problem:
    """Multiply, in every month, the demand of the place and product that has the largest."""
    largest = max(problem.balances, key=lambda balance: balance.demand)
    balances = []
    for balance in problem.balances:
        if (balance.place, balance.product) == (largest.place, largest.product):
            balance = replace(balance, demand=balance.demand * factor)
        balances.append(balance)
    return replace(problem, balances=tuple(balances))


def _replanned(problem: Problem, earlier: Plan, stable_days: int, seconds: float) -> Solution:
    settings = replace(problem.settings, stable_days=stable_days)
    return optimize(replace(problem, settings=settings), start=earlier, time_limit=seconds, seed=1, prove=False)


def _kept(problem: Problem, earlier: Plan, plan: Plan) -> str:
    """Say how many of the earlier plan's sized lots in the stable days a plan has kept."""
    new = without(earlier.lots, problem.committed)
    first = tuple(lot for lot in new if lot.day < STABLE_DAYS and not problem.is_free(lot.route))
    return f"{len(first) - len(without(first, plan.lots))} of {len(first)}"


def run(effort: float) -> None:
    header("Case", "Demand", "Sized lots kept, steady", "Kept, free", "Steady cost / free cost")
    for case in "glp-01", "misto-01":
        base, seconds = read(DATA / f"{case}.xlsx"), SECONDS * effort
        earlier = optimize(base, time_limit=seconds, prove=False).plan
        for factor in 1.01, 1.4:
            problem = _with_more_demand(base, factor)
            steady = _replanned(problem, earlier, STABLE_DAYS, seconds)
            free = _replanned(problem, earlier, 0, seconds)
            kept = (_kept(problem, earlier, solution.plan) for solution in (steady, free))
            row(f"`{case}`", f"{factor - 1:+.0%}", *kept, f"{steady.cost / free.cost:.4f}")
