"""How a plan fares when ships are late and forecasts err, in the days until it is re-planned and after them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from malha_core.analysis.clock import Clock
from malha_core.analysis.risk.draws import draw
from malha_core.analysis.risk.replay import Replay
from malha_core.analysis.risk.report import RiskReport, Tally, TankRisk
from malha_core.analysis.risk.window import Threat, WindowRisk, WindowTally
from malha_core.domain import Plan, Problem, Progress
from malha_core.simulation import simulate

__all__ = ["RiskReport", "TankRisk", "Threat", "WindowRisk", "assess_risk"]

BATCH = 50
QUEUED_BATCH = 5
"""Runs between looks at the clock, when each goes through the event simulator."""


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
