"""A plan in the search's terms, the part of it that one core may change, and the weights of its cost."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from malha_core.domain import TIME_TOLERANCE, Series
from malha_core.optimizer.instance.lanes import Shipment
from malha_core.optimizer.search.kernel.state import EDIT, Array
from malha_core.optimizer.search.tables import SearchTables

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Candidate:
    """Sized lots as (time, option) in order of time, and free volumes by (free lane, day).

    It obeys every rule but perhaps R9 and R10. The three figures are known once a walker has loaded it.
    """

    lots: Array
    flows: Array
    cost: float = math.inf
    steering: float = 0.0
    """What guides and changes to the earlier schedule add to the cost that the search lowers."""
    breach: float = 0.0
    """By how many m³ it breaks R9 and R10."""

    @property
    def steered_cost(self) -> float:
        """The cost that the search lowers."""
        return self.cost + self.steering

    @property
    def rank(self) -> tuple[float, float]:
        """The lower rank is the better plan. A plan with a breach never beats one without."""
        return self.breach, self.steered_cost

    @property
    def size(self) -> int:
        """About how many lots' worth of search it needs. A free shipment needs less than a lot."""
        return len(self.lots) + int(np.count_nonzero(self.flows)) // 4


@dataclass(frozen=True, eq=False)
class Scope:
    """Shipments on these lanes that depart on these days may change. Moves are priced up to the day `horizon`."""

    lanes: Mask
    days: range
    horizon: int
    cores: int = 1
    """How many cores change the plan at the same time. Each may use an equal number of a fleet's idle vehicles."""
    takes_the_rest: bool = True
    """Whether this core may also use the idle vehicles that are left over from that division."""

    def holds(self, tables: SearchTables, lots: Array) -> Mask:
        """Which of these lots may change."""
        day = lots["time"] + TIME_TOLERANCE
        lanes = tables.options["lane"][lots["option"]]
        return self.lanes[lanes] & (day >= self.days.start) & (day < self.days.stop)


def whole_scope(tables: SearchTables) -> Scope:
    """The scope of every lane, on every day that is not frozen."""
    network = tables.network
    return Scope(np.ones(len(network.lanes), dtype=bool), range(network.first_day, network.days), network.days)


@dataclass(frozen=True, eq=False)
class Weights:
    """How the cost is bent while the search is hot. The default is the true cost."""

    operational: Series | float = 1.0
    """The share of each tank's operational penalty that counts. `physical` is that of its physical one."""
    physical: Series | float = 1.0
    guard: Series | float = 0.0
    """The price, at each tank, of each m³ that breaks R9 or R10."""
    worth: Series | None = None
    """The credit for one more m³, by (node, day), in place of what soft penalties leave out."""
    tolls: Series | float = 0.0
    """The price of each unit of each shared limit."""
    overload: float = 1e30
    """How many times its share of a vehicle an m³ above the last full one pays, up to a whole vehicle."""
    reserved_vehicles: Series | float = 0.0
    """By (fleet, day): the idle vehicles that are kept for other cores, so that using one counts as hiring it."""
    change_price: float = 0.0
    """The price of adding or dropping a lot in the stable days. It fades after them."""
    attention: Series | float = 1.0
    """The chance, on each lane, that a lot once drawn is kept as the start of a move."""
    temperatures: Series | float = 1.0
    """The share of the temperature for a move that starts on each lane."""


def in_order(lots: Array) -> Array:
    """Sort lots by time, and then by option."""
    return lots[np.lexsort((lots["option"], lots["time"]))]


def encode(tables: SearchTables, shipments: list[Shipment]) -> Candidate:
    """Turn shipments into a candidate, not yet priced."""
    lots, flows = [], np.zeros(tables.arrays["flow_limit"].shape)
    rows, first_options = tables.lanes["row"].tolist(), tables.lanes["first_option"].tolist()
    for index, departure, volume in shipments:
        lane = tables.network.lanes[index]
        if lane.free:
            flows[rows[index], int(departure)] += volume
        else:
            lots.append((departure, first_options[index] + lane.size_index(volume)))
    return Candidate(in_order(np.array(lots, EDIT)), flows)


def decode(tables: SearchTables, candidate: Candidate) -> list[Shipment]:
    """Turn a candidate back into shipments."""
    lanes, departures, volumes = columns_of(tables, candidate)
    return list(zip(lanes.tolist(), departures.tolist(), volumes.tolist(), strict=True))


def columns_of(tables: SearchTables, candidate: Candidate) -> tuple[Array, Array, Array]:
    """The lane, departure and volume of each sized lot, and then of each free shipment."""
    options = tables.options[candidate.lots["option"]]
    rows, days = np.nonzero(candidate.flows)
    return (
        np.concatenate([options["lane"], tables.free_lanes[rows]]),
        np.concatenate([candidate.lots["time"], days]),
        np.concatenate([options["volume"], candidate.flows[rows, days]]),
    )
