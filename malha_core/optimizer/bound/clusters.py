"""Tanks that pipes and roads join, seen as one tank.

A port that can pass a whole ship's cargo on to its inland bases looks, on its own, as if it had endless room. Added
up with them it does not. The sum's regret is the least of any way to share its level among the members and the
volume under way between them, so it is never above the true regrets.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.bound.items import repeated
from malha_core.optimizer.bound.prices import Prices
from malha_core.optimizer.linear import Indices

NO_TANK = -1
_MOST_MEMBERS = 40
_LEAST_FLOW = 0.05
"""A lane joins no tanks if it has less flexible flow than this many typical lots over the horizon."""

Cluster = dict[int, int]
"""Each member tank, and the days by which its calendar is put back so that most volume arrives on the day it left."""


class _Link(NamedTuple):
    """A lane that may join two tanks, and the days that its flow usually takes."""

    origin: int
    destination: int
    lag: int
    piped: bool


def owners(prices: Prices) -> Indices:
    """Return for each node the one tank whose level is followed, or `NO_TANK`.

    Where tanks overlap, a real one comes before a closing target, and then the one with most products.
    """
    network = prices.network
    owner = np.full(len(network.nodes), NO_TANK)
    for index in sorted(prices.tanks, key=lambda index: (index >= network.storage, -len(network.members[index]))):
        nodes = network.members[index]
        if (owner[nodes] == NO_TANK).all():
            owner[nodes] = index
    return owner


def clusters_of(prices: Prices, flows: Series) -> tuple[list[Cluster], list[Cluster]]:
    """Join the tanks between which the fluid's `flows`, by stream, run with room to spare.

    Return the small clusters, and the large ones. Small clusters are joined by free volumes, and hold at most one
    tank that a pipe feeds. Large ones are small ones joined by pipes too.
    """
    owner = owners(prices)
    links = _links(prices, flows, owner)
    fed_by_pipe = {link.destination for link in links if link.piped}
    links = [link for link in links if NO_TANK not in (link.origin, link.destination)]
    cluster_of = {tank: {tank: 0} for tank in np.unique(owner[owner != NO_TANK]).tolist()}

    for link in links:
        ends = cluster_of[link.origin], cluster_of[link.destination]
        both_are_fed = not any(fed_by_pipe.isdisjoint(cluster) for cluster in ends)
        if not link.piped and not both_are_fed:
            _join(cluster_of, link)
    small = _distinct(cluster_of)

    for link in links:
        _join(cluster_of, link)
    return small, _distinct(cluster_of)


def _links(prices: Prices, flows: Series, owner: Indices) -> list[_Link]:
    """List the free and piped lanes whose flow could well be more or less than it is, the most flexible first."""
    network, streams = prices.network, prices.streams
    flows = np.where(streams.received < network.days, flows, 0.0)
    volume = np.bincount(streams.lane, flows, len(network.lanes))
    volume_days = np.bincount(streams.lane, flows * (streams.received - streams.sent), len(network.lanes))
    flexible = np.bincount(streams.lane, np.minimum(flows, streams.ceiling - flows), len(network.lanes))
    links = []
    for index in np.argsort(-flexible).tolist():
        lane = network.lanes[index]
        if (lane.free or lane.piped) and flexible[index] > _LEAST_FLOW * network.typical_volume:
            lag = round(volume_days[index] / volume[index])
            links.append(_Link(int(owner[lane.origin]), int(owner[lane.destination]), lag, lane.piped))
    return links


def _join(cluster_of: dict[int, Cluster], link: _Link) -> None:
    """Merge the clusters at a link's ends, with their calendars lined up, unless that makes one too large."""
    sender, receiver = cluster_of[link.origin], cluster_of[link.destination]
    if sender is receiver or len(sender) + len(receiver) > _MOST_MEMBERS:
        return
    change = sender[link.origin] - link.lag - receiver[link.destination]
    for tank, delay in receiver.items():
        sender[tank] = delay + change
        cluster_of[tank] = sender


def _distinct(cluster_of: dict[int, Cluster]) -> list[Cluster]:
    """Copy each cluster once, with its least delay at 0."""
    clusters = []
    for cluster in {id(cluster): cluster for cluster in cluster_of.values()}.values():
        least = min(cluster.values())
        clusters.append({tank: delay - least for tank, delay in cluster.items()})
    return clusters


@dataclass(frozen=True, eq=False)
class Regret:
    """A convex function of a level for each day. It is straight between its corners, and beyond them."""

    corners: Series
    """The levels at which it bends, by (corner, day), in rising order."""
    values: Series
    """Its value at each corner."""
    falls: Series
    """The slope before the first corner, by day. It is not positive."""
    rises: Series
    """The slope after the last corner, by day. It is not negative."""

    def at(self, levels: Series) -> Series:
        """Return the regret of levels by (..., day)."""
        days = range(self.corners.shape[1])
        between = [np.interp(levels[..., day], self.corners[:, day], self.values[:, day]) for day in days]
        below = np.minimum(levels - self.corners[0], 0.0)
        above = np.maximum(levels - self.corners[-1], 0.0)
        return np.stack(between, axis=-1) + self.falls * below + self.rises * above


@dataclass(frozen=True, eq=False)
class Transit:
    """The streams between a cluster's members. In the cluster's calendar, one may arrive before it leaves."""

    sent: Indices
    received: Indices
    ceiling: Series
    price: Series
    """The price of a m³, which is not negative."""


class _Pieces(NamedTuple):
    """Convex functions of a level, one a day, as a first corner and the straight pieces that follow in any order."""

    first_corner: Series
    first_value: Series
    lengths: Series
    """The m³ of each piece, by (piece, day)."""
    slopes: Series
    falls: Series
    """The slope before the first corner, or minus infinity where the level cannot go lower."""
    rises: Series
    """The slope after the last piece, or infinity where the level cannot go higher."""


def joint_regret(prices: Prices, cluster: Cluster, transit: Transit, portions: Series | None) -> tuple[Series, Regret]:
    """Return a cluster's level when no lane is used, and the regret of any level, for each day of its calendar.

    `portions` is the share of each tank's regret to count, or None for all of it.
    """
    network = prices.network
    length = network.days + max(cluster.values())
    idle, parts = np.zeros(length), [_under_way(transit, length)]
    for tank, delay in cluster.items():
        own_days = np.arange(length) - delay
        level = network.stocks[network.members[tank]].sum(axis=0)[np.clip(own_days, 0, network.days - 1)]
        idle += level
        parts.append(_member_pieces(prices, tank, own_days, level, 1.0 if portions is None else portions[tank]))
    return idle, _least_sum(parts)


def _member_pieces(prices: Prices, tank: int, own_days: Indices, idle: Series, portion: float) -> _Pieces:
    """Lay a tank's regret on its cluster's calendar, whose days are `own_days` to the tank.

    Before its own first day the tank is held at its `idle` level. Its last day repeats until the calendar ends, and
    the repeats share that day's regret equally.
    """
    last_day = prices.network.days - 1
    day, has_begun = np.clip(own_days, 0, last_day), own_days >= 0
    repeats = own_days[-1] - last_day + 1
    share = np.where(own_days >= last_day, 1 / repeats, has_begun) * portion

    regret = _own_regret(prices, tank)
    corners = np.where(has_begun, regret.corners[:, day], idle)
    values = regret.values[:, day] * share
    lengths = np.diff(corners, axis=0)
    slopes = np.divide(np.diff(values, axis=0), lengths, out=np.zeros_like(lengths), where=lengths > 0)
    falls = np.where(has_begun, regret.falls[day] * share, -np.inf)
    rises = np.where(has_begun, regret.rises[day] * share, np.inf)
    return _Pieces(corners[0], values[0], lengths, slopes, falls, rises)


def _own_regret(prices: Prices, index: int) -> Regret:
    """Return a tank's regret, with that of a closing target on the same products."""
    nodes = tuple(sorted(prices.network.members[index]))
    tanks = [prices.tanks[other] for other in prices.alike[nodes]]
    corners = np.sort(np.concatenate([tank.corners for tank in tanks]), axis=0)
    return Regret(
        corners,
        values=np.sum([tank.regret(corners) for tank in tanks], axis=0),
        falls=np.sum([tank.falls for tank in tanks], axis=0),
        rises=np.sum([tank.rises for tank in tanks], axis=0),
    )


def _under_way(transit: Transit, length: int) -> _Pieces:
    """Return the price of the volume that is under way within a cluster, on each of `length` days.

    A stream is one piece on each day between its sending and its arrival, and its price is spread over those days.
    One that arrives before it leaves counts as negative volume.
    """
    lag = transit.received - transit.sent
    stream, days_out = repeated(np.abs(lag))
    day = np.minimum(transit.sent, transit.received)[stream] + days_out
    backwards = lag[stream] < 0

    # The streams of one day and direction take the slots 0, 1, 2 and so on, the backward ones in a second half.
    counts = np.bincount(day + length * backwards, minlength=2 * length)
    half = max(counts.max(), 1)
    slot = np.empty(len(day), dtype=np.int64)
    slot[np.lexsort((day, backwards))] = repeated(counts)[1]
    slot += half * backwards

    lengths, slopes = np.zeros((2, 2 * half, length))
    lengths[slot, day] = transit.ceiling[stream]
    slopes[slot, day] = transit.price[stream] / lag[stream]
    lowest_level = -lengths[half:].sum(axis=0)
    its_price = -(lengths * np.minimum(slopes, 0.0)).sum(axis=0)
    return _Pieces(lowest_level, its_price, lengths, slopes, np.full(length, -np.inf), np.full(length, np.inf))


def _least_sum(parts: list[_Pieces]) -> Regret:
    """Return the least sum of convex functions at each total level, which fills their pieces in order of slope."""
    lengths = np.concatenate([part.lengths for part in parts])
    slopes = np.concatenate([part.slopes for part in parts])
    falls = np.max([part.falls for part in parts], axis=0)
    rises = np.min([part.rises for part in parts], axis=0)

    # Some member can give or take any volume at the two outer slopes, so a steeper piece is always full, or empty.
    always_full, always_empty = slopes <= falls, slopes >= rises
    first_corner = sum(part.first_corner for part in parts) + (lengths * always_full).sum(axis=0)
    first_value = sum(part.first_value for part in parts) + (lengths * slopes * always_full).sum(axis=0)
    lengths = np.where(always_full | always_empty, 0.0, lengths)

    most_pieces = (lengths > 0).sum(axis=0).max()
    order = np.argsort(np.where(lengths > 0, slopes, np.inf), axis=0)[:most_pieces]
    lengths, slopes = np.take_along_axis(lengths, order, axis=0), np.take_along_axis(slopes, order, axis=0)
    corners = np.cumsum([first_corner, *lengths], axis=0)
    values = np.cumsum([first_value, *(lengths * slopes)], axis=0)
    return Regret(corners, values, falls, rises)
