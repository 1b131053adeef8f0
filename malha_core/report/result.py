"""Everything that the result sheets tell, worked out once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from malha_core.cycle.codes import Labels, labels_of
from malha_core.cycle.voyages import Voyage
from malha_core.domain import VOLUME_TOLERANCE, Lot, Pair, Plan, Problem, Solution, Tank, find_lots
from malha_core.errors import Finding
from malha_core.report import figures
from malha_core.report.figures import Backlog, backlog_by_pair, tank_backlog
from malha_core.simulation import Breach, LotRun, Outcome, Violation

if TYPE_CHECKING:
    from malha_core.analysis.causes import Explanation, MissedTarget
    from malha_core.cycle.comparison import PlanChanges


MOST_PICTURED_TANK_DAYS = 60_000


class Entry(NamedTuple):
    """A row of the schedule."""

    run: LotRun
    """Its lot bears its code, its voyages and its ship."""
    pinned: bool
    missing: float
    """The origin does not have this many of the lot's m³."""
    undelivered: float
    """This many m³ are still to arrive when the horizon ends."""
    breaches: tuple[Breach, ...]

    @property
    def late(self) -> bool:
        """Nothing of the lot arrives inside the horizon."""
        return self.undelivered > max(self.run.lot.volume - VOLUME_TOLERANCE, 0.0)

    @property
    def impossible(self) -> bool:
        """The lot breaks a rule, or loads product that is not there."""
        return bool(self.breaches or self.missing)


@dataclass(frozen=True, eq=False)
class Result:
    """A simulated plan with all that is known about it. Each figure is worked out when a sheet first needs it."""

    outcome: Outcome
    solution: Solution | None = None
    """A plan that was only simulated has no solution."""
    causes: Sequence[Explanation] = ()
    """There is one for each of `outcome.violations`, or none at all."""
    previous_cost: float | None = None
    """The plan cost this before it was edited or re-optimised."""
    warnings: Sequence[Finding] = ()
    embedded: bool = False
    """The sheets replace earlier ones in the input workbook, so an empty sheet is better than a stale one."""
    pictures: bool = True
    """False leaves out the charts, maps and Gantt, when there is no time to draw them."""
    comparison: PlanChanges | None = None
    """This sets the plan against the earlier one, where there is one."""
    overhead_seconds: float = 0.0
    """The command takes this long besides the search, for reading, causes and writing."""
    target_causes: Sequence[MissedTarget] = ()
    earlier: Plan | None = None
    """The lots and voyages that continue those of this plan keep its codes and its ships' names."""

    @property
    def problem(self) -> Problem:
        return self.outcome.problem

    @cached_property
    def tanks(self) -> list[figures.TankDays]:
        return figures.tank_days(self.outcome)

    @cached_property
    def pictured_tanks(self) -> list[figures.TankDays]:
        """The charts and the heat map show every tank, or only the costliest of a huge plan."""
        return self.tanks[: max(MOST_PICTURED_TANK_DAYS // self.problem.horizon.days, 1)]

    @cached_property
    def movements(self) -> figures.Movements:
        return figures.movements(self.outcome)

    @cached_property
    def tank_backlogs(self) -> dict[Tank, Backlog]:
        """Each tank that passes a physical limit has a backlog by day."""
        tanks = dict.fromkeys(violation.tank for violation in self.outcome.violations if violation.physical)
        return {tank: tank_backlog(self.outcome, tank) for tank in tanks}

    @cached_property
    def backlog(self) -> Backlog:
        """The whole network's backlog is by (pair, day)."""
        return backlog_by_pair(self.outcome, self.tank_backlogs.items())

    @cached_property
    def targets(self) -> list[figures.TargetReached]:
        return figures.targets_reached(self.outcome)

    @cached_property
    def missed_targets(self) -> list[figures.TargetReached]:
        return [each for each in self.targets if each.miss]

    @cached_property
    def route_modes(self) -> dict[str, str]:
        return {route: figures.modes_of(self.problem, route) for route in self.problem.routes}

    @cached_property
    def _labels(self) -> Labels:
        return labels_of(self.problem, self.outcome.plan, self.earlier)

    @cached_property
    def labelled(self) -> Outcome:
        """This is the outcome with a code on every lot, and a voyage on every lot that has one."""
        return self._labels.on(self.outcome)

    @property
    def voyages(self) -> list[Voyage]:
        return self._labels.voyages

    @cached_property
    def entries(self) -> list[Entry]:
        """An optimised plan goes by departure. A planner's own keeps its order, so that its rows stay put."""
        planned = self.solution.planned if self.solution else {}
        pinned = set(find_lots(self.problem.pinned.lots, self.outcome.plan.lots))
        breaches = self._breaches_by_lot()
        ever_negative = self._ever_negative()
        entries = [
            Entry(
                replace(run, planned=planned[index]) if index in planned else run,
                pinned=index in pinned,
                missing=self._missing(run.lot, ever_negative),
                undelivered=self._undelivered(run),
                breaches=tuple(breaches.get(id(self.outcome.runs[index].lot), ())),
            )
            for index, run in enumerate(self.labelled.runs)
        ]
        if self.solution is not None:
            entries.sort(key=lambda entry: (entry.run.lot.departure, entry.run.lot.route, entry.run.lot.product))
        return entries

    def backlog_of(self, violation: Violation) -> float:
        """Return the most demand that waits during a shortage, or production with nowhere to go during an excess."""
        if not violation.physical:
            return 0.0
        backlog = self.tank_backlogs[violation.tank]
        by_day = backlog.waiting if violation.shortage else backlog.stranded
        return float(by_day[violation.first : violation.last + 1].max())

    def _breaches_by_lot(self) -> dict[int, list[Breach]]:
        """The key is a lot's identity: two rows may hold equal lots, and only one be at fault."""
        found: dict[int, list[Breach]] = {}
        for breach in self.outcome.breaches:
            found.setdefault(id(breach.lot), []).append(breach)
        return found

    def _ever_negative(self) -> set[Pair]:
        lowest = self.outcome.stocks.min(axis=1, initial=0.0).tolist()
        return {pair for pair, row in self.problem.pairs.items() if lowest[row] < -VOLUME_TOLERANCE}

    def _missing(self, lot: Lot, ever_negative: set[Pair]) -> float:
        at_risk = (self.problem.routes[lot.route].origin, lot.product) in ever_negative
        return figures.missing_at_origin(self.outcome, lot) if at_risk else 0.0

    def _undelivered(self, run: LotRun) -> float:
        if run.arrival < self.problem.horizon.days - 1:
            return 0.0
        return run.lot.volume - figures.delivered_in_horizon(self.problem, run.lot)
