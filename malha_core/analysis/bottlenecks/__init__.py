"""Which pipes, arcs, terminals and tanks it would pay most to enlarge."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean, variance

from malha_core.analysis.bottlenecks.resources import Resource, ResourceKind, enlarged, routes_of, shortlist
from malha_core.analysis.clock import Clock
from malha_core.analysis.replanning import ReplanJob, replan, without_broken_pins
from malha_core.analysis.surroundings import Surroundings, part_of, surroundings
from malha_core.domain import Plan, Problem, Progress, Solution
from malha_core.optimizer import cores, prepare
from malha_core.simulation import Outcome, check_plan, simulate

__all__ = ["Bottleneck", "BottleneckReport", "Resource", "ResourceKind", "rank_bottlenecks"]

REPEATS = 4
STUDENT_T = 2.447
"""The two-sided 95% point for 2 × (REPEATS − 1) degrees of freedom."""
SECONDS_A_RUN = 1.0
FEWEST_TRIALS, USUAL_TRIALS, MOST_TRIALS = 3, 10, 40
MOST_LOTS = 250
"""Re-planned around a resource."""
CENT = 0.01


@dataclass(frozen=True)
class Bottleneck:
    """The savings on the given plan's cost that independent searches found, without and with the enlargement."""

    resource: Resource
    without: tuple[float, ...]
    enlarged: tuple[float, ...]

    @property
    def saving(self) -> float:
        """Over the horizon, in R$: what the enlargement adds to what searching again finds anyway."""
        return fmean(self.enlarged) - fmean(self.without)

    @property
    def noise(self) -> float:
        """The half-width of the saving's 95% confidence interval."""
        return STUDENT_T * math.sqrt((variance(self.without) + variance(self.enlarged)) / REPEATS)

    @property
    def confirmed(self) -> bool:
        return self.saving > self.noise + CENT


@dataclass(frozen=True, eq=False)
class BottleneckReport:
    outcome: Outcome
    """The given plan, repaired if it broke a rule."""
    growth: float
    ranking: tuple[Bottleneck, ...]
    """Confirmed savings first, and the largest first."""
    untested: tuple[Resource, ...]
    """Busy too, but there was no time for them."""


def rank_bottlenecks(
    problem: Problem,
    plan: Plan,
    *,
    growth: float = 0.2,
    time_limit: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    moves: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> BottleneckReport:
    """Enlarge each busy resource by the fraction `growth`, one at a time, and re-plan around it.

    `time_limit` is for all the trials, and more time tries more resources. `moves` gives each search a fixed
    work budget instead, which repeats exactly.
    """
    if growth <= 0:
        raise ValueError("growth must be positive")
    prepare(progress)
    clock = Clock(None if moves else time_limit or problem.settings.time_limit, should_stop, progress)
    outcome = simulate(problem, plan, repair=True)
    busy = shortlist(outcome)
    affordable = 0.0 if moves else clock.remaining * (workers or cores()) / SECONDS_A_RUN - 2 * REPEATS
    trials = _Trials(outcome, growth, problem.settings.seed if seed is None else seed)
    for count, resource in enumerate(busy[:MOST_TRIALS]):
        if clock.over() or (count >= (USUAL_TRIALS if moves else FEWEST_TRIALS) and len(trials.jobs) > affordable):
            break
        trials.add(resource)
    message = "Reotimizando com e sem cada ampliação."
    solutions = replan(trials.jobs, 0.95 * clock.remaining, clock=clock, message=message, workers=workers, moves=moves)
    ranking = sorted(trials.results(solutions), key=lambda each: (not each.confirmed, -each.saving))
    tested = {each.resource for each in ranking}
    return BottleneckReport(outcome, growth, tuple(ranking), tuple(r for r in busy if r not in tested))


class _Trials:
    """Resources with the same surroundings share the searches without enlargement."""

    def __init__(self, outcome: Outcome, growth: float, seed: int) -> None:
        self.problem, self.plan, self.growth, self.seed = outcome.problem, outcome.plan, growth, seed
        self.jobs: list[ReplanJob] = []
        self._controls: dict[Surroundings, tuple[float, slice]] = {}
        self._trials: list[tuple[Resource, float, slice, slice]] = []

    def add(self, resource: Resource) -> None:
        """Around a tank only its own products are re-planned, which lets the part reach further."""
        own = frozenset([resource.name] if resource.kind is ResourceKind.TANK else ())
        core = Surroundings(frozenset(routes_of(self.problem, resource)), self.problem.members(resource.group), own)
        near = surroundings(self.problem, self.plan, core, MOST_LOTS)
        part, start = part_of(self.problem, self.plan, near)
        larger = without_broken_pins(enlarged(part, resource, self.growth))
        if check_plan(larger, Plan(larger.committed)):  # A faster pipe can make committed lots meet further on.
            return
        if near not in self._controls:
            self._controls[near] = simulate(part, start).total_cost, self._repeat(part, start)
        self._trials.append((resource, *self._controls[near], self._repeat(larger, start)))

    def _repeat(self, problem: Problem, start: Plan) -> slice:
        first = len(self.jobs)
        self.jobs += [
            ReplanJob(problem, start, self.seed + number, refine=True) for number in range(first, first + REPEATS)
        ]
        return slice(first, first + REPEATS)

    def results(self, solutions: Sequence[Solution | None]) -> list[Bottleneck]:
        """A search that was cut short would bias its comparison, so its resource is left untested."""
        found = []
        for resource, cost, *sides in self._trials:
            without, larger = (tuple(cost - s.cost for s in solutions[side] if s and not s.stopped) for side in sides)
            if len(without) == len(larger) == REPEATS:
                found.append(Bottleneck(resource, without, larger))
        return found
