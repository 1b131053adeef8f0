"""Finds the smallest zone whose forced violation accounts for most of a run."""

from __future__ import annotations

import numpy as np

from malha_core.analysis.causes.topology import Places, PlaceTotals, Products
from malha_core.analysis.causes.verdict import Verdict
from malha_core.analysis.causes.zones import Zone, Zones
from malha_core.analysis.clock import Clock
from malha_core.cycle.joint_limits import ceiling_of, floor_of
from malha_core.domain import VOLUME_TOLERANCE, Series
from malha_core.simulation import Outcome, Violation

MOST = 0.5
"""The share of a run's m³·days that a cause must account for."""


class ForcedCauses:
    def __init__(self, outcome: Outcome, zones: Zones, clock: Clock) -> None:
        self.outcome, self.zones, self.topology, self.clock = outcome, zones, zones.topology, clock
        self._beyond = PlaceTotals(outcome.problem, self._beyond_limit)
        self._outside = PlaceTotals(outcome.problem, lambda *key: np.maximum(self._beyond_limit(*key), 0.0))

    def verdict(self, violation: Violation) -> Verdict | None:
        days = slice(violation.first, violation.last + 1)
        products, excess = self._subject(violation, days)
        products = self.topology.with_downgrades(products, violation.shortage)
        for places in self.zones.around(violation.tank.place, products, violation.shortage):
            if self.clock.over() or not self._may_be_forced(places, products, violation.shortage, days):
                continue
            zone = self.zones.zone(places, products, violation.shortage)
            if zone.unaided[days].max() > 0 and zone.forced[days].any():
                explained = self._explained(zone, zone.forced, excess)
                if explained.sum() >= MOST * excess.sum():
                    anyway = self._explained(zone, self.zones.ordinary(zone).forced, excess)
                    return self.zones.verdict(zone, explained, by_outage=anyway.sum() < MOST * excess.sum())
        return None

    def _subject(self, violation: Violation, days: slice) -> tuple[Products, Series]:
        """The products at fault and their daily excess: in a shared tank, those that ran out, if that is the fault."""
        tank = violation.tank
        levels, excess = self.outcome.levels(tank)[:, days], np.zeros(len(tank.physical_min))
        total, missing = levels.sum(axis=0), np.maximum(-levels, 0.0)
        outside = floor_of(tank)[days] - total if violation.shortage else total - ceiling_of(tank)[days]
        excess[days] = np.maximum(outside, 0.0)
        if not violation.shortage or excess.sum() >= missing.sum():
            return frozenset(tank.products), excess
        excess[days] = missing.sum(axis=0)
        dry = missing.max(axis=1) > VOLUME_TOLERANCE / len(tank.products)
        return frozenset(product for product, is_dry in zip(tank.products, dry, strict=True) if is_dry), excess

    def _may_be_forced(self, places: Places, products: Products, shortage: bool, days: slice) -> bool:
        """What this plan avoids is not forced. But lots under way inside a zone can hide its surplus."""
        if not shortage and len(places) > 1:
            return True
        return bool(self._beyond.over(places, products, shortage)[days].max() > 0)

    def _explained(self, zone: Zone, forced: Series, excess: Series) -> Series:
        """The zone's forced excess is shared among its places in proportion to their own."""
        actual = self._outside.over(zone.places, zone.products, zone.shortage)
        return excess * np.minimum(forced / np.maximum(np.maximum(actual, excess), 1e-9), 1.0)

    def _beyond_limit(self, place: str, products: Products, shortage: bool) -> Series:
        """Negative where there is slack."""
        stock = self.topology.stock(self.outcome.stocks, place, products)
        limit = self.topology.limit(place, products, shortage)
        return limit - stock if shortage else stock - limit
