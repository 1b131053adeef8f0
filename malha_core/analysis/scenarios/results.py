"""What a comparison of scenarios found, and where each difference comes from."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from malha_core.analysis.differences import CENT, CostParts, noise_around
from malha_core.domain import VOLUME_TOLERANCE, Scenario, Tank, without
from malha_core.simulation import Outcome


@dataclass(frozen=True, eq=False)
class ScenarioResult:
    """The best plan found for one scenario, and how much searching went into it."""

    scenario: Scenario
    outcome: Outcome
    """The best plan found for the scenario, whose problem is `outcome.problem`."""
    unchanged_cost: float
    """The cost of keeping the given plan, with the lots that would break a rule deferred or dropped."""
    searched: bool
    """False if the time ran out, or the caller stopped, before the scenario's searches ended."""
    seconds: float
    """The time that each of its searches had."""
    lots_in_play: int
    """How many of its lots they could change."""
    trials: tuple[float, ...] = ()
    """Its cost less the base's, in each independent repetition of the comparison that ran to its end."""


class LoweredMinimum(NamedTuple):
    """A tank that a scenario's plan keeps under the base's minimum, since maintenance lowers minima too."""

    tank: Tank
    closing_drop: float
    """The m³ by which it ends lower than in the base."""
    waived: float
    """The further penalties that the base's minima would charge, in R$."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """The base and its scenarios, each with its best plan.

    Attributes:
        base: The network with no change, re-planned with the same effort as the scenarios.
        scenarios: The result of each scenario, in the order given.
    """

    base: ScenarioResult
    scenarios: tuple[ScenarioResult, ...]

    def changed_lots(self, result: ScenarioResult) -> tuple[int, int]:
        """How many lots a scenario has that the base has not, and the other way round."""
        ours, theirs = result.outcome.plan.lots, self.base.outcome.plan.lots
        return len(without(ours, theirs)), len(without(theirs, ours))

    def difference(self, result: ScenarioResult) -> CostParts:
        """A scenario's cost less the base's."""
        return CostParts.of(result.outcome).less(CostParts.of(self.base.outcome))

    def noise(self, result: ScenarioResult) -> float | None:
        """How far other seeds may move the difference, at 95% confidence. None if there was no time to measure it."""
        if result.outcome is self.base.outcome:
            return 0.0
        return noise_around(self.difference(result).total, result.trials)

    def within_noise(self, result: ScenarioResult) -> bool:
        """Whether the scenario's difference from the base could be the search's luck alone."""
        noise = self.noise(result) or 0.0
        return noise > CENT and abs(self.difference(result).total) <= noise + CENT

    def closing_stock_change(self, result: ScenarioResult) -> float:
        """The m³ more that the whole network holds on the last day than in the base."""
        return float(result.outcome.stocks[:, -1].sum() - self.base.outcome.stocks[:, -1].sum())

    def lowered_minima(self, result: ScenarioResult) -> list[LoweredMinimum]:
        """The tanks that a scenario's plan keeps under the base's minima, the largest waiver first."""
        base, outcome = self.base.outcome, result.outcome
        before = {(tank.place, tank.group): tank for tank in base.problem.tanks if tank.declared}
        found = []
        for tank in outcome.problem.tanks:
            old = before.get((tank.place, tank.group))
            if old is None or not np.any(tank.operational_min < old.operational_min - VOLUME_TOLERANCE):
                continue
            strict = replace(tank, physical_min=old.physical_min, operational_min=old.operational_min)
            levels = outcome.levels(tank)
            waived = float(np.maximum(strict.daily_cost(levels) - tank.daily_cost(levels), 0.0).sum())
            if waived > CENT:
                closing_drop = float((base.levels(old) - levels)[:, -1].sum())
                found.append(LoweredMinimum(tank, closing_drop, waived))
        return sorted(found, key=lambda each: -each.waived)
