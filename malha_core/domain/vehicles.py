"""Shared vehicles: lots that enter an arc on the same day travel together, and pay its fixed cost by the vehicle."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from malha_core.domain.plan import Lot
from malha_core.domain.problem import Problem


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
