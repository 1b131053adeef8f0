"""Runs many short re-optimisations side by side, within one time limit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from malha_core.clock import Clock, StopRequest, run_side_by_side
from malha_core.domain import Method, Plan, Problem, Settings, Solution, find_lots
from malha_core.optimizer import cores, least_saving, optimize
from malha_core.simulation import Outcome, schedule_breaches, simulate

LEAST_SECONDS = 0.05
"""A job gets at least this long, however many there are."""
SHARE_OF_LEAST_SAVING = 0.25
"""A study asks this share of the usual least saving. It moves no announced lot, so all of it would overstate costs."""
SEEDS_APART = 10_000
"""A study numbers its searches' seeds from this many times its own, so that two studies share none."""


class ReplanJob(NamedTuple):
    """One problem to optimise again, from a plan that is valid for it."""

    problem: Problem
    start: Plan
    seed: int
    refine: bool = False
    """Whether to stay close to the start, which suits a small change to the problem."""


def adapted(problem: Problem, plan: Plan) -> Outcome:
    """A plan that was made for another problem, with the lots that would break a rule deferred or dropped.

    Pins were chosen for that other problem. One that the change makes illegal is released in the outcome's problem.
    """
    pinned = problem.pinned
    if pinned == Plan():
        return simulate(problem, plan, repair=True)
    broken = {breach.lot for breach in schedule_breaches(problem, Plan(problem.committed + pinned.lots))}
    lots = tuple(lot for lot in pinned.lots if lot not in broken)
    outcome = simulate(replace(problem, pinned=replace(pinned, lots=lots)), plan, repair=True)
    if not problem.executable:
        return outcome
    found = find_lots(lots, outcome.plan.lots)
    held = Plan(
        tuple(lot for lot, index in zip(lots, found, strict=True) if index is not None),
        tuple(change for change in pinned.downgrades if change in outcome.plan.downgrades),
    )
    return replace(outcome, problem=replace(outcome.problem, pinned=held))


def steady_settings(problem: Problem) -> Settings:
    """Every day is a stable day, so a lot changes only for a material saving and not by the luck of the search."""
    given = problem.settings.least_saving
    saving = SHARE_OF_LEAST_SAVING * least_saving(problem) if given is None else given
    return replace(problem.settings, stable_days=problem.horizon.days, least_saving=saving)


def replan(
    jobs: Sequence[ReplanJob],
    seconds: float,
    *,
    settings: Settings,
    clock: Clock,
    message: str,
    workers: int | None,
    moves: int | None,
) -> list[Solution | None]:
    """Solve the jobs side by side, each with an equal share of `seconds`, or with `moves`.

    A job that the clock leaves no time to begin gives None. `settings` replace those of every job, and `message` is
    reported meanwhile. The callbacks of `clock` are called from this thread only.
    """
    workers = workers or cores()
    threads = max(min(workers, len(jobs)), 1)
    turns = max(math.ceil(len(jobs) / threads), 1)
    seconds_each = max(seconds / turns, LEAST_SECONDS)

    def solve(job: ReplanJob, should_stop: StopRequest) -> Solution | None:
        if should_stop():
            return None
        return optimize(
            replace(job.problem, settings=settings),
            time_limit=None if moves else seconds_each,
            seed=job.seed,
            method=Method.AUTO,
            start=job.start,
            refine=job.refine,
            workers=max(workers // threads, 1),
            moves=moves,
            prove=False,
            even=False,
            should_stop=should_stop,
        )

    runs = [partial(solve, job) for job in jobs]
    return run_side_by_side(runs, threads, clock, halt_when=clock.over, message=message)
