"""Which lot of a new schedule is which lot of the old one."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from enum import StrEnum
from typing import NamedTuple

from malha_core.domain import TIME_TOLERANCE, VOLUME_TOLERANCE, Horizon, Lot

MOST_SHIFT = 7.0
"""Days. Lots further apart than this are one cancelled and another added."""
RESIZING = 0.75
"""In choosing a lot's match, another volume weighs as much as a shift of this many days."""


class Fate(StrEnum):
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
        lot = self.new or self.old
        assert lot is not None, "a change has a lot on one side at least"
        return lot

    @property
    def nearest(self) -> Lot:
        """The side that departs first, which tells how soon the change is felt."""
        return self.old if self.old and self.old.departure <= self.lot.departure else self.lot

    @property
    def fate(self) -> Fate:
        if self.old is None or self.new is None:
            return Fate.ADDED if self.new else Fate.CANCELLED
        if abs(self.new.departure - self.old.departure) < TIME_TOLERANCE:
            return Fate.RESIZED if _resized(self.old, self.new) else Fate.KEPT
        return Fate.MOVED_AND_RESIZED if _resized(self.old, self.new) else Fate.MOVED


def _resized(old: Lot, new: Lot) -> bool:
    return abs(new.volume - old.volume) >= VOLUME_TOLERANCE


def match_lots(horizon: Horizon, old: Iterable[Lot], new: Iterable[Lot]) -> tuple[LotChange, ...]:
    """Nearest first, leaving out the lots that depart outside the horizon."""
    lanes: dict[tuple[str, str], tuple[list[Lot], list[Lot]]] = defaultdict(lambda: ([], []))
    for side, lots in enumerate((old, new)):
        for lot in sorted(lots, key=lambda lot: lot.departure):
            if 0 <= lot.day < horizon.days:
                lanes[lot.route, lot.product][side].append(lot)
    changes = [change for lane in sorted(lanes) for change in _match_lane(*lanes[lane])]
    return tuple(sorted(changes, key=lambda change: change.nearest.departure))


def _match_lane(old: list[Lot], new: list[Lot]) -> Iterator[LotChange]:
    """The most alike are paired first. The reach widens by steps, so that daily lots are not all set against all."""
    for reach in TIME_TOLERANCE, 1.5, MOST_SHIFT + TIME_TOLERANCE:
        departures = [lot.departure for lot in new]
        candidates = sorted(
            (abs(departures[at] - lot.departure) + RESIZING * _resized(lot, new[at]), index, at)
            for index, lot in enumerate(old)
            for at in range(
                bisect_left(departures, lot.departure - reach), bisect_right(departures, lot.departure + reach)
            )
        )
        left_old, left_new = dict(enumerate(old)), dict(enumerate(new))
        for _, index, at in candidates:
            if index in left_old and at in left_new:
                yield LotChange(left_old.pop(index), left_new.pop(at))
        old, new = list(left_old.values()), list(left_new.values())
    yield from (LotChange(lot, None) for lot in old)
    yield from (LotChange(None, lot) for lot in new)
