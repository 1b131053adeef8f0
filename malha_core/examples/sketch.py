"""A network under construction. Distances set the times and the freights, so the numbers hang together."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from malha_core.domain import Arc, Balance, Fleet, Horizon, Limit, Lot, LotSize, Mode, Place, PlaceKind, Problem, Route
from malha_core.workbook import parameters

ABROAD = "Exterior"
HORIZON = Horizon(date(2027, 3, 1), 3)

_EARTH_KM = 6371
_DETOUR = 1.25
_SURFACE = {
    # km a day, R$ a lot and km, R$ a m³ and km
    Mode.RAIL: (300, 12.0, 0.055),
    Mode.BARGE: (250, 15.0, 0.035),
    Mode.ROAD: (600, 0.0, 0.19),
}
_SHIP_KM_A_DAY, _SHIP_DAY_RATE, _PORT_FEES = 560, 52_000, 70_000
_SPOT_PREMIUM = 45_000.0
"""A ship hired for the day costs these R$ more than the freight of its voyage."""
_NOTICE_DAYS = {Mode.SHIP: 4.0, Mode.RAIL: 2.0, Mode.BARGE: 2.0}
_FOREIGN_NOTICE_DAYS = 10.0
_FOREIGN_VOYAGE_KM = 4500
_TANK_LIMITS = 0.04, 0.15, 0.9
"""A tank's physical minimum and its two operational limits are these shares of its capacity."""
_TWO_BERTHS_FROM = 9
"""A port that takes this many ship operations a month has two berths. A smaller one has one."""


def rounded(value: float, step: float) -> float:
    """The multiple of `step` that is nearest to the value."""
    return float(round(value / step) * step)


def _in_radians(place: Place) -> tuple[float, float]:
    return math.radians(place.latitude or 0), math.radians(place.longitude or 0)


@dataclass
class Sketch:
    """The tables of a network, filled in one link or tank at a time. A method that adds a link returns its name."""

    products: tuple[str, ...]
    places: dict[str, Place] = field(default_factory=lambda: {ABROAD: Place(ABROAD, PlaceKind.ABROAD)})
    arcs: dict[str, Arc] = field(default_factory=dict)
    routes: dict[str, Route] = field(default_factory=dict)
    lot_sizes: list[LotSize] = field(default_factory=list)
    balances: list[Balance] = field(default_factory=list)
    opening_stocks: dict[tuple[str, str], float] = field(default_factory=dict)
    limits: list[Limit] = field(default_factory=list)
    committed: list[Lot] = field(default_factory=list)

    def add(self, place: Place) -> None:
        self.places[place.name] = place

    def km(self, first: str, second: str) -> float:
        """The great-circle distance between two places, lengthened for the bends of a coast or a road."""
        north_a, east_a = _in_radians(self.places[first])
        north_b, east_b = _in_radians(self.places[second])
        along = math.sin((north_b - north_a) / 2) ** 2
        across = math.cos(north_a) * math.cos(north_b) * math.sin((east_b - east_a) / 2) ** 2
        return 2 * _DETOUR * _EARTH_KM * math.asin(math.sqrt(along + across))

    def ship(self, origin: str, destination: str, sizes: Sequence[float], *, km: float | None = None) -> str:
        """Add a voyage. It is paid mostly by the day, so large lots are cheaper by the m³."""
        days = 1.0 + round((km or self.km(origin, destination)) / _SHIP_KM_A_DAY)
        costs = {"fixed_cost": _PORT_FEES + _SHIP_DAY_RATE * days, "variable_cost": 6 + 2.5 * days}
        return self._link(Mode.SHIP, origin, destination, sizes, travel_time=days, **costs)

    def next_call(self, origin: str, destination: str) -> str:
        """A leg of a ship that is already under way: it pays for its days at sea and one port, and starts no route."""
        name = f"Escala {origin}-{destination}"
        days = max(round(self.km(origin, destination) / _SHIP_KM_A_DAY), 1)
        fixed, variable = _PORT_FEES / 2 + _SHIP_DAY_RATE * days, 2.5 * days
        self.arcs[name] = Arc(
            name, origin, destination, Mode.SHIP, travel_time=float(days), fixed_cost=fixed, variable_cost=variable
        )
        return name

    def trade(self, port: str, sizes: Sequence[float], *, importing: bool, premium: float) -> str:
        """Add an import or an export.

        `premium` is what a m³ costs beyond its freight when bought abroad, or loses when sold there.
        """
        origin, destination = (ABROAD, port) if importing else (port, ABROAD)
        name = self.ship(origin, destination, sizes, km=_FOREIGN_VOYAGE_KM)
        self.arcs[name] = replace(self.arcs[name], variable_cost=self.arcs[name].variable_cost + premium)
        return name

    def pipe(self, origin: str, destination: str, sizes: Sequence[float], flow: float, **extra: Any) -> str:
        """Add a pipe, with a route back if it is reversible. `extra` gives further fields of its arc."""
        km = max(self.km(origin, destination), 20.0)
        costs = {"fixed_cost": 4000.0, "variable_cost": rounded(2 + 0.025 * km, 0.5)}
        held = max(rounded(km * flow / 260, 100), 100.0)
        name = self._link(Mode.PIPE, origin, destination, sizes, flow=flow, pipe_volume=held, **costs, **extra)
        if self.arcs[name].reversible:
            self.route(destination, origin, [name], sizes)
        return name

    def surface(self, mode: Mode, origin: str, destination: str, sizes: Sequence[float] = (), **extra: Any) -> str:
        """Add a link by rail, river or road. `extra` gives further fields of its arc."""
        speed, per_lot, per_m3 = _SURFACE[mode]
        km = self.km(origin, destination)
        costs = {"fixed_cost": rounded(per_lot * km, 100), "variable_cost": rounded(8 + per_m3 * km, 0.5)}
        return self._link(mode, origin, destination, sizes, travel_time=float(math.ceil(km / speed)), **costs, **extra)

    def _link(self, mode: Mode, origin: str, destination: str, sizes: Sequence[float], **values: Any) -> str:
        """An arc, and the route of that arc alone. Returns the arc's name."""
        name = f"{mode} {origin}-{destination}"
        self.arcs[name] = Arc(name, origin, destination, mode, **values)
        self.route(origin, destination, [name], sizes)
        return name

    def route(self, origin: str, destination: str, arcs: Sequence[str], sizes: Sequence[float], label: str = "") -> str:
        """Add a route with its lot sizes. Its name ends with `label`, or else with its modes."""
        modes = dict.fromkeys(self.arcs[arc].mode.lower() for arc in arcs)
        name = f"{origin} > {destination} ({label or ' + '.join(modes)})"
        self.routes[name] = Route(name, origin, destination, tuple(arcs))
        self.lot_sizes += [LotSize(name, float(size)) for size in sizes]
        return name

    def commit(self, product: str, arc: str, departure: float, volume: float) -> None:
        """Add a committed lot on the route of this arc alone."""
        route = next(route for route in self.routes.values() if route.arcs == (arc,))
        self.committed.append(Lot(product, route.name, float(departure), float(volume)))

    def balance(self, place: str, product: str, production: Iterable[float], demand: Iterable[float]) -> None:
        """Add a place's production and demand, which are given by month."""
        for month, made, used in zip(HORIZON.months, production, demand, strict=True):
            if made or used:
                self.balances.append(Balance(place, product, month, rounded(made, 10), rounded(used, 10)))

    def tank(self, place: str, group: str, capacity: float) -> None:
        low, safe, high = (rounded(share * capacity, 50) for share in _TANK_LIMITS)
        self.limits.append(Limit(place, group, None, low, safe, high, rounded(capacity, 50)))

    def problem(self, **tables: Any) -> Problem:
        """The finished problem. `tables` gives its further fields."""
        return Problem(
            HORIZON,
            self.products,
            self.places,
            self.arcs,
            self.routes,
            operational_penalty=parameters.RECOMMENDED_OPERATIONAL_PENALTY,
            physical_penalty=parameters.RECOMMENDED_PHYSICAL_PENALTY,
            lot_sizes=tuple(self.lot_sizes),
            balances=tuple(self.balances),
            opening_stocks=self.opening_stocks,
            limits=tuple(self.limits),
            committed=tuple(self.committed),
            **tables,
        )


def with_fleet(problem: Problem, name: str, ships: int) -> Problem:
    """The same network with a fleet for its coastal voyages. Foreign trade goes on the sellers' and buyers' ships."""
    arcs = dict(problem.arcs)
    for arc in problem.arcs.values():
        if arc.mode is Mode.SHIP and ABROAD not in (arc.origin, arc.destination):
            arcs[arc.name] = replace(arc, fleet=name)
    return replace(problem, arcs=arcs, fleets={name: Fleet(name, ships, _SPOT_PREMIUM)})


def with_format_2_rules(problem: Problem) -> Problem:
    """The same network with notice, berths by the day, and the parameters that the template recommends."""

    def notice(arc: Arc) -> float:
        return _FOREIGN_NOTICE_DAYS if ABROAD in (arc.origin, arc.destination) else _NOTICE_DAYS.get(arc.mode, 0.0)

    def berths(place: Place) -> int | None:
        if place.max_operations is None:
            return None
        return 2 if place.max_operations >= _TWO_BERTHS_FROM else 1

    return replace(
        problem,
        arcs={name: replace(arc, notice=notice(arc)) for name, arc in problem.arcs.items()},
        places={name: replace(place, max_daily_operations=berths(place)) for name, place in problem.places.items()},
        executable=True,
        keep_stock=True,
        settings=parameters.RECOMMENDED_SETTINGS,
    )
