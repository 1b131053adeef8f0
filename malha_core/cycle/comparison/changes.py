"""What differs between a plan and the earlier one, over the days that both cover and above a size that matters."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

from malha_core.cycle.comparison.inputs import (
    COMMITTED_ARRIVAL,
    COMMITTED_LOT,
    Figure,
    InputChange,
    InputKey,
    changed_inputs,
    input_figures,
    planned_days,
    volume_change_matters,
)
from malha_core.cycle.comparison.matching import Fate, LotChange, pair_lots
from malha_core.cycle.comparison.undoing import Undo, Undoing
from malha_core.domain import TIME_TOLERANCE, Lot, Plan, Problem
from malha_core.simulation import LotRun, Outcome

LEAST_SHIFT_DAYS = 1 / 24
"""A departure or an arrival that moves by less than an hour does not matter."""
MOST_LOTS_OF_A_FREE_LANE = 3
"""Where more lots than this change on a route that takes any volume, they are told as one change of its flow."""
MOST_PRICED = 1_000
"""Of a huge plan only the nearest changes are priced. All are listed."""


class Weight(Enum):
    """How much a lot differs from what it was."""

    SAME = auto()
    SLIGHT = auto()
    MATTERS = auto()


class Difference(NamedTuple):
    """One lot in the earlier plan and in the new one."""

    change: LotChange
    old_arrival: float | None
    new_arrival: float | None
    weight: Weight
    is_fact: bool
    """The lot is committed, or was reported cancelled, so the optimiser had no say in the change."""
    undo: Undo | None = None


@dataclass(frozen=True)
class PlanChanges:
    """What differs between a plan and the earlier one."""

    every_lot: tuple[Difference, ...]
    """Each lot of either plan on the days that both cover, changed or not, nearest first."""
    lots: tuple[Difference, ...]
    """The changes that matter and are told one by one, nearest first."""
    flows: tuple[tuple[Difference, ...], ...]
    """The other changes that matter, by lane of free volumes. The lane in which most m³ change comes first."""
    inputs: tuple[InputChange, ...] | None
    """The data that changed, or None if it is not known what the earlier plan was made for."""
    days: int
    """Both plans cover this many of the horizon's first days."""
    published: bool
    """The earlier plan is the one that the terminals have."""


def compare(
    outcome: Outcome, earlier: Plan, earlier_inputs: Mapping[InputKey, Figure] | None = None, *, published: bool = False
) -> PlanChanges:
    """Set the outcome's plan against `earlier`, and its data against those that `earlier` was planned for.

    The earlier lots have their times counted from the outcome's horizon, and their own arrivals where those are known.
    """
    problem = outcome.problem
    days = _days_covered(problem, earlier, earlier_inputs or {}, published)
    every_lot = sorted(_differences(outcome, earlier, days), key=lambda each: each.change.nearest.departure)
    single, flows = _split_by_lane(problem, [each for each in every_lot if each.weight is Weight.MATTERS])
    inputs = changed_inputs(earlier_inputs, input_figures(problem)) if earlier_inputs else None
    if inputs and published:  # The list of lots tells these, each under its code.
        inputs = tuple(change for change in inputs if change.key.what not in (COMMITTED_LOT, COMMITTED_ARRIVAL))
    return PlanChanges(tuple(every_lot), _priced(outcome, single), flows, inputs, days, published)


def _days_covered(problem: Problem, earlier: Plan, inputs: Mapping[InputKey, Figure], published: bool) -> int:
    """With no record of its horizon, a published plan is taken to end with the month of its last departure."""
    horizon = problem.horizon
    if dates := planned_days(inputs):
        return min(max(horizon.day_index(dates[1]) + 1, 0), horizon.days)
    if published and earlier.lots:
        last_period = horizon.period_of(horizon.date_of(max(lot.day for lot in earlier.lots)))
        return max(horizon.days_of(last_period).stop, 0)
    return horizon.days


def _differences(outcome: Outcome, earlier: Plan, days: int) -> Iterator[Difference]:
    problem = outcome.problem
    cancelled = {lot.code for lot in problem.published if lot.cancelled}
    pairs = pair_lots(earlier.lots, outcome.plan.lots)
    for index, run in enumerate(outcome.runs):
        old = earlier.lots[pairs[index]] if index in pairs else None
        difference = _difference(problem, old, run, is_fact=run.committed)
        is_history = max(run.arrival, difference.old_arrival or 0.0) <= 0 and run.lot.day < 0
        # An earlier schedule may leave out the lots that had left already.
        is_unlisted = old is None and run.lot.day < 0 and not problem.published
        if difference.change.nearest.day < days and not is_history and not is_unlisted:
            yield difference
    continued = set(pairs.values())
    for index, old in enumerate(earlier.lots):
        if index not in continued and (0 <= old.day < days or old.code in cancelled):
            yield _difference(problem, old, None, is_fact=old.code in cancelled)


def _difference(problem: Problem, old: Lot | None, run: LotRun | None, *, is_fact: bool) -> Difference:
    change = LotChange(old, run.lot if run else None)
    old_arrival = old.arrival if old else None
    if old and old_arrival is None and old.route in problem.routes:
        old_arrival = old.departure + problem.trip_of(old).duration
    new_arrival = run.arrival if run else None
    return Difference(change, old_arrival, new_arrival, _weight(change, old_arrival, new_arrival), is_fact)


def _weight(change: LotChange, old_arrival: float | None, new_arrival: float | None) -> Weight:
    old, new = change
    shifts = [abs(new.departure - old.departure)] if old and new else []
    if old_arrival is not None and new_arrival is not None:
        shifts.append(abs(new_arrival - old_arrival))
    shift = max(shifts, default=0.0)
    if shift >= LEAST_SHIFT_DAYS or volume_change_matters(old.volume if old else 0.0, new.volume if new else 0.0):
        return Weight.MATTERS
    return Weight.SAME if change.fate is Fate.KEPT and shift < TIME_TOLERANCE else Weight.SLIGHT


def volume_moved(change: LotChange) -> float:
    """Give the m³ by which a lot's volume changed, counting a missing side as zero."""
    return abs((change.new.volume if change.new else 0.0) - (change.old.volume if change.old else 0.0))


def _split_by_lane(
    problem: Problem, differences: Sequence[Difference]
) -> tuple[list[Difference], tuple[tuple[Difference, ...], ...]]:
    """Set apart the daily volumes of each free lane that changes a lot. A fact is always told by itself."""
    by_lane: defaultdict[tuple[str, str], list[Difference]] = defaultdict(list)
    for each in differences:
        lot = each.change.lot
        if not each.is_fact and lot.route in problem.routes and problem.is_free(lot.route):
            by_lane[lot.route, lot.product].append(each)
    flows = [tuple(lane) for lane in by_lane.values() if len(lane) > MOST_LOTS_OF_A_FREE_LANE]
    flows.sort(key=lambda lane: -sum(volume_moved(each.change) for each in lane))
    in_flows = {id(each) for lane in flows for each in lane}
    return [each for each in differences if id(each) not in in_flows], tuple(flows)


def _priced(outcome: Outcome, differences: Sequence[Difference]) -> tuple[Difference, ...]:
    """Add what undoing would do to each change that the optimiser chose, and that the network still allows."""
    problem = outcome.problem

    def can_be_undone(each: Difference) -> bool:
        lot = each.change.lot
        return not each.is_fact and lot.route in problem.routes and lot.product in problem.products

    chosen = [index for index, each in enumerate(differences) if can_be_undone(each)][:MOST_PRICED]
    changes = {index: _as_planned(differences[index].change) for index in chosen}
    undoing = Undoing(outcome, Plan(tuple(change.old for change in changes.values() if change.old)))
    priced = list(differences)
    for index, change in changes.items():
        priced[index] = priced[index]._replace(undo=undoing.of(change))
    return tuple(priced)


def _as_planned(change: LotChange) -> LotChange:
    """A lot that is put back is a new one, which takes the time that its route does."""
    return change._replace(old=change.old and replace(change.old, arrival=None))
