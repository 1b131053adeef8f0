"""Every plan, seen as a fluid: each m³ is sent on one day and received on one day.

A stream is the volume of one lane with one such pair of days. Its price, its ceiling and what it draws from each
shared limit are never above those of any real lot that could feed it, whatever that lot's departure time.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from malha_core.domain import TIME_TOLERANCE, VOLUME_TOLERANCE, Series, Span, day_of
from malha_core.optimizer.ceilings import free_ceilings
from malha_core.optimizer.lanes import Lane
from malha_core.optimizer.network import Network
from malha_core.optimizer.shared_limits import Pool

Indices = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Streams:
    lane: Indices
    sent: Indices
    received: Indices
    """The horizon's length or more for volume that arrives after it."""
    price: Series
    """Per m³."""
    ceiling: Series
    draw_stream: Indices
    draw_limit: Indices
    draw_amount: Series
    """With the two above, a sparse matrix: what one m³ of a stream takes from a limit."""
    draw_per_lot: NDArray[np.bool_]
    """Whether that amount is a share of a lot of the largest size, so that a smaller lot takes more."""
    room: Series
    """`Network.room`, then the share of each (pipe, day) that firm lots leave for pumping."""
    credit: float
    """The worth of the empty space in firm lots' shared vehicles, which streams pay for and new lots may not."""

    def ends(self, network: Network) -> tuple[Indices, Indices]:
        """Each stream's origin node, and its destination node."""
        ends = np.array([(lane.origin, lane.destination) for lane in network.lanes], dtype=np.int64).reshape(-1, 2)
        return ends[self.lane, 0], ends[self.lane, 1]


@dataclass(frozen=True, eq=False)
class _Batch:
    """One stream a day of one lane."""

    sent: Indices
    received: Indices
    price: Series
    ceiling: Series
    draws: list[tuple[Indices, float | Series, bool]]
    """For each limit: its index by stream (negative for none), the amount per m³, and `Streams.draw_per_lot`."""


def streams_of(network: Network) -> Streams:
    pipes = sorted({crossing.arc for lane in network.lanes for crossing in lane.sizes[0].trip.pipes})
    bases = {pipe: len(network.room) + index * network.days for index, pipe in enumerate(pipes)}
    parts: list[list[Any]] = [[np.zeros(0, kind)] for kind in (int, int, int, float, float, int, int, float, bool)]
    count, ceilings = 0, free_ceilings(network, range(len(network.lanes)), [])
    for index, lane in enumerate(network.lanes):
        for batch in _piped(network, index, bases) if lane.piped else [_daily(network, index, ceilings.get(index))]:
            keep = np.isfinite(batch.price) & (batch.ceiling > 0)
            columns = np.full(network.days, index), batch.sent, batch.received, batch.price, batch.ceiling
            for part, column in zip(parts, columns, strict=False):
                part.append(column[keep])
            for limit, amount, per_lot in batch.draws:
                counted = limit[keep] >= 0
                parts[5].append(count + np.flatnonzero(counted))
                parts[6].append(limit[keep][counted])
                parts[7].append(np.broadcast_to(amount, keep.shape)[keep][counted])
                parts[8].append(np.full(counted.sum(), per_lot))
            count += int(keep.sum())
    room = np.concatenate([network.room, *(_pumping_room(network, pipe) for pipe in pipes)])
    credit = 0.0
    for pool in network.pools:
        for day in np.flatnonzero(pool.load).tolist():
            empty = pool.arc.vehicles(pool.load[day]) - pool.load[day] * _vehicles_per_m3(pool)
            credit += empty * pool.price[day]
            room[network.limits_of(pool, day)] += max(empty, 0.0)
    return Streams(*(np.concatenate(part) for part in parts), room=room, credit=credit)  # type: ignore[misc, arg-type]


def _vehicles_per_m3(pool: Pool) -> float:
    """No vehicle is more than full, so a m³ takes at least this share of its price and of its operations."""
    return 1 / ((pool.arc.vehicle_capacity or math.inf) + VOLUME_TOLERANCE)


def shared_freight(network: Network, index: int) -> Series:
    """By day of departure: the least that a m³ of a lane pays towards shared vehicles."""
    days, freight = np.arange(network.days), np.zeros(network.days)
    for boarding in network.boardings[index][0]:
        periods = network.period[np.minimum(days + day_of(boarding.offset), network.days - 1)]
        price = boarding.price.min() if network.lanes[index].piped else boarding.price[periods]
        freight += price * _vehicles_per_m3(network.pools[boarding.pool])
    return freight


def _pumping_room(network: Network, pipe: str) -> Series:
    ends, room = np.arange(network.days + 1.0), np.ones(network.days)
    for use in network.pipes.get(pipe, ()):
        room -= np.diff(Span(use.enters, use.pumped).share_by(ends)) * (use.pumped - use.enters)
    return np.maximum(room, 0.0)


def _limit_index(network: Network, base: int, daily: bool, first: Indices, last: Indices) -> Indices:
    """The limit that surely counts something happening between two days, or -1 where that is uncertain."""
    window = np.append(np.arange(network.days) if daily else network.period, -1)
    low, high = window[np.clip(first, 0, network.days)], window[np.clip(last, 0, network.days)]
    return np.where((low == high) & (low >= 0), base + low, -1)


def _daily(network: Network, index: int, most: Series | None) -> _Batch:
    """A lane without a pipe: at most one lot a day, at 00:00. `most` is the ceiling of a free one."""
    lane, days = network.lanes[index], np.arange(network.days)
    draws = [
        (draw, _limit_index(network, draw.base, draw.daily, *[days + day_of(draw.offset)] * 2))
        for draw in network.draws[index][0]
    ]
    allowed = np.array([network.open_days(lane, size) for size in lane.sizes])
    if lane.unit_price is None or most is None:
        volumes = np.array([[size.volume] for size in lane.sizes])
        ceiling = (volumes * allowed).max(axis=0)
        price = np.where(allowed, [size.price[network.period] for size in lane.sizes] / volumes, math.inf).min(axis=0)
    else:
        ceiling = most * allowed[0]
        price = lane.unit_price[network.period] + lane.sizes[0].price[network.period] * _inverse(ceiling)
    per_lot = _inverse(ceiling)
    amounts = [(limit, per_lot if draw.per_lot else 1.0, draw.per_lot) for draw, limit in draws]
    for boarding in network.boardings[index][0]:
        pool, at = network.pools[boarding.pool], days + day_of(boarding.offset)
        amounts += [(_limit_index(network, d.base, d.daily, at, at), _vehicles_per_m3(pool), False) for d in pool.draws]
    arrival = days + day_of(lane.sizes[0].trip.receive.begin)
    return _Batch(days, arrival, price + shared_freight(network, index), ceiling, amounts)


def _inverse(values: Series) -> Series:
    return np.divide(1.0, values, out=np.zeros(len(values)), where=values > 0)


def _lead(lane: Lane, spans: list[Span]) -> tuple[float, float]:
    """The least and most time from a m³ being sent to its passing a span, which is given for each size."""
    sends = [size.trip.send for size in lane.sizes]
    leads = [x for send, span in zip(sends, spans, strict=True) for x in (span.begin - send.begin, span.end - send.end)]
    return min(leads), max(leads)


def _piped(network: Network, index: int, bases: dict[str, int]) -> Iterator[_Batch]:
    """A lane with a pipe: a day is cut into slices, so that each falls within one day on every pipe and at the end."""
    lane, days = network.lanes[index], np.arange(network.days)
    trips, largest = [size.trip for size in lane.sizes], lane.sizes[-1]
    arrival = _lead(lane, [trip.receive for trip in trips])
    passes = [
        (_lead(lane, [Span(t.pipes[i].enters, t.pipes[i].pumped) for t in trips]), crossing)
        for i, crossing in enumerate(largest.trip.pipes)
    ]
    steady = [low for low, high in [arrival, *(lead for lead, _ in passes)] if high - low < 1e-9]
    cuts = sorted({0.0, 1.0, *(round(-lead % 1, 9) for lead in steady)})
    counted = [
        (draw, _lead(lane, [Span(*[draws[i].offset] * 2) for draws in network.draws[index]]))
        for i, draw in enumerate(network.draws[index][0])
    ]
    price = _least_price(network, lane) + shared_freight(network, index)
    rate = min(largest.volume / (c.pumped - c.enters) for c in largest.trip.pipes)
    for begin, end in zip(cuts, cuts[1:], strict=False):

        def reach(lead: tuple[float, float], begin: float = begin, end: float = end) -> tuple[Indices, Indices]:
            slack = 1e-8 if lead[1] - lead[0] < 1e-9 else -TIME_TOLERANCE
            return days + math.floor(begin + lead[0] + 1e-8), days + math.floor(end + lead[1] - slack)

        draws: list[tuple[Indices, float | Series, bool]] = [
            (_limit_index(network, bases[c.arc], True, *reach(lead)), (c.pumped - c.enters) / largest.volume, False)
            for lead, c in passes
        ]
        draws += [
            (
                _limit_index(network, draw.base, draw.daily, *reach(lead)),
                1 / largest.volume if draw.per_lot else 1.0,
                False,
            )
            for draw, lead in counted
        ]
        sending = largest.trip.send.end
        most = (end - begin) * largest.volume / sending if sending else _most_at_once(lane, rate)
        ceiling = np.where(_sendable(network, lane, begin, end), most, 0.0)
        first, last = reach(arrival)
        for extra in range(int(last[0] - first[0]) + 1):
            yield _Batch(days, first + extra, price, ceiling, draws)


def _most_at_once(lane: Lane, rate: float) -> float:
    """What can depart within a day where the first leg loads at once: its lots must then queue for a pipe."""
    entries = [size.trip.pipes[0].enters for size in lane.sizes]
    first = lane.sizes[-1].trip.pipes[0]
    speed = max(rate, lane.sizes[-1].volume / (first.pumped - first.enters))
    return speed * (1 + max(entries) - min(entries)) + lane.sizes[-1].volume


def _least_price(network: Network, lane: Lane) -> Series:
    """By day, the least price per m³ of any lot that may be sending then, and so may have left a month earlier."""
    days, least = np.arange(network.days), np.full(network.days, math.inf)
    for size in lane.sizes:
        for back in range(min(math.ceil(size.trip.send.end), network.days) + 1):
            least = np.minimum(least, size.price[network.period[np.maximum(days - back, 0)]] / size.volume)
    return least


def _sendable(network: Network, lane: Lane, begin: float, end: float) -> NDArray[np.bool_]:
    """False where an outage rules out every lot that would be sending between two times of the day."""
    days, possible = np.arange(network.days), np.zeros(network.days, dtype=bool)
    for size in lane.sizes:
        free = np.ones(network.days, dtype=bool)
        for low, high in size.blocked:
            free &= ~((low < days + begin - size.trip.send.end) & (days + end < high))
        possible |= free
    return possible & (days >= network.first_day)
