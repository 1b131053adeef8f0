"""Judges several plans of one problem on the same late ships and wrong forecasts."""

from __future__ import annotations

import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from malha_core.analysis.clock import Clock
from malha_core.analysis.risk import BATCH, QUEUED_BATCH
from malha_core.analysis.risk.draws import Draws, draw
from malha_core.analysis.risk.exposure import window_days
from malha_core.analysis.risk.replay import Replay
from malha_core.analysis.risk.window import WindowRisk, WindowTally
from malha_core.simulation import Outcome


class DrawSet(IntEnum):
    """Each purpose has draws of its own, so that a plan is never judged on those that shaped or chose it."""

    GUIDING = 1
    CHOOSING = 2
    JUDGING = 3


@dataclass(frozen=True, eq=False)
class JudgedPlan:
    outcome: Outcome
    risk: WindowRisk

    @property
    def expected_cost(self) -> float:
        """The plan's total cost, with the window's mean penalties in place of its planned ones."""
        return self.outcome.total_cost + self.risk.added_cost


def judge(outcomes: Sequence[Outcome], runs: int, seed: int, purpose: DrawSet, clock: Clock) -> list[JudgedPlan]:
    """Every plan gets the same number of runs: `runs`, or as many batches as `clock` allows, and at least one."""
    replays = [Replay(outcome, window_days(outcome.problem)) for outcome in outcomes]
    tallies = [WindowTally(replay, explain=purpose is DrawSet.JUDGING) for replay in replays]
    batch = QUEUED_BATCH if any(replay.queued for replay in replays) else BATCH
    for done in range(0, runs, batch):
        for replay, tally in zip(replays, tallies, strict=True):
            draws = _common_draws(replay, min(batch, runs - done), [abs(seed), purpose, done])
            tally.add(draws, replay.run(draws)[0])
        if clock.over():
            break
    return [JudgedPlan(outcome, tally.result()) for outcome, tally in zip(outcomes, tallies, strict=True)]


def _common_draws(replay: Replay, runs: int, seed: list[int]) -> Draws:
    """In every plan the forecasts err alike, and the nth ship of a product and route is equally late."""
    firsts = [min((replay.lots[index] for index in aboard), key=lambda lot: lot.departure) for aboard in replay.ships]
    delays, sailed = np.empty((runs, len(firsts))), Counter[tuple[str, str]]()
    for ship, lot in sorted(enumerate(firsts), key=lambda each: each[1].departure):
        sailed[lot.product, lot.route] += 1
        name = zlib.crc32(repr((lot.product, lot.route, sailed[lot.product, lot.route])).encode())
        delays[:, ship] = np.random.default_rng([*seed, name]).standard_exponential(runs)
    forecasts = draw(replay.problem, 0, runs, np.random.default_rng(seed))
    return replace(forecasts, delays=replay.problem.settings.ship_delay_days * delays)
