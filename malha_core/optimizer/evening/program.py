"""The linear program that evens some streams over some days, at no cost to the plan."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from malha_core.domain import VOLUME_TOLERANCE, Series
from malha_core.optimizer.evening.margins import Margin
from malha_core.optimizer.evening.volumes import FreeVolumes, Stream
from malha_core.optimizer.linear import NO_COLUMN, Indices, LinearProgram, solve_with_highs

SWING_SHARE = 0.004
"""Each m³ of change from one day to the next costs this share of the usual freight of an m³."""
_LATER_CHANGE_SHARE = 0.2
"""After the stable days, an m³ away from the earlier schedule costs this share of an m³ of such a change."""


class EveningProgram:
    """Minimises freight, operational penalties and swings, and lets the first two rise by nothing in all.

    Its columns are the streams' volumes and how far each node's stock moves. The plan as it stands is a solution.
    Unless the days end with the horizon, every stock ends them where it did, so later days are not affected.
    """

    def __init__(self, volumes: FreeVolumes, streams: list[Stream], days: range, change_price: float) -> None:
        """`change_price` is the R$ for moving a usual lot's volume away from the earlier schedule in a stable day."""
        self.volumes, self.streams = volumes, streams
        self.days = slice(days.start, days.stop)
        self._length, self._is_last = len(days), days.stop == volumes.days
        network = volumes.network
        self._money = network.typical_price / network.typical_volume
        """The unit of the program's costs, in R$."""
        self.lp = LinearProgram()
        self._cost_row = self.lp.add_rows([-math.inf], [0.0])
        self._cost_now = 0.0
        self._stocks: dict[int, Indices] = {}

        nodes = {node: None for stream in streams for node in (stream.origin, stream.destination)}
        margins = {margin: None for node in nodes for margin in volumes.margins.of_node[node]}
        self.flows = [self._add_flows(stream) for stream in streams]
        """The column of each stream's volume on each day."""
        for node in nodes:
            if volumes.margins.of_node[node]:
                self._add_stock(node)
        for margin in margins:
            self._add_margin(margin)
        self._add_shared_limits()
        for stream, flows in zip(streams, self.flows, strict=True):
            self._add_swings(stream, flows)
            self._add_changes(stream, flows, change_price / network.typical_volume / self._money)
        self.lp.put(self._cost_row, self.lp.columns.add_arrays([0.0], [1.0], [1.0]), -self._cost_now)

    def solve(self, carry_on: Callable[[], bool]) -> list[Series] | None:
        """Each stream's volumes over the whole horizon, or None if `carry_on` says to give up."""
        solution = solve_with_highs(self.lp, carry_on)
        if solution is None:
            return None
        evened = []
        for stream, flows in zip(self.streams, self.flows, strict=True):
            found = solution.values[flows]
            found = np.where(found < VOLUME_TOLERANCE / 100, 0.0, found)
            volume = stream.volume.copy()
            volume[self.days] = np.where(flows == NO_COLUMN, volume[self.days], found)
            evened.append(volume)
        return evened

    def _add_priced(self, price: Series, most: Series, now: Series) -> Indices:
        """Add columns that are part of the plan's cost, given the values that they have in the plan."""
        columns = self.lp.add_columns(price / self._money, most)
        self.lp.put(self._cost_row, columns, price / self._money)
        self._cost_now += float((price * now)[columns != NO_COLUMN].sum()) / self._money
        return columns

    def _add_flows(self, stream: Stream) -> Indices:
        movable = stream.movable[self.days]
        if not self._is_last:
            movable = movable & (np.arange(self._length) + stream.lag < self._length)
        most = np.where(movable, stream.most[self.days], 0.0)
        return self._add_priced(stream.price[self.days], most, stream.volume[self.days])

    def _movable_volume(self, stream: Stream, flows: Indices) -> Series:
        return np.where(flows == NO_COLUMN, 0.0, stream.volume[self.days])

    def _add_stock(self, node: int) -> None:
        """A stock moves by as much as the day before, plus what more it receives, less what more it sends."""
        ends = []
        for stream, flows in zip(self.streams, self.flows, strict=True):
            if stream.origin == node:
                ends.append((stream, flows, 0, 1.0))
            if stream.destination == node and stream.lag < self._length:
                ends.append((stream, flows, stream.lag, -1.0))
        sent_now = np.zeros(self._length)
        for stream, flows, lag, sign in ends:
            sent_now[lag:] += sign * self._movable_volume(stream, flows)[: self._length - lag]
        rows = self.lp.add_rows(sent_now, sent_now)
        for _, flows, lag, sign in ends:
            self.lp.put(rows[lag:], flows[: self._length - lag], sign)
        most = np.full(self._length, math.inf)
        most[-1] = math.inf if self._is_last else 0.0
        stocks = self._stocks[node] = self.lp.add_columns(0.0, most, low=-math.inf)
        self.lp.put(rows, stocks, 1.0)
        self.lp.put(rows[1:], stocks[:-1], -1.0)

    def _add_margin(self, margin: Margin) -> None:
        """A level may be outside its operational limits only on the days when it is so already."""
        level, penalty = margin.level[self.days], margin.penalty[self.days]
        floor, ceiling = np.minimum(margin.floor[self.days], level), np.maximum(margin.ceiling[self.days], level)
        low, high = np.clip(margin.low[self.days], floor, ceiling), np.clip(margin.high[self.days], floor, ceiling)
        is_low, is_high = level < low - VOLUME_TOLERANCE, level > high + VOLUME_TOLERANCE
        low, high = np.where(is_low, low, np.minimum(low, level)), np.where(is_high, high, np.maximum(high, level))
        limited = np.isfinite(low) | np.isfinite(high)
        rows = self.lp.add_rows((low - level)[limited], (high - level)[limited])
        for node in margin.nodes:
            if node in self._stocks:
                self.lp.put(rows, self._stocks[node][limited], 1.0)
        for outside, limit, furthest, sign in (is_low, low, floor, 1.0), (is_high, high, ceiling, -1.0):
            if outside.any():
                depth, now = np.abs(limit[outside] - furthest[outside]), np.abs(limit[outside] - level[outside])
                self.lp.put(rows[outside[limited]], self._add_priced(penalty[outside], depth, now), sign)

    def _add_shared_limits(self) -> None:
        spare, limits, columns, used = self.volumes.spare, [], [], []
        for stream, flows in zip(self.streams, self.flows, strict=True):
            for draws in stream.draws:
                counts = np.isfinite(spare[draws[self.days]]) & (flows != NO_COLUMN)
                limits.append(draws[self.days][counts])
                columns.append(flows[counts])
                used.append(stream.volume[self.days][counts])
        if limits:
            distinct, row_of_entry = np.unique(np.concatenate(limits), return_inverse=True)
            room = np.maximum(spare[distinct], 0.0) + np.bincount(row_of_entry, np.concatenate(used))
            self.lp.put(self.lp.add_rows(-math.inf, room)[row_of_entry], np.concatenate(columns), 1.0)

    def _add_swings(self, stream: Stream, flows: Indices) -> None:
        """Price the difference between each day's volume and the next one's, from the day before these days."""
        fixed = (stream.volume + stream.firm)[self.days] - self._movable_volume(stream, flows)
        if self.days.start:
            day_before = stream.volume[self.days.start - 1] + stream.firm[self.days.start - 1]
            fixed, flows = np.append(day_before, fixed), np.append(NO_COLUMN, flows)
        varies = (flows[1:] != NO_COLUMN) | (flows[:-1] != NO_COLUMN)
        rows = self._add_differences(-np.diff(fixed)[varies], SWING_SHARE)
        self.lp.put(rows, flows[1:][varies], 1.0)
        self.lp.put(rows, flows[:-1][varies], -1.0)

    def _add_changes(self, stream: Stream, flows: Indices, price: float) -> None:
        """Price the distance from the earlier schedule. After the stable days, evenness comes first."""
        firmness = stream.firmness[self.days]
        prices = np.where(firmness == 1, price, _LATER_CHANGE_SHARE * SWING_SHARE)
        priced = (flows != NO_COLUMN) & (firmness > 0)
        self.lp.put(self._add_differences(stream.announced[self.days][priced], prices[priced]), flows[priced], 1.0)

    def _add_differences(self, targets: Series, price: Series | float) -> Indices:
        """Add rows whose sums pay `price` for each unit by which they miss their targets."""
        rows = self.lp.add_rows(targets, targets)
        for sign in 1.0, -1.0:
            self.lp.put(rows, self.lp.add_columns(price, np.full(len(rows), math.inf)), sign)
        return rows
