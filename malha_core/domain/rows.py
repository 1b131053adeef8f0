"""The rows of a problem's data tables, as the planner gave them.

A `month` is the first day of a calendar month, and None means every month. A `group` names a product or a
group, and None means every product. Rows for months outside the horizon are kept and have no effect.
"""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum

from malha_core.domain.horizon import add_months


@dataclass(frozen=True)
class LotSize:
    route: str
    volume: float
    group: str | None = None
    month: date | None = None
    cost: float | None = None


@dataclass(frozen=True)
class Balance:
    """Volumes spread evenly over the days from `first` to `last`, both included, or else over `month`."""

    place: str
    product: str
    month: date | None
    production: float = 0.0
    demand: float = 0.0
    first: date | None = None
    last: date | None = None

    @property
    def dated(self) -> bool:
        return self.first is not None and self.last is not None

    @property
    def dates(self) -> tuple[date, date]:
        """The first and the last day over which the row is spread."""
        if self.first is not None and self.last is not None:
            return self.first, self.last
        assert self.month is not None, "a balance has a month or two dates"
        return add_months(self.month, 0), add_months(self.month, 1) - timedelta(days=1)


@dataclass(frozen=True)
class Limit:
    """A row of stock limits. None is a blank cell; `Problem.tanks` fills in the defaults."""

    place: str
    group: str
    month: date | None = None
    physical_min: float | None = None
    operational_min: float | None = None
    operational_max: float | None = None
    physical_max: float | None = None
    operational_penalty: float | None = None
    physical_penalty: float | None = None


@dataclass(frozen=True)
class ArcCost:
    arc: str
    group: str | None = None
    month: date | None = None
    fixed_cost: float = 0.0
    variable_cost: float = 0.0


@dataclass(frozen=True)
class ArcCapacity:
    arc: str
    month: date
    capacity: float


@dataclass(frozen=True)
class BerthLimit:
    """Replaces a place's `max_operations` for one month."""

    place: str
    month: date
    operations: int


@dataclass(frozen=True)
class DowngradeOffer:
    source: str
    target: str
    cost: float
    place: str | None = None


class OutageKind(StrEnum):
    ARC = "Arco"
    PLACE = "Terminal"
    TANK = "Tanque"
    REFINERY = "Refinaria"


@dataclass(frozen=True)
class Outage:
    """Something out of service from 00:00 of `first` to the end of `last`.

    No new lot is on a stopped arc, nor loads, unloads or berths at a stopped place (rule R8). A tank in
    maintenance keeps the share `remaining` of its four limits; `name` is its place and `group` its row of
    limits, None for all of them. A stopped refinery keeps that share of its production of `group`.
    """

    kind: OutageKind
    name: str
    first: date
    last: date
    group: str | None = None
    remaining: float = 0.0


@dataclass(frozen=True)
class StockTarget:
    """A row of closing targets. None is a blank cell; `Problem.targets` fills in the defaults."""

    place: str
    group: str
    minimum: float | None = None
    maximum: float | None = None
    penalty: float | None = None


class MappedField(StrEnum):
    PLACE = "Local"
    PRODUCT = "Produto"


@dataclass(frozen=True)
class NameMapping:
    """On import, the name `source` becomes `target`, with its volume times `factor`. No target leaves it out."""

    field: MappedField
    source: str
    target: str | None = None
    factor: float = 1.0
