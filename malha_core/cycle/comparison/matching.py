"""Which lot of a new schedule is which lot of the old one."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from enum import StrEnum
from typing import NamedTuple

from malha_core.domain import TIME_TOLERANCE, VOLUME_TOLERANCE, Horizon, Lot

MOST_SHIFT = 7.0
"""Two lots that are more days apart than this are one cancelled and another added."""
REACHES = (TIME_TOLERANCE, 1.5, MOST_SHIFT + TIME_TOLERANCE)
"""A lot's match is sought within each of these numbers of days in turn."""
RESIZING = 0.75
"""In choosing a lot's match, another volume weighs as much as a shift of this many days."""


class Fate(StrEnum):
    """What became of a lot, in the words of the sheet O que mudou."""

    KEPT = "Mantido"
    MOVED = "Nova data"
    RESIZED = "Novo volume"
    MOVED_AND_RESIZED = "Nova data e volume"
    ADDED = "Incluído"
    CANCELLED = "Cancelado"


class LotChange(NamedTuple):
    """One lot before and after. It has the same product and route in both."""

    old: Lot | None
    new: Lot | None

    @property
    def lot(self) -> Lot:
        """The new lot, or the old one if it was cancelled."""
        lot = self.new or self.old
        assert lot is not None, "a change has a lot on one side at least"
        return lot

    @property
    def nearest(self) -> Lot:
        """The side that departs first, which tells how soon the change is felt."""
        return self.old if self.old and self.old.departure <= self.lot.departure else self.lot

    @property
    def fate(self) -> Fate:
        if self.new is None:
            return Fate.CANCELLED
        if self.old is None:
            return Fate.ADDED
        moved = abs(self.new.departure - self.old.departure) >= TIME_TOLERANCE
        if _resized(self.old, self.new):
            return Fate.MOVED_AND_RESIZED if moved else Fate.RESIZED
        return Fate.MOVED if moved else Fate.KEPT


def _resized(old: Lot, new: Lot) -> bool:
    return abs(new.volume - old.volume) >= VOLUME_TOLERANCE


def match_lots(horizon: Horizon, old: Iterable[Lot], new: Iterable[Lot]) -> tuple[LotChange, ...]:
    """Pair the lots of two plans, and return the pairs nearest first. Lots outside the horizon are left out."""
    old_lanes = _by_lane(horizon, old)
    new_lanes = _by_lane(horizon, new)
    changes: list[LotChange] = []
    for lane in sorted(old_lanes.keys() | new_lanes.keys()):
        changes += _match_lane(old_lanes[lane], new_lanes[lane])
    return tuple(sorted(changes, key=lambda change: change.nearest.departure))


def _by_lane(horizon: Horizon, lots: Iterable[Lot]) -> defaultdict[tuple[str, str], list[Lot]]:
    """Group the lots that depart inside the horizon by route and product, each group in order of departure."""
    lanes = defaultdict(list)
    for lot in sorted(lots, key=lambda lot: lot.departure):
        if 0 <= lot.day < horizon.days:
            lanes[lot.route, lot.product].append(lot)
    return lanes


def _match_lane(old: list[Lot], new: list[Lot]) -> Iterator[LotChange]:
    """The most alike are paired first. The reach widens by steps, so that daily lots are not all set against all."""
    for reach in REACHES:
        unmatched_old = dict(enumerate(old))
        unmatched_new = dict(enumerate(new))
        for _, old_index, new_index in sorted(_possible_pairs(old, new, reach)):
            if old_index in unmatched_old and new_index in unmatched_new:
                yield LotChange(unmatched_old.pop(old_index), unmatched_new.pop(new_index))
        old = list(unmatched_old.values())
        new = list(unmatched_new.values())
    yield from (LotChange(lot, None) for lot in old)
    yield from (LotChange(None, lot) for lot in new)


def _possible_pairs(old: list[Lot], new: list[Lot], reach: float) -> Iterator[tuple[float, int, int]]:
    """For each old and new lot within `reach` days of each other, yield how unlike they are and their positions."""
    departures = [lot.departure for lot in new]
    for old_index, lot in enumerate(old):
        first = bisect_left(departures, lot.departure - reach)
        end = bisect_right(departures, lot.departure + reach)
        for new_index in range(first, end):
            shift = abs(departures[new_index] - lot.departure)
            yield shift + RESIZING * _resized(lot, new[new_index]), old_index, new_index
