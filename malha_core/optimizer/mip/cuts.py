"""Cut-set inequalities, which make the relaxation pay for whole fixed costs.

With only "volume ≤ ceiling × binary", a lane that carries a tenth of its ceiling pays a tenth of its fixed cost. But a
set of tanks and days that needs D m³ from outside needs no more than D from any one lot. So each lot into the set may
be counted as D times its binary, and the lots, the stock carried in and the shortages must still add up to D.

A point is one node on one day. There are too many sets of points to list, so the relaxation is solved again and again,
and each time some sets are grown whose inequality its solution breaks.
"""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

from malha_core.domain import Series
from malha_core.optimizer.linear import GrowingRelaxation
from malha_core.optimizer.mip.formulation import NO_VOLUME, Formulation
from malha_core.optimizer.mip.model import Term

Point = tuple[int, int]
"""A node and a day."""

_LARGEST_SET = 80
_LEAST_SHORTFALL = 0.02
"""A cut is worth adding if the relaxation misses it by this share of the set's need."""
_LEAST_NEED = 1e-3
"""A smaller need, in typical lots, would make a badly scaled row."""
_ROUNDS_BETWEEN_PRUNING = 3
_STALL_ROUNDS, _STALL_SHARE = 5, 2e-4
"""The rounds end when so many of them together have raised the relaxation's cost by less than this share."""


class _Inlet(NamedTuple):
    """One way in which volume reaches a point: a lot, the stock from the day before, or a shortage.

    Its volume is `constant` plus the `terms`, in typical lots, and is never negative.
    """

    source: Point | None
    """The point that the volume leaves, or None if it leaves none that can be in a set."""
    terms: list[Term]
    constant: float = 0.0
    binary: int | None = None
    """The binary without which a lot carries nothing."""


class _Flow(NamedTuple):
    """An inlet's volume and its binary in a solution of the relaxation. With no binary, `open` is infinite."""

    source: Point | None
    volume: float
    open: float


class _Cut(NamedTuple):
    """The terms must add up to at least `least`."""

    terms: list[Term]
    least: float


def add_cuts(form: Formulation, deadline: float) -> Series | None:
    """Tighten a finished model whose checks are days, and return its relaxation's last solution, if there is one.

    It ends when the cuts stall, or when `time.time()` passes the deadline.
    """
    graph = _Graph(form)
    relaxation = GrowingRelaxation(form.model.program)
    cuts: list[_Cut] = []
    costs: list[float] = []
    last_solution = None
    while (values := relaxation.solve(deadline - time.time())) is not None:
        last_solution = values
        costs.append(relaxation.cost)
        broken = [] if _has_stalled(costs) else list(graph.broken_cuts(values.tolist(), deadline))
        if not broken or len(costs) % _ROUNDS_BETWEEN_PRUNING == 0:
            cuts = list(compress(cuts, relaxation.drop_slack_rows()))
        if not broken:
            break
        for cut in broken:
            relaxation.add_row(cut.terms, cut.least)
        cuts += broken
    for cut in cuts:
        form.model.at_least(cut.terms, cut.least)
    return last_solution


def _has_stalled(costs: list[float]) -> bool:
    return len(costs) > _STALL_ROUNDS and costs[-1] - costs[-1 - _STALL_ROUNDS] < _STALL_SHARE * costs[-1]


class _Graph:
    """The model's stock balances as a flow into points, each of which needs some volume to stay at its floor."""

    def __init__(self, form: Formulation) -> None:
        self.needs: dict[Point, float] = {}
        """What each point needs beyond what the day before needed. It is negative where there is volume to spare."""
        self.inlets: defaultdict[Point, list[_Inlet]] = defaultdict(list)
        pipe_lots = [lot for lot in form.decisions if form.network.lanes[lot.lane].piped]
        fed_by_pipe = {form.network.lanes[lot.lane].destination for lot in pipe_lots}
        for node in sorted(form.floors.keys() - fed_by_pipe):  # A pipe's lot has no one day of arrival.
            self._add_stock(form, node)
        self._add_lots(form)

    def _add_lots(self, form: Formulation) -> None:
        """A lot that is not on a pipe leaves one point and reaches another."""
        sources: dict[int, Point] = {}
        arrivals: dict[int, Point] = {}
        for node, by_day in form.changes.items():
            for day, terms in by_day.items():
                for variable, amount in terms:
                    (arrivals if amount > 0 else sources)[variable] = node, day
        for lot in form.decisions:
            if (arrival := arrivals.get(lot.variable)) in self.needs and not form.network.lanes[lot.lane].piped:
                terms = [(lot.variable, lot.unit / form.volume)]
                self.inlets[arrival].append(_Inlet(sources.get(lot.variable), terms, binary=lot.departs))

    def _add_stock(self, form: Formulation, node: int) -> None:
        """What is above the floor flows on to the next day. A shortage is borrowed from the next day."""
        floors = form.floors[node]
        for day, (floor, shortage) in floors.items():
            point, before = (node, day), floors.get(day - 1)
            self.needs[point] = floor
            self.inlets[point].append(_Inlet((node, day + 1), [(shortage, 1.0)]))
            if before is not None:
                self.needs[point] -= before.level
                spare = [*form.levels[node][day - 1], (before.shortage, 1.0)]
                self.inlets[point].append(_Inlet((node, day - 1), spare, -before.level))
            elif day > 0 and form.levels[node][day - 1]:
                del self.needs[point]  # Yesterday's stock has no floor, so nothing is known of what it brings.

    def broken_cuts(self, values: list[float], deadline: float) -> Iterator[_Cut]:
        """Grow a set from each point that has a need, and yield the cuts that a solution breaks."""
        flows = {point: self._flows_into(point, values) for point in self.needs}
        seen: set[frozenset[Point]] = set()
        for point, need in self.needs.items():
            if need > _LEAST_NEED and time.time() < deadline:
                for points in self._short_sets(point, flows):
                    if points not in seen:
                        seen.add(points)
                        yield self._cut(points, values)

    def _flows_into(self, point: Point, values: list[float]) -> list[_Flow]:
        flows = []
        for inlet in self.inlets[point]:
            if (volume := _volume(inlet, values)) > NO_VOLUME:
                flows.append(_Flow(inlet.source, volume, math.inf if inlet.binary is None else values[inlet.binary]))
        return flows

    def _short_sets(self, seed: Point, flows: dict[Point, list[_Flow]]) -> list[frozenset[Point]]:
        """Grow a set against the flow, and return it as it was when it first fell short, and when it most did."""
        points: set[Point] = set()
        entering: list[_Flow] = []
        short_sets: list[frozenset[Point]] = []
        need, worst_shortfall = 0.0, _LEAST_SHORTFALL
        point: Point | None = seed
        while point is not None and len(points) < _LARGEST_SET:
            points.add(point)
            need += self.needs[point]
            entering = [flow for flow in entering + flows[point] if flow.source not in points]
            counted: defaultdict[Point | None, float] = defaultdict(float)
            for flow in entering:
                counted[flow.source] += min(flow.volume, flow.open * need)
            if (shortfall := 1 - sum(counted.values()) / need) > worst_shortfall:
                worst_shortfall = shortfall
                short_sets = [*short_sets[:1], frozenset(points)]
            point = self._largest_source(counted, need)
        return short_sets

    def _largest_source(self, counted: dict[Point | None, float], need: float) -> Point | None:
        """The point that counts for most of a set's need, among those with which the set would still have one."""
        sources = [point for point in counted if point in self.needs and need + self.needs[point] > _LEAST_NEED]
        return max(sources, key=counted.__getitem__, default=None)

    def _cut(self, points: frozenset[Point], values: list[float]) -> _Cut:
        """Count each lot into a set by its binary or by its volume, whichever is less in a solution."""
        need = sum(self.needs[point] for point in points)
        terms: list[Term] = []
        least = 1.0
        for point in sorted(points):
            for inlet in self.inlets[point]:
                if inlet.source in points:
                    continue
                if inlet.binary is not None and need * values[inlet.binary] <= _volume(inlet, values) + NO_VOLUME:
                    terms.append((inlet.binary, 1.0))
                else:
                    terms += [(variable, amount / need) for variable, amount in inlet.terms]
                    least -= inlet.constant / need
        return _Cut(terms, least)


def _volume(inlet: _Inlet, values: list[float]) -> float:
    return inlet.constant + sum(values[variable] * amount for variable, amount in inlet.terms)
