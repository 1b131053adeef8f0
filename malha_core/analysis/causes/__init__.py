"""Why each tank is outside its limits, and why each closing target is missed.

A cause is stated only with evidence that holds; see docs/causes.md.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from malha_core.analysis.causes.chosen import ChosenCauses
from malha_core.analysis.causes.forced import ForcedCauses
from malha_core.analysis.causes.verdict import NOT_REACHED, Cause, Explanation, MissedTarget, Verdict
from malha_core.analysis.causes.zones import Zones
from malha_core.analysis.clock import Clock
from malha_core.domain import VOLUME_TOLERANCE, Tank
from malha_core.simulation import Outcome, Violation

__all__ = ["Cause", "Explanation", "MissedTarget", "explain", "explain_targets"]


def explain(
    outcome: Outcome, *, time_limit: float | None = None, should_stop: Callable[[], bool] | None = None
) -> tuple[Explanation, ...]:
    """One explanation for each of `outcome.violations`, in that order. Those left at a stop are `Cause.UNKNOWN`."""
    clock = Clock(time_limit, should_stop)
    verdicts = _verdicts(outcome, outcome.violations, (), clock)
    return tuple(Explanation(v, *verdict) for v, verdict in zip(outcome.violations, verdicts, strict=True))


def explain_targets(
    outcome: Outcome, *, time_limit: float | None = None, should_stop: Callable[[], bool] | None = None
) -> tuple[MissedTarget, ...]:
    """One explanation for each closing target that is missed, the costliest first. A stop is as in `explain`."""
    clock, problem = Clock(time_limit, should_stop), outcome.problem
    closing = {target: problem.closing_stock(target, outcome.stocks) for target in problem.targets}
    missed = [target for target, stock in closing.items() if target.miss(stock) > VOLUME_TOLERANCE]
    if not missed:
        return ()
    missed.sort(key=lambda target: -target.penalty * target.miss(closing[target]))
    tanks, last, violations = (
        {target: target.as_tank(problem.horizon.days) for target in closing},
        problem.horizon.days - 1,
        [],
    )
    for target in missed:
        miss, shortage = target.miss(closing[target]), closing[target] < target.minimum
        violations.append(Violation(tanks[target], last, last, shortage, False, miss, miss, target.penalty * miss))
    verdicts = _verdicts(outcome, violations, tuple(tanks.values()), clock)
    return tuple(MissedTarget(t, closing[t], *verdict) for t, verdict in zip(missed, verdicts, strict=True))


def _verdicts(
    outcome: Outcome, violations: Sequence[Violation], closing: Sequence[Tank], clock: Clock
) -> list[Verdict]:
    """Each part is set up only when a violation needs it, and while there is time."""
    verdicts = [NOT_REACHED] * len(violations)
    if not violations or clock.over():
        return verdicts
    zones = Zones(outcome.problem, closing)
    forced, chosen = ForcedCauses(outcome, zones, clock), None
    for index, violation in enumerate(violations):
        if clock.over():
            break
        if verdict := forced.verdict(violation):
            verdicts[index] = verdict
        elif not clock.over():
            chosen = chosen or ChosenCauses(outcome, zones.topology, violations[index:], clock)
            verdicts[index] = chosen.verdict(violation)
    return verdicts
