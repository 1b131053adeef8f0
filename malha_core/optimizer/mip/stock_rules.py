"""R9 and R10 in the MIP: on a day when a new lot sends or is received, the stock is within the physical limit.

Each limit and day gets a switch, which any such lot turns on. While it is off the stock may pass the limit, but by no
more than it can drift on its own after the last lot, which makes a small M. Both rules go on after the
horizon, with its last day's limits.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from malha_core.domain import Series, Tank, without
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.linear import Indices
from malha_core.optimizer.mip.formulation import Formulation, Movement, divided, negated
from malha_core.optimizer.mip.model import Term
from malha_core.rules.stock import LEAST_MOVEMENT, STOCK_TOLERANCE


class _Guard(NamedTuple):
    """One physical limit: a tank's minimum if `sending` and else its maximum, or with no tank a product's own zero."""

    nodes: tuple[int, ...]
    tank: Tank | None
    sending: bool

    def excess(self, stocks: Series, days: Indices) -> Series:
        """Return the m³ beyond the limit, from stocks by (node, each of `days`)."""
        total = stocks[list(self.nodes)].sum(axis=0)
        if self.tank is None:
            return -total
        days = np.minimum(days, len(self.tank.physical_min) - 1)
        return self.tank.physical_min[days] - total if self.sending else total - self.tank.physical_max[days]

    def added_excess(self, form: Formulation, check: int) -> list[Term]:
        """Return what the model's variables have added to the excess by a check."""
        level = [term for node in self.nodes if node in form.levels for term in form.levels[node][check]]
        return negated(level) if self.sending else level


class _Guards:
    """It finds the limits that a lot or a downgrade must respect."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.tanks_of: defaultdict[int, list[int]] = defaultdict(list)
        for index, nodes in enumerate(network.members[: network.storage]):
            for node in nodes:
                self.tanks_of[node].append(index)

    def at(self, node: int, sending: bool, partner: int | None) -> Iterator[_Guard]:
        """Yield a node's limits, without the tanks that also hold `partner`, a downgrade's other product."""
        network, zero_is_guarded = self.network, False
        for index in self.tanks_of[node]:
            tank, nodes = network.tanks[index], tuple(network.members[index])
            if partner not in nodes:
                zero_is_guarded = zero_is_guarded or (len(nodes) == 1 and tank.physical_min.min() >= 0)
                yield _Guard(nodes, tank, sending)
        place, _ = network.nodes[node]
        if sending and not zero_is_guarded and network.problem.places[place].holds_stock:
            yield _Guard((node,), None, True)

    def of_lane(self, index: int, sending: bool) -> Iterator[_Guard]:
        """Yield the limits at one end of a lane."""
        lane = self.network.lanes[index]
        here, there = (lane.origin, lane.destination) if sending else (lane.destination, lane.origin)
        is_downgrade = lane.route is None
        return self.at(here, sending, there if is_downgrade else None)

    def of_settled(self) -> Iterator[tuple[_Guard, int]]:
        """Yield each limit and day that a pinned or held lot or downgrade needs."""
        network, problem = self.network, self.network.problem
        plan = network.firm_and_held
        for lot in without(plan.lots, problem.committed):
            route, trip = problem.routes[lot.route], problem.trip_of(lot)
            for place, sending, span in (route.origin, True, trip.send), (route.destination, False, trip.receive):
                node = network.node.get((place, lot.product))
                if node is None:
                    continue
                days = span.days_moving(lot.departure, lot.volume, LEAST_MOVEMENT)
                for guard in self.at(node, sending, None):
                    yield from ((guard, day) for day in days)
        for change in plan.downgrades:
            source, target = network.node[change.place, change.source], network.node[change.place, change.target]
            for guard in *self.at(source, True, target), *self.at(target, False, source):
                yield guard, change.day


class _Push(NamedTuple):
    """A movement towards a limit, and the m³ of it that may move whatever the stock."""

    movement: Movement
    exempt: float

    @property
    def may_count(self) -> bool:
        return self.movement.most > self.exempt

    @property
    def surely_counts(self) -> bool:
        """Whether the lot must respect the limit if it departs at all."""
        return self.movement.least > self.exempt


def add_stock_rules(form: Formulation) -> None:
    """Add R9 and R10, after `add_stocks`. The network's pinned and held lots must stay valid too."""
    if not form.network.problem.executable:
        return
    guards = _Guards(form.network)
    movements: defaultdict[_Guard, defaultdict[int, list[Movement]]] = defaultdict(lambda: defaultdict(list))
    for (lane, sending), its_movements in form.movements.items():
        for guard in guards.of_lane(lane, sending):
            for movement in its_movements:
                movements[guard][movement.check].append(movement)

    # A limit that no variable moves towards cannot get worse, but the held lots may depend on the lots being decided.
    check_of_day = {day: check for check, day in enumerate(form.check_days.tolist())}
    required: defaultdict[_Guard, set[int]] = defaultdict(set)
    for guard, day in guards.of_settled():
        if day in check_of_day:
            required[guard].add(check_of_day[day])

    starting_stocks = form.stocks(form.model.starting_values())
    for guard in dict.fromkeys([*movements, *required]):
        idle = guard.excess(form.idle_stocks, form.check_days)
        at_start = guard.excess(starting_stocks, form.check_days)
        _add_guard(form, guard, movements[guard], required[guard], idle, at_start)


def _add_guard(
    form: Formulation,
    guard: _Guard,
    movements: dict[int, list[Movement]],
    required: set[int],
    idle: Series,
    at_start: Series,
) -> None:
    """Make one limit hold at the `required` checks, and at those where one of the `movements` counts.

    `idle` is the excess at each check when no lane is used, and `at_start` is that of the starting plan.
    """
    model = form.model
    most_moved = 0.0  # The most m³ that lots can have moved towards the limit so far.
    most_exempt = 0.0  # The most of that which they can have moved without having to respect it.
    most_respecting = 0.0  # The most that they can have added by a day on which they had to respect it.
    for check in sorted({*movements, *required}):
        pushes = [_Push(movement, _exempt_volume(form, movement)) for movement in movements.get(check, ())]
        most_moved += sum(push.movement.most for push in pushes)
        most_exempt += sum(min(push.movement.most, push.exempt) for push in pushes if not push.surely_counts)
        if pushes:
            most_respecting = max(most_respecting, STOCK_TOLERANCE - idle[check])

        # A plan for use gets only as much of the tolerance as the starting plan takes.
        respected_at_start = at_start[check] <= STOCK_TOLERANCE
        allowance = STOCK_TOLERANCE if form.lenient else max(at_start[check], 0.0) * respected_at_start
        room = (allowance - idle[check]) / form.volume
        pushes = [push for push in pushes if push.may_count]
        cannot_be_passed = np.isinf(room) or idle[check] + most_moved <= allowance
        if cannot_be_passed or not (pushes or check in required):
            continue

        if check in required or (form.linear and respected_at_start):
            model.at_most(guard.added_excess(form, check), room)
        elif form.linear:  # The stock is past the limit at the start, so nothing may begin to count.
            for movement, exempt in pushes:
                model.at_most(divided(movement.terms, form.volume), exempt / form.volume)
        else:
            big_m = (idle[check] + min(most_moved, most_respecting + most_exempt) - allowance) / form.volume
            switch = _add_switch(form, pushes, respected_at_start)
            model.at_most([*guard.added_excess(form, check), (switch, big_m)], room + big_m)


def _add_switch(form: Formulation, pushes: list[_Push], is_on_at_start: bool) -> int:
    """Return a new variable that is 1 if any of the movements is above its exempt volume."""
    model = form.model
    switch = model.variable(high=1.0, integer=not all(push.surely_counts for push in pushes))
    model.start[switch] = float(is_on_at_start)
    for push in pushes:
        movement, exempt = push
        if push.surely_counts:
            departs, _ = movement.terms[0]
            model.at_most([(departs, 1.0), (switch, -1.0)], 0.0)
        else:
            scale = min(movement.most, form.volume)
            model.at_most(divided([*movement.terms, (switch, exempt - movement.most)], scale), exempt / scale)
    return switch


def _exempt_volume(form: Formulation, movement: Movement) -> float:
    """Return the m³ that may move in a day whatever the stock. A plan for use makes no lots of 1 m³ out of nothing."""
    lane = form.network.lanes[movement.lane]
    if lane.route is None:
        return 0.0
    if form.lenient or movement.least == movement.most:
        return LEAST_MOVEMENT
    usual = 0.0 if lane.free else LEAST_MOVEMENT / 2
    at_start = sum(form.model.start.get(variable, 0.0) * amount for variable, amount in movement.terms)
    return max(usual, at_start) if at_start <= LEAST_MOVEMENT else usual
