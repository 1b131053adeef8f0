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
from malha_core.optimizer.bound.grids import ROUNDING, Grids
from malha_core.optimizer.bound.items import Items
from malha_core.optimizer.bound.kernel.paths import PIPE_LOT, SCRATCH_RUNS, Feed, cheapest_fed_path
from malha_core.optimizer.bound.prices import Prices
from malha_core.optimizer.instance.lanes import Lane, Size

_CELLS = 256
_SHORTEST_PUMPING, _LONGEST_PUMPING = 1 / 12, 6
"""A lane stays fluid if it has a lot whose days of pumping are outside this range."""
_LEAST_FLOW = 1e-3
"""A pipe stays fluid if it brings fewer typical lots than this over the horizon."""


class FedCluster(NamedTuple):
    """A cluster, and the lanes of the pipe that brings it most. Their lots arrive one after another."""

    tanks: Cluster
    lanes: list[int]


class PipeGains(NamedTuple):
    """What whole pipe lots add to the bound, and the prices that this has used up."""

    gains: Series
    """What each cluster adds to the linear program's bound."""
    charged: Series
    """The part of each item's price per m³ that these gains have used, and that nothing else may."""


def fed_clusters(prices: Prices, clusters: list[Cluster], flows: Series) -> list[FedCluster]:
    """Find the clusters that a pipe feeds in the fluid's `flows`, each with its main pipe."""
    network = prices.network
    volume_by_lane = np.bincount(prices.streams.lane, flows, len(network.lanes))
    found = []
    for cluster, pipes in zip(clusters, _pipes_into(prices, clusters), strict=True):
        lanes = max(pipes, key=lambda lanes: volume_by_lane[lanes].sum(), default=[])
        if volume_by_lane[lanes].sum() > _LEAST_FLOW * network.typical_volume:
            found.append(FedCluster(cluster, lanes))
    return found


def _pipes_into(prices: Prices, clusters: list[Cluster]) -> list[list[list[int]]]:
    """Group the lanes that enter each cluster by their last pipe, its direction and flow, and the tank that they feed.

    That tank must be the last in the cluster's calendar, so that the horizon ends for both together.
    """
    owner = owners(prices)
    cluster_of_tank = {tank: index for index, cluster in enumerate(clusters) for tank in cluster}
    groups: list[defaultdict[object, list[int]]] = [defaultdict(list) for _ in clusters]
    for index, lane in enumerate(prices.network.lanes):
        tank = int(owner[lane.destination])
        number = cluster_of_tank.get(tank)
        if number is None or cluster_of_tank.get(owner[lane.origin]) == number:
            continue
        is_last = clusters[number][tank] == max(clusters[number].values())
        if is_last and all(_SHORTEST_PUMPING <= _pumping(size) <= _LONGEST_PUMPING for size in lane.sizes):
            size = lane.sizes[0]
            last_pipe, flow = size.trip.pipes[-1], round(size.volume / _pumping(size), 6)
            groups[number][last_pipe.arc, last_pipe.forward, flow, tank].append(index)
    return [list(by_pipe.values()) for by_pipe in groups]


def _pumping(size: Size) -> float:
    """Return the days that a lot takes to arrive."""
    return size.trip.receive.end - size.trip.receive.begin


def pipe_gains(prices: Prices, items: Items, clusters: list[FedCluster], portion: float) -> PipeGains:
    """Solve each cluster, with a `portion` of its tanks' regrets and of the price of each item with an end there."""
    network, streams = prices.network, prices.streams
    price = portion * np.maximum(items.price_with(prices.toll), 0.0)
    lane_of_item = streams.lane[items.stream]
    is_fed = np.isin(lane_of_item, [lane for cluster in clusters for lane in cluster.lanes])
    sizes = [[size for lane in cluster.lanes for size in network.lanes[lane].sizes] for cluster in clusters]
    grids = Grids(
        prices,
        items,
        [cluster.tanks for cluster in clusters],
        _CELLS,
        price,
        portions=np.full(len(network.tanks), portion),
        fed=is_fed,
        fed_sizes=[np.array([size.volume for size in its_sizes]) for its_sizes in sizes],
    )

    paying_ends = grids.covered.sum(axis=0) + is_fed
    price_an_end = price / np.maximum(paying_ends, 1)
    most_cells = grids.paths.grids["cells"].max(initial=0)
    paths = grids.paths._replace(values=np.zeros((SCRATCH_RUNS + 2 * _LONGEST_PUMPING) * most_cells))
    paths.prices[:] = np.tile(price_an_end, 2)

    arrival = np.minimum(streams.received[items.stream], network.days)
    price_by_arrival = np.full((len(network.lanes), network.days + 1), math.inf)
    np.minimum.at(price_by_arrival, (lane_of_item[is_fed], arrival[is_fed]), price_an_end[is_fed])
    for index, cluster in enumerate(clusters):
        lanes = [(network.lanes[lane], price_by_arrival[lane]) for lane in cluster.lanes]
        feed = _feed(lanes, grids.cell_volumes[index], delay=max(cluster.tanks.values()))
        most_lots_a_day = math.floor(1 / min(_pumping(size) for size in sizes[index]) + 1e-3)
        cheapest_fed_path(paths, feed, index, most_lots_a_day)
    return PipeGains(paths.costs, price_an_end * paying_ends + grids.charged)


def _feed(lanes: list[tuple[Lane, Series]], cell_volume: float, delay: int) -> Feed:
    """Describe a pipe's lots to the dynamic programme.

    Each lane comes with the least price of a m³ that arrives on each day, and then of one that arrives too late. The
    cluster's calendar has `delay` days before those of the tank that is fed.
    """
    lots, lot_prices = [], []
    pending = np.zeros(_LONGEST_PUMPING, np.int64)
    late_surcharge = math.inf
    for lane, by_arrival in lanes:
        least_freight = np.min([size.price / size.volume for size in lane.sizes], axis=0)
        late_price = min(by_arrival[-1], least_freight.min())  # The late part of a lot may never be sent at all.
        in_horizon = by_arrival[:-1]
        for size in lane.sizes:
            midnights = math.ceil(_pumping(size) - ROUNDING)
            price_per_m3 = _least_ahead(np.append(in_horizon, late_price), midnights)
            late_surcharge = min(late_surcharge, late_price - price_per_m3[-midnights:].max())
            lot_price = price_per_m3 * size.volume + _size_surcharge(size, least_freight)
            lot_price = np.where(np.isfinite(in_horizon), lot_price, math.inf)

            cells = size.volume / cell_volume
            for shift in {math.floor(cells + ROUNDING), math.ceil(cells - ROUNDING)}:
                lots.append((shift, midnights))
                lot_prices.append(np.pad(lot_price, (delay, 0), constant_values=math.inf))
            for layer in range(1, midnights):
                still_in_pipe = size.volume * (1 - (midnights - layer) / _pumping(size))
                pending[layer] = max(pending[layer], math.ceil(still_in_pipe / cell_volume + 1 - ROUNDING))

    unfinished = np.zeros(len(lot_prices[0]))
    unfinished[-1] = late_surcharge * cell_volume
    layers = max(midnights for _, midnights in lots)
    return Feed(np.array(lots, PIPE_LOT), np.transpose(lot_prices).ravel(), pending[:layers].copy(), unfinished)


def _least_ahead(by_arrival: Series, midnights: int) -> Series:
    """Return for each day of the horizon the least price of the days that a lot which starts to arrive then spans."""
    days = len(by_arrival) - 1
    spanned = np.minimum(np.arange(days)[:, None] + np.arange(midnights + 1), days)
    return by_arrival[spanned].min(axis=1)


def _size_surcharge(size: Size, least_freight: Series) -> float:
    """Return the least that a lot of this size costs, in any month, above its volume in the cheapest size."""
    offered = np.isfinite(size.price)
    return (size.price[offered] - size.volume * least_freight[offered]).min(initial=math.inf)
