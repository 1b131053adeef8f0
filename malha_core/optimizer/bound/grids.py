"""Each cluster of tanks as a grid of levels and a list of stages, for the dynamic programme in `kernel.paths`.

Rounding to the grid only ever relaxes the cluster. A stream may take its ceiling rounded up to whole cells, a lot that
is not a whole number of cells may count as either neighbour, and regrets are lowered until their interpolation is
under the true ones. With the lots chosen, what is left is a network flow with whole data, so it has an optimum on
the grid.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from malha_core.domain import Series
from malha_core.optimizer.bound.clusters import Cluster, Regret, Transit, joint_regret, owners
from malha_core.optimizer.bound.items import Items, repeated
from malha_core.optimizer.bound.kernel.paths import CHOICE, NOTHING, STAGE, paths_of
from malha_core.optimizer.bound.prices import Prices
from malha_core.optimizer.compiled.simd import WIDTH
from malha_core.optimizer.linear import Indices

SENDER, RECEIVER = 0, 1
"""The two sides of an item."""
FEWEST_CELLS = 16
ROUNDING = 1e-9
"""A number of cells or of days that is this close to a whole number counts as that number."""

_NO_CLUSTER = -1
_MOST_VALUES = 2e7
"""The most stages times cells of one cluster, which bounds the memory."""
_SPARE_CELLS = 3
"""A grid has this many cells more than its range needs, for the rounding at its two ends."""
_MARGIN, _MARGIN_IF_TWO_WAY, _MARGIN_FOR_PIPE_LOTS, _MARGIN_IF_UNLIMITED = 0.25, 1.5, 1.25, 2
"""How many lots a grid reaches beyond the regret's corners, in the cases that `_range_of_levels` tells apart."""
_CLEAR_GAIN = 1e-3
"""A stream surely pays to use if its reduced price is below 0 by this share of its freight."""
_DIVISIBLE_UP_TO_12 = 27720
"""The least number that every number up to 12 divides."""
_STAGES_A_STREAM = 64
"""It is more than the stages that a stream can have, since their sizes double and each fits in 64 bits."""


class _Stages(NamedTuple):
    """One cluster's stages, in the order in which they are taken."""

    choices: NDArray[Any]
    """The `CHOICE` records of all the stages."""
    first_choices: Indices
    days: Indices


class Grids:
    """The grids of some clusters, and which ends of the items they decide.

    An item has two ends, numbered `item` where it is sent and `len(items) + item` where it is received. An array by
    (side, item) is therefore one by end when it is flattened.
    """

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
        """Lay out a grid for each cluster.

        Args:
            prices: The linear program's prices, which give each tank's regret.
            items: What the tanks trade.
            clusters: The clusters that get a grid.
            cells: About how many cells each grid should have.
            price: Each item's price per m³ so far, with its tolls.
            portions: The share of each tank's regret to count, or None for all of it.
            fed: The items whose receipts get no stages, because the caller adds them as whole pipe lots.
            fed_sizes: The sizes of those lots, for each cluster.
        """
        self._items, self._wanted_cells, self._typical_volume = items, cells, prices.network.typical_volume
        cluster_at, day = _locate_ends(prices, items, clusters)
        self._day_of_end = day.ravel()
        if fed is not None:
            cluster_at[RECEIVER, fed] = _NO_CLUSTER

        # An item within one cluster leaves its level alone, but for the days on which it is under way. A whole lot
        # with such days keeps its two ends, so that it stays whole.
        same_cluster = (cluster_at[SENDER] == cluster_at[RECEIVER]) & (cluster_at[SENDER] != _NO_CLUSTER)
        same_day = day[SENDER] == day[RECEIVER]
        internal = same_cluster & (same_day | ~items.whole)
        under_way = np.flatnonzero(internal & ~same_day)
        under_way_by_cluster = _positions_by_cluster(cluster_at[SENDER, under_way], len(clusters))
        cluster_at[:, internal] = _NO_CLUSTER

        self.covered: NDArray[np.bool_] = cluster_at != _NO_CLUSTER
        """Whether a grid decides an end, by (side, item). Elsewhere the tank keeps its dual price."""
        self.charged = np.zeros(len(items))
        """The part of each item's price per m³ that the regrets charge, for being under way inside a cluster."""
        self.charged[under_way] = np.maximum(price[under_way], 0.0)
        pays_to_use = ~items.whole & (price < -_CLEAR_GAIN * np.abs(prices.streams.price[items.stream]))
        self.full = (pays_to_use & self.covered).ravel()
        """The ends of streams that are counted down from their ceilings, so that rounding adds nothing to them."""
        self.cell_volumes: list[float] = []
        """The m³ of a cell in each cluster's grid."""

        self._grids: list[tuple[int, ...]] = []
        self._stages: list[NDArray[Any]] = []
        self._choices: list[NDArray[Any]] = []
        self._regrets: list[Series] = []
        self._stage_count = self._choice_count = self._regret_count = 0
        for index, ends in enumerate(_positions_by_cluster(cluster_at.ravel(), len(clusters))):
            inside = under_way[under_way_by_cluster[index]]
            transit = Transit(day[SENDER, inside], day[RECEIVER, inside], items.volume[inside], self.charged[inside])
            idle, regret = joint_regret(prices, clusters[index], transit, portions)
            self._add_cluster(idle, regret, ends, np.zeros(0) if fed_sizes is None else fed_sizes[index])
        self.paths = paths_of(self._grids, self._stages, self._choices, self._regrets, 2 * len(items))

    def _item_of(self, ends: Indices) -> Indices:
        return ends % len(self._items)

    def _is_sending(self, ends: Indices) -> NDArray[np.bool_]:
        return ends < len(self._items)

    def _add_cluster(self, idle: Series, regret: Regret, ends: Indices, fed_sizes: Series) -> None:
        """Lay out one cluster's grid. `idle` is its level by day when no lane is used."""
        volumes, whole = self._items.volume[self._item_of(ends)], self._items.whole[self._item_of(ends)]
        full_changes = np.where(self._is_sending(ends), -volumes, volumes) * self.full[ends]
        base = idle + np.cumsum(np.bincount(self._day_of_end[ends], full_changes, len(idle)))
        bottom, top = self._range_of_levels(base, regret, ends, fed_sizes)

        most_stages = len(base) + whole.sum() + math.log2(2 * self._wanted_cells) * (~whole).sum()
        wanted_cells = min(self._wanted_cells, max(_MOST_VALUES / most_stages, FEWEST_CELLS))
        only_lots = bool(whole.all()) and not len(fed_sizes)
        lot_sizes = np.union1d(volumes[whole], fed_sizes)
        cell_volume, is_exact = _cell_volume(lot_sizes, only_lots, finest=(top - bottom) / wanted_cells)
        cells = math.ceil(((top - bottom) / cell_volume + _SPARE_CELLS) / WIDTH) * WIDTH
        self.cell_volumes.append(cell_volume)

        # The grid follows the band, so production and demand make the level drift through it by whole cells.
        added_at_cell_0 = np.floor((bottom - base) / cell_volume).astype(np.int64)
        start = int(min(max(-added_at_cell_0[0], 0), cells - 1))
        drift = -np.diff(added_at_cell_0, prepend=-start)
        levels = base + (added_at_cell_0 + np.arange(cells)[:, None]) * cell_volume
        self._store(self._lay_out_stages(ends, drift, cell_volume), _regrets_by_cell(regret, levels, is_exact), start)

    def _range_of_levels(self, base: Series, regret: Regret, ends: Indices, fed_sizes: Series) -> tuple[float, float]:
        """Choose a grid's lowest and highest level. Any range is valid, but a narrow one weakens the bound."""
        volumes, whole = self._items.volume[self._item_of(ends)], self._items.whole[self._item_of(ends)]
        largest_item = volumes.max(initial=1e-3 * self._typical_volume)
        lot = min(largest_item, volumes[whole].max(initial=self._typical_volume))
        bottom = regret.corners.min() - _MARGIN * lot

        sending = self._is_sending(ends)
        is_two_way = sending.any() and not sending.all()
        top = max(regret.corners.max(), base[0]) + (_MARGIN_IF_TWO_WAY if is_two_way else _MARGIN) * lot
        top += _MARGIN_FOR_PIPE_LOTS * fed_sizes.max(initial=0.0)
        top_costs_nothing = regret.at(np.full(len(base), top)) <= regret.values.min(axis=0) + 1e-9
        if top_costs_nothing.any():
            top += _MARGIN_IF_UNLIMITED * lot
        return bottom, top

    def _lay_out_stages(self, ends: Indices, drift: Indices, cell_volume: float) -> _Stages:
        """Put a cluster's choices in order. A day is its drift, then its receipts, then its sendings.

        The drift is a stage with one choice. Every other stage also has the choice of taking nothing.
        """
        taking, stage_in_stream = self._taking_choices(ends, cell_volume)

        # A stage's key packs its day, its side, its stream and its number in that stream, so that keys sort in that
        # order. The numbers start at 1, which leaves the day's first key to the drift.
        end, stream_count = taking["end"], len(self._items)
        keys_a_side = stream_count * _STAGES_A_STREAM
        keys_a_day = 2 * keys_a_side
        taking_keys = self._day_of_end[end] * keys_a_day + self._is_sending(end) * keys_a_side
        taking_keys += self._items.stream[self._item_of(end)] * _STAGES_A_STREAM + stage_in_stream + 1
        drift_keys = np.arange(len(drift)) * keys_a_day
        passing_keys = np.unique(taking_keys)

        drifting, passing = np.zeros(len(drift), CHOICE), np.zeros(len(passing_keys), CHOICE)
        drifting["shift"] = drift
        drifting["end"] = passing["end"] = NOTHING

        keys = np.concatenate([drift_keys, passing_keys, taking_keys])
        order = np.argsort(keys, kind="stable")
        keys, choices = keys[order], np.concatenate([drifting, passing, taking])[order]
        first_choices = np.flatnonzero(np.diff(keys, prepend=-1))
        return _Stages(choices, first_choices, keys[first_choices] // keys_a_day)

    def _taking_choices(self, ends: Indices, cell_volume: float) -> tuple[NDArray[Any], Indices]:
        """Return the choices that take some of an item, and for each the number of its stage within its stream.

        A departure of whole lots is one stage, which picks a size, rounded down or up to whole cells. Any other stream
        is cut into pieces of 1, 2, 4... cells and a remainder, and each piece is a stage in which it is taken or not.
        """
        volume, whole = self._items.volume[self._item_of(ends)], self._items.whole[self._item_of(ends)]
        cells_down = np.floor(volume / cell_volume + ROUNDING).astype(np.int64)
        cells_up = np.ceil(volume / cell_volume - ROUNDING).astype(np.int64)
        cells_up = np.where(whole, cells_up, np.maximum(cells_up, 1))
        roundings, binary_digits = 1 + (cells_up > cells_down), np.frexp(cells_up)[1]

        source, number = repeated(np.where(whole, roundings, binary_digits))
        end, is_lot = ends[source], whole[source]
        cells_in_earlier_pieces = 2**number - 1
        piece_cells = np.minimum(2**number, cells_up[source] - cells_in_earlier_pieces)
        cells = np.where(is_lot, cells_down[source] + number, piece_cells)
        direction = np.where(self.full[end], -1, 1)

        choices = np.zeros(len(end), CHOICE)
        choices["end"] = end
        choices["shift"] = np.where(self._is_sending(end), -cells, cells) * direction
        choices["volume"] = np.where(is_lot, volume[source], cells * cell_volume * direction)
        return choices, np.where(is_lot, 0, number)

    def _store(self, stages: _Stages, regrets: Series, start: int) -> None:
        """Append one cluster to the tables that all share. `regrets` are by (cell, day)."""
        cells = len(regrets)
        records = np.zeros(len(stages.days), STAGE)
        records["first_choice"] = self._choice_count + stages.first_choices
        records["last_choice"] = self._choice_count + np.append(stages.first_choices[1:], len(stages.choices))
        ends_its_day = np.diff(stages.days, append=-1) != 0
        records["regret"] = np.where(ends_its_day, self._regret_count + stages.days * cells, NOTHING)

        self._grids.append((self._stage_count, self._stage_count + len(records), cells, start))
        self._stages.append(records)
        self._choices.append(stages.choices)
        self._regrets.append(regrets.T.ravel())
        self._stage_count += len(records)
        self._choice_count += len(stages.choices)
        self._regret_count += regrets.size


def _locate_ends(prices: Prices, items: Items, clusters: list[Cluster]) -> tuple[Indices, Indices]:
    """Return the cluster at each end of each item, and the day in that cluster's calendar, both by (side, item)."""
    network, streams = prices.network, prices.streams
    # One more place at the end of these two arrays answers for `NO_TANK`, which is -1.
    cluster_of_tank = np.full(len(network.tanks) + 1, _NO_CLUSTER)
    delay_of_tank = np.zeros(len(network.tanks) + 1, dtype=np.int64)
    for index, cluster in enumerate(clusters):
        cluster_of_tank[list(cluster)] = index
        delay_of_tank[list(cluster)] = list(cluster.values())
    node = np.array(streams.ends(network))[:, items.stream]
    day = np.array([streams.sent, streams.received])[:, items.stream]
    tank = owners(prices)[node]
    return np.where(day < network.days, cluster_of_tank[tank], _NO_CLUSTER), day + delay_of_tank[tank]


def _positions_by_cluster(clusters: Indices, count: int) -> list[Indices]:
    """Return for each of `count` clusters the positions at which its number occurs in `clusters`."""
    order = np.argsort(clusters, kind="stable")
    _in_no_cluster, *positions = np.split(order, np.searchsorted(clusters[order], np.arange(count)))
    return positions


def _cell_volume(lot_sizes: Series, only_lots: bool, finest: float) -> tuple[float, bool]:
    """Return a cell's m³, which divides the lot sizes if it can, and whether every level is then on the grid."""
    divisor = _common_divisor(lot_sizes)
    if divisor is None or divisor < finest:
        return finest, False
    if only_lots:
        return divisor, True
    return divisor / math.floor(divisor / finest), False


def _common_divisor(sizes: Series) -> float | None:
    """Return the largest volume that divides all the sizes, if they are simple fractions of the first."""
    if not len(sizes):
        return None
    unit = sizes[0] / _DIVISIBLE_UP_TO_12
    multiples = sizes / unit
    if not np.allclose(multiples, np.round(multiples), rtol=1e-13, atol=0.0):
        return None
    return float(np.gcd.reduce(np.round(multiples).astype(np.int64)) * unit)


def _regrets_by_cell(regret: Regret, levels: Series, is_exact: bool) -> Series:
    """Return regrets for the `levels` of a grid, by (cell, day), whose interpolation is never above the true ones."""
    true_regrets = regret.at(levels)
    lowered = true_regrets.copy()
    if not is_exact:
        for corner, value in zip(regret.corners, regret.values, strict=True):
            _lower_chords(lowered, true_regrets, levels, corner, value)
    # The two outer cells take the least regret of all the levels that they stand for.
    least_below = np.where(regret.corners <= levels[0], regret.values, np.inf).min(axis=0)
    least_above = np.where(regret.corners >= levels[-1], regret.values, np.inf).min(axis=0)
    lowered[0] = np.minimum(lowered[0], least_below)
    lowered[-1] = np.minimum(lowered[-1], least_above)
    return lowered


def _lower_chords(lowered: Series, true_regrets: Series, levels: Series, corner: Series, value: Series) -> None:
    """Lower the two cells around each day's `corner`, until the chord between them passes under its `value`.

    Only the higher end is lowered where that is enough, and neither end is lowered below the corner's value.
    """
    days = np.arange(levels.shape[1])
    position = (corner - levels[0]) / (levels[1] - levels[0])
    cell = np.clip(np.floor(position).astype(np.int64), 0, len(levels) - 2)
    along = np.clip(position - cell, ROUNDING, 1 - ROUNDING)
    left, right = true_regrets[cell, days], true_regrets[cell + 1, days]

    left_in_line = (value - right * along) / (1 - along)
    right_in_line = (value - left * (1 - along)) / along
    new_left = np.where(left > right, np.maximum(left_in_line, value), np.minimum(left, value))
    new_right = np.where(left > right, np.minimum(right, value), np.maximum(right_in_line, value))
    lowered[cell, days] = np.minimum(lowered[cell, days], new_left)
    lowered[cell + 1, days] = np.minimum(lowered[cell + 1, days], new_right)
