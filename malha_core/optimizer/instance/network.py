"""What is left to decide in a problem, in one canonical order, for the search, the MIP and the bound.

Everything is sorted by name, so no result depends on the order of a workbook's rows.
"""

from __future__ import annotations

import copy
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from malha_core.domain import Downgrade, Lot, Pair, Plan, Problem, Series, Tank, day_of, without
from malha_core.optimizer.instance import scales
from malha_core.optimizer.instance.lanes import Lane, Shipment, Size, lanes_of
from malha_core.optimizer.instance.shared_limits import Boarding, Draw, Pool, SharedLimits
from malha_core.rules import Ledger, PipeUse
from malha_core.rules.fleets import Cargo, Leg, Sailing, legs_of, sailings_of
from malha_core.rules.vehicles import lot_costs

TINY_SHARE = 0.02
"""A free shipment is tiny if it is under this share of what its lane can take in a day."""
_LITRES = 1000
"""The litres in a m³."""


class Network:
    """A problem as lanes between nodes. Committed and pinned lots are folded into `stocks` and `room`."""

    def __init__(self, problem: Problem, guides: Sequence[Tank] = ()) -> None:
        """`guides` are further penalties on stocks, which steer a search and are no part of a plan's cost."""
        self.problem = problem
        self.days, self.periods = problem.horizon.days, problem.horizon.periods
        self.period = problem.horizon.period_of_day
        self.first_day = min(max(problem.frozen_days, 0), self.days)
        self.nodes: list[Pair] = sorted({*problem.pairs, *self._pairs_abroad()})
        """Each (place, product) that a lane may start or end at. `node` gives each one's index."""
        self.node = {pair: index for index, pair in enumerate(self.nodes)}
        self.tanks: list[Tank] = sorted(problem.tanks, key=lambda tank: (tank.place, tank.group))
        self.storage = len(self.tanks)
        """How many of `tanks` are real, and so count for R9 and R10. Closing targets follow them, then guides."""
        targets = sorted(problem.targets, key=lambda target: (target.place, target.group))
        self.tanks += [*(target.as_tank(self.days) for target in targets if target.penalty > 0), *guides]
        self.guides = tuple(guides)
        self.targets = range(self.storage, len(self.tanks) - len(guides))
        """The indices in `tanks` of the closing targets."""
        self.members = [[self.node[tank.place, product] for product in tank.products] for tank in self.tanks]
        """The nodes whose stocks each tank holds."""

        lots = sorted(problem.committed + problem.pinned.lots, key=lot_order)
        self.firm = Plan(tuple(lots), problem.pinned.downgrades)
        """What is committed or pinned, and so is in every plan."""
        self.ledger = Ledger(problem)
        for lot in problem.committed:
            self.ledger.book(lot, committed=True)
        for lot in problem.pinned.lots:
            self.ledger.book(lot)
        self.pipes = dict(self.ledger.pipes)
        self.firm_cost = sum(lot_costs(problem, lots)) + sum(
            change.volume * problem.downgrade_costs[change.place, change.source, change.target]
            for change in self.firm.downgrades
        )
        """The freight of the firm lots and the cost of the firm downgrades. Hire depends on the other lots too."""
        self.stocks = np.zeros((len(self.nodes), self.days))
        """End-of-day stocks by (node, day) when no lane is used."""
        self.stocks[[self.node[pair] for pair in problem.pairs]] = problem.stocks_with(self.firm)
        self.undelivered = np.zeros(len(self.nodes))
        """The m³ that pinned lots have yet to deliver to each node when the horizon ends."""
        for pair, volume in problem.undelivered(problem.pinned.lots).items():
            if pair in self.node:
                self.undelivered[self.node[pair]] = volume
        self._held: list[Shipment] = []

        self.lanes = lanes_of(problem, self.node)
        shared = SharedLimits(self.ledger, lots, self.lanes, self.nodes)
        self.room = shared.room
        """What firm lots leave of each limit; infinite where there is none."""
        self.draws = shared.draws
        """The limits of R3 and R5 that a lot counts toward, by lane and size."""
        self.pools, self.boardings = shared.pools, shared.boardings
        """The pools of shared vehicles, and which of them a lot's volume joins, by lane and size."""

    def _pairs_abroad(self) -> set[Pair]:
        """The ends of routes at places that hold no stock, each with the products that the route carries."""
        problem, pairs = self.problem, set[Pair]()
        for name, route in problem.routes.items():
            for place in route.origin, route.destination:
                if not problem.places[place].holds_stock:
                    pairs.update((place, product) for product in problem.carried(name))
        return pairs

    @property
    def firm_and_held(self) -> Plan:
        """The firm lots and downgrades, with the shipments that `holding` has added to them."""
        return self.plan(self._held)

    def legs(self, lane: int, size: int = 0) -> list[Leg]:
        """The arcs on which a lane's lots use a fleet."""
        return legs_of(self.problem, self.lanes[lane].sizes[size].trip) if self._uses_fleet(lane) else []

    def sailings(self, lane: int, size: int, departure: float) -> list[tuple[Sailing, Cargo]]:
        """The sailings of fleets that would carry a lot."""
        if not self._uses_fleet(lane):
            return []
        its_lane = self.lanes[lane]
        lot = Lot(self.nodes[its_lane.origin][1], str(its_lane.route), departure, its_lane.sizes[size].volume)
        return list(sailings_of(self.problem, lot))

    def _uses_fleet(self, lane: int) -> bool:
        route = self.lanes[lane].route
        return route is not None and self.problem.uses_fleet(route)

    def firm_sailings(self) -> dict[Sailing, list[Cargo]]:
        """What the firm and held lots put aboard each sailing of a fleet."""
        aboard: dict[Sailing, list[Cargo]] = {}
        for lot in self.firm_and_held.lots if self.problem.fleets else ():
            for sailing, cargo in sailings_of(self.problem, lot):
                aboard.setdefault(sailing, []).append(cargo)
        return aboard

    def onward_step(self, lane: int) -> float:
        """The least volume that fills whole vehicles on every shared arc of a fleet from which a lane's cargo goes on.

        Less of such cargo may send one more vehicle back empty, and so cost more hire. Less by this step never does.
        It is 0 for any other lane, on which less cargo never costs more hire.
        """
        arcs = [self.problem.arcs[leg.arc] for leg in self.legs(lane) if leg.goes_on]
        litres = [math.ceil(_LITRES * arc.vehicle_capacity) for arc in arcs if arc.vehicle_capacity]
        return math.lcm(*litres) / _LITRES if litres else 0.0

    @cached_property
    def days_after(self) -> int:
        """For how many days after the horizon R9 and R10 can bear on a new lot. It is 0 where they do not apply."""
        if not self.problem.executable:
            return 0
        longest = 0.0
        for lane in self.lanes:
            is_stored = self.problem.places[self.nodes[lane.destination][0]].holds_stock
            for size in lane.sizes:
                longest = max(longest, size.trip.receive.end if is_stored else size.trip.send.end)
        return math.ceil(longest)

    def long_stocks(self) -> Series:
        """The same as `stocks`, with the `days_after` the horizon too."""
        if not self.days_after:
            return self.stocks
        stocks, problem = np.zeros((len(self.nodes), self.days + self.days_after)), self.problem
        rows = [self.node[pair] for pair in problem.pairs]
        stocks[rows] = problem.stocks_with(self.firm_and_held, days_after=self.days_after)
        return stocks

    def idle_penalty(self, index: int) -> float:
        """What one of `tanks` costs when no lane is used. What is undelivered counts against a closing maximum."""
        tank, nodes = self.tanks[index], self.members[index]
        if index not in self.targets:
            return float(tank.daily_cost(self.stocks[nodes]).sum())
        closing = self.stocks[nodes, -1].sum()
        lacking = max(tank.operational_min[-1] - closing, 0.0)
        surplus = max(closing + self.undelivered[nodes].sum() - tank.operational_max[-1], 0.0)
        return float(tank.operational_penalty[-1] * (lacking + surplus))

    def _limit_on(self, draw: Draw, day: int) -> int:
        """The index of `room` that a draw takes from on a day."""
        return draw.base + (day if draw.daily else int(self.period[day]))

    def limits_at(self, lane: int, size: int, departure: float) -> list[tuple[int, bool]]:
        """Each index of `room` that a lot draws on, and whether it counts as one rather than by its volume."""
        limits = []
        for draw in self.draws[lane][size]:
            day = day_of(departure + draw.offset)
            if day < self.days:
                limits.append((self._limit_on(draw, day), draw.per_lot))
        return limits

    def limits_of(self, pool: Pool, day: int) -> list[int]:
        """Each index of `room` from which one more vehicle of a pool takes one unit on a day."""
        return [self._limit_on(draw, day) for draw in pool.draws]

    def open_days(self, lane: Lane, size: Size) -> NDArray[np.bool_]:
        """The days on whose 00:00 a new lot may depart, by R1, R2, R8, R11 and the frozen days."""
        days = np.arange(self.days)
        allowed = np.isfinite(size.price[self.period]) & (days >= self.first_day)
        for low, high in size.blocked:
            allowed &= (days <= low) | (days >= high)
        return allowed if lane.piped else allowed & (self.unpinned_days(lane) > 0)

    def unpinned_days(self, lane: Lane) -> Series:
        """A series that is 0 on the days when a pinned lot is the lane's one lot (R2), and 1 on the others."""
        free = np.ones(self.days)
        free[self._pinned_days.get((self.nodes[lane.origin][1], lane.route), [])] = 0.0
        return free

    @cached_property
    def _pinned_days(self) -> dict[tuple[str, str | None], list[int]]:
        """The days on which pinned lots depart, by (product, route)."""
        days: dict[tuple[str, str | None], list[int]] = {}
        for product, route, day in self.ledger.departures:
            days.setdefault((product, route), []).append(day)
        return days

    def tiny_volume(self, index: int) -> float:
        """The least volume worth a planner's line on a free lane: a share of what it can take in a day."""
        most = self.typical_volume
        for draw in self.draws[index][0]:
            if not draw.per_lot:
                length = self.days if draw.daily else self.periods
                most = min(most, float(self.room[draw.base : draw.base + length].max()))
        return TINY_SHARE * most

    @cached_property
    def most_useful_volume(self) -> float:
        """More than any free lot of some optimal plan: twice all that could ever be out of place in the network."""
        idle = np.abs(self.long_stocks()).max(axis=1).sum() + self.undelivered.sum()
        wanted = sum(np.maximum(tank.operational_min, tank.physical_min).max() for tank in self.tanks)
        sizes = [size for lane in self.lanes if not lane.free for size in lane.sizes]
        lots = sum(size.volume * (1 + self.days * size.most_a_day) for size in sizes)
        onward = self.days * sum(self.onward_step(index) for index, lane in enumerate(self.lanes) if lane.free)
        return float(2 * (idle + wanted + lots + onward))

    @cached_property
    def typical_volume(self) -> float:
        """The volume of a usual lot, in m³."""
        return scales.typical_volume(self.lanes, self.tanks, self.members, self.stocks)

    @cached_property
    def typical_price(self) -> float:
        """The freight of a usual lot, in R$."""
        return scales.typical_price(self.lot_freights, self.tanks, self.typical_volume)

    @cached_property
    def unit_prices(self) -> Series:
        """Each lane's least price per m³, with a free lane's lots of the typical volume and shared vehicles full."""
        prices = []
        for lane, boardings in zip(self.lanes, self.boardings, strict=True):
            if lane.unit_price is None:
                price = min(min(size.price.tolist()) / size.volume for size in lane.sizes)
            else:
                price = min(lane.unit_price.tolist()) + min(lane.sizes[0].price.tolist()) / self.typical_volume
            vehicles = 0.0
            for boarding in boardings[0]:
                vehicles += boarding.price.min() / (self.pools[boarding.pool].arc.vehicle_capacity or 1.0)
            prices.append(price + vehicles)
        return np.array(prices, float)

    @cached_property
    def product_prices(self) -> Series:
        """The part of each lane's price per m³ that buys the product rather than moving it."""
        return scales.product_prices(self.problem, self.nodes, self.lanes, self.unit_prices)

    @cached_property
    def lot_freights(self) -> Series:
        """About what a lot of middling size pays on each lane, without the price of the product."""
        volumes = [self.typical_volume if lane.free else lane.sizes[len(lane.sizes) // 2].volume for lane in self.lanes]
        return (self.unit_prices - self.product_prices) * np.array(volumes, float)

    def unpinned(self) -> Network:
        """The network of the problem as the rules state it, which is what a bound must speak of."""
        if self.problem.pinned == Plan() and not self.first_day and not self.guides:
            return self
        return Network(replace(self.problem, pinned=Plan(), frozen_days=0))

    def holding(self, shipments: list[Shipment]) -> Network:
        """A copy whose `stocks`, `undelivered`, `room`, `pipes`, `pools` and `firm_cost` count these shipments too."""
        held = copy.copy(self)
        held._held = [*self._held, *shipments]
        held.stocks, held.undelivered, held.room = self.stocks.copy(), self.undelivered.copy(), self.room.copy()
        held.pipes = {pipe: list(uses) for pipe, uses in self.pipes.items()}
        held.pools = [replace(pool, load=pool.load.copy(), price=pool.price.copy()) for pool in self.pools]
        for index, at, volume in shipments:
            lane, which = self.lanes[index], self.lanes[index].size_index(volume)
            trip = lane.sizes[which].trip
            held.firm_cost += lane.price(which, int(self.period[day_of(at)]), volume)
            held.stocks[lane.origin] -= volume * trip.send.daily_share(at, self.days)
            held.stocks[lane.destination] += volume * trip.receive.daily_share(at, self.days)
            held.undelivered[lane.destination] += volume * (1 - trip.receive.share_by(np.array(self.days - at)))
            for limit, per_lot in self.limits_at(index, which, at):
                held.room[limit] = max(held.room[limit] - (1 if per_lot else volume), 0.0)
            for boarding in self.boardings[index][which]:
                held._board(boarding, day_of(at + boarding.offset), volume)
            for crossing in trip.pipes:
                lot = Lot(self.nodes[lane.origin][1], str(lane.route), at, volume)
                use = PipeUse(at + crossing.enters, at + crossing.pumped, at + crossing.cleared, crossing.forward, lot)
                held.pipes.setdefault(crossing.arc, []).append(use)
        return held

    def _board(self, boarding: Boarding, day: int, volume: float) -> None:
        """Add a volume to a pool of shared vehicles, and count the price and the limits of any further vehicle."""
        pool = self.pools[boarding.pool]
        if day >= len(pool.load):
            return
        vehicles, price = pool.arc.vehicles(pool.load[day]), pool.price[day]
        pool.load[day] += volume
        pool.price[day] = max(price, boarding.price[self.period[min(day, self.days - 1)]])
        self.firm_cost += pool.arc.vehicles(pool.load[day]) * pool.price[day] - vehicles * price
        for limit in self.limits_of(pool, day):
            self.room[limit] = max(self.room[limit] - (pool.arc.vehicles(pool.load[day]) - vehicles), 0.0)

    def plan(self, moves: list[Shipment]) -> Plan:
        """The whole plan that the firm lots and these shipments make."""
        lots, downgrades = list(self.firm.lots), list(self.firm.downgrades)
        for index, departure, volume in moves:
            lane = self.lanes[index]
            place, product = self.nodes[lane.origin]
            if lane.route is None:
                downgrades.append(Downgrade(place, product, self.nodes[lane.destination][1], int(departure), volume))
            else:
                lots.append(Lot(product, lane.route, departure, volume))
        downgrades.sort(key=lambda change: (change.day, change.place, change.source, change.target))
        return Plan(tuple(sorted(lots, key=lot_order)), tuple(downgrades))

    def shipments(self, plan: Plan) -> list[Shipment]:
        """A valid plan's lots and downgrades that are not firm, as shipments. It is the inverse of `plan`."""
        routed = {(lane.route, self.nodes[lane.origin][1]): i for i, lane in enumerate(self.lanes)}
        local = {(lane.origin, lane.destination): i for i, lane in enumerate(self.lanes) if lane.route is None}
        moves = []
        for lot in without(plan.lots, self.firm.lots):
            if (index := routed.get((lot.route, lot.product))) is not None:
                departure = max(lot.departure, 0.0) if self.lanes[index].piped else float(lot.day)
                moves.append((index, departure, lot.volume))
        for change in (Counter(plan.downgrades) - Counter(self.firm.downgrades)).elements():
            index = local[self.node[change.place, change.source], self.node[change.place, change.target]]
            moves.append((index, float(change.day), change.volume))
        return sorted(moves)


def lot_order(lot: Lot) -> tuple[float, str, str, float]:
    """The key by which a plan's lots are sorted."""
    return lot.departure, lot.route, lot.product, lot.volume
