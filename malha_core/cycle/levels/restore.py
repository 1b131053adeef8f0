"""A search also makes changes that gain nothing. An upper level's decision is given back wherever that is free."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from malha_core.cycle.levels.network import on_routes
from malha_core.cycle.levels.revisions import Revision
from malha_core.domain import Plan, Problem, without
from malha_core.rules import Ledger
from malha_core.simulation.trial import Exchange, Item, TrialPlan

FREE = 0.005
"""A saving of fewer R$ than this is only rounding."""


def undo_needless(
    problem: Problem, priced: Problem, plan: Plan, revisions: Sequence[Revision]
) -> tuple[Plan, tuple[Revision, ...]]:
    """The plan without the revisions that save nothing, and the others with what undoing each alone would cost.

    The rules are those of `problem`, and the costs those of `priced`, which may add the target stock to it.
    Undoing one revision can free another, so those that are left are tried again until none gives way. A free
    volume is never given back, since it has been evened out with the days around it.
    """
    trial = _trial_of(problem, priced, plan)
    left = list(revisions)
    undone: list[Revision] = []
    while True:
        tried, left = left, []
        for revision in tried:
            is_evened = problem.is_free(revision.lot.route)
            cost = _cost_of_undoing(trial, revision)
            if cost is not None and cost <= FREE and not is_evened:
                trial.make(_undoing(revision))
                undone.append(revision)
            else:
                left.append(replace(revision, saving=cost))
        if len(left) == len(tried):
            break
    removed = tuple(revision.after for revision in undone if revision.after)
    restored = tuple(revision.before for revision in undone if revision.before)
    return replace(plan, lots=without(plan.lots, removed) + restored), tuple(left)


def _trial_of(problem: Problem, priced: Problem, plan: Plan) -> TrialPlan:
    """A working copy with the whole plan in its ledger, and the stocks of the part that `priced` covers."""
    ledger = Ledger(problem)
    for lot in problem.committed:
        ledger.book(lot, committed=True)
    for lot in without(plan.lots, problem.committed):
        ledger.book(lot)
    covered = on_routes(plan, priced.routes, priced.places)
    items: list[Item] = [*without(covered.lots, priced.committed), *covered.downgrades]
    return TrialPlan(priced, priced.committed, items, ledger, priced.stocks_with(covered))


def _undoing(revision: Revision) -> Exchange:
    return Exchange([revision.after] if revision.after else [], [revision.before] if revision.before else [])


def _cost_of_undoing(trial: TrialPlan, revision: Revision) -> float | None:
    """What undoing a revision would add to the cost, or None if it would break a rule."""
    with trial.ledger_without([revision.after] if revision.after else []) as ledger:
        if revision.before and not ledger.fits(revision.before):
            return None
    undoing = _undoing(revision)
    return None if trial.stock_breach(undoing) else trial.added_cost(undoing)
