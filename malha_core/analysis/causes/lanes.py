"""The ways in and out of a stock, as seen by whoever proposes a change to the plan.

A lane takes one product from one stock to another. It is a route or, with no travel time, a downgrade. Lanes say
which shipments may be proposed. `simulation.trial` prices and checks them.
"""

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
from malha_core.domain import TIME_TOLERANCE, Downgrade, Lot, Span, day_of, without
from malha_core.simulation import Outcome
from malha_core.simulation.trial import AT_ONCE, Exchange, Item, TrialPlan

VOYAGE_DAYS = 7
"""How many days back a lot looks for a shared vehicle that it could join."""


class Shipment(NamedTuple):
    """A lot or a downgrade, on a lane that is known."""

    departure: float
    volume: float


class Remedy(NamedTuple):
    """Some shipments of a lane, replaced by others."""

    old: tuple[Shipment, ...]
    new: tuple[Shipment, ...]


class PlanLane(ABC):
    """One product's way from one stock to another, with the shipments that a plan makes on it."""

    places: tuple[str, str]
    """The place that sends and the one that receives."""
    products: tuple[str, str]
    """The product that is sent and the one that is received. They differ in a downgrade."""
    shipments: list[Shipment]
    """The plan's shipments that may be changed, in order of departure."""
    earliest: float
    """No new shipment departs before this moment."""
    piped = False
    """Whether the lane has a pipe, so that shipments may depart at any hour."""
    daily_limit = math.inf
    """The most m³ that may depart in a day."""

    @abstractmethod
    def span(self, volume: float, inward: bool) -> Span:
        """When a shipment is received (`inward`) or sent, in days since its departure."""

    @abstractmethod
    def sizes(self, period: int) -> list[float] | None:
        """The volumes on offer in ascending order, or None if any volume is allowed."""

    @abstractmethod
    def item(self, shipment: Shipment) -> Item:
        """The shipment as a plan holds it."""

    @abstractmethod
    def cargo(self) -> str:
        """What the lane moves and where, in words."""

    def name(self, volume: float) -> str:
        """A shipment in words, with no article."""
        return f"lote de {text.volume(volume)} de {self.cargo()}"

    def exchange(self, remedy: Remedy) -> Exchange:
        """The remedy as a change to the plan."""
        return Exchange(self.items(remedy.old), self.items(remedy.new))

    def items(self, shipments: Iterable[Shipment]) -> list[Item]:
        return [self.item(shipment) for shipment in shipments]

    def all_sizes(self, periods: int) -> set[float]:
        """The volumes on offer in any of the periods. There are none if any volume is allowed."""
        return {size for period in range(periods) for size in self.sizes(period) or ()}

    def in_time(self, volume: float, inward: bool, day: int) -> float:
        """The last departure that changes the stock from the start of `day`, or else the first that is allowed."""
        return max(day - self.lead(volume, inward), self.earliest)

    def lead(self, volume: float, inward: bool) -> float:
        """The days from a departure until the stock first changes. Without a pipe they are whole days."""
        begin = self.span(volume, inward).begin
        return begin if self.piped else day_of(begin)

    def openings(self, shipment: Shipment) -> list[float]:
        """Other departures to try, in case this one is taken or dear."""
        return []


class RouteLane(PlanLane):
    """One product on one route."""

    def __init__(self, lanes: PlanLanes, route: str, product: str) -> None:
        problem = lanes.problem
        self.lanes, self.problem, self.route, self.product = lanes, problem, route, product
        self.places = problem.routes[route].origin, problem.routes[route].destination
        self.products = product, product
        self.shipments = sorted(Shipment(lot.departure, lot.volume) for lot in lanes.lots[route, product])
        self.piped = problem.has_pipe(route)
        earliest = lanes.topology.earliest(route)
        self.earliest = earliest if self.piped else math.ceil(earliest - TIME_TOLERANCE)
        limits = (step.arc.daily_limit for step in problem.steps[route])
        self.daily_limit = min((limit for limit in limits if limit is not None), default=math.inf)
        self._sizes: dict[int, list[float] | None] = {}

    def span(self, volume: float, inward: bool) -> Span:
        trip = self.problem.trip(self.route, volume)
        return trip.receive if inward else trip.send

    def sizes(self, period: int) -> list[float] | None:
        if period not in self._sizes:
            free = self.problem.is_free(self.route)
            self._sizes[period] = None if free else list(self.problem.sizes(self.route, self.product, period))
        return self._sizes[period]

    def item(self, shipment: Shipment) -> Lot:
        return Lot(self.product, self.route, shipment.departure, shipment.volume)

    def cargo(self) -> str:
        return f"{self.product} na rota {self.route}"

    def openings(self, shipment: Shipment) -> list[float]:
        if self.piped:
            return self._around_pumping(shipment)
        return [shipment.departure - 1, *self._shared_voyages(shipment)]

    def _around_pumping(self, shipment: Shipment) -> list[float]:
        """If the pipe is busy at the departure, the nearest moments before and after it at which it is free."""
        busy = self.lanes.busy(self.route, shipment.volume)
        index = bisect_right(busy, (shipment.departure, math.inf)) - 1
        if index >= 0 and shipment.departure < busy[index][1]:
            return list(busy[index])
        return []

    def _shared_voyages(self, shipment: Shipment) -> list[float]:
        """The departures of the days before on which the lot would join a vehicle that travels anyway."""
        shared = self.lanes.trial.shared_costs
        if not shared.involve(self.item(shipment)):
            return []
        earlier = [Shipment(shipment.departure - back, shipment.volume) for back in range(2, VOYAGE_DAYS + 1)]
        return [each.departure for each in earlier if shared.has_company(self.item(each))]


class DowngradeLane(PlanLane):
    """One product turned into another at one place."""

    def __init__(self, lanes: PlanLanes, place: str, source: str, target: str) -> None:
        self.place, self.source, self.target = place, source, target
        self.places = place, place
        self.products = source, target
        self.shipments = sorted(Shipment(each.day, each.volume) for each in lanes.downgrades[place, source, target])
        self.earliest = lanes.problem.frozen_days

    def span(self, volume: float, inward: bool) -> Span:
        return AT_ONCE

    def sizes(self, period: int) -> None:
        return None

    def item(self, shipment: Shipment) -> Downgrade:
        return Downgrade(self.place, self.source, self.target, day_of(shipment.departure), shipment.volume)

    def cargo(self) -> str:
        return f"{self.source} degradado a {self.target}"


class PlanLanes:
    """The lanes of one plan, made on demand, and a copy of the plan in which to try changes."""

    def __init__(self, outcome: Outcome, topology: Topology) -> None:
        problem = outcome.problem
        self.outcome, self.problem, self.topology = outcome, problem, topology
        self.trial = TrialPlan.of(outcome)
        firm = firm_plan(problem)
        open_days = range(problem.frozen_days, problem.horizon.days)
        self.lots: defaultdict[tuple[str, str], list[Lot]] = defaultdict(list)
        """The lots that may be changed, by route and product."""
        for lot in without(outcome.plan.lots, firm.lots):
            if lot.day in open_days:
                self.lots[lot.route, lot.product].append(lot)
        self.downgrades: defaultdict[tuple[str, str, str], list[Downgrade]] = defaultdict(list)
        """The downgrades that may be changed, by place, source and target."""
        for change in outcome.plan.downgrades:
            if change not in firm.downgrades and change.day in open_days:
                self.downgrades[change.place, change.source, change.target].append(change)
        self._offers = defaultdict(list)
        for place, source, target in problem.downgrade_costs:
            self._offers[place].append((source, target))
        self._route_lane = cache(lambda route, product: RouteLane(self, route, product))
        self._downgrade_lane = cache(lambda place, source, target: DowngradeLane(self, place, source, target))
        self.busy = cache(self._busy)

    def at(self, place: str, product: str) -> Iterator[tuple[PlanLane, bool]]:
        """The lanes that touch a stock, each with whether the stock is its receiving end."""
        for inward in True, False:
            for route in self.topology.routes(place, frozenset([product]), inward):
                yield self._route_lane(route, product), inward
        for source, target in self._offers[place]:
            if product in (source, target):
                yield self._downgrade_lane(place, source, target), product == target

    def _busy(self, route: str, volume: float) -> list[tuple[float, float]]:
        """The disjoint open intervals of departure in which one more lot would meet another in a pipe."""
        forbidden = []
        for crossing in self.problem.trip(route, volume).pipes:
            forbidden += [use.forbids(crossing) for use in self.outcome.usage.pipes.get(crossing.arc, ())]
        merged: list[tuple[float, float]] = []
        for low, high in sorted(forbidden):
            if merged and low < merged[-1][1] - TIME_TOLERANCE:
                earlier_low, earlier_high = merged[-1]
                merged[-1] = earlier_low, max(high, earlier_high)
            else:
                merged.append((low, high))
        return merged
