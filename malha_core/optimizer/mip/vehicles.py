"""Shared vehicles in the MIP: each pool and day gets a whole number of them, which carry all that boards."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from malha_core.domain import VOLUME_TOLERANCE, day_of
from malha_core.optimizer.mip.formulation import Decision, Formulation, Term


class _Cargo(NamedTuple):
    decision: Decision
    price: float
    """Of a vehicle with this product aboard."""


def add_vehicles(form: Formulation) -> None:
    """Call it before `add_shared_limits`, since a shared ship is an operation at a terminal (R5)."""
    network = form.network
    aboard: defaultdict[tuple[int, int], list[_Cargo]] = defaultdict(list)
    for decision in form.decisions:
        for boarding in network.boardings[decision.lane][decision.size]:
            for day in (day_of(departure + boarding.offset) for departure in decision.departures):
                if day < len(network.pools[boarding.pool].load) and decision.most > 0:
                    price = float(boarding.price[network.period[min(day, network.days - 1)]])
                    aboard[boarding.pool, day].append(_Cargo(decision, price))
    for (pool, day), cargoes in aboard.items():
        _add_pool(form, pool, day, cargoes)


def _add_pool(form: Formulation, index: int, day: int, cargoes: list[_Cargo]) -> None:
    network, model, pool = form.network, form.model, form.network.pools[index]
    capacity, firm = float(pool.arc.vehicle_capacity or 0.0), pool.arc.vehicles(pool.load[day])
    started = [cargo for cargo in cargoes if model.start.get(cargo.decision.variable, 0.0) > 0]
    load = pool.load[day] + sum(model.start[c.decision.variable] * c.decision.unit for c in started)
    at_start = pool.arc.vehicles(load)
    price = float(pool.price[day]) if pool.load[day] > 0 else min(cargo.price for cargo in cargoes)
    model.constant -= firm * pool.price[day] / form.money
    if form.linear:
        least = most = at_start
        price = max([price, *(cargo.price for cargo in started)])
    else:
        least, most = firm, pool.arc.vehicles(pool.load[day] + sum(cargo.decision.most for cargo in cargoes))
    vehicles = model.variable(price / form.money, least, most, integer=not form.linear)
    model.start[vehicles] = at_start
    form.day_of_count[vehicles] = day_of(min(cargo.decision.departures[0] for cargo in cargoes))

    sized = all(not network.lanes[cargo.decision.lane].free for cargo in cargoes)
    allowance = VOLUME_TOLERANCE if sized else max(load - at_start * capacity, 0.0)
    allowance = max(allowance, pool.load[day] - firm * capacity)
    volumes = [(cargo.decision.variable, cargo.decision.unit / capacity) for cargo in cargoes]
    model.at_most([*volumes, (vehicles, -1.0)], (allowance - pool.load[day]) / capacity)
    if firm < most:
        for limit in network.limits_of(pool, day):
            form.usage[limit].append((vehicles, 1.0))
            form.counted[limit] += firm
    if not form.linear:
        for presence in _presences(form, cargoes) if not firm else ():
            model.at_most([*presence, (vehicles, -1.0)], 0.0)
        for dearer in sorted({cargo.price for cargo in cargoes if cargo.price > price}):
            _add_surcharge(form, vehicles, most, [c for c in cargoes if c.price >= dearer], dearer - price)
            price = dearer


def _add_surcharge(form: Formulation, vehicles: int, most: int, cargoes: list[_Cargo], amount: float) -> None:
    """With any of these cargoes aboard, every vehicle of the day costs `amount` more."""
    model = form.model
    due, paying = model.variable(high=1.0, integer=True), model.variable(amount / form.money)
    model.start[due] = float(any(model.start.get(cargo.decision.variable, 0.0) > 0 for cargo in cargoes))
    for presence in _presences(form, cargoes):
        model.at_most([*presence, (due, -1.0)], 0.0)
    model.at_most([(due, 1.0), (paying, -1.0)], 0.0)
    model.at_most([(vehicles, 1.0), (due, most), (paying, -1.0)], most)


def _presences(form: Formulation, cargoes: list[_Cargo]) -> list[list[Term]]:
    """Sums that are at most 1, and positive only with cargo aboard. One lane's sizes on a day exclude each other."""
    sums: defaultdict[object, list[Term]] = defaultdict(list)
    for decision, _ in cargoes:
        if decision.most > VOLUME_TOLERANCE:
            key = decision.variable if form.network.lanes[decision.lane].piped else (decision.lane, decision.departures)
            sums[key].append((decision.variable, decision.unit / decision.most))
    return list(sums.values())
