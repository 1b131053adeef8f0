"""What if: each scenario is re-planned from the base plan, with the same effort as the base itself."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from malha_core.analysis.changes import apply_scenario, places_changed
from malha_core.analysis.clock import Clock
from malha_core.analysis.replanning import ReplanJob, replan, without_broken_pins
from malha_core.analysis.surroundings import Surroundings, grafted, part_of, surroundings
from malha_core.domain import Plan, Problem, Progress, Scenario, Solution, without
from malha_core.optimizer import cores, prepare
from malha_core.simulation import Outcome, simulate

BASE = Scenario("Base")
SIMULATIONS_AFTER = 5
"""The work for each scenario outside its search. The first simulation, before the search, gives the time of one."""
PART_LOTS = 500
"""Re-planned around a local change."""


@dataclass(frozen=True, eq=False)
class ScenarioResult:
    scenario: Scenario
    outcome: Outcome
    """The best plan found for the scenario, whose problem is `outcome.problem`."""
    unchanged_cost: float
    """The cost of keeping the given plan, with the lots that would break a rule deferred or dropped."""
    searched: bool
    """False if the time ran out, or the caller stopped, before the scenario's search ended."""
    seconds: float
    """The time that its search had."""
    lots_in_play: int
    """How many of its lots that search could change."""


@dataclass(frozen=True, eq=False)
class Comparison:
    base: ScenarioResult
    scenarios: tuple[ScenarioResult, ...]

    def changed_lots(self, result: ScenarioResult) -> tuple[int, int]:
        """How many lots a scenario has that the base has not, and the other way round."""
        ours, theirs = result.outcome.plan.lots, self.base.outcome.plan.lots
        return len(without(ours, theirs)), len(without(theirs, ours))


def compare_scenarios(
    problem: Problem,
    plan: Plan,
    scenarios: Sequence[Scenario] | None = None,
    *,
    time_limit: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    moves: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Comparison:
    """Solve the base and the scenarios (by default `problem.scenarios`) in parallel, all starting from `plan`.

    A local change to a large network is re-planned only in its surroundings, once the base has been re-planned there.
    `time_limit` is for them all. `moves` gives each a fixed work budget instead, which repeats exactly.
    """
    prepare(progress)
    clock = Clock(None if moves else time_limit or problem.settings.time_limit, should_stop, progress)
    listed = [BASE, *(problem.scenarios if scenarios is None else scenarios)]
    cases = _cases(problem, plan, listed)
    base, *others = dict.fromkeys(cases)
    whole = [case for case in others if case.near is None]
    local = [case for case in others if case.near is not None]
    areas = list(dict.fromkeys(case.near for case in local))
    searches = _Searches(clock, problem.settings.seed if seed is None else seed, workers, moves)
    searches.allot(1 + len(whole), len(areas), len(local))

    # The base and the scenarios try each other's plans, so that neither looks worse for want of luck.
    searches.run([(case, None) for case in (base, *whole)])
    if not clock.over():
        base.consider(case.solution.plan for case in whole if case.solution)
    searches.run([(base, near) for near in areas])
    if not clock.over():
        for case in local:
            case.consider([base.best.plan])
    searches.run([(case, case.near) for case in local])
    if not clock.over():
        base.consider(case.best.plan for case in local)
        for case in others:
            case.consider([base.best.plan])
    results = [case.result(scenario) for case, scenario in zip(cases, listed, strict=True)]
    return Comparison(results[0], tuple(results[1:]))


class _Case:
    """One distinct problem, and the best plan known for it."""

    def __init__(self, kept: Outcome, near: Surroundings | None) -> None:
        self.best, self.unchanged_cost, self.near = kept, kept.total_cost, near
        self.solution: Solution | None = None
        """Of its own search, in `near`."""

    def consider(self, plans: Iterable[Plan]) -> None:
        tried = [simulate(self.best.problem, plan, repair=True) for plan in plans if plan != self.best.plan]
        self.best = min([self.best, *tried], key=lambda outcome: outcome.total_cost)

    def result(self, scenario: Scenario) -> ScenarioResult:
        searched, spent = (not self.solution.stopped, self.solution.seconds) if self.solution else (False, 0.0)
        lots = len(self.best.runs) if self.near is None else _lots_in(self.best.plan, self.near)
        return ScenarioResult(scenario, self.best, self.unchanged_cost, searched, spent, lots)


def _cases(problem: Problem, plan: Plan, scenarios: Sequence[Scenario]) -> list[_Case]:
    """One for each scenario, of which the first is the base. Those that make the same problem share one."""
    cases: list[_Case] = []
    for scenario in scenarios:
        changed = without_broken_pins(apply_scenario(problem, scenario))
        case = next((each for each in cases if each.best.problem == changed), None)
        if case is None:
            near = _part_changed(cases[0].best, scenario) if cases else None
            case = _Case(simulate(changed, plan, repair=True), near)
        cases.append(case)
    return cases


def _part_changed(given: Outcome, scenario: Scenario) -> Surroundings | None:
    """Where to re-plan for a change in one corner of a large network, or None for everywhere.

    A short search of the whole would undo the good plan of all the rest, and blame the scenario for the loss.
    """
    problem, plan = given.problem, given.plan
    if len(plan.lots) <= 2 * PART_LOTS or not (places := places_changed(problem, scenario)):
        return None
    routes = frozenset(name for name, route in problem.routes.items() if places & {route.origin, route.destination})
    near = surroundings(problem, plan, Surroundings(routes, problem.members(None), places), PART_LOTS)
    return near if 2 * _lots_in(plan, near) <= len(plan.lots) else None


def _lots_in(plan: Plan, near: Surroundings) -> int:
    return sum(lot.route in near.routes for lot in plan.lots)


@dataclass
class _Searches:
    """Batches of searches, one batch after another, in which every search has the same time."""

    clock: Clock
    seed: int
    workers: int | None
    moves: int | None
    share: float = 0.0

    def allot(self, *batches: int) -> None:
        """Divide the time left among batches of these sizes."""
        seconds = 0.95 * self.clock.remaining - SIMULATIONS_AFTER * self.clock.elapsed
        self.share = seconds / sum(map(self._turns, batches))

    def run(self, batch: Sequence[tuple[_Case, Surroundings | None]]) -> None:
        """Search from each case's best plan, in the surroundings or everywhere, and keep what is better."""
        if not batch or self.clock.over():
            return
        jobs = [self._job(case.best, near) for case, near in batch]
        seconds, message = self.share * self._turns(len(jobs)), "Otimizando os cenários."
        solutions = replan(jobs, seconds, clock=self.clock, message=message, workers=self.workers, moves=self.moves)
        for (case, near), found in zip(batch, solutions, strict=True):
            if near == case.near:
                case.solution = found
            if found:
                case.consider([found.plan if near is None else grafted(case.best.plan, near, found.plan)])

    def _job(self, start: Outcome, near: Surroundings | None) -> ReplanJob:
        problem, plan = (start.problem, start.plan) if near is None else part_of(start.problem, start.plan, near)
        return ReplanJob(problem, plan, self.seed)

    def _turns(self, searches: int) -> int:
        return math.ceil(searches / (self.workers or cores()))
