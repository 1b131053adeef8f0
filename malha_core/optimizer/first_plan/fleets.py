"""What steady flows ask of the fleets, in vehicle-days by span. Shared vehicles are taken to travel full."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.first_plan.lots import Batches
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.linear import Indices
from malha_core.rules.fleets import fleet_use


class FleetNeed(NamedTuple):
    """What one lane needs of a fleet."""

    lane: int
    fleet: str
    vehicle_days: Series
    """The vehicle-days of a m³, by (span in which it departs, span in which they are used)."""


def spare_vehicle_days(network: Network, edges: Indices) -> dict[str, Series]:
    """Return, for each fleet, its own vehicle-days in each span that the firm lots leave."""
    firm = fleet_use(network.problem, network.firm.lots)
    spare = {}
    for fleet, in_use in sorted(firm.in_use.items()):
        by_day = np.maximum(firm.own[fleet] - in_use, 0.0)
        spare[fleet] = np.add.reduceat(by_day[: edges[-1]], edges[:-1])
    return spare


def fleet_needs(network: Network, batches: Batches, edges: Indices) -> Iterator[FleetNeed]:
    """List the need of each lane's usual lot on each arc of a fleet, with the way back."""
    departures, lengths = np.arange(edges[-1]), np.diff(edges)

    @cache
    def days_by_span(first_day: int, days_in_use: int) -> Series:
        """Spread the days of a vehicle over the spans, for a departure on any day of a span."""
        used_by_edge = (edges - departures[:, None] - first_day).clip(0, days_in_use)
        return np.add.reduceat(np.diff(used_by_edge), edges[:-1]) / lengths[:, None]

    for index, lane in enumerate(network.lanes):
        volume = float(batches.volume[index, 0])
        for sailing, cargo in network.sailings(index, lane.size_index(volume), 0.0):
            arc = network.problem.arcs[sailing.arc]
            days = days_by_span(sailing.first_day, sailing.freed_on - sailing.first_day + cargo.days_back)
            yield FleetNeed(index, str(arc.fleet), days / (arc.vehicle_capacity or volume))
