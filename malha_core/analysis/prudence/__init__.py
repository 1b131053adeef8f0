"""A prudent plan: the least expected cost in the days that will be executed, rather than the least planned cost."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from malha_core.analysis.clock import Clock
from malha_core.analysis.prudence.guides import safety_guides
from malha_core.analysis.prudence.trials import DrawSet, JudgedPlan, judge
from malha_core.domain import Method, Plan, Problem, Progress, Solution, Tank
from malha_core.optimizer import optimize, prepare
from malha_core.simulation import Outcome, simulate

__all__ = ["JudgedPlan", "PrudentPlan", "optimize_prudently"]

PLAIN_SHARE = 0.5
"""Of the time or the moves, for the plain plan. The rounds with safety stocks share the rest."""
ROUNDS = 3
CHOOSING_RUNS = 500
JUDGING_SHARE = 0.05
"""Of the time, the most for choosing among the plans, and as much again for judging the one chosen."""
NORMAL_95 = 1.96


@dataclass(frozen=True, eq=False)
class PrudentPlan:
    solution: Solution
    """The prudent plan. Its cost is the planned one, and its bound holds for any plan."""
    prudent: JudgedPlan
    plain: JudgedPlan
    """The plan of least planned cost. Both are judged on draws that played no part in making or choosing them."""

    @property
    def changed(self) -> bool:
        """False if no safer plan was worth its cost, so that the two plans are one."""
        return self.prudent.outcome is not self.plain.outcome

    @property
    def premium(self) -> float:
        """What the safety costs if nothing goes wrong."""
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
            "progress": progress and _on_the_whole_clock(progress, clock),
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
        **effort(PLAIN_SHARE * clock.remaining, PLAIN_SHARE),
    )
    # Steadiness is for a schedule that was announced, and not for the plain plan that was made a moment ago.
    announced = start is not None or problem.start is not None
    free = problem if announced else replace(problem, settings=replace(settings, stable_days=0))
    found, stopped = [simulate(problem, first.plan)], first.stopped
    for left in range(ROUNDS, 0, -1):
        safety = [] if stopped or clock.over() else safety_guides(found[-1], seed)
        if not safety or (seconds := (clock.remaining - 2 * (judging or 0.0)) / left) <= 0:
            break
        safer = optimize(
            free,
            seed=seed + left,
            method=Method.AUTO,
            start=found[-1].plan,
            refine=True,
            prove=False,
            guides=[*guides, *safety],
            **effort(seconds, (1 - PLAIN_SHARE) / ROUNDS),
        )
        found.append(simulate(problem, safer.plan))
        stopped = safer.stopped
    plain, prudent = _chosen_and_judged(found, seed, judging, should_stop)
    plan, cost = prudent.outcome.plan, prudent.outcome.total_cost
    solution = replace(first, seconds=clock.elapsed, stopped=stopped or clock.stopped)
    if prudent.outcome is not found[0]:
        bound = None if first.bound is None else min(first.bound, cost)
        solution = replace(solution, plan=plan, cost=cost, bound=bound, planned={}, paper=None)
    return PrudentPlan(solution, prudent, plain)


def _chosen_and_judged(
    found: Sequence[Outcome], seed: int, seconds: float | None, should_stop: Callable[[], bool] | None
) -> tuple[JudgedPlan, JudgedPlan]:
    """The plain plan and the prudent one. A later plan that is simply cheaper takes the plain one's place."""
    plain = prudent = min(found, key=lambda outcome: outcome.total_cost)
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
    """Each search counts its own time, and the planner should see one run."""

    def report(step: Progress) -> None:
        remaining = clock.remaining if math.isfinite(clock.remaining) else step.remaining
        progress(replace(step, elapsed=clock.elapsed, remaining=remaining))

    return report
