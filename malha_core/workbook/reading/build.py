"""Makes a Problem of the rows that have no error, so that the last checks can run even when others failed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields, replace
from datetime import datetime
from functools import partial
from typing import TypeVar

from malha_core.domain import (
    Arc,
    ArcCapacity,
    ArcCost,
    Balance,
    BerthLimit,
    Change,
    Downgrade,
    DowngradeOffer,
    Horizon,
    Limit,
    Lot,
    LotSize,
    NameMapping,
    Outage,
    Place,
    Plan,
    Problem,
    Route,
    Scenario,
    Settings,
    StockTarget,
)
from malha_core.workbook import sheets
from malha_core.workbook.reading.balance_checks import IDENTITY
from malha_core.workbook.reading.draft import Draft
from malha_core.workbook.reading.table import Row, group_by
from malha_core.workbook.schema import Ref, SheetSpec

Record = TypeVar("Record")


def build_problem(draft: Draft, horizon: Horizon) -> Problem:
    def records(spec: SheetSpec, make: Callable[..., Record]) -> tuple[Record, ...]:
        return tuple(make(**row.values) for row in draft.good(spec))

    given = draft.parameters
    places = {name: Place(name) for name in draft.names.all(Ref.PLACE)}
    places |= {place.name: place for place in records(sheets.PLACES, Place)}
    sizes = records(sheets.LOT_SIZES, LotSize)
    routes = _routes(records(sheets.ROUTES, Route), sizes)
    groups = group_by(draft.good(sheets.GROUPS), "group")
    return Problem(
        horizon=horizon,
        products=tuple(draft.names.all(Ref.PRODUCT)),
        places=places,
        arcs={arc.name: arc for arc in records(sheets.ARCS, Arc)},
        routes=routes,
        operational_penalty=given.get("operational_penalty", 0.0),
        physical_penalty=given.get("physical_penalty", 0.0),
        groups={name: tuple(row["member"] for row in rows) for (name,), rows in groups.items()},
        lot_sizes=tuple(size for size in sizes if size.volume),
        balances=_joined(draft)
        if draft.tables[sheets.BALANCES].months_across
        else records(sheets.BALANCES, partial(Balance, month=None)),
        opening_stocks={(row["place"], row["product"]): row["stock"] for row in draft.good(sheets.OPENING_STOCKS)},
        limits=records(sheets.LIMITS, Limit),
        committed=tuple(lot_of(row, horizon) for row in draft.good(sheets.COMMITTED) if row["route"] in routes),
        arc_costs=records(sheets.ARC_COSTS, ArcCost),
        arc_capacities=records(sheets.ARC_CAPACITIES, ArcCapacity),
        berth_limits=records(sheets.BERTH_LIMITS, BerthLimit),
        downgrade_offers=tuple(o for o in records(sheets.DOWNGRADE_OFFERS, DowngradeOffer) if o.source != o.target),
        outages=records(sheets.OUTAGES, Outage),
        start=_start(draft, horizon),
        frozen_days=given.get("frozen_days", 0),
        settings=Settings(**{each.name: given[each.name] for each in fields(Settings) if each.name in given}),
        scenarios=_scenarios(draft),
        executable=given.get("executable", False),
        keep_stock=given.get("keep_stock", False),
        closing_penalty=given.get("closing_penalty"),
        stock_targets=records(sheets.STOCK_TARGETS, StockTarget),
        name_mappings=records(sheets.NAME_MAPPINGS, NameMapping),
        densities={row["name"]: row["density"] for row in draft.good(sheets.PRODUCTS) if row["density"]},
    )


def lot_of(row: Row, horizon: Horizon, level: int | None = None) -> Lot:
    return Lot(row["product"], row["route"], horizon.time_of(row["departure"]), row["volume"], level, row.number)


def _routes(routes: tuple[Route, ...], sizes: tuple[LotSize, ...]) -> dict[str, Route]:
    """Zero is no size, and a route that lists nothing else is closed."""
    closed = {size.route for size in sizes} - {size.route for size in sizes if size.volume}
    return {route.name: replace(route, closed=route.name in closed) for route in routes}


def _joined(draft: Draft) -> tuple[Balance, ...]:
    """With months across, production and demand come from two cells."""

    def total(rows: list[Row], side: str) -> float:
        return sum(row[side] or 0.0 for row in rows)

    return tuple(
        Balance(place, product, month, total(rows, "production"), total(rows, "demand"), first, last)
        for (place, product, month, first, last), rows in group_by(draft.good(sheets.BALANCES), *IDENTITY).items()
    )


def _start(draft: Draft, horizon: Horizon) -> Plan | None:
    """Frozen days with no rows keep an empty plan: nothing may depart in them."""
    rows = draft.good(sheets.START)
    if not rows and not draft.parameters.get("frozen_days"):
        return None

    def downgrade(row: Row, moment: datetime) -> Downgrade:
        day = horizon.day_index(moment.date())
        return Downgrade(row["place"], row["product"], row["target"], day, row["volume"], row.number)

    return Plan(
        tuple(lot_of(row, horizon) for row in rows if row["route"]),
        tuple(downgrade(row, row["departure"]) for row in rows if not row["route"]),
    )


def _scenarios(draft: Draft) -> tuple[Scenario, ...]:
    def change(row: Row) -> Change:
        return Change(**{name: value for name, value in row.values.items() if name != "scenario"})

    return tuple(
        Scenario(name, tuple(change(row) for row in rows if row["kind"]))
        for (name,), rows in group_by(draft.good(sheets.SCENARIOS), "scenario").items()
    )
