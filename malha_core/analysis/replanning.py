"""Runs many short re-optimisations side by side, within one time limit."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import NamedTuple

from malha_core.analysis.clock import Clock
from malha_core.domain import Method, Plan, Problem, Solution
from malha_core.optimizer import cores, optimize
from malha_core.simulation import schedule_breaches

LEAST_SECONDS = 0.05
REPORT_SECONDS = 0.25


class ReplanJob(NamedTuple):
    problem: Problem
    start: Plan
    seed: int
    refine: bool = False
    """Stay close to the start, which suits a small change to the problem."""


def without_broken_pins(problem: Problem) -> Problem:
    """Pins were chosen for the base problem. One that a change makes illegal is released."""
    pinned = problem.pinned
    if not pinned.lots:
        return problem
    broken = {breach.lot for breach in schedule_breaches(problem, Plan(problem.committed + pinned.lots))}
    return replace(problem, pinned=replace(pinned, lots=tuple(lot for lot in pinned.lots if lot not in broken)))


def replan(
    jobs: Sequence[ReplanJob], seconds: float, *, clock: Clock, message: str, workers: int | None, moves: int | None
) -> list[Solution | None]:
    """Each job gets an equal share of `seconds`, or `moves`. One that the clock leaves no time to begin gives None.

    The callbacks of `clock` are called from this thread only.
    """
    workers = workers or cores()
    threads = max(min(workers, len(jobs)), 1)
    share = max(seconds / max(math.ceil(len(jobs) / threads), 1), LEAST_SECONDS)
    halt = threading.Event()

    def solve(job: ReplanJob) -> Solution | None:
        if halt.is_set():
            return None
        return optimize(
            job.problem,
            time_limit=None if moves else share,
            seed=job.seed,
            method=Method.AUTO,
            start=job.start,
            refine=job.refine,
            workers=max(workers // threads, 1),
            moves=moves,
            prove=False,
            should_stop=halt.is_set,
        )

    if clock.over():
        halt.set()
    with ThreadPoolExecutor(threads) as pool:
        futures = [pool.submit(solve, job) for job in jobs]
        try:
            while wait(futures, timeout=REPORT_SECONDS).not_done:
                clock.report(message)
                if clock.over():
                    halt.set()
        finally:
            halt.set()
    return [future.result() for future in futures]
