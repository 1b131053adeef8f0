"""Shared vehicles: lots that enter an arc on the same day travel together, and pay its fixed cost by the vehicle."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from malha_core import text
from malha_core.domain import Problem, vehicle_loads
from malha_core.rules.base import Resource, ResourceKind, Rule, Usage, grown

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
