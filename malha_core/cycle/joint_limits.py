"""The least and the most that one place can hold of several products together, with none of its tanks violated.

Tanks may overlap, so each bound is the tightest of a few greedy choices of tanks. Any such choice gives a valid bound.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from malha_core.domain import Series, Tank


def floor_of(tank: Tank) -> Series:
    """The least that the tank may hold on each day without a penalty."""
    return np.maximum(np.maximum(tank.physical_min, tank.operational_min), 0.0)


def ceiling_of(tank: Tank) -> Series:
    """The most that the tank may hold on each day without a penalty."""
    return np.minimum(tank.physical_max, tank.operational_max)


def least_together(tanks: Iterable[Tank], products: frozenset[str], days: int) -> Series:
    """The least by day: the sum of the floors of tanks that hold only these products, and no product twice."""
    inside = [(tank.products, floor_of(tank)) for tank in tanks if products.issuperset(tank.products)]
    least = np.zeros(days)
    for first in inside:
        taken: set[str] = set()
        total = np.zeros(days)
        for held, floor in first, *inside:
            if taken.isdisjoint(held):
                taken.update(held)
                total += floor
        least = np.maximum(least, total)
    return least


def most_together(tanks: Iterable[Tank], products: frozenset[str], days: int) -> Series:
    """The most by day: the sum of the ceilings of tanks that between them hold all these products."""
    holding = [(tank.products, ceiling_of(tank)) for tank in tanks if not products.isdisjoint(tank.products)]
    holding.sort(key=lambda each: each[1][-1])
    most = np.full(days, np.inf if holding else 0.0)
    for first in holding:
        left, total = set(products), np.zeros(days)
        for held, ceiling in first, *holding:
            if not left.isdisjoint(held):
                left.difference_update(held)
                total += ceiling
        most = np.minimum(most, total)
    return most


def linked_products(sets: Iterable[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """The sets of products, with those that overlap joined into one family."""
    families: list[set[str]] = []
    for products in sets:
        overlapping = [family for family in families if not family.isdisjoint(products)]
        families = [family for family in families if family not in overlapping]
        families.append(set(products).union(*overlapping))
    return [tuple(sorted(family)) for family in families]
