"""Each cluster of tanks as a grid of levels and a list of stages, for `kernel.paths`.

Rounding to the grid only ever relaxes the cluster. A stream may take its ceiling rounded up to whole cells, a lot that
is not a whole number of cells may count as either neighbour, and regrets are lowered until their interpolation is
under the true ones. With the lots chosen, what is left is a network flow with whole data, so it has an optimum on
the grid.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from malha_core.domain import Series
from malha_core.optimizer.bound.clusters import NO_TANK, Cluster, Regret, Transit, joint_regret, owners
from malha_core.optimizer.bound.items import Items, repeated
from malha_core.optimizer.bound.kernel.paths import CHOICE, NOTHING, STAGE, paths_of
from malha_core.optimizer.bound.prices import Prices
from malha_core.optimizer.bound.streams import Indices
from malha_core.optimizer.compiled.simd import WIDTH

_MOST_VALUES = 2e7
"""Stages times cells of one cluster; it bounds the memory."""


class Grids:
    """An item has two ends, numbered `item` where it is sent and `len(items) + item` where it is received."""

    def __init__(
        self,
        prices: Prices,
        items: Items,
        clusters: list[Cluster],
        cells: int,
        price: Series,
        *,
        portions: Series | None = None,
        fed: NDArray[np.bool_] | None = None,
        fed_sizes: list[Series] | None = None,
    ) -> None:
        """`price` is each item's so far, per m³ and with its tolls. `portions` is the share of each tank's regret to
        use. The `fed` items' receipts get no stages: the caller adds them as lots, of `fed_sizes` by cluster.
        """
        network, streams = prices.network, prices.streams
        self.items, self.cells, self.count, self.typical = items, cells, len(items.stream), network.typical_volume
        number, delay = np.full(len(network.tanks) + 1, NO_TANK), np.zeros(len(network.tanks) + 1, dtype=np.int64)
        for index, cluster in enumerate(clusters):
            number[list(cluster)], delay[list(cluster)] = index, list(cluster.values())
        tank = owners(prices)[np.array(streams.ends(network))[:, items.stream]]
        day = np.array([streams.sent, streams.received])[:, items.stream]
        at, day = np.where(day < network.days, number[tank], NO_TANK), day + delay[tank]
        self.day = day.ravel()
        if fed is not None:
            at[1, fed] = NO_TANK
        inner = np.flatnonzero((at[0] == at[1]) & (at[0] != NO_TANK) & (~items.whole | (day[0] == day[1])))
        moving = inner[day[0, inner] != day[1, inner]]
        within = _by_number(at[0, moving], len(clusters))
        at[:, inner] = NO_TANK
        self.covered: NDArray[np.bool_] = at != NO_TANK
        """By (side, item): whether a grid decides that end. Elsewhere the tank keeps its dual price."""
        self.charged = np.zeros(self.count)
        """By item: the part of its price per m³ that the regrets charge, for being under way inside a cluster."""
        self.charged[moving] = np.maximum(price[moving], 0.0)
        self.full = (
            np.tile(~items.whole & (price < -1e-3 * np.abs(streams.price[items.stream])), 2) & self.covered.ravel()
        )
        """By end: a stream that pays to use is counted down from its ceiling, so that rounding adds nothing to it."""

        self._stage_count = self._choice_count = self._regret_count = 0
        self._grids: list[tuple[int, ...]] = []
        self._tables: tuple[list[np.ndarray], ...] = [], [], []
        self.steps: list[float] = []
        """By cluster: the m³ of a cell."""
        for index, ends in enumerate(_by_number(at.ravel(), len(clusters))):
            inside = moving[within[index]]
            transit = Transit(day[0, inside], day[1, inside], items.volume[inside], self.charged[inside])
            sizes = np.zeros(0) if fed_sizes is None else fed_sizes[index]
            self._add_cluster(*joint_regret(prices, clusters[index], transit, portions), ends, sizes)
        self.paths = paths_of(self._grids, *self._tables, 2 * self.count)

    def _add_cluster(self, idle: Series, regret: Regret, ends: Indices, fed_sizes: Series) -> None:
        volumes, whole = self.items.volume[ends % self.count], self.items.whole[ends % self.count]
        signs = np.where(ends < self.count, -1, 1)
        idle = idle + np.cumsum(np.bincount(self.day[ends], signs * volumes * self.full[ends], len(idle)))
        largest = min(volumes.max(initial=1e-3 * self.typical), volumes[whole].max(initial=self.typical))
        bottom = regret.corners.min() - 0.25 * largest
        top = max(regret.corners.max(), idle[0]) + (1.5 if len(np.unique(signs)) > 1 else 0.25) * largest
        top += 1.25 * fed_sizes.max(initial=0.0)
        if (regret.at(np.full(len(idle), top)) <= regret.values.min(axis=0) + 1e-9).any():  # there is no maximum
            top += 2 * largest
        most_stages = len(idle) + whole.sum() + math.log2(2 * self.cells) * (~whole).sum()
        wanted = min(self.cells, max(_MOST_VALUES / most_stages, 16))
        only_lots = bool(whole.all()) and not len(fed_sizes)
        step, exact = _step(np.union1d(volumes[whole], fed_sizes), only_lots, (top - bottom) / wanted)
        self.steps.append(step)
        cells = math.ceil(((top - bottom) / step + 3) / WIDTH) * WIDTH
        lowest = np.floor((bottom - idle) / step).astype(np.int64)
        """By day, the cells that lanes have added when the level is in cell 0."""
        regrets = _regrets(regret, idle + (lowest + np.arange(cells)[:, None]) * step, exact)
        start = min(max(-lowest[0], 0), cells - 1)

        choices, days, firsts = self._choices(ends, -np.diff(lowest, prepend=-start), step)
        stages = np.zeros(len(firsts), STAGE)
        stages["first_choice"] = self._choice_count + firsts
        stages["last_choice"] = self._choice_count + np.append(firsts[1:], len(choices))
        stages["regret"] = np.where(np.diff(days, append=-1) != 0, self._regret_count + days * cells, NOTHING)
        self._grids.append((self._stage_count, self._stage_count + len(stages), cells, int(start)))
        for table, part in zip(self._tables, (stages, choices, regrets.T.ravel()), strict=True):
            table.append(part)
        self._stage_count += len(stages)
        self._choice_count += len(choices)
        self._regret_count += regrets.size

    def _choices(self, ends: Indices, drift: Indices, step: float) -> tuple[np.ndarray, Indices, Indices]:
        """The choices in order, and each stage's day and first choice. A day is its drift, its receipts, its sendings.

        A departure of whole lots is one stage, which picks a size. A stream is cut into pieces of 1, 2, 4... cells,
        each a stage in which it is taken or not.
        """
        volume, whole = self.items.volume[ends % self.count], self.items.whole[ends % self.count]
        below, above = np.floor(volume / step + 1e-9).astype(np.int64), np.ceil(volume / step - 1e-9).astype(np.int64)
        above = np.maximum(above, ~whole)
        which, piece = repeated(np.where(whole, 1 + (above > below), np.frexp(above)[1]))
        end, whole = ends[which], whole[which]
        size = np.where(whole, below[which] + piece, np.minimum(2**piece, above[which] - 2**piece + 1))
        direction = np.where(self.full[end], -1, 1)
        sending = end < self.count
        key = (2 * self.day[end] + sending) * self.count + self.items.stream[end % self.count]
        key = 64 * key + np.where(whole, 0, piece) + 1
        stays, drifts = np.unique(key), 128 * self.count * np.arange(len(drift))
        choices = np.zeros(len(drifts) + len(stays) + len(key), CHOICE)
        choices["end"], choices["shift"][: len(drift)] = NOTHING, drift
        taking = choices[len(choices) - len(key) :]
        taking["shift"], taking["end"] = np.where(sending, -size, size) * direction, end
        taking["volume"] = np.where(whole, volume[which], size * step * direction)
        keys = np.concatenate([drifts, stays, key])
        order = np.argsort(keys, kind="stable")
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        return choices[order], keys[order][firsts] // (128 * self.count), firsts


def _by_number(numbers: Indices, count: int) -> list[Indices]:
    """For each number from 0 to `count` - 1, where it occurs."""
    order = np.argsort(numbers, kind="stable")
    return np.split(order, np.searchsorted(numbers[order], np.arange(count)))[1:]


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


def _regrets(regret: Regret, levels: Series, exact: bool) -> Series:
    """By (cell, day). The two outer cells take the least regret of all the levels that they stand for.

    Between two cells that have a corner between them, the chord is lowered to pass under it. Only the higher end is
    lowered where that is enough, and neither end below the least regret.
    """
    regrets, days = regret.at(levels), np.arange(levels.shape[1])
    lowered = regrets.copy()
    for corner, value in zip(regret.corners, regret.values, strict=True) if not exact else ():
        position = (corner - levels[0]) / (levels[1] - levels[0])
        cell = np.clip(np.floor(position).astype(np.int64), 0, len(levels) - 2)
        left, right, share = regrets[cell, days], regrets[cell + 1, days], np.clip(position - cell, 1e-9, 1 - 1e-9)
        left, right = (
            np.where(left > right, np.maximum((value - right * share) / (1 - share), value), np.minimum(left, value)),
            np.where(left > right, np.minimum(right, value), np.maximum((value - left * (1 - share)) / share, value)),
        )
        lowered[cell, days] = np.minimum(lowered[cell, days], left)
        lowered[cell + 1, days] = np.minimum(lowered[cell + 1, days], right)
    lowered[0] = np.minimum(lowered[0], np.where(regret.corners <= levels[0], regret.values, np.inf).min(axis=0))
    lowered[-1] = np.minimum(lowered[-1], np.where(regret.corners >= levels[-1], regret.values, np.inf).min(axis=0))
    return lowered
