"""Which of the resources that the rules list are worth a trial of their enlargement."""

from __future__ import annotations

import math
from collections import defaultdict

from malha_core.rules import RULES, Resource, ResourceKind, rule_of
from malha_core.simulation import Outcome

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
            self.closing[target.place] += target.penalty * target.miss(problem.closing_stock(target, outcome.stocks))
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
