"""How the plan leaves the network: each product's stock and trade, and each closing target."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from malha_core.domain import VOLUME_TOLERANCE, Series, Target
from malha_core.report import figures
from malha_core.report.backlog import Backlog
from malha_core.simulation import Outcome


class ProductBalance(NamedTuple):
    """One product in the whole network, in m³."""

    product: str
    opening: float
    closing: float
    daily_demand: float
    """The horizon's mean."""
    deficit: float
    """Demand less production over the horizon. A surplus is negative."""
    imports: float
    """Received from abroad inside the horizon."""
    exports: float
    """Sent abroad inside the horizon."""
    waiting: float
    """On its worst day, like `stranded`; see `Backlog`."""
    stranded: float


class TargetReached(NamedTuple):
    """A closing target beside its stocks, in m³."""

    target: Target
    opening: float
    closing: float
    daily_demand: float

    @property
    def miss(self) -> float:
        """Negative under the minimum, and positive over the maximum."""
        miss = self.target.miss(self.closing)
        return 0.0 if miss <= VOLUME_TOLERANCE else miss if self.closing > self.target.maximum else -miss

    @property
    def cost(self) -> float:
        return self.target.penalty * self.target.miss(self.closing)


def days_of_cover(stock: float, daily_demand: float) -> float | None:
    return stock / daily_demand if daily_demand > 0 else None


def product_balances(outcome: Outcome, backlog: Backlog) -> list[ProductBalance]:
    """In the workbook's order, leaving out products with which nothing happens."""
    problem, lots = outcome.problem, outcome.plan.lots
    abroad = {name for name, place in problem.places.items() if not place.holds_stock}
    imported = figures.movements(outcome, (lot for lot in lots if problem.routes[lot.route].origin in abroad))
    exported = figures.movements(outcome, (lot for lot in lots if problem.routes[lot.route].destination in abroad))
    rows_of: dict[str, list[int]] = {product: [] for product in problem.products}
    for (_, product), row in problem.pairs.items():
        rows_of[product].append(row)
    balances = []
    for product, rows in rows_of.items():
        volumes = (
            problem.opening[rows].sum(),
            outcome.stocks[rows, -1].sum(),
            problem.daily_demand[rows].sum() / problem.horizon.days,
            0.0 - problem.net_production[product],
            imported.received[rows].sum(),
            exported.sent[rows].sum(),
            *(worst_day(series[rows]) for series in backlog),
        )
        if np.abs(volumes).max() > VOLUME_TOLERANCE:
            balances.append(ProductBalance(product, *map(float, volumes)))
    return balances


def worst_day(by_pair: Series) -> float:
    return float(by_pair.sum(axis=0).max())


def targets_reached(outcome: Outcome) -> list[TargetReached]:
    """The costliest miss first."""
    problem, found = outcome.problem, []
    opening, demand = problem.opening.tolist(), problem.daily_demand.mean(axis=1).tolist()
    for target in problem.targets:
        rows = [problem.pairs[target.place, product] for product in target.products]
        closing = problem.closing_stock(target, outcome.stocks)
        found.append(TargetReached(target, sum(opening[r] for r in rows), closing, sum(demand[r] for r in rows)))
    return sorted(found, key=lambda each: (-round(each.cost, 2), -abs(each.miss)))
