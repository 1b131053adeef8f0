"""Shared vehicles in the MIP: each pool and day gets a whole number of them, which carry all that boards."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from malha_core.domain import VOLUME_TOLERANCE, Arc, day_of
from malha_core.optimizer.instance.shared_limits import Pool
from malha_core.optimizer.mip.formulation import Decision, Formulation
from malha_core.optimizer.mip.model import Term


class Load(NamedTuple):
    """All that may share the vehicles of an arc on one occasion."""

    arc: Arc
    firm_volume: float
    decisions: tuple[Decision, ...]

    @property
    def firm_vehicles(self) -> int:
        return self.arc.vehicles(self.firm_volume)

    @property
    def most_vehicles(self) -> int:
        return self.arc.vehicles(self.firm_volume + sum(decision.most for decision in self.decisions))

    @property
    def capacity(self) -> float:
        return float(self.arc.vehicle_capacity or 0.0)

    def starting_volume(self, form: Formulation) -> float:
        """Return the m³ aboard in the model's starting plan."""
        return self.firm_volume + sum(form.starting_volume(decision) for decision in self.decisions)

    def has_free_volume(self, form: Formulation) -> bool:
        return any(form.network.lanes[decision.lane].free for decision in self.decisions)

    def in_vehicles(self) -> list[Term]:
        """Return the volume of the decisions, in full vehicles."""
        return [(decision.variable, decision.unit / self.capacity) for decision in self.decisions]


def add_vehicles(form: Formulation) -> dict[Load, int]:
    """Add the shared vehicles, and return the variable that counts those of each load.

    Call it before `add_shared_limits`, since a shared ship is an operation (R5).
    """
    network = form.network
    prices: defaultdict[tuple[int, int], dict[Decision, float]] = defaultdict(dict)
    for decision in form.decisions:
        for boarding in network.boardings[decision.lane][decision.size]:
            for departure in decision.departures:
                day = day_of(departure + boarding.offset)
                if day < len(network.pools[boarding.pool].load) and decision.most > 0:
                    period = network.period[min(day, network.days - 1)]
                    prices[boarding.pool, day][decision] = float(boarding.price[period])
    counts = {}
    for (index, day), its_prices in prices.items():
        pool = network.pools[index]
        load = Load(pool.arc, float(pool.load[day]), tuple(its_prices))
        counts[load] = _add_pool(form, pool, day, load, its_prices)
    return counts


def _add_pool(form: Formulation, pool: Pool, day: int, load: Load, prices: dict[Decision, float]) -> int:
    """Add one pool's vehicles on a day. `prices` gives the price of a vehicle with each decision's product aboard."""
    form.model.constant -= load.firm_vehicles * pool.price[day] / form.money
    price = float(pool.price[day]) if load.firm_volume > 0 else min(prices.values())
    if form.linear:
        price = max([price, *(prices[decision] for decision in prices if form.starting_volume(decision) > 0)])
    vehicles = add_count(form, load, price)

    if load.firm_vehicles < load.most_vehicles:
        for limit in form.network.limits_of(pool, day):
            form.usage[limit].append((vehicles, 1.0))
            form.firm_vehicles[limit] += load.firm_vehicles
    if not form.linear:
        for higher_price in sorted({its_price for its_price in prices.values() if its_price > price}):
            dearer = [decision for decision in prices if prices[decision] >= higher_price]
            add_count_if_aboard(form, vehicles, load.most_vehicles, dearer, higher_price - price)
            price = higher_price
    return vehicles


def add_count(form: Formulation, load: Load, price: float = 0.0) -> int:
    """Return a new variable for the vehicles that hold a load, the firm lots' too, at this price each."""
    model, at_start = form.model, load.arc.vehicles(load.starting_volume(form))
    least, most = (at_start, at_start) if form.linear else (load.firm_vehicles, load.most_vehicles)
    vehicles = model.variable(price / form.money, least, most, integer=not form.linear)
    model.start[vehicles] = at_start
    _add_capacity(form, load, vehicles)
    if not (form.linear or load.firm_vehicles):  # Any cargo needs one whole vehicle, which tightens the relaxation.
        for presence in _presences(form, list(load.decisions)):
            model.at_most([*presence, (vehicles, -1.0)], 0.0)
    return vehicles


def _add_capacity(form: Formulation, load: Load, vehicles: int) -> None:
    """Make the vehicles hold the load. Free volumes get only as much of the tolerance as is in use already."""

    def overload(volume: float) -> float:
        return max(volume - load.arc.vehicles(volume) * load.capacity, 0.0)

    allowance = overload(load.starting_volume(form)) if load.has_free_volume(form) else VOLUME_TOLERANCE
    allowance = max(allowance, overload(load.firm_volume))
    form.model.at_most([*load.in_vehicles(), (vehicles, -1.0)], (allowance - load.firm_volume) / load.capacity)


def add_count_if_aboard(
    form: Formulation, vehicles: int, most: int, decisions: list[Decision], price: float = 0.0
) -> int:
    """Return a new variable, at this price, that is at least `vehicles` if any of the decisions is aboard.

    There are up to `most` vehicles. A price says that any cargo aboard also means at least one.
    """
    model = form.model
    is_aboard = model.variable(high=1.0, integer=True)
    counted = model.variable(price / form.money)
    model.start[is_aboard] = float(any(form.starting_volume(decision) > 0 for decision in decisions))
    for presence in _presences(form, decisions):
        model.at_most([*presence, (is_aboard, -1.0)], 0.0)
    if price:
        model.at_most([(is_aboard, 1.0), (counted, -1.0)], 0.0)
    model.at_most([(vehicles, 1.0), (is_aboard, most), (counted, -1.0)], most)
    return counted


def _presences(form: Formulation, decisions: list[Decision]) -> list[list[Term]]:
    """Return sums that are at most 1, and positive only with cargo aboard.

    Off pipes, the sizes of one lane and day exclude each other, so they share a sum.
    """
    sums: defaultdict[object, list[Term]] = defaultdict(list)
    for decision in decisions:
        if decision.most > VOLUME_TOLERANCE:
            is_piped = form.network.lanes[decision.lane].piped
            group = decision.variable if is_piped else (decision.lane, decision.departures)
            sums[group].append((decision.variable, decision.unit / decision.most))
    return list(sums.values())
