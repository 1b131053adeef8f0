"""Warnings of penalties so low that a plan would rather run short, or miss a target, than pay the freight."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from malha_core import text
from malha_core.domain import VOLUME_TOLERANCE, Pair, Plan, Problem
from malha_core.errors import Finding
from malha_core.rules.vehicles import full_vehicle_cost_per_m3
from malha_core.workbook import sheets
from malha_core.workbook.parameters import PARAMETER_ROWS
from malha_core.workbook.reader import Reading
from malha_core.workbook.schema import SheetSpec

SHORTAGE_DAYS = 7
"""Running short for this long should cost more than a delivery."""
MARGIN = 2.0
"""A suggested penalty covers this many times the cheapest supply, since a plan cannot always use the cheapest."""
_MOST_WARNINGS = 10
_PARAMETERS = {row.field: row for row in PARAMETER_ROWS}


class _Case(NamedTuple):
    """A tank or a closing target whose penalty is lower than the cost of supplying it."""

    place: str
    group: str
    penalty: float
    """What going without one m³ costs."""
    supply: Supply
    suggested: float
    typed: bool
    """The penalty is in the tank's or the target's own row, rather than among the parameters."""


def find_low_penalties(reading: Reading) -> list[Finding]:
    """One warning for each cell that holds such a penalty, with the value that would serve every tank it applies to."""
    problem, supplies = reading.problem, Supplies(reading.problem)
    days = text.count(min(SHORTAGE_DAYS, problem.horizon.days), "dia")
    short, missed = _shortages(problem, supplies), _missed_targets(problem, supplies)
    return [
        *_warnings(reading, short, f"Deixar faltar por {days}", sheets.LIMITS, "physical_penalty", "physical_penalty"),
        *_warnings(reading, missed, "Não cumprir a meta final", sheets.STOCK_TARGETS, "penalty", "closing_penalty"),
    ]


def _shortages(problem: Problem, supplies: Supplies) -> Iterator[_Case]:
    """The tanks for which running short costs less than a delivery.

    A tank with a target has to be refilled in the end, so running short does not spare it the price of an import.
    """
    days = min(SHORTAGE_DAYS, problem.horizon.days)
    refilled = {(target.place, product) for target in problem.targets if target.minimum for product in target.products}
    typed = {(row.place, row.group) for row in problem.limits if row.physical_penalty is not None}
    needs = [pair for pair, row in problem.pairs.items() if supplies.closing[row] < -VOLUME_TOLERANCE]
    for targeted in {pair in refilled for pair in needs}:
        costs = supplies.cheapest(keep_opening=False, free_imports=targeted)
        for pair in needs:
            if (pair in refilled) != targeted or pair not in costs:
                continue
            supply, tanks = costs[pair], problem.tanks_of(*pair)
            daily = sum(float(tank.operational_penalty[-1] + tank.physical_penalty[-1]) for tank in tanks)
            if days * daily < supply.cost:
                tank = min(tanks, key=lambda tank: len(tank.products))
                suggested = float(tank.physical_penalty[-1]) + MARGIN * supply.cost / days - daily
                yield _Case(tank.place, tank.group, days * daily, supply, suggested, (tank.place, tank.group) in typed)


def _missed_targets(problem: Problem, supplies: Supplies) -> Iterator[_Case]:
    """The closing targets that cost less to miss than to meet. A typed penalty of zero turns one off on purpose."""
    typed = {(row.place, row.group): row.penalty for row in problem.stock_targets if row.penalty is not None}
    costs = supplies.cheapest(keep_opening=True) if problem.targets else {}
    for target in problem.targets:
        pairs: list[Pair] = [(target.place, product) for product in target.products]
        closing = sum(supplies.closing[problem.pairs[pair]] for pair in pairs)
        supply = min((costs[pair] for pair in pairs if pair in costs), default=None)
        own = typed.get((target.place, target.group))
        wanted = target.minimum > max(closing, 0.0) + VOLUME_TOLERANCE and own != 0
        if wanted and supply and target.penalty < supply.cost:
            yield _Case(target.place, target.group, target.penalty, supply, MARGIN * supply.cost, own is not None)


def _warnings(
    reading: Reading, cases: Iterable[_Case], subject: str, spec: SheetSpec, column: str, parameter: str
) -> Iterator[Finding]:
    """A warning for each cell that holds the penalty of some of these cases, worded for the worst of them.

    `column` of the sheet `spec` holds a row's own penalty, and `parameter` the usual one.
    """
    by_cell: dict[tuple[str, str] | None, list[_Case]] = {}
    for case in sorted(cases, key=lambda case: (case.typed, -case.suggested)):
        by_cell.setdefault((case.place, case.group) if case.typed else None, []).append(case)
    for key, (worst, *others) in list(by_cell.items())[:_MOST_WARNINGS]:
        if key is None:
            header = _PARAMETERS[parameter].header
            sheet, cell = reading.cell(sheets.PARAMETERS.name, header, "value")
        else:
            header = spec.column(column).header
            sheet, cell = reading.cell(spec.name, key, column)
        message = (
            f"{subject} sai mais barato que abastecer: para {worst.group} em {worst.place}, a penalidade é de "
            f"{text.money(worst.penalty)} por m³, e trazê-lo de {worst.supply.source} custa ao menos "
            f"{text.money(worst.supply.cost)}."
        )
        if others:
            message += f" O mesmo ocorre em mais {text.count(len(others), 'tanque')}."
        how = f"Aumente {header} para" if cell else f"Acrescente o parâmetro {header}, com"
        yield Finding(message, f"{how} {text.number(_rounded_up(worst.suggested))}.", sheet, cell, warning=True)


def _rounded_up(value: float) -> int:
    """The value rounded up to a whole number of two significant digits."""
    step = 10 ** max(len(str(int(value))) - 2, 0)
    return int(math.ceil(value / step - 1e-9) * step)


class Supply(NamedTuple):
    """The cheapest way to bring a product to a place."""

    cost: float
    """The R$ per m³, in the cheapest lots and in full vehicles."""
    source: str
    """The place that the product comes from."""


class Supplies:
    """Finds the least cost of one more m³ of a product at a place, over any chain of routes and downgrades."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.closing = problem.stocks_with(Plan(problem.committed))[:, -1]
        """The last day's stock if no new lot moves, by row of `problem.pairs`."""
        self._leaving = defaultdict(list)
        for route in problem.routes.values():
            self._leaving[route.origin].append(route)
        self._downgrades = defaultdict(list)
        for (place, source, target), cost in problem.downgrade_costs.items():
            self._downgrades[place, source].append((target, cost))
        self._freight = cache(self._unit_freight)

    def cheapest(self, *, keep_opening: bool, free_imports: bool = False) -> dict[Pair, Supply]:
        """The cheapest supply of each pair that can be reached from abroad, or from a place with product to spare.

        A place has to spare what it ends with, or with `keep_opening` what it ends with above its opening stock. Where
        the network as a whole has none to spare, one more m³ can only be imported. Its own places count then only for
        those that no import reaches. With `free_imports`, such a product's route from abroad costs nothing.
        """
        problem = self.problem
        spare = (self.closing - problem.opening if keep_opening else self.closing).tolist()
        total = dict.fromkeys(problem.products, 0.0)
        for (_, product), row in problem.pairs.items():
            total[product] += spare[row]
        scarce = {product for product, volume in total.items() if volume < -VOLUME_TOLERANCE}
        free = scarce if free_imports else set()

        with_spare = [pair for pair, row in problem.pairs.items() if spare[row] > VOLUME_TOLERANCE]
        ample = [(place, product) for place, product in with_spare if product not in scarce]
        in_use = {product for _, product in problem.pairs}
        abroad = [name for name, place in problem.places.items() if not place.holds_stock]
        imports = [(place, product) for place in abroad for product in in_use]
        fallback = self._spread(with_spare, free) if len(ample) < len(with_spare) else {}
        return fallback | self._spread([*ample, *imports], free)

    def _spread(self, sources: list[Pair], free_imports: set[str]) -> dict[Pair, Supply]:
        """The cheapest supply of each pair from any of the sources, by Dijkstra's shortest paths."""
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
        """Each pair that one route or one downgrade leads to from this one, with the R$/m³ of that step."""
        place, product = pair
        places = self.problem.places
        free = product in free_imports and not places[place].holds_stock
        for route in self._leaving[place]:
            if not places[route.destination].holds_stock:
                continue
            freight = self._freight(route.name, product)
            if freight is not None:
                yield (route.destination, product), 0.0 if free else freight
        for target, cost in self._downgrades.get(pair, ()):
            yield (place, target), cost

    def _unit_freight(self, route: str, product: str) -> float | None:
        """The route's R$/m³ in the last month in which it takes the product, or None if it never does."""
        problem = self.problem
        if product not in problem.carried(route):
            return None
        for period in reversed(range(problem.horizon.periods)):
            if problem.is_free(route):
                lot = problem.tariff(route, product, period)[1] + problem.handling(route)
            elif sizes := problem.sizes(route, product, period):
                lot = min(problem.price(route, product, volume, period) / volume for volume in sizes)
            else:
                continue
            return lot + full_vehicle_cost_per_m3(problem, route, product, period)
        return None
