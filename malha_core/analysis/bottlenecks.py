"""Which pipes, arcs, vehicles, fleets, terminals and tanks it would pay most to enlarge."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, variance
from typing import NamedTuple

from malha_core.analysis.changes import with_targets_of
from malha_core.analysis.differences import CENT, STUDENT_T, CostParts
from malha_core.analysis.replanning import SEEDS_APART, ReplanJob, adapted, replan, steady_settings
from malha_core.analysis.surroundings import Surroundings, grafted, part_of, surroundings
from malha_core.clock import Clock
from malha_core.domain import Plan, Problem, Progress, Solution
from malha_core.optimizer import cores, prepare
from malha_core.rules import RULES, Resource, ResourceKind, rule_of
from malha_core.rules.fleets import FLEETS, fleet_use, resized
from malha_core.rules.stock import stock_breaches
from malha_core.simulation import Outcome, schedule_breaches, simulate

__all__ = ["Bottleneck", "BottleneckReport", "FleetWorth", "Resource", "ResourceKind", "rank_bottlenecks"]

REPEATS = 4
"""Each side of a trial is searched this many times, which measures the search's noise."""
SECONDS_A_RUN = 1.0
"""More resources are tried only while each search still gets this long."""
FEWEST_TRIALS, USUAL_TRIALS, MOST_TRIALS = 3, 10, 40
MOST_LOTS = 250
"""At most this many lots are re-planned around a resource."""


@dataclass(frozen=True)
class Bottleneck:
    """The savings on the given plan's cost that independent searches found, without and with the enlargement."""

    resource: Resource
    without: tuple[float, ...]
    enlarged: tuple[float, ...]
    parts: CostParts = CostParts()
    """What `saving` is made of."""

    @property
    def saving(self) -> float:
        """The R$ that the enlargement adds, over the horizon, to what searching again finds anyway."""
        return fmean(self.enlarged) - fmean(self.without)

    @property
    def noise(self) -> float:
        """The half-width of the saving's 95% confidence interval."""
        return STUDENT_T[2 * (REPEATS - 1)] * math.sqrt((variance(self.without) + variance(self.enlarged)) / REPEATS)

    @property
    def confirmed(self) -> bool:
        return self.saving > self.noise + CENT


@dataclass(frozen=True)
class FleetWorth:
    """What one vehicle is worth to a fleet, in R$ over the horizon and before its own cost.

    Attributes:
        name: The fleet's name.
        hire_saved: The hire that one more vehicle would save, with the plan left as it is.
        hire_added: The hire that one fewer would add, likewise.
        one_more: The trial of re-planning with one more. It is None if the plan never uses the whole fleet, or if
            there was no time.
        one_fewer: Likewise with one fewer, whose saving is negative. It is None for a fleet with no vehicle too.
    """

    name: str
    hire_saved: float
    hire_added: float
    one_more: Bottleneck | None = None
    one_fewer: Bottleneck | None = None


@dataclass(frozen=True, eq=False)
class BottleneckReport:
    outcome: Outcome
    """The given plan, repaired if it broke a rule."""
    growth: float
    ranking: tuple[Bottleneck, ...]
    """Confirmed savings come first, from the largest down."""
    untested: tuple[Resource, ...]
    """These are busy too, but there was no time for them."""
    fleets: tuple[FleetWorth, ...] = ()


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
    """Enlarge each busy resource, one at a time, and re-plan around it to see what that saves.

    Args:
        problem: The network and its data.
        plan: The plan whose busy resources are tried. It is repaired first if it breaks a rule.
        growth: The enlargement, as a fraction: 0.2 is 20% more.
        time_limit: The seconds for all the trials, by default the problem's. More time tries more resources.
        seed: Where the searches' random numbers start, by default the problem's.
        workers: How many cores to use, by default all.
        moves: A fixed amount of work for each search, in place of a time limit. Such a run repeats exactly.
        progress: Called now and then with a `Progress`.
        should_stop: Polled during the run. When it returns true, the trials that are complete are returned.

    Returns:
        The resources tried, ranked by their savings, those for which there was no time, and what one more or one
        fewer vehicle is worth to each fleet.

    Example:
        >>> best = rank_bottlenecks(problem, solution.plan, time_limit=30).ranking[0]
        >>> best.resource.name, best.saving
    """
    if growth <= 0:
        raise ValueError("growth must be positive")
    prepare(progress)
    clock = Clock(None if moves else time_limit or problem.settings.time_limit, should_stop, progress)
    outcome = simulate(problem, plan, repair=True)
    busy = shortlist(outcome)
    affordable = 0.0 if moves else clock.remaining * (workers or cores()) / SECONDS_A_RUN - 2 * REPEATS
    trials = _Trials(outcome, growth, SEEDS_APART * (problem.settings.seed if seed is None else seed))
    fleets = _fleets_in_full_use(outcome)
    for resource in fleets:
        trials.add(resource)
        if problem.fleets[resource.name].vehicles:
            trials.add(resource, smaller=True)
    busy = [resource for resource in busy if resource.kind != ResourceKind.FLEET]
    for count, resource in enumerate(busy[:MOST_TRIALS]):
        has_enough = count >= (USUAL_TRIALS if moves else FEWEST_TRIALS)
        if clock.over() or (has_enough and len(trials.jobs) > affordable):
            break
        trials.add(resource)
    message, settings = "Reotimizando com e sem cada ampliação.", steady_settings(problem)
    solutions = replan(
        trials.jobs,
        0.95 * clock.remaining,
        settings=settings,
        clock=clock,
        message=message,
        workers=workers,
        moves=moves,
    )
    larger, smaller = trials.results(solutions, smaller=False), trials.results(solutions, smaller=True)
    ranking = sorted(larger, key=lambda each: (not each.confirmed, -each.saving))
    tested = {each.resource for each in ranking}
    untested = tuple(resource for resource in [*fleets, *busy] if resource not in tested)
    worths = tuple(_worth(outcome, name, larger, smaller) for name in problem.fleets)
    return BottleneckReport(outcome, growth, tuple(ranking), untested, worths)


def _fleets_in_full_use(outcome: Outcome) -> list[Resource]:
    """List the fleets that have all their own vehicles in use on some day. They are always tried."""
    tally, full = FLEETS.tally_in(outcome.usage.tallies), []
    for resource in FLEETS.resources(outcome.for_rules):
        in_use = tally.in_use[resource.name]
        if ((in_use > 0) & (in_use >= tally.own[resource.name])).any():
            full.append(resource)
    return full


def _worth(outcome: Outcome, fleet: str, larger: Sequence[Bottleneck], smaller: Sequence[Bottleneck]) -> FleetWorth:
    def hire_with(change: int) -> float:
        return fleet_use(resized(outcome.problem, fleet, change), outcome.plan.lots).cost

    def trial_in(trials: Sequence[Bottleneck]) -> Bottleneck | None:
        wanted = ResourceKind.FLEET, fleet
        return next((each for each in trials if (each.resource.kind, each.resource.name) == wanted), None)

    hire = outcome.fleet_cost
    return FleetWorth(fleet, hire - hire_with(1), hire_with(-1) - hire, trial_in(larger), trial_in(smaller))


class _Side(NamedTuple):
    """The searches of one part, without the enlargement or with it."""

    whole: Problem
    near: Surroundings
    jobs: slice
    unchanged: CostParts = CostParts()
    """What the given plan saves as it is, which is the hire of a fleet of another size."""


class _Trials:
    """Resources with the same surroundings share the searches without enlargement."""

    def __init__(self, outcome: Outcome, growth: float, seed: int) -> None:
        self.outcome, self.problem, self.plan = outcome, outcome.problem, outcome.plan
        self.growth, self.seed = growth, seed
        self.jobs: list[ReplanJob] = []
        self._controls: dict[Surroundings, tuple[CostParts, _Side]] = {}
        self._trials: list[tuple[Resource, bool, _Side]] = []

    def add(self, resource: Resource, *, smaller: bool = False) -> None:
        """Try a resource enlarged, or a fleet one vehicle `smaller`.

        Around a tank only its own products are re-planned, which lets the part reach further.
        """
        own = frozenset([resource.name] if resource.kind == ResourceKind.TANK else ())
        rule = rule_of(resource)

        def changed(problem: Problem) -> Problem:
            return resized(problem, resource.name, -1) if smaller else rule.enlarged(problem, resource, self.growth)

        core = Surroundings(
            frozenset(rule.routes_of(self.problem, resource)), self.problem.members(resource.group), own
        )
        near = surroundings(self.problem, self.plan, core, MOST_LOTS)
        part, start = part_of(self.problem, self.plan, near)
        larger = changed(part)
        if schedule_breaches(larger, Plan(larger.committed)):  # A faster pipe can make committed lots meet further on.
            return
        if near not in self._controls:
            given = CostParts.of(simulate(part, start))
            self._controls[near] = given, _Side(self.problem, near, self._repeat(part, start))
        kept = adapted(larger, start)
        side = _Side(changed(self.problem), near, self._repeat(kept.problem, kept.plan))
        if resource.kind == ResourceKind.FLEET:
            side = side._replace(unchanged=CostParts(hire=self._controls[near][0].hire - kept.fleet_cost))
        self._trials.append((resource, smaller, side))

    def _repeat(self, problem: Problem, start: Plan) -> slice:
        first = len(self.jobs)
        self.jobs += [
            ReplanJob(problem, start, self.seed + number, refine=True) for number in range(first, first + REPEATS)
        ]
        return slice(first, first + REPEATS)

    def results(self, solutions: Sequence[Solution | None], *, smaller: bool) -> list[Bottleneck]:
        """A search that was cut short would bias its comparison, so its resource is left untested."""
        trials = [(resource, side) for resource, is_smaller, side in self._trials if is_smaller == smaller]
        parts_tried = {side.near for _, side in trials}
        controls = {near: self._savings(self._controls[near][1], solutions) for near in parts_tried}
        found = []
        for resource, side in trials:
            without, larger = controls[side.near], self._savings(side, solutions)
            if len(without) == len(larger) == REPEATS:
                before, after = (tuple(each.total for each in savings) for savings in (without, larger))
                parts = CostParts.mean(larger).less(CostParts.mean(without))
                found.append(Bottleneck(resource, before, after, parts))
        return found

    def _savings(self, side: _Side, solutions: Sequence[Solution | None]) -> list[CostParts]:
        pairs = zip(self.jobs[side.jobs], solutions[side.jobs], strict=True)
        return [self._saving(side, job, found.plan) for job, found in pairs if found and not found.stopped]

    def _saving(self, side: _Side, job: ReplanJob, plan: Plan) -> CostParts:
        """The lots that a part holds fixed are spared R9 and R10 there.

        So a plan that takes their product or their room is repaired and priced in the whole network instead.
        """
        outcome = simulate(job.problem, plan)
        if not any(stock_breaches(replace(job.problem, committed=self.problem.committed), plan)):
            return self._controls[side.near][0].less(CostParts.of(outcome))
        whole = adapted(with_targets_of(self.problem, side.whole), grafted(self.plan, side.near, plan))
        saving = CostParts.of(self.outcome).less(CostParts.of(whole))
        return saving if saving.total > side.unchanged.total else side.unchanged


FREIGHT_AT_STAKE = 0.01
"""A guess at the share of nearby freight that room could save. It only orders the trials."""
PRESSURE_POWER = 8
"""A resource's stake is scaled by its use to this power, so that only a nearly full one ranks high."""
TIGHTNESS_POWER = 4
"""Likewise for the freight at a tank, by the share of its band that its largest lot takes."""


def shortlist(outcome: Outcome) -> list[Resource]:
    """List the busy resources, with most money at stake first. The best of each kind comes before any second best."""
    stakes = _Stakes(outcome)
    by_kind: defaultdict[str, list[tuple[float, Resource]]] = defaultdict(list)
    for rule in RULES:
        own_savings = rule.savings_at_stake(outcome.for_rules)
        for resource in rule.resources(outcome.for_rules):
            pressure = 1.0 if stakes.is_violated(resource) else min(resource.use, 1.0)
            if pressure < rule.least_use[resource.kind]:
                continue
            stake = stakes.near(resource) + own_savings.get(resource.name, 0.0)
            if (score := stake * pressure**PRESSURE_POWER) > 0:
                by_kind[resource.kind].append((score, resource))
    priority: dict[Resource, tuple[bool, float]] = {}
    for scored in by_kind.values():
        scored.sort(key=lambda each: -each[0])
        for rank, (score, resource) in enumerate(scored):
            priority[resource] = rank > 0, -score / math.sqrt(rank + 1)
    return sorted(priority, key=priority.__getitem__)


class _Stakes:
    """The penalties and missed targets at a resource's places, and a share of the freight that touches them."""

    def __init__(self, outcome: Outcome) -> None:
        self.problem = problem = outcome.problem
        self.penalties: defaultdict[str, defaultdict[str, float]] = defaultdict(lambda: defaultdict(float))
        """By place and group, in R$."""
        for violation in outcome.violations:
            self.penalties[violation.tank.place][violation.tank.group] += violation.cost
        self.closing: defaultdict[str, float] = defaultdict(float)
        for target in problem.targets:
            self.closing[target.place] += target.penalty * outcome.miss(target)
        self.freights: defaultdict[str, defaultdict[str, float]] = defaultdict(lambda: defaultdict(float))
        """By place and product, in R$."""
        self.largest_lot: defaultdict[tuple[str, str], float] = defaultdict(float)
        for run in outcome.runs:
            route, product = problem.routes[run.lot.route], run.lot.product
            for place in route.origin, route.destination:
                self.freights[place][product] += FREIGHT_AT_STAKE * run.cost
                self.largest_lot[place, product] = max(self.largest_lot[place, product], run.lot.volume)
        self.narrowest_band = {
            (tank.place, tank.group): float((tank.operational_max - tank.operational_min).min())
            for tank in problem.tanks
        }

    def is_violated(self, resource: Resource) -> bool:
        """A tank may stay half empty, and short, just because no lot would fit in it."""
        return resource.kind == ResourceKind.TANK and self.penalties[resource.name][str(resource.group)] > 0

    def near(self, resource: Resource) -> float:
        """Give what is at stake in a tank, or else at the worst end of the routes that use the resource."""
        if resource.kind == ResourceKind.TANK:
            return self._in_tank(resource.name, str(resource.group))
        routes = [self.problem.routes[name] for name in rule_of(resource).routes_of(self.problem, resource)]
        ends = {end for route in routes for end in (route.origin, route.destination)}
        return max(map(self._at_place, ends), default=0.0)

    def _at_place(self, place: str) -> float:
        return sum(self.penalties[place].values()) + sum(self.freights[place].values()) + self.closing[place]

    def _in_tank(self, place: str, group: str) -> float:
        """Room saves freight mostly where it is the band that limits the size of lots."""
        products, band = self.problem.members(group), self.narrowest_band[place, group]
        largest = max(self.largest_lot[place, product] for product in products)
        tightness = largest / band if largest < band else 1.0
        freight = sum(self.freights[place][product] for product in products)
        return self.penalties[place][group] + tightness**TIGHTNESS_POWER * freight
