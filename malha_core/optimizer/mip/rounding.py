"""A first solution for a model in which the solver finds none: its relaxation, rounded one stage at a time.

After each stage the relaxation is solved again, so that later stages make up for the rounding.
"""

from __future__ import annotations

import time
from typing import Any, NamedTuple

import highspy
import numpy as np

from malha_core.domain import Series


class Stage(NamedTuple):
    departures: list[dict[int, float]]
    """For each, its binaries and their volumes. At most one is chosen."""
    counts: list[int]
    """Other whole variables, such as vehicles, which are rounded up."""


def round_stages(highs: Any, stages: list[Stage], deadline: float) -> None:
    """Fix every departure in a relaxed HiGHS model. After the deadline, a `time.time()`, no more lots are sent."""
    lower, upper = np.array(highs.getLp().col_lower_), np.array(highs.getLp().col_upper_)

    def bound(variables: list[int], low: Series, high: Series) -> None:
        highs.changeColsBounds(len(variables), np.array(variables, np.int32), low, high)

    def solution() -> Series | None:
        if time.time() >= deadline:
            return None
        highs.run()
        solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return np.array(highs.getSolution().col_value) if solved else None

    def fix(stage: Stage, chosen: list[int]) -> Series | None:
        binaries = [z for departure in stage.departures for z in departure]
        bound(binaries, *[np.isin(binaries, chosen).astype(np.float64)] * 2)
        bound(stage.counts, lower[stage.counts], upper[stage.counts])
        if (found := solution()) is None or not stage.counts:
            return found
        bound(stage.counts, np.ceil(found[stage.counts] - 1e-6), upper[stage.counts])
        return solution()

    values = solution()
    for stage in stages:
        wanted = [] if values is None else _nearest_sizes(stage, values)
        if (values := fix(stage, wanted)) is None:  # together they pass a limit, so each is tried in turn
            chosen: list[int] = []
            for z in wanted:
                chosen += [z] * (fix(stage, [*chosen, z]) is not None)
            values = fix(stage, chosen)


def _nearest_sizes(stage: Stage, values: Series) -> list[int]:
    """The binary of the size nearest to each departure's volume, unless 0 is nearer. The largest volumes come first."""
    found = []
    for sizes in stage.departures:
        volume = sum(values[z] * size for z, size in sizes.items())
        error, z = min((abs(size - volume), z) for z, size in sizes.items())
        if error < volume:
            found.append((-volume, z))
    return [z for _, z in sorted(found)]
