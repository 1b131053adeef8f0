"""Keeping to an earlier schedule in the stable days."""

from __future__ import annotations

from malha_core.domain import Problem
from malha_core.optimizer.network import Network

USUAL_SHARE = 0.1
"""Of the freight of a usual lot: what a change must save, unless the workbook says otherwise."""


def least_saving(problem: Problem) -> float:
    """The R$ that adding or dropping a lot in the stable days must save. Changing a lot is both."""
    return change_price(Network(problem))


def change_price(network: Network) -> float:
    """The default is rounded to two figures, since a planner reads it."""
    given = network.problem.settings.least_saving
    return float(f"{USUAL_SHARE * network.typical_price:.2g}") if given is None else given
