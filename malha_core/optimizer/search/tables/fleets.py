"""The tables of fleets: the arcs on which each lot uses one, and what the firm lots use already."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from malha_core.domain import Trip, day_of
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.search.kernel import state as layout
from malha_core.optimizer.search.kernel.state import ABOARD, FIRM_RETURN, GOING_ON, NONE, RETURNS, Array
from malha_core.optimizer.search.tables.rows import Row, run, table
from malha_core.rules.fleets import Cargo, Leg, Sailing, fleet_use, legs_of

_ROUNDING = 1e-6
"""A span this close to a whole number of days may fall on either side of it."""


class FleetTables:
    """Builds the tables of fleets, of their arcs with shared vehicles, and of each option's duties on them."""

    def __init__(self, network: Network, reserve: Callable[[Array], int]) -> None:
        """`reserve` appends values to the state's `room`."""
        self.network, self._reserve = network, reserve
        self._fleets = {name: index for index, name in enumerate(sorted(network.problem.fleets))}
        self._firm = fleet_use(network.problem, network.firm.lots)
        self.firm_cost = self._firm.cost
        """The hire that the firm lots need by themselves."""
        self._duties: list[Row] = []
        self._convoys: dict[str, int] = {}
        self._stays: defaultdict[str, set[int]] = defaultdict(set)
        """The days that a new lot may spend on each convoy's arc. `_returns` has the days back from there."""
        self._returns: defaultdict[str, set[int]] = defaultdict(set)

    def duties(self, route: str | None, trip: Trip) -> Row:
        """Add the duties of a route's trip, and return the two fields of an option that delimit them."""
        problem = self.network.problem
        legs = legs_of(problem, trip) if route is not None and problem.uses_fleet(route) else []
        rows = []
        for position, leg in enumerate(legs):
            unloaded = next(later.leaves for later in legs[position:] if not later.goes_on)
            aboard = day_of(unloaded) - day_of(leg.boarded)
            convoy = self._convoy_of(leg, piped=bool(trip.pipes))
            row = {"fleet": self._fleets[leg.fleet], "convoy": convoy, "round_trip": aboard + max(aboard, 1)}
            rows.append(leg._asdict() | row)
        return run(self._duties, "duty", rows)

    def _convoy_of(self, leg: Leg, *, piped: bool) -> int:
        """Give the convoy of a leg's arc, or NONE if it shares no vehicles, and note the days that the leg takes."""
        if not self.network.problem.arcs[leg.arc].shares_vehicles:
            return NONE
        self._stays[leg.arc].update(_days_between(leg.enters, leg.leaves, piped=piped))
        if not leg.goes_on:
            self._returns[leg.arc].update(max(days, 1) for days in _days_between(leg.boarded, leg.leaves, piped=piped))
        return self._convoys.setdefault(leg.arc, len(self._convoys))

    def arrays(self) -> dict[str, Array]:
        """The finished tables, by their names in `State`. Call it once, after the duties of every option."""
        problem, duties = self.network.problem, table(layout.DUTY, self._duties)
        rows = []
        for name in self._fleets:
            rows.append({"base": self._reserve(self._firm.in_use[name]), "hire": problem.fleets[name].hire_cost})
        fleets = table(layout.FLEET, rows)
        np.maximum.at(fleets["longest"], duties["fleet"], duties["round_trip"] + 1)
        own = np.array([self._firm.own[name] for name in self._fleets], float).reshape(-1, self.network.days)
        convoys = table(layout.CONVOY, self._convoy_rows())
        return {"fleets": fleets, "own_vehicles": own, "duties": duties, "convoys": convoys}

    def _convoy_rows(self) -> list[Row]:
        """Lay out each convoy's loads in `room`, with the firm cargo that a new lot could join."""
        problem, days = self.network.problem, self.network.days
        firm: defaultdict[str, list[tuple[Sailing, Cargo]]] = defaultdict(list)
        for sailing, cargoes in self.network.firm_sailings().items():
            firm[sailing.arc] += [(sailing, cargo) for cargo in cargoes]
        rows = []
        for arc in self._convoys:
            stays, returns = _spanning(self._stays[arc]), _spanning(self._returns[arc])
            loads = np.zeros((days, len(stays), RETURNS + len(returns)))
            for sailing, cargo in firm[arc]:
                stay = sailing.freed_on - sailing.first_day
                if 0 <= sailing.first_day < days and stay in stays:
                    load = loads[sailing.first_day, stays.index(stay)]
                    load[ABOARD] += cargo.volume
                    load[GOING_ON] += 0.0 if cargo.days_back else cargo.volume
                    load[FIRM_RETURN] = max(load[FIRM_RETURN], cargo.days_back)
            rows.append(
                {
                    "base": self._reserve(loads.ravel()),
                    "shortest_stay": stays.start,
                    "stays": len(stays),
                    "shortest_return": returns.start,
                    "returns": len(returns),
                    "capacity": problem.arcs[arc].vehicle_capacity,
                }
            )
        return rows


def _days_between(begin: float, end: float, *, piped: bool) -> range:
    """How many midnights may lie between two moments of a trip. With a pipe, that depends on its hour of departure."""
    if piped:
        return range(max(math.floor(end - begin - _ROUNDING), 0), math.ceil(end - begin + _ROUNDING) + 1)
    days = day_of(end) - day_of(begin)
    return range(days, days + 1)


def _spanning(numbers: set[int]) -> range:
    """The shortest range that holds all these numbers."""
    return range(min(numbers), max(numbers) + 1) if numbers else range(0)
