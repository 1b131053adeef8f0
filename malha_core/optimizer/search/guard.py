"""The price of breaking R9 and R10, tank by tank.

Forbidding breaches outright would block most changes of flow, which pass through a tank that runs dry for a while. So
they have a price, which rises at each tank that keeps a breach as the search cools, and is prohibitive at the end.
"""

from __future__ import annotations

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.search.tables import SearchTables
from malha_core.optimizer.search.tuning import Tuning

_PROHIBITIVE = 1e5
"""Times the usual price."""
_MOST_FACTOR = 1e3


class Guard:
    def __init__(self, tables: SearchTables, tuning: Tuning) -> None:
        network, self.tuning = tables.network, tuning
        first_members = tables.arrays["members"][tables.arrays["tanks"]["first_member"]]
        self._usual = network.typical_price / network.typical_volume + tables.node_penalties[:2].sum(0)[first_members]
        self._factor = np.ones(len(network.tanks))

    @property
    def prohibitive(self) -> Series:
        return _PROHIBITIVE * self._usual

    def prices(self, heat: float, softness: Series | float) -> Series:
        return softness * self._factor * self._usual if heat >= 0 else self.prohibitive

    def adjust(self, breaches: Series, heat: float, progress: float) -> None:
        """After a share `progress` of a run that left these breaches by tank."""
        if heat < self.tuning.guard_heat:
            rate = self.tuning.guard_rate * min(progress, 0.1)
            self._factor = (self._factor * np.exp(np.where(breaches > 0, rate, -rate / 4))).clip(1.0, _MOST_FACTOR)
