"""A route's arcs and a lot's trip along them, from the tables of routes and arcs."""

from __future__ import annotations

from typing import Any

from malha_addin.functions.ranges import RangeTable, key_of
from malha_core.domain import Arc, Mode, Route, Step, Trip, trip_along
from malha_core.workbook import sheets
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.words import quoted


class RouteTables:
    """The ranges of routes and of arcs, from which a route is read when a function asks for it."""

    def __init__(self, routes: Any, arcs: Any) -> None:
        self._routes = RangeTable(sheets.ROUTES, routes)
        self._arcs = RangeTable(sheets.ARCS, arcs)
        self._shared: dict[str, set[str]] = {}

    def trip(self, route: Any, volume: float) -> Trip:
        return trip_along(self.steps(self.route(route)), volume)

    def notice(self, route: Any) -> float:
        """Return the days of notice that a new lot needs, which is the longest among the route's arcs."""
        return max(step.arc.notice for step in self.steps(self.route(route)))

    def shared_arcs(self, route: str) -> set[str]:
        """Return the names of the route's arcs on which lots share vehicles."""
        if route not in self._shared:
            self._shared[route] = {step.arc.name for step in self.steps(self.route(route)) if step.arc.vehicle_capacity}
        return self._shared[route]

    def route(self, name: Any) -> Route:
        row = self._routes.one(key_of(name))
        return Route(*(self._routes.get(row, field) for field in ("name", "origin", "destination", "arcs")))

    def steps(self, route: Route) -> list[Step]:
        """Follow the route's arcs from its origin, finding the direction in which each is travelled."""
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
