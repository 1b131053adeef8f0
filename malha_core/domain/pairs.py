"""Which places and products get a row in the arrays of stocks."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from malha_core.domain.plan import Plan
from malha_core.domain.routes import Routes
from malha_core.domain.tables import Pair

MOST_CELLS = 1_000_000
"""Up to this many (place, product, day), every pair has a row of its own."""


class PairRows(dict[Pair, int]):
    """Each pair's row. Pairs that are not listed hold nothing, and share the row of one such pair that is listed."""

    def __init__(self, pairs: Iterable[Pair], idle: Pair | None, problem: Routes) -> None:
        super().__init__((pair, row) for row, pair in enumerate(pairs))
        self.idle, self.places, self.products = idle, set(problem.stocked_places), set(problem.products)

    def __missing__(self, pair: Pair) -> int:
        if self.idle is None or pair[0] not in self.places or pair[1] not in self.products:
            raise KeyError(pair)
        return self[self.idle]

    def holds(self, pair: Pair) -> bool:
        """Whether the pair has a row that may change."""
        return pair in self and pair != self.idle


def pair_rows(problem: Routes) -> PairRows:
    every = [(place, product) for place in problem.stocked_places for product in problem.products]
    if len(every) * problem.horizon.days <= MOST_CELLS:
        return PairRows(every, None, problem)
    used = _linked(problem, set(_mentioned(problem)))
    idle = next((pair for pair in every if pair not in used), None)
    return PairRows((pair for pair in every if pair in used or pair == idle), idle, problem)


def pairs_of(problem: Routes, plan: Plan) -> Iterator[Pair]:
    """The stocks that a plan changes."""
    for route, product in {(lot.route, lot.product) for lot in plan.lots if lot.route in problem.routes}:
        ends = problem.routes[route].origin, problem.routes[route].destination
        yield from ((place, product) for place in ends if problem.places[place].holds_stock)
    for change in plan.downgrades:
        if change.place in problem.places and problem.places[change.place].holds_stock:
            yield from ((change.place, change.source), (change.place, change.target))


def _mentioned(problem: Routes) -> Iterator[Pair]:
    yield from problem.opening_stocks
    yield from ((row.place, row.product) for row in problem.balances)
    for rows in problem.limits, problem.stock_targets:
        yield from ((row.place, product) for row in rows for product in problem.members(row.group))
    for plan in Plan(problem.committed), problem.pinned, problem.start or Plan():
        yield from pairs_of(problem, plan)


def _linked(problem: Routes, pairs: set[Pair]) -> set[Pair]:
    """These pairs and all that routes and downgrades join to them. Moving product elsewhere can only add cost."""
    routes = defaultdict(list)
    for name, route in problem.routes.items():
        routes[route.origin].append((name, route.destination))
        routes[route.destination].append((name, route.origin))
    waiting = list(pairs)
    while waiting:
        place, product = waiting.pop()
        near = {(far, product) for name, far in routes[place] if product in problem.carried(name)}
        for offer in problem.downgrade_offers:
            if offer.place in (None, place) and product in (offer.source, offer.target):
                near |= {(place, offer.source), (place, offer.target)}
        new = [pair for pair in near - pairs if problem.places[pair[0]].holds_stock]
        pairs.update(new)
        waiting += new
    return pairs
