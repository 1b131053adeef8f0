"""The small changes that might cure a violation, and what each would do to the plan's cost.

A remedy adds, drops, moves, resizes or splits one lot, or trades volume between two.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from heapq import merge
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from malha_core.analysis.causes.lanes import PlanLane, PlanLanes, Remedy, Shipment
from malha_core.domain import TIME_TOLERANCE, Horizon, Series
from malha_core.domain.targets import ClosingTank
from malha_core.simulation import Violation
from malha_core.simulation.trial import Exchange, Prices

NEAREST_LOTS = 2
"""How many of a lane's lots, next to the violation, are tried at other times and volumes."""
NEAREST_SIZES = 2
"""How many of the listed sizes, next to its own, a lot is tried in."""
PEAK_SHARES = 1.0, 0.5, 0.1
"""The volumes tried for a new lot of any size, as shares of the violation's largest excess."""
PIPE_STEP = 0.25
"""The smallest move of a lot in a pipe, in days."""
RELEVANT_SHARE = 0.05
"""A remedy that takes less than this share off a violation's cost says nothing about it."""
BATCH_DAYS = 1500
"""A lane's violations are priced together while their number times the horizon's days is within this."""
LOOK_AHEAD = 300
"""A batch reaches this many violations ahead, plus as many as are done, so that a short time limit goes to the
costliest."""


class Harm(NamedTuple):
    """Where a remedy adds penalties: in a place's tanks, or in its closing targets."""

    place: str
    closing: bool


@dataclass(frozen=True, eq=False)
class RemedyCosts:
    """The prices of some remedies of one lane, added up over the days. Each array has a value for each remedy."""

    lane: PlanLane
    remedies: Sequence[Remedy]
    freight: Series
    avoided: Series
    """The penalties that are no longer paid, anywhere."""
    created: Mapping[Harm, Series]
    """The penalties that are added, by where."""

    @classmethod
    def of(cls, lane: PlanLane, remedies: Sequence[Remedy], prices: Prices) -> RemedyCosts:
        avoided = np.zeros(len(remedies))
        created: dict[Harm, Series] = {}
        for tank, change in prices.penalties.items():
            harm = Harm(tank.place, closing=isinstance(tank, ClosingTank))
            added = np.maximum(change, 0.0).sum(axis=1)
            created[harm] = created.get(harm, 0.0) + added
            avoided += added - change.sum(axis=1)
        return cls(lane, remedies, prices.freight, avoided, created)

    @property
    def net(self) -> Series:
        """What each remedy adds to the plan's total cost."""
        return self.freight - self.avoided + sum(self.created.values())


class Option(NamedTuple):
    """A remedy as seen from one violation."""

    costs: RemedyCosts
    row: int
    """The remedy's position in `costs`."""
    relief: float
    """What it takes off this violation's cost."""
    net: float
    """What it adds to the plan's total cost."""

    @property
    def lane(self) -> PlanLane:
        return self.costs.lane

    @property
    def remedy(self) -> Remedy:
        return self.costs.remedies[self.row]

    @property
    def freight(self) -> float:
        return float(self.costs.freight[self.row])

    @property
    def avoided(self) -> float:
        return float(self.costs.avoided[self.row])

    @property
    def created(self) -> dict[Harm, float]:
        return {harm: float(added[self.row]) for harm, added in self.costs.created.items()}


class Options:
    """Prices a lane's remedies when one of its violations asks, together with those of the next few in line."""

    def __init__(self, lanes: PlanLanes, violations: Sequence[Violation]) -> None:
        """`violations` are in the order in which they will ask."""
        self.lanes, self.trial, self.horizon = lanes, lanes.trial, lanes.problem.horizon
        self._violations = violations
        self._batch_size = max(BATCH_DAYS // self.horizon.days, 1)
        self._turn = {violation: turn for turn, violation in enumerate(violations)}
        self._turns_at: defaultdict[str, list[int]] = defaultdict(list)
        for turn, violation in enumerate(violations):
            self._turns_at[violation.tank.place].append(turn)
        self._waiting: dict[tuple[Violation, PlanLane], list[Option]] = {}
        """The options that are priced, and that their violation has not yet asked for."""

    def of(self, violation: Violation) -> list[Option]:
        """The remedies that relieve a violation, the best for the whole plan first. They may break rules.

        Those that relieve it by less than `RELEVANT_SHARE` are listed only if they add one lot, and pay.
        """
        tank = violation.tank
        touching = [lane for name in tank.products for lane, _ in self.lanes.at(tank.place, name)]
        options = []
        for lane in dict.fromkeys(touching):
            if (violation, lane) not in self._waiting:
                followers = islice(self._in_line(lane, violation), self._batch_size - 1)
                self._price(lane, [violation, *followers])
            options += self._waiting.pop((violation, lane))
        return sorted(options, key=lambda option: option.net)

    def _in_line(self, lane: PlanLane, after: Violation) -> Iterator[Violation]:
        """The later violations that the lane touches, and for which it is not yet priced."""
        turn = self._turn[after]
        first, beyond = turn + 1, 2 * turn + LOOK_AHEAD
        turns_by_end = []
        for place in dict.fromkeys(lane.places):
            turns = self._turns_at[place]
            turns_by_end.append(turns[bisect_left(turns, first) : bisect_left(turns, beyond)])
        for later in merge(*turns_by_end):
            violation = self._violations[later]
            if _ends_in(lane, violation) and (violation, lane) not in self._waiting:
                yield violation

    def _price(self, lane: PlanLane, violations: list[Violation]) -> None:
        """Price in one batch what is proposed for any of the violations, and offer all of it to each."""
        remedies = self._remedies(lane, violations)
        if not remedies:
            self._waiting.update(((violation, lane), []) for violation in violations)
            return
        item = cache(lane.item)
        prices = self.trial.price([Exchange([*map(item, old)], [*map(item, new)]) for old, new in remedies])
        costs = RemedyCosts.of(lane, remedies, prices)
        net = costs.net
        adds_a_lot = np.array([not remedy.old for remedy in remedies])
        paying_lot = adds_a_lot & (net < 0)
        for violation in violations:
            relief = self._relief(violation, prices)
            listed = (relief > RELEVANT_SHARE * violation.cost) | (paying_lot & (relief > 0))
            rows = np.flatnonzero(listed).tolist()
            self._waiting[violation, lane] = [Option(costs, row, float(relief[row]), float(net[row])) for row in rows]

    def _remedies(self, lane: PlanLane, violations: list[Violation]) -> list[Remedy]:
        """The distinct proposals whose new shipments the lane offers."""
        proposed: list[Remedy] = []
        for violation in violations:
            for inward in _ends_in(lane, violation):
                proposed += _Proposals(self.horizon, lane, inward, violation).remedies()
        on_offer = cache(lambda shipment: self._on_offer(lane, shipment))
        return [remedy for remedy in dict.fromkeys(proposed) if all(map(on_offer, remedy.new))]

    def _on_offer(self, lane: PlanLane, shipment: Shipment) -> bool:
        """Whether the shipment is worth pricing: it departs when it may, and in a size that is allowed."""
        period = self.horizon.period_at(shipment.departure)
        if period is None or shipment.departure < lane.earliest - TIME_TOLERANCE:
            return False
        sizes = lane.sizes(period)
        return shipment.volume > 0 if sizes is None else shipment.volume in sizes

    def _relief(self, violation: Violation, prices: Prices) -> Series:
        """What each remedy takes off the tank's penalties on the violation's days."""
        change = prices.penalties.get(violation.tank)
        if change is None:  # A missed target comes with a tank of its own making.
            change = self.trial.added_penalties(violation.tank, prices.shifts)
        since = prices.shifts.since
        days = slice(max(violation.first - since, 0), max(violation.last + 1 - since, 0))
        relief: Series = -change[:, days].sum(axis=1)
        return relief


def _ends_in(lane: PlanLane, violation: Violation) -> list[bool]:
    """The lane's ends that are in the violated tank: True for the receiving one, and False for the sending one."""
    tank = violation.tank
    return [end for end in (False, True) if lane.places[end] == tank.place and lane.products[end] in tank.products]


class _Proposals:
    """The remedies for one violation on one lane. `inward` says that the violated tank is the lane's receiving end."""

    def __init__(self, horizon: Horizon, lane: PlanLane, inward: bool, violation: Violation) -> None:
        self.horizon, self.lane, self.inward, self.violation = horizon, lane, inward, violation
        self.steps = {PIPE_STEP if lane.piped else 1, 1, violation.last - violation.first + 1}
        """The days by which a lot is moved."""

    def remedies(self) -> Iterator[Remedy]:
        needs_more_flow = self.inward == self.violation.shortage
        if needs_more_flow:
            yield from self._additions()
            yield from self._sooner_or_larger()
        else:
            yield from self._later_or_smaller()
            if self.inward and isinstance(self.violation.tank, ClosingTank):
                yield from self._smaller_under_way()

    def _additions(self) -> Iterator[Remedy]:
        """One more lot: in time for the first day, at the openings near it, or delivered whole by the last day."""
        lane, violation = self.lane, self.violation
        for volume in self._new_volumes():
            wanted = Shipment(lane.in_time(volume, self.inward, violation.first), volume)
            departures = [wanted.departure, *lane.openings(wanted)]
            span = lane.span(volume, self.inward)
            whole_by_last_day = max(violation.last + 1 - span.end, lane.earliest)
            if span.end > span.begin and whole_by_last_day < wanted.departure:
                departures.append(whole_by_last_day)
            for departure in departures:
                yield Remedy((), (Shipment(departure, volume),))

    def _new_volumes(self) -> set[float]:
        """The smallest size and the smallest that is enough, or else some shares of the largest excess."""
        peak = self.violation.peak
        sizes = self.lane.all_sizes(self.horizon.periods)
        if not sizes:
            return {min(peak * share, self.lane.daily_limit) for share in PEAK_SHARES}
        enough = min((size for size in sizes if size >= peak), default=max(sizes))
        return {min(sizes), enough}

    def _sooner_or_larger(self) -> Iterator[Remedy]:
        """Advance or split the lots that come too late, and enlarge those that come before them."""
        lane, first_day, peak = self.lane, self.violation.first, self.violation.peak
        late = self._count_begun_by(first_day)
        first_to_advance = max(late - 1, 0) if lane.piped else late  # A pipe's lot may still be under way.
        for old in lane.shipments[first_to_advance : late + NEAREST_LOTS]:
            in_time = lane.in_time(old.volume, self.inward, first_day)
            for departure in in_time, *(old.departure - step for step in self.steps):
                if departure < old.departure:
                    yield _moved(old, departure)
        for old in self._last_of(late):
            yield from self._resized(old, peak)
        if late < len(lane.shipments):
            old = lane.shipments[late]
            yield from self._splits(old, lane.in_time(old.volume, self.inward, first_day))
        yield from self._trades(late - 1, peak)

    def _later_or_smaller(self) -> Iterator[Remedy]:
        """Delay, shrink, cancel or split the lots that come just before the violation's first day or its last."""
        violation = self.violation
        counts = {self._count_begun_by(day) for day in (violation.first, violation.last)}
        for old in {old for count in counts for old in self._last_of(count)}:
            afterwards = violation.last + 1 - self.lane.lead(old.volume, self.inward)
            for departure in afterwards, *(old.departure + step for step in self.steps):
                yield _moved(old, departure)
            yield from self._resized(old, -violation.peak)
            yield Remedy((old,), ())
            yield from self._splits(old, afterwards)
        for count in counts:
            yield from self._trades(count - 1, -violation.peak)

    def _smaller_under_way(self) -> Iterator[Remedy]:
        """Shrink or cancel the lots that arrive after the horizon, which count against a closing maximum."""
        for old in self.lane.shipments[self._count_begun_by(self.violation.last) :]:
            yield from self._resized(old, -self.violation.peak)
            yield Remedy((old,), ())

    def _resized(self, old: Shipment, change: float) -> Iterator[Remedy]:
        """Change a lot's volume by `change`, or to the nearest listed sizes in that direction."""
        sizes = self._sizes_for(old)
        if sizes is None:
            volumes = [old.volume + change]
        elif change > 0:
            volumes = [size for size in sizes if size > old.volume][:NEAREST_SIZES]
        else:
            volumes = [size for size in sizes if size < old.volume][-NEAREST_SIZES:]
        for volume in volumes:
            yield Remedy((old,), (Shipment(old.departure, volume),))

    def _splits(self, old: Shipment, departure: float) -> Iterator[Remedy]:
        """Send a part of the lot at another time."""
        for stays, moves in self._parts_of(old):
            departures = [departure]
            if self.lane.piped:
                departures += self.lane.openings(Shipment(departure, moves))
            for moment in departures:
                yield Remedy((old,), (Shipment(old.departure, stays), Shipment(moment, moves)))

    def _parts_of(self, old: Shipment) -> list[tuple[float, float]]:
        """The volumes that stay and that move. Listed sizes are paired to come nearest to the lot's volume."""
        sizes = self._sizes_for(old)
        if sizes is None:
            return [(old.volume - self.violation.peak, self.violation.peak)]
        smaller = [size for size in sizes if size < old.volume]
        misses = {pair: abs(sum(pair) - old.volume) for pair in product(smaller, smaller)}
        least = min(misses.values(), default=0.0)
        return [pair for pair, miss in misses.items() if miss == least]

    def _trades(self, index: int, gain: float) -> Iterator[Remedy]:
        """Give `gain` to a lot out of the next one. Lots of listed sizes swap volumes instead."""
        if not 0 <= index < len(self.lane.shipments) - 1:
            return
        one, other = self.lane.shipments[index : index + 2]
        moved = gain if self.lane.sizes(0) is None else other.volume - one.volume
        if moved * gain > 0:
            traded = Shipment(one.departure, one.volume + moved), Shipment(other.departure, other.volume - moved)
            yield Remedy((one, other), traded)

    def _sizes_for(self, old: Shipment) -> list[float] | None:
        return self.lane.sizes(self.horizon.period_at(old.departure) or 0)

    def _last_of(self, count: int) -> list[Shipment]:
        """The last few of the lane's first `count` shipments."""
        return self.lane.shipments[max(count - NEAREST_LOTS, 0) : count]

    def _count_begun_by(self, day: int) -> int:
        """How many of the lane's shipments have begun to change the stock by the end of `day`."""

        def begins(shipment: Shipment) -> float:
            return shipment.departure + self.lane.span(shipment.volume, self.inward).begin

        return bisect_left(self.lane.shipments, day + 1 - TIME_TOLERANCE, key=begins)


def _moved(old: Shipment, departure: float) -> Remedy:
    return Remedy((old,), (Shipment(departure, old.volume),))
