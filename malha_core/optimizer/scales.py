"""A problem's own scales of volume and money. Each is a median, so that one odd number cannot spoil it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from statistics import median_low
from typing import TYPE_CHECKING

import numpy as np

from malha_core.domain import PlaceKind, Series

if TYPE_CHECKING:
    from malha_core.optimizer.network import Network

_ENOUGH_SIZES = 5


def _middle(values: Iterable[float]) -> float:
    """Of the positive ones, or 0. The lower of two middles, since a planner types 999999999 for no limit."""
    positive = [float(value) for value in values if 0 < value < np.inf]
    return median_low(positive) if positive else 0.0


def typical_volume(network: Network) -> float:
    """The median lot size. Where few lots have sizes, what tanks need to receive or send counts too."""
    volumes = [size.volume for lane in network.lanes if not lane.free for size in lane.sizes]
    if len(volumes) < _ENOUGH_SIZES and any(lane.free for lane in network.lanes):
        for tank, nodes in zip(network.tanks, network.members, strict=True):
            level = network.stocks[nodes].sum(axis=0)
            need = float(np.maximum(tank.operational_min - level, level - tank.operational_max).max())
            band = float(tank.operational_max[-1] - tank.operational_min[-1])
            volumes.append(min(need, band) if band > 0 else need)
    return _middle(volumes) or _middle(np.abs(network.stocks).max(axis=1, initial=0.0)) or 1.0


def unit_prices(network: Network) -> Series:
    """By lane: its least price per m³, with a free lane's lots of the typical volume and shared vehicles full."""
    prices = []
    for lane, boardings in zip(network.lanes, network.boardings, strict=True):
        if lane.unit_price is None:
            price = min(min(size.price.tolist()) / size.volume for size in lane.sizes)
        else:
            price = min(lane.unit_price.tolist()) + min(lane.sizes[0].price.tolist()) / network.typical_volume
        capacities = (network.pools[boarding.pool].arc.vehicle_capacity or 1.0 for boarding in boardings[0])
        prices.append(price + sum(b.price.min() / size for b, size in zip(boardings[0], capacities, strict=True)))
    return np.array(prices, float)


def lot_freights(network: Network) -> Series:
    """By lane: about what a lot of middling size pays, without the price of the product."""
    typical = network.typical_volume
    volumes = [typical if lane.free else lane.sizes[len(lane.sizes) // 2].volume for lane in network.lanes]
    return (network.unit_prices - network.product_prices) * np.array(volumes, float)


def typical_price(network: Network) -> float:
    """The median price of a lot, or a day's penalty on one where transport is free."""
    penalties = ((tank.operational_penalty + tank.physical_penalty).max() for tank in network.tanks)
    return _middle(network.lot_freights) or _middle(penalties) * network.typical_volume or 1.0


def product_prices(network: Network) -> Series:
    """By lane: the part of its price per m³ that buys the product rather than moving it.

    It hardly bears on the choice between lots, and must not heat the search. It is taken as what a product's cheapest
    import, or a supplier's loading, costs above a median ship or train.
    """
    places, imports, inner, loading = network.problem.places, defaultdict(list), [], np.zeros(len(network.lanes))
    for index, lane in enumerate(network.lanes):
        place, product = network.nodes[lane.origin]
        if not places[place].holds_stock:
            imports[product].append(index)
        elif places[place].kind is PlaceKind.SUPPLY and lane.route is not None:
            loading[index] = places[place].load_cost
        else:
            inner.append(index)
    by_the_lot = [index for index in inner if not (network.lanes[index].free or network.lanes[index].piped)]
    usual = _middle(network.unit_prices[by_the_lot]) or _middle(network.unit_prices[inner])
    for lanes in imports.values():
        loading[lanes] = network.unit_prices[lanes].min()
    return np.maximum(loading - usual, 0.0) if usual else np.zeros(len(loading))
