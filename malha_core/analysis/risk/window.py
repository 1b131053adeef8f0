"""The risk in the window, the days that are executed before the next plan is made.

It says which tanks pass a physical limit there, and which late ship or wrong forecast takes them past it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from malha_core.analysis.risk.replay import Draws, Replay
from malha_core.domain import VOLUME_TOLERANCE, Pair, Problem, Series, Tank
from malha_core.simulation import LotRun, Outcome

Flags = NDArray[np.bool_]

SIDES = DRY, OVERFLOW = 0, 1
"""A tank can pass a physical limit on two sides. Arrays by side are in this order, as is `outside_limits`."""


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


@dataclass(frozen=True, eq=False)
class Threat:
    """A tank that passes a physical limit inside the window, in at least one run."""

    tank: Tank
    dry: bool
    """It runs dry, as opposed to overflowing."""
    chance: float
    """The share of runs in which it happens on at least one day."""
    by_day: Series
    """The share of runs in which it is so on each day."""
    triggers: tuple[Trigger, ...]
    """What makes it happen, the most frequent first."""

    @property
    def day(self) -> int:
        """The day on which it is most likely."""
        return int(self.by_day.argmax())

    @property
    def mean_days(self) -> float:
        """How many days it lasts, on average over all the runs."""
        return float(self.by_day.sum())


@dataclass(frozen=True, eq=False)
class WindowRisk:
    """What many runs of a plan show of its first `days`."""

    days: int
    planned_penalty: float
    """The window's penalties if nothing goes wrong. One that ends with the horizon includes the closing targets."""
    penalties: Series
    """The window's penalties in each run."""
    dry_days: Series
    """The days on which a tank is dry, added up over the tanks, in each run."""
    overflow_days: Series
    """The same count for overflowing tanks."""
    threats: tuple[Threat, ...]
    """The tanks that pass a limit, the most likely first."""
    added_hire: Series | float = 0.0
    """What late ships add to the window's hire of vehicles, in each run."""

    @property
    def costs(self) -> Series:
        """The window's penalties and further hire, in each run."""
        return self.penalties + self.added_hire

    @property
    def added_cost(self) -> float:
        """What late ships and wrong forecasts add to the window's penalties and hire, on average."""
        return float(self.costs.mean()) - self.planned_penalty

    @property
    def tank_days(self) -> float:
        """The mean number of days on which a tank is dry or overflowing, added up over the tanks."""
        return float(self.dry_days.mean() + self.overflow_days.mean())


class WindowTally:
    """Collects a `WindowRisk` batch by batch. Without `explain`, its threats have no triggers."""

    def __init__(self, replay: Replay, *, explain: bool = True) -> None:
        self.outcome, self.problem, self.days = replay.outcome, replay.problem, window_days(replay.problem)
        self.replay = replay
        self.tanks = {tank: first_days(tank, self.days) for tank in tanks_in_use(self.outcome)}
        self.triggers = TriggerTally(replay) if explain else None
        self.daily = np.zeros((len(self.tanks), len(SIDES), self.days))
        """The number of runs outside a limit, by (tank, side, day)."""
        self.ever = np.zeros((len(self.tanks), len(SIDES)))
        """The number of runs outside a limit on any day, by (tank, side)."""
        self._penalties: list[Series] = []
        self._added_hire: list[Series] = []
        self._tank_days: list[Series] = []

    def add(self, draws: Draws, stocks: Series) -> None:
        """Count a batch of runs, whose `stocks` are by (run, pair, day)."""
        tank_days = np.zeros((len(SIDES), len(stocks)))
        for index, tank in enumerate(self.tanks.values()):
            levels = stocks[:, self.problem.rows_of(tank), : self.days]
            for side, outside in enumerate(outside_limits(tank, levels)):
                if outside.any():
                    tank_days[side] += outside.sum(axis=1)
                    self.daily[index, side] += outside.sum(axis=0)
                    self.ever[index, side] += outside.any(axis=1).sum()
                    if self.triggers:
                        self.triggers.add(tank, side == DRY, outside, levels, draws)
        undelivered = self.replay.undelivered(draws) if self.days == self.problem.horizon.days else {}
        self._penalties.append(self._penalties_of(stocks, undelivered))
        self._added_hire.append(self.replay.added_hire(draws)[:, : self.days].sum(axis=1))
        self._tank_days.append(tank_days)

    def _penalties_of(self, stocks: Series, undelivered: Mapping[Pair, Series | float]) -> Series:
        problem = self.problem
        costs = np.zeros(len(stocks))
        if self.days == problem.horizon.days:
            costs += closing_costs(problem, stocks, undelivered)
        for tank in self.tanks.values():
            costs += tank.daily_cost(stocks[:, problem.rows_of(tank), : self.days]).sum(axis=1)
        return costs

    def result(self) -> WindowRisk:
        """The risk in all the runs counted so far."""
        penalties = np.concatenate(self._penalties)
        tank_days = np.concatenate(self._tank_days, axis=1)
        runs, threats = len(penalties), []
        for index, (tank, shortened) in enumerate(self.tanks.items()):
            for side in SIDES:
                if chance := float(self.ever[index, side] / runs):
                    dry = side == DRY
                    triggers = self.triggers.of(shortened, dry) if self.triggers else ()
                    threats.append(Threat(tank, dry, chance, self.daily[index, side] / runs, triggers))
        threats.sort(key=lambda threat: (-threat.chance, threat.day))
        planned = float(self._penalties_of(self.outcome.stocks[None], self.outcome.undelivered)[0])
        dry_days, overflow_days, hire = tank_days[DRY], tank_days[OVERFLOW], np.concatenate(self._added_hire)
        return WindowRisk(self.days, planned, penalties, dry_days, overflow_days, tuple(threats), hire)


def window_days(problem: Problem) -> int:
    """The window: the first days of the horizon, which are executed before the next plan is made."""
    return min(problem.settings.replan_days or problem.horizon.days, problem.horizon.days)


def tanks_in_use(outcome: Outcome) -> list[Tank]:
    """Every row of limits, and each product with no row that is ever at a place."""
    problem = outcome.problem
    calls = set()
    for lot in outcome.plan.lots:
        route = problem.routes[lot.route]
        calls |= {(route.origin, lot.product), (route.destination, lot.product)}
    moves = (outcome.stocks != 0).any(axis=1) | (problem.daily_demand + problem.daily_production).any(axis=1)
    return [
        tank
        for tank in problem.tanks
        if tank.declared or (tank.place, tank.group) in calls or moves[problem.rows_of(tank)].any()
    ]


def first_days(tank: Tank, days: int) -> Tank:
    """The tank with its limits and penalties for the first `days` only."""
    daily: dict[str, Any] = {name: value[:days] for name, value in vars(tank).items() if isinstance(value, np.ndarray)}
    return replace(tank, **daily)


def closing_costs(problem: Problem, stocks: Series, undelivered: Mapping[Pair, Series | float]) -> Series:
    """Each run's cost of missed closing targets. `stocks` is by (run, pair, day), up to the horizon's end."""
    costs = np.zeros(len(stocks))
    for target in problem.targets:
        pairs = [(target.place, product) for product in target.products]
        closing = stocks[:, [problem.pairs[pair] for pair in pairs], -1].sum(axis=1)
        coming = np.zeros(len(stocks)) + sum(undelivered.get(pair, 0.0) for pair in pairs)
        costs += target.penalty * np.array(list(map(target.miss, closing.tolist(), coming.tolist())))
    return costs
