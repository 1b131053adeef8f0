"""What an optimisation reports, while it runs and when it ends."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from malha_core.domain.plan import Plan
from malha_core.domain.settings import Method
from malha_core.domain.tanks import Series

OPTIMALITY_TOLERANCE = 1e-6
"""The relative gap under which a plan counts as proven optimal."""


def gap_between(cost: float | None, bound: float | None) -> float | None:
    if cost is None or bound is None:
        return None
    return max(0.0, (cost - bound) / cost) if cost > 0 else 0.0


@dataclass(frozen=True)
class Progress:
    elapsed: float
    remaining: float
    cost: float | None = None
    bound: float | None = None
    message: str | None = None
    """A sentence for the planner, such as the notice of a first compilation."""

    @property
    def gap(self) -> float | None:
        return gap_between(self.cost, self.bound)


@dataclass(frozen=True, eq=False)
class PaperReport:
    """The columns of the paper's table. They describe its model, so `model_bound` proves nothing about plans."""

    model_cost: float | None
    model_bound: float | None
    cost_before_local_search: float | None
    rounds: int
    subperiod_days: int
    check_days: tuple[int, ...]
    """The last day of each sub-period."""
    model_stocks: Series
    """The model's stock by (pair, sub-period)."""

    @property
    def model_gap(self) -> float | None:
        return gap_between(self.model_cost, self.model_bound)


@dataclass(frozen=True)
class Solution:
    """A plan that obeys every rule, and its simulated cost."""

    plan: Plan
    cost: float
    bound: float | None = None
    """Proven: no plan that obeys the rules costs less."""
    method: Method = Method.AUTO
    seconds: float = 0.0
    stopped: bool = False
    """The caller ended the run before its time."""
    notes: tuple[str, ...] = ()
    """Warnings for the planner, in Portuguese."""
    planned: Mapping[int, float] = field(default_factory=dict)
    """The departure a model asked for, by index in `plan.lots`, where the simulator had to delay the lot."""
    paper: PaperReport | None = None
    history: tuple[tuple[float, float], ...] = ()
    """The seconds and the best cost at each improvement."""
    improved: bool = True
    """False if nothing was found that beats the starting plan or, without one, the plan with no new lot."""
    needed_seconds: float | None = None
    """If the time was too short for a network of this size: an estimate of the seconds of search that it needs."""

    @property
    def gap(self) -> float | None:
        return gap_between(self.cost, self.bound)

    @property
    def optimal(self) -> bool:
        return self.gap is not None and self.gap <= OPTIMALITY_TOLERANCE
