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
    """What undoing this alone would cost in the final plan. It is None at level 2, or if that would break a rule."""

    @property
    def lot(self) -> Lot:
        """The lot as it ended, or as it was if it was withdrawn."""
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
    source = _match(problem, above, lots)
    kept = set(source.values())
    revisions = [Revision(by, lot, None) for index, lot in enumerate(above) if index not in kept]
    own_job = {"route"} if by is Level.REGIONS else set()
    marked = []
    for index, lot in enumerate(lots):
        before = above[source[index]] if index in source else None
        after = replace(lot, level=by if before is None else before.level)
        marked.append(after)
        revision = Revision(by, before, after)
        added_for_an_upper_level = before is None and level_of(problem, lot.route) < by
        if added_for_an_upper_level or not own_job.issuperset(revision.differences):
            revisions.append(revision)
    return tuple(marked), tuple(sorted(revisions, key=lambda revision: revision.lot.departure))


def _match(problem: Problem, above: Sequence[Lot], lots: Sequence[Lot]) -> dict[int, int]:
    """For the index of each lot that came from `above`, its index there. The most alike are matched first."""
    lanes: defaultdict[Hashable, list[int]] = defaultdict(list)
    for index, lot in enumerate(above):
        lanes[_lane(problem, lot)].append(index)
    candidates = []
    for index, lot in enumerate(lots):
        for other in lanes.get(_lane(problem, lot), ()):
            if abs(lot.departure - above[other].departure) <= SAME_LOT_DAYS:
                candidates.append((_distance(lot, above[other]), index, other))
    source: dict[int, int] = {}
    taken = set()
    for _, index, other in sorted(candidates):
        if index not in source and other not in taken:
            source[index] = other
            taken.add(other)
    return source


def _lane(problem: Problem, lot: Lot) -> Hashable:
    """What a lot must keep to remain the same lot: its product, and its kind of trade or its two regions."""
    return lot.product, import_sign(problem, lot.route) or ends_of(problem, lot.route)


def _distance(one: Lot, other: Lot) -> float:
    """How unlike two lots are. Their dates, routes and volumes each count up to 1."""
    dates = abs(one.departure - other.departure) / SAME_LOT_DAYS
    routes = one.route != other.route
    volumes = abs(one.volume - other.volume) / max(one.volume, other.volume)
    return dates + routes + volumes
