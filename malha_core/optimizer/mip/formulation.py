"""What the exact model and the paper's share: lots as variables, shared limits, stocks and their penalties.

Numbers in brackets are the paper's equations. Volumes and money are in units of a typical lot. A check is a day at
whose end the stocks are looked at: every day in the exact model, and the last of each sub-period in the paper's.
Checks after the horizon serve only R9 and R10.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from malha_core.domain import Series, Tank, day_of
from malha_core.optimizer.instance.lanes import Shipment
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.linear import Indices
from malha_core.optimizer.mip.model import Model, Term

INSTANT = 1e-7
"""Two times that are fewer days apart than this are the same to a model."""
_NO_SHARE = 1e-9
"""A smaller share of a lot counts as none."""
NO_VOLUME = 1e-7
"""A smaller value of a free volume's variable counts as none."""


class Decision(NamedTuple):
    """A variable that sends `unit` m³, times its value, at each of `departures`. That is at most `most` m³."""

    lane: int
    size: int
    departures: tuple[float, ...]
    variable: int
    unit: float
    most: float
    departs: int | None
    """The binary that says whether anything is sent. A free volume has one only where a lot as such counts."""


class Movement(NamedTuple):
    """The m³ that one lot sends, or receives, since the check before: from `least` to `most` if it departs at all."""

    lane: int
    check: int
    terms: list[Term]
    """The m³ in terms of variables, of which the lot's own comes first."""
    least: float
    most: float


class Floor(NamedTuple):
    """A node's lower limit at one check: what the lanes have added, plus the `shortage`, is at least `level`."""

    level: float
    shortage: int


class _Shares(NamedTuple):
    """The share of a lot that has been sent, and received, by each check."""

    sent: Series
    received: Series


class _Pour(NamedTuple):
    """A free volume that a lane sends on each of some days, and the binary that pays its fixed cost if it has one."""

    lane: int
    days: Sequence[int]
    amount: int
    used: int | None


def is_set(values: Series, binary: int) -> bool:
    """Say whether a binary variable is 1 in a solution."""
    return bool(values[binary] > 0.5)


class Formulation:
    """A model under construction. Add the lots and free volumes first, then the shared limits, then the stocks."""

    def __init__(
        self, network: Network, check_days: Sequence[int], *, linear: bool = False, lenient: bool = False
    ) -> None:
        """Begin a model whose stocks are checked at the end of each of `check_days`.

        A `linear` model holds every whole number at its starting value. A `lenient` one may use all the tolerances
        of the rules, as a proof needs and a plan for use should not.
        """
        self.network, self.linear, self.lenient = network, linear, lenient
        self.check_days = np.array(check_days)
        self.closing_check = list(check_days).index(network.days - 1)
        """The check at the end of the horizon, which is the last one with penalties."""
        self.volume, self.money = network.typical_volume, network.typical_price
        self.model = Model()
        self.model.constant = network.firm_cost / self.money
        self.decisions: list[Decision] = []
        self.changes: defaultdict[int, defaultdict[int, list[Term]]] = defaultdict(lambda: defaultdict(list))
        """The m³ that each variable adds to a stock since the check before, by node and check."""
        self.levels: dict[int, list[list[Term]]] = {}
        """What the lanes have added to a stock in all, by node and check. `add_stocks` fills it."""
        self.floors: defaultdict[int, dict[int, Floor]] = defaultdict(dict)
        """The highest floor with a penalty, by node and check, where a node has a tank to itself."""
        self.undelivered: defaultdict[int, list[Term]] = defaultdict(list)
        """The m³ that each variable has yet to deliver when the horizon ends, by node."""
        self.movements: defaultdict[tuple[int, bool], list[Movement]] = defaultdict(list)
        """The movements by lane, and by whether it is the sending end. They are kept only where R9 and R10 apply."""
        self.usage: defaultdict[int, list[Term]] = defaultdict(list)
        """What the variables take from each limit of `Network.room`."""
        self.firm_vehicles: Counter[int] = Counter()
        """The firm vehicles in each limit's `usage`, which had been taken from its room already."""
        self._pours: list[_Pour] = []

    def add_lot(self, lane: int, size: int, first: float, last: float | None = None) -> tuple[int, int | None]:
        """Add a lot (12), with its price (0) and its use of arcs (9) and terminals.

        Return the binary that says that it departs. If it may depart from `first` up to `last`, also return the
        variable for the fraction of that time that it waits.
        """
        network, lot = self.network, self.network.lanes[lane].sizes[size]
        departs = self._add_binary(lot.price[network.period[day_of(first)]])
        early = late = self._shares(lane, size, first)
        wait = None
        if last is not None and last - first > INSTANT:
            wait = self.model.variable(high=1.0)
            self.model.at_most([(wait, 1.0), (departs, -1.0)], 0.0)
            # An end that takes no time jumps only at the very last moment, which is not this lot's.
            at_last, send, receive = self._shares(lane, size, last), lot.trip.send, lot.trip.receive
            late = _Shares(
                at_last.sent if send.end > send.begin else early.sent,
                at_last.received if receive.end > receive.begin else early.received,
            )
        self._add_decision(Decision(lane, size, (first,), departs, lot.volume, lot.volume, departs), early, late, wait)
        for limit, per_lot in network.limits_at(lane, size, first):
            self.usage[limit].append((departs, 1.0 if per_lot else lot.volume))
        return departs, wait

    def add_pour(self, lane: int, days: Sequence[int], most: float) -> tuple[int, int | None]:
        """Add a free volume of up to `most` m³, sent on each of `days`.

        Return its variable, and the binary that says that it is used if it has a fixed cost, counts as an operation or
        takes a vehicle of a fleet to itself.
        """
        network, free_lane = self.network, self.network.lanes[lane]
        assert free_lane.unit_price is not None
        periods = network.period[list(days)]
        price = free_lane.unit_price[periods].sum() * self.volume / self.money
        amount = self.model.variable(price, 0.0, most / self.volume)

        limits = [limit for day in days for limit in network.limits_at(lane, 0, day)]
        fixed_cost, used = free_lane.sizes[0].price[periods].sum(), None
        has_own_vehicle = any(not network.problem.arcs[leg.arc].shares_vehicles for leg in network.legs(lane))
        if fixed_cost > 0 or has_own_vehicle or any(per_lot for _, per_lot in limits):
            used = self._add_binary(fixed_cost)
            if not self.linear:
                self.model.at_most([(amount, 1.0), (used, -most / self.volume)], 0.0)
        for limit, per_lot in limits:
            self.usage[limit].append((used, 1.0) if per_lot and used is not None else (amount, self.volume))

        shares = _Shares(*np.sum([self._shares(lane, 0, day) for day in days], axis=0))
        self._add_decision(Decision(lane, 0, tuple(days), amount, self.volume, most, used), shares, shares, None)
        self._pours.append(_Pour(lane, days, amount, used))
        return amount, used

    @property
    def binaries(self) -> Indices:
        """The binary of each decision that has one."""
        return np.array([lot.departs for lot in self.decisions if lot.departs is not None], np.int64)

    def starting_volume(self, decision: Decision) -> float:
        """Return the m³ that a decision sends in the model's starting plan."""
        return self.model.start.get(decision.variable, 0.0) * decision.unit

    def _add_binary(self, price: float) -> int:
        """Add a variable that is 0 or 1. In a linear model it is held at 1."""
        return self.model.variable(price / self.money, 1.0 if self.linear else 0.0, 1.0, integer=not self.linear)

    def _shares(self, lane: int, size: int, departure: float) -> _Shares:
        trip = self.network.lanes[lane].sizes[size].trip
        days_since_departure = self.check_days + 1.0 - departure
        return _Shares(trip.send.share_by(days_since_departure), trip.receive.share_by(days_since_departure))

    def _add_decision(self, decision: Decision, early: _Shares, late: _Shares, wait: int | None) -> None:
        """Enter a decision in the stocks at both ends. Its shares go from `early` to `late` as `wait` goes up to 1."""
        self._add_end(decision, _increments(early.sent), _increments(late.sent), wait, sending=True)
        self._add_end(decision, _increments(early.received), _increments(late.received), wait, sending=False)
        self._add_undelivered(decision, early.received[self.closing_check], late.received[self.closing_check], wait)
        self.decisions.append(decision)

    def _add_undelivered(self, decision: Decision, early: float, late: float, wait: int | None) -> None:
        """`early` and `late` are the shares delivered within the horizon, added up over the decision's departures."""
        node = self.network.lanes[decision.lane].destination
        if (late_share := len(decision.departures) - early) > _NO_SHARE:
            self.undelivered[node].append((decision.variable, late_share * decision.unit))
        if wait is not None and early - late > _NO_SHARE:
            self.undelivered[node].append((wait, (early - late) * decision.unit))

    def _add_end(self, decision: Decision, early: Series, late: Series, wait: int | None, *, sending: bool) -> None:
        """`early` and `late` are the shares of the lot that this end moves between one check and the next."""
        lane = self.network.lanes[decision.lane]
        node, sign = (lane.origin, -1.0) if sending else (lane.destination, 1.0)
        for check in np.flatnonzero(np.maximum(early, late) > _NO_SHARE).tolist():
            if_early, if_late = float(early[check]), float(late[check])
            terms = [(decision.variable, if_early * decision.unit)]
            if wait is not None and abs(if_late - if_early) > _NO_SHARE:
                terms.append((wait, (if_late - if_early) * decision.unit))
            self.changes[node][check] += [(variable, sign * amount) for variable, amount in terms]
            if self.network.problem.executable:
                least = 0.0 if lane.free else min(if_early, if_late) * decision.unit
                most = max(if_early, if_late) * decision.most
                self.movements[decision.lane, sending].append(Movement(decision.lane, check, terms, least, most))

    def add_shared_limits(self) -> None:
        """Add R3 and R5: each arc's month (10) and day, and each terminal's ship operations."""
        for limit, terms in self.usage.items():
            scale = max(coefficient for _, coefficient in terms)
            room = self.network.room[limit] + self.firm_vehicles[limit]
            self.model.at_most(divided(terms, scale), room / scale)

    def add_stocks(self, *, cascading: bool = False) -> None:
        """Add the stock of each node at each check (1, 2), and the penalties of each tank (3 to 7).

        With `cascading` the stock is substituted into the limits, which makes the paper's cascading knapsacks.
        """
        self.levels = {node: self._add_levels(node, cascading) for node in sorted(self.changes)}
        for index, (tank, nodes) in enumerate(zip(self.network.tanks, self.network.members, strict=True)):
            if index in self.network.targets:
                self._add_target(index)
            else:
                self._add_tank(tank, nodes)

    def _add_levels(self, node: int, cascading: bool) -> list[list[Term]]:
        """Return what the lanes have added to a node's stock by each check."""
        so_far: list[Term] = []
        by_check = []
        for check in range(len(self.check_days)):
            if changes := self.changes[node].get(check):
                so_far = so_far + divided(changes, self.volume)
                if not cascading:
                    stock = self.model.variable(low=-math.inf)
                    self.model.equal([*so_far, (stock, -1.0)], 0.0)
                    so_far = [(stock, 1.0)]
            by_check.append(so_far)
        return by_check

    def _add_tank(self, tank: Tank, nodes: list[int]) -> None:
        """Add a tank's penalties. A check pays those of all the days since the check before."""
        check_days = self.check_days[: self.closing_check + 1]
        first_days = np.append(0, check_days[:-1] + 1)
        daily_penalties = [tank.operational_penalty, tank.physical_penalty]
        penalties = np.add.reduceat(daily_penalties, first_days, axis=1) / self.money
        idle = self.network.stocks[nodes]
        idle_cost = (penalties * np.array(tank.excess(idle))[:, check_days]).sum(axis=0)
        for check in np.flatnonzero(penalties.any(axis=0)).tolist():
            levels = [self.levels[node][check] if node in self.levels else [] for node in nodes]
            if any(levels):
                idle_levels = idle[:, self.check_days[check]] / self.volume
                floors = self._add_violations(tank, check, penalties[:, check] * self.volume, levels, idle_levels)
                if len(nodes) == 1:
                    self.floors[nodes[0]].setdefault(check, max(floors))
            else:
                self.model.constant += idle_cost[check]

    def _add_target(self, index: int) -> None:
        """Add a closing target. What is undelivered counts against its maximum alone, so both sides may be missed."""
        network, tank, nodes = self.network, self.network.tanks[index], self.network.members[index]
        level = [term for node in nodes if node in self.levels for term in self.levels[node][self.closing_check]]
        undelivered = divided([term for node in nodes for term in self.undelivered[node]], self.volume)
        if not (level or undelivered):
            self.model.constant += network.idle_penalty(index) / self.money
            return
        penalty = tank.operational_penalty[-1] * self.volume / self.money
        idle = network.stocks[nodes, -1].sum()
        room = tank.operational_max[-1] - idle - network.undelivered[nodes].sum()
        lacking, surplus = self.model.variable(penalty), self.model.variable(penalty)
        self.model.at_most([*negated(level), (lacking, -1.0)], (idle - tank.operational_min[-1]) / self.volume)
        self.model.at_most([*level, *undelivered, (surplus, -1.0)], room / self.volume)

    def _add_violations(
        self, tank: Tank, check: int, penalties: Series, levels: list[list[Term]], idle: Series
    ) -> list[Floor]:
        """Add a tank's two violations at one check. Each product's stock is its `idle` one plus its `levels`."""
        total = [term for level in levels for term in level]
        day, (operational, physical) = self.check_days[check], penalties
        floors = []
        if operational > 0:
            low, high = tank.operational_min[day], tank.operational_max[day]
            floors.append(self._add_band(operational, low, high, total, idle.sum()))
        if physical > 0:
            low, high = max(tank.physical_min[day], 0.0), tank.physical_max[day]
            floors.append(self._add_band(physical, low, high, total, idle.sum()))
            if len(levels) > 1:
                self._add_negative_stocks(floors[-1].shortage, levels, idle)
        return floors

    def _add_band(self, penalty: float, low: float, high: float, level: list[Term], idle: float) -> Floor:
        """Add a variable that pays for a level outside a band of m³, and return the band's lower side."""
        violation, floor = self.model.variable(penalty), float(low / self.volume - idle)
        self.model.at_most([*level, (violation, -1.0)], high / self.volume - idle)
        self.model.at_least([*level, (violation, 1.0)], floor)
        return Floor(floor, violation)

    def _add_negative_stocks(self, violation: int, levels: list[list[Term]], idle: Series) -> None:
        """The negative stocks of a shared tank's products, together, are at most its physical violation (5)."""
        missing = [self.model.variable() for _ in levels]
        for level, its_idle, variable in zip(levels, idle, missing, strict=True):
            self.model.at_most([*negated(level), (variable, -1.0)], its_idle)
        self.model.at_most([*((variable, 1.0) for variable in missing), (violation, -1.0)], 0.0)

    def poured(self, values: Series) -> list[Shipment]:
        """Return the free volumes of a solution, to ten significant digits."""
        shipments = []
        for pour in self._pours:
            if values[pour.amount] > NO_VOLUME and (pour.used is None or is_set(values, pour.used)):
                volume = float(f"{values[pour.amount] * self.volume:.10g}")
                shipments += [(pour.lane, float(day), volume) for day in pour.days]
        return shipments

    def forbid_tiny_shipments(self, values: Series) -> bool:
        """Close every free volume that is tiny or unused in a solution, and say whether any was tiny."""
        lanes = {pour.lane for pour in self._pours}
        tiny = {lane: self.network.tiny_volume(lane) / self.volume for lane in lanes}
        closed = [pour.amount for pour in self._pours if values[pour.amount] < tiny[pour.lane]]
        for amount in closed:
            self.model.restrict(amount, 0.0)
        return any(values[amount] > NO_VOLUME for amount in closed)

    def stocks(self, values: Series) -> Series:
        """Return a solution's stocks in m³, by (node, check)."""
        changes = np.zeros((len(self.network.nodes), len(self.check_days)))
        for node, by_check in self.changes.items():
            for check, terms in by_check.items():
                changes[node, check] = sum(values[variable] * amount for variable, amount in terms)
        return self.idle_stocks + np.cumsum(changes, axis=1)

    @cached_property
    def idle_stocks(self) -> Series:
        """The stocks in m³ when no lane is used, by (node, check)."""
        return self.network.long_stocks()[:, self.check_days]


def _increments(totals: Series) -> Series:
    increments = totals.copy()  # This is several times quicker than `np.diff` on short arrays.
    increments[1:] -= totals[:-1]
    return increments


def negated(terms: list[Term]) -> list[Term]:
    """Return the terms with their signs changed."""
    return [(variable, -coefficient) for variable, coefficient in terms]


def divided(terms: list[Term], unit: float) -> list[Term]:
    """Return the terms with each coefficient divided by a unit."""
    return [(variable, coefficient / unit) for variable, coefficient in terms]
