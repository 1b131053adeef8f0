"""What it costs a cluster of tanks to take its pipe's product in whole lots, rather than as a steady flow.

A narrow tank must pay for small lots or leave its band. Each cluster is solved once, at fixed prices.
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.bound.clusters import Cluster, owners
from malha_core.optimizer.bound.grids import Grids
from malha_core.optimizer.bound.items import Items
from malha_core.optimizer.bound.kernel.pipe_paths import LOT, SCRATCH, Feed, cheapest_fed_path
from malha_core.optimizer.bound.prices import Prices
from malha_core.optimizer.lanes import Lane, Size

_CELLS = 256
_SHORTEST, _LONGEST = 1 / 12, 6.0
"""Days of pumping. A pipe with a lot outside this range stays fluid."""


class PipeGains(NamedTuple):
    gains: Series
    """By cluster: what it adds to the linear program's bound."""
    charged: Series
    """By item: the part of its price per m³ that these gains have used, and that nothing else may."""


def main_feeds(prices: Prices, clusters: list[Cluster], flows: Series) -> list[list[int]]:
    """For each cluster, the lanes of the pipe that brings it most: their lots arrive one after another.

    The tank that it feeds must be the last in the cluster's calendar, so that the horizon ends for both together.
    """
    network, owner = prices.network, owners(prices)
    number = {tank: index for index, cluster in enumerate(clusters) for tank in cluster}
    total = np.bincount(prices.streams.lane, flows, len(network.lanes))
    pipes: list[defaultdict[object, list[int]]] = [defaultdict(list) for _ in clusters]
    for index, lane in enumerate(network.lanes):
        tank, size = int(owner[lane.destination]), lane.sizes[0]
        if tank not in number or number.get(owner[lane.origin]) == number[tank]:
            continue
        is_last = clusters[number[tank]][tank] == max(clusters[number[tank]].values())
        if is_last and all(_SHORTEST <= _pumping(size) <= _LONGEST for size in lane.sizes):
            last, flow = size.trip.pipes[-1], round(size.volume / _pumping(size), 6)
            pipes[number[tank]][last.arc, last.forward, flow, tank].append(index)
    best = (max(found.values(), key=lambda lanes: total[lanes].sum(), default=[]) for found in pipes)
    return [lanes if total[lanes].sum() > 1e-3 * network.typical_volume else [] for lanes in best]


def _pumping(size: Size) -> float:
    return size.trip.receive.end - size.trip.receive.begin


def pipe_gains(
    prices: Prices, items: Items, fed_clusters: list[tuple[Cluster, list[int]]], portion: float
) -> PipeGains:
    """It uses `portion` of these tanks' regrets, and of the price of each item that has an end at them."""
    clusters, feeds = [cluster for cluster, _ in fed_clusters], [lanes for _, lanes in fed_clusters]
    network, streams = prices.network, prices.streams
    price = portion * np.maximum(items.price + items.tolls(prices.toll), 0.0)
    lane, received = streams.lane[items.stream], streams.received[items.stream]
    sizes = [np.array([size.volume for index in lanes for size in network.lanes[index].sizes]) for lanes in feeds]
    fed = np.isin(lane, [index for lanes in feeds for index in lanes])
    grids = Grids(
        prices, items, clusters, _CELLS, price, portions=np.full(len(network.tanks), portion), fed=fed, fed_sizes=sizes
    )
    ends = grids.covered.sum(axis=0) + fed
    share = price / np.maximum(ends, 1)
    layers = math.ceil(_LONGEST)
    paths = grids.paths._replace(values=np.zeros((SCRATCH + 2 * layers) * grids.paths.grids["cells"].max(initial=0)))
    paths.prices[:] = np.tile(share, 2)

    cheapest = np.full((len(network.lanes), network.days + 1), math.inf)
    np.minimum.at(cheapest, (lane[fed], np.minimum(received[fed], network.days)), share[fed])
    for index, (cluster, lanes, step) in enumerate(zip(clusters, feeds, grids.steps, strict=True)):
        feed = _feed([(network.lanes[i], cheapest[i]) for i in lanes], step, max(cluster.values()))
        shortest = min(_pumping(size) for i in lanes for size in network.lanes[i].sizes)
        cheapest_fed_path(paths, feed, index, math.floor(1 / shortest + 1e-3))
    return PipeGains(paths.costs, share * ends + grids.charged)


def _feed(lanes: list[tuple[Lane, Series]], step: float, delay: int) -> Feed:
    """Each lane comes with the least price of a m³ that arrives on each day, and then of one that arrives too late.

    The cluster's calendar has `delay` days before those of the tank that is fed.
    """
    lots, prices, pending, unfinished = [], [], np.zeros(math.ceil(_LONGEST), np.int64), math.inf
    for lane, by_arrival in lanes:
        days = len(by_arrival) - 1
        least = np.min([size.price / size.volume for size in lane.sizes], axis=0)
        by_arrival = np.append(by_arrival[:-1], min(by_arrival[-1], least.min()))  # or that is never sent
        for size in lane.sizes:
            midnights, offered = math.ceil(_pumping(size) - 1e-9), np.isfinite(size.price)
            reach = np.minimum(np.arange(days)[:, None] + np.arange(midnights + 1), days)
            per_m3 = by_arrival[reach].min(axis=1)
            unfinished = min(unfinished, by_arrival[-1] - per_m3[-midnights:].max())
            dearer = (size.price[offered] - size.volume * least[offered]).min(initial=math.inf)
            price = np.where(np.isfinite(by_arrival[:-1]), per_m3 * size.volume + dearer, math.inf)
            for shift in {math.floor(size.volume / step + 1e-9), math.ceil(size.volume / step - 1e-9)}:
                lots.append((shift, midnights))
                prices.append(np.pad(price, (delay, 0), constant_values=math.inf))
            for layer in range(1, midnights):
                left = size.volume * (1 - (midnights - layer) / _pumping(size))
                pending[layer] = max(pending[layer], math.ceil(left / step + 1 - 1e-9))
    by_day = np.zeros(len(prices[0]))
    by_day[-1] = unfinished * step
    table, layers = np.array(lots, LOT), max(midnights for _, midnights in lots)
    return Feed(table, np.transpose(prices).ravel(), pending[:layers].copy(), by_day)
