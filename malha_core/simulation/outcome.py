"""What happens when a plan runs: its lots' times, daily stocks, violations and cost."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from malha_core import text
from malha_core.domain import TIME_TOLERANCE, VOLUME_TOLERANCE, Lot, Pair, Plan, Problem, Series, Tank, Target
from malha_core.rules import Breach, Ledger, Usage
from malha_core.rules.vehicles import VehicleLoad, vehicle_loads


@dataclass(frozen=True)
class LotRun:
    """A lot as it ran. `lot.departure` is the real departure, and `planned` the one asked for."""

    lot: Lot
    planned: float
    arrival: float
    """When the whole lot has been delivered."""
    cost: float
    """The freight, with the lot's share of any shared vehicles."""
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
    """What happens when a plan runs. `simulate` makes one.

    Attributes:
        problem: The problem in which the plan ran.
        plan: The plan as it ran, in the order given: `plan.lots[i]` is `runs[i].lot`.
        runs: Each lot's real departure, arrival and cost.
        stocks: The end-of-day stocks by (pair, day); see `Problem.pairs`, or call `stock`.
        usage: What the lots use of arcs, pipes and terminals.
        breaches: The rules that the plan breaks.
        dropped: What a repairing run left out, and why.
    """

    problem: Problem
    plan: Plan
    runs: tuple[LotRun, ...]
    stocks: Series
    usage: Ledger
    breaches: tuple[Breach, ...]
    dropped: tuple[Breach, ...] = ()

    def __repr__(self) -> str:
        cost = text.money(self.total_cost)
        return f"<Outcome: {len(self.runs)} lots, {cost}, {len(self.breaches)} broken rules>"

    @property
    def for_rules(self) -> Usage:
        """The outcome as the rules take it, since they know nothing of the simulator."""
        return Usage(self.problem, self.plan, self.stocks, self.usage.tallies)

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
        return self.problem.closing_cost(self.stocks, self.undelivered)

    @cached_property
    def undelivered(self) -> dict[Pair, float]:
        """The m³ that new lots have yet to deliver when the horizon ends, by place and product."""
        return self.problem.undelivered(run.lot for run in self.runs if not run.committed)

    def miss(self, target: Target) -> float:
        """Give the m³ by which the plan ends outside a closing `target`, cargo under way included."""
        return target.miss(self.problem.closing_stock(target, self.stocks), target.share_of(self.undelivered))

    @cached_property
    def fleet_cost(self) -> float:
        """The hire of vehicles above the fleets' own."""
        return self.usage.cost

    @cached_property
    def vehicle_loads(self) -> tuple[VehicleLoad, ...]:
        """What shared vehicles carry. Their `lots` are indices into `runs`."""
        return vehicle_loads(self.problem, self.plan.lots)

    @property
    def total_cost(self) -> float:
        return self.transport_cost + self.violation_cost + self.downgrade_cost + self.closing_cost + self.fleet_cost

    def stock(self, place: str, product: str) -> Series:
        """Give the stock of a `product` at a `place` at the end of each day, in m³."""
        return self.stocks[self.problem.pairs[place, product]]

    def levels(self, tank: Tank) -> Series:
        """Give a `tank`'s stocks by (product, day)."""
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
    # Each day is 1 above the limits, -1 below them or 0 inside, and a run begins wherever that changes.
    side = np.where(excess > VOLUME_TOLERANCE, np.where(above, 1, -1), 0)
    changes = np.flatnonzero(np.diff(side, prepend=0, append=0)).tolist()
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
        for first, after in pairwise(changes)
        if side[first]
    ]
