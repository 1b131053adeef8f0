"""A problem's own scales of volume and money. Each is a median, so that one odd number cannot spoil it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import median_low

import numpy as np

from malha_core.domain import Pair, PlaceKind, Problem, Series, Tank
from malha_core.optimizer.instance.lanes import Lane

_ENOUGH_SIZES = 5
"""With fewer lot sizes than this, the sizes alone do not show how large a free lot is."""


def _middle(values: Iterable[float]) -> float:
    """The median of the positive values, or 0. It is the lower of two, since a planner types 999999999 for no limit."""
    positive = [float(value) for value in values if 0 < value < np.inf]
    return median_low(positive) if positive else 0.0


def typical_volume(lanes: Sequence[Lane], tanks: Sequence[Tank], members: Sequence[list[int]], stocks: Series) -> float:
    """The median lot size. Where few lots have sizes, what tanks need to receive or send counts too.

    `members` lists each tank's nodes, and `stocks` is by (node, day) when no lane is used.
    """
    volumes = [size.volume for lane in lanes if not lane.free for size in lane.sizes]
    if len(volumes) < _ENOUGH_SIZES and any(lane.free for lane in lanes):
        for tank, nodes in zip(tanks, members, strict=True):
            level = stocks[nodes].sum(axis=0)
            need = float(np.maximum(tank.operational_min - level, level - tank.operational_max).max())
            band = float(tank.operational_max[-1] - tank.operational_min[-1])
            volumes.append(min(need, band) if band > 0 else need)
    return _middle(volumes) or _middle(np.abs(stocks).max(axis=1, initial=0.0)) or 1.0


def typical_price(lot_freights: Series, tanks: Sequence[Tank], volume: float) -> float:
    """The median freight of a lot, or where transport is free a day's penalty on a lot of this volume."""
    penalties = ((tank.operational_penalty + tank.physical_penalty).max() for tank in tanks)
    return _middle(lot_freights) or _middle(penalties) * volume or 1.0


def product_prices(problem: Problem, nodes: Sequence[Pair], lanes: Sequence[Lane], unit_prices: Series) -> Series:
    """The part of each lane's price per m³ that buys the product rather than moving it.

    It hardly bears on the choice between lots, and must not heat the search. It is taken as what a product's cheapest
    import, or a supplier's loading, costs above a median ship or train.
    """
    imports, inner = defaultdict(list), []
    at_source = np.zeros(len(lanes))
    for index, lane in enumerate(lanes):
        name, product = nodes[lane.origin]
        origin = problem.places[name]
        if not origin.holds_stock:
            imports[product].append(index)
        elif origin.kind is PlaceKind.SUPPLY and lane.route is not None:
            at_source[index] = origin.load_cost
        else:
            inner.append(index)
    by_the_lot = [index for index in inner if not (lanes[index].free or lanes[index].piped)]
    usual_freight = _middle(unit_prices[by_the_lot]) or _middle(unit_prices[inner])
    if not usual_freight:
        return np.zeros(len(lanes))
    for of_one_product in imports.values():
        at_source[of_one_product] = unit_prices[of_one_product].min()
    return np.maximum(at_source - usual_freight, 0.0)
