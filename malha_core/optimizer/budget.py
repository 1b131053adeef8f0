"""How much search is allowed: seconds, or a number of moves, which repeats exactly."""

from __future__ import annotations

import time
from dataclasses import dataclass

_USUAL_SPEED = 6e5
"""Moves a second on one core. It only sizes the steps of a run; a timed run always ends by the clock."""


@dataclass
class Budget:
    """`size` is in seconds, or in moves if `counted`."""

    size: float
    counted: bool = False

    def __post_init__(self) -> None:
        self._began = time.monotonic()
        self.moves = 0

    @property
    def spent(self) -> float:
        return self.moves if self.counted else time.monotonic() - self._began

    @property
    def left(self) -> float:
        return max(self.size - self.spent, 0.0)

    def amount(self, moves: float) -> float:
        """About how much of this budget so many moves take."""
        return moves if self.counted else moves / _USUAL_SPEED
