"""The exact change in a plan's cost that each remedy makes, for many remedies of a lane at once."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from heapq import merge
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from malha_core.analysis.causes.lanes import PlanLane, PlanLanes, Remedy, Shipment
from malha_core.analysis.causes.remedies import Proposer
from malha_core.domain import Series, Span, Tank
from malha_core.domain.tanks import total_and_missing
from malha_core.domain.targets import ClosingTank
from malha_core.simulation import Violation

Slots = NDArray[np.int64]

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
    """By remedy: the added freight, the penalties avoided anywhere, and those created."""

    lane: PlanLane
    remedies: Sequence[Remedy]
    freight: Series
    avoided: Series
    created: Mapping[Harm, Series]


class Option(NamedTuple):
    """A remedy as seen from one violation."""

    prices: RemedyCosts
    row: int
    relief: float
    """What it takes off this violation's cost."""
    net: float
    """What it adds to the plan's total cost."""

    @property
    def lane(self) -> PlanLane:
        return self.prices.lane

    @property
    def remedy(self) -> Remedy:
        return self.prices.remedies[self.row]


class Options:
    """Prices a lane's remedies when one of its violations asks, together with those of the next few in line."""

    def __init__(self, lanes: PlanLanes, violations: Sequence[Violation]) -> None:
        self.lanes, self.outcome, self.problem = lanes, lanes.outcome, lanes.problem
        self.proposer = Proposer(self.problem)
        self._batch = max(BATCH_DAYS // self.problem.horizon.days, 1)
        self._turn = {violation: turn for turn, violation in enumerate(violations)}
        self._violations, self._at = violations, defaultdict[str, list[int]](list)
        for turn, violation in enumerate(violations):
            self._at[violation.tank.place].append(turn)
        self._targets = defaultdict(list)
        for target in self.problem.targets:
            self._targets[target.place].append(target)
        self._found: dict[tuple[Violation, PlanLane], list[Option]] = {}
        self._closing_tanks = cache(
            lambda place: [each.as_tank(self.problem.horizon.days) for each in self._targets[place]]
        )
        self._state = cache(self._tank_state)

    def of(self, violation: Violation) -> list[Option]:
        """The remedies that relieve a violation, the best for the whole plan first. They may break rules.

        Those that relieve it by less than `RELEVANT_SHARE` are listed only if they add one lot, and pay.
        """
        tank, options = violation.tank, []
        for lane in dict.fromkeys(lane for product in tank.products for lane, _ in self.lanes.at(tank.place, product)):
            if (violation, lane) not in self._found:
                self._price(lane, [violation, *islice(self._in_line(lane, violation), self._batch - 1)])
            options += self._found.pop((violation, lane))
        return sorted(options, key=lambda option: option.net)

    def _in_line(self, lane: PlanLane, after: Violation) -> Iterator[Violation]:
        """The later violations that the lane touches."""
        turn = self._turn[after]
        first, last = turn + 1, 2 * turn + LOOK_AHEAD
        near = (self._at[place] for place in dict.fromkeys(lane.places))
        for index in merge(*(turns[bisect_left(turns, first) : bisect_left(turns, last)] for turns in near)):
            if _ends_at(lane, other := self._violations[index]) and (other, lane) not in self._found:
                yield other

    def _price(self, lane: PlanLane, violations: list[Violation]) -> None:
        self._found.update(((violation, lane), []) for violation in violations)
        own = {v: [r for end in _ends_at(lane, v) for r in self.proposer.remedies(lane, end, v)] for v in violations}
        allowed = cache(lambda shipment: self.proposer.allows(lane, shipment))
        proposed = dict.fromkeys(remedy for remedies in own.values() for remedy in remedies)
        remedies = [remedy for remedy in proposed if all(map(allowed, remedy.new))]
        if not remedies:
            return
        shipments, slots = _slots(remedies)
        since = max(math.floor(min(shipment.departure for shipment in shipments)), 0)
        shifts = self._shifts(lane, shipments, slots, since)
        avoided, created = np.zeros(len(remedies)), defaultdict[Harm, Series](lambda: np.zeros(len(remedies)))
        changes = {tank: self._cost_change(tank, shifts, since) for tank in self._tanks_of(lane)}
        for tank, change in changes.items():
            added = np.maximum(change, 0.0).sum(axis=1)
            created[Harm(tank.place, isinstance(tank, ClosingTank))] += added
            avoided += added - change.sum(axis=1)
        prices = RemedyCosts(lane, remedies, self._freight(lane, remedies, shipments, slots), avoided, dict(created))
        net = prices.freight - avoided + sum(created.values())
        pays_alone = (net < 0) & (slots[0] < 0)
        for violation in violations:
            tank = violation.tank
            change = changes[tank] if tank in changes else self._cost_change(tank, shifts, since)
            relief = -change[:, max(violation.first - since, 0) : max(violation.last + 1 - since, 0)].sum(axis=1)
            listed = np.flatnonzero((relief > RELEVANT_SHARE * violation.cost) | (pays_alone & (relief > 0))).tolist()
            self._found[violation, lane] = [Option(prices, i, float(relief[i]), float(net[i])) for i in listed]

    def _freight(self, lane: PlanLane, remedies: list[Remedy], shipments: Sequence[Shipment], slots: Slots) -> Series:
        freight = _net(np.array([lane.price(v, self.proposer.period(at) or 0) for at, v in shipments]), slots)
        if lane.shares_vehicles:
            freight += [self.lanes.trial.added_vehicle_cost(*map(lane.items, remedy)) for remedy in remedies]
        return freight

    def _tanks_of(self, lane: PlanLane) -> list[Tank]:
        """Those that hold the stocks at the lane's ends, closing targets among them."""
        ends = list(zip(lane.places, lane.products, strict=True))
        closing = [tank for place, product in ends for tank in self._closing_tanks(place) if product in tank.products]
        return list(dict.fromkeys([*(tank for end in ends for tank in self.problem.tanks_of(*end)), *closing]))

    def _shifts(self, lane: PlanLane, shipments: Sequence[Shipment], slots: Slots, since: int) -> dict[int, Series]:
        """By the row of each of the lane's stocks: what the remedies add to it, by (remedy, day from `since`)."""
        midnights = np.arange(since + 1.0, self.problem.horizon.days + 1)
        departures, volumes = np.array(shipments).T[:, :, None]
        shifts: dict[int, Series] = {}
        for end, row in enumerate(lane.rows):
            if row is not None:
                alike: defaultdict[Span, list[int]] = defaultdict(list)
                for index, shipment in enumerate(shipments):
                    alike[lane.spans(shipment.volume)[end]].append(index)
                moved = np.empty((len(shipments), len(midnights)))
                for span, indices in alike.items():
                    moved[indices] = span.share_by(midnights - departures[indices])
                shifts[row] = shifts.get(row, 0.0) + _net(moved * (volumes if end else -volumes), slots)
        return shifts

    def _cost_change(self, tank: Tank, shifts: Mapping[int, Series], since: int) -> Series:
        """In a tank's penalties, by (remedy, day from `since`)."""
        rows, *state = self._state(tank)
        total, missing, before = (series[since:] for series in state)
        for row, shift in shifts.items():
            if row in rows:
                stock = self.outcome.stocks[row, since:]
                total, missing = total + shift, missing + np.minimum(stock, 0.0) - np.minimum(stock + shift, 0.0)
        return _from_day(tank, since).cost_of(total, missing) - before

    def _tank_state(self, tank: Tank) -> tuple[list[int], Series, Series, Series]:
        levels = self.outcome.levels(tank)
        return self.problem.rows_of(tank), *total_and_missing(levels), tank.daily_cost(levels)


def _from_day(tank: Tank, day: int) -> Tank:
    limits = tank.physical_min, tank.operational_min, tank.operational_max, tank.physical_max
    a, b, c, d, e, f = (series[day:] for series in (*limits, tank.operational_penalty, tank.physical_penalty))
    return Tank(tank.place, tank.group, tank.products, a, b, c, d, e, f)


def _ends_at(lane: PlanLane, violation: Violation) -> list[bool]:
    """The lane's ends that are in the violated tank: True for the receiving one, and False for the sending one."""
    tank = violation.tank
    return [end for end in (False, True) if lane.places[end] == tank.place and lane.products[end] in tank.products]


def _slots(remedies: Sequence[Remedy]) -> tuple[list[Shipment], Slots]:
    """The distinct shipments, and where each remedy's two old and two new ones are among them. -1 is none."""
    shipments = list(dict.fromkeys(shipment for old, new in remedies for shipment in old + new))
    at = {shipment: index for index, shipment in enumerate(shipments)}.__getitem__
    return shipments, np.array([[*map(at, old), -1, -1][:2] + [*map(at, new), -1, -1][:2] for old, new in remedies]).T


def _net(values: Series, slots: Slots) -> Series:
    """By remedy, the values of its new shipments less those of its old ones."""
    padded = np.concatenate([values, np.zeros_like(values[:1])])
    return padded[slots[2]] + padded[slots[3]] - padded[slots[0]] - padded[slots[1]]
