"""The least that it costs to bring one more m³ of a product to a place, over any chain of routes and downgrades."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from malha_core.domain import VOLUME_TOLERANCE, Pair, Plan, Problem


class Supply(NamedTuple):
    cost: float
    """In R$ per m³, in the cheapest lots and in full vehicles."""
    source: str
    """The place that the product comes from."""


class Supplies:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.closing = problem.stocks_with(Plan(problem.committed))[:, -1]
        """By row of `problem.pairs`: the last day's stock if no new lot moves."""
        self._leaving = defaultdict(list)
        for route in problem.routes.values():
            self._leaving[route.origin].append(route)
        self._downgrades = defaultdict(list)
        for (place, source, target), cost in problem.downgrade_costs.items():
            self._downgrades[place, source].append((target, cost))
        self._freight = cache(self._unit_freight)

    def cheapest(self, *, keep_opening: bool, free_imports: bool = False) -> dict[Pair, Supply]:
        """From the places that end with product to spare, which with `keep_opening` is more than they began with.

        Where the network as a whole has none to spare, one more m³ can only be imported. Its own places count then
        only for those that no import reaches. With `free_imports`, such a product's route from abroad costs nothing.
        """
        problem = self.problem
        spare = (self.closing - problem.opening if keep_opening else self.closing).tolist()
        total = dict.fromkeys(problem.products, 0.0)
        for (_, product), row in problem.pairs.items():
            total[product] += spare[row]
        own = [pair for pair, row in problem.pairs.items() if spare[row] > VOLUME_TOLERANCE]
        in_use = {product for _, product in problem.pairs}
        abroad = [(name, each) for name, place in problem.places.items() if not place.holds_stock for each in in_use]
        scarce = {product for product, volume in total.items() if volume < -VOLUME_TOLERANCE}
        ample, free = [pair for pair in own if pair[1] not in scarce], scarce if free_imports else set()
        fallback = self._spread(own, free) if len(ample) < len(own) else {}
        return fallback | self._spread([*ample, *abroad], free)

    def _spread(self, sources: list[Pair], free_imports: set[str]) -> dict[Pair, Supply]:
        """Dijkstra's shortest paths."""
        found: dict[Pair, Supply] = {}
        queue = sorted((0.0, pair, pair[0]) for pair in sources)
        while queue:
            cost, pair, source = heapq.heappop(queue)
            if pair not in found:
                found[pair] = Supply(cost, source)
                for further, step in self._steps(pair, free_imports):
                    if further not in found:
                        heapq.heappush(queue, (cost + step, further, source))
        return found

    def _steps(self, pair: Pair, free_imports: set[str]) -> Iterator[tuple[Pair, float]]:
        (place, product), places = pair, self.problem.places
        free = product in free_imports and not places[place].holds_stock
        for route in self._leaving[place]:
            if places[route.destination].holds_stock and (freight := self._freight(route.name, product)) is not None:
                yield (route.destination, product), 0.0 if free else freight
        yield from (((place, target), cost) for target, cost in self._downgrades.get(pair, ()))

    def _unit_freight(self, route: str, product: str) -> float | None:
        """In the last month in which the route takes the product. None if it never does."""
        problem = self.problem
        for period in reversed(range(problem.horizon.periods)) if product in problem.carried(route) else ():
            if problem.is_free(route):
                lot = problem.tariff(route, product, period)[1] + problem.handling(route)
            elif sizes := problem.sizes(route, product, period):
                lot = min(problem.price(route, product, volume, period) / volume for volume in sizes)
            else:
                continue
            shared = (step.arc for step in problem.steps[route])
            return lot + sum(
                problem.arc_tariff(arc.name, product, period)[0] / arc.vehicle_capacity
                for arc in shared
                if arc.vehicle_capacity
            )
        return None
