"""Runs the optimiser once per stage, within one budget of time or moves."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from malha_core.clock import Clock, StopRequest, run_side_by_side
from malha_core.domain import Method, Plan, Problem, Progress, Tank, without
from malha_core.optimizer import optimize
from malha_core.simulation import simulate

SHORTEST_RUN = 0.03
"""A stage with fewer seconds than this keeps its starting plan. The last one still runs, to say what it needed."""


class Stages(Clock):
    """The clock of a plan by levels, which gives each stage its share of the time, or of the `moves`.

    The arguments are those of `optimize`. The callbacks are called on the caller's thread alone.
    """

    def __init__(
        self,
        time_limit: float,
        moves: int | None,
        seed: int | None,
        method: Method,
        solver: str | None,
        workers: int,
        progress: Callable[[Progress], None] | None,
        should_stop: StopRequest | None,
    ) -> None:
        super().__init__(time_limit if moves is None else None, should_stop, progress)
        self.moves = moves
        self.seed = seed
        self.method = method
        self.solver = solver
        self.workers = workers
        self.notes: list[str] = []
        self.needed_seconds: float | None = None
        """An estimate of the whole time limit that gives the last search enough, if it had too little."""
        self._left = 1.0
        """The share of the budget that no stage has had."""

    def announce(self, message: str) -> None:
        """Tell the planner that a stage begins."""
        self.report(message)

    def run(self, problems: Sequence[Problem], share: float, guides: Sequence[Sequence[Tank]] = ()) -> list[Plan]:
        """Solve problems side by side on a `share` of the whole budget, each with its own `start` and `guides`.

        Larger problems get more of the budget, and begin first.
        """
        length = self.remaining * share / self._left
        self._left -= share
        ends_at = self.elapsed + length
        threads = min(self.workers, len(problems))
        sizes = [_size_of(problem) for problem in problems]

        def solve(index: int, should_stop: StopRequest) -> Plan:
            problem = problems[index]
            start = simulate(problem, problem.start or problem.pinned, repair=True, keep_pins=True).plan
            if not sizes[index]:
                return start
            part = sizes[index] / sum(sizes)
            fair = length * threads * part
            # A late region still gets half its time: unplanned, it would cost the reconciliation far more.
            if_late = max(ends_at - self.elapsed, fair / 2)
            seconds = min(fair, length, if_late, self.remaining)
            its_guides = guides[index] if guides else ()
            return self._solve(problem, start, seconds, share * part, self.workers // threads, should_stop, its_guides)

        order = sorted(range(len(problems)), key=lambda index: -sizes[index])
        jobs = [partial(solve, index) for index in order]
        plans = dict(zip(order, run_side_by_side(jobs, threads, self, halt_when=self.stop_requested), strict=True))
        return [plans[index] for index in range(len(problems))]

    def finish(self, problem: Problem, start: Plan, reserve: float) -> Plan:
        """Search from a valid start with all that is left, less `reserve` seconds."""
        seconds = self.remaining - reserve
        return self._solve(problem, start, seconds, self._left, self.workers, self.stop_requested, last=True)

    def _relay(self, step: Progress) -> None:
        """Pass on the last search's report. Only that search has the whole network's cost."""
        self.report(step.message, cost=step.cost)

    def _solve(
        self,
        problem: Problem,
        start: Plan,
        seconds: float,
        share: float,
        workers: int,
        should_stop: StopRequest,
        guides: Sequence[Tank] = (),
        last: bool = False,
    ) -> Plan:
        """Optimise for so many `seconds`, or for this `share` of the moves. The `last` search refines its start."""
        too_short = self.moves is None and seconds < SHORTEST_RUN and not last
        if should_stop() or too_short:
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
            even=last,
            guides=guides,
            progress=self._relay if last else None,
            should_stop=should_stop,
        )
        if last or not without(problem.pinned.lots, solution.plan.lots):  # A pin that a level drops is put back.
            self.notes += solution.notes
        if last and solution.needed_seconds is not None:
            self.needed_seconds = solution.needed_seconds / share
        return solution.plan


def _size_of(problem: Problem) -> int:
    """How many kinds of decision a problem has: its downgrades, and each product that a route can carry."""
    periods = range(problem.horizon.periods)
    count = len(problem.downgrade_costs)
    for route in problem.routes:
        for product in problem.carried(route):
            count += problem.is_free(route) or any(problem.sizes(route, product, period) for period in periods)
    return count
