"""The bound that a set of dual prices proves, worked out here so that no solver's tolerance or status is trusted.

Any plan's cost is a constant, plus each tank's `regret` on each day, plus each stream's volume times its reduced
price, plus the tolls on unused room. Regrets and tolls are never negative, and no stream is above its ceiling.
"""

from __future__ import annotations

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.bound.program import Duals
from malha_core.optimizer.bound.streams import Streams
from malha_core.optimizer.network import Network


class TankPrices:
    """One tank's penalty less a straight line under it."""

    def __init__(self, network: Network, index: int, duals: Duals) -> None:
        self.tank = tank = network.tanks[index]
        self.scarcity = np.clip(duals.scarcity[index], 0.0, tank.physical_penalty)
        self.physical_penalty = tank.physical_penalty - self.scarcity.max(axis=0, initial=0.0)
        """What is left for the total, since the physical penalty is on the larger of its excess and the negatives."""
        rise = tank.operational_penalty * np.isfinite(tank.operational_max)
        rise = rise + self.physical_penalty * np.isfinite(tank.physical_max)
        self.slope = np.clip(duals.slope[index], -tank.operational_penalty - self.physical_penalty, rise)
        self.falls, self.rises = -tank.operational_penalty - self.physical_penalty - self.slope, rise - self.slope
        """By day: the regret's slope below all its corners, and above them."""
        limits = np.array(
            [np.maximum(tank.physical_min, 0.0), tank.operational_min, tank.operational_max, tank.physical_max]
        )
        self.corners = np.where(np.isfinite(limits), limits, limits[0])
        """By (corner, day): every level at which the penalty bends."""
        self.least = np.zeros(network.days)
        self.least = self.regret(self.corners).min(axis=0)

    def regret(self, level: Series) -> Series:
        """The penalty above the line, for levels by (..., day)."""
        tank = self.tank
        operational = np.maximum(np.maximum(tank.operational_min - level, level - tank.operational_max), 0.0)
        physical = np.maximum(np.maximum(self.corners[0] - level, level - tank.physical_max), 0.0)
        penalty = tank.operational_penalty * operational + self.physical_penalty * physical
        return penalty - self.slope * level - self.least


class Prices:
    def __init__(self, network: Network, streams: Streams, duals: Duals) -> None:
        self.network, self.streams = network, streams
        self.toll = np.where(np.isfinite(streams.room), np.maximum(duals.toll, 0.0), 0.0)
        self.room = np.where(np.isfinite(streams.room), streams.room, 0.0)
        self.constant = network.firm_cost - streams.credit - float(self.toll @ self.room)
        self.tanks: dict[int, TankPrices] = {}
        self.alike: dict[tuple[int, ...], list[int]] = {}
        """The `tanks` that hold each set of nodes, such as a real tank and its closing target."""
        origin, destination = streams.ends(network)
        reached = set(origin.tolist()) | set(destination[streams.received < network.days].tolist())
        slope = np.zeros((len(network.nodes), network.days + 1))
        for index, nodes in enumerate(network.members):
            if reached.isdisjoint(nodes):
                self.constant += float(network.tanks[index].daily_cost(network.stocks[nodes]).sum())
            else:
                self.tanks[index] = tank = TankPrices(network, index, duals)
                self.alike.setdefault(tuple(sorted(nodes)), []).append(index)
                self.constant += float(tank.least.sum())
                slope[nodes, :-1] += tank.slope - tank.scarcity
        self.constant += float((slope[:, :-1] * network.stocks).sum())
        burden = np.cumsum(slope[:, ::-1], axis=1)[:, ::-1]
        self.carrying = burden[destination, np.minimum(streams.received, network.days)] - burden[origin, streams.sent]
        """By stream: what moving a m³ adds along the tanks' straight lines."""

    def bound(self) -> float:
        streams = self.streams
        tolls = np.bincount(streams.draw_stream, streams.draw_amount * self.toll[streams.draw_limit], len(streams.lane))
        return self.constant + float(np.minimum(streams.price + self.carrying + tolls, 0.0) @ streams.ceiling)
