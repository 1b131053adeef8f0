"""Judging a plan as it is written, without running it. Each breach names the lot that causes it."""

from __future__ import annotations

from malha_core.domain import Plan, Problem, Series, find_lots
from malha_core.rules import RULES, Breach, Ledger
from malha_core.rules.offers import missing_breaches


def check_plan(problem: Problem, plan: Plan) -> list[Breach]:
    """List every broken rule."""
    problem, plan = problem.covering(plan), problem.with_own_arrivals(plan)
    return _breaches(problem, plan, problem.stocks_with(plan) if problem.executable else None)


def schedule_breaches(problem: Problem, plan: Plan) -> list[Breach]:
    """List the broken rules that do not depend on stocks, and so can judge a part of a plan."""
    return _breaches(problem, problem.with_own_arrivals(plan), None)


def whole_plan_breaches(problem: Problem, plan: Plan, stocks: Series | None) -> list[Breach]:
    """List the broken rules that no single lot shows when it is booked."""
    return [breach for rule in RULES for breach in rule.plan_breaches(problem, plan, stocks)]


def _breaches(problem: Problem, plan: Plan, stocks: Series | None) -> list[Breach]:
    """Where lots share a limit, committed ones come first, then pinned ones, and then the earlier ones."""
    firm = find_lots(problem.committed + problem.pinned.lots, plan.lots)
    committed, pinned = set(firm[: len(problem.committed)]), set(firm[len(problem.committed) :])

    def turn(index: int) -> tuple[bool, bool, float]:
        return index not in committed, index not in pinned, plan.lots[index].departure

    ledger, breaches = Ledger(problem), list(missing_breaches(problem, plan))
    for index in sorted(range(len(plan.lots)), key=turn):
        if index not in committed:
            breaches += ledger.breaches(plan.lots[index])
        ledger.book(plan.lots[index], committed=index in committed)
    return breaches + whole_plan_breaches(problem, plan, stocks)
