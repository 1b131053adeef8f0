"""A Lagrangian split: each cluster of tanks picks its own lots, and prices move until senders and receivers agree.

The linear program lets a tank take a sliver of the largest ship every day. Alone with whole lots, a cluster must pay
for smaller ships or for leaving its band. Any split of an item's price between its two ends gives a valid bound.
"""

from __future__ import annotations

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.bound.clusters import Cluster
from malha_core.optimizer.bound.grids import Grids
from malha_core.optimizer.bound.items import Items
from malha_core.optimizer.bound.kernel.paths import cheapest_paths
from malha_core.optimizer.bound.prices import Prices

_MOMENTUM, _SHARE_MOMENTUM, _FORGETTING = 0.9, 0.7, 0.03
_TOLL_STEP = 0.1
"""Of the step of an item's price."""


class Split:
    """Call `regrid` first. Tanks left without a grid keep the linear program's prices."""

    def __init__(self, prices: Prices, items: Items, portions: Series | None = None) -> None:
        """`portions` is, by tank, the share of its regret that may be used here."""
        self.prices, self.items, self._portions = prices, items, portions
        count = len(items.stream)
        self.toll = prices.toll.copy()
        self.premium = np.zeros(count)
        """Per m³: what the sender pays above half of an item's price, and the receiver below."""
        self._disagreement, self._overuse = np.zeros(count), np.zeros(len(self.toll))
        self._volume_per_unit = np.ones(len(self.toll))
        self._volume_per_unit[items.draw_limit] = 1 / items.draw_amount
        self._dearness = np.maximum(items.price + items.tolls(self.toll), 0.0)
        self._trend, self._spread = np.zeros((2, items.kind.max(initial=0) + 1))
        self._rounds = 0

    def regrid(self, clusters: list[Cluster], cells: int) -> None:
        price = self.items.price + self.items.tolls(self.toll)
        self.grids = Grids(self.prices, self.items, clusters, cells, price, portions=self._portions)
        covered = self.grids.covered
        self._share = covered / np.maximum(covered.sum(axis=0), 1)
        self._shared, self._loose = covered.all(axis=0), np.flatnonzero(~covered.any(axis=0))

    def evaluate(self) -> tuple[float, Series, Series]:
        """The bound at today's prices, the m³ that senders take above receivers, and each limit's overuse."""
        items, paths, room = self.items, self.grids.paths, self.prices.room
        price = items.price + items.tolls(self.toll) - self.grids.charged
        paths.prices[:] = (self._share * price + self._shared * np.array([self.premium, -self.premium])).ravel()
        paths.volumes[:] = self.grids.full * np.tile(items.volume, 2)
        bound = self.prices.constant - (self.toll - self.prices.toll) @ room + paths.prices @ paths.volumes
        cheapest_paths(paths)
        sent, received = paths.volumes.reshape(2, -1)
        taken = self._share[0] * sent + self._share[1] * received
        gains = self._best_of_each_stream(self._loose[price[self._loose] < 0], price)
        taken[gains] = items.volume[gains]
        bound += paths.costs.sum() + price[gains] @ items.volume[gains]
        use = np.bincount(items.draw_limit, items.draw_amount * taken[items.draw_item], len(room))
        overuse = np.where(np.isfinite(self.prices.streams.room), use - room, 0.0)
        return float(bound), (sent - received) * self._shared, overuse

    def _best_of_each_stream(self, chosen: np.ndarray, price: Series) -> np.ndarray:
        chosen = chosen[np.argsort(price[chosen] * self.items.volume[chosen])]
        return chosen[np.unique(self.items.stream[chosen], return_index=True)[1]]

    def shift_shares(self, length: float) -> float:
        """Evaluate, then move about `length` of each lane and size's price to the end that takes more of it.

        All days move together, so a few dozen steps are enough on a network of any size. Return the bound.
        """
        bound, disagreement, _ = self.evaluate()
        pull = np.bincount(self.items.kind, disagreement * self._dearness, len(self._trend))
        self._rounds += 1
        self._trend += (1 - _SHARE_MOMENTUM) * (pull - self._trend)
        self._spread += max(_FORGETTING, 1 / self._rounds) * (pull**2 - self._spread)
        direction = np.divide(self._trend, np.sqrt(self._spread), out=np.zeros(len(pull)), where=self._spread > 0)
        self.premium += length * self._dearness * direction[self.items.kind]
        return bound

    def step(self, length: float) -> float:
        """Evaluate, then move each price along a running average of the subgradient. Return the bound.

        `length` is a share of the typical price per m³. The sizes of one departure also move together.
        """
        bound, disagreement, overuse = self.evaluate()
        items, network = self.items, self.prices.network
        lots = disagreement / network.typical_volume
        together = np.bincount(items.stream, lots)[items.stream]
        smallness = network.typical_volume / np.where(items.whole, items.volume, network.typical_volume)
        direction = lots * smallness**2 + items.whole * together
        self._disagreement += (1 - _MOMENTUM) * (direction - self._disagreement)
        self._overuse += (1 - _MOMENTUM) * (overuse * self._volume_per_unit / network.typical_volume - self._overuse)
        stride = length * network.typical_price / network.typical_volume
        self.premium += stride * self._disagreement
        self.toll = np.maximum(self.toll + _TOLL_STEP * stride * self._volume_per_unit * self._overuse, 0.0)
        return bound
