"""An upper bound on what new lots can bring into, or take out of, a set of places by the end of each day.

Each route is charged to one gate that it must pass: a pipe, an arc, a terminal, or its own one lot a day. The
routes of a gate cannot together move more than the gate allows, so any such assignment gives a valid bound.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from malha_core import text
from malha_core.analysis.causes.topology import Products, Topology
from malha_core.analysis.causes.verdict import Cause
from malha_core.domain import TIME_TOLERANCE, Mode, OutageKind, Series, day_of

Days = NDArray[np.bool_]


class Gate(NamedTuple):
    kind: Literal["pipe", "arc", "berth", "route"]
    name: str
    flow: float = 0.0


class GateUse(NamedTuple):
    """How a route's lots pass a pipe or a berth, in days and m³."""

    lead: float = 0.0
    """The least time between passing the gate and changing the stock."""
    offset: float = 0.0
    """The least time between the departure and a berth."""
    load: float = 0.0
    """The most that one operation at a berth moves: a shared ship's capacity, or else the largest lot."""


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
    volume: Series
    """Cumulative, and infinite where nothing limits it."""
    first: Access | None
    """The route that can act soonest. None when there is no route."""
    gates: dict[Gate, Series]
    routes: tuple[str, ...]

    def main_gates(self, day: int) -> list[Gate]:
        """The gates that have let anything through by `day`, the widest first."""
        ranked = sorted(self.gates, key=lambda gate: -self.gates[gate][day])
        return [gate for gate in ranked if self.gates[gate][day] > 0] or ranked


class Throughputs:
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
        """Each route at its own narrowest gate; then each at the gate that it shares with the most others."""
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
        latest = days + (0.9999 if self.problem.has_pipe(route) else 0.0)
        for low, high, _ in self.problem.blocked(route, volume):
            clear &= ~((low < days) & (latest < high))
        return clear

    def _gates(self, route: str, smallest: float, largest: float, inward: bool) -> Iterator[tuple[Gate, GateUse]]:
        problem, periods = self.problem, range(self.problem.horizon.periods)
        steps, trip = problem.steps[route], problem.trip(route, smallest)
        for index, (step, crossing) in enumerate(zip(steps, trip.crossings, strict=True)):
            arc, between = step.arc, steps[index:] if inward else steps[: index + 1]
            if all(other.arc.mode is Mode.PIPE for other in between):
                yield (
                    Gate("pipe", arc.name, step.flow),
                    GateUse(trip.receive.begin - crossing.enters if inward else 0.0),
                )
            elif arc.mode is Mode.PIPE and inward:
                yield Gate("pipe", arc.name, step.flow), GateUse(trip.receive.begin - crossing.pumped)
            if arc.daily_limit is not None or all(problem.capacity(arc.name, p) is not None for p in periods):
                yield Gate("arc", arc.name), GateUse()
        if not problem.is_free(route):
            for (place, offset), name in zip(trip.berths, trip.berth_arcs, strict=True):
                monthly = all(problem.max_operations(place, period) is not None for period in periods)
                if (inward or offset == 0) and (monthly or problem.places[place].max_daily_operations is not None):
                    lead = trip.receive.begin - offset if inward else 0.0
                    yield (
                        Gate("berth", place),
                        GateUse(lead, offset, problem.arcs[name].vehicle_capacity or largest),
                    )
            if not trip.pipes:
                yield Gate("route", route), GateUse()

    # Gates

    def _bound_gate(self, gate: Gate, accesses: tuple[Access, ...]) -> Series:
        open_days = np.logical_or.reduce([access.open_days for access in accesses])
        if gate.kind == "pipe":
            volume = self._pumped(gate, open_days, min(access.gates[gate].lead for access in accesses))
        elif gate.kind == "berth":
            volume = self._berthed(gate.name, int(open_days.argmax()), [access.gates[gate] for access in accesses])
        else:
            lots_a_day = accesses[0].largest * accesses[0].products
            sent = self._departed(gate.name, open_days) if gate.kind == "arc" else np.cumsum(open_days) * lots_a_day
            volume = _delayed(sent, min(access.lag for access in accesses))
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

    def _departed(self, arc: str, open_days: Days) -> Series:
        """R3: the arc's limits on what departs in a day and in a month."""
        monthly = [self.problem.capacity(arc, period) for period in range(len(self._months))]
        return self._within(open_days, self.problem.arcs[arc].daily_limit, monthly)

    def _berthed(self, place: str, first_departure: int, passages: list[GateUse]) -> Series:
        """R5: the terminal's limits on operations in a day and in a month, with the largest load at each."""
        reached = np.arange(self.days) >= first_departure + day_of(min(each.offset for each in passages))
        monthly = [self.problem.max_operations(place, period) for period in range(len(self._months))]
        operations = self._within(reached, self.problem.places[place].max_daily_operations, monthly)
        lead = math.floor(min(each.lead for each in passages) + 1e-9)
        return _delayed(operations * max(each.load for each in passages), lead)

    def _within(self, open_days: Days, daily: float | None, monthly: Sequence[float | None]) -> Series:
        """The running total of what a daily and a monthly limit allow on the open days. None is no limit."""
        offered, total, before = np.where(open_days, np.inf if daily is None else daily, 0.0), np.zeros(self.days), 0.0
        for days, most in zip(self._months, monthly, strict=True):
            total[days] = before + np.minimum(np.cumsum(offered[days]), np.inf if most is None else most)
            before = total[days.stop - 1]
        return total

    def describe(self, gate: Gate, day: int) -> tuple[Cause, str]:
        period = int(self.problem.horizon.period_of_day[day])
        if gate.kind == "pipe":
            return Cause.PIPE_FULL, f"{gate.name} ({text.volume(gate.flow)} por dia)"
        if gate.kind == "berth":
            daily = self.problem.places[gate.name].max_daily_operations
            counts = (daily, "dia"), (self.problem.max_operations(gate.name, period), "mês")
            words = ", ".join(
                f"{text.count(most, 'operação', 'operações')} de navio por {unit}"
                for most, unit in counts
                if most is not None
            )
            return Cause.TERMINAL_FULL, f"{gate.name} ({words})"
        if gate.kind == "route":
            return Cause.ARC_FULL, f"{gate.name} (um lote por dia)"
        limits = (self.problem.arcs[gate.name].daily_limit, "dia"), (self.problem.capacity(gate.name, period), "mês")
        words = ", ".join(f"{text.volume(limit)} por {unit}" for limit, unit in limits if limit is not None)
        return Cause.ARC_FULL, f"{gate.name} ({words})"


def _delayed(total: Series, days: int) -> Series:
    return np.concatenate([np.zeros(days), total])[: len(total)]
