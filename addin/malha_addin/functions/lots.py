"""A lot's trip and price. One route is cut out of the tables, and the domain does the arithmetic."""

from __future__ import annotations

from datetime import date
from typing import Any

from malha_addin.functions.ranges import RangeTable, key_of
from malha_core.domain import Arc, ArcCost, Horizon, LotSize, Mode, Place, Problem, Route, Step, Trip, trip_along
from malha_core.workbook import sheets
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.words import quoted


class RouteTables:
    def __init__(self, routes: Any, arcs: Any) -> None:
        self._routes, self._arcs = RangeTable(sheets.ROUTES, routes), RangeTable(sheets.ARCS, arcs)

    def trip(self, route: Any, volume: float) -> Trip:
        return trip_along(self.steps(self.route(route)), volume)

    def route(self, name: Any) -> Route:
        row = self._routes.one(key_of(name))
        return Route(*(self._routes.get(row, field) for field in ("name", "origin", "destination", "arcs")))

    def steps(self, route: Route) -> list[Step]:
        steps: list[Step] = []
        for arc in map(self._arc, route.arcs):
            here = steps[-1].end if steps else route.origin
            step = Step(arc, arc.origin == here)
            if step.start != here or not (step.forward or arc.reversible):
                raise Unreadable(f"Os arcos da rota {quoted(route.name)} não se ligam.", "Clique em Validar.")
            if arc.mode is Mode.PIPE and step.flow <= 0:
                raise Unreadable(f"Falta a vazão do duto {quoted(arc.name)}.")
            steps.append(step)
        return steps

    def _arc(self, name: str) -> Arc:
        row = self._arcs.one(name)
        cells = {column.field: self._arcs.get(row, column.field) for column in sheets.ARCS.columns}
        return Arc(**{field: value for field, value in cells.items() if value is not None})


class Tariffs:
    def __init__(self, network: RouteTables, places: Any, sizes: Any, costs: Any, products: Any, groups: Any) -> None:
        if costs is not None and products is None:
            raise Unreadable("Com a tabela Custos, informe também a tabela Produtos.")
        self._network = network
        self._places = RangeTable(sheets.PLACES, places)
        self._sizes = RangeTable(sheets.LOT_SIZES, sizes, optional=True)
        self._costs = RangeTable(sheets.ARC_COSTS, costs, optional=True)
        self._products = RangeTable(sheets.PRODUCTS, products, optional=True)
        self._groups = RangeTable(sheets.GROUPS, groups, optional=True)

    def price(self, route_name: Any, product_name: Any, volume: float, departure: date) -> float:
        route, product = self._network.route(route_name), key_of(product_name)
        if self._products.rows:
            self._products.one(product)
        problem = Problem(
            horizon=Horizon(departure, 1),
            products=(*self._products.keys("name"), product),
            places={name: self._place(name) for name in (route.origin, route.destination)},
            arcs={step.arc.name: step.arc for step in self._network.steps(route)},
            routes={route.name: route},
            operational_penalty=0,
            physical_penalty=0,
            groups={name: self._members(name) for name in self._groups.keys("group")},
            lot_sizes=self._lot_sizes(route),
            arc_costs=self._arc_costs(route),
        )
        try:
            return problem.price(route.name, product, volume, 0)
        except RecursionError:
            raise Unreadable("Um grupo contém a si mesmo.", "Clique em Validar.") from None

    def _place(self, name: str) -> Place:
        row, get = self._places.one(name), self._places.get
        return Place(name, load_cost=get(row, "load_cost", 0.0), unload_cost=get(row, "unload_cost", 0.0))

    def _members(self, group: str) -> tuple[str, ...]:
        return tuple(self._groups.get(row, "member") for row in self._groups.where("group", group))

    def _lot_sizes(self, route: Route) -> tuple[LotSize, ...]:
        fields, rows = ("volume", "group", "month", "cost"), self._sizes.where("route", route.name)
        return tuple(LotSize(route.name, *(self._sizes.get(row, field) for field in fields)) for row in rows)

    def _arc_costs(self, route: Route) -> tuple[ArcCost, ...]:
        get = self._costs.get
        return tuple(
            ArcCost(arc, get(row, "group"), get(row, "month"), get(row, "fixed_cost", 0), get(row, "variable_cost", 0))
            for arc in route.arcs
            for row in self._costs.where("arc", arc)
        )
