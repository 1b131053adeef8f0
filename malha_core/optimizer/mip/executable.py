"""R9 and R10 in the MIP: on a day when a new lot sends or is received, the stock is within the physical limit.

Each limit and day gets a switch, which any such lot turns on. While it is off the stock may pass the limit, but by no
more than it can drift on its own after the last lot, which makes a small M.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from malha_core.domain import Series, Tank, without
from malha_core.optimizer.lanes import Shipment
from malha_core.optimizer.mip.formulation import Formulation, Movement, Term
from malha_core.optimizer.network import Network
from malha_core.simulation.stock_rules import LEAST_MOVEMENT, STOCK_TOLERANCE


class _Guard(NamedTuple):
    """One physical limit: a tank's minimum or maximum, or with no tank a product's own zero."""

    nodes: tuple[int, ...]
    tank: Tank | None
    sending: bool

    def excess(self, stocks: Series, days: Sequence[int] | np.ndarray) -> Series:
        """The m³ beyond the limit, from stocks by (node, each of `days`)."""
        total = stocks[list(self.nodes)].sum(axis=0)
        if self.tank is None:
            return -total
        return self.tank.physical_min[days] - total if self.sending else total - self.tank.physical_max[days]


class _Guards:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.tanks_of: defaultdict[int, list[int]] = defaultdict(list)
        for index, nodes in enumerate(network.members[: network.storage]):
            for node in nodes:
                self.tanks_of[node].append(index)

    def at(self, node: int, sending: bool, partner: int | None) -> Iterator[_Guard]:
        """A downgrade's other product is its `partner`, and the tanks that hold both are left out."""
        network, covered = self.network, False
        for index in self.tanks_of[node]:
            tank, nodes = network.tanks[index], tuple(network.members[index])
            if partner not in nodes:
                covered = covered or (len(nodes) == 1 and tank.physical_min.min() >= 0)
                yield _Guard(nodes, tank, sending)
        if sending and not covered and network.problem.places[network.nodes[node][0]].holds_stock:
            yield _Guard((node,), None, True)

    def of_lane(self, index: int, sending: bool) -> Iterator[_Guard]:
        lane = self.network.lanes[index]
        here, there = (lane.origin, lane.destination) if sending else (lane.destination, lane.origin)
        return self.at(here, sending, there if lane.route is None else None)

    def of_settled(self, held: list[Shipment]) -> Iterator[tuple[_Guard, int]]:
        """Each limit and day that a pinned or held lot or downgrade needs."""
        network, problem = self.network, self.network.problem
        plan = network.plan(held)
        for lot in without(plan.lots, problem.committed):
            route, trip = problem.routes[lot.route], problem.trip(lot.route, lot.volume)
            for place, sending, span in (route.origin, True, trip.send), (route.destination, False, trip.receive):
                if (node := network.node.get((place, lot.product))) is not None:
                    days = span.days_moving(lot.departure, lot.volume, LEAST_MOVEMENT)
                    yield from ((guard, day) for guard in self.at(node, sending, None) for day in days)
        for change in plan.downgrades:
            source, target = (network.node[change.place, product] for product in (change.source, change.target))
            yield from (
                (guard, change.day) for guard in (*self.at(source, True, target), *self.at(target, False, source))
            )


def add_stock_rules(form: Formulation, held: list[Shipment]) -> None:
    """Call it after `add_stocks`. The `held` shipments are in the network's stocks already, and must stay valid."""
    if not form.network.problem.executable:
        return
    guards, check_of = _Guards(form.network), {day: check for check, day in enumerate(form.check_days.tolist())}
    movements: defaultdict[_Guard, defaultdict[int, list[Movement]]] = defaultdict(lambda: defaultdict(list))
    required: defaultdict[_Guard, set[int]] = defaultdict(set)
    for (lane, sending), its_movements in form.movements.items():
        for guard in guards.of_lane(lane, sending):
            for movement in its_movements:
                movements[guard][movement.check].append(movement)
    for guard, day in guards.of_settled(held):
        if day in check_of:
            required[guard].add(check_of[day])
    at_start, idle = form.stocks(form.model.starting_values()), form.network.stocks[:, form.check_days]
    for guard, by_check in movements.items():  # a limit that no variable moves towards cannot get worse
        excesses = guard.excess(idle, form.check_days), guard.excess(at_start, form.check_days)
        _add_guard(form, guard, by_check, required.pop(guard, set()), *excesses)
    for guard, checks in required.items():  # but the held lots may depend on the lots being decided
        excesses = guard.excess(idle, form.check_days), guard.excess(at_start, form.check_days)
        _add_guard(form, guard, {}, checks, *excesses)


def _add_guard(
    form: Formulation,
    guard: _Guard,
    movements: dict[int, list[Movement]],
    required: set[int],
    idle: Series,
    at_start: Series,
) -> None:
    """`idle` is the excess by check when no lane is used, and `at_start` is that of the starting plan."""
    model, sign = form.model, -1.0 if guard.sending else 1.0
    moved = unchecked = 0.0
    """So far: the most m³ that lots can have moved, and the most of it on days that do not count."""
    worst_push = 0.0
    """The most that lots can have added to the excess by a day on which they had to respect the limit."""
    for check in sorted({*movements, *required}):
        today = [(movement, _exempt(form, movement)) for movement in movements.get(check, ())]
        moved += sum(movement.most for movement, _ in today)
        unchecked += sum(min(movement.most, exempt) for movement, exempt in today if movement.least <= exempt)
        worst_push = max(worst_push, STOCK_TOLERANCE - idle[check]) if today else worst_push
        respected = at_start[check] <= STOCK_TOLERANCE
        allowance = STOCK_TOLERANCE if form.lenient else max(at_start[check], 0.0) * respected
        level = [(v, sign * c) for node in guard.nodes if node in form.levels for v, c in form.levels[node][check]]
        room = (allowance - idle[check]) / form.volume
        today = [(movement, exempt) for movement, exempt in today if movement.most > exempt]
        if np.isinf(room) or idle[check] + moved <= allowance or not (today or check in required):
            continue
        if check in required or (form.linear and respected):
            model.at_most(level, room)
        elif form.linear:
            for movement, exempt in today:
                model.at_most(_scaled(movement.terms, form.volume), exempt / form.volume)
        else:
            slack = (idle[check] + min(moved, worst_push + unchecked) - allowance) / form.volume
            switch = _add_switch(form, today, respected)
            model.at_most([*level, (switch, slack)], room + slack)


def _add_switch(form: Formulation, movements: list[tuple[Movement, float]], at_start: bool) -> int:
    """A variable that is 1 if any of the movements is above its exempt volume."""
    model = form.model
    switch = model.variable(high=1.0, integer=any(movement.least <= exempt for movement, exempt in movements))
    model.start[switch] = float(at_start)
    form.day_of_count[switch] = int(form.check_days[movements[0][0].check])
    for movement, exempt in movements:
        if movement.least > exempt:
            model.at_most([(movement.terms[0][0], 1.0), (switch, -1.0)], 0.0)
        else:
            scale = min(movement.most, form.volume)
            model.at_most(_scaled([*movement.terms, (switch, exempt - movement.most)], scale), exempt / scale)
    return switch


def _exempt(form: Formulation, movement: Movement) -> float:
    """The m³ that may move in a day whatever the stock. A plan for use does not make lots of 1 m³ out of nothing."""
    lane = form.network.lanes[movement.lane]
    if lane.route is None:
        return 0.0
    if form.lenient or movement.least == movement.most:
        return LEAST_MOVEMENT
    at_start = sum(form.model.start.get(variable, 0.0) * amount for variable, amount in movement.terms)
    return max(0.0 if lane.free else LEAST_MOVEMENT / 2, at_start if at_start <= LEAST_MOVEMENT else 0.0)


def _scaled(terms: list[Term], unit: float) -> list[Term]:
    return [(variable, amount / unit) for variable, amount in terms]
