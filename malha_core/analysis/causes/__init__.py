"""Why each tank is outside its limits, and why each closing target is missed.

A cause is stated only with evidence that holds; see docs/causes.md. It is looked for in two steps.

1. `zones` looks for a cause that holds for every plan, from the bounds in `throughput`.
2. `diagnosis` looks for one that holds for this plan. It tries the `remedies` and `series` of lots that the `lanes`
   offer, and blames the `obstacles` that they meet.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from malha_core import text
from malha_core.analysis.causes.diagnosis import Diagnosis
from malha_core.analysis.causes.verdict import NOT_REACHED, Cause, Explanation, MissedTarget, Verdict
from malha_core.analysis.causes.zones import ForcedCauses, Zones
from malha_core.clock import Clock
from malha_core.domain import VOLUME_TOLERANCE, Tank, Target
from malha_core.simulation import Outcome, Violation

__all__ = ["Cause", "Explanation", "MissedTarget", "explain", "explain_targets"]


def explain(
    outcome: Outcome, *, time_limit: float | None = None, should_stop: Callable[[], bool] | None = None
) -> tuple[Explanation, ...]:
    """Find why each tank is outside its limits.

    Args:
        outcome: A simulated plan, from `simulate`.
        time_limit: The most seconds to take, setting up included. None sets no limit.
        should_stop: A function that is asked from time to time, and returns True to stop early.

    Returns:
        One explanation for each of `outcome.violations`, in that order, with its `violation`, `cause`, `evidence`
        and `advice`. The texts are in Portuguese. Those left at a stop have the cause `Cause.UNKNOWN`.

    Example:
        for found in explain(simulate(problem, plan), time_limit=10):
            print(found.violation.tank.place, found.cause, found.evidence)
    """
    verdicts = _verdicts(outcome, outcome.violations, (), Clock(time_limit, should_stop))
    return tuple(
        Explanation(violation, cause, evidence)
        for violation, (cause, evidence) in zip(outcome.violations, verdicts, strict=True)
    )


def explain_targets(
    outcome: Outcome, *, time_limit: float | None = None, should_stop: Callable[[], bool] | None = None
) -> tuple[MissedTarget, ...]:
    """Find why each closing target is missed.

    Args:
        outcome: A simulated plan, from `simulate`.
        time_limit: The most seconds to take, setting up included. None sets no limit.
        should_stop: A function that is asked from time to time, and returns True to stop early.

    Returns:
        One explanation for each target that is missed, the costliest first, with its `target`, `closing` stock,
        `miss`, `cost`, `cause`, `evidence` and `advice`. Those left at a stop have the cause `Cause.UNKNOWN`.

    Example:
        for missed in explain_targets(simulate(problem, plan)):
            print(missed.target.place, missed.miss, missed.cause)
    """
    clock = Clock(time_limit, should_stop)
    problem = outcome.problem
    closing = {target: problem.closing_stock(target, outcome.stocks) for target in problem.targets}
    missed = [target for target in closing if outcome.miss(target) > VOLUME_TOLERANCE]
    if not missed:
        return ()
    missed.sort(key=lambda target: -target.penalty * outcome.miss(target))
    tanks = {target: target.as_tank(problem.horizon.days) for target in closing}
    violations = [_as_violation(outcome, target, tanks[target]) for target in missed]
    verdicts = _verdicts(outcome, violations, tuple(tanks.values()), clock)
    explained = []
    for target, (cause, evidence) in zip(missed, verdicts, strict=True):
        coming = target.share_of(outcome.undelivered)
        if coming > VOLUME_TOLERANCE and closing[target] + coming > target.maximum:
            evidence = f"Contam contra a meta máxima {text.volume(coming)} ainda a caminho. {evidence}"
        explained.append(MissedTarget(target, closing[target], cause, evidence, coming))
    return tuple(explained)


def _as_violation(outcome: Outcome, target: Target, tank: Tank) -> Violation:
    """A missed target as a violation of its `tank` that lasts for the last day alone."""
    miss, last_day = outcome.miss(target), outcome.problem.horizon.days - 1
    return Violation(
        tank,
        first=last_day,
        last=last_day,
        shortage=outcome.problem.closing_stock(target, outcome.stocks) < target.minimum - VOLUME_TOLERANCE,
        physical=False,
        peak=miss,
        volume_days=miss,
        cost=target.penalty * miss,
    )


def _verdicts(
    outcome: Outcome, violations: Sequence[Violation], closing: Sequence[Tank], clock: Clock
) -> list[Verdict]:
    """A verdict for each violation. Each step is set up only when a violation needs it, and while there is time."""
    verdicts = [NOT_REACHED] * len(violations)
    if not violations or clock.over():
        return verdicts
    zones = Zones(outcome.problem, closing)
    forced = ForcedCauses(outcome, zones, clock)
    diagnosis = None
    for index, violation in enumerate(violations):
        if clock.over():
            break
        if verdict := forced.verdict(violation):
            verdicts[index] = verdict
        elif not clock.over():
            diagnosis = diagnosis or Diagnosis(outcome, zones.topology, violations[index:], clock)
            verdicts[index] = diagnosis.verdict(violation)
    return verdicts
