"""A search also makes changes that gain nothing. An upper level's decision is given back wherever that is free."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain

from malha_core.cycle.levels.network import on_routes
from malha_core.cycle.levels.revisions import Revision
from malha_core.domain import Lot, Pair, Plan, Problem, Series, Tank, without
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
    draft, left = _Draft(problem, priced, plan), list(revisions)
    undone: list[Revision] = []
    while True:
        tried = [(revision, draft.undo_if_free(revision)) for revision in left]
        left = [replace(revision, saving=cost) for revision, cost in tried if cost is None or cost > FREE]
        undone += [revision for revision, cost in tried if cost is not None and cost <= FREE]
        if len(left) == len(tried):
            break
    lots = without(plan.lots, _present(r.after for r in undone)) + _present(r.before for r in undone)
    return replace(plan, lots=lots), tuple(left)


def _present(lots: Iterable[Lot | None]) -> tuple[Lot, ...]:
    return tuple(lot for lot in lots if lot is not None)


class _Draft:
    """A valid plan whose lots can be exchanged one at a time."""

    def __init__(self, problem: Problem, priced: Problem, plan: Plan) -> None:
        self.problem, self.ledger = priced, Ledger(problem)
        self.stocks = priced.stocks_with(on_routes(plan, priced.routes, priced.places))
        for lot in problem.committed:
            self.ledger.book(lot, committed=True)
        for lot in without(plan.lots, problem.committed):
            self.ledger.book(lot)
        self.tanks: defaultdict[Pair, list[Tank]] = defaultdict(list)
        for tank in priced.tanks:
            for product in tank.products:
                self.tanks[tank.place, product].append(tank)

    def undo_if_free(self, revision: Revision) -> float | None:
        """What undoing the revision costs, or None if it would break a rule."""
        old, new = revision.before, revision.after
        if new:
            self.ledger.cancel(new)
        cost = None
        if not old or not any(chain(calendar_breaches(self.ledger, old), shared_breaches(self.ledger, old))):
            cost = self._exchange_if_free([(lot, sign) for lot, sign in ((old, 1), (new, -1)) if lot])
        if kept := old if cost is not None and cost <= FREE else new:
            self.ledger.book(kept)
        return cost

    def _exchange_if_free(self, lots: list[tuple[Lot, int]]) -> float:
        problem = self.problem
        shifts = [(pair, sign * shift) for lot, sign in lots for pair, shift in self._effects(lot)]
        tanks = list(dict.fromkeys(tank for pair, _ in shifts for tank in self.tanks[pair]))
        rows = [problem.pairs[pair] for pair, _ in shifts]
        earlier, cost = self.stocks[rows], -self._penalty(tanks)
        for row, (_, shift) in zip(rows, shifts, strict=True):
            self.stocks[row] += shift
        cost += self._penalty(tanks) + sum(sign * problem.lot_cost(lot) for lot, sign in lots)
        if cost > FREE:
            self.stocks[rows] = earlier
        return cost

    def _effects(self, lot: Lot) -> Iterable[tuple[Pair, Series]]:
        problem = self.problem
        trip, route = problem.trip(lot.route, lot.volume), problem.routes[lot.route]
        for place, volume, span in (
            (route.origin, -lot.volume, trip.send),
            (route.destination, lot.volume, trip.receive),
        ):
            if (place, lot.product) in problem.pairs:
                yield (place, lot.product), volume * span.daily_share(lot.departure, problem.horizon.days)

    def _penalty(self, tanks: list[Tank]) -> float:
        return float(sum(tank.daily_cost(self.stocks[self.problem.rows_of(tank)]).sum() for tank in tanks))
