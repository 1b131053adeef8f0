"""How much a free lane can usefully carry in a day. Some optimal plan stays within all these ceilings at once.

The exact model needs them as the M of "volume ≤ M × binary", and the bound to spread a fixed cost. One huge stock or
limit, such as a supplier with 999999999 m³, must not loosen them.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from malha_core.domain import Plan, Series, Tank, day_of
from malha_core.optimizer.instance.lanes import Shipment
from malha_core.optimizer.instance.network import Network
from malha_core.rules.fleets import fleet_use
from malha_core.rules.stock import LEAST_MOVEMENT, STOCK_TOLERANCE

_PASSES = 3
"""Each pass carries a ceiling one lane further along a chain of free lanes."""


class _Bend(NamedTuple):
    """A volume on each day beyond which each further m³ is worth less, by `drop`."""

    volume: Series
    drop: Series
    ends_a_gain: bool
    """Whether a penalty has surely been cured there. Otherwise a new one has surely begun."""


def cost_of(network: Network, shipments: list[Shipment]) -> float:
    """The cost of the plan with these shipments, guides included."""
    held = network.holding(shipments)
    penalties = sum(held.idle_penalty(index) for index in range(len(held.tanks)))
    hire = fleet_use(held.problem, held.firm_and_held.lots).cost if held.problem.fleets else 0.0
    return float(held.firm_cost + penalties + hire)


def free_ceilings(network: Network, lanes: Iterable[int], start: list[Shipment]) -> dict[int, Series]:
    """Each free lane's ceiling by day of departure, where only `lanes` may be used and `start` is a plan to beat."""
    lanes, problem = list(lanes), network.problem
    may_be_invalid = problem.executable and problem.pinned != Plan()  # a pinned lot may still lack its product
    known_cost = math.inf if may_be_invalid else cost_of(network, start)
    most = {lane: _plain_ceiling(network, lane, known_cost) for lane in lanes}
    free = [lane for lane in lanes if network.lanes[lane].free]
    if not free:
        return {}
    if len(free) == len(lanes):
        out_of_place = _volume_out_of_place(network, free)
        most = {lane: np.minimum(daily, out_of_place) for lane, daily in most.items()}
    idle = network.long_stocks()
    for _ in range(_PASSES):
        reach = _Reach(network, idle, most)
        lower = {lane: np.minimum(most[lane], reach.useful_volume(lane)) for lane in free}
        if all(np.array_equal(lower[lane], most[lane]) for lane in free):
            break
        most |= lower
    return {lane: most[lane] for lane in free}


def _volume_out_of_place(network: Network, free_lanes: list[int]) -> float:
    """The most that a lane needs to carry where all lanes are free: the violations of all tanks on all days.

    Such a plan is a flow through places and days, so it splits into cycles, each of which crosses a lane once at most.
    A cycle that cures no violation can be left out. That argument fails, and the answer is infinite, with shared tanks,
    under R9 and R10, and where more cargo can save a fleet's hire.
    """
    has_shared_tank = any(len(nodes) > 1 for nodes in network.members)
    if has_shared_tank or network.problem.executable or any(network.onward_step(lane) for lane in free_lanes):
        return math.inf
    total = network.undelivered.sum()
    for tank, nodes in zip(network.tanks, network.members, strict=True):
        operational, physical = tank.excess(network.stocks[nodes])
        total += np.maximum(operational * (tank.operational_penalty > 0), physical * (tank.physical_penalty > 0)).sum()
    return float(total)


def _plain_ceiling(network: Network, index: int, known_cost: float) -> Series:
    """What can depart in a day, by the lot sizes, the arcs' capacities and the price alone."""
    lane, days = network.lanes[index], np.arange(network.days)
    if lane.unit_price is None:
        lots = (size.volume * (1 + lane.piped * size.most_a_day) for size in lane.sizes)
        return np.full(network.days, sum(lots) if lane.piped else max(lots))
    most, price = np.full(network.days, network.most_useful_volume), lane.unit_price[network.period]
    for draw in network.draws[index][0]:
        if not draw.per_lot:
            counted_on = days[day_of(draw.offset) :]  # What would count after the horizon meets no limit.
            room = network.room[draw.base + (counted_on if draw.daily else network.period[counted_on])]
            most[: len(room)] = np.minimum(most[: len(room)], room)
    budget = max(known_cost - network.firm_cost, 0.0) * (1 + 1e-6)
    affordable = np.divide(budget, price, out=np.full(network.days, math.inf), where=price > 0)
    return np.minimum(most, affordable)


class _Reach:
    """The lowest and the highest stock that each node can have on each day.

    The highest counts a lot from its departure, so on the last day it also holds all that is yet to be delivered, as a
    closing maximum does. Under R9 and R10 the days go on after the horizon.
    """

    def __init__(self, network: Network, idle: Series, most: dict[int, Series]) -> None:
        """`idle` is the network's `long_stocks`, and `most` is what can depart on each lane by day."""
        self.network, self.lowest, self.highest = network, idle.copy(), idle.copy()
        self._limit_days = np.minimum(np.arange(idle.shape[1]), network.days - 1)
        """The day of the horizon whose limits hold on each day."""
        self.highest[:, network.days - 1] += network.undelivered
        for index, daily in most.items():
            departed = np.cumsum(daily)[self._limit_days]
            self.lowest[network.lanes[index].origin] -= departed
            self.highest[network.lanes[index].destination] += departed
        self.tanks_of: dict[int, list[int]] = {}
        for tank, nodes in enumerate(network.members):
            for node in nodes:
                self.tanks_of.setdefault(node, []).append(tank)

    def useful_volume(self, index: int) -> Series:
        """The volume on each day beyond which one more m³ cannot save its own price, whatever the other lanes do."""
        network, lane = self.network, self.network.lanes[index]
        assert lane.unit_price is not None
        travel = day_of(lane.sizes[0].trip.receive.begin)
        first_worth = -lane.unit_price[network.period]  # With every gain added, this is the most that an m³ is worth.
        needed = np.zeros(network.days)
        volumes, drops = [np.zeros(network.days)], [np.zeros(network.days)]
        for node, sending, delay in (lane.origin, True, 0), (lane.destination, False, travel):
            for bend in self._bends(node, sending):
                volumes.append(_onwards(np.maximum, np.where(bend.drop > 0, bend.volume, 0.0), delay))
                drops.append(_onwards(np.add, bend.drop, delay))
                if bend.ends_a_gain:
                    first_worth = first_worth + drops[-1]
            if network.problem.executable:  # Sending less must not break R9 or R10 for another lot.
                for_others = _onwards(np.maximum, self._until_physical(node, sending), delay)
                needed = np.maximum(needed, for_others[: network.days])
        useful = np.maximum(_where_worth_ends(first_worth, np.array(volumes), np.array(drops)), needed)
        useful += network.onward_step(index)
        if network.problem.executable and lane.origin in self.tanks_of:
            available = np.maximum(self.highest[lane.origin, : network.days] + STOCK_TOLERANCE, LEAST_MOVEMENT)
            useful = np.minimum(useful, available)
        return useful

    def _bends(self, node: int, sending: bool) -> Iterator[_Bend]:
        """The bends at one end of a lane: one for each limit of each tank that holds the node."""
        for index in self.tanks_of.get(node, ()):
            tank, nodes = self.network.tanks[index], self.network.members[index]
            yield from self._bends_at(tank, nodes, node, sending)

    def _bends_at(self, tank: Tank, nodes: list[int], node: int, sending: bool) -> Iterator[_Bend]:
        days = self.network.days
        level = (self.highest if sending else self.lowest)[nodes, :days].sum(axis=0)

        def bend(limit: Series, penalty: Series, ends_a_gain: bool) -> _Bend:
            volume = level - limit if sending else limit - level
            return _Bend(volume, np.where(np.isfinite(limit), penalty, 0.0), ends_a_gain)

        yield bend(tank.operational_min, tank.operational_penalty, ends_a_gain=not sending)
        yield bend(tank.operational_max, tank.operational_penalty, ends_a_gain=sending)
        floor = np.maximum(tank.physical_min, 0.0)
        cured, risked = (tank.physical_max, floor) if sending else (floor, tank.physical_max)
        cure = bend(cured, tank.physical_penalty, ends_a_gain=True)
        if not sending:  # The product's own stock must also reach 0.
            cure = cure._replace(volume=np.maximum(cure.volume, -self.lowest[node, :days]))
        yield cure
        if len(nodes) == 1:  # In a shared tank, another product's negative stock may hide this loss.
            yield bend(risked, tank.physical_penalty, ends_a_gain=False)

    def _until_physical(self, node: int, sending: bool) -> Series:
        """The volume on each day after which an origin is surely not overfull, or a destination surely not dry."""
        volume = -self.lowest[node] if node in self.tanks_of and not sending else np.zeros(len(self._limit_days))
        for index in self.tanks_of.get(node, ()):
            tank, nodes = self.network.tanks[index], self.network.members[index]
            if sending:
                volume = np.maximum(volume, self.highest[nodes].sum(axis=0) - tank.physical_max[self._limit_days])
            else:
                volume = np.maximum(volume, tank.physical_min[self._limit_days] - self.lowest[nodes].sum(axis=0))
        return volume


def _where_worth_ends(first_worth: Series, volumes: Series, drops: Series) -> Series:
    """The least volume on each day by which the drops, given by (bend, day), add up to the first m³'s worth."""
    order = np.argsort(volumes, axis=0)
    dropped = np.cumsum(np.take_along_axis(drops, order, axis=0), axis=0)
    enough = dropped >= first_worth - 1e-12 * dropped[-1]
    return np.where(enough, np.take_along_axis(volumes, order, axis=0), math.inf).min(axis=0)


def _onwards(operation: np.ufunc, values: Series, delay: int) -> Series:
    """For each day, the sum or the maximum of the values from `delay` days later to the end, and at least 0."""
    combined = np.maximum(operation.accumulate(values[::-1])[::-1], 0.0)
    return np.concatenate([combined[delay:], np.zeros(min(delay, len(values)))])
