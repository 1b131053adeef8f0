"""Closing targets: the stock that a place should hold when the horizon ends."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from malha_core.domain.plan import VOLUME_TOLERANCE, Lot
from malha_core.domain.storage import Series, Storage, Tank
from malha_core.domain.tables import Pair

DAYS_OF_PENALTY = 10
"""By default, a m³ outside a target costs as much as this many days outside both of a tank's limits."""


class ClosingTank(Tank):
    """A target as a tank whose operational band counts on the last day alone. It does not see cargo under way."""


@dataclass(frozen=True)
class Target:
    """Bounds on a group's stock at a place at the end of the last day, in m³. The maximum may be infinite."""

    place: str
    group: str
    products: tuple[str, ...]
    minimum: float
    maximum: float
    penalty: float
    """The R$ per m³ outside the bounds."""
    typed: bool = False
    """It comes from a row of targets, rather than from keeping the opening stock."""

    def miss(self, closing: float, coming: float = 0.0) -> float:
        """Give the m³ outside the bounds. What new lots have yet to deliver, `coming`, counts against the maximum."""
        return max(self.minimum - closing, 0.0) + max(closing + coming - self.maximum, 0.0)

    def share_of(self, volumes: Mapping[Pair, float]) -> float:
        """Add up, of some volumes by place and product, those that the target speaks of."""
        return sum(volumes.get((self.place, product), 0.0) for product in self.products)

    def as_tank(self, days: int) -> ClosingTank:
        def by_day(usually: float, last_day: float) -> Series:
            return np.append(np.full(days - 1, usually), last_day)

        return ClosingTank(
            self.place,
            self.group,
            self.products,
            physical_min=by_day(0.0, 0.0),
            operational_min=by_day(0.0, self.minimum),
            operational_max=by_day(math.inf, self.maximum),
            physical_max=by_day(math.inf, math.inf),
            operational_penalty=by_day(0.0, self.penalty),
            physical_penalty=by_day(0.0, 0.0),
        )


class Targets(Storage):
    """The part of a `Problem` that answers questions on the closing stock."""

    @property
    def usual_closing_penalty(self) -> float:
        default = DAYS_OF_PENALTY * (self.operational_penalty + self.physical_penalty)
        return default if self.closing_penalty is None else self.closing_penalty

    @cached_property
    def net_production(self) -> dict[str, float]:
        """What the whole network produces of each product over the horizon, less what it demands."""
        net = dict.fromkeys(self.products, 0.0)
        by_pair = (self.daily_production - self.daily_demand).sum(axis=1).tolist()
        for (_, product), row in self.pairs.items():
            net[product] += by_pair[row]
        return net

    @cached_property
    def targets(self) -> tuple[Target, ...]:
        """With `keep_stock`, each declared tank has a target. A typed row replaces that one, or adds one."""
        kept = [self._kept(tank) for tank in self.tanks if tank.declared] if self.keep_stock else []
        targets = {(target.place, target.group): target for target in kept}
        for row in self.stock_targets:
            if self.places[row.place].holds_stock:
                targets[row.place, row.group] = Target(
                    row.place,
                    row.group,
                    tuple(sorted(self.members(row.group))),
                    row.minimum or 0.0,
                    math.inf if row.maximum is None else row.maximum,
                    self.usual_closing_penalty if row.penalty is None else row.penalty,
                    typed=True,
                )
        return tuple(targets.values())

    def _kept(self, tank: Tank) -> Target:
        """A network short of a product must not run its tanks down, and one with a surplus must not fill them up."""
        low, high = float(tank.operational_min[-1]), float(tank.operational_max[-1])
        opening, middle = min(max(float(self.opening[self.rows_of(tank)].sum()), low), high), (low + high) / 2
        surplus = sum(self.net_production[product] for product in tank.products) > VOLUME_TOLERANCE
        bounds = (low, max(opening, middle)) if surplus else (min(opening, middle), high)
        return Target(tank.place, tank.group, tank.products, *bounds, self.usual_closing_penalty)

    def closing_stock(self, target: Target, stocks: Series) -> float:
        return float(sum(stocks[self.pairs[target.place, product], -1] for product in target.products))

    def undelivered(self, lots: Iterable[Lot]) -> dict[Pair, float]:
        """Give the m³ that these lots have yet to deliver when the horizon ends, by place and product."""
        coming: dict[Pair, float] = {}
        for lot in lots:
            left, receive = self.horizon.days - lot.departure, self.trip_of(lot).receive
            if receive.end > left - 1 and (share := 1 - float(receive.share_by(np.array([left]))[0])):
                pair = self.routes[lot.route].destination, lot.product
                coming[pair] = coming.get(pair, 0.0) + share * lot.volume
        return coming

    def closing_cost(self, stocks: Series, undelivered: Mapping[Pair, float] | None = None) -> float:
        """Price the closing targets. `undelivered` is that of the plan's new lots."""
        cost = 0.0
        for target in self.targets:
            cost += target.penalty * target.miss(self.closing_stock(target, stocks), target.share_of(undelivered or {}))
        return cost
