"""The rules of a plan and its cost, stated here afresh from the workbook's contract, and a search of every plan.

It reads a problem's rows and calls none of its methods, so a mistake in the product cannot hide in both. It knows what
the tiny networks use: one month, sized lots, flat groups, no downgrades, and no outages but those of fleets.
"""

import calendar
import itertools
import math
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from malha_core.domain import Lot, Mode

SECONDS_2 = 2 / 86400
DAYS_AFTER = 8  # No lot of a tiny network is under way for longer than this after the horizon.


def day_of(time):
    return math.floor(time + SECONDS_2)


class Footprint(NamedTuple):
    """All that one lot does."""

    lot: Lot
    new: bool
    cost: float
    moved: list  # (place, -1 if it sends or +1, m³ by day, after the horizon too)
    pumping: list  # (pipe, forward, head in, tail in, tail out)
    calls: list  # (place, day, ship arc)
    rides: list  # (arc with shared vehicles, day, its fixed cost for the product)
    voyages: list  # (arc of a fleet, day in, day on which the vehicle is free, days back or None if the cargo goes on)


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
        for pair, stock in self.idle.items():
            mean_net = (stock[-1] - problem.opening_stocks.get(pair, 0.0)) / self.days
            self.idle[pair] = np.append(stock, stock[-1] + min(mean_net, 0) * np.arange(1, DAYS_AFTER + 1))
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
        self.committed = [self.footprint(lot, new=False) for lot in problem.committed]
        self.committed_uses = self.uses(self.committed)

    def members(self, group):
        return self.problem.groups.get(group, (group,))

    def tariff(self, arc, product):
        rows = [row for row in self.problem.arc_costs if (row.arc, row.group) == (arc.name, product)]
        return (rows or [arc])[0].fixed_cost, (rows or [arc])[0].variable_cost

    def by_day(self, volume, begin, end):
        days = range(self.days + DAYS_AFTER)
        assert end < len(days)
        if begin == end:
            return np.array([volume * (day == day_of(begin)) for day in days], float)
        return np.array([max(min(end, day + 1) - max(begin, day), 0) for day in days]) * volume / (end - begin)

    def footprint(self, lot, new=True):
        route, clock, here = self.problem.routes[lot.route], lot.departure, self.problem.routes[lot.route].origin
        cost, pumping, calls, rides, legs, path = 0.0, [], [], [], [], []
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
                    rides.append((arc.name, day_of(clock), fixed))
                crossing = arc.pipe_volume / flow if mode is Mode.PIPE else arc.travel_time
                if mode is Mode.PIPE:
                    pumping.append((arc.name, forward, clock, clock + lasts, clock + lasts + crossing))
                path.append((arc, clock, clock + crossing))
                clock += crossing
            if mode is Mode.SHIP:
                calls.append((loading, day_of(began), steps[0][0].name))
                calls.append((here, day_of(clock), steps[-1][0].name))
            legs.append(((began, began + lasts), (clock, clock + lasts)))
            clock += lasts

        late = 0.0 if lot.arrival is None else lot.arrival - clock
        if mode is Mode.SHIP:
            calls[-1] = (here, day_of(clock + late), calls[-1][2])
        moved = [
            (route.origin, -1, self.by_day(lot.volume, *legs[0][0])),
            (here, 1, self.by_day(lot.volume, *(time + late for time in legs[-1][1]))),
        ]
        if lot.departure < 0:
            cost, rides = 0.0, []
        calls = [call for call in calls if 0 <= call[1] < self.days]
        return Footprint(lot, new, cost, moved, pumping, calls, rides, self.voyages(path, late))

    def voyages(self, path, late):
        """`path` is each arc of a route with the times of entering and leaving it, if the lot is not `late`."""
        voyages = []
        for fleet, stretch in itertools.groupby(path, lambda step: step[0].fleet):
            steps = list(stretch) if fleet else []
            for step in steps:
                arc, enters, leaves = step
                back = max(day_of(leaves) - day_of(steps[0][1]), 1) if step is steps[-1] else None
                voyages.append((arc, day_of(enters), day_of(leaves + late * (step is path[-1])), back))
        return voyages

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
        """R2 to R6 for some new lots, which no further lot can mend."""
        unpiped = Counter((p.lot.product, p.lot.route, p.lot.departure) for p in prints if not p.pumping)
        if any(count > 1 for count in unpiped.values()):
            return False
        prints = [*self.committed, *prints]
        for one, other in itertools.combinations([(*use, p.new) for p in prints for use in p.pumping], 2):
            first, second = sorted([one, other], key=lambda use: use[2])
            meet = one[0] == other[0] and second[2] < first[3 if one[1] == other[1] else 4] - SECONDS_2
            if meet and (one[5] or other[5]):
                return False
        return all(
            limit is None or used <= max(limit, self.committed_uses[what, limit])
            for (what, limit), used in self.uses(prints).items()
        )

    def uses(self, prints):
        """What some lots use of the limits of R3 and R5, by what is limited and its limit."""
        used, operations, shared = Counter(), Counter(), Counter()
        for p in prints:
            for name in self.problem.routes[p.lot.route].arcs if p.lot.departure >= 0 else ():
                arc = self.problem.arcs[name]
                used[("arc", name), arc.capacity] += p.lot.volume
                if arc.mode is not Mode.PIPE:
                    used[("arc", name, day_of(p.lot.departure)), arc.flow] += p.lot.volume
            for place, day, arc in p.calls:
                if self.problem.arcs[arc].vehicle_capacity:
                    shared[place, day, arc] += p.lot.volume
                else:
                    operations[place, day] += 1
        for (place, day, arc), volume in shared.items():
            operations[place, day] += math.ceil(volume / self.problem.arcs[arc].vehicle_capacity)
        for (name, day), count in operations.items():
            used[("place", name), self.problem.places[name].max_operations] += count
            used[("place", name, day), self.problem.places[name].max_daily_operations] += count
        return used

    def stocks(self, prints):
        stocks = dict(self.idle)
        for p in *self.committed, *prints:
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
        prints, aboard = [*self.committed, *prints], defaultdict(list)
        for p in prints:
            for arc, day, fixed in p.rides:
                aboard[arc, day].append((p.lot.volume, fixed))
        return sum(p.cost for p in prints) + sum(
            math.ceil(sum(volume for volume, _ in lots) / self.problem.arcs[arc].vehicle_capacity)
            * max(fixed for _, fixed in lots)
            for (arc, _), lots in aboard.items()
        )

    def vehicles_in_use(self, prints):
        """By fleet and day, laden or on their way back."""
        together, in_use = defaultdict(list), Counter()
        for number, p in enumerate([*self.committed, *prints]):
            for arc, first, freed, back in p.voyages:
                together[arc.name, first, freed, None if arc.vehicle_capacity else number].append((p.lot.volume, back))
        for (name, first, freed, _), cargoes in together.items():
            arc = self.problem.arcs[name]
            volume, onward = sum(v for v, _ in cargoes), sum(v for v, back in cargoes if back is None)
            laden, going_on = (math.ceil(v / (arc.vehicle_capacity or volume)) for v in (volume, onward))
            for day in range(first, freed):
                in_use[arc.fleet, day] += laden
            for day in range(freed, freed + max(back or 0 for _, back in cargoes)):
                in_use[arc.fleet, day] += laden - going_on
        return in_use

    def hire(self, prints):
        cost, first_day = 0.0, self.problem.horizon.start.day
        for (name, day), count in self.vehicles_in_use(prints).items():
            stops = [stop for stop in self.problem.outages if stop.name == name]
            stopped = sum(stop.first.day <= first_day + day <= stop.last.day for stop in stops)
            own = max(self.problem.fleets[name].vehicles - stopped, 0)
            if 0 <= day < self.days:
                cost += self.problem.fleets[name].hire_cost * max(count - own, 0)
        return cost

    def penalties(self, prints, stocks):
        problem, cost = self.problem, 0.0
        for place, products, lowest, low, high, highest in self.tanks:
            for levels in zip(*(stocks[place, product][: self.days].tolist() for product in products), strict=True):
                total, negative = sum(levels), sum(-level for level in levels if level < 0)
                cost += problem.operational_penalty * max(low - total, total - high, 0)
                cost += problem.physical_penalty * max(lowest - total, total - highest, negative)
        for target in problem.stock_targets:
            products = self.members(target.group)
            total = sum(stocks[target.place, product][self.days - 1] for product in products)
            receipts = [p.moved[1] for p in prints if p.lot.product in products]
            coming = sum(daily[self.days :].sum() for place, _, daily in receipts if place == target.place)
            cost += target.penalty * max((target.minimum or 0) - total, 0)
            cost += target.penalty * max(total + coming - (target.maximum or math.inf), 0)
        return cost

    def cost(self, lots):
        """A plan's cost, or None if its lots together break a rule. Its committed lots may be left out."""
        new_lots = Counter(lots) - Counter(self.problem.committed)
        prints = [self.footprint(lot) for lot in new_lots.elements()]
        stocks = self.stocks(prints)
        valid = self.fit(prints) and self.executable(prints, stocks)
        return self.transport(prints) + self.penalties(prints, stocks) + self.hire(prints) if valid else None


def best_plan(problem, steps_a_day=1):
    """The cost and the new lots of the best valid plan whose departures on pipes are multiples of 1 / `steps_a_day`."""
    judge, best = Judge(problem), (math.inf, ())

    def visit(prints, rest):
        nonlocal best
        if (transport := judge.transport(prints)) >= best[0]:
            return
        stocks = judge.stocks(prints)
        if (cost := transport + judge.penalties(prints, stocks)) < best[0] and judge.executable(prints, stocks):
            best = min(best, (cost + judge.hire(prints), tuple(p.lot for p in prints)), key=lambda plan: plan[0])
        allowed = [p for p in rest if judge.fit([*prints, p])]
        for index, p in enumerate(allowed):
            visit([*prints, p], allowed[index + 1 :])

    visit([], list(judge.candidates(steps_a_day)))
    return best
