"""An upper bound on what new lots can bring into, or take out of, a set of places by the end of each day.

Each route is charged to one gate that it must pass: a pipe, a quota of the rules, or its own one lot a day. The
routes of a gate cannot together move more than the gate allows, so any such assignment gives a valid bound.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from malha_core import text
from malha_core.analysis.causes.topology import Products, Topology
from malha_core.analysis.causes.verdict import Cause
from malha_core.domain import TIME_TOLERANCE, Mode, OutageKind, Series, day_of
from malha_core.rules import Quota, quotas
from malha_core.rules.vehicles import capacity_of

Days = NDArray[np.bool_]


PIPE, ONE_LOT_A_DAY = "pipe", "route"
LAST_MOMENT_OF_A_DAY = 0.9999


class Gate(NamedTuple):
    """Something that limits all the routes which pass it."""

    kind: str
    """`PIPE`, `ONE_LOT_A_DAY`, or the code of a quota."""
    name: str
    flow: float = 0.0

    @property
    def quota(self) -> Quota:
        return next(quota for quota in quotas() if quota.code == self.kind)


class GateUse(NamedTuple):
    """How a route's lots pass a gate, in days and m³."""

    lead: float = 0.0
    """The least time between passing the gate and changing the stock."""
    offset: float = 0.0
    """The least time between the departure and the gate."""
    load: float = 1.0
    """The most m³ that one unit of a quota moves. Where lots are counted, it is a shared vehicle or the largest lot."""


@dataclass(frozen=True, eq=False)
class Access:
    """What one route offers to the stock at one of its ends."""

    route: str
    open_days: Days
    """The days on which a new lot may depart."""
    lag: int
    """Whole days from the departure until the stock first changes."""
    first_day: int
    """The first day whose stock a new lot can change; the horizon's length if there is none."""
    largest: float
    products: int
    gates: dict[Gate, GateUse]


@dataclass(frozen=True, eq=False)
class Throughput:
    """What some routes can move together."""

    volume: Series
    """The most m³ moved by the end of each day. It is infinite where nothing limits it."""
    first: Access | None
    """The route that can act soonest. None when there is no route."""
    gates: dict[Gate, Series]
    routes: tuple[str, ...]

    def main_gates(self, day: int) -> list[Gate]:
        """The gates that have let anything through by `day`, the widest first."""
        ranked = sorted(self.gates, key=lambda gate: -self.gates[gate][day])
        return [gate for gate in ranked if self.gates[gate][day] > 0] or ranked


class Throughputs:
    """Works out throughputs, and remembers their parts, since many zones share the same routes."""

    def __init__(self, topology: Topology) -> None:
        self.topology, self.problem = topology, topology.problem
        self.days = self.problem.horizon.days
        months = map(self.problem.horizon.days_of, range(self.problem.horizon.periods))
        self._months = [slice(days.start, days.stop) for days in months]
        self._clear = cache(self._clear_of_outages)
        self._access = cache(self._find_access)
        self._with_sizes = cache(self._access_with_sizes)
        self._over = cache(self._bound_routes)
        self._through = cache(self._bound_gate)

    def over(self, routes: Sequence[str], products: Products, inward: bool) -> Throughput:
        return self._over(tuple(self._access(r, products & self.topology.cargo(r), inward) for r in routes))

    def _bound_routes(self, accesses: tuple[Access, ...]) -> Throughput:
        first = min(accesses, key=lambda access: access.first_day, default=None)
        gated = [access for access in accesses if access.gates]
        gates = min(self._assignments(gated), key=lambda found: sum(volume.sum() for volume in found.values()))
        volume = sum(gates.values(), np.zeros(self.days))
        for access in accesses:
            if not access.gates:
                volume[access.first_day :] = np.inf
        return Throughput(volume, first, gates, tuple(access.route for access in accesses))

    def _assignments(self, accesses: list[Access]) -> Iterator[dict[Gate, Series]]:
        """Charge each route to its own narrowest gate, and then each to the gate that it shares with most others."""
        sharing = Counter(gate for access in accesses for gate in access.gates)
        for weight in 0, 1:
            groups = defaultdict(list)
            for access in accesses:
                ranked = ((-weight * sharing[g], self._through(g, (access,))[-1], g) for g in access.gates)
                groups[min(ranked)[2]].append(access)
            yield {gate: self._through(gate, tuple(group)) for gate, group in groups.items()}

    # Routes

    def _find_access(self, route: str, products: Products, inward: bool) -> Access:
        """Products with the same sizes share an access, and so the bounds that are worked out from it."""
        problem, periods = self.problem, range(len(self._months))
        if problem.is_free(route):
            return self._with_sizes(route, (frozenset([math.inf]),) * len(periods), len(products), inward)
        sizes = tuple(frozenset(size for each in products for size in problem.sizes(route, each, p)) for p in periods)
        return self._with_sizes(route, sizes, len(products), inward)

    def _access_with_sizes(self, route: str, sizes: Sequence[frozenset[float]], products: int, inward: bool) -> Access:
        problem = self.problem
        open_days, volumes = np.zeros(self.days, dtype=bool), set[float]()
        for days, listed in zip(self._months, sizes, strict=True):
            for volume in listed:
                open_days[days] |= self._clear(route, volume)[days]
                volumes.add(volume)
        earliest = self.topology.earliest(route)
        open_days[: day_of(earliest) if problem.has_pipe(route) else math.ceil(earliest - TIME_TOLERANCE)] = False
        lag = day_of(problem.trip(route, min(volumes)).receive.begin) if inward else 0
        first_day = min(int(open_days.argmax()) + lag, self.days) if open_days.any() else self.days
        gates = dict(self._gates(route, min(volumes), max(volumes), inward))
        return Access(route, open_days, lag, first_day, max(volumes), products, gates)

    def _clear_of_outages(self, route: str, volume: float) -> Days:
        days, clear = np.arange(self.days), np.ones(self.days, dtype=bool)
        latest = days + (LAST_MOMENT_OF_A_DAY if self.problem.has_pipe(route) else 0.0)
        for low, high, _ in self.problem.blocked(route, volume):
            clear &= ~((low < days) & (latest < high))
        return clear

    def _gates(self, route: str, smallest: float, largest: float, inward: bool) -> Iterator[tuple[Gate, GateUse]]:
        problem = self.problem
        steps, trip = problem.steps[route], problem.trip(route, smallest)
        for index, (step, crossing) in enumerate(zip(steps, trip.crossings, strict=True)):
            gate, up_to_the_stock = (
                Gate(PIPE, step.arc.name, step.flow),
                steps[index:] if inward else steps[: index + 1],
            )
            if all(other.arc.mode is Mode.PIPE for other in up_to_the_stock):
                yield gate, GateUse(trip.receive.begin - crossing.enters if inward else 0.0)
            elif step.arc.mode is Mode.PIPE and inward:
                yield gate, GateUse(trip.receive.begin - crossing.pumped)
        for quota in quotas():
            if quota.per_lot and problem.is_free(route):
                continue  # A lot of any volume passes as one.
            for use in quota.uses(problem, route, trip):
                # What is sent has left the stock before it meets a later gate.
                if (inward or use.offset == 0) and self._always_limits(quota, use.name):
                    lead = trip.receive.begin - use.offset if inward else 0.0
                    one_unit = capacity_of(problem, use.shared_arc) if use.shared_arc else largest
                    yield Gate(quota.code, use.name), GateUse(lead, use.offset, one_unit if quota.per_lot else 1.0)
        if not problem.is_free(route) and not trip.pipes:
            yield Gate(ONE_LOT_A_DAY, route), GateUse()

    def _always_limits(self, quota: Quota, name: str) -> bool:
        return quota.daily_limit(self.problem, name) is not None or None not in quota.monthly_limits(self.problem, name)

    # Gates

    def _bound_gate(self, gate: Gate, accesses: tuple[Access, ...]) -> Series:
        open_days = np.logical_or.reduce([access.open_days for access in accesses])
        passages, lag = [access.gates[gate] for access in accesses], min(access.lag for access in accesses)
        if gate.kind == PIPE:
            volume = self._pumped(gate, open_days, min(each.lead for each in passages))
        elif gate.kind == ONE_LOT_A_DAY:
            volume = _delayed(np.cumsum(open_days) * (accesses[0].largest * accesses[0].products), lag)
        elif gate.quota.per_lot or any(each.offset for each in passages):
            volume = self._passed_on_the_way(gate, int(open_days.argmax()), passages)
        else:
            volume = _delayed(self._allowed(gate, open_days), lag)
        volume[: min(access.first_day for access in accesses)] = 0.0
        return volume

    def _pumped(self, gate: Gate, open_days: Days, lag: float) -> Series:
        """R4: the pipe pumps one lot at a time, and none while it is stopped."""
        working = np.maximum.accumulate(open_days)
        for outage in self.problem.outages:
            if (outage.kind, outage.name) == (OutageKind.ARC, gate.name):
                working[self.problem.horizon.days_between(outage.first, outage.last)] = False
        midnights = np.arange(self.days + 1.0)
        return gate.flow * np.interp(midnights[1:] - lag, midnights, np.concatenate([[0], np.cumsum(working)]))

    def _passed_on_the_way(self, gate: Gate, first_departure: int, passages: list[GateUse]) -> Series:
        """Bound a quota that lots may meet on any day once the first can get there, each with the largest load."""
        reached = np.arange(self.days) >= first_departure + day_of(min(each.offset for each in passages))
        lead = math.floor(min(each.lead for each in passages) + 1e-9)
        return _delayed(self._allowed(gate, reached) * max(each.load for each in passages), lead)

    def _allowed(self, gate: Gate, open_days: Days) -> Series:
        """Give the running total of what a quota's daily and monthly limits allow on the open days."""
        daily, monthly = (
            gate.quota.daily_limit(self.problem, gate.name),
            gate.quota.monthly_limits(self.problem, gate.name),
        )
        offered = np.where(open_days, np.inf if daily is None else daily, 0.0)
        total, before = np.zeros(self.days), 0.0
        for days, most in zip(self._months, monthly, strict=True):
            total[days] = before + np.minimum(np.cumsum(offered[days]), np.inf if most is None else most)
            before = total[days.stop - 1]
        return total

    def describe(self, gate: Gate, day: int) -> tuple[Cause, str]:
        """Give the cause that a full gate stands for, and its limits on a day in words."""
        if gate.kind == PIPE:
            return Cause.PIPE_FULL, f"{gate.name} ({text.volume(gate.flow)} por dia)"
        if gate.kind == ONE_LOT_A_DAY:
            return Cause.ARC_FULL, f"{gate.name} (um lote por dia)"
        quota, period = gate.quota, self.problem.horizon.period_of_days[day]
        return Cause(quota.full_cause), f"{gate.name} ({quota.limits_in_words(self.problem, gate.name, period)})"


def _delayed(total: Series, days: int) -> Series:
    return np.concatenate([np.zeros(days), total])[: len(total)]
