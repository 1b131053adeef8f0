"""A prudent plan: the least expected cost in the days that will be executed, rather than the least planned cost."""

from __future__ import annotations

import math
import zlib
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from malha_core.analysis.risk.replay import Draws, DrawSet, Replay, draw
from malha_core.analysis.risk.safety_stocks import safety_guides
from malha_core.analysis.risk.window import WindowRisk, WindowTally, window_days
from malha_core.clock import Clock
from malha_core.domain import Method, Plan, Problem, Progress, Solution, Tank, without
from malha_core.optimizer import optimize, prepare
from malha_core.simulation import Outcome, simulate


class Round(NamedTuple):
    """One search with safety stocks."""

    days_after_window: float
    """So many days are re-planned together with the window. Later lots are held."""
    weight: float
    """It multiplies the guides' penalties."""


ROUNDS = (Round(7, 2.0), Round(21, 1.0), Round(7, 3.0), Round(math.inf, 1.0))
"""A short search of the whole horizon would lose more than the safety gains, so most rounds hold the later lots.

The guides only approximate the expected penalty, so several weights are tried.
"""
PLAIN_SHARE = 0.5
"""The plain plan gets this share of the time or the moves. The rounds share the rest."""
JUDGING_SHARE = 0.05
"""Choosing among the plans may take this share of the time, and judging the one chosen as much again."""
CHOOSING_RUNS = 500
NORMAL_95 = 1.96
"""A normal variable is within this many standard deviations of its mean 95% of the time."""
SEARCHING = "Buscando folga para atrasos de navios e erros de previsão."


@dataclass(frozen=True, eq=False)
class JudgedPlan:
    """A plan as it runs if nothing goes wrong, and its risk in the days that will be executed."""

    outcome: Outcome
    risk: WindowRisk

    @property
    def expected_cost(self) -> float:
        """The plan's total cost, with the window's mean penalties and hire in place of its planned ones."""
        return self.outcome.total_cost + self.risk.added_cost


def judge(outcomes: Sequence[Outcome], runs: int, seed: int, purpose: DrawSet, clock: Clock) -> list[JudgedPlan]:
    """Run several plans of one problem on the same late ships and wrong forecasts.

    Every plan gets the same number of runs: `runs`, or as many batches as `clock` allows, and at least one.
    """
    replays = [Replay(outcome, window_days(outcome.problem)) for outcome in outcomes]
    tallies = [WindowTally(replay, explain=purpose is DrawSet.JUDGING) for replay in replays]
    batch = min(replay.batch for replay in replays)
    for done in range(0, runs, batch):
        for replay, tally in zip(replays, tallies, strict=True):
            draws = _common_draws(replay, min(batch, runs - done), [abs(seed), purpose, done])
            stocks, _ = replay.run(draws)
            tally.add(draws, stocks)
        if clock.over():
            break
    return [JudgedPlan(outcome, tally.result()) for outcome, tally in zip(outcomes, tallies, strict=True)]


def _common_draws(replay: Replay, runs: int, seed: list[int]) -> Draws:
    """Draws in which, for every plan, the forecasts err alike and the nth ship of a product and route is as late."""
    first_lots = []
    for aboard in replay.ships:
        lots = [replay.lots[index] for index in aboard]
        first_lots.append(min(lots, key=lambda lot: lot.departure))
    delays = np.empty((runs, len(first_lots)))
    sailed = Counter[tuple[str, str]]()
    for ship, lot in sorted(enumerate(first_lots), key=lambda each: each[1].departure):
        sailed[lot.product, lot.route] += 1
        name = zlib.crc32(repr((lot.product, lot.route, sailed[lot.product, lot.route])).encode())
        delays[:, ship] = np.random.default_rng([*seed, name]).standard_exponential(runs)
    forecasts = draw(replay.problem, 0, runs, np.random.default_rng(seed))
    return replace(forecasts, delays=replay.problem.settings.ship_delay_days * delays)


@dataclass(frozen=True, eq=False)
class PrudentPlan:
    """The plan of least expected cost, beside the plain one.

    Both are judged on draws that played no part in making or choosing them.

    Attributes:
        solution: The prudent plan. Its cost is the planned one, and its bound holds for any plan.
        prudent: That plan with its risk.
        plain: The plan made without safety stocks, with its risk.
    """

    solution: Solution
    prudent: JudgedPlan
    plain: JudgedPlan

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
        gains = self.plain.risk.costs - self.prudent.risk.costs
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

    Args:
        problem: The network. Its settings give the uncertainty, and the days until the next plan.
        time_limit: The seconds for all the searches together. The default is the problem's own.
        seed: The seed of the searches and of the draws. The default is the problem's own.
        method: The method that makes the plain plan. The default is the problem's own. The later searches use `auto`.
        solver: The MIP solver, as for `optimize`.
        start: A plan to start from. The default is `problem.start`.
        refine: Whether every search stays close to the plan that it starts from.
        workers: How many cores to use. The default is all.
        moves: A fixed amount of work for all the searches together. It repeats exactly.
        prove: Whether to prove a lower bound on the cost while the plain plan is made.
        guides: Further stock penalties, which steer every search and are no part of the cost.
        progress: A function that is called from time to time with a `Progress`.
        should_stop: A function that ends the run, with the best plan so far, by returning True.

    Returns:
        The prudent plan, in `solution`, with what its safety costs and what it avoids.

    Example:
        >>> result = optimize_prudently(problem, time_limit=60)
        >>> print(result.premium, result.gain)
    """
    prepare(progress)
    settings = problem.settings
    seed = settings.seed if seed is None else seed
    limit = settings.time_limit if time_limit is None and not moves else time_limit
    clock = Clock(limit, should_stop, progress)
    judging = JUDGING_SHARE * limit if limit and not moves else None

    def effort(seconds: float, share: float) -> dict[str, Any]:
        """The arguments that give one search so many seconds, or this share of the moves."""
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
    for number, (days_after_window, weight) in enumerate(ROUNDS):
        if stopped or clock.over():
            break
        safety = safety_guides(found[-1], seed, weight)
        left_for_rounds = clock.remaining - 2 * (judging or 0.0)
        seconds = left_for_rounds / (len(ROUNDS) - number)
        if not safety or seconds <= 0:
            break
        replanned_days = window_days(problem) + days_after_window
        safer = optimize(
            _held_from(free, found[-1].plan, replanned_days),
            seed=seed + number + 1,
            method=Method.AUTO,
            start=found[-1].plan,
            refine=refine or replanned_days >= problem.horizon.days,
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
    """The plain plan, which is the first one found, and the prudent one. They may be the same."""
    plain = prudent = found[0]
    if len(found) > 1:
        candidates = [plain, *(outcome for outcome in found if outcome.plan != plain.plan)]
        tried = judge(candidates, CHOOSING_RUNS, seed, DrawSet.CHOOSING, Clock(seconds, should_stop))
        prudent = min(tried, key=lambda each: each.expected_cost).outcome
    finalists = [plain] if prudent is plain else [plain, prudent]
    judged = judge(finalists, plain.problem.settings.risk_runs, seed, DrawSet.JUDGING, Clock(seconds, should_stop))
    return judged[0], judged[-1]


def _on_the_whole_clock(progress: Callable[[Progress], None], clock: Clock) -> Callable[[Progress], None]:
    """The first search counts its own time, and the planner should see that of the whole run."""

    def report(step: Progress) -> None:
        remaining = clock.remaining if math.isfinite(clock.remaining) else step.remaining
        progress(replace(step, elapsed=clock.elapsed, remaining=remaining))

    return report
