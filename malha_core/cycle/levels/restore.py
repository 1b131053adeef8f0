"""A search also makes changes that gain nothing. An upper level's decision is given back wherever that is free."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain

from malha_core.cycle.levels.network import on_routes
from malha_core.cycle.levels.revisions import Revision
from malha_core.cycle.trial import Item, TrialPlan
from malha_core.domain import Lot, Plan, Problem, without
from malha_core.simulation import Ledger
from malha_core.simulation.rules import calendar_breaches, shared_breaches

FREE = 0.005
"""R$. A smaller saving is rounding."""


def undo_needless(
    problem: Problem, priced: Problem, plan: Plan, revisions: Sequence[Revision]
) -> tuple[Plan, tuple[Revision, ...]]:
    """The plan without the revisions that save nothing, and the others with what undoing each alone would cost.

    The rules are those of `problem`, and the costs those of `priced`, which may add the target stock to it.
    """
    trial, left = _trial_of(problem, priced, plan), list(revisions)
    undone: list[Revision] = []
    while True:
        tried = [(revision, _undo_if_free(trial, revision)) for revision in left]
        left = [replace(revision, saving=cost) for revision, cost in tried if cost is None or cost > FREE]
        undone += [revision for revision, cost in tried if cost is not None and cost <= FREE]
        if len(left) == len(tried):
            break
    lots = without(plan.lots, _present(r.after for r in undone)) + _present(r.before for r in undone)
    return replace(plan, lots=lots), tuple(left)


def _present(lots: Iterable[Lot | None]) -> tuple[Lot, ...]:
    return tuple(lot for lot in lots if lot is not None)


def _trial_of(problem: Problem, priced: Problem, plan: Plan) -> TrialPlan:
    ledger, seen = Ledger(problem), on_routes(plan, priced.routes, priced.places)
    for lot in problem.committed:
        ledger.book(lot, committed=True)
    for lot in without(plan.lots, problem.committed):
        ledger.book(lot)
    items: list[Item] = [*without(seen.lots, priced.committed), *seen.downgrades]
    return TrialPlan(priced, priced.committed, items, ledger, priced.stocks_with(seen))


def _undo_if_free(trial: TrialPlan, revision: Revision) -> float | None:
    """What undoing the revision costs, or None if it would break a rule."""
    now, restored = _present([revision.after]), _present([revision.before])
    for lot in now:
        trial.ledger.cancel(lot)
    refused = any(any(chain(calendar_breaches(trial.ledger, x), shared_breaches(trial.ledger, x))) for x in restored)
    for lot in now:
        trial.ledger.book(lot)
    if refused or trial.stock_breach(now, restored):
        return None
    cost = trial.added_cost(now, restored)
    if cost <= FREE:
        trial.exchange(now, restored)
    return cost
