"""The cooling schedule, from the problem's own costs.

Two things cool. The temperature falls, as in any annealing. And the penalties start soft and harden: at their
true values, changing a single ship lot spoils a tank for weeks, a barrier far above what a better route saves, and
the flows would freeze while still poor.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from malha_core.optimizer.lanes import Network, Shipment
from malha_core.optimizer.search.tolls import Tolls
from malha_core.optimizer.search.tuning import Tuning
from malha_core.optimizer.search.walker import CostWeights

_TOLL_FADE = 0.15
"""The span of heat over which tolls fade out."""


@dataclass(frozen=True)
class Cooling:
    """`heat` runs from 1, where plans are fluid, to 0, where they are set."""

    tuning: Tuning
    price: float
    """Of a lot."""
    barriers: tuple[float, float]
    """The operational and the physical penalty on one lot's volume, from one lot to the next."""

    def weighting(self, heat: float, tolls: Tolls) -> CostWeights:
        share = min(max((heat - self.tuning.toll_free) / _TOLL_FADE, 0.0), 1.0)
        return CostWeights(*self.softness(heat), tolls.prices(share))

    def temperature(self, heat: float) -> float:
        hot, cold = self.tuning.hot, self.tuning.cold
        scale = min(self.price, max(sum(self.barriers), 1e-3 * self.price))
        return float(scale * cold * (hot / cold) ** heat) if heat >= 0 else 0.0

    def softness(self, heat: float) -> tuple[float, float]:
        tuning = self.tuning
        depth = max(heat - tuning.hardened, 0.0) / (1 - tuning.hardened)
        firmness = 1 + tuning.low_barrier * self.price / (self.barriers[0] or self.barriers[1] or 1.0)
        operational, physical = (
            min(firmness * share * self.price / barrier, 1.0) ** depth if barrier > 0 else 1.0
            for share, barrier in zip((tuning.soft_operational, tuning.soft_physical), self.barriers, strict=True)
        )
        return operational, physical


def cooling_for(network: Network, sample: list[Shipment], tuning: Tuning) -> Cooling:
    """Take the scales from a sample plan, where each lot counts by its price. Without one, take them from the offer."""
    penalties = np.zeros((len(network.nodes), 2))
    for tank, nodes in zip(network.tanks, network.members, strict=True):
        penalties[nodes] += tank.operational_penalty.mean(), tank.physical_penalty.mean()
    passing = np.zeros((len(network.nodes), 2))
    lots = []
    for index, at, volume in sample:
        lane = network.lanes[index]
        passing[lane.origin, 0] += volume
        passing[lane.destination, 1] += volume
        price = lane.price(lane.size_index(volume), int(network.period[int(at)]), volume)
        if price > 0 and (not lane.free or lane.sizes[0].price.any()):
            lots.append((price, volume, [lane.origin, lane.destination]))
    if not lots:
        typical = penalties.max(axis=0, initial=0.0) * network.typical_volume * min(network.days, 10)
        return Cooling(tuning, network.typical_price, (float(typical[0]), float(typical[1])))
    prices = np.array([price for price, _, _ in lots])
    barriers = [
        (penalties[ends] * volume**2 * network.days / passing[ends].max(axis=1, keepdims=True)).max(axis=0)
        for _, volume, ends in lots
    ]
    weights = prices / prices.sum()
    operational, physical = (_geometric_mean(column, weights) for column in np.array(barriers).T)
    return Cooling(tuning, _geometric_mean(prices, weights), (operational, physical))


def _geometric_mean(values: np.ndarray, weights: np.ndarray) -> float:
    """Of the positive values."""
    kept = values > 0
    return float(np.exp(np.average(np.log(values[kept]), weights=weights[kept]))) if kept.any() else 0.0
