"""Balances, stocks and tanks by day, and what it costs to be outside a tank's limits."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from malha_core.domain.pairs import PairRows, pair_rows
from malha_core.domain.plan import Plan
from malha_core.domain.routes import Routes
from malha_core.domain.rows import (
    Balance,
    Limit,
    Outage,
    OutageKind,
)
from malha_core.domain.tables import Pair

Series = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Tank:
    """The limits of one group at one place, a value per day. A maximum may be infinite."""

    place: str
    group: str
    products: tuple[str, ...]
    physical_min: Series
    operational_min: Series
    operational_max: Series
    physical_max: Series
    operational_penalty: Series
    physical_penalty: Series
    declared: bool = True
    """False for a product in no row of its place: all its limits are 0."""

    def excess(self, levels: Series) -> tuple[Series, Series]:
        """The m³ outside the operational and the physical limits. `levels` is (..., product, day)."""
        return self._excess(*total_and_missing(levels))

    def _excess(self, total: Series, missing: Series) -> tuple[Series, Series]:
        operational = np.maximum(np.maximum(self.operational_min - total, total - self.operational_max), 0.0)
        physical = np.maximum(np.maximum(self.physical_min - total, total - self.physical_max), missing)
        return operational, physical

    def daily_cost(self, levels: Series) -> Series:
        return self.cost_of(*total_and_missing(levels))

    def cost_of(self, total: Series, missing: Series) -> Series:
        """The penalty by (..., day), from the sum of the products' stocks and the sum of the negative ones."""
        operational, physical = self._excess(total, missing)
        return self.operational_penalty * operational + self.physical_penalty * physical


def total_and_missing(levels: Series) -> tuple[Series, Series]:
    """From stocks by (..., product, day): their sum, and the m³ by which the negative ones are below zero."""
    return levels.sum(axis=-2), np.maximum(-levels, 0.0).sum(axis=-2)


class Storage(Routes):
    """The part of a `Problem` that answers questions on stocks and their limits."""

    @cached_property
    def pairs(self) -> PairRows:
        """The row of each place and product in every (pair, day) array. A huge network lists only those in use."""
        return pair_rows(self)

    def rows_of(self, tank: Tank) -> list[int]:
        return [self.pairs[tank.place, product] for product in tank.products]

    @cached_property
    def daily_production(self) -> Series:
        """The m³ produced by (pair, day), less what refinery stops take away."""
        production = self._spread((row, row.production) for row in self.balances)
        for stop in self.outages:
            if stop.kind is OutageKind.REFINERY and self.places[stop.name].holds_stock:
                rows = [self.pairs[stop.name, product] for product in self.members(stop.group)]
                production[rows, self.horizon.days_between(stop.first, stop.last)] *= stop.remaining
        return production

    @cached_property
    def daily_demand(self) -> Series:
        return self._spread((row, row.demand) for row in self.balances)

    def _spread(self, volumes: Iterable[tuple[Balance, float]]) -> Series:
        daily = np.zeros((len(self.pairs), self.horizon.days))
        spans: dict[tuple[date | None, ...], tuple[slice, int]] = {}
        for row, volume in volumes:
            if volume and (row.place, row.product) in self.pairs:
                if (key := (row.month, row.first, row.last)) not in spans:
                    first, last = row.dates
                    spans[key] = self.horizon.days_between(first, last), (last - first).days + 1
                days, length = spans[key]
                daily[self.pairs[row.place, row.product], days] += volume / length
        return daily

    @cached_property
    def opening(self) -> Series:
        return np.array([self.opening_stocks.get(pair, 0.0) for pair in self.pairs], dtype=np.float64)

    @cached_property
    def daily_net_after(self) -> Series:
        """Each pair's daily change after the horizon: its last month's mean net demand, or none if it produces."""
        last_month = self.horizon.days_of(self.horizon.periods - 1)
        net = (self.daily_production - self.daily_demand)[:, last_month.start :]
        return np.minimum(net.mean(axis=1), 0.0)

    def stocks_with(self, plan: Plan, *, days_after: int = 0) -> Series:
        """End-of-day stocks by (pair, day) if the plan ran exactly as written, with no queue at any pipe.

        They go on for `days_after` days past the horizon, as R9 and R10 see them.
        """
        net = self.daily_production - self.daily_demand
        if days_after:
            net = np.hstack([net, np.repeat(self.daily_net_after[:, None], days_after, axis=1)])
        stocks = self.opening[:, None] + np.cumsum(net, axis=1)
        for lot in plan.lots:
            trip, route = self.trip_of(lot), self.routes[lot.route]
            for place, sign, span in (route.origin, -1, trip.send), (route.destination, 1, trip.receive):
                if (row := self.pairs.get((place, lot.product))) is not None:
                    stocks[row] += sign * lot.volume * span.daily_share(lot.departure, net.shape[1])
        for change in plan.downgrades:
            if change.day >= 0 and self.places[change.place].holds_stock:
                stocks[self.pairs[change.place, change.source], change.day :] -= change.volume
                stocks[self.pairs[change.place, change.target], change.day :] += change.volume
        return stocks

    @cached_property
    def tanks(self) -> tuple[Tank, ...]:
        """Every row of limits, then an undeclared tank of size 0 for each product that a place has no row for."""
        tables: dict[tuple[str, str], Series] = {}
        for row in sorted(self.limits, key=lambda row: row.month is not None):
            if self.places[row.place].holds_stock:
                table = tables.setdefault((row.place, row.group), self._no_tank())
                period = None if row.month is None else self.horizon.period_of(row.month)
                table[slice(None) if period is None else self.horizon.period_of_day == period] = self._filled(row)
        for outage in self.outages:
            if outage.kind is OutageKind.TANK:
                self._shrink(tables, outage)
        tanks = [
            Tank(place, group, tuple(sorted(self.members(group))), *np.ascontiguousarray(table.T))
            for (place, group), table in tables.items()
        ]
        stored = {(tank.place, product) for tank in tanks for product in tank.products}
        no_room = Tank("", "", (), *np.ascontiguousarray(self._no_tank().T))
        for place, product in self.pairs:
            if (place, product) not in stored:
                tanks.append(replace(no_room, place=place, group=product, products=(product,), declared=False))
        return tuple(tanks)

    def tanks_of(self, place: str, product: str) -> list[Tank]:
        """The tanks that hold a product at a place."""
        return self._tanks_by_pair.get((place, product), [])

    @cached_property
    def _tanks_by_pair(self) -> dict[Pair, list[Tank]]:
        found: dict[Pair, list[Tank]] = {}
        for tank in self.tanks:
            for product in tank.products:
                found.setdefault((tank.place, product), []).append(tank)
        return found

    def _no_tank(self) -> Series:
        """Give a table with a row for each day, whose columns are a `Tank`'s four limits, all 0, and two penalties."""
        return np.tile([0.0, 0.0, 0.0, 0.0, self.operational_penalty, self.physical_penalty], (self.horizon.days, 1))

    def _filled(self, row: Limit) -> list[float]:
        def given(value: float | None, default: float) -> float:
            return default if value is None else value

        low, high = given(row.physical_min, 0.0), given(row.physical_max, math.inf)
        return [
            low,
            given(row.operational_min, low),
            given(row.operational_max, high),
            high,
            given(row.operational_penalty, self.operational_penalty),
            given(row.physical_penalty, self.physical_penalty),
        ]

    def _shrink(self, tables: Mapping[tuple[str, str], Series], outage: Outage) -> None:
        for (place, group), table in tables.items():
            if place == outage.name and outage.group in (None, group):
                limits = table[self.horizon.days_between(outage.first, outage.last), :4]
                limits[:] = limits * outage.remaining if outage.remaining else 0.0

    def violation_cost(self, stocks: Series) -> float:
        return float(sum(tank.daily_cost(stocks[self.rows_of(tank)]).sum() for tank in self.tanks))
