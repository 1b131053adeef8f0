"""The workbook's tables as data, and the product tree that they all refer to."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from malha_core.domain.horizon import Horizon
from malha_core.domain.network import Arc, Fleet, Place, Route
from malha_core.domain.plan import Lot, Plan, PublishedLot
from malha_core.domain.rows import (
    ArcCapacity,
    ArcCost,
    Balance,
    BerthLimit,
    DowngradeOffer,
    Limit,
    LotSize,
    NameMapping,
    Outage,
    StockTarget,
)
from malha_core.domain.settings import Scenario, Settings

Pair = tuple[str, str]
"""A place and a product."""


@dataclass(frozen=True)
class Tables:
    """The fields of a `Problem`, which describes them."""

    horizon: Horizon
    products: tuple[str, ...]
    places: Mapping[str, Place]
    arcs: Mapping[str, Arc]
    routes: Mapping[str, Route]
    operational_penalty: float
    physical_penalty: float
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    lot_sizes: tuple[LotSize, ...] = ()
    balances: tuple[Balance, ...] = ()
    opening_stocks: Mapping[Pair, float] = field(default_factory=dict)
    limits: tuple[Limit, ...] = ()
    committed: tuple[Lot, ...] = ()
    arc_costs: tuple[ArcCost, ...] = ()
    arc_capacities: tuple[ArcCapacity, ...] = ()
    berth_limits: tuple[BerthLimit, ...] = ()
    downgrade_offers: tuple[DowngradeOffer, ...] = ()
    outages: tuple[Outage, ...] = ()
    pinned: Plan = field(default_factory=Plan)
    start: Plan | None = None
    frozen_days: int = 0
    settings: Settings = field(default_factory=Settings)
    scenarios: tuple[Scenario, ...] = ()
    executable: bool = False
    keep_stock: bool = False
    closing_penalty: float | None = None
    stock_targets: tuple[StockTarget, ...] = ()
    name_mappings: tuple[NameMapping, ...] = ()
    densities: Mapping[str, float] = field(default_factory=dict)
    fleets: Mapping[str, Fleet] = field(default_factory=dict)
    published: tuple[PublishedLot, ...] = ()
    expected_stocks: Mapping[Pair, float] = field(default_factory=dict)

    def members(self, name: str | None) -> frozenset[str]:
        """The products that a product or group stands for; None is all."""
        if name not in self._members:
            parts = self.groups.get(str(name))
            found = [{str(name)}] if parts is None else [self.members(part) for part in parts]
            self._members[name] = frozenset().union(*found)
        return self._members[name]

    @cached_property
    def _members(self) -> dict[str | None, frozenset[str]]:
        return {None: frozenset(self.products)}

    @cached_property
    def stocked_places(self) -> tuple[str, ...]:
        return tuple(name for name, place in self.places.items() if place.holds_stock)
