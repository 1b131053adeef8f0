"""What it would cost to undo one change of a lot, leaving the rest of the new plan as it is."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from malha_core.cycle.comparison.matching import LotChange
from malha_core.domain import Lot, Plan, Series, Tank, Target, vehicle_loads
from malha_core.domain.breach import shared_breaches
from malha_core.simulation import Breach, Ledger, Outcome, simulate
from malha_core.simulation.rules import calendar_breaches, own_breaches
from malha_core.simulation.stock_rules import StockRules, ends_of

LEAST_COST = 0.005


class Harm(NamedTuple):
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
    harm: Harm | None
    """The worst one."""
    breach: Breach | None
    """A rule that the old lot would break, or R6 if the new one is committed."""

    @property
    def cost(self) -> float:
        return self.freight + self.penalties


class Undoing:
    def __init__(self, outcome: Outcome, earlier: Plan) -> None:
        self.problem, self.lots = outcome.problem.covering(earlier), outcome.plan.lots
        same_rows = self.problem is outcome.problem
        self._stocks = outcome.stocks if same_rows else simulate(self.problem, outcome.plan).stocks
        self._rules = StockRules(self.problem, self._stocks.copy())
        """Its stocks take one undoing at a time."""
        self._committed = {id(run.lot) for run in outcome.runs if run.committed}
        self._aboard = {(load.arc, load.day): load.lots for load in outcome.vehicle_loads}
        self._targets: dict[str, list[Target]] = defaultdict(list)
        for target in self.problem.targets:
            self._targets[target.place].append(target)
        self._costs: dict[Tank, Series] = {}

    @cached_property
    def _ledger(self) -> Ledger:
        ledger = Ledger(self.problem)
        for lot in self.lots:
            ledger.book(lot, committed=id(lot) in self._committed)
        return ledger

    def of(self, change: LotChange) -> Undo:
        problem, stocks, product = self.problem, self._rules.stocks, change.lot.product
        for lot, sign in (change.old, 1), (change.new, -1):
            if lot:
                self._move(lot, sign)
        places = dict.fromkeys(place for place, _, _ in ends_of(problem, change.lot))
        effects = [effect for place in places for effect in self._effects(place, product)]
        for place in places:
            self._rules.refresh(place, product)
        breach = self._breach(change)
        rows = [problem.pairs[place, product] for place in places]
        stocks[rows] = self._stocks[rows]
        worst = max((each for each in effects if each.cost > LEAST_COST), key=lambda each: each.cost, default=None)
        return Undo(self._freight(change), sum(each.cost for each in effects), worst, breach)

    def _move(self, lot: Lot, sign: int) -> None:
        for place, sending, span in ends_of(self.problem, lot):
            moved = sign * lot.volume * span.daily_share(lot.departure, self.problem.horizon.days)
            self._rules.stocks[self.problem.pairs[place, lot.product]] += -moved if sending else moved

    def _effects(self, place: str, product: str) -> Iterator[Harm]:
        """The change in cost of each tank and target that holds the product there, whether up or down."""
        problem, before, after = self.problem, self._stocks, self._rules.stocks
        fall = before[problem.pairs[place, product]] - after[problem.pairs[place, product]]
        for tank in problem.tanks_of(place, product):
            rows = problem.rows_of(tank)
            if tank not in self._costs:
                self._costs[tank] = tank.daily_cost(before[rows])
            added = tank.daily_cost(after[rows]) - self._costs[tank]
            day = int(np.argmax(added > LEAST_COST))
            yield Harm(float(added.sum()), place, tank.group, bool(fall[day] > 0), day)
        for target in self._targets[place]:
            if product in target.products:
                was, would_be = (target.miss(problem.closing_stock(target, stocks)) for stocks in (before, after))
                yield Harm(target.penalty * (would_be - was), place, target.group, bool(fall[-1] > 0), None)

    def _freight(self, change: LotChange) -> float:
        """With shared vehicles it depends on the other lots aboard."""
        problem, (old, new) = self.problem, ([lot] if lot else [] for lot in change)
        boardings = {boarding for lot in old + new for boarding in problem.boardings(lot)}
        aboard = {index for boarding in boardings for index in self._aboard.get(boarding, ())}
        others = [self.lots[index] for index in aboard if self.lots[index] is not change.new]

        def cost(lots: list[Lot]) -> float:
            loads = vehicle_loads(problem, others + lots) if boardings else ()
            shared = sum(load.cost for load in loads if (load.arc, load.day) in boardings)
            return shared + sum(map(problem.lot_cost, lots))

        return cost(old) - cost(new)

    def _breach(self, change: LotChange) -> Breach | None:
        old, new = change
        if id(new) in self._committed:
            return Breach("R6", "O lote está em Comprometidos.", new)
        if old is None:
            return None
        ledger, rules = self._ledger, self._rules
        if new:
            ledger.cancel(new)
        breaches = chain(
            own_breaches(self.problem, old),
            calendar_breaches(ledger, old),
            shared_breaches(ledger, old),
            (rules.breach(old, excess) for excess in (rules.of_lot(old) if self.problem.executable else ())),
        )
        breach = next(breaches, None)
        if new:
            ledger.book(new)
        return breach
