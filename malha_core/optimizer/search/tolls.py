"""Nominal prices on the monthly limits that the search keeps filling.

A full terminal or arc jams the search: it fills with whichever lots came first, and no move can make room for a
better one. A toll that rises while a limit is full keeps a little room, and leaves it to the lots that need it most.
"""

from __future__ import annotations

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.network import Network

_MOST_PROGRESS = 0.02
"""The share of a run that one adjustment may stand for."""
_FADE = 0.15
"""The span of heat over which tolls fade out."""
_DECAY = 8.0
"""So that a toll built up while hot does not outlast its cause."""


class Tolls:
    def __init__(self, network: Network, rate: float) -> None:
        self.rate = rate
        self.lot = np.zeros(len(network.room))
        """By limit: what a small lot takes from it, or 0 if it is never tolled."""
        for lane, draws in zip(network.lanes, network.draws, strict=True):
            for draw in draws[0]:
                if not draw.daily and (draw.per_lot or not lane.free):
                    self.lot[draw.base : draw.base + network.periods] = 1.0 if draw.per_lot else lane.sizes[0].volume
        self._per_lot = np.zeros(len(network.room))

    def adjust(self, room: Series, temperature: float, progress: float) -> None:
        """Raise the toll where no lot fits and lower it elsewhere, by `rate` temperatures over a whole run."""
        progress = min(progress, _MOST_PROGRESS)
        step = self.rate * temperature * progress
        eased = np.maximum(self._per_lot * (1 - _DECAY * progress) - step, 0.0)
        self._per_lot = np.where(room < 0.999 * self.lot, self._per_lot + step, eased)

    def prices(self, heat_left: float) -> Series:
        """Per unit of each limit. They fade out as `heat_left` falls to 0."""
        share = min(max(heat_left / _FADE, 0.0), 1.0)
        return np.divide(share * self._per_lot, self.lot, out=np.zeros(len(self.lot)), where=self.lot > 0)
