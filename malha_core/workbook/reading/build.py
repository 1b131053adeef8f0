"""Which sheet fills which table of a `Problem`, and the making of one from the rows that have no error.

A new column needs no edit here: its `field` is an attribute of the row type. A new sheet with one row for each
record needs one line in `PLAIN_TABLES`, and a new parameter needs only a field in `Settings` or `Problem`.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Any

from malha_core.domain import (
    Arc,
    ArcCapacity,
    ArcCost,
    Balance,
    BerthLimit,
    Change,
    Downgrade,
    DowngradeOffer,
    Fleet,
    Horizon,
    Limit,
    Lot,
    LotSize,
    NameMapping,
    Outage,
    Place,
    Plan,
    Problem,
    PublishedLot,
    Route,
    Scenario,
    Settings,
    StockTarget,
)
from malha_core.domain.validation import Inspection, group_by
from malha_core.workbook import sheets
from malha_core.workbook.parsing.words import meant, quoted
from malha_core.workbook.reading.draft import Draft
from malha_core.workbook.reading.table import Row
from malha_core.workbook.schema import Ref, SheetSpec

PLAIN_TABLES: dict[str, tuple[SheetSpec, type]] = {
    "places": (sheets.PLACES, Place),
    "fleets": (sheets.FLEETS, Fleet),
    "arcs": (sheets.ARCS, Arc),
    "routes": (sheets.ROUTES, Route),
    "lot_sizes": (sheets.LOT_SIZES, LotSize),
    "limits": (sheets.LIMITS, Limit),
    "arc_costs": (sheets.ARC_COSTS, ArcCost),
    "arc_capacities": (sheets.ARC_CAPACITIES, ArcCapacity),
    "berth_limits": (sheets.BERTH_LIMITS, BerthLimit),
    "downgrade_offers": (sheets.DOWNGRADE_OFFERS, DowngradeOffer),
    "outages": (sheets.OUTAGES, Outage),
    "stock_targets": (sheets.STOCK_TARGETS, StockTarget),
    "name_mappings": (sheets.NAME_MAPPINGS, NameMapping),
    "published": (sheets.PUBLISHED, PublishedLot),
}
"""By field of `Problem`, the sheet and the row type. Where a sheet defines names, its table is a dict by name."""

SHEET_OF: dict[str, SheetSpec] = {
    **{table: spec for table, (spec, _) in PLAIN_TABLES.items()},
    "groups": sheets.GROUPS,
    "balances": sheets.BALANCES,
    "opening_stocks": sheets.OPENING_STOCKS,
    "committed": sheets.COMMITTED,
    "scenarios": sheets.SCENARIOS,
}
"""By field of `Problem`, the sheet that describes its rows."""

BALANCE_KEY = ("place", "product", "month", "first", "last")
"""Balances that agree in these fields are for the same stock and the same days."""


class SchemaInspection(Inspection):
    """The part of an inspection that the reader and the API share: how the workbook speaks of fields and names."""

    def defined_by(self, table: str) -> Ref:
        """The kind of name that a table defines."""
        ref = SHEET_OF[table].defines
        assert ref is not None, "only a table of names is referred to"
        return ref

    def heading(self, table: str, field: str) -> str:
        return SHEET_OF[table].column(field).name

    def quoted(self, name: str) -> str:
        return quoted(name)

    def suggestion(self, name: str, known: Iterable[str]) -> str | None:
        return meant(name, known)


def build_problem(draft: Draft, horizon: Horizon) -> Problem:
    """The problem that the good rows make, so that the last checks can run even when others have failed."""
    tables = {table: _plain_table(draft, spec, row_type) for table, (spec, row_type) in PLAIN_TABLES.items()}
    # Good rows may refer to a place or fleet whose own row has an error, so each name gets at least a bare one.
    tables["places"] = {name: Place(name) for name in draft.names.all(Ref.PLACE)} | tables["places"]
    tables["fleets"] = {name: Fleet(name, 0, 0.0) for name in draft.names.all(Ref.FLEET)} | tables["fleets"]
    tables["routes"] = _with_closed_routes(tables["routes"], tables["lot_sizes"])
    tables["lot_sizes"] = tuple(size for size in tables["lot_sizes"] if size.volume)
    tables["downgrade_offers"] = tuple(offer for offer in tables["downgrade_offers"] if offer.source != offer.target)
    committed = [row for row in draft.good(sheets.COMMITTED) if row["route"] in tables["routes"]]
    stocks = {(row["place"], row["product"]): row for row in draft.good(sheets.OPENING_STOCKS)}

    parameters: dict[str, Any] = {"operational_penalty": 0.0, "physical_penalty": 0.0}
    parameters |= _parameters_of(Problem, draft)
    parameters.pop("start", None)  # That parameter is the horizon's first day, and no starting plan.
    return Problem(
        horizon=horizon,
        products=tuple(draft.names.all(Ref.PRODUCT)),
        densities={row["name"]: row["density"] for row in draft.good(sheets.PRODUCTS) if row["density"]},
        groups={name: tuple(members) for name, members in draft.members_of_groups().items()},
        balances=_balances(draft),
        opening_stocks={pair: row["stock"] for pair, row in stocks.items()},
        expected_stocks={pair: row["expected"] for pair, row in stocks.items() if row["expected"] is not None},
        committed=tuple(lot_of(row, horizon) for row in committed),
        start=_starting_plan(draft, horizon),
        settings=Settings(**_parameters_of(Settings, draft)),
        scenarios=_scenarios(draft),
        **tables,
        **parameters,
    )


def lot_of(row: Row, horizon: Horizon, level: int | None = None) -> Lot:
    """The lot in a row of Comprometidos, Plano inicial or Programação."""
    departure = horizon.time_of(row["departure"])
    arrival = horizon.time_of(row["arrival"]) if row["arrival"] else None
    labels = row["code"], row["voyage"], row["ship"]
    return Lot(row["product"], row["route"], departure, row["volume"], level, row.number, arrival, *labels)


def _plain_table(draft: Draft, spec: SheetSpec, row_type: type) -> Any:
    records = tuple(row_type(**row.values) for row in draft.good(spec))
    return {record.name: record for record in records} if spec.defines else records


def _parameters_of(owner: type, draft: Draft) -> dict[str, Any]:
    """The parameters that were given and are fields of the dataclass `owner`."""
    names = {field.name for field in fields(owner)}
    return {name: value for name, value in draft.parameters.items() if name in names}


def _with_closed_routes(routes: dict[str, Route], sizes: tuple[LotSize, ...]) -> dict[str, Route]:
    """Zero is no size, and a route that lists nothing else is closed."""
    listed = {size.route for size in sizes}
    usable = {size.route for size in sizes if size.volume}
    closed = listed - usable
    return {name: replace(route, closed=name in closed) for name, route in routes.items()}


def _balances(draft: Draft) -> tuple[Balance, ...]:
    """Where the months run across the columns, production and demand come from two cells, which are joined."""
    rows = draft.good(sheets.BALANCES)
    if not draft.tables[sheets.BALANCES].months_across:
        no_month: dict[str, Any] = {"month": None}
        return tuple(Balance(**(no_month | row.values)) for row in rows)
    balances = []
    for (place, product, month, first, last), cells in group_by(rows, *BALANCE_KEY).items():
        production = sum(cell["production"] or 0.0 for cell in cells)
        demand = sum(cell["demand"] or 0.0 for cell in cells)
        balances.append(Balance(place, product, month, production, demand, first, last))
    return tuple(balances)


def _starting_plan(draft: Draft, horizon: Horizon) -> Plan | None:
    """Frozen days with no rows keep an empty plan: nothing may depart in them."""
    rows = draft.good(sheets.START)
    if not rows and not draft.parameters.get("frozen_days"):
        return None
    lots, downgrades = [], []
    for row in rows:
        if row["route"]:
            lots.append(lot_of(row, horizon))
        else:
            day = horizon.day_index(row["departure"].date())
            downgrades.append(Downgrade(row["place"], row["product"], row["target"], day, row["volume"], row.number))
    return Plan(tuple(lots), tuple(downgrades))


def _scenarios(draft: Draft) -> tuple[Scenario, ...]:
    scenarios = []
    for (name,), rows in group_by(draft.good(sheets.SCENARIOS), "scenario").items():
        changes = tuple(_change_of(row) for row in rows if row["kind"])
        scenarios.append(Scenario(name, changes))
    return tuple(scenarios)


def _change_of(row: Row) -> Change:
    return Change(**{field: value for field, value in row.values.items() if field != "scenario"})
