"""Every plan, seen as a fluid: each m³ is sent on one day and received on one day.

A stream is the volume of one lane with one such pair of days. Its price and what it draws from each shared limit are
never above those of any real lot that could feed it, whatever that lot's departure time, and no real plan passes its
ceiling.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from malha_core.domain import TIME_TOLERANCE, Series, Span, day_of
from malha_core.optimizer.bound.hire import FleetLimits, VehicleDays, vehicles_per_m3
from malha_core.optimizer.instance.ceilings import free_ceilings
from malha_core.optimizer.instance.lanes import Lane
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.linear import GrowingTable, Indices

_NO_LIMIT = -1
_SAME_INSTANT = 1e-9
"""Two times that differ by fewer days than this differ only by rounding."""
_NUDGE = 1e-8
"""The days by which a time is moved into its slice, so that rounding cannot put it on the wrong side of a midnight."""


@dataclass(frozen=True, eq=False)
class Streams:
    """All the streams of a network, in order of lane, as parallel arrays.

    The `draw_` arrays are a sparse matrix: each entry says what one m³ of a stream takes from a shared limit.
    """

    lane: Indices
    sent: Indices
    received: Indices
    """The day of arrival, which is the horizon's length or more for volume that arrives after it."""
    price: Series
    """The least price of a m³."""
    ceiling: Series
    """The most m³ that the stream can carry."""
    draw_stream: Indices
    draw_limit: Indices
    draw_amount: Series
    draw_per_lot: NDArray[np.bool_]
    """Whether the amount is a share of a lot of the largest size, so that a m³ in a smaller lot takes more."""
    room: Series
    """The room in each limit: `Network.room`, the share of each (pipe, day) left to pump in, then fleets' weeks."""
    overflow_price: Series
    """The price of each unit above a limit's room. It is the hire for a fleet, and infinite for any other limit."""
    firm_hire: float
    """The hire that the firm lots cost in every plan."""
    credit: float
    """The worth of the empty space in firm lots' shared vehicles, which streams pay for and new lots may not."""

    def ends(self, network: Network) -> tuple[Indices, Indices]:
        """Return each stream's origin node, and its destination node."""
        origins = np.array([lane.origin for lane in network.lanes], dtype=np.int64)
        destinations = np.array([lane.destination for lane in network.lanes], dtype=np.int64)
        return origins[self.lane], destinations[self.lane]

    def reached_nodes(self, network: Network) -> Indices:
        """Return the nodes at which some stream begins or ends."""
        return np.union1d(*self.ends(network))


class _Use(NamedTuple):
    """What the streams of a `_Daily` take from one kind of limit."""

    limit: Indices
    """The index in `Streams.room` for each day's stream, or `_NO_LIMIT`."""
    amount: float | Series
    per_lot: bool = False


class _Daily(NamedTuple):
    """One stream of a lane for each day of sending, in the terms of `Streams`."""

    received: Indices
    price: Series
    ceiling: Series
    uses: list[_Use]


class _Lead(NamedTuple):
    """The least and the most days from a m³ being sent to some later event, over all the sizes of a lane."""

    least: float
    most: float

    @property
    def is_constant(self) -> bool:
        return self.most - self.least < _SAME_INSTANT

    def days_reached(self, days: Indices, time_slice: Span) -> tuple[Indices, Indices]:
        """Return the first and the last day of the event, for volume sent in this slice of each of `days`."""
        margin = _NUDGE if self.is_constant else -TIME_TOLERANCE
        first = days + math.floor(time_slice.begin + self.least + _NUDGE)
        last = days + math.floor(time_slice.end + self.most - margin)
        return first, last


def streams_of(network: Network) -> Streams:
    """List the streams of every lane, without those that can carry nothing."""
    pipes = sorted({crossing.arc for lane in network.lanes for crossing in lane.sizes[0].trip.pipes})
    pipe_bases = {pipe: len(network.room) + index * network.days for index, pipe in enumerate(pipes)}
    fleets, fleet_base = FleetLimits(network), len(network.room) + len(pipes) * network.days
    ceilings = free_ceilings(network, range(len(network.lanes)), [])

    streams = GrowingTable(np.int64, np.int64, np.int64, np.float64, np.float64)
    draws = GrowingTable(np.int64, np.int64, np.float64, np.bool_)
    for index, lane in enumerate(network.lanes):
        if lane.piped:
            for daily in _piped_streams(network, index, pipe_bases):
                _add_streams(streams, draws, index, daily)
        else:
            daily = _midnight_streams(network, index, ceilings.get(index))
            daily.uses.extend(_fleet_use(use, fleet_base, daily.ceiling) for use in fleets.uses(index))
            _add_streams(streams, draws, index, daily)

    room = np.concatenate([network.room, *(_pumping_room(network, pipe) for pipe in pipes), fleets.room])
    overflow_price = np.append(np.full(fleet_base, math.inf), fleets.price)
    credit = _release_empty_space(network, room)
    lanes, sent, received, price, ceiling = streams.fields()
    draw_stream, draw_limit, amount, per_lot = draws.fields()
    return Streams(
        lane=lanes,
        sent=sent,
        received=received,
        price=price,
        ceiling=ceiling,
        draw_stream=draw_stream,
        draw_limit=draw_limit,
        draw_amount=amount,
        draw_per_lot=per_lot,
        room=room,
        overflow_price=overflow_price,
        firm_hire=fleets.firm_hire,
        credit=credit,
    )


def _fleet_use(use: VehicleDays, base: int, ceiling: Series) -> _Use:
    """A m³ keeps its share of a shared vehicle, or else of the vehicle of the largest lot."""
    limit, days = np.where(use.days > 0, base + use.limit, _NO_LIMIT), use.days.astype(np.float64)
    if use.arc.shares_vehicles:
        return _Use(limit, days * vehicles_per_m3(use.arc))
    return _Use(limit, days * _inverse(ceiling), per_lot=True)


def _add_streams(streams: GrowingTable, draws: GrowingTable, lane: int, daily: _Daily) -> None:
    days = np.flatnonzero(np.isfinite(daily.price) & (daily.ceiling > 0))
    added = streams.add_arrays(lane, days, daily.received[days], daily.price[days], daily.ceiling[days])
    for use in daily.uses:
        limits = use.limit[days]
        amounts = np.broadcast_to(use.amount, use.limit.shape)[days]
        counted = limits != _NO_LIMIT
        draws.add_arrays(added[counted], limits[counted], amounts[counted], use.per_lot)


def _pumping_room(network: Network, pipe: str) -> Series:
    """Return the share of each day in which firm lots are not pumping in a pipe. Committed ones may overlap."""
    midnights, room = np.arange(network.days + 1.0), np.ones(network.days)
    counted_until = -math.inf
    for enters, pumped in sorted((use.enters, use.pumped) for use in network.pipes.get(pipe, ())):
        if pumped > counted_until:
            room -= np.diff(midnights.clip(max(enters, counted_until), pumped))
            counted_until = pumped
    return np.maximum(room, 0.0)


def _release_empty_space(network: Network, room: Series) -> float:
    """Give the empty part of firm lots' shared vehicles back to `room`, and return what that part costs."""
    credit = 0.0
    for pool in network.pools:
        for day in np.flatnonzero(pool.load).tolist():
            empty_vehicles = pool.arc.vehicles(pool.load[day]) - pool.load[day] * vehicles_per_m3(pool.arc)
            credit += empty_vehicles * pool.price[day]
            room[network.limits_of(pool, day)] += max(empty_vehicles, 0.0)
    return credit


def shared_freight(network: Network, index: int) -> Series:
    """Return the least that a m³ of a lane pays towards shared vehicles, by day of departure."""
    days, freight = np.arange(network.days), np.zeros(network.days)
    for boarding in network.boardings[index][0]:
        boarding_days = np.minimum(days + day_of(boarding.offset), network.days - 1)
        # A lot on a pipe leaves at any time, so the month in which it boards is not known.
        price = boarding.price.min() if network.lanes[index].piped else boarding.price[network.period[boarding_days]]
        freight += price * vehicles_per_m3(network.pools[boarding.pool].arc)
    return freight


def _limit_index(network: Network, base: int, daily: bool, first: Indices, last: Indices) -> Indices:
    """Return the limit that surely counts an event between two days, or `_NO_LIMIT` where that is uncertain."""
    after_the_horizon = -1
    offset_of_day = np.append(np.arange(network.days) if daily else network.period, after_the_horizon)
    earliest = offset_of_day[np.clip(first, 0, network.days)]
    latest = offset_of_day[np.clip(last, 0, network.days)]
    return np.where((earliest == latest) & (earliest != after_the_horizon), base + earliest, _NO_LIMIT)


def _midnight_streams(network: Network, index: int, free_ceiling: Series | None) -> _Daily:
    """Return the streams of a lane without a pipe, which sends at most one lot a day, at 00:00."""
    lane, days = network.lanes[index], np.arange(network.days)
    is_open = np.array([network.open_days(lane, size) for size in lane.sizes])
    lot_prices = np.array([size.price[network.period] for size in lane.sizes])
    if lane.unit_price is None or free_ceiling is None:
        volumes = np.array([[size.volume] for size in lane.sizes])
        ceiling = (volumes * is_open).max(axis=0)
        price = np.where(is_open, lot_prices / volumes, math.inf).min(axis=0)
    else:  # A free volume's fixed cost is spread over the most that it can carry.
        ceiling = free_ceiling * is_open[0]
        price = lane.unit_price[network.period] + lot_prices[0] * _inverse(ceiling)

    uses = []
    for draw in network.draws[index][0]:
        counted_on = days + day_of(draw.offset)
        limit = _limit_index(network, draw.base, draw.daily, counted_on, counted_on)
        uses.append(_Use(limit, _inverse(ceiling) if draw.per_lot else 1.0, draw.per_lot))
    for boarding in network.boardings[index][0]:
        pool, counted_on = network.pools[boarding.pool], days + day_of(boarding.offset)
        for draw in pool.draws:
            limit = _limit_index(network, draw.base, draw.daily, counted_on, counted_on)
            uses.append(_Use(limit, vehicles_per_m3(pool.arc)))

    arrival = days + day_of(lane.sizes[0].trip.receive.begin)
    return _Daily(arrival, price + shared_freight(network, index), ceiling, uses)


def _inverse(values: Series) -> Series:
    return np.divide(1.0, values, out=np.zeros(len(values)), where=values > 0)


def _piped_streams(network: Network, index: int, pipe_bases: dict[str, int]) -> Iterator[_Daily]:
    """Yield the streams of a lane with a pipe. `pipe_bases` says where each pipe's days begin in `Streams.room`.

    The day is cut into slices, so that what is sent in one slice passes each pipe, and arrives, within one day. Where
    the lead depends on the lot, as on a multimodal route, a slice has a stream for each day on which it could arrive.
    """
    lane, days = network.lanes[index], np.arange(network.days)
    largest, draws = lane.sizes[-1], network.draws[index][0]
    arrival = _lead(lane, [size.trip.receive for size in lane.sizes])
    pipe_leads = []
    for crossings in zip(*(size.trip.pipes for size in lane.sizes), strict=True):
        pipe_leads.append(_lead(lane, [Span(crossing.enters, crossing.pumped) for crossing in crossings]))
    draw_leads = []
    for draw_by_size in zip(*network.draws[index], strict=True):
        draw_leads.append(_lead(lane, [Span(draw.offset, draw.offset) for draw in draw_by_size]))
    price = _least_price(network, lane) + shared_freight(network, index)

    for time_slice in _slices_of_a_day([arrival, *pipe_leads]):
        uses = []
        for crossing, lead in zip(largest.trip.pipes, pipe_leads, strict=True):
            limit = _limit_index(network, pipe_bases[crossing.arc], True, *lead.days_reached(days, time_slice))
            uses.append(_Use(limit, (crossing.pumped - crossing.enters) / largest.volume))
        for draw, lead in zip(draws, draw_leads, strict=True):
            limit = _limit_index(network, draw.base, draw.daily, *lead.days_reached(days, time_slice))
            uses.append(_Use(limit, 1 / largest.volume if draw.per_lot else 1.0))

        ceiling = np.where(_may_be_sending(network, lane, time_slice), _most_sent(lane, time_slice), 0.0)
        first, last = arrival.days_reached(days, time_slice)
        for delay in range(int(last[0] - first[0]) + 1):
            yield _Daily(first + delay, price, ceiling, uses)


def _lead(lane: Lane, spans: list[Span]) -> _Lead:
    """Return the lead from a m³ being sent to its passing a span, which is given for each of the lane's sizes."""
    leads = []
    for size, span in zip(lane.sizes, spans, strict=True):
        leads += [span.begin - size.trip.send.begin, span.end - size.trip.send.end]
    return _Lead(min(leads), max(leads))


def _slices_of_a_day(leads: list[_Lead]) -> list[Span]:
    """Cut the day at each time of sending from which an event with a constant lead falls on a midnight."""
    cuts = {round(-lead.least % 1, 9) for lead in leads if lead.is_constant}
    return [Span(begin, end) for begin, end in pairwise(sorted({0.0, 1.0, *cuts}))]


def _most_sent(lane: Lane, time_slice: Span) -> float:
    """Return the most m³ that a lane with a pipe can send within a slice of a day."""
    largest = lane.sizes[-1]
    if sending_days := largest.trip.send.end:
        return (time_slice.end - time_slice.begin) * largest.volume / sending_days
    # The first leg loads at once, but its lots must then queue for the first pipe.
    entries = [size.trip.pipes[0].enters for size in lane.sizes]
    first_pipe = largest.trip.pipes[0]
    flow = largest.volume / (first_pipe.pumped - first_pipe.enters)
    return flow * (1 + max(entries) - min(entries)) + largest.volume


def _least_price(network: Network, lane: Lane) -> Series:
    """Return the least price per m³ of any lot that may be sending on each day. It may have left a month earlier."""
    days, least = np.arange(network.days), np.full(network.days, math.inf)
    for size in lane.sizes:
        for days_ago in range(min(math.ceil(size.trip.send.end), network.days) + 1):
            period = network.period[np.maximum(days - days_ago, 0)]
            least = np.minimum(least, size.price[period] / size.volume)
    return least


def _may_be_sending(network: Network, lane: Lane, time_slice: Span) -> NDArray[np.bool_]:
    """Say for each day whether outages and notice allow any lot that would be sending in this slice of it."""
    days, possible = np.arange(network.days), np.zeros(network.days, dtype=bool)
    for size in lane.sizes:
        earliest_departure = days + time_slice.begin - size.trip.send.end
        latest_departure = days + time_slice.end
        blocked = np.zeros(network.days, dtype=bool)
        for low, high in size.blocked:
            blocked |= (low < earliest_departure) & (latest_departure < high)
        possible |= ~blocked
    return possible & (days >= network.first_day)
