"""The last step of the default method: of the plans that cost the same, give the one with even, round free volumes.

With every sized lot and downgrade fixed, a linear program puts a small price on each change of a free lane's volume
from one day to the next, and lets the plan's cost rise by nothing. Lanes that share no tank and no limit are solved
apart, the largest volumes first, so what the time does not reach stays as the search left it. The volumes are then
rounded, which may cost a little. The parts are in `optimizer/evening`.
"""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Callable, Collection
from itertools import pairwise

import numpy as np

from malha_core.defects import report_defect
from malha_core.domain import OPTIMALITY_TOLERANCE, Mode, Plan, Problem, Series, Solution
from malha_core.domain.solution import gap_between
from malha_core.optimizer.evening.program import EveningProgram
from malha_core.optimizer.evening.rounding import Rounding
from malha_core.optimizer.evening.volumes import FreeVolumes, Stream
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.methods.run import Run
from malha_core.optimizer.methods.start import change_price
from malha_core.simulation import Outcome, simulate

ROUNDING_SHARE = 2e-4
"""Round volumes may add this share to the searched plan's cost, besides what the linear program saves."""
_SECONDS, _SECONDS_A_LANE_DAY = 0.03, 2e-4
"""The step takes about this fixed time, and this much more for each free lane and day."""
_SLOWEST = 2
"""A slow processor may take so many times as long."""
_MOST_SHARE = 0.12
"""The search leaves it no more than this share of the time."""
_SOLVING_SHARE = 0.8
"""The linear programs get this share of its time. The rounding has the rest."""
_MOST_LATENESS = 0.12
"""A busy computer gives them that time slowly, so they may go on past the limit, by up to this share of it."""
_SECONDS_AFTER_STOP = 1.5
"""After a request to stop, they may go on for so long."""
_MOST_SECONDS_AFTER_STOP = 4.5
"""A stopped run skips the whole step if it needs more than this."""
_MOST_DAYS_AT_ONCE = 125
"""A longer horizon is evened in equal stretches, since the solver's time grows faster than the days."""
_ROUNDING_PASSES = 2
_DECIMALS = 6
"""Rounding a difference of volumes to these hides the error of the subtraction."""
_LEAST_GAIN = 0.05
"""A starting plan that the search could not beat is changed only if its roughness falls by this much."""
_COST_NOISE, _MONEY_NOISE = 1e-8, 1e-6
"""Two sums of one cost differ by less than this share of it, or by these R$."""


def roughness(problem: Problem, plan: Plan, modes: Collection[Mode] = (Mode.ROAD,)) -> float:
    """The sum, over the free routes of these `modes` and the days, of the change in volume, divided by the volume."""
    daily: defaultdict[str, Series] = defaultdict(lambda: np.zeros(problem.horizon.days))
    for lot in plan.lots:
        is_of_the_modes = all(step.arc.mode in modes for step in problem.steps[lot.route])
        if is_of_the_modes and problem.is_free(lot.route) and 0 <= lot.day < problem.horizon.days:
            daily[lot.route][lot.day] += lot.volume
    volume = sum(float(volumes.sum()) for volumes in daily.values())
    return sum(float(np.abs(np.diff(volumes)).sum()) for volumes in daily.values()) / volume if volume else 0.0


class Evening:
    """The step's part in one run. It is made before the search, from which it takes its time.

    `start` is the valid plan that the search begins with. A run that is `counted` in moves has no time limit.
    """

    def __init__(self, network: Network, start: Plan, run: Run, *, counted: bool) -> None:
        self.network, self.start, self.run, self.counted = network, start, run, counted
        lanes = sum(lane.free and lane.route is not None for lane in network.lanes)
        self._needed = _SECONDS + _SECONDS_A_LANE_DAY * lanes * network.days if lanes else 0.0
        self._reserved = min(self._needed, _MOST_SHARE * run.remaining)
        run.time_limit -= self._reserved

    def of(self, searched: Solution) -> Outcome | None:
        """The searched plan with even and round volumes, simulated. None means that it should stay as it is."""
        network, run, problem = self.network, self.run, self.network.problem
        run.time_limit += self._reserved
        if not self._needed or (run.stopped and self._needed > _MOST_SECONDS_AFTER_STOP):
            return None
        allowance = self._allowance(searched.cost)
        plan = evened(network, searched.plan, self.start, allowance, self._timer())
        if plan is None:
            return None
        if not searched.improved:
            gain = roughness(problem, searched.plan, list(Mode)) - roughness(problem, plan, list(Mode))
            if gain < _LEAST_GAIN:
                return None
        outcome = simulate(problem, plan)
        if outcome.breaches:
            if not simulate(problem, searched.plan).breaches:  # A pinned lot may have been left without product.
                run.notes.append(report_defect(f"evening made an invalid plan: {outcome.breaches[0]}"))
            return None
        # Streams in whole vehicles are priced as if each had its own, so the simulator has the last word.
        is_affordable = outcome.total_cost <= searched.cost * (1 + _COST_NOISE) + allowance
        if not (is_affordable or network.guides):
            return None
        run.record(outcome.total_cost)
        return outcome

    def _allowance(self, cost: float) -> float:
        """The R$ that rounding may add. An optimal plan stays optimal, and no plan becomes dearer than the start."""
        gap = gap_between(cost, self.run.bound)
        if gap is not None and gap <= OPTIMALITY_TOLERANCE:
            return 0.0
        start_cost = self.run.history[0][1] if self.run.history else math.inf
        allowance = ROUNDING_SHARE * cost
        return min(allowance, start_cost - cost) if start_cost >= cost else allowance

    def _timer(self) -> Callable[[], bool]:
        """A function that reports progress, and says whether the linear programs may go on."""
        run = self.run
        share = _SOLVING_SHARE * min(_SLOWEST * self._needed, _MOST_SHARE * run.time_limit)
        on_time = math.inf if self.counted else run.elapsed + _SOLVING_SHARE * run.remaining
        latest = max(on_time, run.elapsed + share) + _MOST_LATENESS * run.time_limit
        share_is_spent = time.thread_time() + share

        def carry_on() -> bool:
            nonlocal latest
            if not run.carry_on():
                latest = min(latest, run.elapsed + _SECONDS_AFTER_STOP)
            return run.elapsed < latest and (run.elapsed < on_time or time.thread_time() < share_is_spent)

        return carry_on


def evened(network: Network, plan: Plan, earlier: Plan, allowance: float, carry_on: Callable[[], bool]) -> Plan | None:
    """Even out and round a valid plan's free volumes. None means that it has none that could change.

    Args:
        network: The problem.
        plan: The plan to even out.
        earlier: The schedule whose volumes in the stable days are kept, wherever `plan` has kept them.
        allowance: The R$ by which the plan's cost may rise, for the sake of round volumes.
        carry_on: Says whether there is time for more of the linear programs.
    """
    volumes = FreeVolumes(network, plan, network.shipments(earlier))
    if not any(stream.movable.any() for stream in volumes.streams):
        return None
    price = change_price(network)
    for group in volumes.independent_groups():
        for days in _stretches(network.days):
            if carry_on():
                allowance -= _even(volumes, group, days, price, carry_on)
    _round(volumes, allowance)
    return network.plan(volumes.shipments())


def _stretches(days: int) -> list[range]:
    edges = np.linspace(0, days, math.ceil(days / _MOST_DAYS_AT_ONCE) + 1).round().astype(int).tolist()
    return [range(first, stop) for first, stop in pairwise(edges)]


def _even(volumes: FreeVolumes, group: list[Stream], days: range, price: float, carry_on: Callable[[], bool]) -> float:
    """Even out a group of streams over some days, and return what that added to the cost."""
    found = EveningProgram(volumes, group, days, price).solve(carry_on)
    if found is None:
        return 0.0
    added = 0.0
    for stream, volume in zip(group, found, strict=True):
        added += volumes.added_cost(stream, volume)
        volumes.change(stream, volume)
    return added


def _round(volumes: FreeVolumes, allowance: float) -> None:
    """Round each stream, the largest first, if that costs no more than what is left of the allowance.

    One that is left with fractions of an m³ is tried again, since rounding the others may have given it room.
    """
    streams = sorted(volumes.streams, key=lambda stream: -stream.volume.sum())
    for stream in streams:
        stream.keep_announced(stream.firmness > 0)
    by_route = defaultdict(list)
    for stream in reversed(streams):
        if not stream.vehicles:
            by_route[volumes.network.lanes[stream.lane].route].append(stream)
    for products in by_route.values():
        for smaller, larger in pairwise(products):
            allowance -= _round_in_trade(volumes, smaller, larger, max(allowance, 0.0))
    for _ in range(_ROUNDING_PASSES):
        for stream in streams:
            allowance -= _round_within(volumes, stream, max(allowance, 0.0))
        streams = [stream for stream in streams if stream.has_fractions]


def _round_in_trade(volumes: FreeVolumes, stream: Stream, partner: Stream, allowance: float) -> float:
    """Round a stream on the days when it fills its route with a `partner`, and return what that added to the cost."""
    before = stream.volume
    volume = Rounding(volumes, stream, partner).rounded(free_of_charge=False)
    partners_volume = partner.volume + before - volume
    added = volumes.added_cost(stream, volume)
    volumes.change(stream, volume)
    added += volumes.added_cost(partner, partners_volume)
    if added > allowance + _MONEY_NOISE:
        volumes.change(stream, before)
        return 0.0
    volumes.change(partner, np.round(partners_volume, _DECIMALS))
    return added


def _round_within(volumes: FreeVolumes, stream: Stream, allowance: float) -> float:
    """Round a stream, for free if the usual way is too dear, and return what that added to the cost.

    Volumes that are whole m³ already are made rounder only for free.
    """
    allowance = allowance if stream.has_fractions else 0.0
    rounding = Rounding(volumes, stream)
    for free_of_charge in False, True:
        volume = rounding.rounded(free_of_charge=free_of_charge)
        added = volumes.added_cost(stream, volume)
        if added <= allowance + _MONEY_NOISE:
            volumes.change(stream, volume)
            return added
    return 0.0
