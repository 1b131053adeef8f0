"""The small changes that might cure a violation: add, drop, move, resize or split a lot, or trade between two."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from itertools import product

from malha_core.analysis.causes.lanes import PlanLane, Remedy, Shipment
from malha_core.domain import TIME_TOLERANCE, Problem, Span, day_of
from malha_core.simulation import Violation

NEAREST_LOTS = 2
"""How many of a lane's lots, next to the violation, are tried at other times and volumes."""
PEAK_SHARES = 1.0, 0.5, 0.1
"""The volumes tried for a new lot of any size, as shares of the violation's largest excess."""


class Proposer:
    def __init__(self, problem: Problem) -> None:
        self.periods: list[int] = problem.horizon.period_of_day.tolist()

    def period(self, departure: float) -> int | None:
        """The period in which a new lot departs, or None outside the horizon. Quicker than `Horizon.period_at`."""
        day = day_of(departure)
        return self.periods[day] if 0 <= day < len(self.periods) else None

    def remedies(self, lane: PlanLane, inward: bool, violation: Violation) -> Iterator[Remedy]:
        """`inward` says that the violated tank is the lane's receiving end."""
        if inward == violation.shortage:
            yield from self._additions(lane, inward, violation)
            yield from self._sooner_or_larger(lane, inward, violation)
        else:
            yield from self._later_or_smaller(lane, inward, violation)

    def allows(self, lane: PlanLane, shipment: Shipment) -> bool:
        """Whether the shipment is worth pricing: it departs when it may, and its size is on offer."""
        if (period := self.period(shipment.departure)) is None or shipment.departure < lane.earliest - TIME_TOLERANCE:
            return False
        sizes = lane.sizes(period)
        return shipment.volume > 0 if sizes is None else shipment.volume in sizes

    def _additions(self, lane: PlanLane, inward: bool, violation: Violation) -> Iterator[Remedy]:
        sizes = {size for period in range(self.periods[-1] + 1) for size in lane.sizes(period) or ()}
        if sizes:
            enough = min((size for size in sizes if size >= violation.peak), default=max(sizes))
            volumes = {min(sizes), enough}
        else:
            volumes = {min(violation.peak * share, lane.daily_limit) for share in PEAK_SHARES}
        for volume in volumes:
            span = lane.spans(volume)[inward]
            wanted = Shipment(in_time(lane, span, violation.first), volume)
            whole = [max(violation.last + 1 - span.end, lane.earliest)] if span.end > span.begin else []
            for departure in wanted.departure, *lane.openings(wanted), *(x for x in whole if x < wanted.departure):
                yield Remedy((), (Shipment(departure, volume),))

    def _sooner_or_larger(self, lane: PlanLane, inward: bool, violation: Violation) -> Iterator[Remedy]:
        split = _count_before(lane, inward, violation.first + 1)
        for old in lane.shipments[max(split - lane.piped, 0) : split + NEAREST_LOTS]:
            latest = in_time(lane, lane.spans(old.volume)[inward], violation.first)
            for departure in latest, *(old.departure - step for step in _steps(lane, violation)):
                if departure < old.departure:
                    yield Remedy((old,), (Shipment(departure, old.volume),))
        for old in lane.shipments[max(split - NEAREST_LOTS, 0) : split]:
            yield from self._resized(lane, old, violation.peak)
        for old in lane.shipments[split : split + 1]:
            yield from self._splits(
                lane, old, in_time(lane, lane.spans(old.volume)[inward], violation.first), violation.peak
            )
        yield from _trades(lane, split - 1, violation.peak)

    def _later_or_smaller(self, lane: PlanLane, inward: bool, violation: Violation) -> Iterator[Remedy]:
        splits = {_count_before(lane, inward, day + 1) for day in (violation.first, violation.last)}
        for old in {old for split in splits for old in lane.shipments[max(split - NEAREST_LOTS, 0) : split]}:
            begin = lane.spans(old.volume)[inward].begin
            after = violation.last + 1 - (begin if lane.piped else day_of(begin))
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


def in_time(lane: PlanLane, span: Span, day: int) -> float:
    """The last departure that changes the stock from the start of `day`, or else the first that is allowed."""
    return max(day - (span.begin if lane.piped else day_of(span.begin)), lane.earliest)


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
