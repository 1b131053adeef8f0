"""The parts of a plan's cost as the studies' sheets name them, in the order of `analysis.differences.CostParts`."""

from __future__ import annotations

from collections.abc import Iterable

from malha_core.simulation import Outcome

PART_NAMES = ("frete", "penalidades", "degradação", "estoque final", "frota")
PART_TITLES = (
    "Custo de transporte",
    "Custo de violação",
    "Custo de degradação",
    "Custo de estoque final",
    "Custo de frota",
)


def parts_in_use(outcomes: Iterable[Outcome]) -> list[int]:
    """Return the positions in `CostParts` of the costs that these outcomes' problems can have."""
    freight, penalties, downgrades, closing, hire = range(len(PART_NAMES))
    problems = [outcome.problem for outcome in outcomes]
    parts = [freight, penalties]
    if any(problem.downgrade_offers for problem in problems):
        parts.append(downgrades)
    if any(problem.targets for problem in problems):
        parts.append(closing)
    if any(problem.fleets for problem in problems):
        parts.append(hire)
    return parts
