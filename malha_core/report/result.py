"""Everything that the result sheets tell, worked out once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from malha_core.domain import VOLUME_TOLERANCE, Lot, Pair, Problem, Solution, find_lots
from malha_core.errors import Finding
from malha_core.report import figures
from malha_core.simulation import Breach, LotRun, Outcome

if TYPE_CHECKING:
    from malha_core.analysis.causes import Explanation


class Entry(NamedTuple):
    """A row of the schedule."""

    run: LotRun
    pinned: bool
    missing: float
    """The m³ that the origin does not have."""
    undelivered: float
    """The m³ still to arrive when the horizon ends."""
    breaches: tuple[Breach, ...]

    @property
    def late(self) -> bool:
        """Nothing of the lot arrives inside the horizon."""
        return self.undelivered > max(self.run.lot.volume - VOLUME_TOLERANCE, 0.0)


@dataclass(frozen=True, eq=False)
class Result:
    outcome: Outcome
    solution: Solution | None = None
    """None for a plan that was only simulated."""
    causes: Sequence[Explanation] = ()
    """One for each of `outcome.violations`, or none at all."""
    previous_cost: float | None = None
    """What the plan cost before it was edited or re-optimised."""
    warnings: Sequence[Finding] = ()
    embedded: bool = False
    """The sheets replace earlier ones in the input workbook, so an empty sheet is better than a stale one."""
    pictures: bool = True
    """False leaves out the charts, maps and Gantt, for a planner who has asked to stop and is waiting."""

    @property
    def problem(self) -> Problem:
        return self.outcome.problem

    @cached_property
    def tanks(self) -> list[figures.TankDays]:
        return figures.tank_days(self.outcome)

    @cached_property
    def movements(self) -> figures.Movements:
        return figures.movements(self.outcome)

    @cached_property
    def entries(self) -> list[Entry]:
        """An optimised plan goes by departure. A planner's own keeps its order, so that its rows stay put."""
        outcome, planned = self.outcome, self.solution.planned if self.solution else {}
        pinned = set(find_lots(self.problem.pinned.lots, outcome.plan.lots))
        broken: dict[int, list[Breach]] = {}
        for breach in outcome.breaches:  # By identity: two rows may hold equal lots, and only one be at fault.
            broken.setdefault(id(breach.lot), []).append(breach)
        negative = (outcome.stocks < -VOLUME_TOLERANCE).any(axis=1).tolist()
        short = {pair for pair, row in self.problem.pairs.items() if negative[row]}
        entries = [
            Entry(
                replace(run, planned=planned[index]) if index in planned else run,
                pinned=index in pinned,
                missing=self._missing(run.lot, short),
                undelivered=self._undelivered(run),
                breaches=tuple(broken.get(id(run.lot), ())),
            )
            for index, run in enumerate(outcome.runs)
        ]
        if self.solution is not None:
            entries.sort(key=lambda entry: (entry.run.lot.departure, entry.run.lot.route, entry.run.lot.product))
        return entries

    def _missing(self, lot: Lot, short: set[Pair]) -> float:
        """`short` are the stocks that are ever negative."""
        at_risk = (self.problem.routes[lot.route].origin, lot.product) in short
        return figures.missing_at_origin(self.outcome, lot) if at_risk else 0.0

    def _undelivered(self, run: LotRun) -> float:
        if run.arrival < self.problem.horizon.days - 1:
            return 0.0
        return run.lot.volume - figures.delivered_in_horizon(self.problem, run.lot)
