"""Tanks. R9: in an executable plan, a new lot loads only what is there. R10: it is delivered only where it fits.

Both rules go on after the horizon, with its last day's limits, so that a plan cannot park cargo on late lots.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from malha_core import text
from malha_core.domain import Downgrade, Lot, Pair, Plan, Problem, Series, Span, Tank, day_of, without
from malha_core.rules.base import Breach, Resource, ResourceKind, Rule, Usage, grown

STOCK_TOLERANCE = 0.1
"""The m³ by which a stock may pass a physical limit, which absorbs a spreadsheet's rounding."""
LEAST_MOVEMENT = 1.0
"""A day on which a lot moves no more m³ than this does not count."""


class Excess(NamedTuple):
    """The worst day at one end of a lot or downgrade: product that is not there (R9), or that does not fit (R10)."""

    rule: str
    place: str
    product: str
    day: int
    volume: float

    def breach(self, problem: Problem, item: Lot | Downgrade) -> Breach:
        when, what = text.day(problem.horizon.date_of(self.day)), f"{text.volume(self.volume)} de {self.product}"
        if self.day >= problem.horizon.days:
            when += ", depois do horizonte,"
        if self.rule == "R9":
            message = f"Não há produto para sair: em {when} faltam {what} em {self.place}."
        else:
            message = f"Não há espaço para receber: em {when} sobram {what} em {self.place}."
        if isinstance(item, Lot):
            return Breach(self.rule, message, item)
        return Breach(self.rule, message, downgrade=item)


class StockRules:
    """Judges new lots and downgrades against end-of-day stocks.

    `stocks` end with the horizon, and what the plan's `lots` move after it is kept here. Call `refresh` after
    changing the stocks, and `count` for each lot that joins or leaves the plan.
    """

    def __init__(self, problem: Problem, stocks: Series, lots: Iterable[Lot]) -> None:
        self.problem, self.stocks = problem, stocks
        self._beyond: dict[tuple[str, str, bool], Series] = {}
        self._late: defaultdict[Pair, list[tuple[Lot, bool, Span]]] = defaultdict(list)
        """The lots that still change each stock after the horizon, with whether they send from it, and when."""
        for lot in lots:
            self.count(lot, 1)

    def count(self, lot: Lot, sign: int) -> None:
        """Take in what a lot moves after the horizon or, with the sign -1, take it out."""
        for place, sending, span in ends_of(self.problem, lot):
            if self.ends_late(lot, span):
                change = list.append if sign > 0 else list.remove
                change(self._late[place, lot.product], (lot, sending, span))

    def late_lots_beside(self, place: str, product: str) -> list[Lot]:
        """List the lots that change a product's tanks at a place after the horizon."""
        products = {each for tank in self.problem.tanks_of(place, product) for each in tank.products}
        return [lot for each in sorted(products) for lot, _, _ in self._late.get((place, each), ())]

    def ends_late(self, lot: Lot, span: Span) -> bool:
        """Tell whether a lot's sending or delivery ends after the horizon."""
        return day_of(lot.departure + span.end) >= self.problem.horizon.days

    def refresh(self, place: str, product: str) -> None:
        """Forget what was worked out for a product, and for those that share a tank with it."""
        for tank in self.problem.tanks_of(place, product):
            for neighbour in tank.products:
                for sending in True, False:
                    self._beyond.pop((place, neighbour, sending), None)

    def beyond(self, place: str, product: str, sending: bool) -> Series:
        """Give by day the m³ that the product lacks if `sending`, or else that do not fit. Slack is negative."""
        if (place, product, sending) not in self._beyond:
            tanks = self.problem.tanks_of(place, product)
            self._beyond[place, product, sending] = self._outside(place, product, sending, tanks)
        return self._beyond[place, product, sending]

    def _outside(self, place: str, product: str, sending: bool, tanks: list[Tank], days: range | None = None) -> Series:
        """Work out `beyond` for some of a product's tanks, over the horizon or else on some `days` after it."""
        limits = slice(None) if days is None else slice(-1, None)
        own = self._stock(place, product, days)
        worst = -own if sending else np.full(len(own), -np.inf)
        for tank in tanks:
            total = sum(self._stock(place, each, days) for each in tank.products)
            excess = tank.physical_min[limits] - total if sending else total - tank.physical_max[limits]
            worst = np.maximum(worst, excess)
        return worst

    def _stock(self, place: str, product: str, days: range | None) -> Series:
        row, horizon_days = self.problem.pairs[place, product], self.problem.horizon.days
        stock: Series = self.stocks[row]
        if days is None:
            return stock
        midnights = np.array([horizon_days, *range(days.start + 1, days.stop + 1)], float)
        stock = stock[-1] + self.problem.daily_net_after[row] * (midnights[1:] - horizon_days)
        for lot, sending, span in self._late.get((place, product), ()):
            share = span.share_by(midnights - lot.departure)
            stock += (-lot.volume if sending else lot.volume) * (share[1:] - share[0])
        return stock

    def of_lot(self, lot: Lot, *, counted: bool = True) -> Iterator[Excess]:
        """Unless the lot is `counted` in the stocks already, it is judged as if it were added to them."""
        horizon_days = self.problem.horizon.days
        for place, sending, span in ends_of(self.problem, lot):
            moving = span.days_moving(lot.departure, lot.volume, LEAST_MOVEMENT)
            first, after = max(moving.start, 0), moving.stop
            if first >= after:
                continue
            beyond = self.beyond(place, lot.product, sending)[first:after]
            if after > horizon_days:
                tanks, late_days = self.problem.tanks_of(place, lot.product), range(max(first, horizon_days), after)
                beyond = np.append(beyond, self._outside(place, lot.product, sending, tanks, late_days))
            if not counted:
                beyond = beyond + lot.volume * span.share_by(np.arange(first + 1.0, after + 1) - lot.departure)
            worst = int(beyond.argmax())
            if beyond[worst] > STOCK_TOLERANCE:
                yield Excess("R9" if sending else "R10", place, lot.product, first + worst, float(beyond[worst]))

    def of_downgrade(self, change: Downgrade) -> Iterator[Excess]:
        """It sends one product and delivers the other, leaving out the tanks that hold both."""
        if (change.place, change.source) not in self.problem.pairs or not 0 <= change.day < self.problem.horizon.days:
            return
        for product, other, sending in (change.source, change.target, True), (change.target, change.source, False):
            tanks = [tank for tank in self.problem.tanks_of(change.place, product) if other not in tank.products]
            volume = float(self._outside(change.place, product, sending, tanks)[change.day])
            if volume > STOCK_TOLERANCE:
                yield Excess("R9" if sending else "R10", change.place, product, change.day, volume)

    def of(self, item: Lot | Downgrade) -> Iterator[Excess]:
        return self.of_lot(item) if isinstance(item, Lot) else self.of_downgrade(item)


def ends_of(problem: Problem, lot: Lot) -> Iterator[tuple[str, bool, Span]]:
    """List each end of a lot that holds stock: its place, whether it sends, and when."""
    trip, route = problem.trip_of(lot), problem.routes[lot.route]
    for place, sending, span in (route.origin, True, trip.send), (route.destination, False, trip.receive):
        if (place, lot.product) in problem.pairs:
            yield place, sending, span


def stock_breaches(problem: Problem, plan: Plan, stocks: Series | None = None) -> Iterator[Breach]:
    """Judge R9 and R10, if the problem asks for an executable plan. `stocks` are the plan's, if they are known."""
    if not problem.executable:
        return
    problem, plan = problem.covering(plan), problem.with_own_arrivals(plan)
    rules = StockRules(problem, problem.stocks_with(plan) if stocks is None else stocks, plan.lots)
    items: tuple[Lot | Downgrade, ...] = (*without(plan.lots, problem.committed), *plan.downgrades)
    for item in items:
        for excess in rules.of(item):
            yield excess.breach(problem, item)


class Stock(Rule):
    least_use = {ResourceKind.TANK: 0.7}

    def plan_breaches(self, problem: Problem, plan: Plan, stocks: Series | None) -> Iterator[Breach]:
        if stocks is not None:
            yield from stock_breaches(problem, plan, stocks)

    def resources(self, usage: Usage) -> Iterator[Resource]:
        for tank in usage.problem.tanks:
            ceiling = np.minimum(tank.operational_max, tank.physical_max)
            bounded_days = np.isfinite(ceiling) & (ceiling > 0)
            if bounded_days.any():
                level = usage.stocks[usage.problem.rows_of(tank)].sum(axis=0)
                fullest = float((level[bounded_days] / ceiling[bounded_days]).max())
                yield Resource(ResourceKind.TANK, tank.place, tank.group, fullest)

    def routes_of(self, problem: Problem, resource: Resource) -> list[str]:
        products = problem.members(resource.group)
        touching = [route for route in problem.routes.values() if resource.name in (route.origin, route.destination)]
        return [route.name for route in touching if products & problem.carried(route.name)]

    def enlarged(self, problem: Problem, resource: Resource, growth: float) -> Problem:
        limits = []
        for row in problem.limits:
            if (row.place, row.group) == (resource.name, resource.group):
                operational, physical = grown(row.operational_max, growth), grown(row.physical_max, growth)
                row = replace(row, operational_max=operational, physical_max=physical)
            limits.append(row)
        return replace(problem, limits=tuple(limits))

    def size(self, problem: Problem, resource: Resource) -> str:
        tank = next(tank for tank in problem.tanks if (tank.place, tank.group) == (resource.name, resource.group))
        sizes = []
        for name, limits in ("oper.", tank.operational_max), ("físico", tank.physical_max):
            if finite := [limit for limit in limits if math.isfinite(limit)]:
                sizes.append(f"{text.volume(max(finite))} {name}")
        return ", ".join(sizes)


STOCK = Stock()
