"""Departure windows, which let a linear model place a lot on a pipe at any time at all.

A day's closing stock is piecewise linear in a lot's departure. It bends or jumps only where one of the lot's events
crosses a midnight, so between two such times a binary (the lot departs here) and a fraction (how late) are exact.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from malha_core.domain import TIME_TOLERANCE, day_of
from malha_core.optimizer.network import Network


@dataclass(frozen=True)
class Window:
    """A lot of one size may depart from `first` up to `last`. Without a pipe the two are the same midnight."""

    lane: int
    size: int
    first: float
    last: float


def cuts_in_a_day(network: Network, lane: int, size: int) -> list[float]:
    """The times of day that start a window. Windows are shorter than the pumping, so each holds one lot at most."""
    trip = network.lanes[lane].sizes[size].trip
    if not trip.pipes:
        return [0.0]
    events = [*trip.send, *trip.receive, *(berth.offset for berth in trip.berths)]
    events += [boarding.offset for boarding in network.boardings[lane][size]]
    edges = [*sorted({round(-offset % 1, 9) % 1 for offset in events}), 1.0]
    pumping = min(crossing.pumped - crossing.enters for crossing in trip.pipes)
    cuts: list[float] = []
    for begin, end in zip(edges, edges[1:], strict=False):
        cuts += np.linspace(begin, end, math.floor((end - begin) / (0.99 * pumping)) + 1, endpoint=False).tolist()
    return cuts


def windows_of(network: Network, lane: int, size: int, days: range) -> list[Window]:
    """Every departure on these days that R1, R2, R8, R11 and the firm lots in its pipes (R4) leave to a lot."""
    its_lane = network.lanes[lane]
    lot = its_lane.sizes[size]
    if not its_lane.piped:
        allowed = network.open_days(its_lane, lot)
        return [Window(lane, size, float(day), float(day)) for day in days if allowed[day]]
    cuts = [*cuts_in_a_day(network, lane, size), 1.0]
    spans = [
        (day + begin, day + end)
        for day in days
        if day >= network.first_day and math.isfinite(lot.price[network.period[day]])
        for begin, end in zip(cuts, cuts[1:], strict=False)
    ]
    for low, high in _forbidden(network, lane, size):
        if high > days.start and low < days.stop:
            pieces = [piece for a, b in spans for piece in ((a, min(b, low)), (max(a, high), b))]
            spans = [(a, max(a, b)) for a, b in pieces if a <= b + 1e-7]
    return [Window(lane, size, a, b) for a, b in spans if day_of(a) < days.stop]


def every_window(network: Network, lanes: list[int], days: range) -> list[Window]:
    sizes = ((lane, size) for lane in lanes for size in range(len(network.lanes[lane].sizes)))
    return [window for lane, size in sizes for window in windows_of(network, lane, size, days)]


def _forbidden(network: Network, lane: int, size: int) -> list[tuple[float, float]]:
    """Open intervals of departure. Those of outages and notice are taken to the moment that they stand for."""
    lot = network.lanes[lane].sizes[size]
    intervals = [(low - TIME_TOLERANCE, high + TIME_TOLERANCE) for low, high in lot.blocked]
    for crossing in lot.trip.pipes:
        intervals += [use.forbids(crossing) for use in network.pipes.get(crossing.arc, ())]
    return intervals


def binaries_a_day(network: Network, lane: int) -> int:
    """About how many whole variables the exact model has for one lane and day."""
    its_lane = network.lanes[lane]
    if its_lane.free:
        return int(its_lane.sizes[0].price.any() or bool(network.boardings[lane][0]) or network.problem.executable)
    return sum(len(cuts_in_a_day(network, lane, size)) for size in range(len(its_lane.sizes)))
