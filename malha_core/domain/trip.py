"""How a lot moves. Once it departs it never waits, so every time is an offset from its departure."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from malha_core.domain.horizon import TIME_TOLERANCE, day_of
from malha_core.domain.network import Mode, Step


class Span(NamedTuple):
    """A linear ramp, or an instant when it has no length."""

    begin: float
    end: float

    def share_by(self, moments: NDArray[np.float64]) -> NDArray[np.float64]:
        """The share moved before each of `moments`, which count from the departure."""
        if self.end > self.begin:
            return np.clip((moments - self.begin) / (self.end - self.begin), 0.0, 1.0)
        return (moments > self.begin + TIME_TOLERANCE).astype(np.float64)

    def daily_share(self, departure: float, days: int) -> NDArray[np.float64]:
        """The share moved between the horizon's start and the end of each of its days."""
        share = self.share_by(np.arange(days + 1.0) - departure)
        return share[1:] - share[0]

    def days_moving(self, departure: float, volume: float, least: float) -> range:
        """The days on which more than `least` m³ of a lot pass."""
        begin, end = departure + self.begin, departure + self.end
        if end <= begin:
            return range(day_of(begin), day_of(begin) + (volume > least))
        rate, first, last = volume / (end - begin), math.floor(begin), math.floor(end)
        if rate <= least:
            return range(0)
        little_on_first = rate * (min(end, first + 1) - begin) <= least
        little_on_last = rate * (end - max(begin, last)) <= least
        return range(first + little_on_first, last + 1 - little_on_last)


class Crossing(NamedTuple):
    """A lot on one arc: its head enters, its tail enters (`pumped`), and its tail leaves (`cleared`)."""

    arc: str
    forward: bool
    enters: float
    pumped: float
    cleared: float


class Berth(NamedTuple):
    """A ship loading or unloading: one operation of rule R5."""

    place: str
    offset: float


@dataclass(frozen=True)
class Trip:
    send: Span
    receive: Span
    crossings: tuple[Crossing, ...]
    pipes: tuple[Crossing, ...]
    """The crossings of pipe arcs alone."""
    berths: tuple[Berth, ...]
    berth_arcs: tuple[str, ...] = ()
    """The ship arc that begins or ends at each of `berths`."""

    @property
    def duration(self) -> float:
        """The days from the departure until the whole lot is delivered."""
        return self.receive.end


def trip_along(steps: Sequence[Step], volume: float) -> Trip:
    """Consecutive arcs of one mode form a leg, and a leg starts when the one before has delivered it all."""
    send = receive = Span(0.0, 0.0)
    crossings: list[Crossing] = []
    pipes: list[Crossing] = []
    berths: list[Berth] = []
    berth_arcs: list[str] = []
    for index, (mode, group) in enumerate(groupby(steps, key=lambda step: step.arc.mode)):
        leg, clock = list(group), receive.end
        began, pumping = clock, 0.0
        if mode is Mode.PIPE:
            flow = min(step.flow for step in leg)
            pumping = volume / flow
            times = [step.arc.pipe_volume / flow for step in leg]
        else:
            times = [step.arc.travel_time for step in leg]
        for step, time in zip(leg, times, strict=True):
            crossings.append(Crossing(step.arc.name, step.forward, clock, clock + pumping, clock + pumping + time))
            clock += time
        if mode is Mode.PIPE:
            pipes += crossings[-len(leg) :]
        if mode is Mode.SHIP:
            berths += [Berth(leg[0].start, began), Berth(leg[-1].end, clock)]
            berth_arcs += [leg[0].arc.name, leg[-1].arc.name]
        if index == 0:
            send = Span(0.0, pumping)
        receive = Span(clock, clock + pumping)
    return Trip(send, receive, tuple(crossings), tuple(pipes), tuple(berths), tuple(berth_arcs))
