"""A prudent plan: the least expected cost in the days that will be executed, rather than the least planned cost."""

from __future__ import annotations

import math
import zlib
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from malha_core.analysis.clock import Clock
from malha_core.analysis.risk.replay import BATCH, QUEUED_BATCH, Draws, DrawSet, Replay, draw
from malha_core.analysis.risk.safety_stocks import safety_guides
from malha_core.analysis.risk.window import WindowRisk, WindowTally, window_days
from malha_core.domain import Method, Plan, Problem, Progress, Solution, Tank, without
from malha_core.optimizer import optimize, prepare
from malha_core.simulation import Outcome, simulate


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


PLAIN_SHARE = 0.5
"""Of the time or the moves, for the plain plan. The rounds with safety stocks share the rest."""
ROUNDS = ((7, 2.0), (21, 1.0), (7, 3.0), (math.inf, 1.0))
"""For each: how many days after the window are re-planned with it, and the weight of the guides.

A short search of the whole horizon would lose more than the safety gains, so most rounds hold the later lots. The
guides only approximate the expected penalty, so several weights are tried.
"""
CHOOSING_RUNS = 500
JUDGING_SHARE = 0.05
"""Of the time, the most for choosing among the plans, and as much again for judging the one chosen."""
NORMAL_95 = 1.96
SEARCHING = "Buscando folga para atrasos de navios e erros de previsão."


@dataclass(frozen=True, eq=False)
class PrudentPlan:
    solution: Solution
    """The prudent plan. Its cost is the planned one, and its bound holds for any plan."""
    prudent: JudgedPlan
    plain: JudgedPlan
    """The plan made without guides. Both are judged on draws that played no part in making or choosing them."""

    @property
    def changed(self) -> bool:
        """False if no safer plan was worth its cost, so that the two plans are one."""
        return self.prudent.outcome is not self.plain.outcome

    @property
    def premium(self) -> float:
        """What the safety costs if nothing goes wrong. It is negative if searching on saved more than that."""
        return self.prudent.outcome.total_cost - self.plain.outcome.total_cost

    @property
    def gain(self) -> float:
        """By how much the expected cost falls, after paying the premium."""
        return self.plain.expected_cost - self.prudent.expected_cost

    @property
    def noise(self) -> float:
        """The half-width of the gain's 95% confidence interval, from the number of runs."""
        gains = self.plain.risk.penalties - self.prudent.risk.penalties
        return NORMAL_95 * float(gains.std(ddof=len(gains) > 1)) / math.sqrt(len(gains))


def optimize_prudently(
    problem: Problem,
    *,
    time_limit: float | None = None,
    seed: int | None = None,
    method: Method | str | None = None,
    solver: str | None = None,
    start: Plan | None = None,
    refine: bool = False,
    workers: int | None = None,
    moves: int | None = None,
    prove: bool = True,
    guides: Sequence[Tank] = (),
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> PrudentPlan:
    """Make the plain plan, search on from it with safety stocks, and keep the plan of least expected cost.

    The arguments are those of `optimize`; `time_limit` and `moves` are for all the searches together. The window and
    the uncertainty come from `problem.settings`. `method` makes the plain plan only.
    """
    prepare(progress)
    settings = problem.settings
    seed = settings.seed if seed is None else seed
    limit = settings.time_limit if time_limit is None and not moves else time_limit
    clock = Clock(limit, should_stop, progress)
    judging = JUDGING_SHARE * limit if limit and not moves else None

    def effort(seconds: float, share: float) -> dict[str, Any]:
        return {
            "time_limit": None if limit is None else seconds,
            "moves": moves and max(round(share * moves), 1),
            "solver": solver,
            "workers": workers,
            "should_stop": should_stop,
        }

    first = optimize(
        problem,
        seed=seed,
        method=method,
        start=start,
        refine=refine,
        prove=prove,
        guides=guides,
        progress=progress and _on_the_whole_clock(progress, clock),
        **effort(PLAIN_SHARE * clock.remaining, PLAIN_SHARE),
    )
    # Steadiness is for a schedule that was announced, and not for the plain plan that was made a moment ago.
    announced = start is not None or problem.start is not None
    free = problem if announced else replace(problem, settings=replace(settings, stable_days=0))
    found, stopped = [simulate(problem, first.plan)], first.stopped
    for number, (days, weight) in enumerate(ROUNDS):
        safety = [] if stopped or clock.over() else safety_guides(found[-1], seed, weight)
        if not safety or (seconds := (clock.remaining - 2 * (judging or 0.0)) / (len(ROUNDS) - number)) <= 0:
            break
        safer = optimize(
            _held_from(free, found[-1].plan, window_days(problem) + days),
            seed=seed + number + 1,
            method=Method.AUTO,
            start=found[-1].plan,
            refine=refine or window_days(problem) + days >= problem.horizon.days,
            prove=False,
            guides=[*guides, *safety],
            progress=lambda step: clock.report(SEARCHING, step.remaining if moves else math.inf),
            **effort(seconds, (1 - PLAIN_SHARE) / len(ROUNDS)),
        )
        found.append(simulate(problem, safer.plan))
        stopped = safer.stopped
    plain, prudent = _chosen_and_judged(found, seed, judging, should_stop)
    plan, cost = prudent.outcome.plan, prudent.outcome.total_cost
    solution = replace(first, seconds=clock.elapsed, stopped=stopped or clock.stopped)
    if prudent.outcome is not found[0]:
        bound = None if first.bound is None else min(first.bound, cost)
        solution = replace(solution, plan=plan, cost=cost, bound=bound, planned={}, paper=None, improved=True)
    return PrudentPlan(solution, prudent, plain)


def _held_from(problem: Problem, plan: Plan, day: float) -> Problem:
    """The problem with the plan's lots from this day on pinned."""
    later = (lot for lot in without(plan.lots, problem.committed + problem.pinned.lots) if lot.day >= day)
    return replace(problem, pinned=replace(problem.pinned, lots=(*problem.pinned.lots, *later)))


def _chosen_and_judged(
    found: Sequence[Outcome], seed: int, seconds: float | None, should_stop: Callable[[], bool] | None
) -> tuple[JudgedPlan, JudgedPlan]:
    """The plain plan, which is the first one found, and the prudent one."""
    plain = prudent = found[0]
    if len(found) > 1:
        tried = judge(
            [plain, *_others(found, plain)], CHOOSING_RUNS, seed, DrawSet.CHOOSING, Clock(seconds, should_stop)
        )
        prudent = min(tried, key=lambda each: each.expected_cost).outcome
    runs, both = plain.problem.settings.risk_runs, [plain, *_others([prudent], plain)]
    judged = judge(both, runs, seed, DrawSet.JUDGING, Clock(seconds, should_stop))
    return judged[0], judged[-1]


def _others(outcomes: Sequence[Outcome], known: Outcome) -> list[Outcome]:
    return [outcome for outcome in outcomes if outcome.plan != known.plan]


def _on_the_whole_clock(progress: Callable[[Progress], None], clock: Clock) -> Callable[[Progress], None]:
    """The first search counts its own time, and the planner should see that of the whole run."""

    def report(step: Progress) -> None:
        remaining = clock.remaining if math.isfinite(clock.remaining) else step.remaining
        progress(replace(step, elapsed=clock.elapsed, remaining=remaining))

    return report
