"""What a lower level did with the lots of the levels above."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

from malha_core.cycle.levels.scope import Level, ends_of, import_sign, level_of
from malha_core.domain import TIME_TOLERANCE, VOLUME_TOLERANCE, Lot, Problem

SAME_LOT_DAYS = 10
"""A lot that leaves further from the date decided counts as another lot."""


@dataclass(frozen=True)
class Revision:
    """A lot that level `by` added (no `before`), withdrew (no `after`) or changed."""

    by: Level
    before: Lot | None
    after: Lot | None
    saving: float | None = None
    """For level 3: what undoing this alone would cost in the final plan, or None if that would break a rule."""

    @property
    def lot(self) -> Lot:
        lot = self.after or self.before
        assert lot is not None
        return lot

    @property
    def differences(self) -> tuple[str, ...]:
        """Which of "route", "departure" and "volume" changed in a lot that stayed."""
        if self.before is None or self.after is None:
            return ()
        changed = {
            "route": self.before.route != self.after.route,
            "departure": abs(self.before.departure - self.after.departure) > TIME_TOLERANCE,
            "volume": abs(self.before.volume - self.after.volume) > VOLUME_TOLERANCE,
        }
        return tuple(name for name, differs in changed.items() if differs)


def inherit(
    problem: Problem, above: Sequence[Lot], lots: Sequence[Lot], by: Level
) -> tuple[tuple[Lot, ...], tuple[Revision, ...]]:
    """Mark each of level `by`'s `lots` with the level that decided it, and list how they differ from those `above`.

    A lot is still the upper level's if it is the same trade, or the same transfer between regions, at about the
    same date. Giving an import or export its real route is level 2's job, not a revision.
    """
    source = _pairs(problem, above, lots)
    marked = tuple(replace(lot, level=above[source[i]].level if i in source else by) for i, lot in enumerate(lots))
    revisions = [Revision(by, above[i], None) for i in sorted(set(range(len(above))) - set(source.values()))]
    expected = {("route",), ()} if by is Level.REGIONS else {()}
    for index, lot in enumerate(marked):
        if index in source:
            revision = Revision(by, above[source[index]], lot)
            revisions += [revision] if revision.differences not in expected else []
        elif level_of(problem, lot.route) < by:
            revisions.append(Revision(by, None, lot))
    return marked, tuple(sorted(revisions, key=lambda revision: revision.lot.departure))


def _pairs(problem: Problem, above: Sequence[Lot], lots: Sequence[Lot]) -> dict[int, int]:
    """The index in `above` of each lot that came from there, the most alike first."""
    lanes: defaultdict[Hashable, list[int]] = defaultdict(list)
    for index, lot in enumerate(above):
        lanes[_lane(problem, lot)].append(index)
    candidates = sorted(
        (_distance(lot, above[other]), index, other)
        for index, lot in enumerate(lots)
        for other in lanes.get(_lane(problem, lot), ())
        if abs(lot.departure - above[other].departure) <= SAME_LOT_DAYS
    )
    source: dict[int, int] = {}
    taken = set()
    for _, index, other in candidates:
        if index not in source and other not in taken:
            source[index] = other
            taken.add(other)
    return source


def _lane(problem: Problem, lot: Lot) -> Hashable:
    return lot.product, import_sign(problem, lot.route) or ends_of(problem, lot.route)


def _distance(one: Lot, other: Lot) -> float:
    days = abs(one.departure - other.departure) / SAME_LOT_DAYS
    return days + (one.route != other.route) + abs(one.volume - other.volume) / max(one.volume, other.volume)
