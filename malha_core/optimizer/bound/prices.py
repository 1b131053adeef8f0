"""The bound that a set of dual prices proves, worked out here so that no solver's tolerance or status is trusted.

The prices put a straight line under each tank's penalty, and a toll on each shared limit. A tank's regret is its
penalty above that line. Any plan's cost is then a constant, plus each tank's regret on each day, plus each stream's
volume times its reduced price, plus the tolls on unused room. Regrets and tolls are never negative, and no stream is
above its ceiling, which gives the bound.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.bound.streams import Streams
from malha_core.optimizer.instance.network import Network


@dataclass(frozen=True, eq=False)
class Duals:
    """Dual prices. Any values at all give a valid bound, and the closer they are to optimal, the higher it is."""

    slope: Series
    """What one more m³ in a tank adds to the day's penalty, by (tank, day)."""
    scarcity: list[Series]
    """What one more m³ saves where a shared tank's product is negative. Each tank has an array by (product, day)."""
    toll: Series
    """The price of a unit of each limit in `Streams.room`."""
    lateness: Series
    """What a m³ that arrives after the horizon pays to each tank that is a closing target, for its maximum."""


def zero_duals(network: Network, streams: Streams) -> Duals:
    """Return prices that are all 0."""
    scarcity = [np.zeros((len(nodes), network.days)) for nodes in network.members]
    slope = np.zeros((len(network.tanks), network.days))
    return Duals(slope, scarcity, np.zeros(len(streams.room)), np.zeros(len(network.tanks)))


class TankPrices:
    """The straight line under one tank's penalty on each day, and the regret above it.

    A closing target charges `lateness` for each m³ that is yet to be delivered to it. Such a m³ is really free while
    there is room under the maximum, so the penalty is lowered by that price times the room.
    """

    def __init__(self, network: Network, index: int, duals: Duals) -> None:
        self.tank = tank = network.tanks[index]
        self.scarcity = np.clip(duals.scarcity[index], 0.0, tank.physical_penalty)
        self.physical_penalty = tank.physical_penalty - self.scarcity.max(axis=0, initial=0.0)
        """What the scarcity leaves of the penalty, which is paid on the larger of the excess and the negatives."""
        has_closing_maximum = index in network.targets and np.isfinite(tank.operational_max[-1])
        self.lateness = float(np.clip(duals.lateness[index], 0.0, tank.operational_penalty[-1] * has_closing_maximum))

        # A line that is steeper than the penalty ever gets would not stay under it.
        steepest_fall = -tank.operational_penalty - self.physical_penalty
        steepest_fall[-1] += self.lateness
        steepest_rise = tank.operational_penalty * np.isfinite(tank.operational_max)
        steepest_rise = steepest_rise + self.physical_penalty * np.isfinite(tank.physical_max)
        self.slope = np.clip(duals.slope[index], steepest_fall, steepest_rise)
        self.falls = steepest_fall - self.slope
        """The regret's slope below all its corners, by day."""
        self.rises = steepest_rise - self.slope
        """The regret's slope above all its corners, by day."""

        self.floor = np.maximum(tank.physical_min, 0.0)
        limits = np.array([self.floor, tank.operational_min, tank.operational_max, tank.physical_max])
        self.corners = np.where(np.isfinite(limits), limits, self.floor)
        """Every level at which the penalty bends, by (corner, day)."""
        self.intercept = self._penalty_less_slope(self.corners).min(axis=0)
        """The line's value at level 0, by day. It is as high as it can be, so the line touches a corner."""

    def regret(self, level: Series) -> Series:
        """Return the penalty above the line, for levels by (..., day)."""
        return self._penalty_less_slope(level) - self.intercept

    def _penalty_less_slope(self, level: Series) -> Series:
        tank = self.tank
        operational = _outside(level, tank.operational_min, tank.operational_max)
        physical = _outside(level, self.floor, tank.physical_max)
        penalty = tank.operational_penalty * operational + self.physical_penalty * physical
        if self.lateness:
            penalty[..., -1] -= self.lateness * np.maximum(tank.operational_max[-1] - level[..., -1], 0.0)
        return penalty - self.slope * level


def _outside(level: Series, low: Series, high: Series) -> Series:
    return np.maximum(np.maximum(low - level, level - high), 0.0)


class Prices:
    """Dual prices, made valid, and the terms into which they split any plan's cost."""

    def __init__(self, network: Network, streams: Streams, duals: Duals) -> None:
        self.network, self.streams = network, streams
        is_limited = np.isfinite(streams.room)
        self.toll = np.where(is_limited, np.clip(duals.toll, 0.0, streams.overflow_price), 0.0)
        self.room = np.where(is_limited, streams.room, 0.0)
        self.constant = network.firm_cost + streams.firm_hire - streams.credit - float(self.toll @ self.room)
        """The part of the cost that is the same in every plan."""
        self.tanks: dict[int, TankPrices] = {}
        """The tanks that some stream reaches, by index. The penalties of the others are in the constant."""
        self.alike: dict[tuple[int, ...], list[int]] = {}
        """The `tanks` that hold each set of nodes, such as a real tank and its closing target."""
        self.carrying = self._carrying_prices(self._add_tanks(duals))
        """What moving a m³ on each stream adds to the cost, along the tanks' straight lines."""

    def _add_tanks(self, duals: Duals) -> Series:
        """Draw each tank's line, and return what one more m³ adds along all the lines, by (node, day)."""
        network = self.network
        reached = set(self.streams.reached_nodes(network).tolist())
        slope = np.zeros((len(network.nodes), network.days))
        for index, nodes in enumerate(network.members):
            if reached.isdisjoint(nodes):
                self.constant += network.idle_penalty(index)
                continue
            self.tanks[index] = tank = TankPrices(network, index, duals)
            self.alike.setdefault(tuple(sorted(nodes)), []).append(index)
            self.constant += float(tank.intercept.sum())
            slope[nodes] += tank.slope - tank.scarcity
        self.constant += float((slope * network.stocks).sum())
        return slope

    def _carrying_prices(self, slope: Series) -> Series:
        """A m³ is in its destination's stock from its arrival on, and out of its origin's from its sending on.

        If it arrives after the horizon, it pays the lateness of its destination's closing targets instead.
        """
        network, streams = self.network, self.streams
        from_day_on = np.zeros((len(network.nodes), network.days + 1))
        from_day_on[:, :-1] = np.cumsum(slope[:, ::-1], axis=1)[:, ::-1]
        origin, destination = streams.ends(network)
        arrival = np.minimum(streams.received, network.days)
        for index, tank in self.tanks.items():
            from_day_on[network.members[index], -1] += tank.lateness
        return from_day_on[destination, arrival] - from_day_on[origin, streams.sent]

    def bound(self) -> float:
        """Return the constant, less the most that the streams with a negative reduced price could save."""
        streams = self.streams
        toll_by_draw = streams.draw_amount * self.toll[streams.draw_limit]
        tolls = np.bincount(streams.draw_stream, toll_by_draw, len(streams.lane))
        reduced_price = streams.price + self.carrying + tolls
        return self.constant + float(np.minimum(reduced_price, 0.0) @ streams.ceiling)
