"""Closing targets for a problem that is derived from another: a level, a scenario, a part or the next month."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from statistics import fmean

from malha_core.cycle.joint_limits import least_together, linked_products, most_together
from malha_core.domain import Problem, StockTarget, Tank, Target


def as_row(problem: Problem, target: Target) -> StockTarget:
    """The row that gives this target to a problem derived from this one. What a blank cell gives is left blank."""
    return StockTarget(
        target.place,
        target.group,
        target.minimum or None,
        target.maximum if math.isfinite(target.maximum) else None,
        None if target.penalty == problem.usual_closing_penalty else target.penalty,
    )


def pooled_targets(problem: Problem, node: str, places: Collection[str]) -> Iterator[Target]:
    """One for each set of products that has a target in these places, and for each family of sets that overlap.

    Its bounds add up what each place may hold at the end: by its targets, and by its tanks where it has none.
    Its group is left for the caller to name.
    """
    own, days = [target for target in problem.targets if target.place in places], problem.horizon.days
    if not own:
        return
    tanks: dict[str, list[Tank]] = {place: [] for place in places}
    for tank in (*(target.as_tank(problem.horizon.days) for target in own), *problem.tanks):
        if tank.place in tanks:
            tanks[tank.place].append(tank)
    sets = [target.products for target in own]
    for products in dict.fromkeys([*sets, *linked_products(sets)]):
        held = frozenset(products)
        least = sum(float(least_together(each, held, days)[-1]) for each in tanks.values())
        most = sum(float(most_together(each, held, days)[-1]) for each in tanks.values())
        inside = [target for target in own if held.issuperset(target.products)]
        least = least if any(target.minimum for target in inside) else 0.0
        most = most if any(math.isfinite(target.maximum) for target in inside) else math.inf
        yield Target(node, "", products, least, max(most, least), fmean(target.penalty for target in inside))
