"""What if: each scenario is re-planned from the base plan, with the same effort as the base itself."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from malha_core.analysis.changes import apply_scenario, places_changed
from malha_core.analysis.differences import CENT, CostParts, noise_around
from malha_core.analysis.replanning import SEEDS_APART, ReplanJob, adapted, replan, steady_settings
from malha_core.analysis.surroundings import Surroundings, grafted, part_of, surroundings, weighted_lots
from malha_core.clock import Clock
from malha_core.domain import VOLUME_TOLERANCE, Plan, Problem, Progress, Scenario, Settings, Solution, Tank, without
from malha_core.optimizer import cores, prepare
from malha_core.simulation import Outcome

BASE = Scenario("Base")
TRIALS = 3
"""The whole comparison is repeated this many times. The spread of the repetitions is its noise."""
SIMULATIONS_A_TRIAL = 4
"""A trial's work on a scenario, outside its searches, takes about as long as this many simulations."""
SEARCH_SHARE = 0.95
"""This share of the remaining time is given out. The rest is a margin."""
LOTS_A_SECOND = 200
"""A search with more lots in play than this for each second has barely adapted the plan."""
PART_LOTS = 500
"""About this many lots are re-planned around a local change."""


@dataclass(frozen=True, eq=False)
class ScenarioResult:
    """The best plan found for one scenario, and how much searching went into it."""

    scenario: Scenario
    outcome: Outcome
    """The best plan found for the scenario, whose problem is `outcome.problem`."""
    unchanged_cost: float
    """The cost of keeping the given plan, with the lots that would break a rule deferred or dropped."""
    searched: bool
    """False if the time ran out, or the caller stopped, before the scenario's searches ended."""
    seconds: float
    """The time that each of its searches had."""
    lots_in_play: int
    """How many of its lots they could change."""
    trials: tuple[float, ...] = ()
    """Its cost less the base's, in each independent repetition of the comparison that ran to its end."""
    seconds_needed: float = 0.0
    """An estimate of the time that each of its searches needs, from the lots in play."""


class LoweredMinimum(NamedTuple):
    """A tank that a scenario's plan keeps under the base's minimum, since maintenance lowers minima too."""

    tank: Tank
    closing_drop: float
    """The m³ by which it ends lower than in the base."""
    waived: float
    """The further penalties that the base's minima would charge, in R$."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """The base and its scenarios, each with its best plan.

    Attributes:
        base: The network with no change, re-planned with the same effort as the scenarios.
        scenarios: The result of each scenario, in the order given.
    """

    base: ScenarioResult
    scenarios: tuple[ScenarioResult, ...]

    def changed_lots(self, result: ScenarioResult) -> tuple[int, int]:
        """How many lots a scenario has that the base has not, and the other way round."""
        ours, theirs = result.outcome.plan.lots, self.base.outcome.plan.lots
        return len(without(ours, theirs)), len(without(theirs, ours))

    def difference(self, result: ScenarioResult) -> CostParts:
        """A scenario's cost less the base's."""
        return CostParts.of(result.outcome).less(CostParts.of(self.base.outcome))

    def noise(self, result: ScenarioResult) -> float | None:
        """How far other seeds may move the difference, at 95% confidence. None if there was no time to measure it."""
        if result.outcome is self.base.outcome:
            return 0.0
        return noise_around(self.difference(result).total, result.trials)

    def within_noise(self, result: ScenarioResult) -> bool:
        """Whether the scenario's difference from the base could be the search's luck alone."""
        noise = self.noise(result) or 0.0
        return noise > CENT and abs(self.difference(result).total) <= noise + CENT

    def closing_stock_change(self, result: ScenarioResult) -> float:
        """The m³ more that the whole network holds on the last day than in the base."""
        return float(result.outcome.stocks[:, -1].sum() - self.base.outcome.stocks[:, -1].sum())

    def lowered_minima(self, result: ScenarioResult) -> list[LoweredMinimum]:
        """The tanks that a scenario's plan keeps under the base's minima, the largest waiver first."""
        base, outcome = self.base.outcome, result.outcome
        before = {(tank.place, tank.group): tank for tank in base.problem.tanks if tank.declared}
        found = []
        for tank in outcome.problem.tanks:
            old = before.get((tank.place, tank.group))
            if old is None or not np.any(tank.operational_min < old.operational_min - VOLUME_TOLERANCE):
                continue
            strict = replace(tank, physical_min=old.physical_min, operational_min=old.operational_min)
            levels = outcome.levels(tank)
            waived = float(np.maximum(strict.daily_cost(levels) - tank.daily_cost(levels), 0.0).sum())
            if waived > CENT:
                closing_drop = float((base.levels(old) - levels)[:, -1].sum())
                found.append(LoweredMinimum(tank, closing_drop, waived))
        return sorted(found, key=lambda each: -each.waived)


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
    """Re-plan the base and each scenario from the same plan, with the same effort, and compare their costs.

    A local change to a large network is re-planned only in its surroundings, once the base has been re-planned there.

    Args:
        problem: The base network.
        plan: The plan that every search starts from.
        scenarios: The scenarios to compare with the base. The default is `problem.scenarios`.
        time_limit: The seconds for all the searches together. The default is the problem's own.
        seed: The seed from which each search's own is derived. The default is the problem's own.
        workers: How many searches run at once. The default is one for each core.
        moves: A fixed amount of work for each search, in place of the time limit. It repeats exactly.
        progress: A function that is called from time to time with a `Progress`.
        should_stop: A function that ends the comparison, with the best plans so far, by returning True.

    Returns:
        The best plan of the base and of each scenario, with each difference in cost and its noise.

    Example:
        >>> comparison = compare_scenarios(problem, solution.plan, time_limit=60)
        >>> for result in comparison.scenarios:
        ...     print(result.scenario.name, comparison.difference(result).total, comparison.noise(result))
    """
    prepare(progress)
    clock = Clock(None if moves else time_limit or problem.settings.time_limit, should_stop, progress)
    listed = [BASE, *(problem.scenarios if scenarios is None else scenarios)]
    cases = _cases(problem, plan, listed)
    unchanged = {case: case.cost for case in cases}
    base, *others = unchanged
    areas = list(dict.fromkeys(case.near for case in others)) or [None]
    simulating = clock.elapsed
    first_seed = SEEDS_APART * (problem.settings.seed if seed is None else seed)
    searches = Searches(clock, steady_settings(problem), first_seed, workers, moves)
    repetitions = _allot(searches, base.best, areas, len(others), simulating)
    trials = [_Trial(base, areas) for _ in range(repetitions)]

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
        own_areas = areas if case is base else [case.near]
        lots = max(_lots_in(case.best.plan, near) for near in own_areas)
        needed = max(_seconds_needed(case.best, near) for near in own_areas)
        differences = tuple(trial.differences[case] for trial in trials if case in trial.differences)
        return ScenarioResult(scenario, case.best, unchanged[case], searched, seconds, lots, differences, needed)

    first, *results = (result(case, scenario) for case, scenario in zip(cases, listed, strict=True))
    return Comparison(first, tuple(results))


class _Trial:
    """One repetition. The base is re-planned; then each scenario branches from it, beside a control with no change."""

    def __init__(self, base: Case, areas: Sequence[Surroundings | None]) -> None:
        self.base, self.areas, self._given = Case(base.best, None), areas, base
        self.scenarios: dict[Case, Case] = {}
        self.controls: dict[Surroundings | None, Case] = {}
        self.differences: dict[Case, float] = {}
        """Each scenario's cost less its control's, where both were searched to the end."""

    def branch(self, cases: Sequence[Case]) -> None:
        """Start each scenario, and a control for each area, from this trial's base plan."""
        self.controls = {near: Case(self.base.best, near) for near in self.areas}
        self.scenarios = {case: Case(adapted(case.problem, self.base.best.plan), case.near) for case in cases}

    def branches(self) -> list[Case]:
        """Every case that this trial searches after branching."""
        return [*self.scenarios.values(), *self.controls.values()]

    def branches_of(self, case: Case) -> list[Case]:
        """This trial's copies of one case of the comparison. The base's are the controls."""
        if case is self._given:
            return list(self.controls.values())
        return [self.scenarios[case]] if self.scenarios else []

    def unchanged_cases(self) -> list[Case]:
        """The cases whose problem is the base's."""
        return [self.base, *self.controls.values()]

    def exchange(self) -> None:
        """Let the scenarios and their controls try each other's plans, so that neither looks worse by luck."""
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

    luckiest = min(trials, key=lambda trial: min(each.cost for each in trial.unchanged_cases()))
    cheapest(base, luckiest.unchanged_cases())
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
    searches: Searches, given: Outcome, areas: Sequence[Surroundings | None], scenarios: int, simulating: float
) -> int:
    """Give each search its time, and return the number of trials: one, if more would leave the searches too short.

    `simulating` is the seconds that it took to simulate every case once.
    """
    # A trial runs three batches: the base everywhere, the base in each part, and then the controls and the scenarios.
    everywhere = areas.count(None)
    batches = everywhere, len(areas) - everywhere, len(areas) + scenarios
    least = max(_seconds_needed(given, near) for near in areas) / 2
    for trials in TRIALS, 1:
        # Keeping the best plans at the end takes about half of a trial's simulations.
        outside_searches = SIMULATIONS_A_TRIAL * (trials + 0.5) * simulating
        seconds = SEARCH_SHARE * searches.clock.remaining - outside_searches
        searches.share = seconds / searches.turns(*(trials * size for size in batches))
        if searches.share >= least:
            break
    return trials


def _cases(problem: Problem, plan: Plan, scenarios: Sequence[Scenario]) -> list[Case]:
    """A case for each scenario, of which the first is the base. Scenarios that make the same problem share one."""
    problems: list[Problem] = []
    cases: list[Case] = []
    for scenario in scenarios:
        changed = apply_scenario(problem, scenario)
        if changed in problems:
            case = cases[problems.index(changed)]
        else:
            near = _part_changed(cases[0].best, scenario) if cases else None
            case = Case(adapted(changed, plan), near)
        problems.append(changed)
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
    return near if 2 * _seconds_needed(given, near) <= _seconds_needed(given, None) else None


def _seconds_needed(outcome: Outcome, near: Surroundings | None) -> float:
    """An estimate of the search that a plan needs in some surroundings, or everywhere."""
    lots = weighted_lots(outcome.problem, outcome.plan.lots)
    return sum(count for route, count in lots.items() if near is None or route in near.routes) / LOTS_A_SECOND


def _lots_in(plan: Plan, near: Surroundings | None) -> int:
    return len(plan.lots) if near is None else sum(lot.route in near.routes for lot in plan.lots)


class Case:
    """A problem and its best plan so far. Its searches stay in `near`, where None is the whole network."""

    def __init__(self, best: Outcome, near: Surroundings | None) -> None:
        self.problem, self.best, self.near = best.problem, best, near
        self.solution: Solution | None = None
        """What its last search found."""

    @property
    def cost(self) -> float:
        return self.best.total_cost

    @property
    def searched(self) -> bool:
        """Whether its last search ran to the end."""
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
    """The seconds that each search gets."""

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
