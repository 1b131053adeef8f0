"""Volumes that a terminal can load: multiples of a step that suits the lane, and never less than a small truck.

A stream is rounded a day at a time. What counts is its lead: the m³ that it has sent so far, less those of the
unrounded plan. Every stock differs from that plan's by one lead for each stream, so the errors never add up over days.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from malha_core.domain import VOLUME_TOLERANCE, Series
from malha_core.optimizer.evening.margins import Margin
from malha_core.optimizer.evening.volumes import FreeVolumes, Stream

STEPS = (1000.0, 500.0, 100.0, 50.0, 10.0, 5.0, 1.0)
"""The m³ of which a volume may be a multiple."""
STEP_SHARE = 0.05
"""A volume's step is the largest within this share of it. A truck's load is still a multiple of 5 m³."""
LEAST_LOAD = 30.0
"""The m³ of one truck. Smaller volumes are gathered into one load, unless the lane is too small for that."""
_LEAST_TINY_VOLUMES = 10
"""A small lane's least load is so many times its `Network.tiny_volume`."""
MOST_LEAD_STEPS = 2
"""A volume is repeated from day to day until the lead reaches so many steps."""
_NOISE = 1e-6


class Leeway(NamedTuple):
    """The least and the greatest lead that each day may end with. A lead of 0 is always within them."""

    least: list[float]
    most: list[float]

    def excess(self, day: int, lead: float) -> float:
        return max(self.least[day] - lead - _NOISE, lead - self.most[day] - _NOISE, 0.0)


class Rounding:
    """Rounds one stream, while all others stay as they are.

    Two products that fill a route can only trade volume. With such a `partner`, just the days on which they fill it
    are rounded, and the caller must take from the partner whatever the stream gains.
    """

    def __init__(self, volumes: FreeVolumes, stream: Stream, partner: Stream | None = None) -> None:
        self.volumes, self.stream, self.partner = volumes, stream, partner
        self._moving = stream.movable & (stream.volume > 0)
        self._headroom = self._daily_headroom()
        if partner is not None:
            may_trade = partner.movable & (partner.volume > 0) & np.isinf(partner.most) & np.isinf(stream.most)
            self._moving &= may_trade & (self._headroom < STEPS[-1])
            self._headroom = np.where(self._moving, partner.volume, 0.0)
        self._least_load = math.ceil(min(LEAST_LOAD, _LEAST_TINY_VOLUMES * volumes.network.tiny_volume(stream.lane)))

    def rounded(self, *, free_of_charge: bool) -> Series:
        """The round volumes. If they must be `free_of_charge`, no penalty grows, nor does the volume in all.

        A day takes a finer step where the coarser would cost a penalty, and stays unrounded where even whole m³ would
        break a rule or put a tank outside its limits.
        """
        unpenalised = self._leeway(may_deepen=False, ends_behind=free_of_charge)
        allowed = unpenalised if free_of_charge else self._leeway(may_deepen=True, ends_behind=False)
        volume, lead = self.stream.volume.tolist(), 0.0
        previous = None
        for day in np.flatnonzero(self._moving).tolist():
            exact = volume[day]
            volume[day] = previous = self._choose(day, exact, lead, previous or exact, unpenalised, allowed)
            lead += volume[day] - exact
        return np.array(volume)

    def _choose(self, day: int, exact: float, lead: float, previous: float, free: Leeway, allowed: Leeway) -> float:
        """One day's volume: of the coarsest step that costs nothing, the one nearest to the `previous` volume."""
        most = exact + self._headroom[day] + _NOISE
        steps = self._steps(exact)
        most_lead = max(MOST_LEAD_STEPS * steps[0], self._least_load, abs(lead))
        tries = [(step, self._least_load, free) for step in steps]
        tries += [(STEPS[-1], self._least_load, allowed), (STEPS[-1], 0, allowed)]
        for step, least_load, leeway in tries:
            best, nearest = None, math.inf
            for volume in (*_around(exact, step, least_load), *_around(exact - lead, step, least_load)):
                new_lead = lead + volume - exact
                fits = volume <= most and abs(new_lead) <= most_lead and not leeway.excess(day, new_lead)
                if fits and abs(volume - previous) < nearest:
                    best, nearest = volume, abs(volume - previous)
            if best is not None:
                return best
        unrounded = min(max(exact - lead, 0.0), exact + self._headroom[day])
        return unrounded if unrounded > _NOISE else 0.0

    def _steps(self, volume: float) -> list[float]:
        """The steps to try for a volume, the coarsest first. Whole vehicles come before any other."""
        coarsest = max(STEP_SHARE * volume, STEPS[-2] if self._least_load == LEAST_LOAD else STEPS[-1])
        whole_vehicles = [capacity for capacity, _ in self.stream.vehicles[:1]]
        return whole_vehicles + [step for step in STEPS if step <= coarsest]

    def _daily_headroom(self) -> Series:
        """By how much each day's volume may grow, within the limits that no other day of the stream draws on."""
        stream = self.stream
        headroom = np.maximum(stream.most - stream.volume, 0.0)
        for limits in stream.draws:
            _, position, days_sharing = np.unique(limits, return_inverse=True, return_counts=True)
            spare = np.maximum(self.volumes.spare[limits], 0.0)
            headroom = np.where(days_sharing[position] == 1, np.minimum(headroom, spare), headroom)
        return np.where(self._moving, headroom, 0.0)

    def _leeway(self, *, may_deepen: bool, ends_behind: bool) -> Leeway:
        """The leads that break no rule and begin no violation. They may make an operational one worse, if asked."""
        days = self.volumes.days
        least, most = np.full(days, -math.inf), np.full(days, math.inf)
        for margin, lag, rises in self._margins():
            floor, ceiling = np.maximum(margin.floor, margin.low), np.minimum(margin.ceiling, margin.high)
            if may_deepen:
                floor = np.where(margin.level < floor - VOLUME_TOLERANCE, margin.floor, floor)
                ceiling = np.where(margin.level > ceiling + VOLUME_TOLERANCE, margin.ceiling, ceiling)
            fall, rise = np.maximum(margin.level - floor, 0.0), np.maximum(ceiling - margin.level, 0.0)
            behind, ahead = (fall, rise) if rises else (rise, fall)
            least[: days - lag] = np.maximum(least[: days - lag], -behind[lag:])
            most[: days - lag] = np.minimum(most[: days - lag], ahead[lag:])
        if self.partner is None:
            self._keep_monthly_limits(least, most)
        if ends_behind:
            most[-1] = 0.0
        return self._reachable(least.tolist(), most.tolist())

    def _margins(self) -> Iterator[tuple[Margin, int, bool]]:
        """Each margin that a lead moves, with the days that it takes to, and whether the level rises with the lead."""
        of_node, stream, partner = self.volumes.margins.of_node, self.stream, self.partner
        for receives, lag in (False, 0), (True, min(stream.lag, self.volumes.days)):
            own = of_node[stream.destination if receives else stream.origin]
            partners = of_node[partner.destination if receives else partner.origin] if partner else []
            yield from ((margin, lag, receives) for margin in own if margin not in partners)
            yield from ((margin, lag, not receives) for margin in partners if margin not in own)

    def _keep_monthly_limits(self, least: Series, most: Series) -> None:
        """A month's volume grows by the lead at its end less that at its start, so each gets half of what is spare."""
        for limits in self.stream.draws:
            distinct, firsts, lengths = np.unique(limits, return_index=True, return_counts=True)
            monthly = lengths > 1
            for limit, first, length in zip(distinct[monthly], firsts[monthly], lengths[monthly], strict=True):
                half = max(self.volumes.spare[limit], 0.0) / 2
                most[first + length - 1] = min(most[first + length - 1], half)
                if first:
                    least[first - 1] = max(least[first - 1], -half)

    def _reachable(self, least: list[float], most: list[float]) -> Leeway:
        """Narrow each day's leeway to the leads from which the next day's can be reached."""
        may_fall, may_rise = np.where(self._moving, self.stream.volume, 0.0).tolist(), self._headroom.tolist()
        for day in range(len(least) - 1, 0, -1):
            least[day - 1] = max(least[day - 1], least[day] - may_rise[day])
            most[day - 1] = min(most[day - 1], most[day] + may_fall[day])
        return Leeway(least, most)


def _around(volume: float, step: float, least_load: float) -> tuple[float, float]:
    """The loadable volumes next below and next above a volume. Both are the volume itself if it is loadable."""
    below, above = math.floor(volume / step + _NOISE) * step, math.ceil(volume / step - _NOISE) * step
    if above <= 0:
        return 0.0, 0.0
    return below if below >= least_load else 0.0, max(above, math.ceil(least_load / step) * step)
