"""The risk of a plan over the whole horizon: what many runs of it show, tank by tank."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from malha_core.analysis.clock import Clock
from malha_core.analysis.risk.replay import BATCH, QUEUED_BATCH, Replay, draw
from malha_core.analysis.risk.triggers import outside_limits
from malha_core.analysis.risk.window import WindowRisk, WindowTally, closing_costs, tanks_in_use
from malha_core.domain import Plan, Problem, Progress, Series, Tank
from malha_core.simulation import Outcome, simulate

PERCENTILES = (10, 50, 90)
BAND_VALUES = 50_000_000
"""The bands come from the first runs whose stocks fit in this many values (200 MB); all else from every run."""


@dataclass(frozen=True, eq=False)
class TankRisk:
    """Dry is below the physical minimum, or a product below zero; overflowing is above the physical maximum."""

    tank: Tank
    dry: float
    """The share of runs in which it happens on at least one day; so is `overflow`."""
    overflow: float
    dry_by_day: Series
    overflow_by_day: Series
    planned: Series
    """The plan's own stock; it and the percentiles are by day."""
    p10: Series
    p50: Series
    p90: Series
    planned_cost: float
    mean_cost: float


@dataclass(frozen=True, eq=False)
class RiskReport:
    outcome: Outcome
    """The plan with no uncertainty."""
    seed: int
    costs: Series
    """The total cost of each run that was made."""
    tanks: tuple[TankRisk, ...]
    """Those threatened in the window come first, in its order; then those whose penalties grow most."""
    window: WindowRisk
    """The days that are executed before the next plan."""

    @property
    def runs(self) -> int:
        return len(self.costs)


class Tally:
    def __init__(self, outcome: Outcome, runs: int) -> None:
        self.outcome, problem = outcome, outcome.problem
        self.tanks = tanks_in_use(outcome)
        self.planned = [outcome.levels(tank).sum(axis=0) for tank in self.tanks]
        shape = len(self.tanks), problem.horizon.days
        kept = min(runs, max(BAND_VALUES // max(shape[0] * shape[1], 1), 1))
        self.deviations = np.empty((*shape, kept), dtype=np.float32)
        self.daily, self.ever = np.zeros((2, *shape)), np.zeros((2, len(self.tanks)))
        self.tank_costs = np.zeros(len(self.tanks))
        self.costs: list[float] = []

    def add(self, stocks: Series, freight: Series) -> None:
        costs = freight + self.outcome.downgrade_cost + closing_costs(self.outcome.problem, stocks)
        done = len(self.costs)
        room = self.deviations[:, :, done : done + len(stocks)]
        for index, tank in enumerate(self.tanks):
            levels = stocks[:, self.outcome.problem.rows_of(tank)]
            total, penalties = levels.sum(axis=1), tank.daily_cost(levels).sum(axis=1)
            for side, outside in enumerate(outside_limits(tank, levels)):
                self.daily[side, index] += outside.sum(axis=0)
                self.ever[side, index] += outside.any(axis=1).sum()
            room[index] = (total[: room.shape[2]] - self.planned[index]).T
            self.tank_costs[index] += penalties.sum()
            costs += penalties
        self.costs += costs.tolist()

    def report(self, seed: int, window: WindowRisk) -> RiskReport:
        threatened = dict.fromkeys(threat.tank for threat in window.threats)
        rank = {tank: position for position, tank in enumerate(threatened)}
        risks = map(self._tank_risk, range(len(self.tanks)))
        tanks = sorted(risks, key=lambda each: (rank.get(each.tank, len(rank)), each.planned_cost - each.mean_cost))
        return RiskReport(self.outcome, seed, np.array(self.costs), tuple(tanks), window)

    def _tank_risk(self, index: int) -> TankRisk:
        tank, runs, planned = self.tanks[index], len(self.costs), self.planned[index]
        ordered = np.sort(self.deviations[index, :, :runs], axis=1)
        p10, p50, p90 = (planned + ordered[:, round(p / 100 * (ordered.shape[1] - 1))] for p in PERCENTILES)
        dry, overflow = (self.ever[:, index] / runs).tolist()
        dry_by_day, overflow_by_day = self.daily[:, index] / runs
        costs = float(tank.daily_cost(self.outcome.levels(tank)).sum()), float(self.tank_costs[index] / runs)
        return TankRisk(tank, dry, overflow, dry_by_day, overflow_by_day, planned, p10, p50, p90, *costs)


def assess_risk(
    problem: Problem,
    plan: Plan,
    *,
    runs: int | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> RiskReport:
    """Run the plan `runs` times with the uncertainty of `problem.settings`, which also gives `runs` and `seed`.

    The same seed gives the same runs. At the time limit or a stop, the report covers those made so far.
    """
    clock = Clock(time_limit, should_stop, progress)
    runs = problem.settings.risk_runs if runs is None else runs
    seed = problem.settings.seed if seed is None else seed
    if runs < 1:
        raise ValueError("runs must be at least 1")
    outcome = simulate(problem, plan)
    replay, tally, rng = Replay(outcome), Tally(outcome, runs), np.random.default_rng(abs(seed))
    window = WindowTally(replay)
    batch = QUEUED_BATCH if replay.queued else BATCH
    while (done := len(tally.costs)) < runs and not (done and clock.over()):
        if done:
            clock.report("Simulando atrasos de navios e erros de previsão.", clock.elapsed * (runs - done) / done)
        draws = draw(outcome.problem, len(replay.ships), min(batch, runs - done), rng)
        stocks, freight = replay.run(draws)
        tally.add(stocks, freight)
        window.add(draws, stocks)
    return tally.report(seed, window.result())
