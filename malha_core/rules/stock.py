"""Tanks. R9: in an executable plan, a new lot loads only what is there. R10: it is delivered only where it fits."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from malha_core import text
from malha_core.domain import Downgrade, Lot, Plan, Problem, Series, Span, Tank, without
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


class StockRules:
    """Judges new lots and downgrades against end-of-day stocks. Call `refresh` after changing `stocks`."""

    def __init__(self, problem: Problem, stocks: Series) -> None:
        self.problem, self.stocks = problem, stocks
        self._beyond: dict[tuple[str, str, bool], Series] = {}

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

    def _outside(self, place: str, product: str, sending: bool, tanks: list[Tank]) -> Series:
        worst = -self.stocks[self.problem.pairs[place, product]] if sending else np.full(self.stocks.shape[1], -np.inf)
        for tank in tanks:
            total = self.stocks[self.problem.rows_of(tank)].sum(axis=0)
            worst = np.maximum(worst, tank.physical_min - total if sending else total - tank.physical_max)
        return worst

    def of_lot(self, lot: Lot, *, counted: bool = True) -> Iterator[Excess]:
        """Unless the lot is `counted` in the stocks already, it is judged as if it were added to them."""
        for place, sending, span in ends_of(self.problem, lot):
            moving = span.days_moving(lot.departure, lot.volume, LEAST_MOVEMENT)
            first, after = max(moving.start, 0), min(moving.stop, self.problem.horizon.days)
            if first < after:
                beyond = self.beyond(place, lot.product, sending)[first:after]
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

    def breach(self, item: Lot | Downgrade, excess: Excess) -> Breach:
        day, volume = text.day(self.problem.horizon.date_of(excess.day)), text.volume(excess.volume)
        if excess.rule == "R9":
            message = f"Não há produto para sair: em {day} faltam {volume} de {excess.product} em {excess.place}."
        else:
            message = f"Não há espaço para receber: em {day} sobram {volume} de {excess.product} em {excess.place}."
        if isinstance(item, Lot):
            return Breach(excess.rule, message, item)
        return Breach(excess.rule, message, downgrade=item)


def ends_of(problem: Problem, lot: Lot) -> Iterator[tuple[str, bool, Span]]:
    """List each end of a lot that holds stock: its place, whether it sends, and when."""
    trip, route = problem.trip(lot.route, lot.volume), problem.routes[lot.route]
    for place, sending, span in (route.origin, True, trip.send), (route.destination, False, trip.receive):
        if (place, lot.product) in problem.pairs:
            yield place, sending, span


def stock_breaches(problem: Problem, plan: Plan, stocks: Series | None = None) -> Iterator[Breach]:
    """Judge R9 and R10, if the problem asks for an executable plan. `stocks` are the plan's, if they are known."""
    if not problem.executable:
        return
    problem = problem.covering(plan)
    rules = StockRules(problem, problem.stocks_with(plan) if stocks is None else stocks)
    items: tuple[Lot | Downgrade, ...] = (*without(plan.lots, problem.committed), *plan.downgrades)
    for item in items:
        for excess in rules.of(item):
            yield rules.breach(item, excess)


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
