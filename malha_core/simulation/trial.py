"""The price of a change to a plan, and the rules that it would break, without simulating the whole plan again.

A change is an `Exchange` of a few lots or downgrades for others. `TrialPlan.price` works on arrays with a row for
each exchange, so that pricing hundreds of alternatives takes little longer than pricing one.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from functools import cache
from itertools import chain
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from malha_core.domain import Downgrade, Lot, Pair, Problem, Series, Span, Tank, Target
from malha_core.domain.storage import total_and_missing
from malha_core.domain.targets import ClosingTank
from malha_core.rules import Ledger
from malha_core.rules.stock import STOCK_TOLERANCE, Excess, StockRules, ends_of
from malha_core.rules.vehicles import vehicle_loads
from malha_core.simulation.outcome import Outcome

Item = Lot | Downgrade
Boarding = tuple[str, int]
"""An arc with shared vehicles, and the day on which a lot enters it."""

ROUNDING = 1e-6
"""A stock that moves by fewer m³ than this has not moved."""
AT_ONCE = Span(0.0, 0.0)
"""A downgrade takes no time."""


class Exchange(NamedTuple):
    """A change to a plan: the `old` items leave it, and the `new` ones take their place. Either may be empty."""

    old: Sequence[Item] = ()
    new: Sequence[Item] = ()


class Shifts(NamedTuple):
    """What some exchanges add to the end-of-day stocks. None changes a stock before the day `since`."""

    since: int
    by_pair: dict[Pair, Series]
    """The m³ added to each stock that is touched, by (exchange, day from `since`)."""
    undelivered: Mapping[Pair, Series] = MappingProxyType({})
    """The m³ added to what is still on its way to a stock when the horizon ends, by exchange."""


@dataclass(frozen=True, eq=False)
class Prices:
    """What each of some exchanges, made alone, would add to the plan's cost. A saving is negative."""

    freight: Series
    """The prices of lots and downgrades and the costs that lots share, hire included, by exchange."""
    penalties: dict[Tank, Series]
    """The penalties of each tank and closing target that is touched, by (exchange, day from `shifts.since`)."""
    shifts: Shifts

    @property
    def total(self) -> Series:
        """The freight and all the penalties, by exchange."""
        total = self.freight
        for added in self.penalties.values():
            total = total + added.sum(axis=1)
        return total


class TrialPlan:
    """A working copy of a plan, in which exchanges are priced, checked and made."""

    def __init__(
        self, problem: Problem, committed: Iterable[Lot], items: Iterable[Item], ledger: Ledger, stocks: Series
    ) -> None:
        """`ledger` and `stocks` are those of the committed lots and the other `items` together. Neither is changed."""
        items, committed = list(items), list(committed)
        self.problem = problem
        self.ledger = copy(ledger)
        self.stocks = stocks.copy()
        self.shared_costs = SharedCosts(problem, [*committed, *items])
        self._first_stocks = stocks
        self._made: list[Exchange] = []
        self._penalties = _Penalties(problem, self.stocks, _lots_among(items))
        self._stock_rules = StockRules(problem, self.stocks, [*committed, *_lots_among(items)])
        self._users: defaultdict[tuple[Pair, bool], list[Item]] = defaultdict(list)
        """The items that send from a stock (True) or deliver to it (False)."""
        for item in items:
            for pair, sending, _ in _ends(problem, item):
                self._users[pair, sending].append(item)

    @classmethod
    def of(cls, outcome: Outcome) -> TrialPlan:
        """A working copy of a simulated plan."""
        committed = [run.lot for run in outcome.runs if run.committed]
        new_lots = [run.lot for run in outcome.runs if not run.committed]
        return cls(outcome.problem, committed, [*new_lots, *outcome.plan.downgrades], outcome.usage, outcome.stocks)

    def stock(self, pair: Pair) -> Series:
        """The end-of-day stocks of a product at a place."""
        row: Series = self.stocks[self.problem.pairs[pair]]
        return row

    # Prices

    def price(self, exchanges: Sequence[Exchange]) -> Prices:
        """What each exchange would add to the plan's cost, whether or not the rules allow it."""
        batch = _Batch(exchanges)
        freight = batch.net(np.array([self._own_price(item) for item in batch.items]))
        if any(self.shared_costs.involve(item) for item in batch.items):
            freight += [self.shared_costs.added_by(exchange) for exchange in exchanges]
        if any(map(self.ledger.prices, _lots_among(batch.items))):
            freight += [self.ledger.added_cost(_lots_among(old), _lots_among(new)) for old, new in exchanges]
        shifts = _shifts_of(self.problem, batch, batch.first_day(self.problem))
        tanks = self._penalties.tanks_holding(shifts.by_pair)
        return Prices(freight, {tank: self.added_penalties(tank, shifts) for tank in tanks}, shifts)

    def added_cost(self, exchange: Exchange) -> float:
        """What one exchange would add to the plan's total cost."""
        return float(self.price([exchange]).total[0])

    def added_penalties(self, tank: Tank, shifts: Shifts) -> Series:
        """What the shifts would add to a tank's penalties, by (exchange, day from `shifts.since`)."""
        return self._penalties.added(tank, shifts)

    def _own_price(self, item: Item) -> float:
        if isinstance(item, Lot):
            return self.problem.lot_cost(item)
        return item.volume * self.problem.downgrade_costs[item.place, item.source, item.target]

    # Rules

    @contextmanager
    def ledger_without(self, items: Sequence[Item]) -> Iterator[Ledger]:
        """The ledger with these items taken out for the moment, in which to judge those that would replace them."""
        lots = _lots_among(items)
        for lot in lots:
            self.ledger.cancel(lot)
        try:
            yield self.ledger
        finally:
            for lot in lots:
                self.ledger.book(lot)

    def stock_breach(self, exchange: Exchange) -> tuple[Item, Excess] | None:
        """A new item that would lack product or room, or else one of the plan's that would lose it to the exchange."""
        if not self.problem.executable:
            return None
        shifts = self._daily_shifts(exchange)
        before = {pair: self.stock(pair).copy() for pair in shifts}
        self._set_stocks({pair: before[pair] + shift for pair, shift in shifts.items()})
        self._count_late(exchange)
        try:
            for item in exchange.new:
                for excess in self._stock_rules.of(item):
                    return item, excess
            return next(chain(self._harmed_by(shifts, exchange.old), self._harmed_late(exchange)), None)
        finally:
            self._count_late(Exchange(old=exchange.new, new=exchange.old))
            self._set_stocks(before)

    def _harmed_by(self, shifts: dict[Pair, Series], gone: Sequence[Item]) -> Iterator[tuple[Item, Excess]]:
        """The plan's items that lack product where a stock has fallen, or room where it has risen."""
        for (place, shifted), shift in shifts.items():
            tanks = self.problem.tanks_of(place, shifted)
            tank_mates = dict.fromkeys(product for tank in tanks for product in tank.products)
            for sending, worse in (True, shift < -ROUNDING), (False, shift > ROUNDING):
                if worse.any():
                    for product in tank_mates:
                        yield from self._harmed_at((place, product), sending, worse, gone)

    def _harmed_at(
        self, pair: Pair, sending: bool, worse: NDArray[np.bool_], gone: Sequence[Item]
    ) -> Iterator[tuple[Item, Excess]]:
        """The items that send from one stock, or deliver to it, and fail on one of the days that became `worse`."""
        items = self._users.get((pair, sending))
        if not items or not (self._stock_rules.beyond(*pair, sending)[worse] > STOCK_TOLERANCE).any():
            return
        rule = "R9" if sending else "R10"
        last_day = int(np.flatnonzero(worse)[-1])
        for item in items:
            if item.day <= last_day and item not in gone:
                for excess in self._stock_rules.of(item):
                    if excess.rule == rule and excess.place == pair[0] and worse[min(excess.day, len(worse) - 1)]:
                        yield item, excess

    def _harmed_late(self, exchange: Exchange) -> Iterator[tuple[Item, Excess]]:
        """The plan's lots that fail after the horizon at the places which an exchange touches."""
        for place, shifted in self._pairs_of(exchange):
            for lot in self._stock_rules.late_lots_beside(place, shifted):
                is_new_lot = any(lot in self._users[pair, sending] for pair, sending, _ in _ends(self.problem, lot))
                if is_new_lot and lot not in exchange.old:
                    for excess in self._stock_rules.of(lot):
                        if excess.place == place and excess.day >= self.problem.horizon.days:
                            yield lot, excess

    def _count_late(self, exchange: Exchange) -> None:
        for items, sign in (exchange.old, -1), (exchange.new, 1):
            for lot in _lots_among(items):
                self._stock_rules.count(lot, sign)

    # Changes

    def make(self, exchange: Exchange) -> None:
        """Change the working copy. Later prices and checks count from the changed plan."""
        self._made.append(exchange)
        self._rebook(exchange)
        self._set_stocks({pair: self.stock(pair) + shift for pair, shift in self._daily_shifts(exchange).items()})
        self._penalties.forget(self._pairs_of(exchange))

    def reset(self) -> None:
        """Take back every exchange that was made. The stocks are copied back, so no rounding builds up."""
        while self._made:
            old, new = exchange = self._made.pop()
            self._rebook(Exchange(old=new, new=old))
            pairs = self._pairs_of(exchange)
            self._set_stocks({pair: self._first_stocks[self.problem.pairs[pair]] for pair in pairs})
            self._penalties.forget(pairs)

    def _rebook(self, exchange: Exchange) -> None:
        """Record the exchange everywhere but in the stocks."""
        self.shared_costs.make(exchange)
        self._count_late(exchange)
        self._penalties.count_undelivered(exchange)
        for lot in _lots_among(exchange.old):
            self.ledger.cancel(lot)
        for lot in _lots_among(exchange.new):
            self.ledger.book(lot)
        for item in exchange.old:
            for pair, sending, _ in _ends(self.problem, item):
                self._users[pair, sending].remove(item)
        for item in exchange.new:
            for pair, sending, _ in _ends(self.problem, item):
                self._users[pair, sending].append(item)

    def _pairs_of(self, exchange: Exchange) -> set[Pair]:
        return {pair for item in (*exchange.old, *exchange.new) for pair, _, _ in _ends(self.problem, item)}

    def _daily_shifts(self, exchange: Exchange) -> dict[Pair, Series]:
        """What one exchange adds to each stock that it touches, on every day of the horizon."""
        shifts = _shifts_of(self.problem, _Batch([exchange]), since=0)
        return {pair: shift[0] for pair, shift in shifts.by_pair.items()}

    def _set_stocks(self, stocks: dict[Pair, Series]) -> None:
        for pair, stock in stocks.items():
            self.stock(pair)[:] = stock
            self._stock_rules.refresh(*pair)


class SharedCosts:
    """The costs that depend on several lots together, and so are in no lot's own price: the shared vehicles."""

    def __init__(self, problem: Problem, items: Sequence[Item]) -> None:
        self.problem = problem
        self._aboard: dict[Boarding, list[Lot]] = {}
        self.make(Exchange(new=items))

    def involve(self, item: Item) -> bool:
        """Whether adding or removing the item can change these costs."""
        return isinstance(item, Lot) and bool(self.problem.shared_arcs(item.route))

    def has_company(self, lot: Lot) -> bool:
        """Whether the lot would join a vehicle that travels anyway."""
        return any(self._aboard.get(boarding) for boarding in self.problem.boardings(lot))

    def added_by(self, exchange: Exchange) -> float:
        added = 0.0
        for boarding, lots in self._aboard_after(exchange).items():
            added += self._cost(boarding, lots) - self._cost(boarding, self._aboard.get(boarding, []))
        return added

    def make(self, exchange: Exchange) -> None:
        self._aboard.update(self._aboard_after(exchange))

    def _aboard_after(self, exchange: Exchange) -> dict[Boarding, list[Lot]]:
        """The lots that would be on each shared vehicle that the exchange touches."""
        after: dict[Boarding, list[Lot]] = {}
        for items, change in (exchange.old, list.remove), (exchange.new, list.append):
            for lot in _lots_among(items):
                for boarding in self.problem.boardings(lot):
                    if boarding not in after:
                        after[boarding] = list(self._aboard.get(boarding, ()))
                    change(after[boarding], lot)
        return after

    def _cost(self, boarding: Boarding, lots: Sequence[Lot]) -> float:
        return sum(load.cost for load in vehicle_loads(self.problem, lots) if (load.arc, load.day) == boarding)


class _Penalties:
    """The penalties of tanks as the stocks stand. A closing target counts as a tank with limits on the last day."""

    def __init__(self, problem: Problem, stocks: Series, new_lots: Iterable[Lot]) -> None:
        self.problem, self.stocks = problem, stocks
        self._undelivered = defaultdict(float, problem.undelivered(new_lots))
        self._targets: defaultdict[str, list[Target]] = defaultdict(list)
        for target in problem.targets:
            self._targets[target.place].append(target)
        self._as_tank = cache(lambda target: target.as_tank(problem.horizon.days))
        self._states: defaultdict[str, dict[Tank, tuple[Series, Series, Series]]] = defaultdict(dict)

    def tanks_holding(self, pairs: Iterable[Pair]) -> list[Tank]:
        """The tanks that hold these stocks, and then their closing targets."""
        tanks: list[Tank] = []
        targets: list[Tank] = []
        for place, product in pairs:
            tanks += self.problem.tanks_of(place, product)
            targets += [self._as_tank(target) for target in self._targets[place] if product in target.products]
        return list(dict.fromkeys(tanks + targets))

    def added(self, tank: Tank, shifts: Shifts) -> Series:
        since = shifts.since
        total, missing, cost = (series[since:] for series in self._state(tank))
        for (place, product), shift in shifts.by_pair.items():
            if place == tank.place and product in tank.products:
                stock = self.stocks[self.problem.pairs[place, product], since:]
                total = total + shift
                missing = missing + np.minimum(stock, 0.0) - np.minimum(stock + shift, 0.0)
        added = _from_day(tank, since).cost_of(total, missing) - cost
        if isinstance(tank, ClosingTank):
            added[..., -1] += self._added_by_undelivered(tank, total[..., -1], shifts)
        return added

    def _added_by_undelivered(self, tank: ClosingTank, closing: Series, shifts: Shifts) -> Series:
        """Against a closing maximum, cargo under way counts as stock. This is the change in what that adds."""
        pairs = [(tank.place, product) for product in tank.products]
        before = sum(self._undelivered[pair] for pair in pairs)
        after = before + sum(shifts.undelivered.get(pair, 0.0) for pair in pairs)

        def further_excess(stock: Series | float, coming: Series | float) -> Series:
            above = stock - tank.operational_max[-1]
            return np.maximum(above + coming, 0.0) - np.maximum(above, 0.0)

        stock_before = self._state(tank)[0][-1]
        return tank.operational_penalty[-1] * (further_excess(closing, after) - further_excess(stock_before, before))

    def count_undelivered(self, exchange: Exchange) -> None:
        for items, sign in (exchange.old, -1), (exchange.new, 1):
            for pair, volume in self.problem.undelivered(_lots_among(items)).items():
                self._undelivered[pair] += sign * volume

    def forget(self, pairs: Iterable[Pair]) -> None:
        """Drop what is known of the tanks at these stocks' places, since the stocks have changed."""
        for place, _ in pairs:
            self._states.pop(place, None)

    def _state(self, tank: Tank) -> tuple[Series, Series, Series]:
        """By day: the tank's stock, the m³ by which its products are below zero, and its penalty."""
        known = self._states[tank.place]
        if tank not in known:
            total, missing = total_and_missing(self.stocks[self.problem.rows_of(tank)])
            known[tank] = total, missing, tank.cost_of(total, missing)
        return known[tank]


class _Batch:
    """Some exchanges as positions in one list of their items, so that each item is worked out only once."""

    NO_ITEM = -1
    """Pads the shorter exchanges. It is the position of the row of zeros that `net` appends."""

    def __init__(self, exchanges: Sequence[Exchange]) -> None:
        self._positions: dict[Item, int] = {}
        self._old = self._columns([exchange.old for exchange in exchanges])
        self._new = self._columns([exchange.new for exchange in exchanges])
        self._count = len(exchanges)
        self.items = list(self._positions)

    def _columns(self, sides: list[Sequence[Item]]) -> list[list[int]]:
        """The position of each side's first item, then that of each side's second item, and so on."""
        positions = self._positions
        columns = [[self.NO_ITEM] * len(sides) for _ in range(max(map(len, sides)))]
        for row, side in enumerate(sides):
            for column, item in zip(columns, side, strict=False):
                column[row] = positions.setdefault(item, len(positions))
        return columns

    def first_day(self, problem: Problem) -> int:
        """The day of the horizon on which the earliest item departs."""
        earliest = min(map(_departure, self.items), default=0.0)
        return min(max(math.floor(earliest), 0), problem.horizon.days - 1)

    def net(self, values: Series) -> Series:
        """From values by item, those of each exchange's new items less those of its old ones."""
        shape = values.shape[1:]
        padded = np.concatenate([values, np.zeros((1, *shape))])
        net = np.zeros((self._count, *shape))
        for column in self._new:
            net += padded[column]
        for column in self._old:
            net -= padded[column]
        return net


def _shifts_of(problem: Problem, batch: _Batch, since: int) -> Shifts:
    """What a batch adds to the stocks. The items that pass a stock in the same way are worked out together."""
    alike: defaultdict[tuple[Pair, bool, Span], list[int]] = defaultdict(list)
    for position, item in enumerate(batch.items):
        for end in _ends(problem, item):
            alike[end].append(position)
    midnights = np.arange(since, problem.horizon.days + 1.0)
    elapsed = midnights - np.array([_departure(item) for item in batch.items])[:, None]
    volumes = np.array([item.volume for item in batch.items])[:, None]
    gains: dict[Pair, Series] = {}
    undelivered: dict[Pair, Series] = {}
    for (pair, sending, span), positions in alike.items():
        if pair not in gains:
            gains[pair] = np.zeros(elapsed.shape)
        moved = span.share_by(elapsed[positions]) * volumes[positions]
        gains[pair][positions] += -moved if sending else moved
        if not sending and (left := volumes[positions, 0] - moved[:, -1]).any():
            undelivered.setdefault(pair, np.zeros(len(batch.items)))[positions] += left
    # The first midnight begins the day `since`. What had moved by then is already in the opening stock.
    by_pair = {pair: batch.net(gain[:, 1:] - gain[:, :1]) for pair, gain in gains.items()}
    return Shifts(since, by_pair, {pair: batch.net(left) for pair, left in undelivered.items()})


def _ends(problem: Problem, item: Item) -> list[tuple[Pair, bool, Span]]:
    """Each stock that an item changes, whether it sends from there, and when."""
    if isinstance(item, Downgrade):
        return [((item.place, item.source), True, AT_ONCE), ((item.place, item.target), False, AT_ONCE)]
    return [((place, item.product), sending, span) for place, sending, span in ends_of(problem, item)]


def _departure(item: Item) -> float:
    return item.departure if isinstance(item, Lot) else item.day


def _lots_among(items: Iterable[Item]) -> list[Lot]:
    return [item for item in items if isinstance(item, Lot)]


def _from_day(tank: Tank, day: int) -> Tank:
    """The tank with its limits and penalties from `day` on."""
    return Tank(
        tank.place,
        tank.group,
        tank.products,
        tank.physical_min[day:],
        tank.operational_min[day:],
        tank.operational_max[day:],
        tank.physical_max[day:],
        tank.operational_penalty[day:],
        tank.physical_penalty[day:],
    )
