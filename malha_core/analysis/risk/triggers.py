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
    PLAN = auto()
    """The plan passes the limit that day even if nothing goes wrong."""
    SHIP = auto()
    DEMAND = auto()
    PRODUCTION = auto()
    QUEUE = auto()
    """A lot waits at a pipe, behind one that a ship brought late."""


@dataclass(frozen=True)
class Trigger:
    kind: TriggerKind
    share: float
    """Of the runs in which the tank passes the limit, those in which this moved its stock furthest that way."""
    size: float
    """Its mean in those runs: a ship's delay in days, or a forecast's error as a fraction."""
    lot: LotRun | None = None
    """What the late ship brings to the tank."""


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
        self._sums: defaultdict[tuple[Tank, bool], defaultdict[tuple[TriggerKind, int | None], Series]]
        self._sums = defaultdict(lambda: defaultdict(lambda: np.zeros(2)))
        """By tank and side, then by trigger: the number of runs, and the sum of the trigger's sizes."""

    def add(self, tank: Tank, dry: bool, outside: Flags, levels: Series, draws: Draws) -> None:
        """`outside` is by (run, day) and `levels` by (run, product, day), over the days that `tank` has limits for."""
        planned = self.replay.outcome.levels(tank)[:, : outside.shape[1]]
        runs = np.flatnonzero(outside.any(axis=1))
        days = outside[runs].argmax(axis=1)
        foreseen = outside_limits(tank, planned)[0 if dry else 1][days]
        self._sums[tank, dry][TriggerKind.PLAN, None][0] += foreseen.sum()
        runs, days = runs[~foreseen], days[~foreseen]
        if not runs.size:
            return
        stocks = levels[runs, :, days]
        # Where the tank as a whole is within its limits, only the product that ran out counts.
        whole = stocks.sum(axis=1) < tank.physical_min[days] - VOLUME_TOLERANCE if dry else np.ones(len(runs), bool)
        counted = whole[:, None] | (stocks == stocks.min(axis=1, keepdims=True))
        pushes = list(self._pushes(tank, draws, runs, days, counted))
        if self.replay.queued:
            rest = ((stocks - planned[:, days].T) * counted).sum(axis=1) - sum(push.volume for push in pushes)
            pushes.append(_Push(TriggerKind.QUEUE, None, rest, np.zeros(len(runs))))
        volumes = np.array([push.volume for push in pushes])
        strongest = volumes.argmin(axis=0) if dry else volumes.argmax(axis=0)
        for position in np.unique(strongest):
            push, its_runs = pushes[position], strongest == position
            self._sums[tank, dry][push.kind, push.lot] += its_runs.sum(), push.size[its_runs].sum()

    def _pushes(
        self, tank: Tank, draws: Draws, runs: NDArray[np.intp], days: NDArray[np.intp], counted: Flags
    ) -> Iterator[_Push]:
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
            if (lot := replay.lots[index]).product in tank.products and lot.day <= days.max():
                delays = draws.delays[runs, replay.ship_of[index]]
                volume = replay.delay_effect(lot, delays)[np.arange(len(runs)), days]
                yield _Push(TriggerKind.SHIP, index, volume * counted[:, tank.products.index(lot.product)], delays)

    def of(self, tank: Tank, dry: bool) -> tuple[Trigger, ...]:
        """The most frequent first."""
        sums, lots = self._sums[tank, dry], self.replay.outcome.runs
        total = sum(runs for runs, _ in sums.values())
        triggers = (
            Trigger(kind, float(runs / total), float(sizes / runs), None if index is None else lots[index])
            for (kind, index), (runs, sizes) in sums.items()
            if runs
        )
        return tuple(sorted(triggers, key=lambda trigger: -trigger.share))
