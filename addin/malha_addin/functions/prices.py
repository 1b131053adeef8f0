"""A lot's cost. The routes that matter are cut out of the tables, and the domain does the arithmetic."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

from malha_addin.functions.ranges import RangeTable, key_of
from malha_addin.functions.routes import RouteTables
from malha_core.domain import (
    TIME_TOLERANCE,
    VOLUME_TOLERANCE,
    ArcCost,
    Horizon,
    Lot,
    LotSize,
    Place,
    Problem,
    Route,
    lot_costs,
)
from malha_core.workbook import limits, sheets
from malha_core.workbook.parsing import Unreadable


class DatedLot(NamedTuple):
    product: str
    route: str
    departure: datetime
    volume: float

    def within(self, horizon: Horizon) -> Lot:
        return Lot(self.product, self.route, horizon.time_of(self.departure), self.volume)

    def is_same(self, other: DatedLot) -> bool:
        apart = abs((self.departure - other.departure).total_seconds()) / 86_400
        alike = (self.product, self.route) == (other.product, other.route)
        return alike and apart <= TIME_TOLERANCE and abs(self.volume - other.volume) <= VOLUME_TOLERANCE


class PriceTables(NamedTuple):
    """The ranges as they came. Any but the first may be None."""

    places: Any
    sizes: Any
    costs: Any
    products: Any
    groups: Any
    schedule: Any


class LotPricer:
    def __init__(self, network: RouteTables, tables: PriceTables, horizon: Horizon | None) -> None:
        if tables.costs is not None and tables.products is None:
            raise Unreadable("Com a tabela Custos, informe também a tabela Produtos.")
        if tables.schedule is not None and horizon is None:
            raise Unreadable("Com a tabela Programação, informe também a tabela Parâmetros.")
        self._network, self._horizon = network, horizon
        self._places = RangeTable(sheets.PLACES, tables.places)
        self._sizes = RangeTable(sheets.LOT_SIZES, tables.sizes, optional=True)
        self._costs = RangeTable(sheets.ARC_COSTS, tables.costs, optional=True)
        self._products = RangeTable(sheets.PRODUCTS, tables.products, optional=True)
        self._groups = RangeTable(sheets.GROUPS, tables.groups, optional=True)
        self._schedule = RangeTable(sheets.SCHEDULE, tables.schedule, optional=True)
        self._shares: dict[str, list[tuple[DatedLot, float]]] = {}

    def price(self, route_name: Any, product_name: Any, volume: float, departure: datetime) -> float:
        """On a shared vehicle, the lot's share among the schedule's lots; one that is not there joins them."""
        lot = DatedLot(key_of(product_name), self._network.route(route_name).name, departure, volume)
        if self._products.rows:
            self._products.one(lot.product)
        others = self._companions(lot.route)
        if lot.route not in self._shares:
            self._shares[lot.route] = list(zip(others, self._lot_costs(others), strict=True)) if others else []
        scheduled = next((cost for other, cost in self._shares[lot.route] if lot.is_same(other)), None)
        return self._lot_costs([lot, *others])[0] if scheduled is None else scheduled

    def _companions(self, route: str) -> list[DatedLot]:
        """The scheduled lots that may share a vehicle with one on this route."""
        shared = self._network.shared_arcs(route)
        return [lot for lot in self._scheduled if shared & self._network.shared_arcs(lot.route)] if shared else []

    @cached_property
    def _scheduled(self) -> list[DatedLot]:
        table = self._schedule
        rows = (row for route in table.keys("route") for row in table.where("route", route))
        return [DatedLot(*(table.get(row, field) for field in DatedLot._fields)) for row in rows]

    def _lot_costs(self, lots: Sequence[DatedLot]) -> list[float]:
        routes = {name: self._network.route(name) for name in {lot.route for lot in lots}}
        arcs = {step.arc.name: step.arc for route in routes.values() for step in self._network.steps(route)}
        # With no horizon the lot is alone, and the longest one holds each month in which it may board a vehicle.
        months = limits.PERIODS if any(arc.vehicle_capacity for arc in arcs.values()) else 2
        horizon = self._horizon or Horizon(lots[0].departure.date(), months)
        problem = Problem(
            horizon=horizon,
            products=tuple(dict.fromkeys([*self._products.keys("name"), *(lot.product for lot in lots)])),
            places={end: self._place(end) for route in routes.values() for end in (route.origin, route.destination)},
            arcs=arcs,
            routes=routes,
            operational_penalty=0,
            physical_penalty=0,
            groups={name: self._members(name) for name in self._groups.keys("group")},
            lot_sizes=tuple(size for route in routes.values() for size in self._lot_sizes(route)),
            arc_costs=tuple(cost for arc in arcs for cost in self._arc_costs(arc)),
        )
        try:
            return lot_costs(problem, [lot.within(horizon) for lot in lots])
        except RecursionError:
            raise Unreadable("Um grupo contém a si mesmo.", "Clique em Validar.") from None

    def _place(self, name: str) -> Place:
        row, get = self._places.one(name), self._places.get
        return Place(name, load_cost=get(row, "load_cost", 0.0), unload_cost=get(row, "unload_cost", 0.0))

    def _members(self, group: str) -> tuple[str, ...]:
        return tuple(self._groups.get(row, "member") for row in self._groups.where("group", group))

    def _lot_sizes(self, route: Route) -> list[LotSize]:
        fields, rows = ("volume", "group", "month", "cost"), self._sizes.where("route", route.name)
        return [LotSize(route.name, *(self._sizes.get(row, field) for field in fields)) for row in rows]

    def _arc_costs(self, arc: str) -> list[ArcCost]:
        get = self._costs.get
        return [
            ArcCost(arc, get(row, "group"), get(row, "month"), get(row, "fixed_cost", 0), get(row, "variable_cost", 0))
            for row in self._costs.where("arc", arc)
        ]
