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
    """A size of lot that a route offers. A route with no such row carries any volume.

    Attributes:
        route: The route's name.
        volume: In m³.
        group: The product or group to which it is offered. None is all.
        month: The first day of the one month in which the row holds. None is every month.
        cost: The R$ for the whole lot, in place of the arcs' costs.
    """

    route: str
    volume: float
    group: str | None = None
    month: date | None = None
    cost: float | None = None


@dataclass(frozen=True)
class Balance:
    """Production and demand, spread evenly over a month or between two dates. Rows add up.

    Attributes:
        place: The place's name.
        product: The product's name.
        month: The first day of the month. It may be None if the dates are given.
        production: The m³ produced in all those days.
        demand: The m³ consumed in all those days.
        first: The first day, in place of the month.
        last: The last day, which is included.
    """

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
    """A tank: the stock limits of a product or group at a place, in m³. `Problem.tanks` fills in what is None.

    Attributes:
        place: The place's name.
        group: The product, or the group that shares the tank.
        month: The first day of a month in which this row replaces the one without a month.
        physical_min: The least that the tank can hold. None is 0.
        operational_min: The safety stock. None is the physical minimum.
        operational_max: The most that is wanted. None is the physical maximum.
        physical_max: The tank's capacity. None is no limit.
        operational_penalty: The R$ per m³ and day outside the operational band. None is the problem's.
        physical_penalty: The further R$ per m³ and day outside the physical limits. None is the problem's.
    """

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
    """Replaces both costs of an arc. Of several rows, the one for the fewest products wins, then one with a month.

    Attributes:
        arc: The arc's name.
        group: The product or group that pays them. None is all.
        month: The first day of the one month in which the row holds. None is every month.
        fixed_cost: The R$ per lot, or per shared vehicle.
        variable_cost: The R$ per m³.
    """

    arc: str
    group: str | None = None
    month: date | None = None
    fixed_cost: float = 0.0
    variable_cost: float = 0.0


@dataclass(frozen=True)
class ArcCapacity:
    """Replaces an arc's capacity for one month.

    Attributes:
        arc: The arc's name.
        month: The first day of the month.
        capacity: The most m³ that depart in it.
    """

    arc: str
    month: date
    capacity: float


@dataclass(frozen=True)
class BerthLimit:
    """Replaces a place's `max_operations` for one month.

    Attributes:
        place: The place's name.
        month: The first day of the month.
        operations: The most ship loadings and unloadings in it.
    """

    place: str
    month: date
    operations: int


@dataclass(frozen=True)
class DowngradeOffer:
    """Allows one product to become another.

    Attributes:
        source: The product that may be given up.
        target: The product that it becomes.
        cost: The R$ per m³.
        place: Where it is allowed. None is everywhere, and a row that names the place wins.
    """

    source: str
    target: str
    cost: float
    place: str | None = None


class OutageKind(StrEnum):
    """What is out of service."""

    ARC = "Arco"
    PLACE = "Terminal"
    TANK = "Tanque"
    REFINERY = "Refinaria"
    FLEET = "Frota"


@dataclass(frozen=True)
class Outage:
    """Something that is out of service.

    No new lot is on a stopped arc, nor loads, unloads or berths at a stopped place (R8).

    Attributes:
        kind: What it is.
        name: The arc; or the place, for a terminal, a tank or a refinery; or the fleet that loses one vehicle.
        first: It stops at 00:00 of this day.
        last: It is back at the end of this day.
        group: A tank's row of limits, or the products that a refinery stops making. None is all.
        remaining: The share that is left of a tank's four limits, or of a refinery's production.
    """

    kind: OutageKind
    name: str
    first: date
    last: date
    group: str | None = None
    remaining: float = 0.0


@dataclass(frozen=True)
class StockTarget:
    """The stock wanted at the end of the last day. It replaces the target that `keep_stock` would derive.

    Attributes:
        place: The place's name.
        group: A product or group.
        minimum: In m³. None is 0.
        maximum: In m³. None is no limit.
        penalty: The R$ per m³ outside them. None is the problem's closing penalty.
    """

    place: str
    group: str
    minimum: float | None = None
    maximum: float | None = None
    penalty: float | None = None


class MappedField(StrEnum):
    """What a name in another system stands for."""

    PLACE = "Local"
    PRODUCT = "Produto"


class MappingUse(StrEnum):
    """The kinds of import, to one of which a row of names may be limited."""

    DEMAND = "Demanda"
    PRODUCTION = "Produção"
    STOCK = "Estoque"
    MOVEMENTS = "Movimentos"


@dataclass(frozen=True)
class NameMapping:
    """On import, turns a name of another system into one of the workbook. Several rows split a name.

    Attributes:
        field: Whether it names a place or a product.
        source: The name in the imported file.
        target: The name in the workbook. None leaves it out.
        factor: The volume is multiplied by this.
        use: The one kind of import that it serves. None is all, unless the name has rows for the kind at hand.
    """

    field: MappedField
    source: str
    target: str | None = None
    factor: float = 1.0
    use: MappingUse | None = None
