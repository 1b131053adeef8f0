"""The vehicles of a fleet that a staged lot keeps in use, laden and on their way back, and the hire of any too many."""

from __future__ import annotations

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.search.kernel.lots import day_at
from malha_core.optimizer.search.kernel.sharing import change_room, vehicles_for
from malha_core.optimizer.search.kernel.state import ABOARD, FIRM_RETURN, GOING_ON, NONE, RETURNS, Array, State


@kernel
def _use(s: State, index: int, first: int, last: int, vehicles: float) -> None:
    """Have a fleet use more vehicles, or fewer, from the day `first` up to but not including `last`."""
    if vehicles == 0.0:
        return
    fleet, hired = s.fleets[index], 0.0
    for day in range(first, min(last, s.status.days)):
        excess = s.room[fleet.base + day] - s.own_vehicles[index, day]
        hired += max(excess + vehicles, 0.0) - max(excess, 0.0)
        change_room(s, fleet.base + day, vehicles)
    s.move.transport += hired * fleet.hire


@kernel
def _vehicles_of(s: State, convoy: Array, load: int) -> tuple[float, float, int]:
    """How many vehicles carry the load that starts at this index of `room`, how many return, and in how many days."""
    laden = vehicles_for(s.room[load + ABOARD], convoy.capacity)
    returning = laden - vehicles_for(s.room[load + GOING_ON], convoy.capacity)
    days_back = int(s.room[load + FIRM_RETURN])
    for longer in range(convoy.returns - 1, -1, -1):
        if s.room[load + RETURNS + longer] > 0.5:
            return laden, returning, max(days_back, convoy.shortest_return + longer)
    return laden, returning, days_back


@kernel
def _carry(s: State, index: int, volume: float) -> None:
    """Change a volume in `room`. Rounding never takes it under 0."""
    change_room(s, index, max(volume, -s.room[index]))


@kernel
def engage(s: State, duty: Array, time: float, volume: float, lots: float) -> None:
    """Put `volume`, in `lots` more lots that depart at `time`, on a fleet's arc. Both are negative for a removal."""
    enters, leaves = day_at(time + duty.enters), day_at(time + duty.leaves)
    if enters >= s.status.days:
        return
    days_back = 0 if duty.goes_on else max(leaves - day_at(time + duty.boarded), 1)
    if duty.convoy == NONE:
        _use(s, duty.fleet, enters, leaves + days_back, lots)
        return

    convoy = s.convoys[duty.convoy]
    row = enters * convoy.stays + leaves - enters - convoy.shortest_stay
    load = convoy.base + row * (RETURNS + convoy.returns)
    laden_before, returning_before, back_before = _vehicles_of(s, convoy, load)
    _carry(s, load + ABOARD, volume)
    if duty.goes_on:
        _carry(s, load + GOING_ON, volume)
    else:
        change_room(s, load + RETURNS + days_back - convoy.shortest_return, lots)
    laden, returning, back = _vehicles_of(s, convoy, load)

    _use(s, duty.fleet, enters, leaves, laden - laden_before)
    both_back = leaves + min(back, back_before)  # Until then, only the number that return differs.
    _use(s, duty.fleet, leaves, both_back, returning - returning_before)
    if back > back_before:
        _use(s, duty.fleet, both_back, leaves + back, returning)
    else:
        _use(s, duty.fleet, both_back, leaves + back_before, -returning_before)
