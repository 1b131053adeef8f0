"""A plan as each level's manager counts it: the nation's balance, and the flows between regions."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from malha_core.cycle.levels.pooling import moved_already
from malha_core.cycle.levels.scope import ends_of, import_sign
from malha_core.domain import Lot, Plan, Problem, Series
from malha_core.rules.fleets import FLEETS, fleet_use
from malha_core.rules.vehicles import lot_costs
from malha_core.simulation import Outcome


@dataclass(frozen=True, eq=False)
class NationalAccount:
    """The m³ of one product by day. Trade counts when it is unloaded or loaded in the country."""

    opening: float
    production: Series
    demand: Series
    firm_imports: Series
    imports: Series
    firm_exports: Series
    exports: Series
    downgraded: Series
    """What the product gained from better products, less what became a lesser one."""

    @property
    def net_imports(self) -> Series:
        return self.firm_imports + self.imports - self.firm_exports - self.exports

    @property
    def stock(self) -> Series:
        """What is in tanks, or on the way inside the country, at the end of each day."""
        return self.opening + np.cumsum(self.production - self.demand + self.net_imports + self.downgraded)


def national_account(outcome: Outcome, product: str) -> NationalAccount:
    """The country's daily balance of one product under a plan."""
    problem = outcome.problem
    downgraded = np.zeros(problem.horizon.days)
    for change in outcome.plan.downgrades:
        if change.target == product:
            downgraded[change.day] += change.volume
        if change.source == product:
            downgraded[change.day] -= change.volume
    rows = [problem.pairs[place, product] for place in problem.stocked_places]
    opening = float(problem.opening[rows].sum())
    for lot in problem.committed:
        route = problem.routes[lot.route]
        if lot.product == product and {route.origin, route.destination} <= set(problem.stocked_places):
            sent, received = moved_already(problem, lot)
            opening += sent - received
    firm_imports, imports = _daily_trade(outcome, product, importing=True)
    firm_exports, exports = _daily_trade(outcome, product, importing=False)
    return NationalAccount(
        opening=opening,
        production=problem.daily_production[rows].sum(axis=0),
        demand=problem.daily_demand[rows].sum(axis=0),
        firm_imports=firm_imports,
        imports=imports,
        firm_exports=firm_exports,
        exports=exports,
        downgraded=downgraded,
    )


def _daily_trade(outcome: Outcome, product: str, *, importing: bool) -> tuple[Series, Series]:
    """The m³ imported, or exported, on each day: first by committed lots, then by the others."""
    problem, days = outcome.problem, outcome.problem.horizon.days
    sign = 1 if importing else -1
    firm, planned = np.zeros(days), np.zeros(days)
    for run in outcome.runs:
        lot = run.lot
        if lot.product != product or import_sign(problem, lot.route) != sign:
            continue
        trip = problem.trip_of(lot)
        in_the_country = trip.receive if importing else trip.send
        moved_so_far = in_the_country.daily_share(lot.departure, days)
        total = firm if run.committed else planned
        total += lot.volume * np.diff(moved_so_far, prepend=0.0)
    return firm, planned


RegionPair = tuple[str | None, str | None]
"""The regions of origin and destination. None is abroad."""


class PricedLot(NamedTuple):
    lot: Lot
    cost: float
    """It includes the lot's share of any shared vehicles."""


def lots_by_lane(problem: Problem, plan: Plan) -> dict[RegionPair, list[PricedLot]]:
    """The lots that depart inside the horizon and cross a region's border."""
    lanes = defaultdict(list)
    for lot, cost in zip(plan.lots, lot_costs(problem, plan.lots), strict=True):
        origin, destination = lane = ends_of(problem, lot.route)
        if origin != destination and problem.horizon.period_at(lot.departure) is not None:
            lanes[lane].append(PricedLot(lot, cost))
    return dict(lanes)


@dataclass
class RegionCost:
    """The parts of one region's cost, in R$, and the number of lots that stay inside it.

    A lot is charged to the region that receives it, and an export to the one that sends it. A day's hire is shared
    by the vehicles that each region's lots would use alone on that day.
    """

    inner_lots: int = 0
    inner_freight: float = 0.0
    outer_freight: float = 0.0
    violations: float = 0.0
    downgrades: float = 0.0
    closing: float = 0.0
    hire: float = 0.0

    @property
    def total(self) -> float:
        return self.inner_freight + self.outer_freight + self.violations + self.downgrades + self.closing + self.hire


def costs_by_region(outcome: Outcome) -> defaultdict[str | None, RegionCost]:
    """A plan's total cost, split among the regions."""
    problem = outcome.problem
    costs: defaultdict[str | None, RegionCost] = defaultdict(RegionCost)
    for run in outcome.runs:
        origin, destination = ends_of(problem, run.lot.route)
        if origin == destination:
            costs[origin].inner_lots += 1
            costs[origin].inner_freight += run.cost
        else:
            costs[destination or origin].outer_freight += run.cost
    for tank in problem.tanks:
        costs[problem.places[tank.place].region].violations += float(tank.daily_cost(outcome.levels(tank)).sum())
    for change in outcome.plan.downgrades:
        price = problem.downgrade_costs[change.place, change.source, change.target]
        costs[problem.places[change.place].region].downgrades += price * change.volume
    for target in problem.targets:
        costs[problem.places[target.place].region].closing += target.penalty * outcome.miss(target)
    for region, hire in _hire_by_region(outcome).items():
        costs[region].hire = hire
    return costs


def _hire_by_region(outcome: Outcome) -> dict[str | None, float]:
    problem, whole = outcome.problem, FLEETS.tally_in(outcome.usage.tallies)
    lots = defaultdict(list)
    for lot in outcome.plan.lots:
        if problem.uses_fleet(lot.route):
            origin, destination = ends_of(problem, lot.route)
            lots[destination or origin].append(lot)
    in_use = {region: fleet_use(problem, own).in_use for region, own in lots.items()}
    hire = dict.fromkeys(in_use, 0.0)
    for name, fleet in problem.fleets.items():
        together = sum(use[name] for use in in_use.values())
        cost_of_a_vehicle = fleet.hire_cost * whole.hired(name) / np.maximum(together, 1)
        for region, use in in_use.items():
            hire[region] += float(cost_of_a_vehicle @ use[name])
    return hire
