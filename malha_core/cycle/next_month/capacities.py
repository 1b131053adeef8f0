"""The limits of arcs and terminals (R3 and R5) at the new date."""

from __future__ import annotations

from dataclasses import replace

from malha_core.domain import ArcCapacity, BerthLimit, Problem
from malha_core.simulation import Ledger, Outcome


def less_what_was_used(rolled: Problem, outcome: Outcome, elapsed: int) -> Problem:
    """R3 and R5 count by the month but only inside the horizon, so the days just gone come off the limits."""
    past = range(max(outcome.problem.horizon.day_index(rolled.horizon.months[0]), 0), elapsed)
    capacities: dict[tuple[str, int], float] = {}
    berths: dict[tuple[str, int], int] = {}
    for (arc, day), volume in outcome.usage.daily.items():
        if day in past and (left := capacities.get((arc, 0), rolled.capacity(arc, 0))) is not None:
            capacities[arc, 0] = max(round(left - volume, 4), 0.0)
    for (place, day), operations in outcome.usage.daily_operations.items():
        if day in past and (free := berths.get((place, 0), rolled.max_operations(place, 0))) is not None:
            berths[place, 0] = max(free - operations, 0)
    return _with_limits(rolled, capacities, berths)


def with_room_for_committed(rolled: Problem) -> Problem:
    """Nothing limited the old plan after its horizon, and ships already at sea must berth (R6)."""
    ledger, places = Ledger(rolled), dict(rolled.places)
    capacities: dict[tuple[str, int], float] = {}
    berths: dict[tuple[str, int], int] = {}
    for lot in rolled.committed:
        for kind, name, when, used, _ in ledger.overloads(lot):
            if kind == "month":
                capacities[name, when] = used
            elif kind == "berth":
                berths[name, when] = int(used)
            elif kind == "berth day":
                most = max(int(used), places[name].max_daily_operations or 0)
                places[name] = replace(places[name], max_daily_operations=most)
        ledger.book(lot, committed=True)
    return _with_limits(replace(rolled, places=places), capacities, berths)


def _with_limits(
    problem: Problem, capacities: dict[tuple[str, int], float], berths: dict[tuple[str, int], int]
) -> Problem:
    """The problem with these limits, by (name, period), in place of its own."""
    months, period_of = problem.horizon.months, problem.horizon.period_of
    return replace(
        problem,
        arc_capacities=(
            *(ArcCapacity(arc, months[period], volume) for (arc, period), volume in capacities.items()),
            *(row for row in problem.arc_capacities if (row.arc, period_of(row.month)) not in capacities),
        ),
        berth_limits=(
            *(BerthLimit(place, months[period], count) for (place, period), count in berths.items()),
            *(row for row in problem.berth_limits if (row.place, period_of(row.month)) not in berths),
        ),
    )
