"""Why each tank is outside its limits. A cause is stated only with evidence that holds; see docs/analysis.md."""

from __future__ import annotations

from collections.abc import Callable

from malha_core.analysis.causes.chosen import ChosenCauses
from malha_core.analysis.causes.forced import ForcedCauses
from malha_core.analysis.causes.verdict import Cause, Explanation, Verdict
from malha_core.analysis.causes.zones import Zones
from malha_core.analysis.clock import Clock
from malha_core.simulation import Outcome

__all__ = ["Cause", "Explanation", "explain"]

_NOT_REACHED = Verdict(Cause.UNKNOWN, "A análise parou antes de chegar a esta violação. Use Causas para completá-la.")


def explain(
    outcome: Outcome, *, time_limit: float | None = None, should_stop: Callable[[], bool] | None = None
) -> tuple[Explanation, ...]:
    """One explanation for each of `outcome.violations`, in that order. Those left at a stop are `Cause.UNKNOWN`."""
    if not outcome.violations:
        return ()
    clock = Clock(time_limit, should_stop)
    verdicts = [_NOT_REACHED] * len(outcome.violations)
    if not clock.over():
        zones = Zones(outcome.problem)
        forced, chosen = ForcedCauses(outcome, zones), ChosenCauses(outcome, zones.topology, outcome.violations)
        for index, violation in enumerate(outcome.violations):
            if clock.over():
                break
            verdicts[index] = forced.verdict(violation) or chosen.verdict(violation)
    return tuple(Explanation(v, *verdict) for v, verdict in zip(outcome.violations, verdicts, strict=True))
