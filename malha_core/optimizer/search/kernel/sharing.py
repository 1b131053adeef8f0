"""What a staged lot takes from the things that lots share: limits (R2, R3, R5) and shared vehicles."""

from __future__ import annotations

import math

from malha_core.optimizer.compiled.constants import VOLUME_TOLERANCE
from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.search.kernel.lots import day_at
from malha_core.optimizer.search.kernel.state import NONE, Array, State


@kernel
def change_room(s: State, index: int, amount: float) -> None:
    """Change `room` in a way that `staging.forget` can undo."""
    undo = s.undos[s.move.undos]
    s.move.undos += 1
    undo.index, undo.value = index, s.room[index]
    s.room[index] += amount


@kernel
def take(s: State, draw: Array, day: int, amount: float) -> None:
    """Take `amount` from the limit that a draw names on a day, and pay its toll. Past the horizon nothing counts."""
    if day < s.status.days:
        if draw.daily:
            change_room(s, draw.base + day, -amount)
        else:
            change_room(s, draw.base + s.period[day], -amount)
            s.move.steering += amount * s.tolls[draw.base + s.period[day]]


@kernel
def vehicles_for(volume: float, capacity: float) -> float:
    """How many whole vehicles carry a volume."""
    return float(max(math.ceil((volume - VOLUME_TOLERANCE) / capacity), 0))


@kernel
def _discount(s: State, volume: float, capacity: float, vehicles: float) -> float:
    """The share of the last vehicle's fare that is waived. While the search is hot, a small overload pays in part."""
    if vehicles < 2.0:
        return 0.0
    last_vehicle_fill = volume / capacity - (vehicles - 1.0)
    return max(1.0 - s.status.overload * last_vehicle_fill, 0.0)


@kernel
def _fare(s: State, pool: Array, day: int) -> float:
    """The price of one of a pool's vehicles on a day, which is the dearest fixed cost of the lots aboard."""
    if pool.last_fare - pool.first_fare == 1:
        return s.fares[pool.first_fare, day]
    dearest = 0.0
    for fare in range(pool.first_fare, pool.last_fare):
        if s.room[s.fare_counts[fare] + day] > 0.5:
            dearest = max(dearest, s.fares[fare, day])
    return dearest


@kernel
def board(s: State, boarding: Array, time: float, volume: float, lots: float) -> None:
    """Add `volume`, in `lots` more lots, to a pool of shared vehicles. Both are negative for a removal."""
    pool, day = s.pools[boarding.pool], day_at(time + boarding.offset)
    if day >= pool.days:
        return
    load = s.room[pool.base + day]
    before, after = vehicles_for(load, pool.capacity), vehicles_for(load + volume, pool.capacity)
    change_room(s, pool.base + day, max(volume, -load))
    if boarding.fare != NONE:
        old = _fare(s, pool, day)
        if pool.last_fare - pool.first_fare > 1:
            change_room(s, s.fare_counts[boarding.fare] + day, lots)
        new = _fare(s, pool, day)
        s.move.transport += after * new - before * old
        s.move.steering += old * _discount(s, load, pool.capacity, before)
        s.move.steering -= new * _discount(s, load + volume, pool.capacity, after)
    if after != before:
        for i in range(pool.first_draw, pool.last_draw):
            take(s, s.draws[i], day, after - before)
