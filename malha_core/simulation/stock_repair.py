"""Making a plan obey R9 and R10 by cutting, deferring or dropping what breaks them.

Taking a lot away can leave another without product or room, so the plan is swept until nothing breaks. Each lot is
changed only a few times before it is dropped, and a plan with no new lot obeys both rules, so this always ends.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from malha_core.domain import Downgrade, Lot, Plan, Problem, find_lots
from malha_core.rules import Breach, Ledger
from malha_core.rules.stock import LEAST_MOVEMENT, Excess, StockRules, ends_of

MOST_CHANGES = 4
"""A lot that has been changed this many times is dropped."""
LEAST_SHARE_LEFT = 0.02
"""A free volume that would be cut to less than this share of itself is dropped."""
MOST_TRIES = 14
"""This many later departures are tried for a lot, each a day or a wait for its pipe after the last."""


class StockRepair:
    """Takes a plan that obeys every other rule, with the `ledger` that has booked it, and keeps both up to date."""

    def __init__(self, problem: Problem, plan: Plan, ledger: Ledger) -> None:
        self.problem, self.ledger = problem, ledger
        self.rules = StockRules(problem, problem.stocks_with(plan), plan.lots)
        self.given: tuple[Lot | Downgrade, ...] = (*plan.lots, *plan.downgrades)
        self.items = dict(enumerate(self.given))
        """What is left of each of the plan's lots, then of its downgrades, by position."""
        self.dropped: list[Breach] = []
        self._changes: Counter[int] = Counter()
        firm = find_lots(problem.committed + problem.pinned.lots, plan.lots)
        self._committed, self._pinned = set(firm[: len(problem.committed)]), set(firm[len(problem.committed) :])
        pinned_changes = set(problem.pinned.downgrades)
        self._pinned |= {index for index, item in self.items.items() if item in pinned_changes}

    def run(self, *, keep_pins: bool) -> None:
        """Pinned lots give way only when nothing else is broken, and never with `keep_pins`."""
        while self._sweep(self._committed | self._pinned) or (not keep_pins and self._sweep(self._committed)):
            pass

    def _sweep(self, spared: set[int | None]) -> bool:
        changed = False
        for index in sorted(self.items.keys() - spared, key=lambda index: (self.items[index].day, index)):
            if excess := next(self.rules.of(self.items[index]), None):
                self._mend(index, excess)
                changed = True
        return changed

    def _mend(self, index: int, excess: Excess) -> None:
        item = self.items.pop(index)
        self._apply(item, -1)
        self._changes[index] += 1
        new = self._replacement(item, excess) if self._changes[index] <= MOST_CHANGES else None
        if new is None:
            self.dropped.append(excess.breach(self.problem, self.given[index]))
        else:
            self.items[index] = new
            self._apply(new, 1)

    def _replacement(self, item: Lot | Downgrade, excess: Excess) -> Lot | Downgrade | None:
        """Cut a free volume by its excess, or defer a lot of a listed size. None means that nothing fits."""
        if isinstance(item, Downgrade) or self.problem.is_free(item.route):
            left = item.volume - excess.volume
            return replace(item, volume=left) if left > max(LEAST_MOVEMENT, LEAST_SHARE_LEFT * item.volume) else None
        lot = item
        for _ in range(MOST_TRIES):
            lot = replace(lot, departure=lot.departure + (self.ledger.wait(lot) or 1.0))
            if not any(self.rules.of_lot(lot, counted=False)) and self.ledger.fits(lot):
                return lot
        return None

    def _apply(self, item: Lot | Downgrade, sign: int) -> None:
        problem, stocks, volume = self.problem, self.rules.stocks, sign * item.volume
        if isinstance(item, Downgrade):
            for product, change in (item.source, -volume), (item.target, volume):
                stocks[problem.pairs[item.place, product], item.day :] += change
                self.rules.refresh(item.place, product)
            return
        (self.ledger.book if sign > 0 else self.ledger.cancel)(item)
        self.rules.count(item, sign)
        for place, sending, span in ends_of(problem, item):
            moved = volume * span.daily_share(item.departure, problem.horizon.days)
            stocks[problem.pairs[place, item.product]] += -moved if sending else moved
            self.rules.refresh(place, item.product)
