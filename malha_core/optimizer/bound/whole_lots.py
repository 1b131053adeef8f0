"""Raising the linear program's bound by what whole lots must cost: which clusters are solved, how, and for how long."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.bound.clusters import Cluster, clusters_of, owners
from malha_core.optimizer.bound.items import items_of
from malha_core.optimizer.bound.lagrange import Split
from malha_core.optimizer.bound.pipe_lots import main_feeds, pipe_gains
from malha_core.optimizer.bound.prices import Prices

_NOTICEABLE = 0.002
"""Of a typical lot's price: a cluster that gains less is left to the linear program."""
_WORTHWHILE, _LARGE_GAIN = 0.001, 0.03
"""Of the bound: what ships must add at once for their prices to be moved by lane, and also one by one."""
_PIPE_PORTION = 0.8
"""Of the regret of a tank that gains more from whole pipe lots. The rest is left to its large cluster."""
_CELLS, _FINAL_CELLS = 256, 1500
_SHARE_STEPS = (30, 0.15, 0.015)
"""How many steps, and the first and last step length."""
_ITEM_PHASES = ((128, (300, 0.08, 0.005)), (384, (200, 0.008, 0.002)))
"""Cells a cluster, and steps as above."""
_MOST_CELL_DAYS = 6_000_000
"""Over all clusters; it bounds the memory."""


def whole_lot_bounds(prices: Prices, flows: Series, deadline: float) -> Iterator[float]:
    """Each is valid on its own. `flows` is the linear program's solution, by stream."""
    network, items, linear = prices.network, items_of(prices), prices.bound()
    small, large = clusters_of(prices, flows)
    least, owner = _NOTICEABLE * network.typical_price, owners(prices)
    docks = {
        owner[n] for lane in network.lanes if not (lane.free or lane.piped) for n in (lane.origin, lane.destination)
    }
    large = [cluster for cluster in large if not docks.isdisjoint(cluster)]
    split = Split(prices, items)
    _regrid(split, large, _CELLS)
    yield split.evaluate()[0]
    by_ships = split.grids.paths.costs
    if time.time() >= deadline:
        return

    fed = [(cluster, lanes) for cluster, lanes in zip(small, main_feeds(prices, small, flows), strict=True) if lanes]
    by_pipes = np.zeros(len(network.tanks))
    by_pipes[[min(cluster) for cluster, _ in fed]] = pipe_gains(prices, items, fed, 1.0).gains
    yield linear + by_pipes.sum()
    for cluster, gain in zip(large, by_ships, strict=True):
        by_pipes[list(cluster)] *= by_pipes[list(cluster)].sum() > gain
    if by_ships.sum() < least or time.time() >= deadline:
        return

    fed = [(cluster, lanes) for cluster, lanes in fed if by_pipes[min(cluster)] > least]
    large = [cluster for cluster, gain in zip(large, by_ships, strict=True) if gain > least]
    pipes, portions = pipe_gains(prices, items, fed, _PIPE_PORTION), np.ones(len(network.tanks))
    portions[[tank for cluster, _ in fed for tank in cluster]] = 1 - _PIPE_PORTION
    rest = replace(items, price=items.price - pipes.charged)
    split = Split(prices, rest, portions)
    _regrid(split, large, _CELLS)
    steps = _SHARE_STEPS if by_ships.sum() > _WORTHWHILE * linear else (1, 1.0, 1.0)
    yield from (bound + pipes.gains.sum() for bound in _stepping(split.shift_shares, *steps, deadline))
    if by_ships.sum() > _LARGE_GAIN * linear:
        split, large = Split(prices, rest, portions), small
        for number, (cells, steps) in enumerate(_ITEM_PHASES):
            _regrid(split, small, cells)
            ends = time.time() + (deadline - time.time()) / (len(_ITEM_PHASES) - number)
            yield from (bound + pipes.gains.sum() for bound in _stepping(split.step, *steps, ends))
    if time.time() < deadline:
        _regrid(split, large, _FINAL_CELLS)
        yield split.evaluate()[0] + pipes.gains.sum()


def _regrid(split: Split, clusters: list[Cluster], cells: int) -> None:
    days = max(len(clusters), 1) * split.prices.network.days
    split.regrid(clusters, max(min(cells, _MOST_CELL_DAYS // days), 16))


def _stepping(step: Callable[[float], float], count: int, first: float, last: float, ends: float) -> Iterator[float]:
    """Ever shorter steps, which reach the last length by the count or by the clock, whichever is sooner."""
    began = time.time()
    for number in range(count):
        if ends <= began or (done := max(number / count, (time.time() - began) / (ends - began))) >= 1:
            return
        yield step(first * (last / first) ** done)
