"""Tanks that pipes and roads join, seen as one tank.

A port that can pass a whole ship's cargo on to its inland bases looks, on its own, as if it had endless room. Added
up with them it does not. The sum's regret is the least of any way to share its level among the members and the
volume under way between them, so it is never above the true regrets.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.bound.items import repeated
from malha_core.optimizer.bound.prices import Prices
from malha_core.optimizer.bound.streams import Indices

NO_TANK = -1
_MOST_MEMBERS = 40
_LEAST_FLOW = 0.05
"""In typical lots over the horizon: a link that carries less joins no tanks."""

Cluster = dict[int, int]
"""Each member tank, and the days by which its calendar is put back so that most volume arrives on the day it left."""


def owners(prices: Prices) -> Indices:
    """By node, the one tank whose level is followed. Where tanks overlap it is the one with most products."""
    members, owner = prices.network.members, np.full(len(prices.network.nodes), NO_TANK)
    for index in sorted(prices.tanks, key=lambda index: (index >= prices.network.storage, -len(members[index]))):
        if (owner[members[index]] == NO_TANK).all():
            owner[members[index]] = index
    return owner


def clusters_of(prices: Prices, flows: Series) -> tuple[list[Cluster], list[Cluster]]:
    """Join the tanks between which `flows`, by stream, runs with room to spare, in two steps.

    Small clusters are joined by free volumes, and hold at most one tank that a pipe feeds. Large ones are small ones
    joined by pipes too.
    """
    network, streams, owner = prices.network, prices.streams, owners(prices)
    flows = np.where(streams.received < network.days, flows, 0.0)
    total, days, flexible = (
        np.bincount(streams.lane, weights, len(network.lanes))
        for weights in (flows, flows * (streams.received - streams.sent), np.minimum(flows, streams.ceiling - flows))
    )
    links = [
        (int(owner[lane.origin]), int(owner[lane.destination]), round(days[index] / total[index]), lane.piped)
        for index in np.argsort(-flexible).tolist()
        if ((lane := network.lanes[index]).free or lane.piped)
        and flexible[index] > _LEAST_FLOW * network.typical_volume
    ]
    fed = {destination for _, destination, _, piped in links if piped}
    cluster_of = {tank: {tank: 0} for tank in np.unique(owner[owner != NO_TANK]).tolist()}
    found = []
    for small in True, False:
        for origin, destination, lag, piped in (link for link in links if NO_TANK not in link[:2]):
            one, other = cluster_of[origin], cluster_of[destination]
            apart = small and (piped or not (fed.isdisjoint(one) or fed.isdisjoint(other)))
            if not apart and one is not other and len(one) + len(other) <= _MOST_MEMBERS:
                change = one[origin] - lag - other[destination]
                one |= {tank: delay + change for tank, delay in other.items()}
                cluster_of |= dict.fromkeys(other, one)
        distinct = {id(cluster): cluster for cluster in cluster_of.values()}.values()
        found.append([{tank: delay - min(one.values()) for tank, delay in one.items()} for one in distinct])
    return found[0], found[1]


@dataclass(frozen=True, eq=False)
class Regret:
    """A convex function of a level for each day: straight between its corners, and beyond them."""

    corners: Series
    """By (corner, day), rising."""
    values: Series
    falls: Series
    """By day: the slope before the first corner, which is not positive."""
    rises: Series

    def at(self, levels: Series) -> Series:
        """For levels by (..., day)."""
        inside = [
            np.interp(levels[..., day], x, y)
            for day, (x, y) in enumerate(zip(self.corners.T, self.values.T, strict=True))
        ]
        below, above = np.minimum(levels - self.corners[0], 0.0), np.maximum(levels - self.corners[-1], 0.0)
        return np.stack(inside, axis=-1) + self.falls * below + self.rises * above


@dataclass(frozen=True, eq=False)
class Transit:
    """Streams between members, in the cluster's calendar, where one may arrive before it leaves."""

    sent: Indices
    received: Indices
    ceiling: Series
    price: Series
    """Per m³, and not negative."""


def joint_regret(prices: Prices, cluster: Cluster, transit: Transit, portions: Series | None) -> tuple[Series, Regret]:
    """By day of the cluster's calendar: its level when no lane is used, and the regret of any level."""
    network, length = prices.network, prices.network.days + max(cluster.values())
    idle, start, value = np.zeros((3, length))
    falls, rises = np.full(length, -np.inf), np.full(length, np.inf)
    lengths, slopes = _under_way(transit, length)
    for sign, block in zip((0.0, -1.0), np.split(lengths[0], 2), strict=True):
        start += sign * block.sum(axis=0)
    value -= (lengths[0] * np.minimum(slopes[0], 0.0)).sum(axis=0)
    for tank, delay in cluster.items():
        own = np.arange(length) - delay
        day, begun = np.clip(own, 0, network.days - 1), own >= 0
        share = np.where(own >= network.days - 1, 1 / (own[-1] - network.days + 2), begun)  # of a last day that repeats
        share = share * (1.0 if portions is None else portions[tank])
        level, regret = network.stocks[network.members[tank]].sum(axis=0)[day], _own_regret(prices, tank)
        corners, values = np.where(begun, regret.corners[:, day], level), regret.values[:, day] * share
        idle, start, value = idle + level, start + corners[0], value + values[0]
        lengths.append(np.diff(corners, axis=0))
        slopes.append(
            np.divide(np.diff(values, axis=0), lengths[-1], out=np.zeros_like(lengths[-1]), where=lengths[-1] > 0)
        )
        falls = np.where(begun, np.maximum(falls, regret.falls[day] * share), falls)
        rises = np.where(begun, np.minimum(rises, regret.rises[day] * share), rises)
    return idle, _cheapest_first(start, value, np.concatenate(lengths), np.concatenate(slopes), falls, rises)


def _own_regret(prices: Prices, index: int) -> Regret:
    """A tank's regret, with that of a closing target on the same products."""
    tanks = [prices.tanks[other] for other in prices.alike[tuple(sorted(prices.network.members[index]))]]
    corners = np.sort(np.concatenate([tank.corners for tank in tanks]), axis=0)
    values, falls, rises = (
        np.sum(parts, axis=0) for parts in zip(*((t.regret(corners), t.falls, t.rises) for t in tanks), strict=True)
    )
    return Regret(corners, values, falls, rises)


def _under_way(transit: Transit, length: int) -> tuple[list[Series], list[Series]]:
    """The size and daily price of each volume that can be under way, by (slot, day). The second half of the slots
    are for streams that arrive before they leave, which count as negative volume.
    """
    lag = transit.received - transit.sent
    stream, number = repeated(np.abs(lag))
    day, backwards = np.minimum(transit.sent, transit.received)[stream] + number, lag[stream] < 0
    order = np.lexsort((day, backwards))
    counts = np.bincount(day + length * backwards, minlength=2 * length)
    slots = max(counts.max(), 1)
    slot = np.empty(len(day), dtype=np.int64)
    slot[order] = repeated(counts)[1]
    sizes, prices = np.zeros((2, 2 * slots, length))
    sizes[slot + slots * backwards, day] = transit.ceiling[stream]
    prices[slot + slots * backwards, day] = transit.price[stream] / lag[stream]
    return [sizes], [prices]


def _cheapest_first(
    start: Series, value: Series, lengths: Series, slopes: Series, falls: Series, rises: Series
) -> Regret:
    """The least sum of convex functions at a given total fills their straight pieces in order of slope."""
    full = slopes <= falls
    start, value = start + (lengths * full).sum(axis=0), value + (lengths * slopes * full).sum(axis=0)
    lengths = np.where(full | (slopes >= rises), 0.0, lengths)
    order = np.argsort(np.where(lengths > 0, slopes, np.inf), axis=0)[: (lengths > 0).sum(axis=0).max()]
    lengths, slopes = np.take_along_axis(lengths, order, axis=0), np.take_along_axis(slopes, order, axis=0)
    corners, values = np.cumsum([start, *lengths], axis=0), np.cumsum([value, *(lengths * slopes)], axis=0)
    return Regret(corners, values, falls, rises)
