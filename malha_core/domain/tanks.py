"""Stock limits by day, and what it costs to be outside them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Series = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Tank:
    """The limits of one group at one place, a value per day. A maximum may be infinite."""

    place: str
    group: str
    products: tuple[str, ...]
    physical_min: Series
    operational_min: Series
    operational_max: Series
    physical_max: Series
    operational_penalty: Series
    physical_penalty: Series
    declared: bool = True
    """False for a product in no row of its place: all its limits are 0."""

    def excess(self, levels: Series) -> tuple[Series, Series]:
        """The m³ outside the operational and the physical limits. `levels` is (..., product, day)."""
        return self._excess(*total_and_missing(levels))

    def _excess(self, total: Series, missing: Series) -> tuple[Series, Series]:
        operational = np.maximum(np.maximum(self.operational_min - total, total - self.operational_max), 0.0)
        physical = np.maximum(np.maximum(self.physical_min - total, total - self.physical_max), missing)
        return operational, physical

    def daily_cost(self, levels: Series) -> Series:
        return self.cost_of(*total_and_missing(levels))

    def cost_of(self, total: Series, missing: Series) -> Series:
        """The penalty by (..., day), from the sum of the products' stocks and the sum of the negative ones."""
        operational, physical = self._excess(total, missing)
        return self.operational_penalty * operational + self.physical_penalty * physical


def total_and_missing(levels: Series) -> tuple[Series, Series]:
    """From stocks by (..., product, day): their sum, and the m³ by which the negative ones are below zero."""
    return levels.sum(axis=-2), np.maximum(-levels, 0.0).sum(axis=-2)
