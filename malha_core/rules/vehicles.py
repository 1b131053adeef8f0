"""Shared vehicles: lots that enter an arc on the same day travel together, and pay its fixed cost by the vehicle."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from malha_core import text
from malha_core.domain import Lot, Problem
from malha_core.rules.base import Resource, ResourceKind, Rule, Usage, grown


@dataclass(frozen=True)
class VehicleLoad:
    """All that enters one arc on one day, which may be after the horizon."""

    arc: str
    day: int
    lots: tuple[int, ...]
    """Indices into the lots that were given."""
    volume: float
    vehicles: int
    price: float
    """One vehicle costs the dearest of its lots' fixed costs."""

    @property
    def cost(self) -> float:
        return self.vehicles * self.price


def vehicle_loads(problem: Problem, lots: Sequence[Lot]) -> tuple[VehicleLoad, ...]:
    """List the loads in order of day and arc. Lots that depart outside the horizon take no part."""
    aboard = defaultdict(list)
    for index, lot in enumerate(lots):
        if problem.shared_arcs(lot.route) and problem.horizon.period_at(lot.departure) is not None:
            for arc, day in problem.boardings(lot):
                aboard[day, arc].append(index)
    loads = []
    for (day, arc), indices in sorted(aboard.items()):
        volume = sum(lots[index].volume for index in indices)
        price = max(problem.vehicle_price(arc, lots[index].product, day) for index in indices)
        loads.append(VehicleLoad(arc, day, tuple(indices), volume, problem.arcs[arc].vehicles(volume), price))
    return tuple(loads)


def lot_costs(problem: Problem, lots: Sequence[Lot]) -> list[float]:
    """Each lot's own price, plus its share by volume of the vehicles that carry it. They add up to the transport."""
    costs = [problem.lot_cost(lot) for lot in lots]
    for load in vehicle_loads(problem, lots):
        for index in load.lots if load.vehicles else ():
            costs[index] += load.cost * lots[index].volume / load.volume
    return costs


VEHICLES_AT_STAKE = 0.1
"""A guess at the share of an arc's vehicles that larger ones could save. It only orders the trials of bottlenecks."""


def capacity_of(problem: Problem, arc: str) -> float:
    """Give the m³ that one of an arc's shared vehicles carries, or 0 if the arc has none."""
    return problem.arcs[arc].vehicle_capacity or 0.0


def full_vehicle_cost_per_m3(problem: Problem, route: str, product: str, period: int) -> float:
    """Give what a m³ pays toward the fixed costs of a route's shared vehicles, if each of them travels full."""
    shared = [arc for arc in problem.routes[route].arcs if problem.arcs[arc].shares_vehicles]
    return sum(problem.arc_tariff(arc, product, period)[0] / capacity_of(problem, arc) for arc in shared)


class Vehicles(Rule):
    least_use = {ResourceKind.VEHICLE: 0.7}

    def resources(self, usage: Usage) -> Iterator[Resource]:
        """Where a day takes several vehicles, all but the last can travel full."""
        fullest: defaultdict[str, float] = defaultdict(float)
        for load in vehicle_loads(usage.problem, usage.plan.lots):
            fill = min(load.volume / capacity_of(usage.problem, load.arc), 1.0)
            fullest[load.arc] = max(fullest[load.arc], fill)
        for arc, fill in fullest.items():
            yield Resource(ResourceKind.VEHICLE, arc, None, fill)

    def savings_at_stake(self, usage: Usage) -> dict[str, float]:
        savings: defaultdict[str, float] = defaultdict(float)
        for load in vehicle_loads(usage.problem, usage.plan.lots):
            savings[load.arc] += VEHICLES_AT_STAKE * load.cost
        return savings

    def enlarged(self, problem: Problem, resource: Resource, growth: float) -> Problem:
        arc = problem.arcs[resource.name]
        larger = replace(arc, vehicle_capacity=grown(arc.vehicle_capacity, growth))
        return replace(problem, arcs={**problem.arcs, arc.name: larger})

    def size(self, problem: Problem, resource: Resource) -> str:
        return f"{text.volume(capacity_of(problem, resource.name))}/veículo"

    def label(self, resource: Resource) -> str:
        return f"{resource.name} | capacidade"


VEHICLES = Vehicles()
