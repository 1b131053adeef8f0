"""The problems that a comparison solves, the best plan known for each, and the searches that improve it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from malha_core.analysis.clock import Clock
from malha_core.analysis.replanning import ReplanJob, adapted, replan
from malha_core.analysis.surroundings import Surroundings, grafted, part_of
from malha_core.domain import Plan, Settings, Solution
from malha_core.optimizer import cores
from malha_core.simulation import Outcome


class Case:
    """A problem and its best plan so far. Its searches stay in `near`, where None is the whole network."""

    def __init__(self, best: Outcome, near: Surroundings | None) -> None:
        self.problem, self.best, self.near = best.problem, best, near
        self.solution: Solution | None = None
        """Of its last search."""

    @property
    def cost(self) -> float:
        return self.best.total_cost

    @property
    def searched(self) -> bool:
        return self.solution is not None and not self.solution.stopped

    def consider(self, plan: Plan, only: Surroundings | None = None) -> None:
        """Take the plan, or `only` its lots in some surroundings, if that costs less."""
        plan = plan if only is None else grafted(self.best.plan, only, plan)
        if set(plan.lots) != set(self.best.plan.lots) or set(plan.downgrades) != set(self.best.plan.downgrades):
            self.best = min(self.best, adapted(self.problem, plan), key=lambda outcome: outcome.total_cost)


@dataclass
class Searches:
    """Batches of searches, one batch after another, in which every search has the same time and its own seed."""

    clock: Clock
    settings: Settings
    seed: int
    workers: int | None
    moves: int | None
    share: float = 0.0

    def turns(self, *batches: int) -> int:
        """How many searches run one after another, in batches of these sizes."""
        return sum(math.ceil(size / (self.workers or cores())) for size in batches)

    def run(self, batch: Sequence[tuple[Case, Surroundings | None]]) -> None:
        """Search from each case's best plan, in the surroundings or everywhere, and keep what is better."""
        if not batch or self.clock.over():
            return
        jobs = [self._job(case.best, near) for case, near in batch]
        seconds, message = self.share * self.turns(len(jobs)), "Otimizando os cenários."
        solutions = replan(
            jobs,
            seconds,
            settings=self.settings,
            clock=self.clock,
            message=message,
            workers=self.workers,
            moves=self.moves,
        )
        for (case, near), found in zip(batch, solutions, strict=True):
            case.solution = found
            if found:
                case.consider(found.plan, near)

    def _job(self, start: Outcome, near: Surroundings | None) -> ReplanJob:
        problem, plan = (start.problem, start.plan) if near is None else part_of(start.problem, start.plan, near)
        self.seed += 1
        return ReplanJob(problem, plan, self.seed, refine=near is not None)
