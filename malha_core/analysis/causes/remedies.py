"""The small changes that might cure a violation: add, drop, move, resize or split a lot, or trade between two."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator
from itertools import product

from malha_core.analysis.causes.lanes import PlanLane, Remedy, Shipment
from malha_core.domain import TIME_TOLERANCE, Problem, Span
from malha_core.simulation import Violation

NEAREST_LOTS = 2
"""How many of a lane's lots, next to the violation, are tried at other times and volumes."""


class Proposer:
    def __init__(self, problem: Problem) -> None:
        self.first_day = problem.frozen_days
        self.periods: list[int] = problem.horizon.period_of_day.tolist()

    def period(self, departure: float) -> int | None:
        """The period in which a new lot departs, or None if none may depart then."""
        day = math.floor(departure + TIME_TOLERANCE)
        return self.periods[day] if self.first_day <= day < len(self.periods) else None

    def remedies(self, lane: PlanLane, inward: bool, violation: Violation) -> Iterator[Remedy]:
        """`inward` says that the violated tank is the lane's receiving end."""
        if inward == violation.shortage:
            yield from self._additions(lane, inward, violation)
            yield from self._sooner_or_larger(lane, inward, violation)
        else:
            yield from self._later_or_smaller(lane, inward, violation)

    def allows(self, lane: PlanLane, shipment: Shipment) -> bool:
        """R1: inside the horizon, and of an allowed size."""
        if (period := self.period(shipment.departure)) is None:
            return False
        sizes = lane.sizes(period)
        return shipment.volume > 0 if sizes is None else shipment.volume in sizes

    def _in_time(self, lane: PlanLane, span: Span, violation: Violation) -> float:
        """The last departure that helps on the violation's first day."""
        lead = span.begin if lane.piped else math.floor(span.begin + TIME_TOLERANCE)
        return max(violation.first - lead, self.first_day)

    def _additions(self, lane: PlanLane, inward: bool, violation: Violation) -> Iterator[Remedy]:
        sizes = {size for period in set(self.periods) for size in lane.sizes(period) or ()}
        if sizes:
            enough = min((size for size in sizes if size >= violation.peak), default=max(sizes))
            volumes = {min(sizes), enough}
        else:
            volumes = {min(violation.peak, lane.daily_limit), min(violation.peak / 2, lane.daily_limit)}
        for volume in volumes:
            wanted = Shipment(self._in_time(lane, lane.spans(volume)[inward], violation), volume)
            for departure in wanted.departure, *lane.openings(wanted):
                yield Remedy((), (Shipment(departure, volume),))

    def _sooner_or_larger(self, lane: PlanLane, inward: bool, violation: Violation) -> Iterator[Remedy]:
        split = _count_before(lane, inward, violation.first + 1)
        for old in lane.shipments[max(split - lane.piped, 0) : split + NEAREST_LOTS]:
            in_time = self._in_time(lane, lane.spans(old.volume)[inward], violation)
            for departure in in_time, *(old.departure - step for step in _steps(lane, violation)):
                if departure < old.departure:
                    yield Remedy((old,), (Shipment(departure, old.volume),))
        for old in lane.shipments[max(split - NEAREST_LOTS, 0) : split]:
            yield from self._resized(lane, old, violation.peak)
        for old in lane.shipments[split : split + 1]:
            yield from self._splits(
                lane, old, self._in_time(lane, lane.spans(old.volume)[inward], violation), violation.peak
            )
        yield from _trades(lane, split - 1, violation.peak)

    def _later_or_smaller(self, lane: PlanLane, inward: bool, violation: Violation) -> Iterator[Remedy]:
        splits = {_count_before(lane, inward, day + 1) for day in (violation.first, violation.last)}
        for old in {old for split in splits for old in lane.shipments[max(split - NEAREST_LOTS, 0) : split]}:
            begin = lane.spans(old.volume)[inward].begin
            after = violation.last + 1 - (begin if lane.piped else math.floor(begin + TIME_TOLERANCE))
            for departure in after, *(old.departure + step for step in _steps(lane, violation)):
                yield Remedy((old,), (Shipment(departure, old.volume),))
            yield from self._resized(lane, old, -violation.peak)
            yield Remedy((old,), ())
            yield from self._splits(lane, old, after, violation.peak)
        for split in splits:
            yield from _trades(lane, split - 1, -violation.peak)

    def _splits(self, lane: PlanLane, old: Shipment, departure: float, needed: float) -> Iterator[Remedy]:
        """Send a part of the lot at another time, in the two sizes that come nearest to its volume."""
        sizes = lane.sizes(self.period(old.departure) or 0)
        smaller = [size for size in sizes or () if size < old.volume]
        pairs = [(old.volume - needed, needed)] if sizes is None else list(product(smaller, repeat=2))
        nearest = min((abs(sum(pair) - old.volume) for pair in pairs), default=0.0)
        for stays, moves in (pair for pair in pairs if abs(sum(pair) - old.volume) == nearest):
            part = Shipment(departure, moves)
            for moment in departure, *(lane.openings(part) if lane.piped else ()):
                yield Remedy((old,), (Shipment(old.departure, stays), Shipment(moment, moves)))

    def _resized(self, lane: PlanLane, old: Shipment, change: float) -> Iterator[Remedy]:
        sizes = lane.sizes(self.period(old.departure) or 0)
        if sizes is None:
            volumes = [old.volume + change]
        elif change > 0:
            volumes = [size for size in sizes if size > old.volume][:2]
        else:
            volumes = [size for size in sizes if size < old.volume][-2:]
        return (Remedy((old,), (Shipment(old.departure, volume),)) for volume in volumes)


def _trades(lane: PlanLane, index: int, gain: float) -> Iterator[Remedy]:
    """Give `gain` to a lot out of the next one. Lots of listed sizes swap volumes instead."""
    if 0 <= index < len(lane.shipments) - 1:
        one, other = lane.shipments[index : index + 2]
        moved = gain if lane.sizes(0) is None else other.volume - one.volume
        if moved * gain > 0:
            yield Remedy(
                (one, other), (one._replace(volume=one.volume + moved), other._replace(volume=other.volume - moved))
            )


def _steps(lane: PlanLane, violation: Violation) -> set[float]:
    return {0.25 if lane.piped else 1, 1, violation.last - violation.first + 1}


def _count_before(lane: PlanLane, inward: bool, moment: float) -> int:
    """How many of the lane's shipments begin to change the stock before `moment`."""
    return bisect_left(
        lane.shipments, moment - TIME_TOLERANCE, key=lambda each: each.departure + lane.spans(each.volume)[inward].begin
    )
