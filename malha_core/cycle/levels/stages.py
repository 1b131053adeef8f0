"""Runs the optimiser once per stage, within one budget of time or moves."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field

from malha_core.domain import Method, Plan, Problem, Progress, Tank, without
from malha_core.optimizer import optimize
from malha_core.simulation import simulate

SHORTEST_RUN = 0.03
"""Seconds. With less, a stage keeps the plan that it starts from, but for the last, which says what it needed."""
POLL_SECONDS = 0.25


@dataclass
class Stages:
    """The callbacks are called on the caller's thread alone."""

    time_limit: float
    moves: int | None
    seed: int | None
    method: Method
    solver: str | None
    workers: int
    progress: Callable[[Progress], None] | None
    should_stop: Callable[[], bool] | None
    stopped: bool = False
    notes: list[str] = field(default_factory=list)
    needed_seconds: float | None = None
    """An estimate of the whole time limit that gives the last search enough, if it had too little."""
    _began: float = field(default_factory=time.monotonic)
    _left: float = 1.0
    """The share of the budget that no stage has had."""

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def announce(self, message: str | None = None, cost: float | None = None) -> None:
        if self.progress:
            remaining = max(self.time_limit - self.elapsed, 0.0) if self.moves is None else math.inf
            self.progress(Progress(self.elapsed, remaining, cost, None, message))

    def run(self, problems: Sequence[Problem], share: float, guides: Sequence[Sequence[Tank]] = ()) -> list[Plan]:
        """Solve problems side by side on a `share` of the whole budget, each with its own `start` and `guides`."""
        length = (self.time_limit - self.elapsed) * share / self._left
        self._left -= share
        lanes, sizes = min(self.workers, len(problems)), [_size_of(problem) for problem in problems]
        seconds, deadline = length * lanes, self.elapsed + length

        def solve(index: int) -> Plan:
            problem, part = problems[index], sizes[index] / (sum(sizes) or 1)
            start = simulate(problem, problem.start or problem.pinned, repair=True, keep_pins=True).plan
            # A late region still gets half its time: unplanned, it would cost the reconciliation far more.
            limit = min(seconds * part, length, max(deadline - self.elapsed, seconds * part / 2))
            limit = min(limit, self.time_limit - self.elapsed)
            if not part:
                return start
            return self._solve(
                problem, start, limit, share * part, self.workers // lanes, guides[index] if guides else ()
            )

        self._is_stopped()
        with ThreadPoolExecutor(lanes) as pool:
            jobs = {index: pool.submit(solve, index) for index in sorted(range(len(sizes)), key=lambda i: -sizes[i])}
            try:
                while wait(jobs.values(), POLL_SECONDS).not_done:
                    self.announce()
                    self._is_stopped()
            except BaseException:
                self.stopped = True  # Or leaving the pool would wait out the whole stage.
                raise
        return [jobs[index].result() for index in range(len(problems))]

    def finish(self, problem: Problem, start: Plan, reserve: float) -> Plan:
        """Search from a valid start with all that is left, less `reserve` seconds."""
        self._is_stopped()
        return self._solve(
            problem, start, self.time_limit - self.elapsed - reserve, self._left, self.workers, last=True
        )

    def _is_stopped(self) -> bool:
        self.stopped = self.stopped or bool(self.should_stop and self.should_stop())
        return self.stopped

    def _solve(
        self,
        problem: Problem,
        start: Plan,
        seconds: float,
        share: float,
        workers: int,
        guides: Sequence[Tank] = (),
        last: bool = False,
    ) -> Plan:
        if self.stopped or (self.moves is None and seconds < SHORTEST_RUN and not last):
            return start
        solution = optimize(
            problem,
            start=start,
            refine=last,
            time_limit=max(seconds, SHORTEST_RUN) if self.moves is None else None,
            moves=None if self.moves is None else max(round(self.moves * share), 1),
            seed=self.seed,
            method=Method.AUTO if last else self.method,
            solver=self.solver,
            workers=workers,
            prove=False,
            guides=guides,
            progress=(lambda state: self.announce(state.message, state.cost)) if last else None,
            should_stop=self._is_stopped if last else lambda: self.stopped,
        )
        if last or not without(problem.pinned.lots, solution.plan.lots):  # A pin that a level drops is put back.
            self.notes += solution.notes
        if last and solution.needed_seconds is not None:
            self.needed_seconds = solution.needed_seconds / share
        return solution.plan


def _size_of(problem: Problem) -> int:
    """How many kinds of decision a problem has."""
    periods = range(problem.horizon.periods)
    return len(problem.downgrade_costs) + sum(
        problem.is_free(route) or any(problem.sizes(route, product, period) for period in periods)
        for route in problem.routes
        for product in problem.carried(route)
    )
