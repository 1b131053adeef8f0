"""The risk of a plan over the whole horizon: what many runs of it show, tank by tank."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from malha_core.analysis.risk.replay import Replay, draw
from malha_core.analysis.risk.window import (
    DRY,
    OVERFLOW,
    SIDES,
    WindowRisk,
    WindowTally,
    closing_costs,
    outside_limits,
    tanks_in_use,
)
from malha_core.clock import Clock
from malha_core.domain import Plan, Problem, Progress, Series, Tank
from malha_core.simulation import Outcome, simulate

PERCENTILES = (10, 50, 90)
BAND_VALUES = 50_000_000
"""The bands come from the first runs whose stocks fit in this many values (200 MB); all else from every run."""


@dataclass(frozen=True, eq=False)
class TankRisk:
    """How one tank fares over the whole horizon.

    It is dry below its physical minimum, or when a product is below zero. It overflows above its physical maximum.

    Attributes:
        tank: The tank.
        dry: The share of runs in which it is dry on at least one day.
        overflow: The share of runs in which it overflows on at least one day.
        dry_by_day: The share of runs in which it is dry on each day.
        overflow_by_day: The share of runs in which it overflows on each day.
        planned: Its stock by day if nothing goes wrong.
        p10: The 10th percentile of its stock, by day.
        p50: The median of its stock, by day.
        p90: The 90th percentile of its stock, by day.
        planned_cost: Its penalties if nothing goes wrong.
        mean_cost: Its penalties on average.
    """

    tank: Tank
    dry: float
    overflow: float
    dry_by_day: Series
    overflow_by_day: Series
    planned: Series
    p10: Series
    p50: Series
    p90: Series
    planned_cost: float
    mean_cost: float


@dataclass(frozen=True, eq=False)
class RiskReport:
    """What many runs of a plan show.

    Attributes:
        outcome: The plan with no uncertainty.
        seed: The seed of the draws.
        costs: The total cost of each run that was made.
        tanks: The tanks in use. Those threatened in the window come first, in its order; then those whose penalties
            grow most.
        window: The risk in the days that are executed before the next plan.
    """

    outcome: Outcome
    seed: int
    costs: Series
    tanks: tuple[TankRisk, ...]
    window: WindowRisk

    @property
    def runs(self) -> int:
        """How many runs were made."""
        return len(self.costs)


class Tally:
    """Collects a `RiskReport` of up to `runs` runs, batch by batch."""

    def __init__(self, outcome: Outcome, runs: int) -> None:
        self.outcome = outcome
        self.tanks = tanks_in_use(outcome)
        self.planned = [outcome.levels(tank).sum(axis=0) for tank in self.tanks]
        tanks, days = len(self.tanks), outcome.problem.horizon.days
        runs_that_fit = max(BAND_VALUES // max(tanks * days, 1), 1)
        self.deviations = np.empty((tanks, days, min(runs, runs_that_fit)), dtype=np.float32)
        """The stock less the planned one, by (tank, day, run)."""
        self.daily = np.zeros((len(SIDES), tanks, days))
        """The number of runs outside a limit, by (side, tank, day)."""
        self.ever = np.zeros((len(SIDES), tanks))
        """The number of runs outside a limit on any day, by (side, tank)."""
        self.tank_costs = np.zeros(tanks)
        self.costs: list[float] = []

    def add(self, stocks: Series, other_costs: Series) -> None:
        """Count a batch of runs, given their `stocks` by (run, pair, day) and all their costs but the tanks'."""
        costs = other_costs.copy()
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
        """The risk in all the runs counted so far."""
        threatened = dict.fromkeys(threat.tank for threat in window.threats)
        rank = {tank: position for position, tank in enumerate(threatened)}
        risks = map(self._tank_risk, range(len(self.tanks)))
        tanks = sorted(risks, key=lambda each: (rank.get(each.tank, len(rank)), each.planned_cost - each.mean_cost))
        return RiskReport(self.outcome, seed, np.array(self.costs), tuple(tanks), window)

    def _tank_risk(self, index: int) -> TankRisk:
        tank, runs, planned = self.tanks[index], len(self.costs), self.planned[index]
        ordered = np.sort(self.deviations[index, :, :runs], axis=1)
        last = ordered.shape[1] - 1
        p10, p50, p90 = (planned + ordered[:, round(percentile / 100 * last)] for percentile in PERCENTILES)
        return TankRisk(
            tank=tank,
            dry=float(self.ever[DRY, index] / runs),
            overflow=float(self.ever[OVERFLOW, index] / runs),
            dry_by_day=self.daily[DRY, index] / runs,
            overflow_by_day=self.daily[OVERFLOW, index] / runs,
            planned=planned,
            p10=p10,
            p50=p50,
            p90=p90,
            planned_cost=float(tank.daily_cost(self.outcome.levels(tank)).sum()),
            mean_cost=float(self.tank_costs[index] / runs),
        )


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
    """Run a plan many times with late ships and wrong forecasts, and count what happens to each tank.

    Args:
        problem: The network. Its settings give the ships' mean delay and the forecasts' errors.
        plan: The plan, which is never re-planned within a run.
        runs: How many runs to make. The default is the problem's own number.
        seed: The seed of the draws. The same seed gives the same runs. The default is the problem's own.
        time_limit: The most seconds to take. By default there is no limit.
        progress: A function that is called from time to time with a `Progress`.
        should_stop: A function that ends the runs by returning True.

    Returns:
        Each run's cost and each tank's chances. At the time limit or a stop, they cover the runs made so far.

    Raises:
        InputError: `runs` is less than 1.

    Example:
        >>> report = assess_risk(problem, solution.plan, runs=500)
        >>> for threat in report.window.threats:
        ...     print(threat.tank.place, threat.tank.group, threat.chance)
    """
    clock = Clock(time_limit, should_stop, progress)
    runs = problem.settings.risk_runs if runs is None else runs
    seed = problem.settings.seed if seed is None else seed
    if runs < 1:
        raise ValueError("runs must be at least 1")
    outcome = simulate(problem, plan)
    replay = Replay(outcome)
    tally, window = Tally(outcome, runs), WindowTally(replay)
    rng = np.random.default_rng(abs(seed))
    for done in range(0, runs, replay.batch):
        if done:
            if clock.over():
                break
            clock.report("Simulando atrasos de navios e erros de previsão.", clock.elapsed * (runs - done) / done)
        draws = draw(outcome.problem, len(replay.ships), min(replay.batch, runs - done), rng)
        stocks, freight = replay.run(draws)
        hire = outcome.fleet_cost + replay.added_hire(draws).sum(axis=1)
        closing = closing_costs(outcome.problem, stocks, replay.undelivered(draws))
        tally.add(stocks, freight + hire + outcome.downgrade_cost + closing)
        window.add(draws, stocks)
    return tally.report(seed, window.result())
