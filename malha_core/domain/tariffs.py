"""The lot sizes on offer, and the price of a lot or a downgrade."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from functools import cached_property

from malha_core.domain.plan import Lot
from malha_core.domain.routes import Routes
from malha_core.domain.rows import (
    ArcCost,
    LotSize,
)


class Tariffs(Routes):
    """The part of a `Problem` that answers questions on sizes and prices."""

    def is_free(self, route: str) -> bool:
        """Whether the route carries any volume, rather than listed sizes."""
        return route not in self._sizes and not self.routes[route].closed

    def sizes(self, route: str, product: str, period: int) -> Mapping[float, float | None]:
        """The listed volumes, ascending, each with its own freight if it has one."""
        if (route, product, period) not in self._offers:
            rows = (row for row in self._sizes.get(route, ()) if self._applies(row.group, row.month, product, period))
            self._offers[route, product, period] = dict(sorted({row.volume: row.cost for row in rows}.items()))
        return self._offers[route, product, period]

    @cached_property
    def _offers(self) -> dict[tuple[str, str, int], dict[float, float | None]]:
        return {}

    @cached_property
    def _sizes(self) -> dict[str, list[LotSize]]:
        rows = defaultdict(list)
        for row in self.lot_sizes:
            if row.route in self.routes and not self.routes[row.route].closed:
                rows[row.route].append(row)
        return dict(rows)

    def _applies(self, group: str | None, month: date | None, product: str, period: int) -> bool:
        return (month is None or self.horizon.period_of(month) == period) and product in self.members(group)

    def tariff(self, route: str, product: str, period: int) -> tuple[float, float]:
        """The fixed and variable freight of a route's arcs, without loading and unloading.

        The fixed cost of an arc with shared vehicles is left out: it is paid by the vehicle; see `vehicles`.
        """
        if (route, product, period) not in self._tariffs:
            fixed = variable = 0.0
            for step in self.steps[route]:
                per_lot, per_volume = self.arc_tariff(step.arc.name, product, period)
                fixed += 0.0 if step.arc.shares_vehicles else per_lot
                variable += per_volume
            self._tariffs[route, product, period] = fixed, variable
        return self._tariffs[route, product, period]

    @cached_property
    def _tariffs(self) -> dict[tuple[str, str, int], tuple[float, float]]:
        return {}

    def arc_tariff(self, arc: str, product: str, period: int) -> tuple[float, float]:
        """An arc's fixed and variable cost. The row for the fewest products wins, then the one with a month."""
        rows = [row for row in self._costs.get(arc, ()) if self._applies(row.group, row.month, product, period)]
        best = min(rows, key=lambda r: (len(self.members(r.group)), r.month is None)) if rows else self.arcs[arc]
        return best.fixed_cost, best.variable_cost

    @cached_property
    def _costs(self) -> dict[str, list[ArcCost]]:
        rows = defaultdict(list)
        for row in self.arc_costs:
            rows[row.arc].append(row)
        return dict(rows)

    def vehicle_price(self, arc: str, product: str, day: int) -> float:
        """What a shared vehicle that enters an arc on a day costs, if it carries only this product."""
        return self.arc_tariff(arc, product, int(self.horizon.period_of_day[min(day, self.horizon.days - 1)]))[0]

    def handling(self, route: str) -> float:
        """Give the R$ per m³ of loading at a route's origin and unloading at its destination."""
        ends = self.routes[route]
        return self.places[ends.origin].load_cost + self.places[ends.destination].unload_cost

    def price(self, route: str, product: str, volume: float, period: int) -> float:
        freight = self.sizes(route, product, period).get(volume)
        if freight is None:
            fixed, variable = self.tariff(route, product, period)
            freight = fixed + variable * volume
        return freight + self.handling(route) * volume

    def lot_cost(self, lot: Lot) -> float:
        """A lot is priced in its month of departure. One that departs outside the horizon costs nothing.

        Its share of any shared vehicle is not in this price, since it depends on the other lots.
        """
        period = self.horizon.period_at(lot.departure)
        return 0.0 if period is None else self.price(lot.route, lot.product, lot.volume, period)

    @cached_property
    def downgrade_costs(self) -> Mapping[tuple[str, str, str], float]:
        """The cost per m³ of each (place, source, target) on offer. A row that names the place wins."""
        costs: dict[tuple[str, str, str], float] = {}
        for offer in sorted(self.downgrade_offers, key=lambda offer: offer.place is None):
            for place in self.stocked_places:
                if offer.place in (None, place):
                    costs.setdefault((place, offer.source, offer.target), offer.cost)
        return costs
