"""Which lot of a new schedule is which lot of the old one."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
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
    """Pair the lots of two plans by their codes, or else by likeness, and return the pairs nearest first.

    A pair is left out if neither side departs inside the horizon.
    """
    old_lots, new_lots = list(old), list(new)
    pairs = pair_lots(old_lots, new_lots)
    kept = set(pairs.values())
    changes = [LotChange(lot, None) for index, lot in enumerate(old_lots) if index not in kept]
    for index, lot in enumerate(new_lots):
        changes.append(LotChange(old_lots[pairs[index]] if index in pairs else None, lot))
    inside = [change for change in changes if any(lot and 0 <= lot.day < horizon.days for lot in change)]
    return tuple(sorted(inside, key=lambda change: (change.nearest.departure, lane_of(change.lot))))


def lane_of(lot: Lot) -> tuple[str, str]:
    """A lot may change its date and volume, but on another route or with another product it is another lot."""
    return lot.route, lot.product


def pair_lots(old: Sequence[Lot], new: Sequence[Lot]) -> dict[int, int]:
    """Return, by the index of each new lot that has a match, the index of the old one.

    Lots with the same code are paired however far they moved, and two with different codes never are. The rest are
    paired by likeness. `old` may hold several versions of one lot: only one is matched, the first if they are as alike.
    """
    pairs: dict[int, int] = {}
    old_lanes, new_lanes = _by_lane(old), _by_lane(new)
    for lane in old_lanes.keys() & new_lanes.keys():
        pairs |= _Lane(old_lanes[lane], new_lanes[lane]).match()
    return pairs


def unlikeness(old: Lot, new: Lot) -> float:
    """Return how far apart two lots are, in days. A spreadsheet's rounding counts for nothing."""
    shift = abs(new.departure - old.departure)
    return (shift if shift >= TIME_TOLERANCE else 0.0) + RESIZING * _resized(old, new)


def _by_lane(lots: Sequence[Lot]) -> dict[tuple[str, str], dict[int, Lot]]:
    """Group the lots by lane. Each group goes in order of departure, and keeps the lots' indices."""
    lanes: dict[tuple[str, str], dict[int, Lot]] = defaultdict(dict)
    for index, lot in sorted(enumerate(lots), key=lambda each: each[1].departure):
        lanes[lane_of(lot)][index] = lot
    return lanes


class _Lane:
    """The lots of one route and product that have no match yet, by their indices."""

    def __init__(self, old: dict[int, Lot], new: dict[int, Lot]) -> None:
        self.old = old
        self.new = new
        self.pairs: dict[int, int] = {}
        self.matched_codes: set[str] = set()

    def match(self) -> dict[int, int]:
        """The reach widens by steps, so that daily lots neither slide along nor are all set against all."""
        self._take(self._with_same_code())
        for reach in REACHES:
            if self.old and self.new:
                self._take(self._within(reach))
        return self.pairs

    def _take(self, candidates: Iterable[tuple[int, int]]) -> None:
        """Match these pairs of an old and a new index, the most alike first."""
        ranked = sorted((unlikeness(self.old[old], self.new[new]), old, new) for old, new in candidates)
        for _, old, new in ranked:
            if old in self.old and new in self.new and self.old[old].code not in self.matched_codes:
                self.pairs[new] = old
                del self.new[new]
                if code := self.old.pop(old).code:
                    self.matched_codes.add(code)

    def _with_same_code(self) -> Iterator[tuple[int, int]]:
        versions = defaultdict(list)
        for index, lot in self.old.items():
            versions[lot.code].append(index)
        for new_index, lot in self.new.items():
            if lot.code:
                yield from ((old_index, new_index) for old_index in versions[lot.code])

    def _within(self, reach: float) -> Iterator[tuple[int, int]]:
        """Yield the pairs that depart within `reach` days of each other and may be one lot."""
        indices = list(self.new)
        departures = [lot.departure for lot in self.new.values()]
        for old_index, lot in self.old.items():
            first = bisect_left(departures, lot.departure - reach)
            end = bisect_right(departures, lot.departure + reach)
            for new_index in indices[first:end]:
                if _may_be_one(lot, self.new[new_index]):
                    yield old_index, new_index


def _may_be_one(old: Lot, new: Lot) -> bool:
    """Two codes are two lots, and a lot that has left is not one that has yet to leave."""
    return not (old.code and new.code) and not old.day < 0 <= new.day
