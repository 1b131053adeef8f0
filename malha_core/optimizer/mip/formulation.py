"""What the exact model and the paper's share: lots as variables, shared limits, stocks and their penalties.

Numbers in brackets are the paper's equations. Volumes and money are in units of a typical lot.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from malha_core.domain import Series, Tank, day_of
from malha_core.optimizer.lanes import Shipment
from malha_core.optimizer.mip.model import Model
from malha_core.optimizer.network import Network

Term = tuple[int, float]


class Decision(NamedTuple):
    """A variable that sends `unit` m³, times its value, at each of `departures`. That is at most `most` m³."""

    lane: int
    size: int
    departures: tuple[float, ...]
    variable: int
    unit: float
    most: float


class Movement(NamedTuple):
    """The m³ that one lot sends, or receives, since the check before: from `least` to `most` if it departs at all."""

    lane: int
    check: int
    terms: list[Term]
    """The lot's own variable comes first."""
    least: float
    most: float


class Formulation:
    """A model under construction. Stocks are checked at the end of each of `check_days`."""

    def __init__(
        self, network: Network, check_days: Sequence[int], *, linear: bool = False, lenient: bool = False
    ) -> None:
        """A `linear` model holds every whole number at its starting value. A `lenient` one may use all the
        tolerances of the rules, as a proof needs and a plan for use should not.
        """
        self.network, self.model, self.linear, self.lenient = network, Model(), linear, lenient
        self.check_days = np.array(check_days)
        self.volume, self.money = network.typical_volume, network.typical_price
        self.model.constant = network.firm_cost / self.money
        self.decisions: list[Decision] = []
        self.changes: defaultdict[int, defaultdict[int, list[Term]]] = defaultdict(lambda: defaultdict(list))
        """By node and check: what each variable adds to the stock since the check before, in m³."""
        self.levels: dict[int, list[list[Term]]] = {}
        """By node and check: what the lanes have added to the stock in all. `add_stocks` fills it."""
        self.movements: defaultdict[tuple[int, bool], list[Movement]] = defaultdict(list)
        """By lane, and whether it is the sending end. They are kept only where R9 and R10 apply."""
        self.usage: defaultdict[int, list[Term]] = defaultdict(list)
        """By index of `Network.room`."""
        self.counted: Counter[int] = Counter()
        """By index of `Network.room`: firm vehicles, which are in `usage` and were taken from the room already."""
        self.day_of_count: dict[int, int] = {}
        """By whole variable other than a lot's: the first day whose departures bear on it."""
        self._pours: list[tuple[int, int | None, int, Sequence[int]]] = []

    def shares(self, lane: int, size: int, departure: float) -> tuple[Series, Series]:
        """The share of a lot sent, and received, by each check."""
        trip, moments = self.network.lanes[lane].sizes[size].trip, self.check_days + 1.0 - departure
        return trip.send.share_by(moments), trip.receive.share_by(moments)

    def _carry(self, decision: Decision, first: Sequence[Series], late: tuple[int, Sequence[Series]] | None) -> None:
        """`first` is the share sent, and received, by each check. `late` is a variable and the shares when it is 1."""
        lane, changes = self.network.lanes[decision.lane], self.changes
        for side, (node, sign) in enumerate([(lane.origin, -1.0), (lane.destination, 1.0)]):
            early = _steps(first[side])
            later = early if late is None else _steps(late[1][side])
            for check in np.flatnonzero(np.maximum(early, later) > 1e-9).tolist():
                ends = float(early[check]), float(later[check])
                terms = [(decision.variable, ends[0] * decision.unit)]
                if late is not None and abs(ends[1] - ends[0]) > 1e-9:
                    terms.append((late[0], (ends[1] - ends[0]) * decision.unit))
                changes[node][check] += [(variable, sign * amount) for variable, amount in terms]
                if self.network.problem.executable:
                    least = 0.0 if lane.free else min(ends) * decision.unit
                    movement = Movement(decision.lane, check, terms, least, max(ends) * decision.most)
                    self.movements[decision.lane, sign < 0].append(movement)
        self.decisions.append(decision)

    def add_lot(self, lane: int, size: int, first: float, last: float | None = None) -> tuple[int, int | None]:
        """The binary z of a lot (12), with its price (0) and its use of arcs (9) and terminals.

        Where it may depart from `first` up to `last`, a second variable is the fraction of that time that it waits.
        """
        network, lot = self.network, self.network.lanes[lane].sizes[size]
        price = lot.price[network.period[day_of(first)]] / self.money
        z = self.model.variable(price, float(self.linear), 1.0, integer=not self.linear)
        shares, late = self.shares(lane, size, first), None
        if last is not None and last - first > 1e-7:
            ends = zip((lot.trip.send, lot.trip.receive), shares, self.shares(lane, size, last), strict=True)
            late = self.model.variable(high=1.0), [b if span.end > span.begin else a for span, a, b in ends]
            self.model.at_most([(late[0], 1.0), (z, -1.0)], 0.0)
        self._carry(Decision(lane, size, (first,), z, lot.volume, lot.volume), shares, late)
        for limit, per_lot in network.limits_at(lane, size, first):
            self.usage[limit].append((z, 1.0 if per_lot else lot.volume))
        return z, None if late is None else late[0]

    def add_pour(self, lane: int, days: Sequence[int], most: float) -> tuple[int, int | None]:
        """A free volume of up to `most` m³ on each of `days`, and the binary that pays its fixed cost if it has one."""
        network, free = self.network, self.network.lanes[lane]
        assert free.unit_price is not None
        periods = network.period[list(days)]
        limits = [limit for day in days for limit in network.limits_at(lane, 0, day)]
        x = self.model.variable(free.unit_price[periods].sum() * self.volume / self.money, 0.0, most / self.volume)
        shares = np.sum([self.shares(lane, 0, day) for day in days], axis=0)
        self._carry(Decision(lane, 0, tuple(days), x, self.volume, most), shares, None)
        fixed, used = free.sizes[0].price[periods].sum(), None
        if fixed > 0 or any(per_lot for _, per_lot in limits):
            used = self.model.variable(fixed / self.money, float(self.linear), 1.0, integer=not self.linear)
            self.day_of_count[used] = days[0]
            if not self.linear:
                self.model.at_most([(x, 1.0), (used, -most / self.volume)], 0.0)
        for limit, per_lot in limits:
            self.usage[limit].append((used, 1.0) if per_lot and used is not None else (x, self.volume))
        self._pours.append((x, used, lane, days))
        return x, used

    def add_shared_limits(self) -> None:
        """R3 and R5: each arc's month (10) and day, and each terminal's ship operations."""
        for limit, terms in self.usage.items():
            scale = max(coefficient for _, coefficient in terms)
            room = self.network.room[limit] + self.counted[limit]
            self.model.at_most([(v, c / scale) for v, c in terms], room / scale)

    def add_stocks(self, *, cascading: bool = False) -> None:
        """The stock of each node at each check (1, 2) and the penalties of each tank (3 to 7).

        With `cascading` the stock is substituted into the limits, which makes the paper's cascading knapsacks.
        """
        self.levels = {node: self._stock_terms(node, cascading) for node in sorted(self.changes)}
        firsts = np.append(0, self.check_days[:-1] + 1)
        for tank, nodes in zip(self.network.tanks, self.network.members, strict=True):
            idle = self.network.stocks[nodes]
            penalties = np.add.reduceat([tank.operational_penalty, tank.physical_penalty], firsts, axis=1) / self.money
            idle_cost = (penalties * np.array(tank.excess(idle))[:, self.check_days]).sum(axis=0)
            for check in np.flatnonzero(penalties.any(axis=0)).tolist():
                terms = [self.levels[node][check] if node in self.levels else [] for node in nodes]
                if any(terms):
                    day = int(self.check_days[check])
                    self._add_violations(
                        tank, day, penalties[:, check] * self.volume, terms, idle[:, day] / self.volume
                    )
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

    def _add_violations(self, tank: Tank, day: int, penalties: Series, terms: list[list[Term]], idle: Series) -> None:
        """`penalties` add up the days since the last check. A group's negative stocks add up too (5)."""
        model, total = self.model, [term for product in terms for term in product]
        bands = [(tank.operational_min, tank.operational_max), (tank.physical_min, tank.physical_max)]
        for physical, (penalty, (low, high)) in enumerate(zip(penalties, bands, strict=True)):
            if penalty <= 0:
                continue
            violation, least = model.variable(penalty), max(low[day], 0.0) if physical else low[day]
            model.at_most([*total, (violation, -1.0)], high[day] / self.volume - idle.sum())
            model.at_most([*_negated(total), (violation, -1.0)], idle.sum() - least / self.volume)
            if physical and len(terms) > 1:
                missing = [model.variable() for _ in terms]
                for product, base, variable in zip(terms, idle, missing, strict=True):
                    model.at_most([*_negated(product), (variable, -1.0)], base)
                model.at_most([*((variable, 1.0) for variable in missing), (violation, -1.0)], 0.0)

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


def _steps(totals: Series) -> Series:
    steps = totals.copy()
    steps[1:] -= totals[:-1]
    return steps


def _negated(terms: list[Term]) -> list[Term]:
    return [(variable, -coefficient) for variable, coefficient in terms]
