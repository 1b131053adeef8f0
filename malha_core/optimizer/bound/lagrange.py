"""A Lagrangian split by tank: each tank picks its own lots, and prices move until senders and receivers agree.

The linear program lets a tank take a sliver of the largest ship every day. Alone with whole lots, a tank must pay
for smaller ships or for leaving its band. Any split of an item's price between its two ends gives a valid bound.
"""

from __future__ import annotations

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.bound.grids import Grids
from malha_core.optimizer.bound.items import items_of
from malha_core.optimizer.bound.kernel.paths import cheapest_paths
from malha_core.optimizer.bound.prices import Prices

_MOMENTUM = 0.9
_TOLL_STEP = 0.1
"""Of the step of an item's price."""


class Split:
    """Call `regrid` first. Tanks left without a grid keep the linear program's prices."""

    def __init__(self, prices: Prices) -> None:
        self.prices, self.items = prices, items_of(prices)
        count = len(self.items.stream)
        self.toll = prices.toll.copy()
        self.premium = np.zeros(count)
        """Per m³: what the sender pays above half of an item's price, and the receiver below."""
        self._disagreement, self._overuse = np.zeros(count), np.zeros(len(self.toll))
        self._volume_per_unit = np.ones(len(self.toll))
        self._volume_per_unit[self.items.draw_limit] = 1 / self.items.draw_amount

    def regrid(self, tanks: list[int], cells: int) -> None:
        grids = Grids(self.prices, self.items, tanks, cells)
        self.tanks, self.paths, covered = grids.tanks, grids.paths(), grids.covered
        self._share = covered / np.maximum(covered.sum(axis=0), 1)
        self._shared, self._loose = covered.all(axis=0), np.flatnonzero(~covered.any(axis=0))

    def evaluate(self) -> tuple[float, Series, Series]:
        """The bound at today's prices, the m³ that senders take above receivers, and each limit's overuse."""
        items, paths, room = self.items, self.paths, self.prices.room
        tolls = np.bincount(items.draw_item, items.draw_amount * self.toll[items.draw_limit], len(items.stream))
        price = items.price + tolls
        paths.prices[:] = (self._share * price + self._shared * np.array([self.premium, -self.premium])).ravel()
        paths.volumes[:] = 0.0
        cheapest_paths(paths)
        sent, received = paths.volumes.reshape(2, -1)
        taken = self._share[0] * sent + self._share[1] * received
        gains = self._best_of_each_stream(self._loose[price[self._loose] < 0], price)
        taken[gains] = items.volume[gains]
        bound = self.prices.constant - (self.toll - self.prices.toll) @ room + paths.costs.sum()
        use = np.bincount(items.draw_limit, items.draw_amount * taken[items.draw_item], len(room))
        overuse = np.where(np.isfinite(self.prices.streams.room), use - room, 0.0)
        return float(bound + price[gains] @ items.volume[gains]), (sent - received) * self._shared, overuse

    def _best_of_each_stream(self, chosen: np.ndarray, price: Series) -> np.ndarray:
        chosen = chosen[np.argsort(price[chosen] * self.items.volume[chosen])]
        return chosen[np.unique(self.items.stream[chosen], return_index=True)[1]]

    def step(self, length: float) -> float:
        """Evaluate, then move the prices along a running average of the subgradient. Return the bound.

        `length` is a share of the typical price per m³. The sizes of one departure also move together.
        """
        bound, disagreement, overuse = self.evaluate()
        items, network = self.items, self.prices.network
        lots = disagreement / network.typical_volume
        together = np.bincount(items.stream, lots)[items.stream]
        direction = np.where(items.whole, lots * (network.typical_volume / items.volume) ** 2 + together, lots)
        self._disagreement += (1 - _MOMENTUM) * (direction - self._disagreement)
        self._overuse += (1 - _MOMENTUM) * (overuse * self._volume_per_unit / network.typical_volume - self._overuse)
        stride = length * network.typical_price / network.typical_volume
        self.premium += stride * self._disagreement
        self.toll = np.maximum(self.toll + _TOLL_STEP * stride * self._volume_per_unit * self._overuse, 0.0)
        return bound
