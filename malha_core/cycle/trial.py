"""A plan in which a few lots or downgrades can be exchanged for others, without simulating it all again."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy

import numpy as np

from malha_core.domain import Downgrade, Lot, Pair, Problem, Series, Target, vehicle_loads
from malha_core.simulation import Ledger
from malha_core.simulation.stock_rules import STOCK_TOLERANCE, Excess, StockRules, ends_of

Item = Lot | Downgrade
Boarding = tuple[str, int]
"""An arc with shared vehicles, and a day."""
Shifts = dict[Pair, Series]
"""What an exchange adds to the end-of-day stocks."""
ROUNDING = 1e-6


class TrialPlan:
    """In each exchange, `old` are new lots or downgrades of the plan, and `new` are what takes their place."""

    def __init__(
        self, problem: Problem, committed: Iterable[Lot], items: Iterable[Item], ledger: Ledger, stocks: Series
    ) -> None:
        """`ledger` and `stocks` are those of the committed lots and the other `items` together. Both are copied."""
        self.problem, self.ledger, self.stocks = problem, _copy_of(ledger), stocks.copy()
        self._rules = StockRules(problem, self.stocks)
        self._targets: defaultdict[str, list[Target]] = defaultdict(list)
        for target in problem.targets:
            self._targets[target.place].append(target)
        self._aboard: defaultdict[Boarding, list[Lot]] = defaultdict(list)
        self._ends: defaultdict[tuple[str, str, bool], list[Item]] = defaultdict(list)
        """By place, product, and whether it is sent there: what R9 and R10 judge."""
        items = list(items)
        for boarding, lot in self._boardings([*committed, *items]):
            self._aboard[boarding].append(lot)
        for item in items:
            for end in self._ends_of(item):
                self._ends[end].append(item)

    def exchange(self, old: Sequence[Item], new: Sequence[Item]) -> None:
        self._aboard.update(self._aboard_after(old, new))
        for item in old:
            for end in self._ends_of(item):
                self._ends[end].remove(item)
            if isinstance(item, Lot):
                self.ledger.cancel(item)
        for item in new:
            for end in self._ends_of(item):
                self._ends[end].append(item)
            if isinstance(item, Lot):
                self.ledger.book(item)
        self._set_stocks({pair: self.stock(pair) + shift for pair, shift in self._shifts(old, new).items()})

    def stock(self, pair: Pair) -> Series:
        row: Series = self.stocks[self.problem.pairs[pair]]
        return row

    def has_vehicle(self, arc: str, day: int) -> bool:
        """Whether a shared vehicle already enters the arc on that day."""
        return bool(self._aboard.get((arc, day)))

    # Costs

    def added_cost(self, old: Sequence[Item], new: Sequence[Item]) -> float:
        """To the plan's total."""
        shifts = self._shifts(old, new)
        before = self._penalties(shifts)
        with self._shifted(shifts):
            return self._penalties(shifts) - before + self.added_freight(old, new)

    def added_freight(self, old: Sequence[Item], new: Sequence[Item]) -> float:
        """The prices of lots, downgrades and shared vehicles."""
        return sum(map(self._price, new)) - sum(map(self._price, old)) + self.added_vehicle_cost(old, new)

    def added_vehicle_cost(self, old: Sequence[Item], new: Sequence[Item]) -> float:
        return sum(
            self._vehicle_cost(boarding, lots) - self._vehicle_cost(boarding, self._aboard.get(boarding, []))
            for boarding, lots in self._aboard_after(old, new).items()
        )

    def _aboard_after(self, old: Sequence[Item], new: Sequence[Item]) -> dict[Boarding, list[Lot]]:
        """The lots on each shared vehicle that the exchange touches."""
        after = {boarding: list(self._aboard.get(boarding, ())) for boarding, _ in self._boardings([*old, *new])}
        for boarding, lot in self._boardings(old):
            after[boarding].remove(lot)
        for boarding, lot in self._boardings(new):
            after[boarding].append(lot)
        return after

    def _boardings(self, items: Iterable[Item]) -> Iterator[tuple[Boarding, Lot]]:
        return ((boarding, lot) for lot in items if isinstance(lot, Lot) for boarding in self.problem.boardings(lot))

    def _vehicle_cost(self, boarding: Boarding, lots: Sequence[Lot]) -> float:
        return sum(load.cost for load in vehicle_loads(self.problem, lots) if (load.arc, load.day) == boarding)

    def _price(self, item: Item) -> float:
        if isinstance(item, Lot):
            return self.problem.lot_cost(item)
        return item.volume * self.problem.downgrade_costs[item.place, item.source, item.target]

    def _penalties(self, pairs: Iterable[Pair]) -> float:
        """Of the tanks and the closing targets that hold these stocks."""
        problem, pairs = self.problem, list(pairs)
        tanks = dict.fromkeys(tank for pair in pairs for tank in problem.tanks_of(*pair))
        targets = dict.fromkeys(t for place, product in pairs for t in self._targets[place] if product in t.products)
        daily = sum(float(tank.daily_cost(self.stocks[problem.rows_of(tank)]).sum()) for tank in tanks)
        return daily + sum(each.penalty * each.miss(problem.closing_stock(each, self.stocks)) for each in targets)

    # R9 and R10

    def stock_breach(self, old: Sequence[Item], new: Sequence[Item]) -> tuple[Item, Excess] | None:
        """A new item that would lack product or room, or else one of the plan's that would lose it to the exchange."""
        if not self.problem.executable:
            return None
        shifts = self._shifts(old, new)
        with self._shifted(shifts):
            own = ((item, excess) for item in new for excess in self._rules.of(item))
            return next(own, None) or next(self._harmed(shifts, old), None)

    def _harmed(self, shifts: Shifts, gone: Sequence[Item]) -> Iterator[tuple[Item, Excess]]:
        for (place, moved), shift in shifts.items():
            products = dict.fromkeys(each for tank in self.problem.tanks_of(place, moved) for each in tank.products)
            for sending, rule, worse in (True, "R9", shift < -ROUNDING), (False, "R10", shift > ROUNDING):
                for product in products if worse.any() else ():
                    items = self._ends.get((place, product, sending))
                    if items and (worse & (self._rules.beyond(place, product, sending) > STOCK_TOLERANCE)).any():
                        last = int(np.flatnonzero(worse)[-1])
                        for item in (item for item in items if item.day <= last and item not in gone):
                            found = (each for each in self._rules.of(item) if (each.rule, each.place) == (rule, place))
                            yield from ((item, excess) for excess in found if worse[excess.day])

    # Stocks

    def _shifts(self, old: Sequence[Item], new: Sequence[Item]) -> Shifts:
        shifts: Shifts = {}
        for items, sign in (old, -1), (new, 1):
            for item in items:
                for pair, gain in self._gains(item):
                    shifts[pair] = shifts.get(pair, 0.0) + sign * gain
        return shifts

    def _gains(self, item: Item) -> Iterator[tuple[Pair, Series]]:
        days = self.problem.horizon.days
        if isinstance(item, Downgrade):
            moved = np.where(np.arange(days) >= item.day, item.volume, 0.0)
            yield from (((item.place, item.source), -moved), ((item.place, item.target), moved))
        else:
            for place, sending, span in ends_of(self.problem, item):
                moved = item.volume * span.daily_share(item.departure, days)
                yield (place, item.product), -moved if sending else moved

    @contextmanager
    def _shifted(self, shifts: Shifts) -> Iterator[None]:
        before = {pair: self.stock(pair).copy() for pair in shifts}
        self._set_stocks({pair: before[pair] + shift for pair, shift in shifts.items()})
        try:
            yield
        finally:
            self._set_stocks(before)

    def _set_stocks(self, stocks: dict[Pair, Series]) -> None:
        for pair, stock in stocks.items():
            self.stock(pair)[:] = stock
            self._rules.refresh(*pair)

    def _ends_of(self, item: Item) -> list[tuple[str, str, bool]]:
        if isinstance(item, Downgrade):
            return [(item.place, item.source, True), (item.place, item.target, False)]
        route = self.problem.routes[item.route]
        return [(route.origin, item.product, True), (route.destination, item.product, False)]


def _copy_of(ledger: Ledger) -> Ledger:
    twin = copy(ledger)
    vars(twin).update({name: copy(table) for name, table in vars(ledger).items() if name != "problem"})
    twin.pipes = defaultdict(list, {arc: list(uses) for arc, uses in ledger.pipes.items()})
    return twin
