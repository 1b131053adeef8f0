"""Fleets, seen as a fluid: a limit on each fleet's vehicle-days in each week, which may be passed at the hire's price.

A m³ takes its share of a full vehicle while it is aboard, and for the way back. But on a relay, which is a shared arc
from which some cargo may go on, one more lot can take a vehicle onward and so save its return. No return is counted
there, not even a firm lot's, unless the vehicle left before the horizon and so can take no new lot.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from malha_core.domain import VOLUME_TOLERANCE, Arc, Series
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.linear import Indices
from malha_core.rules.fleets import Cargo, Sailing, own_vehicles

_WEEK = 7
"""The days that one limit adds up. Daily limits would slow the linear program, and a fluid is about even anyway."""


def vehicles_per_m3(arc: Arc) -> float:
    """No shared vehicle is more than full, so a m³ takes at least this share of one."""
    return 1 / ((arc.vehicle_capacity or math.inf) + VOLUME_TOLERANCE)


class VehicleDays(NamedTuple):
    """The days of one week for which a lane keeps a vehicle of an arc, by day of departure."""

    arc: Arc
    limit: Indices
    """The week's index in `FleetLimits.room`. It has no meaning where `days` is 0."""
    days: Indices


class FleetLimits:
    """The limits of all the fleets, by fleet and then by week."""

    def __init__(self, network: Network) -> None:
        self._network, self._problem = network, network.problem
        self._row = {fleet: row for row, fleet in enumerate(sorted(self._problem.fleets))}
        self._weeks = math.ceil(network.days / _WEEK)
        firm = network.firm_sailings()
        self._relays = {sailing.arc for sailing in firm if not all(cargo.days_back for cargo in firm[sailing])}
        for lane in range(len(network.lanes)):
            self._relays.update(leg.arc for leg in network.legs(lane) if leg.goes_on)

        self._whole, self._fluid = np.zeros((2, len(self._row), network.days))
        """The vehicles that firm lots use in every plan, and the part of that in which no new lot can ride."""
        for sailing, cargoes in firm.items():
            self._add_firm(sailing, cargoes)
        own = np.array([own_vehicles(self._problem, fleet) for fleet in self._row]).reshape(self._whole.shape)
        prices = np.array([self._problem.fleets[fleet].hire_cost for fleet in self._row], float)

        self.firm_hire = float(prices @ np.maximum(self._whole - own, 0.0).sum(axis=1))
        """The hire that every plan pays."""
        spare = np.maximum(own, self._whole) - self._fluid
        self.room: Series = np.add.reduceat(spare, np.arange(0, network.days, _WEEK), axis=1).ravel()
        """The vehicle-days that new lots can use with no further hire."""
        self.price: Series = np.repeat(prices, self._weeks)
        """The hire of each vehicle-day beyond that."""

    def _add_firm(self, sailing: Sailing, cargoes: list[Cargo]) -> None:
        arc = self._problem.arcs[sailing.arc]
        if not arc.shares_vehicles:
            for cargo in cargoes:
                count = int(cargo.volume > 0)
                self._occupy(arc, sailing.first_day, sailing.freed_on, count, count)
                self._occupy(arc, sailing.freed_on, sailing.freed_on + cargo.days_back, count, count)
            return
        volume, has_left = sum(cargo.volume for cargo in cargoes), sailing.first_day < 0
        laden = arc.vehicles(volume)
        filled = laden if has_left else min(volume * vehicles_per_m3(arc), laden)
        self._occupy(arc, sailing.first_day, sailing.freed_on, laden, filled)
        if has_left or arc.name not in self._relays:
            going_on = arc.vehicles(sum(cargo.volume for cargo in cargoes if not cargo.days_back))
            is_back = sailing.freed_on + max(cargo.days_back for cargo in cargoes)
            self._occupy(arc, sailing.freed_on, is_back, laden - going_on, filled - going_on)

    def _occupy(self, arc: Arc, first_day: int, freed_on: int, whole: float, fluid: float) -> None:
        cells = self._row[str(arc.fleet)], slice(max(first_day, 0), max(freed_on, 0))
        self._whole[cells] += whole
        self._fluid[cells] += fluid

    def uses(self, lane: int) -> Iterator[VehicleDays]:
        """List what a lane without a pipe surely uses: one entry for each arc, and each week that a lot may reach."""
        days = self._network.days
        for sailing, cargo in self._network.sailings(lane, 0, 0.0):
            arc = self._problem.arcs[sailing.arc]
            may_be_saved = arc.shares_vehicles and arc.name in self._relays
            length = sailing.freed_on - sailing.first_day + (0 if may_be_saved else cargo.days_back)
            first = np.arange(days) + sailing.first_day
            after = np.minimum(first + length, days)
            for weeks_later in range(min(math.ceil(length / _WEEK) + 1, self._weeks)):
                week = first // _WEEK + weeks_later
                overlap = np.minimum(after, (week + 1) * _WEEK) - np.maximum(first, week * _WEEK)
                yield VehicleDays(arc, self._row[str(arc.fleet)] * self._weeks + week, np.maximum(overlap, 0))
