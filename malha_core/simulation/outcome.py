"""What happens when a plan runs: its lots' times, daily stocks, violations and cost."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from malha_core.domain import (
    TIME_TOLERANCE,
    VOLUME_TOLERANCE,
    Lot,
    Plan,
    Problem,
    Series,
    Tank,
    VehicleLoad,
    vehicle_loads,
)
from malha_core.domain.breach import Breach
from malha_core.domain.ledger import Ledger


@dataclass(frozen=True)
class LotRun:
    """A lot as it ran. `lot.departure` is the real departure, and `planned` the one asked for."""

    lot: Lot
    planned: float
    arrival: float
    """When the whole lot has been delivered."""
    cost: float
    """With its share of any shared vehicles."""
    committed: bool

    @property
    def delay(self) -> float:
        wait = self.lot.departure - self.planned
        return wait if wait > TIME_TOLERANCE else 0.0


@dataclass(frozen=True)
class Violation:
    """A run of consecutive days on which a tank ends on one side of its limits."""

    tank: Tank
    first: int
    last: int
    shortage: bool
    """Too little product, as opposed to too much."""
    physical: bool
    """A physical limit is passed on some day, not just an operational one."""
    peak: float
    """The largest excess, in m³."""
    volume_days: float
    cost: float


@dataclass(frozen=True, eq=False)
class Outcome:
    problem: Problem
    plan: Plan
    """The plan as it ran, in the order given: `plan.lots[i]` is `runs[i].lot`."""
    runs: tuple[LotRun, ...]
    stocks: Series
    """End-of-day stocks by (pair, day); see `Problem.pairs`."""
    usage: Ledger
    breaches: tuple[Breach, ...]
    dropped: tuple[Breach, ...] = ()
    """What a repairing run left out, and why."""

    @cached_property
    def transport_cost(self) -> float:
        return float(sum(run.cost for run in self.runs))

    @cached_property
    def violation_cost(self) -> float:
        return self.problem.violation_cost(self.stocks)

    @cached_property
    def downgrade_cost(self) -> float:
        costs = self.problem.downgrade_costs
        return float(sum(d.volume * costs.get((d.place, d.source, d.target), 0.0) for d in self.plan.downgrades))

    @cached_property
    def closing_cost(self) -> float:
        return self.problem.closing_cost(self.stocks)

    @cached_property
    def vehicle_loads(self) -> tuple[VehicleLoad, ...]:
        """What shared vehicles carry. Their `lots` are indices into `runs`."""
        return vehicle_loads(self.problem, self.plan.lots)

    @property
    def total_cost(self) -> float:
        return self.transport_cost + self.violation_cost + self.downgrade_cost + self.closing_cost

    def stock(self, place: str, product: str) -> Series:
        return self.stocks[self.problem.pairs[place, product]]

    def levels(self, tank: Tank) -> Series:
        """A tank's stocks by (product, day)."""
        return self.stocks[self.problem.rows_of(tank)]

    @cached_property
    def violations(self) -> tuple[Violation, ...]:
        """Every run of days outside a limit, the costliest first."""
        found = [run for tank in self.problem.tanks for run in _violations(tank, self.levels(tank))]
        return tuple(sorted(found, key=lambda run: -run.cost))


def _violations(tank: Tank, levels: Series) -> list[Violation]:
    operational, physical = tank.excess(levels)
    excess, cost = np.maximum(operational, physical), tank.daily_cost(levels)
    above = levels.sum(axis=0) > np.minimum(tank.operational_max, tank.physical_max) + VOLUME_TOLERANCE
    side = np.where(excess > VOLUME_TOLERANCE, np.where(above, 1, -1), 0)
    edges = np.flatnonzero(np.diff(side, prepend=0, append=0)).tolist()
    return [
        Violation(
            tank,
            first,
            after - 1,
            shortage=bool(side[first] < 0),
            physical=bool(physical[first:after].max() > VOLUME_TOLERANCE),
            peak=float(excess[first:after].max()),
            volume_days=float(excess[first:after].sum()),
            cost=float(cost[first:after].sum()),
        )
        for first, after in zip(edges, edges[1:], strict=False)
        if side[first]
    ]
