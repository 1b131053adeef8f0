"""The cooling schedule and the prices that steer the search while it is hot, from the problem's own costs.

Two things cool. The temperature falls, as in any annealing. And the penalties start soft and harden: at their true
values, changing a single ship lot spoils a tank for weeks, a barrier far above what a better route saves, and the
flows would freeze while still poor. Soft penalties alone would make it pay to ship too little, so what they no longer
charge is credited as the worth of stock in the linear program of flows.

Where imports include the product's own price, one m³ too many at the end costs far more than any freight, and no
lot could be added or dropped. So that price is waived, in imports and in closing penalties alike, until near the end.

Where product or berths are short, the question is who goes without, and one lot changes the penalties by hundreds of
times its price. No temperature on the scale of that price can undo a wrong choice. A rationing anneal therefore keeps
the true penalties, and cools from the scale of the stake: the penalties that a good plan pays for each of its lots.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.search.candidate import Candidate, Weights, columns_of
from malha_core.optimizer.search.kernel.state import NONE, Array
from malha_core.optimizer.search.tables import CLOSING, OPERATIONAL, PHYSICAL, SearchTables
from malha_core.optimizer.search.tuning import Tuning

_PROHIBITIVE = 1e5
"""At the end, a breach costs this many times its usual price."""
_MOST_FACTOR = 1e3
"""Until then, it costs at most this many times that price."""
_MOST_PROGRESS = 0.02
"""The share of a run that one adjustment may stand for."""
_FADE = 0.15
"""The span of heat over which tolls fade out."""
_DECAY = 8.0
"""A toll decays at this rate once its limit has room, so that it does not outlast its cause."""
NO_HEAT = -1.0
"""The heat of a pure descent: there is no temperature, and a breach of R9 or R10 is prohibitive."""
_MOST_BOUGHT = 0.9
"""At most this share of a closing penalty is taken to be the product's own price."""
_LEAST_RATIO, _MOST_RATIO = 0.02, 3.0
"""A lane's lots count as at least and at most this many times as dear as the usual lot."""
_USUAL_DAYS_APART = 10
"""With no sample plan, a tank is taken to get a lot this often."""


class StockWorth(Protocol):
    """What one more m³ is worth, by the dual prices of the first plan's linear program."""

    @property
    def daily(self) -> Series:
        """The daily penalties that it saves, by (node, day of arrival)."""

    @property
    def closing(self) -> Series:
        """The penalties on closing targets that it saves, by node."""


class Cooling:
    """The temperature and the weights of the cost at each heat.

    Heat runs from 1, where plans are rebuilt, to 0, where they are set. Under 0 there is no temperature. The scales
    come from the lots of a sample plan, each counted by its price, or without any from what is on offer.
    """

    def __init__(
        self,
        tables: SearchTables,
        sample: Candidate,
        worth: StockWorth | None,
        tuning: Tuning,
        stake: float = 0.0,
        haste: float = 0.0,
    ) -> None:
        network = self.network = tables.network
        self.tables = tables
        self.stake = stake
        self._hardened = (1 - haste) * tuning.hardened + haste * tuning.hardened_in_haste
        self.tuning = tuning
        self.worth = worth
        self._closing = np.zeros(len(network.tanks), dtype=bool)
        """Which tanks stand for closing targets."""
        self._closing[network.targets] = True

        self._product_worth = _product_worth(tables, worth)
        penalties = tables.node_penalties.copy()
        bought = np.minimum(self._product_worth, _MOST_BOUGHT * penalties[CLOSING])
        self._product_share = (bought / np.maximum(penalties[CLOSING], 1e-300))[tables.first_members]
        """The share of each tank's closing penalty that is only the price of buying the product."""
        penalties[CLOSING] -= bought

        self._no_barrier = (tables.lanes["row"] != NONE) & (tables.lanes["charged"] == 0)
        """Which lanes carry free volumes with no fixed cost."""
        self.price, self.barriers = self._scales(tables, sample, penalties)
        self._ratio = (network.lot_freights / self.price).clip(_LEAST_RATIO, _MOST_RATIO)
        """The price of each lane's lots over that of the usual lot."""
        dearest_in_use = self._ratio[tables.options["lane"][sample.lots["option"]]].max(initial=_LEAST_RATIO)
        self.attention = (self._ratio / dearest_in_use) ** tuning.attention

    def _scales(self, tables: SearchTables, sample: Candidate, penalties: Series) -> tuple[float, list[float]]:
        """The price of the usual lot, and the three barriers to changing one.

        The barriers are the operational and the physical penalty on its volume until the next lot, and the closing one.
        """
        network = self.network
        lanes, times, volumes = columns_of(tables, sample)
        prices = _freights(tables, sample, lanes, times, volumes)
        kept = (prices > 0) & ~self._no_barrier[lanes]
        if not kept.any():
            days = min(network.days, _USUAL_DAYS_APART)
            barriers = penalties.max(axis=1, initial=0.0) * network.typical_volume * [days, days, 1]
            return network.typical_price, list(barriers)

        ends = np.array([tables.lanes["origin"][lanes], tables.lanes["destination"][lanes]])
        sent, received = (np.bincount(end, volumes, len(network.nodes)) for end in ends)
        throughput = np.maximum(sent, received)
        prices, volumes, ends = prices[kept], volumes[kept], ends[:, kept]
        days_apart = volumes * network.days / throughput[ends]
        days_charged = np.array([days_apart, days_apart, np.ones(ends.shape)])
        at_worse_end = (penalties[:, ends] * days_charged).max(axis=1)
        return _geometric_mean(prices, prices), [_geometric_mean(kind * volumes, prices) for kind in at_worse_end]

    def stake_in(self, plan: Candidate) -> float:
        """The penalties and hire for each lot of a priced plan, or 0 if they do not outweigh the price of a lot."""
        lanes, times, volumes = columns_of(self.tables, plan)
        freight = _freights(self.tables, plan, lanes, times, volumes).sum()
        bought = self.network.product_prices[lanes] @ volumes
        penalties = plan.cost - self.network.firm_cost - freight - bought
        stake = min(penalties / max(plan.size, 1), sum(self.barriers))  # No lot can change more than its barriers.
        return float(stake) if stake > self.tuning.least_stake * self.price else 0.0

    def _temperatures(self, heat: float) -> Series:
        """Each lane's share of the temperature. To a free volume with no fixed cost, heat is mostly noise."""
        tuning = self.tuning
        free = tuning.free_cold * (tuning.free_heat / tuning.free_cold) ** heat
        return np.where(self._no_barrier, free, self._ratio**tuning.spread)

    def temperature(self, heat: float) -> float:
        """The temperature in R$. It follows the price of a lot, or the barriers where those are lower."""
        if heat < 0:
            return 0.0
        if self.stake:
            scale, hot, cold = self.stake, self.tuning.rationing_hot, self.tuning.rationing_cold
        else:
            scale = min(self.price, max(sum(self.barriers), 1e-3 * self.price))
            hot, cold = self.tuning.hot, self.tuning.cold
        return float(scale * cold * (hot / cold) ** heat)

    def softness(self, heat: float) -> list[float]:
        """The share that counts of the operational, the physical and the closing penalties."""
        if self.stake:
            return [1.0, 1.0, 1.0]
        tuning = self.tuning
        depth = max(heat - self._hardened, 0.0) / (1 - self._hardened)
        daily_barrier = self.barriers[OPERATIONAL] or self.barriers[PHYSICAL] or 1.0
        firmness = 1 + tuning.low_barrier * self.price / daily_barrier
        lot_shares = tuning.soft_operational * firmness, tuning.soft_physical * firmness, tuning.soft_closing
        softness = []
        for share, barrier in zip(lot_shares, self.barriers, strict=True):
            softest = min(share * self.price / barrier, 1.0) if barrier > 0 else 1.0
            softness.append(softest**depth)
        if not self.worth:
            softness[CLOSING] = 1.0  # Nothing could be credited in its place.
        return softness

    def weights(self, heat: float) -> Weights:
        """How soft penalties, the product's price and part-filled vehicles bend the cost at this heat."""
        operational, physical, closing = self.softness(heat)
        waived = 0.0  # This is the share of the product's own price that is not charged.
        if self._product_worth.any():
            waived = min(max(heat / self.tuning.product_heat - 1.0, 0.0), 1.0) ** 2
        worth: Series | None = None
        if self.worth and (min(operational, closing) < 1.0 or waived):
            closing_credit = (1 - closing) * self.worth.closing + closing * waived * self._product_worth
            worth = self.tuning.credit * (1 - operational) * self.worth.daily
            worth += closing_credit[:, None]
        shares = np.where(self._closing, closing * (1 - waived * self._product_share), operational)
        overload = self.tuning.overload / max(heat - self._hardened / 2, 1e-9) ** 2
        return Weights(
            shares,
            physical,
            worth=worth,
            overload=overload,
            attention=self.attention,
            temperatures=self._temperatures(heat),
        )


def _product_worth(tables: SearchTables, worth: StockWorth | None) -> Series:
    """The part of each node's closing worth that is only the price of buying the product."""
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
    """The weighted geometric mean of the positive values, or 0 if there are none."""
    kept = values > 0
    return float(np.exp(np.average(np.log(values[kept]), weights=weights[kept]))) if kept.any() else 0.0


class Guard:
    """The price of breaking R9 and R10, tank by tank.

    Forbidding breaches outright would block most changes of flow, which pass through a tank that runs dry for a while.
    So they have a price, which rises at each tank that keeps a breach as the search cools, and ends prohibitive.
    """

    def __init__(self, tables: SearchTables, tuning: Tuning) -> None:
        network = tables.network
        self.tuning = tuning
        daily_penalties = tables.node_penalties[OPERATIONAL] + tables.node_penalties[PHYSICAL]
        self._usual = network.typical_price / network.typical_volume + daily_penalties[tables.first_members]
        self._factor = np.ones(len(network.tanks))

    @property
    def prohibitive(self) -> Series:
        return _PROHIBITIVE * self._usual

    def prices(self, heat: float, softness: Series | float) -> Series:
        """The R$ for each m³ of breach at each tank, softened as the physical penalties are."""
        return softness * self._factor * self._usual if heat >= 0 else self.prohibitive

    def adjust(self, breaches: Series, heat: float, progress: float) -> None:
        """Raise the price at the tanks that have a breach after a share `progress` of a run, and ease it elsewhere."""
        if heat < self.tuning.guard_heat:
            rate = self.tuning.guard_rate * min(progress, 0.1)
            growth = np.exp(np.where(breaches > 0, rate, -rate / 4))
            self._factor = (self._factor * growth).clip(1.0, _MOST_FACTOR)


class Tolls:
    """Nominal prices on the monthly limits that the search keeps filling.

    A full terminal or arc jams the search: it fills with whichever lots came first, and no move can make room for a
    better one. A toll that rises while a limit is full keeps a little room, and leaves it to the neediest lots.
    """

    def __init__(self, network: Network, rate: float) -> None:
        self.rate = rate
        self.lot = np.zeros(len(network.room))
        """What a small lot takes from each limit, or 0 for one that is never tolled."""
        for lane, draws in zip(network.lanes, network.draws, strict=True):
            for draw in draws[0]:
                if not draw.daily and (draw.per_lot or not lane.free):
                    self.lot[draw.base : draw.base + network.periods] = 1.0 if draw.per_lot else lane.sizes[0].volume
        self._per_lot = np.zeros(len(network.room))

    def adjust(self, room: Series, temperature: float, progress: float) -> None:
        """Raise the toll where no lot fits and lower it elsewhere, by `rate` temperatures over a whole run."""
        progress = min(progress, _MOST_PROGRESS)
        step = self.rate * temperature * progress
        eased = np.maximum(self._per_lot * (1 - _DECAY * progress) - step, 0.0)
        self._per_lot = np.where(room < 0.999 * self.lot, self._per_lot + step, eased)

    def prices(self, heat_left: float) -> Series:
        """The toll on one unit of each limit. Tolls fade out as `heat_left` falls to 0."""
        share = min(max(heat_left / _FADE, 0.0), 1.0)
        return np.divide(share * self._per_lot, self.lot, out=np.zeros(len(self.lot)), where=self.lot > 0)
