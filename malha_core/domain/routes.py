"""What a route carries, how long it takes, and the limits and outages along it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property

from malha_core.domain.horizon import TIME_TOLERANCE, day_of
from malha_core.domain.network import Arc, Mode, Route, Step
from malha_core.domain.plan import Lot
from malha_core.domain.rows import (
    Outage,
    OutageKind,
)
from malha_core.domain.tables import Tables
from malha_core.domain.trip import Span, Trip, trip_along


class Routes(Tables):
    """The part of a `Problem` that answers questions on routes, arcs and terminals."""

    def allowed_on(self, arc: Arc) -> frozenset[str]:
        return frozenset().union(*map(self.members, arc.products or (None,)))

    def carried(self, route: str) -> frozenset[str]:
        """The products allowed on every arc of a route."""
        return self._carried[route]

    @cached_property
    def _carried(self) -> dict[str, frozenset[str]]:
        allowed = {name: self.allowed_on(arc) for name, arc in self.arcs.items()}
        return {name: frozenset.intersection(*map(allowed.__getitem__, r.arcs)) for name, r in self.routes.items()}

    @cached_property
    def steps(self) -> Mapping[str, tuple[Step, ...]]:
        return {name: tuple(self._walk(route)) for name, route in self.routes.items()}

    def _walk(self, route: Route) -> Iterable[Step]:
        here = route.origin
        for name in route.arcs:
            step = Step(self.arcs[name], self.arcs[name].origin == here)
            here = step.end
            yield step

    def has_pipe(self, route: str) -> bool:
        return route in self._piped

    @cached_property
    def _piped(self) -> set[str]:
        return {name for name, steps in self.steps.items() if any(step.arc.mode is Mode.PIPE for step in steps)}

    def notice(self, route: str) -> float:
        """Give the earliest departure of a new lot (R11)."""
        return max(step.arc.notice for step in self.steps[route])

    def shared_arcs(self, route: str) -> tuple[int, ...]:
        """The positions in a route's `Trip.crossings` of its arcs with shared vehicles."""
        return self._shared_arcs[route]

    @cached_property
    def _shared_arcs(self) -> dict[str, tuple[int, ...]]:
        return {
            name: tuple(index for index, step in enumerate(steps) if step.arc.shares_vehicles)
            for name, steps in self.steps.items()
        }

    def boardings(self, lot: Lot) -> list[tuple[str, int]]:
        """Each arc with shared vehicles that a lot travels, and the day on which it enters."""
        positions = self.shared_arcs(lot.route)
        crossings = self.trip(lot.route, lot.volume).crossings if positions else ()
        return [(crossings[at].arc, day_of(lot.departure + crossings[at].enters)) for at in positions]

    def trip(self, route: str, volume: float) -> Trip:
        key = route, volume if route in self._piped else 0.0
        if (trip := self._trips.get(key)) is None:
            trip = self._trips[key] = trip_along(self.steps[route], volume)
        return trip

    def trip_of(self, lot: Lot) -> Trip:
        """Give a lot's trip. Its own arrival moves the whole delivery and a ship's unloading, but nothing before."""
        trip = self.trip(lot.route, lot.volume)
        if lot.arrival is None:
            return trip
        late, berths = self.lateness(lot), trip.berths
        if self.steps[lot.route][-1].arc.mode is Mode.SHIP:
            berths = (*berths[:-1], berths[-1]._replace(offset=berths[-1].offset + late))
        return replace(trip, receive=Span(trip.receive.begin + late, trip.receive.end + late), berths=berths)

    def lateness(self, lot: Lot) -> float:
        """Give the days by which a lot's own arrival is after the one that its route gives. Early is negative."""
        if lot.arrival is None:
            return 0.0
        return lot.arrival - lot.departure - self.trip(lot.route, lot.volume).duration

    def uses_fleet(self, route: str) -> bool:
        return route in self._with_fleet

    @cached_property
    def _with_fleet(self) -> set[str]:
        return {name for name, steps in self.steps.items() if any(step.arc.fleet for step in steps)}

    @cached_property
    def _trips(self) -> dict[tuple[str, float], Trip]:
        return {}

    def capacity(self, arc: str, period: int) -> float | None:
        return self._capacities.get((arc, period), self.arcs[arc].capacity)

    @cached_property
    def _capacities(self) -> dict[tuple[str, int], float]:
        return {(row.arc, self.horizon.period_of(row.month)): row.capacity for row in self.arc_capacities}

    def max_operations(self, place: str, period: int) -> int | None:
        return self._berth_limits.get((place, period), self.places[place].max_operations)

    @cached_property
    def _berth_limits(self) -> dict[tuple[str, int], int]:
        return {(row.place, self.horizon.period_of(row.month)): row.operations for row in self.berth_limits}

    def outages_met(self, lot: Lot) -> list[Outage]:
        """List the outages that a new lot would run into (R8)."""
        blocked = self.blocked(lot.route, lot.volume) if self.outages else []
        return list(dict.fromkeys(outage for low, high, outage in blocked if low < lot.departure < high))

    def blocked(self, route: str, volume: float) -> list[tuple[float, float, Outage]]:
        """The open intervals of departure times in which a new lot would meet an outage (R8)."""
        trip, ends = self.trip(route, volume), self.routes[route]
        uses = [(OutageKind.ARC, c.arc, Span(c.enters, c.cleared)) for c in trip.crossings]
        uses += [(OutageKind.PLACE, b.place, Span(b.offset, b.offset)) for b in trip.berths]
        uses += [(OutageKind.PLACE, ends.origin, trip.send), (OutageKind.PLACE, ends.destination, trip.receive)]
        intervals = []
        for outage in self.outages:
            first, after = self.horizon.day_index(outage.first), self.horizon.day_index(outage.last) + 1
            for kind, name, span in uses:
                if (kind, name) == (outage.kind, outage.name):
                    slack = TIME_TOLERANCE if span.end > span.begin else -TIME_TOLERANCE
                    intervals.append((first - span.end + slack, after - span.begin - TIME_TOLERANCE, outage))
        return intervals
