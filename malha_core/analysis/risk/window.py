"""The risk in the window: the days that are executed before the next plan is made."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from malha_core.analysis.risk.replay import Draws, Replay
from malha_core.analysis.risk.triggers import Trigger, TriggerTally, outside_limits
from malha_core.domain import Problem, Series, Tank
from malha_core.simulation import Outcome

SIDES = DRY, OVERFLOW = 0, 1
"""A tank can pass a physical limit on two sides. Arrays by side are in this order, as is `outside_limits`."""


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

    @property
    def added_cost(self) -> float:
        """What late ships and wrong forecasts add to the window's penalties, on average."""
        return float(self.penalties.mean()) - self.planned_penalty

    @property
    def tank_days(self) -> float:
        """The mean number of days on which a tank is dry or overflowing, added up over the tanks."""
        return float(self.dry_days.mean() + self.overflow_days.mean())


class WindowTally:
    """Collects a `WindowRisk` batch by batch. Without `explain`, its threats have no triggers."""

    def __init__(self, replay: Replay, *, explain: bool = True) -> None:
        self.outcome, self.problem, self.days = replay.outcome, replay.problem, window_days(replay.problem)
        self.tanks = {tank: first_days(tank, self.days) for tank in tanks_in_use(self.outcome)}
        self.triggers = TriggerTally(replay) if explain else None
        self.daily = np.zeros((len(self.tanks), len(SIDES), self.days))
        """The number of runs outside a limit, by (tank, side, day)."""
        self.ever = np.zeros((len(self.tanks), len(SIDES)))
        """The number of runs outside a limit on any day, by (tank, side)."""
        self._penalties: list[Series] = []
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
        self._penalties.append(self._penalties_of(stocks))
        self._tank_days.append(tank_days)

    def _penalties_of(self, stocks: Series) -> Series:
        problem = self.problem
        costs = closing_costs(problem, stocks) if self.days == problem.horizon.days else np.zeros(len(stocks))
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
        planned = float(self._penalties_of(self.outcome.stocks[None])[0])
        return WindowRisk(self.days, planned, penalties, tank_days[DRY], tank_days[OVERFLOW], tuple(threats))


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


def closing_costs(problem: Problem, stocks: Series) -> Series:
    """By run, the cost of missed closing targets. `stocks` is (run, pair, day), up to the horizon's last day."""
    costs = np.zeros(len(stocks))
    for target in problem.targets:
        rows = [problem.pairs[target.place, product] for product in target.products]
        closing = stocks[:, rows, -1].sum(axis=1)
        costs += target.penalty * np.array([target.miss(stock) for stock in closing.tolist()])
    return costs
