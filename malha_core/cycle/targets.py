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
    """The closing targets of a node that stands for several places. Their groups are left for the caller to name.

    There is one for each set of products that has a target in these places, and for each family of sets that overlap.
    Its bounds add up what each place may hold at the end: by its targets, and by its tanks where it has none.
    """
    targets = [target for target in problem.targets if target.place in places]
    if not targets:
        return
    days = problem.horizon.days
    tanks_at: dict[str, list[Tank]] = {place: [] for place in places}
    for target in targets:
        tanks_at[target.place].append(target.as_tank(days))
    for tank in problem.tanks:
        if tank.place in tanks_at:
            tanks_at[tank.place].append(tank)

    product_sets = [target.products for target in targets]
    for products in dict.fromkeys([*product_sets, *linked_products(product_sets)]):
        held = frozenset(products)
        covered = [target for target in targets if held.issuperset(target.products)]
        least, most = 0.0, math.inf
        if any(target.minimum for target in covered):
            least = sum(float(least_together(tanks, held, days)[-1]) for tanks in tanks_at.values())
        if any(math.isfinite(target.maximum) for target in covered):
            most = sum(float(most_together(tanks, held, days)[-1]) for tanks in tanks_at.values())
        yield Target(node, "", products, least, max(most, least), fmean(target.penalty for target in covered))
