"""How far the stocks of a plan may move while its free volumes change.

No stock may go further outside a physical limit than it is in the plan, nor further below zero. So a lot that obeyed
R9 and R10 still does, and no physical penalty grows. The operational limits may be passed, at their penalties.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from malha_core.domain import Lot, Plan, Series, Tank, Target, without
from malha_core.optimizer.instance.network import Network
from malha_core.rules.stock import LEAST_MOVEMENT, STOCK_TOLERANCE, ends_of


@dataclass(eq=False)
class Margin:
    """The sum of some nodes' stocks, and its limits. Each is a series by day, in m³."""

    nodes: list[int]
    level: Series
    floor: Series
    ceiling: Series
    """The level must stay between `floor` and `ceiling`."""
    low: Series
    high: Series
    penalty: Series
    """The R$ for each m³ under `low` or over `high`."""

    def cost(self, shift: Series | float = 0.0) -> float:
        """The penalty over the horizon, if the level moved by `shift`."""
        level = self.level + shift
        return float(self.penalty @ np.maximum(np.maximum(self.low - level, level - self.high), 0.0))


class Margins:
    """The margins of the tanks, targets and guides that hold any of some `nodes`, under one plan."""

    def __init__(self, network: Network, plan: Plan, nodes: set[int]) -> None:
        self.network, self.problem, self.days = network, network.problem, network.days
        plan = self._reaching(plan, {network.nodes[node][0] for node in nodes})
        new_lots = without(plan.lots, self.problem.committed)
        self._late_lots = [lot for lot in new_lots if self._ends(lot) >= self.days - 1]
        self._undelivered = self.problem.undelivered(self._late_lots)
        self._late_days = self._days_judged_after_the_horizon()
        days_after = max((max(days) + 1 - self.days for days in self._late_days.values()), default=0)
        self._stocks = self.problem.stocks_with(plan, days_after=days_after)
        self.of_node: defaultdict[int, list[Margin]] = defaultdict(list)
        """The margins that count each node's stock."""
        for margin in self._margins(nodes):
            for node in margin.nodes:
                self.of_node[node].append(margin)

    def within_physical_limits(self, node: int, sending: bool) -> NDArray[np.bool_]:
        """The days on which R9 lets a node send, or R10 lets it receive, wherever in its margins its stock goes."""
        pair, slack = self.network.nodes[node], STOCK_TOLERANCE / 2
        allowed = np.ones(self.days, dtype=bool)
        if not self.problem.executable or pair not in self.problem.pairs:
            return allowed
        for tank in self.problem.tanks_of(*pair):
            level = self._level(tank.place, tank.products)[: self.days]
            allowed &= level >= tank.physical_min - slack if sending else level <= tank.physical_max + slack
        if sending:
            allowed &= self._stocks[self.problem.pairs[pair], : self.days] >= -slack
        return allowed

    def sends_after_the_horizon(self, node: int) -> bool:
        """Whether R9 judges a lot, after the horizon, at this node's place."""
        place, _ = self.network.nodes[node]
        return any(sending and where == place for where, _, sending in self._late_days)

    def _reaching(self, plan: Plan, places: set[str]) -> Plan:
        """The plan without the lots that neither leave nor reach these places, whose stocks alone are looked at."""
        routes = {name for name, route in self.problem.routes.items() if places & {route.origin, route.destination}}
        return Plan(tuple(lot for lot in plan.lots if lot.route in routes), plan.downgrades)

    def _ends(self, lot: Lot) -> float:
        return lot.departure + self.problem.trip(lot.route, lot.volume).duration

    def _days_judged_after_the_horizon(self) -> dict[tuple[str, str, bool], list[int]]:
        """The days after the horizon on which R9 or R10 looks at a stock, by place, product and whether it sends."""
        judged = defaultdict(list)
        for lot in self._late_lots if self.problem.executable else ():
            for place, sending, span in ends_of(self.problem, lot):
                for day in span.days_moving(lot.departure, lot.volume, LEAST_MOVEMENT):
                    if day >= self.days:
                        judged[place, lot.product, sending].append(day)
        return dict(judged)

    def _margins(self, nodes: set[int]) -> Iterator[Margin]:
        network = self.network

        def counts_a_node(holder: Tank | Target) -> bool:
            return any(network.node[holder.place, product] in nodes for product in holder.products)

        tanks = list(filter(counts_a_node, network.tanks[: network.storage]))
        yield from map(self._of_tank, tanks)
        alone = {(tank.place, *tank.products) for tank in tanks if len(tank.products) == 1}
        for place, product in (network.nodes[node] for node in sorted(nodes)):
            if (place, product) in self.problem.pairs and (place, product) not in alone:
                yield self._within(place, (product,), np.zeros(self.days), np.full(self.days, math.inf))
        for target in filter(counts_a_node, sorted(self.problem.targets, key=lambda each: (each.place, each.group))):
            yield from self._of_target(target)
        for guide in filter(counts_a_node, network.guides):
            yield self._priced(guide, guide.operational_min, guide.operational_max, guide.operational_penalty)

    def _level(self, place: str, products: tuple[str, ...]) -> Series:
        return self._stocks[[self.problem.pairs[place, product] for product in products]].sum(axis=0)

    def _nodes(self, place: str, products: tuple[str, ...]) -> list[int]:
        return [self.network.node[place, product] for product in products]

    def _of_tank(self, tank: Tank) -> Margin:
        margin = self._within(tank.place, tank.products, tank.physical_min, tank.physical_max)
        margin.low, margin.high, margin.penalty = tank.operational_min, tank.operational_max, tank.operational_penalty
        return margin

    def _within(self, place: str, products: tuple[str, ...], least: Series, most: Series) -> Margin:
        """A margin with physical limits alone. The last day's also keep what lots need after the horizon."""
        whole = self._level(place, products)
        level = whole[: self.days].copy()
        floor, ceiling = np.minimum(least, level), np.maximum(most, level)
        for product in products:
            if sending := self._late_days.get((place, product, True)):
                spare = max(whole[sending].min() - least[-1], 0.0)
                floor[-1] = max(floor[-1], level[-1] - spare)
            if receiving := self._late_days.get((place, product, False)):
                room = max(most[-1] - whole[receiving].max(), 0.0)
                ceiling[-1] = min(ceiling[-1], level[-1] + room)
        return Margin(self._nodes(place, products), level, floor, ceiling, floor, ceiling, np.zeros(self.days))

    def _priced(self, holder: Tank | Target, low: Series, high: Series, penalty: Series) -> Margin:
        """A margin with a penalty alone."""
        level, endless = self._level(holder.place, holder.products)[: self.days].copy(), np.full(self.days, math.inf)
        low, high = np.where(penalty > 0, low, -endless), np.where(penalty > 0, high, endless)
        return Margin(self._nodes(holder.place, holder.products), level, -endless, endless, low, high, penalty)

    def _of_target(self, target: Target) -> Iterator[Margin]:
        """A target's two bounds are margins apart, since cargo under way counts against the maximum alone."""
        penalty, endless = np.zeros(self.days), np.full(self.days, math.inf)
        penalty[-1] = target.penalty
        yield self._priced(target, np.full(self.days, target.minimum), endless, penalty)
        room = target.maximum - target.share_of(self._undelivered)
        yield self._priced(target, -endless, np.full(self.days, room), penalty)
