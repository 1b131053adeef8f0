"""Everything that the result sheets tell, worked out once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from malha_core.domain import VOLUME_TOLERANCE, Lot, Pair, Problem, Solution, Tank, find_lots
from malha_core.errors import Finding
from malha_core.report import figures
from malha_core.report.figures import Backlog, backlog_by_pair, tank_backlog
from malha_core.report.voyages import Voyage, join_voyages
from malha_core.simulation import Breach, LotRun, Outcome

if TYPE_CHECKING:
    from malha_core.analysis.causes import Explanation, MissedTarget
    from malha_core.cycle.comparison import PlanChanges


MOST_PICTURED_TANK_DAYS = 60_000


class Entry(NamedTuple):
    """A row of the schedule."""

    run: LotRun
    pinned: bool
    missing: float
    """The m³ that the origin does not have."""
    undelivered: float
    """The m³ still to arrive when the horizon ends."""
    breaches: tuple[Breach, ...]
    voyages: tuple[str, ...] = ()
    """The names of the shared vehicles' voyages that carry it."""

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
    """False leaves out the charts, maps and Gantt, when there is no time to draw them."""
    comparison: PlanChanges | None = None
    """With the earlier plan, where there is one."""
    overhead_seconds: float = 0.0
    """What the command takes besides the search: reading, causes and writing."""
    target_causes: Sequence[MissedTarget] = ()

    @property
    def problem(self) -> Problem:
        return self.outcome.problem

    @cached_property
    def tanks(self) -> list[figures.TankDays]:
        return figures.tank_days(self.outcome)

    @cached_property
    def pictured_tanks(self) -> list[figures.TankDays]:
        """On a huge plan, only the costliest."""
        return self.tanks[: max(MOST_PICTURED_TANK_DAYS // self.problem.horizon.days, 1)]

    @cached_property
    def movements(self) -> figures.Movements:
        return figures.movements(self.outcome)

    @cached_property
    def tank_backlogs(self) -> dict[Tank, Backlog]:
        """Of the tanks that pass a physical limit."""
        tanks = dict.fromkeys(violation.tank for violation in self.outcome.violations if violation.physical)
        return {tank: tank_backlog(self.outcome, tank) for tank in tanks}

    @cached_property
    def backlog(self) -> Backlog:
        """By (pair, day)."""
        return backlog_by_pair(self.outcome, self.tank_backlogs.items())

    @cached_property
    def targets(self) -> list[figures.TargetReached]:
        return figures.targets_reached(self.outcome)

    @cached_property
    def voyages(self) -> list[Voyage]:
        return join_voyages(self.problem, self.outcome.plan.lots, self.outcome.vehicle_loads)

    @cached_property
    def entries(self) -> list[Entry]:
        """An optimised plan goes by departure. A planner's own keeps its order, so that its rows stay put."""
        outcome, planned = self.outcome, self.solution.planned if self.solution else {}
        pinned = set(find_lots(self.problem.pinned.lots, outcome.plan.lots))
        broken: dict[int, list[Breach]] = {}
        for breach in outcome.breaches:  # By identity: two rows may hold equal lots, and only one be at fault.
            broken.setdefault(id(breach.lot), []).append(breach)
        carriers: dict[int, list[str]] = {}
        for voyage in self.voyages:
            for index in {index for passage in voyage.passages for index in passage.cargo}:
                carriers.setdefault(index, []).append(voyage.name)
        lowest = outcome.stocks.min(axis=1, initial=0.0).tolist()
        short = {pair for pair, row in self.problem.pairs.items() if lowest[row] < -VOLUME_TOLERANCE}
        entries = [
            Entry(
                replace(run, planned=planned[index]) if index in planned else run,
                pinned=index in pinned,
                missing=self._missing(run.lot, short),
                undelivered=self._undelivered(run),
                breaches=tuple(broken.get(id(run.lot), ())),
                voyages=tuple(carriers.get(index, ())),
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
