"""Shared vehicles in the MIP: each pool and day gets a whole number of them, which carry all that boards."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from malha_core.domain import VOLUME_TOLERANCE, day_of
from malha_core.optimizer.instance.shared_limits import Pool
from malha_core.optimizer.mip.formulation import Decision, Formulation
from malha_core.optimizer.mip.model import Term


class _Cargo(NamedTuple):
    """A lot or a free volume that may board, and the price of a vehicle with its product aboard."""

    decision: Decision
    price: float


def add_vehicles(form: Formulation) -> None:
    """Add the shared vehicles. Call it before `add_shared_limits`, since a shared ship is an operation (R5)."""
    network = form.network
    aboard: defaultdict[tuple[int, int], list[_Cargo]] = defaultdict(list)
    for decision in form.decisions:
        for boarding in network.boardings[decision.lane][decision.size]:
            for departure in decision.departures:
                day = day_of(departure + boarding.offset)
                if day < len(network.pools[boarding.pool].load) and decision.most > 0:
                    period = network.period[min(day, network.days - 1)]
                    aboard[boarding.pool, day].append(_Cargo(decision, float(boarding.price[period])))
    for (pool, day), cargoes in aboard.items():
        _add_pool(form, network.pools[pool], day, cargoes)


def _add_pool(form: Formulation, pool: Pool, day: int, cargoes: list[_Cargo]) -> None:
    """Add the number of one pool's vehicles on a day, which counts the firm lots' vehicles too."""
    model, firm_load = form.model, pool.load[day]
    firm_vehicles = pool.arc.vehicles(firm_load)
    model.constant -= firm_vehicles * pool.price[day] / form.money
    started = [cargo for cargo in cargoes if _starting_volume(form, cargo) > 0]
    starting_load = firm_load + sum(_starting_volume(form, cargo) for cargo in started)
    starting_vehicles = pool.arc.vehicles(starting_load)

    price = float(pool.price[day]) if firm_load > 0 else min(cargo.price for cargo in cargoes)
    if form.linear:
        least = most = starting_vehicles
        price = max([price, *(cargo.price for cargo in started)])
    else:
        least = firm_vehicles
        most = pool.arc.vehicles(firm_load + sum(cargo.decision.most for cargo in cargoes))
    vehicles = model.variable(price / form.money, least, most, integer=not form.linear)
    model.start[vehicles] = starting_vehicles
    form.day_of_count[vehicles] = day_of(min(cargo.decision.departures[0] for cargo in cargoes))

    _add_capacity(form, pool, vehicles, cargoes, firm_load, starting_load)
    if firm_vehicles < most:
        for limit in form.network.limits_of(pool, day):
            form.usage[limit].append((vehicles, 1.0))
            form.firm_vehicles[limit] += firm_vehicles
    if form.linear:
        return
    if not firm_vehicles:  # Any cargo at all needs one whole vehicle, which tightens the relaxation.
        for presence in _presences(form, cargoes):
            model.at_most([*presence, (vehicles, -1.0)], 0.0)
    for higher_price in sorted({cargo.price for cargo in cargoes if cargo.price > price}):
        dearer = [cargo for cargo in cargoes if cargo.price >= higher_price]
        _add_surcharge(form, vehicles, most, dearer, higher_price - price)
        price = higher_price


def _starting_volume(form: Formulation, cargo: _Cargo) -> float:
    return form.model.start.get(cargo.decision.variable, 0.0) * cargo.decision.unit


def _add_capacity(
    form: Formulation, pool: Pool, vehicles: int, cargoes: list[_Cargo], firm_load: float, starting_load: float
) -> None:
    """Make the vehicles hold the load. Free volumes get only as much of the tolerance as is in use already."""
    capacity = float(pool.arc.vehicle_capacity or 0.0)

    def overload(load: float) -> float:
        return max(load - pool.arc.vehicles(load) * capacity, 0.0)

    has_free_volume = any(form.network.lanes[cargo.decision.lane].free for cargo in cargoes)
    allowance = max(overload(starting_load) if has_free_volume else VOLUME_TOLERANCE, overload(firm_load))
    volumes = [(cargo.decision.variable, cargo.decision.unit / capacity) for cargo in cargoes]
    form.model.at_most([*volumes, (vehicles, -1.0)], (allowance - firm_load) / capacity)


def _add_surcharge(form: Formulation, vehicles: int, most: int, cargoes: list[_Cargo], amount: float) -> None:
    """Make every vehicle of the day, of which there are up to `most`, cost `amount` more with these cargoes aboard."""
    model = form.model
    is_due = model.variable(high=1.0, integer=True)
    paying_vehicles = model.variable(amount / form.money)
    model.start[is_due] = float(any(_starting_volume(form, cargo) > 0 for cargo in cargoes))
    for presence in _presences(form, cargoes):
        model.at_most([*presence, (is_due, -1.0)], 0.0)
    model.at_most([(is_due, 1.0), (paying_vehicles, -1.0)], 0.0)
    model.at_most([(vehicles, 1.0), (is_due, most), (paying_vehicles, -1.0)], most)


def _presences(form: Formulation, cargoes: list[_Cargo]) -> list[list[Term]]:
    """Return sums that are at most 1, and positive only with cargo aboard.

    Off pipes, the sizes of one lane and day exclude each other, so they share a sum.
    """
    sums: defaultdict[object, list[Term]] = defaultdict(list)
    for decision, _ in cargoes:
        if decision.most > VOLUME_TOLERANCE:
            is_piped = form.network.lanes[decision.lane].piped
            group = decision.variable if is_piped else (decision.lane, decision.departures)
            sums[group].append((decision.variable, decision.unit / decision.most))
    return list(sums.values())
