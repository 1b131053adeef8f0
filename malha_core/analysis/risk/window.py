"""The risk in the window: the days that are executed before the next plan is made."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from malha_core.analysis.risk.draws import Draws
from malha_core.analysis.risk.exposure import closing_costs, first_days, outside_limits, tanks_in_use, window_days
from malha_core.analysis.risk.replay import Replay
from malha_core.analysis.risk.triggers import Trigger, TriggerTally
from malha_core.domain import Series, Tank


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
    """The most frequent first."""

    @property
    def day(self) -> int:
        """The day on which it is most likely."""
        return int(self.by_day.argmax())

    @property
    def mean_days(self) -> float:
        return float(self.by_day.sum())


@dataclass(frozen=True, eq=False)
class WindowRisk:
    days: int
    planned_penalty: float
    """The window's penalties if nothing goes wrong. One that ends with the horizon includes the closing targets."""
    penalties: Series
    """The same in each run."""
    dry_days: Series
    """Tank-days in each run; so is `overflow_days`."""
    overflow_days: Series
    threats: tuple[Threat, ...]
    """The most likely first."""

    @property
    def added_cost(self) -> float:
        """What late ships and wrong forecasts add to the window's penalties, on average."""
        return float(self.penalties.mean()) - self.planned_penalty

    @property
    def tank_days(self) -> float:
        """Dry or overflowing, on average."""
        return float(self.dry_days.mean() + self.overflow_days.mean())


class WindowTally:
    """Collects a `WindowRisk` batch by batch. Without `explain`, its threats have no triggers."""

    def __init__(self, replay: Replay, *, explain: bool = True) -> None:
        self.outcome, self.problem, self.days = replay.outcome, replay.problem, window_days(replay.problem)
        self.tanks = {tank: first_days(tank, self.days) for tank in tanks_in_use(self.outcome)}
        self.triggers = TriggerTally(replay) if explain else None
        self.daily = np.zeros((len(self.tanks), 2, self.days))
        """The number of runs by (tank, side, day), where side 0 is dry and 1 is overflowing."""
        self.ever = np.zeros((len(self.tanks), 2))
        self._penalties: list[Series] = []
        self._tank_days: list[Series] = []

    def add(self, draws: Draws, stocks: Series) -> None:
        tank_days = np.zeros((2, len(stocks)))
        for index, tank in enumerate(self.tanks.values()):
            levels = stocks[:, self.problem.rows_of(tank), : self.days]
            for side, outside in enumerate(outside_limits(tank, levels)):
                if outside.any():
                    tank_days[side] += outside.sum(axis=1)
                    self.daily[index, side] += outside.sum(axis=0)
                    self.ever[index, side] += outside.any(axis=1).sum()
                    if self.triggers:
                        self.triggers.add(tank, side == 0, outside, levels, draws)
        self._penalties.append(self._penalties_of(stocks))
        self._tank_days.append(tank_days)

    def _penalties_of(self, stocks: Series) -> Series:
        problem = self.problem
        costs = closing_costs(problem, stocks) if self.days == problem.horizon.days else np.zeros(len(stocks))
        for tank in self.tanks.values():
            costs += tank.daily_cost(stocks[:, problem.rows_of(tank), : self.days]).sum(axis=1)
        return costs

    def result(self) -> WindowRisk:
        penalties, (dry, overflow) = np.concatenate(self._penalties), np.concatenate(self._tank_days, axis=1)
        threats = [
            Threat(
                tank,
                side == 0,
                float(self.ever[index, side] / len(penalties)),
                self.daily[index, side] / len(penalties),
                self.triggers.of(shortened, side == 0) if self.triggers else (),
            )
            for index, (tank, shortened) in enumerate(self.tanks.items())
            for side in range(2)
            if self.ever[index, side]
        ]
        threats.sort(key=lambda threat: (-threat.chance, threat.day))
        planned = float(self._penalties_of(self.outcome.stocks[None])[0])
        return WindowRisk(self.days, planned, penalties, dry, overflow, tuple(threats))
