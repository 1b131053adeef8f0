"""When a tank passes a physical limit, and which late ship or wrong forecast takes it there."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from malha_core.analysis.risk.replay import Draws, Replay
from malha_core.domain import VOLUME_TOLERANCE, Series, Tank
from malha_core.simulation import LotRun

Flags = NDArray[np.bool_]


def outside_limits(tank: Tank, levels: Series) -> tuple[Flags, Flags]:
    """Whether the tank is dry, and whether it overflows, by (..., day). `levels` is (..., product, day)."""
    total = levels.sum(axis=-2)
    dry = (total < tank.physical_min - VOLUME_TOLERANCE) | (levels.min(axis=-2) < -VOLUME_TOLERANCE)
    return dry, total > tank.physical_max + VOLUME_TOLERANCE


class TriggerKind(Enum):
    """What can take a tank past a limit."""

    PLAN = auto()
    """The plan passes the limit that day even if nothing goes wrong."""
    SHIP = auto()
    DEMAND = auto()
    PRODUCTION = auto()
    QUEUE = auto()
    """A lot waits at a pipe, behind one that a ship brought late."""


@dataclass(frozen=True)
class Trigger:
    """One thing that takes a tank past a limit, and how often it does."""

    kind: TriggerKind
    share: float
    """The share of the runs that pass the limit in which this moved the tank's stock furthest that way."""
    size: float
    """Its mean in those runs: a ship's delay in days, or a forecast's error as a fraction."""
    lot: LotRun | None = None
    """What the late ship brings to the tank."""


@dataclass
class _Count:
    """The runs that were put down to one trigger, and the sum of its sizes in them."""

    runs: int = 0
    sizes: float = 0.0


class _Push(NamedTuple):
    """One source of error in some runs: the m³ that it adds to a tank's stock, and its own size."""

    kind: TriggerKind
    lot: int | None
    volume: Series
    size: Series


class TriggerTally:
    """Each run in which a tank passes a limit is put down to one trigger, judged on the first day that it does."""

    def __init__(self, replay: Replay) -> None:
        self.replay, self.problem = replay, replay.problem
        self._arrivals: defaultdict[str, list[int]] = defaultdict(list)
        for index in replay.ship_of:
            self._arrivals[self.problem.routes[replay.lots[index].route].destination].append(index)
        self._counts: dict[tuple[Tank, bool], defaultdict[tuple[TriggerKind, int | None], _Count]] = {}
        """The counts by tank and whether it runs dry, then by the trigger's kind and lot."""

    def add(self, tank: Tank, dry: bool, outside: Flags, levels: Series, draws: Draws) -> None:
        """Count a batch's runs in which the tank runs dry, or else overflows.

        `outside` is by (run, day) and `levels` by (run, product, day), over the days that `tank` has limits for.
        """
        counts = self._counts.setdefault((tank, dry), defaultdict(_Count))
        planned = self.replay.outcome.levels(tank)[:, : outside.shape[1]]
        runs = np.flatnonzero(outside.any(axis=1))
        days = outside[runs].argmax(axis=1)
        planned_dry, planned_overflow = outside_limits(tank, planned)
        foreseen = (planned_dry if dry else planned_overflow)[days]
        counts[TriggerKind.PLAN, None].runs += int(foreseen.sum())
        runs, days = runs[~foreseen], days[~foreseen]
        if not runs.size:
            return

        stocks = levels[runs, :, days]
        counted = np.ones(stocks.shape, bool)
        if dry:
            # Where the tank as a whole is within its limits, only the product that ran out counts.
            whole_tank_dry = stocks.sum(axis=1) < tank.physical_min[days] - VOLUME_TOLERANCE
            lowest_product = stocks == stocks.min(axis=1, keepdims=True)
            counted = whole_tank_dry[:, None] | lowest_product
        pushes = list(self._pushes(tank, draws, runs, days, counted))
        if self.replay.queued:
            deviation = ((stocks - planned[:, days].T) * counted).sum(axis=1)
            unexplained = deviation - sum(push.volume for push in pushes)
            pushes.append(_Push(TriggerKind.QUEUE, None, unexplained, np.zeros(len(runs))))

        volumes = np.array([push.volume for push in pushes])
        strongest = volumes.argmin(axis=0) if dry else volumes.argmax(axis=0)
        for position in np.unique(strongest):
            push, its_runs = pushes[position], strongest == position
            count = counts[push.kind, push.lot]
            count.runs += int(its_runs.sum())
            count.sizes += float(push.size[its_runs].sum())

    def _pushes(
        self, tank: Tank, draws: Draws, runs: NDArray[np.intp], days: NDArray[np.intp], counted: Flags
    ) -> Iterator[_Push]:
        """What each forecast and each ship adds to the `counted` products' stock, in each run on its day."""
        replay, rows = self.replay, self.problem.rows_of(tank)
        for kind, effect, daily, sign in (
            (TriggerKind.DEMAND, replay.demand_effect, self.problem.daily_demand, -1),
            (TriggerKind.PRODUCTION, replay.production_effect, self.problem.daily_production, 1),
        ):
            if daily[rows].any():
                volume = (effect(draws, rows)[runs, :, days] * counted).sum(axis=1)
                forecast = (daily[rows].cumsum(axis=1)[:, days].T * counted).sum(axis=1)
                yield _Push(kind, None, volume, sign * volume / np.maximum(forecast, VOLUME_TOLERANCE))
        for index in self._arrivals[tank.place]:
            lot = replay.lots[index]
            if lot.product in tank.products and lot.day <= days.max():
                delays = draws.delays[runs, replay.ship_of[index]]
                volume = replay.delay_effect(lot, delays)[np.arange(len(runs)), days]
                yield _Push(TriggerKind.SHIP, index, volume * counted[:, tank.products.index(lot.product)], delays)

    def of(self, tank: Tank, dry: bool) -> tuple[Trigger, ...]:
        """What made the tank run dry, or else overflow, the most frequent first."""
        counts = self._counts[tank, dry]
        total = sum(count.runs for count in counts.values())
        triggers = []
        for (kind, index), count in counts.items():
            if count.runs:
                lot = None if index is None else self.replay.outcome.runs[index]
                triggers.append(Trigger(kind, count.runs / total, count.sizes / count.runs, lot))
        return tuple(sorted(triggers, key=lambda trigger: -trigger.share))
