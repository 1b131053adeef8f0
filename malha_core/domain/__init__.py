"""The network, the horizon, lots and how they move. This package imports nothing else of Malha."""

from malha_core.domain.horizon import TIME_TOLERANCE, Horizon, add_months, day_of, month_length
from malha_core.domain.network import Arc, Fleet, Mode, Place, PlaceKind, Route, Step
from malha_core.domain.plan import VOLUME_TOLERANCE, Downgrade, Lot, Plan, PublishedLot, find_lots, without
from malha_core.domain.problem import Problem
from malha_core.domain.rows import (
    ArcCapacity,
    ArcCost,
    Balance,
    BerthLimit,
    DowngradeOffer,
    Limit,
    LotSize,
    MappedField,
    MappingUse,
    NameMapping,
    Outage,
    OutageKind,
    StockTarget,
)
from malha_core.domain.settings import Change, ChangeKind, Method, Scenario, Settings
from malha_core.domain.solution import OPTIMALITY_TOLERANCE, PaperReport, Progress, Solution, gap_between
from malha_core.domain.storage import Series, Tank
from malha_core.domain.tables import Pair
from malha_core.domain.targets import Target
from malha_core.domain.trip import Berth, Crossing, Span, Trip, trip_along

__all__ = [
    "TIME_TOLERANCE",
    "Horizon",
    "add_months",
    "day_of",
    "month_length",
    "Arc",
    "Fleet",
    "Mode",
    "Place",
    "PlaceKind",
    "Route",
    "Step",
    "VOLUME_TOLERANCE",
    "Downgrade",
    "Lot",
    "Plan",
    "PublishedLot",
    "find_lots",
    "without",
    "Pair",
    "Problem",
    "ArcCapacity",
    "ArcCost",
    "Balance",
    "BerthLimit",
    "DowngradeOffer",
    "Limit",
    "LotSize",
    "MappedField",
    "MappingUse",
    "NameMapping",
    "StockTarget",
    "Outage",
    "OutageKind",
    "Change",
    "ChangeKind",
    "Method",
    "Scenario",
    "Settings",
    "OPTIMALITY_TOLERANCE",
    "PaperReport",
    "Progress",
    "Solution",
    "gap_between",
    "Series",
    "Tank",
    "Target",
    "Berth",
    "Crossing",
    "Span",
    "Trip",
    "trip_along",
]
