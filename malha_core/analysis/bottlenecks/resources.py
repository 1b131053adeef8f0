"""What can be enlarged, how hard a plan presses on it, and which are worth a trial."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from malha_core.domain import Mode, Problem
from malha_core.simulation import Outcome

FREIGHT_AT_STAKE = 0.01
"""A guess at the share of nearby freight that room could save. It only orders the trials."""
VEHICLES_AT_STAKE = 0.1
"""Likewise, the share of an arc's vehicles that larger ones could save."""


class ResourceKind(StrEnum):
    PIPE = "Duto"
    ARC = "Arco"
    TERMINAL = "Terminal"
    TANK = "Tanque"
    BERTH = "Berço"
    """A terminal's ship operations in a day, where `TERMINAL` is those in a month."""
    VEHICLE = "Veículo"
    """The capacity of an arc's shared vehicles."""


LEAST_USE = {
    ResourceKind.PIPE: 0.5,
    ResourceKind.ARC: 0.7,
    ResourceKind.TERMINAL: 0.85,
    ResourceKind.TANK: 0.7,
    ResourceKind.BERTH: 1.0,
    ResourceKind.VEHICLE: 0.7,
}
"""Used less than this, a resource is no bottleneck. A pipe's timing binds long before its volume does."""


@dataclass(frozen=True)
class Resource:
    kind: ResourceKind
    name: str
    """The arc or the place."""
    group: str | None
    """A tank's row of limits."""
    use: float
    """The share of capacity used in the busiest month; for a tank, a berth or a vehicle, on its fullest day."""


def routes_of(problem: Problem, resource: Resource) -> list[str]:
    """The routes that an enlargement affects directly."""
    routes, name = problem.routes.values(), resource.name
    if resource.kind is ResourceKind.TANK:
        products = problem.members(resource.group)
        return [r.name for r in routes if name in (r.origin, r.destination) and products & problem.carried(r.name)]
    if resource.kind in (ResourceKind.TERMINAL, ResourceKind.BERTH):
        return [r.name for r in routes if any(berth.place == name for berth in problem.trip(r.name, 1.0).berths)]
    return [route.name for route in routes if name in route.arcs]


def enlarged(problem: Problem, resource: Resource, growth: float) -> Problem:
    """An arc's flows and capacities or its vehicles, a terminal's operations (by one or more), or a tank's maxima."""

    def more(value: float | None) -> float | None:
        return None if value is None else value * (1 + growth)

    def more_ships(operations: int) -> int:
        return operations + max(round(operations * growth), 1)

    name = resource.name
    if resource.kind is ResourceKind.TANK:
        limits = (
            replace(row, operational_max=more(row.operational_max), physical_max=more(row.physical_max))
            if (row.place, row.group) == (name, resource.group)
            else row
            for row in problem.limits
        )
        return replace(problem, limits=tuple(limits))
    if resource.kind is ResourceKind.TERMINAL:
        most = problem.places[name].max_operations
        place = replace(problem.places[name], max_operations=None if most is None else more_ships(most))
        berths = (
            replace(r, operations=more_ships(r.operations)) if r.place == name else r for r in problem.berth_limits
        )
        return replace(problem, places={**problem.places, name: place}, berth_limits=tuple(berths))
    if resource.kind is ResourceKind.BERTH:
        place = replace(
            problem.places[name], max_daily_operations=more_ships(problem.places[name].max_daily_operations or 0)
        )
        return replace(problem, places={**problem.places, name: place})
    arc = problem.arcs[name]
    if resource.kind is ResourceKind.VEHICLE:
        return replace(problem, arcs={**problem.arcs, name: replace(arc, vehicle_capacity=more(arc.vehicle_capacity))})
    arc = replace(arc, flow=more(arc.flow), reverse_flow=more(arc.reverse_flow), capacity=more(arc.capacity))
    months = (replace(r, capacity=r.capacity * (1 + growth)) if r.arc == name else r for r in problem.arc_capacities)
    return replace(problem, arcs={**problem.arcs, name: arc}, arc_capacities=tuple(months))


def shortlist(outcome: Outcome) -> list[Resource]:
    """The busy resources, those with most money at stake first. A kind's later ones give way to other kinds."""
    stakes = _Stakes(outcome)
    by_kind = defaultdict(list)
    for resource in (*_arcs(outcome), *_vehicles(outcome), *_terminals(outcome), *_berths(outcome), *_tanks(outcome)):
        pressure = 1.0 if stakes.violated(resource) else min(resource.use, 1.0)
        if pressure >= LEAST_USE[resource.kind] and (score := stakes.of(resource) * pressure**8) > 0:
            by_kind[resource.kind].append((score, resource))
    ranked = [
        (rank > 0, -score / math.sqrt(rank + 1), resource)
        for scored in by_kind.values()
        for rank, (score, resource) in enumerate(sorted(scored, key=lambda each: -each[0]))
    ]
    return [resource for *_, resource in sorted(ranked, key=lambda each: each[:2])]


def _arcs(outcome: Outcome) -> Iterator[Resource]:
    problem, usage = outcome.problem, outcome.usage
    for name, arc in problem.arcs.items():
        shares = [0.0]
        for period in range(problem.horizon.periods):
            days, volume = problem.horizon.days_of(period), usage.monthly.get((name, period), 0.0)
            uses = usage.pipes.get(name, ())
            shares.append(sum(max(min(u.pumped, days.stop) - max(u.enters, days.start), 0.0) for u in uses) / len(days))
            limits = problem.capacity(name, period), arc.daily_limit and arc.daily_limit * len(days)
            shares += [volume / limit for limit in limits if limit]
        yield Resource(ResourceKind.PIPE if arc.mode is Mode.PIPE else ResourceKind.ARC, name, None, max(shares))


def _terminals(outcome: Outcome) -> Iterator[Resource]:
    problem, operations = outcome.problem, outcome.usage.operations
    for name in problem.places:
        limits = [(period, problem.max_operations(name, period)) for period in range(problem.horizon.periods)]
        shares = [operations[name, period] / most if most else 1.0 for period, most in limits if most is not None]
        yield Resource(ResourceKind.TERMINAL, name, None, max(shares, default=0.0))


def _berths(outcome: Outcome) -> Iterator[Resource]:
    busiest: defaultdict[str, int] = defaultdict(int)
    for (name, _), operations in outcome.usage.daily_operations.items():
        busiest[name] = max(busiest[name], operations)
    for name, place in outcome.problem.places.items():
        if (most := place.max_daily_operations) is not None:
            yield Resource(ResourceKind.BERTH, name, None, busiest[name] / most if most else 1.0)


def _vehicles(outcome: Outcome) -> Iterator[Resource]:
    fullest: defaultdict[str, float] = defaultdict(float)
    for load in outcome.vehicle_loads:
        # Where a day takes several vehicles, all but the last can sail full.
        fill = min(load.volume / (outcome.problem.arcs[load.arc].vehicle_capacity or math.inf), 1.0)
        fullest[load.arc] = max(fullest[load.arc], fill)
    yield from (Resource(ResourceKind.VEHICLE, name, None, fill) for name, fill in fullest.items())


def _tanks(outcome: Outcome) -> Iterator[Resource]:
    for tank in outcome.problem.tanks:
        ceiling = np.minimum(tank.operational_max, tank.physical_max)
        if (bounded := np.isfinite(ceiling) & (ceiling > 0)).any():
            use = float((outcome.levels(tank).sum(axis=0)[bounded] / ceiling[bounded]).max())
            yield Resource(ResourceKind.TANK, tank.place, tank.group, use)


class _Stakes:
    """The penalties and missed targets at a resource's places, and a share of the freight that touches them."""

    def __init__(self, outcome: Outcome) -> None:
        self.problem = outcome.problem
        self.penalties: defaultdict[str, defaultdict[str, float]] = defaultdict(lambda: defaultdict(float))
        self.freights: defaultdict[str, defaultdict[str, float]] = defaultdict(lambda: defaultdict(float))
        self.closing: defaultdict[str, float] = defaultdict(float)
        for violation in outcome.violations:
            self.penalties[violation.tank.place][violation.tank.group] += violation.cost
        for target in self.problem.targets:
            missed = target.miss(self.problem.closing_stock(target, outcome.stocks))
            self.closing[target.place] += target.penalty * missed
        self.vehicles: defaultdict[str, float] = defaultdict(float)
        for load in outcome.vehicle_loads:
            self.vehicles[load.arc] += VEHICLES_AT_STAKE * load.cost
        self.largest: defaultdict[tuple[str, str], float] = defaultdict(float)
        self.bands = {
            (t.place, t.group): float((t.operational_max - t.operational_min).min()) for t in self.problem.tanks
        }
        for run in outcome.runs:
            route = self.problem.routes[run.lot.route]
            for place in route.origin, route.destination:
                self.freights[place][run.lot.product] += FREIGHT_AT_STAKE * run.cost
                self.largest[place, run.lot.product] = max(self.largest[place, run.lot.product], run.lot.volume)

    def violated(self, resource: Resource) -> bool:
        """A tank may stay half empty, and short, just because no lot would fit in it."""
        return resource.kind is ResourceKind.TANK and self.penalties[resource.name][str(resource.group)] > 0

    def _of_tank(self, place: str, group: str) -> float:
        """Room saves freight mostly where it is the band that limits the size of lots."""
        products = self.problem.members(group)
        largest, band = max(self.largest[place, product] for product in products), self.bands[place, group]
        tightness = largest / band if largest < band else 1.0
        return self.penalties[place][group] + tightness**4 * sum(self.freights[place][product] for product in products)

    def of(self, resource: Resource) -> float:
        if resource.kind is ResourceKind.TANK:
            return self._of_tank(resource.name, str(resource.group))
        routes = [self.problem.routes[name] for name in routes_of(self.problem, resource)]
        ends = {end for route in routes for end in (route.origin, route.destination)}
        stakes = [
            sum(self.penalties[end].values()) + sum(self.freights[end].values()) + self.closing[end] for end in ends
        ]
        return max(stakes, default=0.0) + (
            self.vehicles[resource.name] if resource.kind is ResourceKind.VEHICLE else 0.0
        )
