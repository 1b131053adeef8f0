"""What one optimisation knows so far, and how it tells its caller."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from malha_core.clock import Clock, StopRequest
from malha_core.domain import OPTIMALITY_TOLERANCE, Progress
from malha_core.optimizer.child import Child

_REPORT_SECONDS = 0.5
_LEAST_TELLING_BOUND = 0.2
"""A bound under this share of a plan's cost is not shown. Little more is known before the linear program is solved."""


class Run(Clock):
    """The clock of one optimisation, with its best cost, its best bound and its notes for the planner."""

    def __init__(
        self,
        time_limit: float,
        should_stop: StopRequest | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        super().__init__(time_limit, should_stop, progress)
        self.cost = math.inf
        self.bound: float | None = None
        self.notes: list[str] = []
        self.history: list[tuple[float, float]] = []
        """The seconds elapsed and the cost, each time that the best plan changed."""
        self._last_report = -math.inf
        self._processor_time_at_start = time.process_time()

    @property
    def paused(self) -> float:
        """The seconds for which the system gave this process no core. It holds while one thread does the work."""
        return max(self.elapsed - (time.process_time() - self._processor_time_at_start), 0.0)

    @property
    def proven(self) -> bool:
        """Whether the bound shows the best plan to be optimal."""
        return self.cost * (1 - OPTIMALITY_TOLERANCE / 2) <= (self.bound or 0.0)

    def improve(self, cost: float) -> None:
        """Record a plan's cost if it is the lowest yet."""
        if cost < self.cost:
            self.record(cost)

    def record(self, cost: float) -> None:
        """Record the cost of the best plan so far, which may rise for the sake of a rule or of steadiness."""
        self.cost = cost
        self.history.append((self.elapsed, cost))

    def raise_bound(self, bound: float) -> None:
        """Record a proven bound if it is the highest yet."""
        self.bound = max(bound, self.bound or 0.0)

    def telling_bound(self, cost: float) -> float | None:
        """The bound, unless it is so low that it would only make a good plan look bad."""
        if self.bound is None or self.bound < _LEAST_TELLING_BOUND * cost - 1e-9:
            return None
        return self.bound

    def carry_on(self, remaining: float | None = None) -> bool:
        """Report progress if it is due, and say whether the caller still wants the run.

        A run that counts moves gives its own estimate of the seconds `remaining`, since no time limit ends it.
        """
        if self.elapsed >= self._last_report + _REPORT_SECONDS:
            self._last_report = self.elapsed
            self.report(
                remaining=self.remaining if remaining is None else remaining,
                cost=self.cost if math.isfinite(self.cost) else None,
                bound=self.telling_bound(self.cost),
                may_overrun=True,
            )
        return not self.stop_requested()

    def dismiss(self, child: Child) -> None:
        """End a child process, and tell the planner if it had failed."""
        if child.failure is not None:
            self.notes.append(
                f"O solver falhou ({child.failure}). O plano é válido, mas o limite inferior pode estar fraco ou "
                "em branco. Se isso se repetir, use o Diagnóstico."
            )
        child.close()
