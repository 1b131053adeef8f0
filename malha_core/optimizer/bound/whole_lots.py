"""Raising the linear program's bound by what whole lots must cost, through a Lagrangian split.

The linear program lets a tank take a sliver of the largest ship every day. Alone with whole lots, a cluster must pay
for smaller ships or for leaving its band. So each cluster picks its own lots, and an item's price is split between
its two ends. Any split gives a valid bound, and it is moved until senders and receivers agree.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.bound.clusters import Cluster, clusters_of, owners
from malha_core.optimizer.bound.grids import FEWEST_CELLS, RECEIVER, SENDER, Grids
from malha_core.optimizer.bound.items import Items, items_of
from malha_core.optimizer.bound.kernel.paths import cheapest_paths
from malha_core.optimizer.bound.pipe_lots import fed_clusters, pipe_gains
from malha_core.optimizer.bound.prices import Prices
from malha_core.optimizer.linear import Indices


class _Schedule(NamedTuple):
    """A number of steps, whose length shrinks geometrically from the first to the last."""

    steps: int
    first_length: float
    last_length: float


_NOTICEABLE_GAIN = 0.002
"""A cluster that gains less than this share of a typical lot's price is left to the linear program."""
_GAIN_FOR_LANE_STEPS = 0.001
"""Prices are moved lane by lane if ships add this share of the bound at the first split."""
_GAIN_FOR_ITEM_STEPS = 0.03
"""Prices are also moved item by item if ships add this share of the bound at the first split."""
_PIPE_PORTION = 0.8
"""The share of its regret that a tank gives to whole pipe lots, if they gain more. Its large cluster has the rest."""

_CELLS, _FINAL_CELLS = 256, 1500
"""The cells of a cluster's grid while prices move lane by lane, and for the last bound."""
_MOST_CELL_DAYS = 6_000_000
"""The most cells times days of all the clusters together, which bounds the memory."""
_LANE_STEPS = _Schedule(30, 0.15, 0.015)
_ONE_EVALUATION = _Schedule(1, 1.0, 1.0)
_ITEM_PHASES = ((128, _Schedule(300, 0.08, 0.005)), (384, _Schedule(200, 0.008, 0.002)))
"""The cells of a grid and the steps, for each phase in which prices move item by item."""

_LANE_MOMENTUM, _ITEM_MOMENTUM = 0.7, 0.9
"""The share of the running average of directions that each kind of step keeps."""
_FORGETTING = 0.03
"""The least weight of the newest step in the running average of squares, which scales a lane's steps."""
_TOLL_STEP = 0.1
"""A toll's step, as a share of the step of an item's price."""


def whole_lot_bounds(prices: Prices, flows: Series, deadline: float) -> Iterator[float]:
    """Yield bounds, each valid on its own. `flows` is the linear program's solution, by stream."""
    network, items, linear_bound = prices.network, items_of(prices), prices.bound()
    small, large = clusters_of(prices, flows)
    large = _reached_by_lots(prices, large)

    # First ships alone, with each price split in half. Trains and barges count as ships here.
    split = Split(prices, items)
    split.regrid(large, _CELLS)
    yield split.evaluate().bound
    ship_gains = split.grids.paths.costs
    if time.time() >= deadline:
        return

    # Then pipes alone. A small cluster's gain is noted at its first tank.
    fed = fed_clusters(prices, small, flows)
    pipe_gain_by_tank = np.zeros(len(network.tanks))
    pipe_gain_by_tank[[min(cluster.tanks) for cluster in fed]] = pipe_gains(prices, items, fed, 1.0).gains
    yield linear_bound + pipe_gain_by_tank.sum()
    noticeable = _NOTICEABLE_GAIN * network.typical_price
    if ship_gains.sum() < noticeable or time.time() >= deadline:
        return

    # Then both. Pipes take their portion only within the large clusters where they gain more than ships do.
    for cluster, ship_gain in zip(large, ship_gains, strict=True):
        if pipe_gain_by_tank[list(cluster)].sum() <= ship_gain:
            pipe_gain_by_tank[list(cluster)] = 0.0
    fed = [cluster for cluster in fed if pipe_gain_by_tank[min(cluster.tanks)] > noticeable]
    large = [cluster for cluster, ship_gain in zip(large, ship_gains, strict=True) if ship_gain > noticeable]
    pipes = pipe_gains(prices, items, fed, _PIPE_PORTION)
    portions = np.ones(len(network.tanks))
    portions[[tank for cluster in fed for tank in cluster.tanks]] = 1 - _PIPE_PORTION
    split = Split(prices, replace(items, price=items.price - pipes.charged), portions)
    by_lane = ship_gains.sum() > _GAIN_FOR_LANE_STEPS * linear_bound
    by_item = ship_gains.sum() > _GAIN_FOR_ITEM_STEPS * linear_bound
    for bound in _moving_prices(split, small, large, by_lane=by_lane, by_item=by_item, deadline=deadline):
        yield bound + pipes.gains.sum()


def _reached_by_lots(prices: Prices, clusters: list[Cluster]) -> list[Cluster]:
    """Keep the clusters that send or receive ship, rail or barge lots."""
    owner, tanks = owners(prices), set()
    for lane in prices.network.lanes:
        if not (lane.free or lane.piped):
            tanks |= {owner[lane.origin], owner[lane.destination]}
    return [cluster for cluster in clusters if not tanks.isdisjoint(cluster)]


def _moving_prices(
    split: Split, small: list[Cluster], large: list[Cluster], *, by_lane: bool, by_item: bool, deadline: float
) -> Iterator[float]:
    """Yield a split's bounds while its prices move, and at last its bound on a fine grid."""
    clusters = large
    split.regrid(clusters, _CELLS)
    yield from _stepping(split.shift_shares, _LANE_STEPS if by_lane else _ONE_EVALUATION, deadline)
    if by_item:
        split.reset()
        clusters = small
        for number, (cells, schedule) in enumerate(_ITEM_PHASES):
            split.regrid(clusters, cells)
            seconds = (deadline - time.time()) / (len(_ITEM_PHASES) - number)
            yield from _stepping(split.step, schedule, time.time() + seconds)
    if time.time() < deadline:
        split.regrid(clusters, _FINAL_CELLS)
        yield split.evaluate().bound


def _stepping(step: Callable[[float], float], schedule: _Schedule, deadline: float) -> Iterator[float]:
    """Take ever shorter steps, which reach the last length by the count or by the clock, whichever is sooner."""
    began = time.time()
    if deadline <= began:
        return
    for number in range(schedule.steps):
        progress = max(number / schedule.steps, (time.time() - began) / (deadline - began))
        if progress >= 1:
            return
        yield step(schedule.first_length * (schedule.last_length / schedule.first_length) ** progress)


class Evaluation(NamedTuple):
    """The bound of a split, and the subgradient along which it can rise."""

    bound: float
    disagreement: Series
    """The m³ of each item that its sender takes above its receiver."""
    overuse: Series
    """The use of each shared limit above its room."""


class Split:
    """A split of the items' prices between their two ends, with tolls of its own on the shared limits.

    Call `regrid` first. Tanks that are left without a grid keep the linear program's prices.
    """

    def __init__(self, prices: Prices, items: Items, portions: Series | None = None) -> None:
        """`portions` is the share of each tank's regret that may be used here, or None for all of it."""
        self.prices, self.items, self._portions = prices, items, portions
        self._volume_per_unit = np.ones(len(prices.toll))
        self._volume_per_unit[items.draw_limit] = 1 / items.draw_amount
        self._dearness = np.maximum(items.price_with(prices.toll), 0.0)
        """Each item's price at the start, which scales how far `shift_shares` moves it."""
        self.reset()

    def reset(self) -> None:
        """Go back to half and half, and to the linear program's tolls."""
        self.toll = self.prices.toll.copy()
        self.premium = np.zeros(len(self.items))
        """What the sender pays per m³ above half of an item's price, and the receiver below."""
        self._item_direction = np.zeros(len(self.items))
        self._toll_direction = np.zeros(len(self.toll))
        self._mean_pull, self._mean_square_pull = np.zeros((2, self.items.kind.max(initial=0) + 1))
        self._lane_steps = 0

    def regrid(self, clusters: list[Cluster], cells: int) -> None:
        """Lay out grids for these clusters, of about so many cells each if the memory allows. The prices stay."""
        cluster_days = max(len(clusters), 1) * self.prices.network.days
        cells = max(min(cells, _MOST_CELL_DAYS // cluster_days), FEWEST_CELLS)
        price = self.items.price_with(self.toll)
        self.grids = Grids(self.prices, self.items, clusters, cells, price, portions=self._portions)
        covered = self.grids.covered
        self._share = covered / np.maximum(covered.sum(axis=0), 1)
        """The share of an item's price that each end pays before the premium, by (side, item)."""
        self._on_two_grids = covered.all(axis=0)
        self._on_no_grid = np.flatnonzero(~covered.any(axis=0))

    def evaluate(self) -> Evaluation:
        """Let every cluster pick its lots at today's prices."""
        items, paths, room = self.items, self.grids.paths, self.prices.room
        price = items.price_with(self.toll) - self.grids.charged
        premiums = self._on_two_grids * np.array([self.premium, -self.premium])
        paths.prices[:] = (self._share * price + premiums).ravel()
        paths.volumes[:] = self.grids.full * np.tile(items.volume, 2)
        bound = self.prices.constant - (self.toll - self.prices.toll) @ room + paths.prices @ paths.volumes

        cheapest_paths(paths)
        sent, received = paths.volumes.reshape(2, -1)
        taken = self._share[SENDER] * sent + self._share[RECEIVER] * received
        bargains = self._bargains(price)
        taken[bargains] = items.volume[bargains]
        bound += paths.costs.sum() + price[bargains] @ items.volume[bargains]

        use = np.bincount(items.draw_limit, items.draw_amount * taken[items.draw_item], len(room))
        overuse = np.where(np.isfinite(self.prices.streams.room), use - room, 0.0)
        return Evaluation(float(bound), (sent - received) * self._on_two_grids, overuse)

    def _bargains(self, price: Series) -> Indices:
        """Return the items that no grid decides and that pay to take: of each stream, the one that pays most."""
        paying = self._on_no_grid[price[self._on_no_grid] < 0]
        best_first = paying[np.argsort(price[paying] * self.items.volume[paying])]
        _, first_of_each_stream = np.unique(self.items.stream[best_first], return_index=True)
        return best_first[first_of_each_stream]

    def shift_shares(self, length: float) -> float:
        """Return the bound, and then move about `length` of each lane and size's price to the end that takes more.

        All days move together, so a few dozen steps are enough on a network of any size.
        """
        bound, disagreement, _ = self.evaluate()
        pull = np.bincount(self.items.kind, disagreement * self._dearness, len(self._mean_pull))
        self._lane_steps += 1
        self._mean_pull += (1 - _LANE_MOMENTUM) * (pull - self._mean_pull)
        self._mean_square_pull += max(_FORGETTING, 1 / self._lane_steps) * (pull**2 - self._mean_square_pull)
        usual_pull = np.sqrt(self._mean_square_pull)
        direction = np.divide(self._mean_pull, usual_pull, out=np.zeros(len(pull)), where=usual_pull > 0)
        self.premium += length * self._dearness * direction[self.items.kind]
        return bound

    def step(self, length: float) -> float:
        """Return the bound, and then move each premium and toll along a running average of the subgradient.

        `length` is a share of the typical price per m³. The sizes of one departure also move together.
        """
        bound, disagreement, overuse = self.evaluate()
        items, typical_volume = self.items, self.prices.network.typical_volume
        stride = length * self.prices.network.typical_price / typical_volume

        in_lots = disagreement / typical_volume
        of_the_departure = np.bincount(items.stream, in_lots)[items.stream]
        smallness = typical_volume / np.where(items.whole, items.volume, typical_volume)
        direction = in_lots * smallness**2 + items.whole * of_the_departure
        self._item_direction += (1 - _ITEM_MOMENTUM) * (direction - self._item_direction)
        self.premium += stride * self._item_direction

        overuse_in_lots = overuse * self._volume_per_unit / typical_volume
        self._toll_direction += (1 - _ITEM_MOMENTUM) * (overuse_in_lots - self._toll_direction)
        toll = self.toll + _TOLL_STEP * stride * self._volume_per_unit * self._toll_direction
        self.toll = np.clip(toll, 0.0, self.prices.streams.overflow_price)
        return bound
