"""Fleets in the MIP: the vehicles in use on each day, laden or returning, and the hire of those above the fleet's own.

A lot with a vehicle to itself occupies it for known days. A shared sailing has a whole number of laden vehicles, and
of those that go on. The others return, for as long as the longest-carried lot that ends there was aboard.
"""

from __future__ import annotations

import math
from collections import defaultdict

from malha_core.domain import VOLUME_TOLERANCE
from malha_core.optimizer.mip.formulation import Decision, Formulation
from malha_core.optimizer.mip.model import Term
from malha_core.optimizer.mip.vehicles import Load, add_count, add_count_if_aboard
from malha_core.rules.fleets import Cargo, Sailing, fleet_use

_LEAST_ONWARD_SHARE = 1e-3
"""In a plan for use, a free volume takes a vehicle onward only if it fills this share of it."""


def add_fleets(form: Formulation, counts: dict[Load, int]) -> None:
    """Add the hire of every fleet. `counts` has the variables of the loads whose vehicles are counted already."""
    network = form.network
    if not network.problem.fleets:
        return
    days_back: defaultdict[Sailing, dict[Decision, int]] = defaultdict(dict)
    for decision in form.decisions:
        for departure in decision.departures:
            for sailing, cargo in network.sailings(decision.lane, decision.size, departure):
                if sailing.first_day < network.days:
                    days_back[sailing][decision] = cargo.days_back

    use, firm_cargoes = _FleetUse(form, counts), network.firm_sailings()
    for sailing, its_days_back in days_back.items():
        if network.problem.arcs[sailing.arc].shares_vehicles:
            use.add_shared(sailing, its_days_back, firm_cargoes.get(sailing, []))
        else:
            use.add_unshared(sailing, its_days_back)
    use.add_hire()


class _FleetUse:
    """The vehicles in use by fleet and day, as a constant and a sum of variables.

    Its methods take, for each decision that may be on a sailing, the days of its return, or 0 if its cargo goes on.
    """

    def __init__(self, form: Formulation, counts: dict[Load, int]) -> None:
        self._form, self._problem, self._counts = form, form.network.problem, counts
        firm = fleet_use(self._problem, form.network.firm_and_held.lots)
        self._spare = {fleet: firm.own[fleet] - in_use for fleet, in_use in firm.in_use.items()}
        """The fleet's own vehicles that are left for the variables, by day. It may be negative."""
        self._terms: defaultdict[tuple[str, int], list[Term]] = defaultdict(list)

    def _days(self, first: int, length: int) -> range:
        return range(first, min(first + length, self._form.network.days))

    def _occupy(self, sailing: Sailing, first: int, length: int, vehicles: int) -> None:
        """Count a variable's vehicles on `length` days from the `first`."""
        fleet = str(self._problem.arcs[sailing.arc].fleet)
        for day in self._days(first, length):
            self._terms[fleet, day].append((vehicles, 1.0))

    def _release(self, sailing: Sailing, first: int, length: int, count: int) -> None:
        """Give back some firm vehicles, which a variable counts instead."""
        self._spare[str(self._problem.arcs[sailing.arc].fleet)][first : first + length] += count

    def add_unshared(self, sailing: Sailing, days_back: dict[Decision, int]) -> None:
        """Add a sailing on which each lot has a vehicle of its own."""
        for decision, back in days_back.items():
            assert decision.departs is not None
            self._occupy(sailing, sailing.first_day, sailing.freed_on - sailing.first_day + back, decision.departs)

    def add_shared(self, sailing: Sailing, days_back: dict[Decision, int], firm: list[Cargo]) -> None:
        """Add a sailing whose lots share vehicles, with the `firm` cargoes that are aboard in any case."""
        arc, days_laden = self._problem.arcs[sailing.arc], sailing.freed_on - sailing.first_day
        load = Load(arc, sum(cargo.volume for cargo in firm), tuple(days_back))
        firm_onward = sum(cargo.volume for cargo in firm if not cargo.days_back)
        onward = Load(arc, firm_onward, tuple(decision for decision, back in days_back.items() if not back))
        firm_back = max((cargo.days_back for cargo in firm), default=0)

        laden = self._counts[load] if load in self._counts else add_count(self._form, load)
        self._release(sailing, sailing.first_day, days_laden, load.firm_vehicles)
        self._occupy(sailing, sailing.first_day, days_laden, laden)
        if sailing.freed_on < self._form.network.days and (firm_back or any(days_back.values())):
            self._release(sailing, sailing.freed_on, firm_back, load.firm_vehicles - onward.firm_vehicles)
            returning = _add_returning(self._form, laden, onward)
            self._add_return(sailing, returning, load.most_vehicles, days_back, firm_back)

    def _add_return(
        self, sailing: Sailing, returning: int, most: int, days_back: dict[Decision, int], firm_back: int
    ) -> None:
        """Count up to `most` returning vehicles for the shortest way back, and longer where a lot aboard needs it."""
        form = self._form
        lengths = sorted({back for back in days_back.values() if back > firm_back})
        counted = firm_back or lengths[0]
        if form.linear:
            counted = max([counted, *(back for each, back in days_back.items() if form.starting_volume(each) > 0)])
        self._occupy(sailing, sailing.freed_on, counted, returning)
        for length in lengths:
            if length > counted and not form.linear:
                slower = [decision for decision, back in days_back.items() if back >= length]
                still_returning = add_count_if_aboard(form, returning, most, slower)
                self._occupy(sailing, sailing.freed_on + counted, length - counted, still_returning)
                counted = length

    def add_hire(self) -> None:
        """Make each day pay for the vehicles in use above the fleet's own."""
        model = self._form.model
        for fleet, spare_by_day in self._spare.items():
            price = self._problem.fleets[fleet].hire_cost / self._form.money
            for day, spare in enumerate(spare_by_day.tolist()):
                if terms := self._terms.get((fleet, day)):
                    model.at_most([*terms, (model.variable(price), -1.0)], spare)
                else:
                    model.constant += price * max(-spare, 0.0)


def _add_returning(form: Formulation, laden: int, onward: Load) -> int:
    """Return a variable for the `laden` vehicles that do not go on with the `onward` part of their load.

    A vehicle that goes on saves a return, so the model must be kept from counting too many, rather than too few.
    """
    model, at_start = form.model, onward.arc.vehicles(onward.starting_volume(form))
    least, most = (at_start, at_start) if form.linear else (onward.firm_vehicles, onward.most_vehicles)
    if not most:
        return laden
    going_on = model.variable(0.0, least, most, integer=least < most)
    returning = model.variable()
    model.start[going_on] = at_start
    model.equal([(going_on, 1.0), (returning, 1.0), (laden, -1.0)], 0.0)
    if most > onward.firm_vehicles:
        # All but the last of those that go on are full, and the last is not empty.
        volume = [(variable, -share) for variable, share in onward.in_vehicles()]
        slack = 1 + (onward.firm_volume - _least_in_last_vehicle(form, onward)) / onward.capacity
        model.at_most([(going_on, 1.0), *volume], slack)
        if not onward.has_free_volume(form):  # No lot adds more than its own vehicles, which tightens the relaxation.
            own = [(each.variable, -math.ceil(each.most / onward.capacity)) for each in onward.decisions]
            model.at_most([(going_on, 1.0), *own], onward.firm_vehicles)
    return returning


def _least_in_last_vehicle(form: Formulation, load: Load) -> float:
    """Return the least m³ that the last of a load's vehicles can hold. A solver needs it to be clearly above 0."""
    if not load.has_free_volume(form):
        volumes = [load.capacity, load.firm_volume, *(decision.unit for decision in load.decisions)]
        are_whole = all(volume == round(volume) for volume in volumes)
        return math.gcd(*map(round, volumes)) if are_whole else VOLUME_TOLERANCE
    if form.lenient:
        return VOLUME_TOLERANCE
    known_volumes = load.firm_volume, load.starting_volume(form)
    in_last = [volume - (load.arc.vehicles(volume) - 1) * load.capacity for volume in known_volumes]
    return min(_LEAST_ONWARD_SHARE * load.capacity, *in_last)
