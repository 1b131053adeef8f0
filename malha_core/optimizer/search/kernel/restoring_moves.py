"""Moves that bring back a lot, a voyage or some free volumes of the earlier schedule."""

from __future__ import annotations

from malha_core.optimizer.compiled.constants import TIME_TOLERANCE
from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.search.kernel.lots import end_of, offset_of, seek
from malha_core.optimizer.search.kernel.picking import between, chance, uniform, visit_near
from malha_core.optimizer.search.kernel.placing import place_exactly
from malha_core.optimizer.search.kernel.staging import flow, pour, remove
from malha_core.optimizer.search.kernel.state import LOADING, NONE, State
from malha_core.optimizer.search.kernel.voyages import open_neighbour, stage_voyages

_LOOKS_FOR_EARLIER = 8
"""How many lots of the earlier schedule are looked at to find one that the plan lacks."""
_IN_PLACE_OF_ANOTHER = 0.8
"""The chance that a restored lot replaces a lot near it."""
_WHOLE_VOYAGE = 0.5
"""The chance that a lot on shared vehicles is restored with all its voyage."""


@kernel
def _in_plan(s: State, option: int, time: float) -> bool:
    """Whether the staged move leaves the plan a movable lot of this option that departs at this time."""
    node, middle = s.nodes[end_of(s, option, LOADING)], time + offset_of(s, option, LOADING)
    for i in range(seek(s.visits, node.first_visit, node.last_visit, middle - TIME_TOLERANCE), node.last_visit):
        if s.visits[i].time > middle + TIME_TOLERANCE:
            break
        lot = s.lots[s.visits[i].lot]
        if lot.option == option and not lot.removed:
            return True
    return False


@kernel
def _is_missing(s: State, index: int) -> bool:
    """Whether the plan lacks a lot of the earlier schedule that this core may add."""
    earlier = s.earlier[index]
    return s.lanes[s.options[earlier.option].lane].active != 0 and not _in_plan(s, earlier.option, earlier.time)


@kernel
def _cancel_voyage_near(s: State, node: int, time: float, incoming: int) -> None:
    """Stage the removal of a voyage that unloads at a node if `incoming`, or else loads there, around `time`."""
    open_neighbour(s, node, time, incoming)
    for i in range(s.move.cargo):
        s.cargo[i].volume = 0.0
    stage_voyages(s, True)


@kernel
def _restore_voyage(s: State, first: int) -> None:
    """Stage whatever the plan lacks of the earlier voyage of a lot."""
    index = first
    while not s.move.failed:
        if _is_missing(s, index):
            place_exactly(s, s.earlier[index].option, s.earlier[index].time)
        index = s.earlier[index].next_aboard
        if index == first:
            return


@kernel
def restore_lot(s: State) -> None:
    """Put an earlier lot or its voyage back, most often in place of one that now loads or unloads where it did."""
    for _ in range(_LOOKS_FOR_EARLIER):
        index = between(s, 0, len(s.earlier))
        if not _is_missing(s, index):
            continue
        option, time, incoming = s.earlier[index].option, s.earlier[index].time, between(s, 0, 2)
        node, time_there = end_of(s, option, incoming), time + offset_of(s, option, incoming)
        replaces = chance(s, _IN_PLACE_OF_ANOTHER)
        if s.lanes[s.options[option].lane].itinerary != NONE and chance(s, _WHOLE_VOYAGE):
            if replaces:
                _cancel_voyage_near(s, node, time_there, incoming)
            _restore_voyage(s, index)
        else:
            visit = visit_near(s, node, time_there, incoming) if replaces else NONE
            if visit != NONE:
                remove(s, s.visits[visit].lot)
            place_exactly(s, option, time)
        return


@kernel
def restore_volume(s: State) -> None:
    """Give a free lane its earlier volume on a few consecutive days, most often early ones."""
    lane = s.active_free_lanes[between(s, 0, s.status.free_lanes)]
    end = min(s.status.last_day, s.status.steady_days)
    first = s.status.first_day + int((end - s.status.first_day) * uniform(s) ** 2)
    for day in range(first, min(first + between(s, 1, 6), end)):
        pour(s, lane, day, s.earlier_flows[s.lanes[lane].row, day] - flow(s, lane, day))
