"""The lot size that each lane would use in a steady flow, and what that makes of its price and its open days."""

from __future__ import annotations

import numpy as np

from malha_core.domain import TIME_TOLERANCE, Series
from malha_core.optimizer.search.kernel.state import NONE, Array
from malha_core.optimizer.search.tables import SearchTables


def node_bands(tables: SearchTables) -> Series:
    """By node: the width of its narrowest operational band, or its share of a group's. Infinite abroad."""
    network = tables.network
    bands = np.full(len(network.nodes), np.inf)
    for tank, nodes in zip(network.tanks[: network.storage], network.members, strict=False):
        width = float((np.minimum(tank.operational_max, tank.physical_max) - tank.operational_min).max())
        bands[nodes] = np.minimum(bands[nodes], max(width, 0.0) / len(nodes) ** 0.5)
    return bands


class Batches:
    def __init__(self, tables: SearchTables, most: Series | None = None) -> None:
        """`most` is by lane: a volume that its lots should not exceed, besides what its tanks can take."""
        network, lanes, options = tables.network, tables.lanes, tables.options
        bands = node_bands(tables)
        self.fit = np.minimum(bands[lanes["origin"]], bands[lanes["destination"]])
        """By lane: the largest lot that fits in the operational bands at both ends."""
        fit = self.fit if most is None else np.minimum(self.fit, most)
        self.free = lanes["row"] != NONE
        volumes = options["volume"].copy()
        volumes[lanes["first_option"][self.free]] = self._free_batches(tables, fit)[self.free]
        unit = tables.arrays["prices"] / volumes[:, None] + tables.vehicle_prices
        unit[lanes["first_option"][self.free]] += tables.arrays["unit_prices"]
        self.option = _best_options(tables, unit, volumes / np.maximum(fit, 1e-9)[options["lane"]])
        """By (lane, period), like `volume` and `price`, which is per m³."""
        self.volume, self.price = volumes[self.option], unit[self.option, np.arange(network.periods)]
        self.open = np.isfinite(self.price)[:, network.period] & ~_blocked(tables, self.option[:, 0])
        """By (lane, day): whether a lot may depart."""
        self.open[:, : network.first_day] = False
        usual = options[self.option[:, 0]]
        lag = np.where(lanes["piped"], usual["lag"], np.floor(usual["lag"] + TIME_TOLERANCE))
        self.lag = (lag + (usual["receiving"] - usual["sending"]) / 2).clip(min=0.0)
        """By lane: the days from an m³ leaving one stock to its entering the other."""

    @staticmethod
    def _free_batches(tables: SearchTables, fit: Series) -> Series:
        """What a free lane would send at a time to spread its fixed cost: all that its tanks and arcs can take."""
        network, (options, draws) = tables.network, tables.rows_of("draw")
        volume_limits = (draws["per_lot"] == 0) & (draws["daily"] > 0)
        most = np.where(np.isfinite(fit) & (fit > 0), fit, network.typical_volume)
        rooms = tables.room[draws["base"][volume_limits] + network.days - 1]
        np.minimum.at(most, tables.options["lane"][options[volume_limits]], rooms)
        return np.maximum(most, 1e-6 * network.typical_volume)


def _best_options(tables: SearchTables, unit: Series, fullness: Series) -> Array:
    """The cheapest size per m³ of those that suit the tanks, or else the smallest on offer."""
    best = np.zeros((len(tables.lanes), unit.shape[1]), np.int64)
    for period, prices in enumerate(unit.T):
        keys = -fullness, prices, np.maximum(fullness, 1.0), np.isinf(prices), tables.options["lane"]
        best[:, period] = np.lexsort(keys)[tables.lanes["first_option"]]
    return best


def _blocked(tables: SearchTables, options: Array) -> Array:
    """By (lane, day): outages and notice forbid a departure at 00:00."""
    days, chosen = np.arange(tables.network.days), tables.options[options]
    blocked = np.zeros((len(options), len(days)), dtype=bool)
    for lane in np.flatnonzero(chosen["first_outage"] < chosen["last_outage"]):
        for outage in tables.arrays["outages"][chosen["first_outage"][lane] : chosen["last_outage"][lane]]:
            blocked[lane] |= (outage["low"] < days) & (days < outage["high"])
    return blocked
