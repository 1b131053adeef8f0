"""A Problem as the lines of its sheets: the inverse of reading."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import fields
from typing import Any, NamedTuple

from malha_core.domain import Lot, Plan, Problem
from malha_core.workbook import parameters, sheets
from malha_core.workbook.schema import SheetSpec


class Line(NamedTuple):
    values: dict[str, Any]
    """By field. What is not here is a blank cell."""
    source: object = None
    """What a caller names to have the line highlighted."""


def parameters_of(problem: Problem | None) -> dict[str, Any]:
    """A blank template shows the recommended values."""
    values = {
        "version": parameters.FORMAT_VERSION,
        **vars(problem.settings if problem else parameters.RECOMMENDED_SETTINGS),
    }
    if problem is None:
        return values | {
            "operational_penalty": parameters.RECOMMENDED_OPERATIONAL_PENALTY,
            "physical_penalty": parameters.RECOMMENDED_PHYSICAL_PENALTY,
            "executable": True,
            "keep_stock": True,
        }
    return values | {
        "start": problem.horizon.start,
        "periods": problem.horizon.periods,
        "operational_penalty": problem.operational_penalty,
        "physical_penalty": problem.physical_penalty,
        "executable": problem.executable,
        "keep_stock": problem.keep_stock,
        "closing_penalty": problem.closing_penalty,
        "frozen_days": problem.frozen_days or None,
        "negative_stocks": any(stock < 0 for stock in problem.opening_stocks.values()) or None,
    }


def lines_of(spec: SheetSpec, problem: Problem) -> list[Line]:
    groups = problem.groups.items()
    lines: dict[SheetSpec, Iterable[Line]] = {
        sheets.PRODUCTS: (Line({"name": name, "density": problem.densities.get(name)}) for name in problem.products),
        sheets.GROUPS: (Line({"group": name, "member": member}) for name, members in groups for member in members),
        sheets.PLACES: _records(problem.places.values(), "kind"),
        sheets.FLEETS: _records(problem.fleets.values()),
        sheets.PUBLISHED: _records(problem.published),
        sheets.ARCS: _records(problem.arcs.values()),
        sheets.ROUTES: _records(problem.routes.values()),
        sheets.LOT_SIZES: _lot_sizes(problem),
        sheets.BALANCES: _balances(problem),
        sheets.OPENING_STOCKS: _opening_stocks(problem),
        sheets.LIMITS: _records(problem.limits),
        sheets.COMMITTED: _lots(problem, problem.committed),
        sheets.ARC_COSTS: _records(problem.arc_costs, "fixed_cost", "variable_cost"),
        sheets.ARC_CAPACITIES: _records(problem.arc_capacities),
        sheets.BERTH_LIMITS: _records(problem.berth_limits),
        sheets.DOWNGRADE_OFFERS: _records(problem.downgrade_offers),
        sheets.OUTAGES: _records(problem.outages),
        sheets.STOCK_TARGETS: _records(problem.stock_targets),
        sheets.NAME_MAPPINGS: _records(problem.name_mappings),
        sheets.SCENARIOS: _scenarios(problem),
        sheets.START: _start(problem, problem.start or Plan()),
    }
    return list(lines[spec])


def _records(records: Iterable[Any], *always: str) -> Iterator[Line]:
    """A value that a blank cell would give is left blank, unless its field is in `always`."""
    for record in records:
        given = (
            each.name for each in fields(record) if each.name in always or getattr(record, each.name) != each.default
        )
        yield Line({name: getattr(record, name) for name in given}, record)


def _lot_sizes(problem: Problem) -> Iterator[Line]:
    """A workbook closes a route with a single size of zero."""
    yield from _records(row for row in problem.lot_sizes if not problem.routes[row.route].closed)
    yield from (Line({"route": name, "volume": 0.0}) for name, route in problem.routes.items() if route.closed)


def _balances(problem: Problem) -> Iterator[Line]:
    for balance in problem.balances:
        yield from _records([balance], *(() if balance.production else ("demand",)))


def _opening_stocks(problem: Problem) -> Iterator[Line]:
    for (place, product), stock in problem.opening_stocks.items():
        expected = problem.expected_stocks.get((place, product))
        yield Line({"place": place, "product": product, "stock": stock, "expected": expected}, (place, product))


def _lots(problem: Problem, lots: Iterable[Lot]) -> Iterator[Line]:
    for lot in lots:
        departure = problem.horizon.datetime_of(lot.departure)
        arrival = None if lot.arrival is None else problem.horizon.datetime_of(lot.arrival)
        yield Line({**vars(lot), "departure": departure, "arrival": arrival}, lot)


def _scenarios(problem: Problem) -> Iterator[Line]:
    for scenario in problem.scenarios:
        for line in list(_records(scenario.changes)) or [Line({})]:
            yield Line({"scenario": scenario.name, **line.values}, line.source)


def _start(problem: Problem, plan: Plan) -> Iterator[Line]:
    yield from _lots(problem, plan.lots)
    for change in plan.downgrades:
        moment = problem.horizon.datetime_of(change.day)
        yield Line({**vars(change), "product": change.source, "departure": moment}, change)
