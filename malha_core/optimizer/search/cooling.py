"""The cooling schedule, from the problem's own costs.

Two things cool. The temperature falls, as in any annealing. And the penalties start soft and harden: at their true
values, changing a single ship lot spoils a tank for weeks, a barrier far above what a better route saves, and the
flows would freeze while still poor. Soft penalties alone would make it pay to ship too little, so what they no longer
charge is credited as the worth of stock in the linear program of flows.

Where imports include the product's own price, one m³ too many at the end costs far more than any freight, and no
lot could be added or dropped. So that price is waived, in imports and in closing penalties alike, until near the end.
"""

from __future__ import annotations

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.construction.flows import Worth
from malha_core.optimizer.search.candidate import Candidate, Weights, columns_of
from malha_core.optimizer.search.kernel.state import NONE, Array
from malha_core.optimizer.search.tables import SearchTables
from malha_core.optimizer.search.tuning import Tuning


class Cooling:
    """`heat` runs from 1, where plans are rebuilt, to 0, where they are set. Under 0 there is no temperature.

    The scales come from the lots of a sample plan, each counted by its price, or without any from what is on offer.
    """

    def __init__(self, tables: SearchTables, sample: Candidate, worth: Worth | None, tuning: Tuning) -> None:
        network = self.network = tables.network
        self.tuning, self.worth = tuning, worth
        self._closing = np.zeros(len(network.tanks), dtype=bool)
        self._closing[network.storage : len(network.tanks) - len(network.guides)] = True
        lanes, times, volumes = columns_of(tables, sample)
        ends = np.array([tables.lanes["origin"][lanes], tables.lanes["destination"][lanes]])
        passing = np.maximum(*(np.bincount(end, volumes, len(network.nodes)) for end in ends))
        prices = _freights(tables, sample, lanes, times, volumes)
        kept = (prices > 0) & ((tables.lanes["row"] == NONE) | (tables.lanes["charged"] > 0))[lanes]
        self._product_worth = _product_worth(tables, worth)
        """By node: the part of its closing worth that is only the price of buying the product."""
        penalties = tables.node_penalties.copy()
        first_members = tables.arrays["members"][tables.arrays["tanks"]["first_member"]]
        bought = np.minimum(self._product_worth, 0.9 * penalties[2])
        self._product_share = (bought / np.maximum(penalties[2], 1e-300))[first_members]
        """By tank: the share of a closing penalty that is only that price."""
        penalties[2] -= bought
        if kept.any():
            prices, volumes, ends = prices[kept], volumes[kept], ends[:, kept]
            days_apart = volumes * network.days / passing[ends]
            barriers = (penalties[:, ends] * np.array([days_apart, days_apart, np.ones(ends.shape)])).max(axis=1)
            self.price = _geometric_mean(prices, prices)
            """Of a lot."""
            self.barriers = [_geometric_mean(barrier * volumes, prices) for barrier in barriers]
            """The operational and physical penalty on a lot's volume until the next lot, and the closing penalty."""
        else:
            days = min(network.days, 10)
            self.price = network.typical_price
            self.barriers = list(penalties.max(axis=1, initial=0.0) * network.typical_volume * [days, days, 1])
        self._no_barrier = (tables.lanes["row"] != NONE) & (tables.lanes["charged"] == 0)
        self._ratio = (network.lot_freights / self.price).clip(0.02, 3.0)
        """By lane: the price of its lots over that of the usual lot."""
        self.attention = (self._ratio / self._ratio[lanes[: len(sample.lots)]].max(initial=0.02)) ** tuning.attention

    def _temperatures(self, heat: float) -> Series:
        """A free volume with no fixed cost has no barrier to climb, and to it heat is mostly noise."""
        tuning = self.tuning
        free = tuning.free_cold * (tuning.free_heat / tuning.free_cold) ** heat
        return np.where(self._no_barrier, free, self._ratio**tuning.spread)

    def temperature(self, heat: float) -> float:
        hot, cold = self.tuning.hot, self.tuning.cold
        scale = min(self.price, max(sum(self.barriers), 1e-3 * self.price))
        return float(scale * cold * (hot / cold) ** heat) if heat >= 0 else 0.0

    def softness(self, heat: float) -> list[float]:
        """The share that counts of the operational, the physical and the closing penalties."""
        tuning = self.tuning
        depth = max(heat - tuning.hardened, 0.0) / (1 - tuning.hardened)
        firmness = 1 + tuning.low_barrier * self.price / (self.barriers[0] or self.barriers[1] or 1.0)
        shares = tuning.soft_operational * firmness, tuning.soft_physical * firmness, tuning.soft_closing
        softness = [
            min(share * self.price / barrier, 1.0) ** depth if barrier > 0 else 1.0
            for share, barrier in zip(shares, self.barriers, strict=True)
        ]
        return softness if self.worth else [*softness[:2], 1.0]

    def weights(self, heat: float) -> Weights:
        operational, physical, closing = self.softness(heat)
        waived = min(max(heat / self.tuning.product_heat - 1.0, 0.0), 1.0) ** 2 * self._product_worth.any()
        worth: Series | None = None
        if self.worth and (min(operational, closing) < 1.0 or waived):
            worth = self.tuning.credit * (1 - operational) * self.worth.daily
            worth += ((1 - closing) * self.worth.closing + closing * waived * self._product_worth)[:, None]
        shares = np.where(self._closing, closing * (1 - waived * self._product_share), operational)
        overload = self.tuning.overload / max(heat - self.tuning.hardened / 2, 1e-9) ** 2
        return Weights(
            shares,
            physical,
            worth=worth,
            overload=overload,
            attention=self.attention,
            temperatures=self._temperatures(heat),
        )


def _product_worth(tables: SearchTables, worth: Worth | None) -> Series:
    network, prices = tables.network, dict[str, float]()
    for lane in np.flatnonzero(network.product_prices):
        product = network.nodes[network.lanes[lane].origin][1]
        prices[product] = max(network.product_prices[lane], prices.get(product, 0.0))
    most = np.array([prices.get(product, 0.0) for _, product in network.nodes])
    return np.zeros(len(most)) if worth is None else worth.closing.clip(0.0, most)


def _freights(tables: SearchTables, sample: Candidate, lanes: Array, times: Array, volumes: Array) -> Series:
    """Each shipment's price, with its share of full shared vehicles and without the price of the product itself."""
    periods, sized = tables.network.period[times.astype(np.int64)], len(sample.lots)
    options = np.concatenate([sample.lots["option"], tables.lanes["first_option"][lanes[sized:]]])
    unit = tables.vehicle_prices[options, periods] - tables.network.product_prices[lanes]
    unit[sized:] += tables.arrays["unit_prices"][tables.lanes["row"][lanes[sized:]], periods[sized:]]
    return tables.arrays["prices"][options, periods] + unit * volumes


def _geometric_mean(values: Series, weights: Series) -> float:
    """Of the positive values."""
    kept = values > 0
    return float(np.exp(np.average(np.log(values[kept]), weights=weights[kept]))) if kept.any() else 0.0
