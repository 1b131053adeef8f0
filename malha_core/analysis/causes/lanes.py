"""A lane takes one product from one stock to another. A downgrade is a lane too, with no travel time."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from malha_core import text
from malha_core.analysis.causes.topology import Topology, firm_plan
from malha_core.cycle.trial import Item, TrialPlan
from malha_core.domain import TIME_TOLERANCE, Downgrade, Lot, Span, day_of, without
from malha_core.simulation import Outcome

VOYAGE_DAYS = 7
"""How far back a lot looks for a shared vehicle that it could join."""


class Shipment(NamedTuple):
    departure: float
    volume: float


class Remedy(NamedTuple):
    """Some shipments of a lane, replaced by others."""

    old: tuple[Shipment, ...]
    new: tuple[Shipment, ...]


class PlanLane(ABC):
    places: tuple[str, str]
    products: tuple[str, str]
    rows: tuple[int | None, int | None]
    """The stock that sends and the one that receives. None is abroad."""
    shipments: list[Shipment]
    """Those of the plan that may be changed, in order of departure."""
    earliest: float
    """No new shipment departs before this."""
    piped = False
    shares_vehicles = False
    daily_limit = math.inf

    @abstractmethod
    def spans(self, volume: float) -> tuple[Span, Span]:
        """The sending and the receiving."""

    @abstractmethod
    def sizes(self, period: int) -> list[float] | None:
        """Ascending. None allows any volume."""

    @abstractmethod
    def price(self, volume: float, period: int) -> float:
        """Without any shared vehicle."""

    @abstractmethod
    def item(self, shipment: Shipment) -> Item: ...

    @abstractmethod
    def cargo(self) -> str:
        """What the lane moves and where, in words."""

    def name(self, volume: float) -> str:
        """A shipment in words, with no article."""
        return f"lote de {text.volume(volume)} de {self.cargo()}"

    def items(self, shipments: Iterable[Shipment]) -> list[Item]:
        return [self.item(shipment) for shipment in shipments]

    def openings(self, shipment: Shipment) -> list[float]:
        """Other departures to try, in case this one is taken or dear."""
        return []


class RouteLane(PlanLane):
    def __init__(self, lanes: PlanLanes, route: str, product: str) -> None:
        self.lanes, self.problem, self.route, self.product = lanes, lanes.problem, route, product
        ends, pairs = self.problem.routes[route], self.problem.pairs
        self.places, self.products = (ends.origin, ends.destination), (product, product)
        self.rows = pairs.get((ends.origin, product)), pairs.get((ends.destination, product))
        self.shipments = sorted(Shipment(lot.departure, lot.volume) for lot in lanes.lots[route, product])
        self.piped, self.shares_vehicles = self.problem.has_pipe(route), bool(self.problem.shared_arcs(route))
        earliest = lanes.topology.earliest(route)
        self.earliest = earliest if self.piped else math.ceil(earliest - TIME_TOLERANCE)
        limits = (step.arc.daily_limit for step in self.problem.steps[route])
        self.daily_limit = min((limit for limit in limits if limit is not None), default=math.inf)
        self._spans: dict[float, tuple[Span, Span]] = {}
        self._sizes: dict[int, list[float] | None] = {}

    def spans(self, volume: float) -> tuple[Span, Span]:
        key = volume if self.piped else 0.0
        if key not in self._spans:
            trip = self.problem.trip(self.route, volume)
            self._spans[key] = trip.send, trip.receive
        return self._spans[key]

    def sizes(self, period: int) -> list[float] | None:
        if period not in self._sizes:
            free = self.problem.is_free(self.route)
            self._sizes[period] = None if free else list(self.problem.sizes(self.route, self.product, period))
        return self._sizes[period]

    def price(self, volume: float, period: int) -> float:
        return self.problem.price(self.route, self.product, volume, period)

    def cargo(self) -> str:
        return f"{self.product} na rota {self.route}"

    def item(self, shipment: Shipment) -> Lot:
        return Lot(self.product, self.route, *shipment)

    def openings(self, shipment: Shipment) -> list[float]:
        if not self.piped:
            return [shipment.departure - 1, *self._voyages(shipment)]
        busy = self.lanes.busy(self.route, shipment.volume)
        index = bisect_right(busy, (shipment.departure, math.inf)) - 1
        return list(busy[index]) if index >= 0 and shipment.departure < busy[index][1] else []

    def _voyages(self, shipment: Shipment) -> list[float]:
        """The departures of the days before on which the lot would join a vehicle that travels anyway."""
        boardings = self.problem.boardings(self.item(shipment))
        return [
            shipment.departure - back
            for back in (range(2, VOYAGE_DAYS + 1) if boardings else ())
            if any(self.lanes.trial.has_vehicle(arc, day - back) for arc, day in boardings)
        ]


class DowngradeLane(PlanLane):
    def __init__(self, lanes: PlanLanes, place: str, source: str, target: str) -> None:
        problem, self.key = lanes.problem, (place, source, target)
        self.places, self.products = (place, place), (source, target)
        self.rows = problem.pairs[place, source], problem.pairs[place, target]
        self.shipments = sorted(Shipment(change.day, change.volume) for change in lanes.downgrades[self.key])
        self.earliest = problem.frozen_days
        self.cost = problem.downgrade_costs[self.key]

    def spans(self, volume: float) -> tuple[Span, Span]:
        return Span(0.0, 0.0), Span(0.0, 0.0)

    def sizes(self, period: int) -> None:
        return None

    def price(self, volume: float, period: int) -> float:
        return self.cost * volume

    def cargo(self) -> str:
        return f"{self.key[1]} degradado a {self.key[2]}"

    def item(self, shipment: Shipment) -> Downgrade:
        return Downgrade(*self.key, day_of(shipment.departure), shipment.volume)


class PlanLanes:
    """The lanes of one plan, made on demand, and a copy of the plan in which to try changes."""

    def __init__(self, outcome: Outcome, topology: Topology) -> None:
        problem, plan = outcome.problem, outcome.plan
        self.outcome, self.problem, self.topology = outcome, problem, topology
        firm, open_days = firm_plan(problem), range(problem.frozen_days, problem.horizon.days)
        self.lots: defaultdict[tuple[str, str], list[Lot]] = defaultdict(list)
        for lot in without(plan.lots, firm.lots):
            if lot.day in open_days:
                self.lots[lot.route, lot.product].append(lot)
        self.downgrades: defaultdict[tuple[str, str, str], list[Downgrade]] = defaultdict(list)
        for change in plan.downgrades:
            if change not in firm.downgrades and change.day in open_days:
                self.downgrades[change.place, change.source, change.target].append(change)
        committed, new = ([run.lot for run in outcome.runs if run.committed == kind] for kind in (True, False))
        self.trial = TrialPlan(problem, committed, [*new, *plan.downgrades], outcome.usage, outcome.stocks)
        self._offers = defaultdict(list)
        for place, source, target in problem.downgrade_costs:
            self._offers[place].append((source, target))
        self._route_lane = cache(lambda route, product: RouteLane(self, route, product))
        self._downgrade_lane = cache(lambda *key: DowngradeLane(self, *key))
        self.busy = cache(self._busy)

    def at(self, place: str, product: str) -> Iterator[tuple[PlanLane, bool]]:
        """The lanes that touch a stock, each with whether it is the receiving end."""
        for inward in True, False:
            for route in self.topology.routes(place, frozenset([product]), inward):
                yield self._route_lane(route, product), inward
        for source, target in self._offers[place]:
            if product in (source, target):
                yield self._downgrade_lane(place, source, target), product == target

    def _busy(self, route: str, volume: float) -> list[tuple[float, float]]:
        """The disjoint open intervals of departure in which one more lot would meet another in a pipe (R4)."""
        clashes = sorted(
            use.forbids(mine)
            for mine in self.problem.trip(route, volume).pipes
            for use in self.outcome.usage.pipes.get(mine.arc, ())
        )
        merged: list[tuple[float, float]] = []
        for low, high in clashes:
            if merged and low < merged[-1][1] - TIME_TOLERANCE:
                merged[-1] = merged[-1][0], max(high, merged[-1][1])
            else:
                merged.append((low, high))
        return merged
