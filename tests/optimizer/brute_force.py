"""The rules of a plan and its cost, stated here afresh from the workbook's contract, and a search of every plan.

It reads a problem's rows and calls none of its methods, so a mistake in the product cannot hide in both. It knows what
the tiny networks use: one month, sized lots, flat groups, and no outages, committed lots or downgrades.
"""

import calendar
import itertools
import math
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from malha_core.domain import Lot, Mode

SECONDS_2 = 2 / 86400


class Footprint(NamedTuple):
    """All that one lot does."""

    lot: Lot
    cost: float
    moved: list  # (place, -1 if it sends or +1, m³ by day)
    pumping: list  # (pipe, forward, head in, tail in, tail out)
    calls: list  # (place, day, ship arc)
    rides: list  # (arc with shared vehicles, day, its fixed cost for the product)


class Judge:
    def __init__(self, problem):
        self.problem, start = problem, problem.horizon.start
        self.month_days = calendar.monthrange(start.year, start.month)[1]
        self.days = self.month_days - start.day + 1
        self.pairs = [(place, product) for place in problem.places for product in problem.products]
        self.idle = {pair: problem.opening_stocks.get(pair, 0.0) + np.zeros(self.days) for pair in self.pairs}
        for row in problem.balances:
            first, last = (row.first.day, row.last.day) if row.first else (1, self.month_days)
            active = [first <= start.day + day <= last for day in range(self.days)]
            self.idle[row.place, row.product] += np.cumsum(active) * (row.production - row.demand) / (last - first + 1)
        self.tanks = [
            (
                row.place,
                self.members(row.group),
                row.physical_min,
                row.operational_min,
                row.operational_max,
                row.physical_max,
            )
            for row in problem.limits
        ]
        self.tanks += [
            (place, (product,), 0, 0, 0, 0)
            for place, product in self.pairs
            if place != "Exterior" and not any(tank[0] == place and product in tank[1] for tank in self.tanks)
        ]

    def members(self, group):
        return self.problem.groups.get(group, (group,))

    def tariff(self, arc, product):
        rows = [row for row in self.problem.arc_costs if (row.arc, row.group) == (arc.name, product)]
        return (rows or [arc])[0].fixed_cost, (rows or [arc])[0].variable_cost

    def by_day(self, volume, begin, end):
        if begin == end:
            return np.array([volume * (day == math.floor(begin + SECONDS_2)) for day in range(self.days)], float)
        return (
            np.array([max(min(end, day + 1) - max(begin, day), 0) for day in range(self.days)]) * volume / (end - begin)
        )

    def footprint(self, lot):
        route, clock, here = self.problem.routes[lot.route], lot.departure, self.problem.routes[lot.route].origin
        cost, pumping, calls, rides, legs = 0.0, [], [], [], []
        for mode, arcs in itertools.groupby((self.problem.arcs[name] for name in route.arcs), lambda arc: arc.mode):
            steps, began, loading = [], clock, here
            for arc in arcs:
                steps.append((arc, arc.origin == here))
                here = arc.destination if arc.origin == here else arc.origin
            flow = min(a.flow if forward else a.reverse_flow for a, forward in steps) if mode is Mode.PIPE else math.inf
            lasts = lot.volume / flow
            for arc, forward in steps:
                fixed, variable = self.tariff(arc, lot.product)
                cost += variable * lot.volume + (0 if arc.vehicle_capacity else fixed)
                if arc.vehicle_capacity:
                    rides.append((arc.name, math.floor(clock + SECONDS_2), fixed))
                crossing = arc.pipe_volume / flow if mode is Mode.PIPE else arc.travel_time
                if mode is Mode.PIPE:
                    pumping.append((arc.name, forward, clock, clock + lasts, clock + lasts + crossing))
                clock += crossing
            if mode is Mode.SHIP:
                calls.append((loading, math.floor(began + SECONDS_2), steps[0][0].name))
                calls.append((here, math.floor(clock + SECONDS_2), steps[-1][0].name))
            legs.append(((began, began + lasts), (clock, clock + lasts)))
            clock += lasts
        moved = [
            (route.origin, -1, self.by_day(lot.volume, *legs[0][0])),
            (here, 1, self.by_day(lot.volume, *legs[-1][1])),
        ]
        return Footprint(lot, cost, moved, pumping, [call for call in calls if call[1] < self.days], rides)

    def candidates(self, steps_a_day):
        """R1, R2's midnights and R11."""
        for size in self.problem.lot_sizes:
            arcs = [self.problem.arcs[name] for name in self.problem.routes[size.route].arcs]
            steps = steps_a_day if any(arc.mode is Mode.PIPE for arc in arcs) else 1
            for product in self.members(size.group) if size.group else self.problem.products:
                for step in range(self.days * steps):
                    if step / steps >= max(arc.notice for arc in arcs):
                        yield self.footprint(Lot(product, size.route, step / steps, size.volume))

    def fit(self, prints):
        """R2 to R5, which no further lot can mend."""
        unpiped = Counter((p.lot.product, p.lot.route, p.lot.departure) for p in prints if not p.pumping)
        if any(count > 1 for count in unpiped.values()):
            return False
        for name, arc in self.problem.arcs.items():
            daily = Counter()
            for p in prints:
                daily[math.floor(p.lot.departure)] += p.lot.volume * (name in self.problem.routes[p.lot.route].arcs)
            if arc.capacity is not None and daily.total() > arc.capacity:
                return False
            if arc.mode is not Mode.PIPE and arc.flow is not None and max(daily.values(), default=0) > arc.flow:
                return False
        for one, other in itertools.combinations(sorted(use for p in prints for use in p.pumping), 2):
            first, second = sorted([one, other], key=lambda use: use[2])
            if one[0] == other[0] and second[2] < first[3 if one[1] == other[1] else 4] - SECONDS_2:
                return False
        operations, shared = Counter(), Counter()
        for p in prints:
            for place, day, arc in p.calls:
                if self.problem.arcs[arc].vehicle_capacity:
                    shared[place, day, arc] += p.lot.volume
                else:
                    operations[place, day] += 1
        for (place, day, arc), volume in shared.items():
            operations[place, day] += math.ceil(volume / self.problem.arcs[arc].vehicle_capacity)
        for name, place in self.problem.places.items():
            daily = [operations[name, day] for day in range(self.days)]
            for used, limit in (sum(daily), place.max_operations), (max(daily), place.max_daily_operations):
                if limit is not None and used > limit:
                    return False
        return True

    def stocks(self, prints):
        stocks = dict(self.idle)
        for p in prints:
            for place, sign, daily in p.moved:
                stocks[place, p.lot.product] = stocks[place, p.lot.product] + sign * daily.cumsum()
        return stocks

    def executable(self, prints, stocks):
        """R9 and R10."""
        for p in prints if self.problem.executable else ():
            for place, sign, daily in p.moved:
                for where, products, lowest, _, _, highest in self.tanks:
                    if where == place and p.lot.product in products:
                        total = sum(stocks[place, product] for product in products)
                        lacking = np.maximum(lowest - total, -stocks[place, p.lot.product])
                        if ((lacking if sign < 0 else total - highest)[daily > 1] > 0.1).any():
                            return False
        return True

    def transport(self, prints):
        aboard = defaultdict(list)
        for p in prints:
            for arc, day, fixed in p.rides:
                aboard[arc, day].append((p.lot.volume, fixed))
        return sum(p.cost for p in prints) + sum(
            math.ceil(sum(volume for volume, _ in lots) / self.problem.arcs[arc].vehicle_capacity)
            * max(fixed for _, fixed in lots)
            for (arc, _), lots in aboard.items()
        )

    def penalties(self, stocks):
        problem, cost = self.problem, 0.0
        for place, products, lowest, low, high, highest in self.tanks:
            for levels in zip(*(stocks[place, product].tolist() for product in products), strict=True):
                total, negative = sum(levels), sum(-level for level in levels if level < 0)
                cost += problem.operational_penalty * max(low - total, total - high, 0)
                cost += problem.physical_penalty * max(lowest - total, total - highest, negative)
        for target in problem.stock_targets:
            total = sum(stocks[target.place, product][-1] for product in self.members(target.group))
            cost += target.penalty * max(target.minimum - total, total - (target.maximum or math.inf), 0)
        return cost

    def cost(self, lots):
        """A plan's cost, or None if its lots together break a rule."""
        prints = [self.footprint(lot) for lot in lots]
        stocks = self.stocks(prints)
        valid = self.fit(prints) and self.executable(prints, stocks)
        return self.transport(prints) + self.penalties(stocks) if valid else None


def best_plan(problem, steps_a_day=1):
    """The cost and the lots of the best valid plan whose departures on pipes are multiples of 1 / `steps_a_day`."""
    judge, best = Judge(problem), (math.inf, ())

    def visit(prints, rest):
        nonlocal best
        if (transport := judge.transport(prints)) >= best[0]:
            return
        stocks = judge.stocks(prints)
        if (cost := transport + judge.penalties(stocks)) < best[0] and judge.executable(prints, stocks):
            best = cost, tuple(p.lot for p in prints)
        allowed = [p for p in rest if judge.fit([*prints, p])]
        for index, p in enumerate(allowed):
            visit([*prints, p], allowed[index + 1 :])

    visit([], list(judge.candidates(steps_a_day)))
    return best
