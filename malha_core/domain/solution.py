"""What an optimisation reports, while it runs and when it ends."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from malha_core.domain.plan import Plan
from malha_core.domain.settings import Method
from malha_core.domain.storage import Series

OPTIMALITY_TOLERANCE = 1e-6
"""The relative gap under which a plan counts as proven optimal."""


def gap_between(cost: float | None, bound: float | None) -> float | None:
    if cost is None or bound is None:
        return None
    return max(0.0, (cost - bound) / cost) if cost > 0 else 0.0


@dataclass(frozen=True)
class Progress:
    """How a long run is going. It is what a `progress` callback receives.

    Attributes:
        elapsed: The seconds since the run began.
        remaining: The seconds that are left.
        cost: The cost of the best plan so far, if there is one.
        bound: The proven lower bound so far, if there is one.
        message: A sentence for the planner, such as the notice of a first compilation.
    """

    elapsed: float
    remaining: float
    cost: float | None = None
    bound: float | None = None
    message: str | None = None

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
    """What an optimisation found.

    Attributes:
        plan: A plan that obeys every rule.
        cost: Its simulated cost, in R$.
        bound: It is proven that no plan which obeys the rules costs less. None if nothing was proven.
        method: The method that was used.
        seconds: How long it took.
        stopped: The caller ended the run before its time.
        notes: Warnings for the planner, in Portuguese.
        planned: The departure that a model asked for, by index in `plan.lots`, where the simulator had to delay the
            lot.
        paper: The figures of the paper's model, if that method was used.
        history: The seconds and the best cost at each improvement.
        improved: False if nothing was found that beats the starting plan or, without one, the plan with no new lot.
        needed_seconds: If the time was too short for a network of this size, an estimate of the seconds of search that
            it needs.
        trial_spread: If the search made several independent trials, the share by which the third best cost more than
            the best. A large one says that the result owes much to luck.
    """

    plan: Plan
    cost: float
    bound: float | None = None
    method: Method = Method.AUTO
    seconds: float = 0.0
    stopped: bool = False
    notes: tuple[str, ...] = ()
    planned: Mapping[int, float] = field(default_factory=dict)
    paper: PaperReport | None = None
    history: tuple[tuple[float, float], ...] = ()
    improved: bool = True
    needed_seconds: float | None = None
    trial_spread: float | None = None

    @property
    def gap(self) -> float | None:
        return gap_between(self.cost, self.bound)

    @property
    def optimal(self) -> bool:
        return self.gap is not None and self.gap <= OPTIMALITY_TOLERANCE
