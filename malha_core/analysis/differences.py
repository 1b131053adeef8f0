"""A difference in cost between two plans: its parts, and the noise that searching adds to it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import fmean, stdev
from typing import NamedTuple

from malha_core.simulation import Outcome

CENT = 0.01
STUDENT_T = {1: 12.706, 2: 4.303, 3: 3.182, 4: 2.776, 5: 2.571, 6: 2.447}
"""The two-sided 95% point, by degrees of freedom."""


class CostParts(NamedTuple):
    """The parts, in R$, of a plan's total cost or of the difference between two plans."""

    freight: float = 0.0
    penalties: float = 0.0
    downgrades: float = 0.0
    closing: float = 0.0
    """The penalties for missed closing targets."""
    hire: float = 0.0
    """The hire of vehicles above the fleets' own."""

    @classmethod
    def of(cls, outcome: Outcome) -> CostParts:
        return cls(
            outcome.transport_cost,
            outcome.violation_cost,
            outcome.downgrade_cost,
            outcome.closing_cost,
            outcome.fleet_cost,
        )

    @classmethod
    def mean(cls, several: Sequence[CostParts]) -> CostParts:
        return cls(*map(fmean, zip(*several, strict=True)))

    @property
    def total(self) -> float:
        return sum(self)

    def less(self, other: CostParts) -> CostParts:
        return CostParts(*(ours - theirs for ours, theirs in zip(self, other, strict=True)))


def noise_around(reported: float, trials: Sequence[float]) -> float | None:
    """The least margin around `reported` that holds the 95% interval of independent trials' mean. It takes two."""
    if len(trials) < 2:
        return None
    half_width = STUDENT_T[len(trials) - 1] * stdev(trials) / math.sqrt(len(trials))
    return abs(reported - fmean(trials)) + half_width
