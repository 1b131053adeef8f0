"""What if: each scenario is re-planned from the base plan, with the same effort as the base itself."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from malha_core.analysis.changes import apply_scenario, places_changed
from malha_core.analysis.clock import Clock
from malha_core.analysis.replanning import SEEDS_APART, ReplanJob, adapted, replan, steady_settings
from malha_core.analysis.scenarios.results import Comparison, ScenarioResult
from malha_core.analysis.surroundings import Surroundings, grafted, part_of, surroundings
from malha_core.domain import Plan, Problem, Progress, Scenario, Settings, Solution
from malha_core.optimizer import cores, prepare
from malha_core.simulation import Outcome

BASE = Scenario("Base")
TRIALS = 3
"""Independent repetitions of the whole comparison. Their spread is its noise."""
SIMULATIONS_A_TRIAL = 4
"""The work for each scenario outside its searches."""
LOTS_A_SECOND = 200
"""A search with more lots in play than this for each second has barely adapted the plan."""
PART_LOTS = 500
"""Re-planned around a local change."""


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
    `time_limit` is for them all. `moves` gives each search a fixed work budget instead, which repeats exactly.
    """
    prepare(progress)
    clock = Clock(None if moves else time_limit or problem.settings.time_limit, should_stop, progress)
    listed = [BASE, *(problem.scenarios if scenarios is None else scenarios)]
    cases = _cases(problem, plan, listed)
    unchanged = {case: case.cost for case in cases}
    base, *others = unchanged
    areas = list(dict.fromkeys(case.near for case in others)) or [None]
    simulating, first_seed = clock.elapsed, SEEDS_APART * (problem.settings.seed if seed is None else seed)
    searches = Searches(clock, steady_settings(problem), first_seed, workers, moves)
    trials = [_Trial(base, areas) for _ in range(_allot(searches, base.best.plan, areas, len(others), simulating))]

    # What the given plan lacks is found first, for the base, so that no scenario is credited with it.
    searches.run([(trial.base, None) for trial in trials if None in areas])
    searches.run([(trial.base, near) for trial in trials for near in areas if near is not None])
    for trial in trials:
        if not clock.over():
            trial.branch(others)
    searches.run([(case, case.near) for trial in trials for case in trial.branches()])
    for trial in trials:
        if not clock.over():
            trial.exchange()
    _keep_the_best(base, others, trials, clock)

    def result(case: Case, scenario: Scenario) -> ScenarioResult:
        runs = [each for trial in trials for each in trial.branches_of(case)]
        searched = all(trial.branches_of(case) for trial in trials) and all(each.searched for each in runs)
        seconds = max((each.solution.seconds for each in runs if each.solution), default=0.0)
        lots = max(_lots_in(case.best.plan, near) for near in (areas if case is base else [case.near]))
        differences = tuple(trial.differences[case] for trial in trials if case in trial.differences)
        return ScenarioResult(scenario, case.best, unchanged[case], searched, seconds, lots, differences)

    first, *results = (result(case, scenario) for case, scenario in zip(cases, listed, strict=True))
    return Comparison(first, tuple(results))


class _Trial:
    """One repetition. The base is re-planned; then each scenario branches from it, beside a control with no change."""

    def __init__(self, base: Case, areas: Sequence[Surroundings | None]) -> None:
        self.base, self.areas, self._given = Case(base.best, None), areas, base
        self.scenarios: dict[Case, Case] = {}
        self.controls: dict[Surroundings | None, Case] = {}
        self.differences: dict[Case, float] = {}

    def branch(self, cases: Sequence[Case]) -> None:
        self.controls = {near: Case(self.base.best, near) for near in self.areas}
        self.scenarios = {case: Case(adapted(case.problem, self.base.best.plan), case.near) for case in cases}

    def branches(self) -> list[Case]:
        return [*self.scenarios.values(), *self.controls.values()]

    def branches_of(self, case: Case) -> list[Case]:
        if case is self._given:
            return list(self.controls.values())
        return [self.scenarios[case]] if self.scenarios else []

    def exchange(self) -> None:
        """The scenarios and their controls try each other's plans, so that neither looks worse for want of luck."""
        for branch in self.scenarios.values():
            self.controls[branch.near].consider(branch.best.plan)
        for case, branch in self.scenarios.items():
            control = self.controls[branch.near]
            branch.consider(control.best.plan)
            if branch.searched and control.searched:
                self.differences[case] = branch.cost - control.cost


def _keep_the_best(base: Case, others: Sequence[Case], trials: Sequence[_Trial], clock: Clock) -> None:
    """Each case takes the best plan of any trial. Then all share what the base gained in each other's surroundings."""

    def cheapest(case: Case, candidates: Sequence[Case]) -> None:
        case.best = min([case, *candidates], key=lambda each: each.cost).best

    luckiest = min(trials, key=lambda trial: min(each.cost for each in (trial.base, *trial.controls.values())))
    cheapest(base, [luckiest.base, *luckiest.controls.values()])
    for case in others:
        cheapest(case, [each for trial in trials for each in trial.branches_of(case)])
    if clock.over():
        return
    for near, control in luckiest.controls.items():
        base.consider(control.best.plan, near)
    for case, branch in luckiest.scenarios.items():
        if case.near is not None:
            case.consider(grafted(base.best.plan, case.near, branch.best.plan))
        base.consider(case.best.plan)
    for case in others:
        case.consider(base.best.plan)


def _allot(
    searches: Searches, plan: Plan, areas: Sequence[Surroundings | None], scenarios: int, simulating: float
) -> int:
    """Give each search its time, and return the number of trials: one, if more would leave the searches too short.

    `simulating` is the seconds that it took to simulate every case once.
    """
    clock, whole = searches.clock, None in areas
    least = max(_lots_in(plan, near) for near in areas) / LOTS_A_SECOND / 2
    for trials in TRIALS, 1:
        seconds = 0.95 * clock.remaining - SIMULATIONS_A_TRIAL * (trials + 0.5) * simulating
        batches = whole, len(areas) - whole, len(areas) + scenarios
        searches.share = seconds / searches.turns(*(trials * size for size in batches))
        if searches.share >= least:
            break
    return trials


def _cases(problem: Problem, plan: Plan, scenarios: Sequence[Scenario]) -> list[Case]:
    """One for each scenario, of which the first is the base. Those that make the same problem share one."""
    made: list[tuple[Problem, Case]] = []
    for scenario in scenarios:
        changed = apply_scenario(problem, scenario)
        case = next((case for earlier, case in made if earlier == changed), None)
        if case is None:
            case = Case(adapted(changed, plan), _part_changed(made[0][1].best, scenario) if made else None)
        made.append((changed, case))
    return [case for _, case in made]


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


def _lots_in(plan: Plan, near: Surroundings | None) -> int:
    return len(plan.lots) if near is None else sum(lot.route in near.routes for lot in plan.lots)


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
