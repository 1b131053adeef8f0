"""What the exact model and the paper's share: lots as variables, shared limits, stocks and their penalties.

Numbers in brackets are the paper's equations. Volumes and money are in units of a typical lot.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.lanes import Network, Shipment
from malha_core.optimizer.mip.model import Model

Term = tuple[int, float]


class Formulation:
    """A model under construction. Stocks are checked at the end of each of `check_days`."""

    def __init__(self, network: Network, check_days: Sequence[int]) -> None:
        self.network, self.model = network, Model()
        self.check_days = np.array(check_days)
        self.volume, self.money = network.typical_volume, network.typical_price
        self.model.constant = network.firm_cost / self.money
        self.changes: defaultdict[int, defaultdict[int, list[Term]]] = defaultdict(lambda: defaultdict(list))
        """By node and check: what each variable adds to the stock since the check before, in m³."""
        self.usage: defaultdict[int, list[Term]] = defaultdict(list)
        """By index of `Network.room`."""
        self._pours: list[tuple[int, int | None, int, Sequence[int]]] = []

    def shares(self, lane: int, size: int, departure: float) -> tuple[Series, Series]:
        """The share of a lot sent, and received, by each check."""
        trip, moments = self.network.lanes[lane].sizes[size].trip, self.check_days + 1.0 - departure
        return trip.send.share_by(moments), trip.receive.share_by(moments)

    def carry(self, variable: int, lane: int, sent: Series, received: Series) -> None:
        """One unit of `variable` has sent and received these m³ by each check."""
        ends = self.network.lanes[lane]
        for node, moved in (ends.origin, -sent), (ends.destination, received):
            steps = moved.copy()
            steps[1:] -= moved[:-1]
            for check in np.flatnonzero(np.abs(steps) > 1e-9 * self.volume).tolist():
                self.changes[node][check].append((variable, float(steps[check])))

    def add_lot(self, lane: int, size: int, departure: float, *, forced: bool = False) -> int:
        """The binary z of a lot (12), with its price (0) and its use of arcs (9) and terminals."""
        network, lot = self.network, self.network.lanes[lane].sizes[size]
        price = lot.price[network.period[int(departure + 1e-6)]] / self.money
        z = self.model.variable(price, float(forced), 1.0, integer=not forced)
        sent, received = self.shares(lane, size, departure)
        self.carry(z, lane, sent * lot.volume, received * lot.volume)
        for limit, per_lot in network.limits_at(lane, size, departure):
            self.usage[limit].append((z, 1.0 if per_lot else lot.volume))
        return z

    def add_pour(self, lane: int, days: Sequence[int], *, forced: bool = False) -> int | None:
        """A free volume sent on each of `days`. Return the binary that pays its fixed cost, if it needs one."""
        network, free = self.network, self.network.lanes[lane]
        assert free.unit_price is not None
        periods = network.period[list(days)]
        limits = [limit for day in days for limit in network.limits_at(lane, 0, day)]
        most = min([math.inf, *(network.room[limit] for limit, per_lot in limits if not per_lot)])
        x = self.model.variable(free.unit_price[periods].sum() * self.volume / self.money, 0.0, most / self.volume)
        sent, received = np.sum([self.shares(lane, 0, day) for day in days], axis=0) * self.volume
        self.carry(x, lane, sent, received)
        fixed, used = free.sizes[0].price[periods].sum(), None
        if fixed > 0 or any(per_lot for _, per_lot in limits):
            used = self.model.variable(fixed / self.money, float(forced), 1.0, integer=not forced)
            self.model.at_most([(x, 1.0), (used, -min(most, network.most_useful_volume) / self.volume)], 0.0)
        for limit, per_lot in limits:
            self.usage[limit].append((used, 1.0) if per_lot and used is not None else (x, self.volume))
        self._pours.append((x, used, lane, days))
        return used

    def add_shared_limits(self) -> None:
        """R3 and R5: each arc's month (10) and day, and each terminal's ship operations."""
        for limit, terms in self.usage.items():
            scale = max(coefficient for _, coefficient in terms)
            self.model.at_most([(v, c / scale) for v, c in terms], self.network.room[limit] / scale)

    def add_stocks(self, *, cascading: bool = False) -> None:
        """The stock of each node at each check (1, 2) and the penalties of each tank (3 to 7).

        With `cascading` the stock is substituted into the limits, which makes the paper's cascading knapsacks.
        """
        stocks = {node: self._stock_terms(node, cascading) for node in sorted(self.changes)}
        weights = np.diff(self.check_days, prepend=-1) * self.volume / self.money
        for index, nodes in enumerate(self.network.members):
            tank, idle = self.network.tanks[index], self.network.stocks[nodes]
            idle_cost = tank.daily_cost(idle)[self.check_days] * weights / self.volume
            for check, day in enumerate(self.check_days.tolist()):
                terms = [stocks[node][check] if node in stocks else [] for node in nodes]
                if any(terms):
                    self._add_violations(index, day, weights[check], terms, idle[:, day] / self.volume)
                else:
                    self.model.constant += idle_cost[check]

    def _stock_terms(self, node: int, cascading: bool) -> list[list[Term]]:
        """By check: what the lanes have added to the node's stock."""
        so_far: list[Term] = []
        by_check = []
        for check in range(len(self.check_days)):
            if steps := self.changes[node].get(check):
                so_far = so_far + [(variable, amount / self.volume) for variable, amount in steps]
                if not cascading:
                    stock = self.model.variable(low=-math.inf)
                    self.model.equal([*so_far, (stock, -1.0)], 0.0)
                    so_far = [(stock, 1.0)]
            by_check.append(so_far)
        return by_check

    def _add_violations(self, index: int, day: int, weight: float, terms: list[list[Term]], idle: Series) -> None:
        """Violations are weighted by the days since the last check, and a group's negative stocks add up (5)."""
        tank, model = self.network.tanks[index], self.model
        total = [term for product in terms for term in product]
        operational = model.variable(tank.operational_penalty[day] * weight)
        physical = model.variable(tank.physical_penalty[day] * weight)
        for violation, low, high in (
            (operational, tank.operational_min[day], tank.operational_max[day]),
            (physical, max(tank.physical_min[day], 0.0), tank.physical_max[day]),
        ):
            model.at_most([*total, (violation, -1.0)], high / self.volume - idle.sum())
            model.at_most([*_negated(total), (violation, -1.0)], idle.sum() - low / self.volume)
        if len(terms) > 1:
            missing = [model.variable() for _ in terms]
            for product, base, variable in zip(terms, idle, missing, strict=True):
                model.at_most([*_negated(product), (variable, -1.0)], base)
            model.at_most([*((variable, 1.0) for variable in missing), (physical, -1.0)], 0.0)

    def poured(self, values: Series) -> list[Shipment]:
        return [
            (lane, float(day), float(f"{values[x] * self.volume:.10g}"))
            for x, used, lane, days in self._pours
            if values[x] > 1e-7 and (used is None or values[used] > 0.5)
            for day in days
        ]

    def forbid_tiny_shipments(self, values: Series) -> bool:
        """If the solution has tiny shipments, close them and every unused day, and say so."""
        tiny = {lane: self.network.tiny_volume(lane) / self.volume for lane in {pour[2] for pour in self._pours}}
        small = [x for x, _, lane, _ in self._pours if values[x] < tiny[lane]]
        for x in small:
            self.model.restrict(x, 0.0)
        return any(values[x] > 1e-7 for x in small)

    def stocks(self, values: Series) -> Series:
        """The model's stock by (node, check)."""
        steps = np.zeros((len(self.network.nodes), len(self.check_days)))
        for node, checks in self.changes.items():
            for check, terms in checks.items():
                steps[node, check] = sum(values[variable] * amount for variable, amount in terms)
        return self.network.stocks[:, self.check_days] + np.cumsum(steps, axis=1)


def _negated(terms: list[Term]) -> list[Term]:
    return [(variable, -coefficient) for variable, coefficient in terms]
