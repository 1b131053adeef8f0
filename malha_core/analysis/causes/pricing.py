"""The exact change in a plan's cost that each remedy makes, for all the remedies of a lane at once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from malha_core.analysis.causes.lanes import PlanLane, PlanLanes, Remedy, Shipment
from malha_core.analysis.causes.remedies import Proposer
from malha_core.domain import TIME_TOLERANCE, Series, Tank
from malha_core.domain.tanks import total_and_missing
from malha_core.simulation import Violation

Slots = NDArray[np.int64]

RELEVANT_SHARE = 0.05
"""A remedy that takes less than this share off a violation's cost says nothing about it."""


@dataclass(frozen=True, eq=False)
class RemedyCosts:
    """By remedy: the added freight, the penalties avoided anywhere, and those created at each place."""

    lane: PlanLane
    remedies: Sequence[Remedy]
    freight: Series
    avoided: Series
    created: Mapping[str, Series]


class Option(NamedTuple):
    """A remedy as seen from one violation."""

    prices: RemedyCosts
    row: int
    relief: float
    """What it takes off this violation's cost."""
    net: float
    """What it adds to the plan's total cost."""

    @property
    def remedy(self) -> Remedy:
        return self.prices.remedies[self.row]


class Options:
    """RemedyCosts a lane when the first of its violations asks."""

    def __init__(self, lanes: PlanLanes, violations: Sequence[Violation]) -> None:
        self.outcome, self.problem, self.topology = lanes.outcome, lanes.problem, lanes.topology
        self.proposer = Proposer(self.problem)
        self._midnights = np.arange(1.0, self.problem.horizon.days + 1)
        self._lanes: defaultdict[Violation, list[PlanLane]] = defaultdict(list)
        self._waiting: defaultdict[PlanLane, list[tuple[Violation, bool]]] = defaultdict(list)
        self._found: defaultdict[Violation, list[Option]] = defaultdict(list)
        touching = cache(lambda tank: [end for product in tank.products for end in lanes.at(tank.place, product)])
        for violation in violations:
            for lane, inward in touching(violation.tank):
                self._lanes[violation].append(lane)
                self._waiting[lane].append((violation, inward))
        self._state = cache(self._tank_state)

    def of(self, violation: Violation) -> list[Option]:
        """The remedies that relieve a violation, the best for the whole plan first. They may break rules."""
        for lane in self._lanes[violation]:
            if lane in self._waiting:
                self._price(lane, self._waiting.pop(lane))
        return sorted(self._found.pop(violation, []), key=lambda option: option.net)

    def _price(self, lane: PlanLane, ends: list[tuple[Violation, bool]]) -> None:
        proposed = dict.fromkeys(r for v, inward in ends for r in self.proposer.remedies(lane, inward, v))
        allowed = cache(lambda shipment: self.proposer.allows(lane, shipment))
        remedies = [remedy for remedy in proposed if all(map(allowed, remedy.new))]
        if not remedies:
            return
        shipments, slots = _slots(remedies)
        changes = dict(self._cost_changes(lane, shipments, slots))
        freight = _net(np.array([lane.price(v, self.proposer.period(at) or 0) for at, v in shipments]), slots)
        avoided, created = np.zeros(len(remedies)), {place: np.zeros(len(remedies)) for place in lane.places}
        for tank, change in changes.items():
            added = np.maximum(change, 0.0).sum(axis=1)
            created[tank.place] += added
            avoided += added - change.sum(axis=1)
        prices = RemedyCosts(lane, remedies, freight, avoided, created)
        net = (freight - avoided + sum(created.values())).tolist()
        for violation in dict.fromkeys(violation for violation, _ in ends):
            relief = -changes[violation.tank][:, violation.first : violation.last + 1].sum(axis=1)
            relevant = np.flatnonzero(relief > RELEVANT_SHARE * violation.cost).tolist()
            self._found[violation] += [Option(prices, i, float(relief[i]), net[i]) for i in relevant]

    def _cost_changes(
        self, lane: PlanLane, shipments: Sequence[Shipment], slots: Slots
    ) -> Iterator[tuple[Tank, Series]]:
        """The change in each touched tank's violation cost, by (remedy, day)."""
        shifts: dict[int, Series] = {}
        for end, row in enumerate(lane.rows):
            if row is not None:
                moved = _net(self._moved(lane, shipments, end), slots)
                shifts[row] = shifts.get(row, 0.0) + (moved if end else -moved)
        for place in dict.fromkeys(lane.places):
            for tank in self.topology.tanks_at[place]:
                rows, total, missing, before = self._state(tank)
                if touched := [row for row in shifts if row in rows]:
                    for row in touched:
                        stock = self.outcome.stocks[row]
                        total = total + shifts[row]
                        missing = missing + np.minimum(stock, 0.0) - np.minimum(stock + shifts[row], 0.0)
                    yield tank, tank.cost_of(total, missing) - before

    def _tank_state(self, tank: Tank) -> tuple[list[int], Series, Series, Series]:
        levels = self.outcome.levels(tank)
        return self.problem.rows_of(tank), *total_and_missing(levels), tank.daily_cost(levels)

    def _moved(self, lane: PlanLane, shipments: Sequence[Shipment], end: int) -> Series:
        """The volume that each shipment has moved at one end of the lane, by (shipment, day)."""
        table = np.array([(*shipment, *lane.spans(shipment.volume)[end]) for shipment in shipments])
        departure, volume, begin, finish = table.T[:, :, None]
        elapsed, length = self._midnights - (departure + begin), finish - begin
        if length.any():
            return volume * np.clip(elapsed / np.where(length > 0, length, 1.0), 0.0, 1.0)
        return volume * (elapsed > TIME_TOLERANCE)


def _slots(remedies: Sequence[Remedy]) -> tuple[list[Shipment], Slots]:
    """The distinct shipments, and where each remedy's two old and two new ones are among them. -1 is none."""
    shipments = list(dict.fromkeys(shipment for old, new in remedies for shipment in old + new))
    at = {shipment: index for index, shipment in enumerate(shipments)}.__getitem__
    return shipments, np.array([[*map(at, old), -1, -1][:2] + [*map(at, new), -1, -1][:2] for old, new in remedies]).T


def _net(values: Series, slots: Slots) -> Series:
    """By remedy, the values of its new shipments less those of its old ones."""
    padded = np.concatenate([values, np.zeros_like(values[:1])])
    return padded[slots[2]] + padded[slots[3]] - padded[slots[0]] - padded[slots[1]]
