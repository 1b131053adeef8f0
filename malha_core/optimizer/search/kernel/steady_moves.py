"""Moves that bring back what the earlier schedule had in the stable days."""

from __future__ import annotations

from malha_core.optimizer.compiled.constants import TIME_TOLERANCE
from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.search.kernel.chance import between, chance
from malha_core.optimizer.search.kernel.commit import end_of, offset_of
from malha_core.optimizer.search.kernel.picking import visit_near
from malha_core.optimizer.search.kernel.placing import place_exactly
from malha_core.optimizer.search.kernel.staging import flow, pour, remove
from malha_core.optimizer.search.kernel.state import NONE, State
from malha_core.optimizer.search.kernel.timeline import seek


@kernel
def _in_plan(s: State, option: int, time: float) -> bool:
    node, middle = s.nodes[end_of(s, option, 0)], time + offset_of(s, option, 0)
    for i in range(seek(s.visits, node.first_visit, node.last_visit, middle - TIME_TOLERANCE), node.last_visit):
        if s.visits[i].time > middle + TIME_TOLERANCE:
            break
        if s.lots[s.visits[i].lot].option == option:
            return True
    return False


@kernel
def restore_lot(s: State) -> None:
    """Put an earlier lot back, most often in place of a lot that now loads or unloads where it did."""
    for _ in range(8):
        earlier = s.earlier[between(s, 0, len(s.earlier))]
        option, time = earlier.option, earlier.time
        if s.lanes[s.options[option].lane].active and not _in_plan(s, option, time):
            incoming = between(s, 0, 2)
            visit = visit_near(s, end_of(s, option, incoming), time + offset_of(s, option, incoming), incoming)
            if visit != NONE and chance(s, 0.8):
                remove(s, s.visits[visit].lot)
            place_exactly(s, option, time)
            return


@kernel
def restore_volume(s: State) -> None:
    """Give a free lane its earlier volume on a few consecutive days."""
    lane, first = s.active_free_lanes[between(s, 0, s.status.free_lanes)], between(s, 0, s.status.stable_days)
    for day in range(first, min(first + between(s, 1, 6), s.status.stable_days)):
        pour(s, lane, day, s.earlier_flows[s.lanes[lane].row, day] - flow(s, lane, day))
