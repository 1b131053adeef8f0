"""What R9 and R10 tell the bound: a stock passes a physical limit only as far as it drifts after the last lot.

Without this the linear program could load product that is not there, wherever the penalty is cheaper than the product.
"""

from __future__ import annotations

import copy
import math

import numpy as np

from malha_core.domain import Series, Tank
from malha_core.optimizer.lanes import Network
from malha_core.simulation.stock_rules import LEAST_MOVEMENT, STOCK_TOLERANCE


def with_reach(network: Network) -> Network:
    """A copy with a further tank for each real one. No valid plan leaves its band, so its high penalty is never paid."""
    if not network.problem.executable:
        return network
    exempt = np.zeros((2, len(network.nodes)))
    """By side and node: the most m³ a day that can move in lots too small to count, or -1 where no lane moves any."""
    for lane in network.lanes:
        lots = max(size.most_a_day for size in lane.sizes) + 2 if lane.piped else 1
        exempt[0, lane.origin] += lots * LEAST_MOVEMENT
        exempt[1, lane.destination] += lots * LEAST_MOVEMENT
    dearest = max((float((t.operational_penalty + t.physical_penalty).max()) for t in network.tanks), default=0.0)
    penalty = np.full(network.days, dearest + network.typical_price / network.typical_volume)
    zero, endless = np.zeros(network.days), np.full(network.days, math.inf)
    extended = copy.copy(network)
    extended.tanks, extended.members = list(network.tanks), list(network.members)
    for tank, nodes in zip(network.tanks[: network.storage], network.members, strict=False):
        idle, (sent, received) = network.stocks[nodes].sum(axis=0), exempt[:, nodes].sum(axis=1)
        if sent or received:
            low = idle - _most_moved(idle - tank.physical_min, sent)
            high = idle + _most_moved(tank.physical_max - idle, received)
            low, high = low if sent else idle - 1e3 * network.typical_volume, high if received else endless
            extended.tanks.append(Tank(tank.place, tank.group, tank.products, zero, low, high, endless, penalty, zero))
            extended.members.append(nodes)
    return extended


def _most_moved(slack: Series, exempt: float) -> Series:
    """By day, the most that lanes can have moved a stock towards a limit, from its `slack` when no lane is used."""
    return np.maximum.accumulate(np.maximum(slack, 0.0)) + STOCK_TOLERANCE + exempt * np.arange(1, len(slack) + 1)
