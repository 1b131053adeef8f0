"""The lots in which a steady flow would travel: the size that each lane would use, and the rounding into whole lots.

A lane sends a lot when it is half a lot behind its flow, so the errors of rounding never add up.
"""

from __future__ import annotations

import numpy as np

from malha_core.domain import TIME_TOLERANCE, Series
from malha_core.optimizer.search.candidate import Candidate, in_order
from malha_core.optimizer.search.kernel.state import EDIT, MINUTES, NONE, Array
from malha_core.optimizer.search.tables import SearchTables
from malha_core.optimizer.search.tables.rows import spread

_LARGEST_LOT = 1.2
"""A lot should be at most this many times all that its lane carries over the horizon."""
_VOYAGE_LOT, _LARGEST_VOYAGE_LOT = 2, 4
"""A lot that joins a voyage is ideally the first of these times what its lane is behind, and under the second."""


class Batches:
    """The lot that each lane would use in a steady flow, and what that makes of its price, open days and lag."""

    def __init__(self, tables: SearchTables, most: Series | None = None) -> None:
        """`most` is a volume for each lane that its lots should not exceed, besides what its tanks can take."""
        network, lanes, options = tables.network, tables.lanes, tables.options
        bands = _node_bands(tables)
        self.fit = np.minimum(bands[lanes["origin"]], bands[lanes["destination"]])
        """The largest lot of each lane that fits in the operational bands at both ends."""
        self.free = lanes["row"] != NONE
        """Whether each lane carries free volumes."""
        largest = self.fit if most is None else np.minimum(self.fit, most)

        free_options = lanes["first_option"][self.free]
        volumes = options["volume"].copy()
        volumes[free_options] = _free_batches(tables, largest)[self.free]
        unit_prices = tables.arrays["prices"] / volumes[:, None] + tables.vehicle_prices
        unit_prices[free_options] += tables.arrays["unit_prices"]
        fullness = volumes / np.maximum(largest, 1e-9)[options["lane"]]
        self.option = _best_options(tables, unit_prices, fullness)
        """The size to use, as a row of `SearchTables.options`, by (lane, period)."""
        self.volume = volumes[self.option]
        self.price = unit_prices[self.option, np.arange(network.periods)]
        """The price of a m³ in that size, by (lane, period)."""
        self.usual = options[self.option[:, 0]]
        """Each lane's option in the first period, whose times and limits stand for those of all periods."""

        self.open = np.isfinite(self.price)[:, network.period] & ~_blocked(tables, self.usual)
        """Whether a lot may depart, by (lane, day)."""
        self.open[:, : network.first_day] = False
        travel = np.where(lanes["piped"], self.usual["lag"], np.floor(self.usual["lag"] + TIME_TOLERANCE))
        self.lag = (travel + (self.usual["receiving"] - self.usual["sending"]) / 2).clip(min=0.0)
        """The days on each lane from a m³ leaving one stock to its entering the other."""


def _node_bands(tables: SearchTables) -> Series:
    """Return the width of each node's narrowest operational band, or its share of a group's. It is infinite abroad."""
    network = tables.network
    bands = np.full(len(network.nodes), np.inf)
    for tank, nodes in zip(network.tanks[: network.storage], network.members, strict=False):
        width = float((np.minimum(tank.operational_max, tank.physical_max) - tank.operational_min).max())
        bands[nodes] = np.minimum(bands[nodes], max(width, 0.0) / len(nodes) ** 0.5)
    return bands


def _free_batches(tables: SearchTables, largest: Series) -> Series:
    """Return what each free lane would send at a time to spread its fixed cost: all that its tanks and arcs take."""
    network = tables.network
    batches = np.where(np.isfinite(largest) & (largest > 0), largest, network.typical_volume)
    options, draws = tables.rows_of("draw")
    limits_daily_volume = (draws["per_lot"] == 0) & (draws["daily"] > 0)
    room_on_the_last_day = tables.room[draws["base"][limits_daily_volume] + network.days - 1]
    np.minimum.at(batches, tables.options["lane"][options[limits_daily_volume]], room_on_the_last_day)
    return np.maximum(batches, 1e-6 * network.typical_volume)


def _best_options(tables: SearchTables, unit_prices: Series, fullness: Series) -> Array:
    """Pick, by (lane, period), the cheapest size per m³ of those that suit the tanks, or else the smallest on offer."""
    best = np.zeros((len(tables.lanes), unit_prices.shape[1]), np.int64)
    oversize = np.maximum(fullness, 1.0)
    for period, prices in enumerate(unit_prices.T):
        priorities = [tables.options["lane"], np.isinf(prices), oversize, prices, -fullness]
        order = np.lexsort(priorities[::-1])
        best[:, period] = order[tables.lanes["first_option"]]
    return best


def _blocked(tables: SearchTables, options: Array) -> Array:
    """Say by (lane, day) whether outages or notice forbid the lane's one of `options` to depart at 00:00."""
    days = np.arange(tables.network.days)
    blocked = np.zeros((len(options), len(days)), dtype=bool)
    for lane in np.flatnonzero(options["first_outage"] < options["last_outage"]):
        for outage in tables.arrays["outages"][options["first_outage"][lane] : options["last_outage"][lane]]:
            blocked[lane] |= (outage["low"] < days) & (days < outage["high"])
    return blocked


def rounded(tables: SearchTables, rates: Series) -> Candidate:
    """Return lots and free volumes that follow these m³ by (lane, day). They may still meet in pipes or pass limits."""
    rounding = _Rounding(tables, rates.sum(axis=1))
    for day in range(tables.network.days):
        rounding.add_day(day, rates[:, day])
    return Candidate(in_order(np.concatenate(rounding.lots)), rounding.free_volumes)


class _Rounding:
    """It goes through the days in order, and keeps count of how far each lane's lots are behind its flow."""

    def __init__(self, tables: SearchTables, totals: Series) -> None:
        self.tables, self.batches = tables, Batches(tables, _LARGEST_LOT * totals)
        self.lots = [np.zeros(0, EDIT)]
        self.free_volumes = np.zeros((len(tables.free_lanes), tables.network.days))
        self._behind, self._to_come = np.zeros(len(totals)), totals.copy()
        self._shares_vehicles = tables.lanes["itinerary"] != NONE
        self._piped = tables.lanes["piped"] > 0

    def add_day(self, day: int, flows: Series) -> None:
        """Add a day's flow on each lane, and send what is then due."""
        self._behind += flows
        self._to_come -= flows
        period, is_open = self.tables.network.period[day], self.batches.open[:, day]
        volume = self.batches.volume[:, period]
        most_lots = np.where(self._piped, MINUTES, 1)
        due = np.minimum(np.floor(self._behind / volume + 0.5), most_lots).clip(min=0).astype(np.int64)
        due *= is_open & ~self._shares_vehicles

        self._pour(day, volume, due > 0, is_open & self.batches.free)
        self._send_lots(day, period, due * ~self.batches.free)
        if self._shares_vehicles.any():
            self._send_voyages(day, period, is_open & self._shares_vehicles)

    def _pour(self, day: int, batch_volume: Series, batch_is_due: Array, may_pour: Array) -> None:
        """A free lane with a fixed cost sends whole batches. Any other sends what it is behind, unless that is tiny."""
        lanes, behind = self.tables.lanes, self._behind
        batch = np.minimum(np.maximum(batch_volume, behind), behind + self._to_come) * batch_is_due
        catching_up = behind * (behind >= lanes["tiny_volume"])
        poured = (np.where(lanes["charged"], batch, catching_up) * may_pour).clip(min=0.0)
        self.free_volumes[:, day] = poured[self.tables.free_lanes]
        self._behind -= poured

    def _send_lots(self, day: int, period: int, counts: Array) -> None:
        """Send so many lots on each lane. Those on a pipe are spread evenly over the day."""
        self._behind -= counts * self.batches.volume[:, period]
        lanes, turn = spread(np.zeros_like(counts), counts)
        options = self.batches.option[lanes, period]
        time_of_day = (turn + 0.5) / counts[lanes] - self.tables.options["sending"][options] / 2
        self._add_lots(options, day + time_of_day * self._piped[lanes])

    def _send_voyages(self, day: int, period: int, may_leave: Array) -> None:
        """A route's products leave together in a shared vehicle, once they are half a vehicle or half a tank behind."""
        tables, behind = self.tables, self._behind
        routes, route_of_lane = tables.arrays["itineraries"], tables.lanes["itinerary"]
        route_behind = np.bincount(route_of_lane[may_leave], behind[may_leave].clip(min=0.0), len(routes))
        is_due = route_behind >= routes["capacity"] / 2
        smallest_lot = tables.options["volume"][tables.lanes["first_option"]]
        is_urgent = 2 * behind >= np.maximum(self.batches.fit, smallest_lot)
        is_due[route_of_lane[may_leave & is_urgent]] = True
        options = [option for route in routes[is_due] for option in self._load_vehicle(route, period, may_leave)]
        self._add_lots(np.array(options, np.int64), day)

    def _load_vehicle(self, route: Array, period: int, may_leave: Array) -> list[int]:
        """Return the options that fill one vehicle of a route, from the lane that is most behind to the least."""
        tables, behind = self.tables, self._behind
        room, chosen = route["capacity"], []
        for lane in sorted(range(route["first_lane"], route["last_lane"]), key=lambda lane: -behind[lane]):
            options = np.arange(tables.lanes["first_option"][lane], tables.lanes["last_option"][lane])
            sizes = tables.options["volume"][options]
            is_offered = np.isfinite(tables.arrays["prices"][options, period])
            has_room = (sizes <= room) | (sizes[0] > route["capacity"])  # Some lanes always need several vehicles.
            usable = is_offered & has_room & (sizes < _LARGEST_VOYAGE_LOT * behind[lane])
            if may_leave[lane] and usable.any():
                best = np.where(usable, np.abs(sizes - _VOYAGE_LOT * behind[lane]), np.inf).argmin()
                chosen.append(options[best])
                behind[lane] -= sizes[best]
                room = room - sizes[best]
        return chosen

    def _add_lots(self, options: Array, times: Series | float) -> None:
        lots = np.zeros(len(options), EDIT)
        lots["option"], lots["time"] = options, times
        self.lots.append(lots)
