"""What one optimisation knows so far, and how it talks to its caller."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from malha_core.domain import OPTIMALITY_TOLERANCE, Progress
from malha_core.optimizer.child import Child

_REPORT_EVERY = 0.5
_TRIVIAL = 0.2
"""Of a plan's cost: more than is usually known before the linear program is solved."""


@dataclass
class Run:
    time_limit: float
    progress: Callable[[Progress], None] | None = None
    should_stop: Callable[[], bool] | None = None
    cost: float = math.inf
    bound: float | None = None
    stopped: bool = False
    notes: list[str] = field(default_factory=list)
    history: list[tuple[float, float]] = field(default_factory=list)
    _began: float = field(default_factory=time.monotonic)
    _reported: float = -math.inf

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    @property
    def remaining(self) -> float:
        return max(self.time_limit - self.elapsed, 0.0)

    @property
    def proven(self) -> bool:
        return self.cost * (1 - OPTIMALITY_TOLERANCE / 2) <= (self.bound or 0.0)

    def deadline(self, share: float = 1.0) -> float:
        """When this share of the remaining time will have passed, on the clock that other processes share."""
        return time.time() + share * self.remaining

    def improve(self, cost: float) -> None:
        """Record a plan's cost if it is the lowest yet."""
        if cost < self.cost:
            self.record(cost)

    def record(self, cost: float) -> None:
        """The cost of the best plan so far, which may rise for the sake of a rule or of steadiness."""
        self.cost = cost
        self.history.append((self.elapsed, cost))

    def raise_bound(self, bound: float) -> None:
        self.bound = max(bound, self.bound or 0.0)

    def telling_bound(self, cost: float) -> float | None:
        """The bound, unless it is so low that it would only make a good plan look bad."""
        return self.bound if self.bound is not None and self.bound >= _TRIVIAL * cost - 1e-9 else None

    def carry_on(self, remaining: float | None = None) -> bool:
        """Report progress if it is due, and say whether the caller still wants the run."""
        if self.progress is not None and self.elapsed >= self._reported + _REPORT_EVERY:
            self._reported = self.elapsed
            cost = self.cost if math.isfinite(self.cost) else None
            left = self.remaining if remaining is None else remaining
            self.progress(Progress(self.elapsed, left, cost, self.telling_bound(self.cost)))
        self.stopped = self.stopped or (self.should_stop is not None and self.should_stop())
        return not self.stopped

    def dismiss(self, child: Child) -> None:
        """End a child process, and tell the planner if it had failed."""
        if child.failure is not None:
            self.notes.append(
                f"O solver falhou ({child.failure}). O plano é válido, mas o limite inferior pode estar fraco ou "
                "em branco. Se isso se repetir, use o Diagnóstico."
            )
        child.close()
