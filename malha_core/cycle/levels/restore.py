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
    Undoing one revision can free another, so those that are left are tried again until none gives way.
    """
    trial = _trial_of(problem, priced, plan)
    left = list(revisions)
    undone: list[Revision] = []
    while True:
        tried, left = left, []
        for revision in tried:
            cost = _undo_if_free(trial, revision)
            if cost is not None and cost <= FREE:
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


def _undo_if_free(trial: TrialPlan, revision: Revision) -> float | None:
    """Undo the revision if that is free. Returns what undoing it costs, or None if it would break a rule."""
    removed = [revision.after] if revision.after else []
    restored = [revision.before] if revision.before else []
    with trial.ledger_without(removed) as ledger:
        if not all(ledger.fits(lot) for lot in restored):
            return None
    undoing = Exchange(removed, restored)
    if trial.stock_breach(undoing):
        return None
    cost = trial.added_cost(undoing)
    if cost <= FREE:
        trial.make(undoing)
    return cost
