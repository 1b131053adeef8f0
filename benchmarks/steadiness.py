"""Re-planning after one demand rises: how much of the first fortnight is kept, and what keeping it costs."""

from __future__ import annotations

from dataclasses import replace

from benchmarks.cases import DATA
from benchmarks.table import header, row
from malha_core import Plan, Problem, optimize, read
from malha_core.domain import without

SECONDS = 20.0
STABLE_DAYS = 14


def _with_more_demand(problem: Problem, factor: float) -> Problem:
    """At the place and product with the largest monthly demand, in every month."""
    largest = max(problem.balances, key=lambda balance: balance.demand)
    rows = (
        replace(each, demand=each.demand * factor)
        if (each.place, each.product) == (largest.place, largest.product)
        else each
        for each in problem.balances
    )
    return replace(problem, balances=tuple(rows))


def _kept(problem: Problem, earlier: Plan, plan: Plan) -> str:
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
            steady, free = (
                optimize(replace(problem, settings=settings), start=earlier, time_limit=seconds, seed=1, prove=False)
                for settings in (replace(base.settings, stable_days=days) for days in (STABLE_DAYS, 0))
            )
            kept = (_kept(problem, earlier, solution.plan) for solution in (steady, free))
            row(f"`{case}`", f"{factor - 1:+.0%}", *kept, f"{steady.cost / free.cost:.4f}")
