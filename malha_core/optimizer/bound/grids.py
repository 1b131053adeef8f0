"""Each tank as a grid of levels and a list of stages, for `kernel.paths`.

Rounding to the grid only ever relaxes the tank. A stream may take its ceiling rounded up to whole cells, a lot that
is not a whole number of cells may count as either neighbour, and regrets are lowered until their interpolation is
under the true ones. With the lots chosen, what is left is a network flow with whole data, so it has an optimum on
the grid.
"""

from __future__ import annotations

import math
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from malha_core.domain import Series
from malha_core.optimizer.bound.items import Items
from malha_core.optimizer.bound.kernel.paths import NOTHING, Paths, paths_of
from malha_core.optimizer.bound.prices import Prices, TankPrices
from malha_core.optimizer.bound.streams import Indices
from malha_core.optimizer.compiled.simd import WIDTH

Choice = tuple[int, int, float]
_STAY: Choice = (0, NOTHING, 0.0)


class Grids:
    """An item has two ends, numbered `item` where it is sent and `len(items) + item` where it is received."""

    def __init__(self, prices: Prices, items: Items, tanks: list[int], cells: int) -> None:
        network, streams = prices.network, prices.streams
        self.network, self.items, self.cells, self.count = network, items, cells, len(items.stream)
        self.day = np.concatenate([streams.sent[items.stream], streams.received[items.stream]])
        nodes = np.concatenate([side[items.stream] for side in streams.ends(network)])
        owner = np.full(len(network.nodes), NOTHING)
        for index in sorted(tanks, key=lambda index: -len(network.members[index])):
            if (owner[network.members[index]] == NOTHING).all():
                owner[network.members[index]] = index
        tank = np.where(self.day < network.days, owner[nodes], NOTHING).reshape(2, -1)
        tank[:, (tank[0] == tank[1]) & (self.day[: self.count] == self.day[self.count :])] = NOTHING
        self.covered: NDArray[np.bool_] = tank != NOTHING
        """By (side, item): whether a grid decides that end. Elsewhere the tank keeps its dual price."""
        self._grids: list[tuple[int, ...]] = []
        self._stages: list[tuple[int, ...]] = []
        self._choices: list[Choice] = []
        self._regrets: list[Series] = []
        self._regret_count = 0
        self.tanks: list[int] = np.unique(tank[self.covered]).tolist()
        for index in self.tanks:
            self._add_tank(prices.tanks[index], network.members[index], np.flatnonzero(tank == index))

    def paths(self) -> Paths:
        return paths_of(self._grids, self._stages, self._choices, self._regrets, 2 * self.count)

    def _add_tank(self, prices: TankPrices, nodes: list[int], ends: Indices) -> None:
        items, idle = self.items, self.network.stocks[nodes].sum(axis=0)
        volumes, whole = items.volume[ends % self.count], items.whole[ends % self.count]
        largest = min(volumes.max(), volumes[whole].max(initial=self.network.typical_volume))
        bottom = prices.corners[0].min() - 0.25 * largest
        both_ways = ends.min() < self.count <= ends.max()
        top = max(prices.corners.max(), idle[0]) + (1.5 if both_ways else 0.25) * largest
        if not np.isfinite(prices.tank.operational_max).all():
            top += 2 * largest
        step, exact = _step(np.unique(volumes[whole]), bool(whole.all()), (top - bottom) / self.cells)
        cells = math.ceil(((top - bottom) / step + 3) / WIDTH) * WIDTH
        lowest = np.floor((bottom - idle) / step).astype(np.int64)
        """By day, the cells that lanes have added when the level is in cell 0."""
        regrets = _regrets(prices, idle + (lowest + np.arange(cells)[:, None]) * step, exact)

        first, previous = len(self._stages), min(max(lowest[0], 1 - cells), 0)
        start = -previous
        today = {day: list(group) for day, group in groupby(sorted(ends.tolist(), key=self._turn), self.day.item)}
        for day in range(self.network.days):
            stages = [[(int(previous - lowest[day]), NOTHING, 0.0)]]
            for _, group in groupby(today.get(day, ()), lambda end: (end < self.count, items.stream[end % self.count])):
                stages += self._stages_of(list(group), step, cells)
            for stage in stages:
                regret = self._regret_count + day * cells if stage is stages[-1] else NOTHING
                self._stages.append((len(self._choices), len(self._choices) + len(stage), regret))
                self._choices += stage
            previous = lowest[day]
        self._grids.append((first, len(self._stages), cells, int(start)))
        self._regrets.append(regrets.T.ravel())
        self._regret_count += regrets.size

    def _turn(self, end: int) -> tuple[int, bool, int]:
        """By day, receipts before sendings."""
        return self.day.item(end), end < self.count, end

    def _stages_of(self, ends: list[int], step: float, cells: int) -> list[list[Choice]]:
        """One stage that picks a size, or a stream cut into pieces of 1, 2, 4... cells, each taken or not."""
        sign, volumes = -1 if ends[0] < self.count else 1, [self.items.volume.item(end % self.count) for end in ends]
        if self.items.whole[ends[0] % self.count]:
            choices = [
                (sign * shift, end, volume)
                for end, volume in zip(ends, volumes, strict=True)
                for shift in {math.floor(volume / step + 1e-9), math.ceil(volume / step - 1e-9)}
            ]
            return [[_STAY, *choices]]
        left, piece, stages = math.ceil(volumes[0] / step - 1e-9), 1, []
        while left > 0:
            piece = min(piece, left)
            stages.append([_STAY, (sign * piece, ends[0], piece * step)])
            left, piece = left - piece, 2 * piece
        return stages


def _step(sizes: Series, only_lots: bool, finest: float) -> tuple[float, bool]:
    """A cell's volume, which divides the lot sizes if it can, and whether every level is then on the grid."""
    if len(sizes):
        unit = sizes[0] / 27720  # divisible by every number up to 12
        multiples = sizes / unit
        if np.allclose(multiples, np.round(multiples), rtol=1e-13, atol=0.0):
            common = float(np.gcd.reduce(np.round(multiples).astype(np.int64)) * unit)
            if common >= finest:
                return (common, True) if only_lots else (common / math.floor(common / finest), False)
    return finest, False


def _regrets(prices: TankPrices, levels: Series, exact: bool) -> Series:
    """By (cell, day). The two outer cells take the least regret of all the levels that they stand for."""
    regrets, days = prices.regret(levels), np.arange(levels.shape[1])
    cuts = np.zeros_like(regrets)
    at_corners = prices.regret(prices.corners)
    for corner, regret in zip(prices.corners, at_corners, strict=True) if not exact else ():
        position = (corner - levels[0]) / (levels[1] - levels[0])
        cell = np.clip(np.floor(position).astype(np.int64), 0, len(levels) - 2)
        chord = regrets[cell, days] + (regrets[cell + 1, days] - regrets[cell, days]) * (position - cell)
        for side in cell, cell + 1:
            cuts[side, days] = np.maximum(cuts[side, days], chord - regret)
    regrets -= cuts
    regrets[0] = np.minimum(regrets[0], np.where(prices.corners <= levels[0], at_corners, np.inf).min(axis=0))
    regrets[-1] = np.minimum(regrets[-1], np.where(prices.corners >= levels[-1], at_corners, np.inf).min(axis=0))
    return regrets
