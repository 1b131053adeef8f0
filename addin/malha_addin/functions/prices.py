"""A lot's cost. The routes that matter are cut out of the tables, and the domain does the arithmetic."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

from malha_addin.functions.ranges import RangeTable, key_of
from malha_addin.functions.routes import RouteTables
from malha_core.domain import (
    TIME_TOLERANCE,
    VOLUME_TOLERANCE,
    Arc,
    ArcCost,
    Horizon,
    Lot,
    LotSize,
    Place,
    Problem,
    Route,
)
from malha_core.rules.vehicles import lot_costs
from malha_core.workbook import limits, sheets
from malha_core.workbook.parsing import Unreadable

SECONDS_A_DAY = 86_400


class DatedLot(NamedTuple):
    """A lot that departs at a date and time, as in a cell, and not at a number of days from a horizon's start."""

    product: str
    route: str
    departure: datetime
    volume: float

    def within(self, horizon: Horizon) -> Lot:
        return Lot(self.product, self.route, horizon.time_of(self.departure), self.volume)

    def is_same(self, other: DatedLot) -> bool:
        apart = abs((self.departure - other.departure).total_seconds()) / SECONDS_A_DAY
        alike = (self.product, self.route) == (other.product, other.route)
        return alike and apart <= TIME_TOLERANCE and abs(self.volume - other.volume) <= VOLUME_TOLERANCE


class PriceTables(NamedTuple):
    """The ranges that prices come from, as Excel passed them. Any but the first may be None."""

    places: Any
    sizes: Any
    costs: Any
    products: Any
    groups: Any
    schedule: Any


class LotPricer:
    """Prices lots for one call of MALHA_CUSTO_LOTE, which may ask for a whole column of them."""

    def __init__(self, network: RouteTables, tables: PriceTables, horizon: Horizon | None) -> None:
        if tables.costs is not None and tables.products is None:
            raise Unreadable("Com a tabela Custos, informe também a tabela Produtos.")
        if tables.schedule is not None and horizon is None:
            raise Unreadable("Com a tabela Programação, informe também a tabela Parâmetros.")
        self._network = network
        self._horizon = horizon
        self._places = RangeTable(sheets.PLACES, tables.places)
        self._sizes = RangeTable(sheets.LOT_SIZES, tables.sizes, optional=True)
        self._costs = RangeTable(sheets.ARC_COSTS, tables.costs, optional=True)
        self._products = RangeTable(sheets.PRODUCTS, tables.products, optional=True)
        self._groups = RangeTable(sheets.GROUPS, tables.groups, optional=True)
        self._schedule = RangeTable(sheets.SCHEDULE, tables.schedule, optional=True)
        self._shares: dict[str, list[tuple[DatedLot, float]]] = {}

    def price(self, route_name: Any, product_name: Any, volume: float, departure: datetime) -> float:
        """Return the lot's cost. It shares a vehicle with the schedule's lots, and joins them if it is not one."""
        lot = DatedLot(key_of(product_name), self._network.route(route_name).name, departure, volume)
        if self._products.rows:
            self._products.one(lot.product)  # It raises for an unknown product.
        others = self._companions(lot.route)
        for scheduled, cost in self._scheduled_costs(lot.route, others):
            if lot.is_same(scheduled):
                return cost
        return self._lot_costs([lot, *others])[0]

    def _companions(self, route: str) -> list[DatedLot]:
        """Return the scheduled lots that may share a vehicle with one on this route."""
        shared = self._network.shared_arcs(route)
        if not shared:
            return []
        return [lot for lot in self._scheduled if shared & self._network.shared_arcs(lot.route)]

    def _scheduled_costs(self, route: str, companions: list[DatedLot]) -> list[tuple[DatedLot, float]]:
        """Return each of a route's companions with its cost. They are priced together, and only once."""
        if route not in self._shares:
            costs = self._lot_costs(companions) if companions else []
            self._shares[route] = list(zip(companions, costs, strict=True))
        return self._shares[route]

    @cached_property
    def _scheduled(self) -> list[DatedLot]:
        table = self._schedule
        lots = []
        for route in table.keys("route"):
            for row in table.where("route", route):
                cells = [table.get(row, field) for field in DatedLot._fields]
                lots.append(DatedLot(*cells))
        return lots

    def _lot_costs(self, lots: Sequence[DatedLot]) -> list[float]:
        problem = self._problem_of(lots)
        try:
            return lot_costs(problem, [lot.within(problem.horizon) for lot in lots])
        except RecursionError:
            raise Unreadable("Um grupo contém a si mesmo.", "Clique em Validar.") from None

    def _problem_of(self, lots: Sequence[DatedLot]) -> Problem:
        """Build a problem of only the routes that these lots take, with their arcs, places and prices."""
        routes = {name: self._network.route(name) for name in {lot.route for lot in lots}}
        arcs: dict[str, Arc] = {}
        for route in routes.values():
            arcs |= {step.arc.name: step.arc for step in self._network.steps(route)}
        products = dict.fromkeys([*self._products.keys("name"), *(lot.product for lot in lots)])
        places: dict[str, Place] = {}
        for route in routes.values():
            places |= {end: self._place(end) for end in (route.origin, route.destination)}
        # With no horizon the lot is alone, and the longest one holds each month in which it may board a vehicle.
        months = limits.PERIODS if any(arc.vehicle_capacity for arc in arcs.values()) else 2
        return Problem(
            horizon=self._horizon or Horizon(lots[0].departure.date(), months),
            products=tuple(products),
            places=places,
            arcs=arcs,
            routes=routes,
            operational_penalty=0,
            physical_penalty=0,
            groups={name: self._members(name) for name in self._groups.keys("group")},
            lot_sizes=tuple(chain.from_iterable(map(self._lot_sizes, routes.values()))),
            arc_costs=tuple(chain.from_iterable(map(self._arc_costs, arcs))),
        )

    def _place(self, name: str) -> Place:
        row = self._places.one(name)
        get = self._places.get
        return Place(name, load_cost=get(row, "load_cost", 0.0), unload_cost=get(row, "unload_cost", 0.0))

    def _members(self, group: str) -> tuple[str, ...]:
        return tuple(self._groups.get(row, "member") for row in self._groups.where("group", group))

    def _lot_sizes(self, route: Route) -> list[LotSize]:
        get = self._sizes.get
        return [
            LotSize(route.name, get(row, "volume"), get(row, "group"), get(row, "month"), get(row, "cost"))
            for row in self._sizes.where("route", route.name)
        ]

    def _arc_costs(self, arc: str) -> list[ArcCost]:
        get = self._costs.get
        return [
            ArcCost(arc, get(row, "group"), get(row, "month"), get(row, "fixed_cost", 0), get(row, "variable_cost", 0))
            for row in self._costs.where("arc", arc)
        ]
