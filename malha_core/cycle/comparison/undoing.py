"""What it would cost to undo one change of a lot, leaving the rest of the new plan as it is."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from malha_core.cycle.comparison.matching import LotChange
from malha_core.cycle.trial import Item, TrialPlan
from malha_core.domain import Lot, Plan, Series, Tank, Target
from malha_core.domain.breach import shared_breaches
from malha_core.simulation import Breach, Outcome, simulate
from malha_core.simulation.rules import calendar_breaches, own_breaches
from malha_core.simulation.stock_rules import StockRules, ends_of

LEAST_COST = 0.005


class TankHarm(NamedTuple):
    """A tank or a closing target that would cost more."""

    cost: float
    place: str
    group: str
    shortage: bool
    day: int | None
    """The first day on which the tank would cost more. None for a closing target."""


class Undo(NamedTuple):
    """What undoing would add to the plan's cost. A saving is negative."""

    freight: float
    penalties: float
    """Of the daily limits and the closing targets."""
    harm: TankHarm | None
    """The worst one."""
    breach: Breach | None
    """A rule that would then be broken, by the old lot or by another that needs the change."""

    @property
    def cost(self) -> float:
        return self.freight + self.penalties


class Undoing:
    def __init__(self, outcome: Outcome, earlier: Plan) -> None:
        self.problem = outcome.problem.covering(earlier)
        if self.problem is not outcome.problem:  # The earlier plan used stocks that this one has no row for.
            outcome = simulate(self.problem, outcome.plan)
        committed = [run.lot for run in outcome.runs if run.committed]
        items: list[Item] = [*(run.lot for run in outcome.runs if not run.committed), *outcome.plan.downgrades]
        self._trial = TrialPlan(self.problem, committed, items, outcome.usage, outcome.stocks)
        self._committed = set(committed)
        self._before, self._after = outcome.stocks, outcome.stocks.copy()
        """The stocks of the new plan, and those with one change undone."""
        self._targets: dict[str, list[Target]] = defaultdict(list)
        for target in self.problem.targets:
            self._targets[target.place].append(target)
        self._costs: dict[Tank, Series] = {}

    def of(self, change: LotChange) -> Undo:
        restored, removed = ([lot] if lot else [] for lot in change)
        for lots, sign in (restored, 1), (removed, -1):
            for lot in lots:
                self._move(lot, sign)
        product, places = change.lot.product, dict.fromkeys(end[0] for end in ends_of(self.problem, change.lot))
        effects = [effect for place in places for effect in self._effects(place, product)]
        rows = [self.problem.pairs[place, product] for place in places]
        self._after[rows] = self._before[rows]
        worst = max((each for each in effects if each.cost > LEAST_COST), key=lambda each: each.cost, default=None)
        freight = self._trial.added_freight(removed, restored)
        return Undo(freight, sum(each.cost for each in effects), worst, self._breach(removed, restored))

    def _move(self, lot: Lot, sign: int) -> None:
        for place, sending, span in ends_of(self.problem, lot):
            moved = sign * lot.volume * span.daily_share(lot.departure, self.problem.horizon.days)
            self._after[self.problem.pairs[place, lot.product]] += -moved if sending else moved

    def _effects(self, place: str, product: str) -> Iterator[TankHarm]:
        """The change in cost of each tank and target that holds the product there, whether up or down."""
        problem, before, after = self.problem, self._before, self._after
        fall = before[problem.pairs[place, product]] - after[problem.pairs[place, product]]
        for tank in problem.tanks_of(place, product):
            rows = problem.rows_of(tank)
            if tank not in self._costs:
                self._costs[tank] = tank.daily_cost(before[rows])
            added = tank.daily_cost(after[rows]) - self._costs[tank]
            day = int(np.argmax(added > LEAST_COST))
            yield TankHarm(float(added.sum()), place, tank.group, bool(fall[day] > 0), day)
        for target in self._targets[place]:
            if product in target.products:
                was, would_be = (target.miss(problem.closing_stock(target, stocks)) for stocks in (before, after))
                yield TankHarm(target.penalty * (would_be - was), place, target.group, bool(fall[-1] > 0), None)

    def _breach(self, removed: list[Lot], restored: list[Lot]) -> Breach | None:
        if not self._committed.isdisjoint(removed):
            return Breach("R6", "O lote está em Comprometidos.", removed[0])
        ledger = self._trial.ledger
        for lot in removed:
            ledger.cancel(lot)
        broken = [
            breach
            for lot in restored
            for breach in (
                *own_breaches(self.problem, lot),
                *calendar_breaches(ledger, lot),
                *shared_breaches(ledger, lot),
            )
        ]
        for lot in removed:
            ledger.book(lot)
        if broken:
            return broken[0]
        found = self._trial.stock_breach(removed, restored)
        return StockRules(self.problem, self._before).breach(*found) if found else None
