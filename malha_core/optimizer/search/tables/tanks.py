"""The tables of nodes, tanks and their limits, over the horizon and the days after it that R9 and R10 look at."""

from __future__ import annotations

import math

import numpy as np

from malha_core.optimizer.compiled.simd import WIDTH
from malha_core.optimizer.instance.lanes import Size
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.search.kernel import state as layout
from malha_core.optimizer.search.kernel.state import (
    LIMIT_KINDS,
    LOADING,
    NONE,
    OPERATIONAL_MAX,
    OPERATIONAL_MIN,
    OPERATIONAL_PENALTY,
    PHYSICAL_MAX,
    PHYSICAL_MIN,
    PHYSICAL_PENALTY,
    UNLOADING,
    Array,
)
from malha_core.optimizer.search.tables.rows import UNLIMITED, Row, aligned, run, table
from malha_core.rules.stock import LEAST_MOVEMENT, ends_of

_DOWNGRADE_WEIGHT, _FREE_ROUTE_WEIGHT, _SIZED_WEIGHT = 0.3, 1.0, 3
"""How much each kind of lane at a node draws the steps of a chain to its own kind, free or sized."""
_MOST_DAYS_AFTER = 730
"""Stocks are followed for at most this many days after the horizon. The search adds no lot that would need more."""


def blocks_to_follow(network: Network) -> int:
    """How many blocks hold the horizon, and the days after it on which a new lot could still break R9 or R10."""
    days_after = min(network.days_after + 1, _MOST_DAYS_AFTER) if network.days_after else 0
    return math.ceil((network.days + days_after) / WIDTH)


def latest_departure(network: Network, size: Size) -> float:
    """The last departure from which a lot ends within the days that are followed. Nearly always there is no limit."""
    if network.days_after < _MOST_DAYS_AFTER:
        return math.inf
    return network.days + _MOST_DAYS_AFTER - 1 - size.trip.duration


def idle_stocks(network: Network, blocks: int) -> Array:
    """`State.idle`: the stocks with the firm lots alone, which go on after the horizon where R9 and R10 hold."""
    problem, idle = network.problem, np.zeros((len(network.nodes), blocks * WIDTH))
    if problem.executable:
        nodes = [network.node[pair] for pair in problem.pairs]
        idle[nodes] = problem.stocks_with(network.firm, days_after=blocks * WIDTH - network.days)
    idle[:, : network.days] = network.stocks
    return idle


def node_tables(network: Network) -> dict[str, Array]:
    """The table of nodes, and the lists of each one's lanes and tanks, by their names in `State`."""
    places = {name: index for index, name in enumerate(sorted(network.problem.places))}
    lanes_at: list[list[int]] = [[] for _ in network.nodes]
    tanks_at: list[list[int]] = [[] for _ in network.nodes]
    for index, lane in enumerate(network.lanes):
        lanes_at[lane.origin].append(index)
        lanes_at[lane.destination].append(index)
    for index, its_nodes in enumerate(network.members):
        for node in its_nodes:
            tanks_at[node].append(index)
    node_lanes: list[int] = []
    node_tanks: list[int] = []
    nodes = []
    for node, (lanes, tanks) in enumerate(zip(lanes_at, tanks_at, strict=True)):
        free = [lane for lane in lanes if network.lanes[lane].free]
        sized = [lane for lane in lanes if not network.lanes[lane].free]
        free_weight = sum(_FREE_ROUTE_WEIGHT if network.lanes[lane].route else _DOWNGRADE_WEIGHT for lane in free)
        nodes.append(
            {"place": places[network.nodes[node][0]], "touch": NONE, "under_way": network.undelivered[node]}
            | run(node_lanes, "in", [lane for lane in sized if network.lanes[lane].destination == node])
            | run(node_lanes, "out", [lane for lane in sized if network.lanes[lane].origin == node])
            | run(node_lanes, "free", free)
            | run(node_tanks, "tank", tanks)
            | {"free_share": free_weight / (free_weight + _SIZED_WEIGHT * len(sized)) if free else 0.0}
        )
    return {
        "nodes": table(layout.NODE, nodes),
        "node_lanes": np.array(node_lanes, np.int64),
        "node_tanks": np.array(node_tanks, np.int64),
    }


def tank_tables(network: Network, blocks: int) -> dict[str, Array]:
    """The tables of tanks and of their limits, by their names in `State`.

    The days after the horizon have its last day's physical limits, and no penalty.
    """
    limits = np.zeros((len(network.tanks), LIMIT_KINDS, blocks * WIDTH))
    members: list[int] = []
    tanks: list[Row] = []
    for index, tank in enumerate(network.tanks):
        daily = limits[index, :, : network.days]
        daily[PHYSICAL_MIN], daily[PHYSICAL_MAX] = tank.physical_min, tank.physical_max
        daily[OPERATIONAL_MIN], daily[OPERATIONAL_MAX] = tank.operational_min, tank.operational_max
        daily[OPERATIONAL_PENALTY], daily[PHYSICAL_PENALTY] = tank.operational_penalty, tank.physical_penalty
        limits[index, PHYSICAL_MIN, network.days :] = tank.physical_min[-1]
        limits[index, PHYSICAL_MAX, network.days :] = tank.physical_max[-1]
        real = index < network.storage
        penalised_days = np.flatnonzero(daily[[OPERATIONAL_PENALTY, PHYSICAL_PENALTY]].any(axis=0))
        counted_blocks = [0, (network.days - 1) // WIDTH] if real else (penalised_days // WIDTH).tolist()
        tanks.append(
            {
                **run(members, "member", network.members[index]),
                "first_block": min(counted_blocks, default=0),
                "last_block": max(counted_blocks, default=-1) + 1,
                "guarded": real and network.problem.executable,
                "target": index in network.targets,
                "guide": index >= network.targets.stop,
            }
        )
    profile, distinct = _profiles(limits.clip(-UNLIMITED, UNLIMITED), blocks)
    return {
        "tanks": table(layout.TANK, tanks),
        "members": np.array(members, np.int64),
        "profile": profile,
        "limits": aligned(distinct),
    }


def _profiles(limits: Array, blocks: int) -> tuple[Array, Array]:
    """Store equal blocks of limits once. Return each (tank, block)'s row among the distinct blocks, and those."""
    by_block = limits.reshape(-1, LIMIT_KINDS, blocks, WIDTH).transpose(0, 2, 1, 3).reshape(-1, LIMIT_KINDS, WIDTH)
    known: dict[bytes, int] = {}
    profile = np.array([known.setdefault(block.tobytes(), len(known)) for block in by_block], np.int64)
    _, first_uses = np.unique(profile, return_index=True)
    return profile.reshape(-1, blocks), by_block[first_uses]


def pinned_handling(network: Network, blocks: int) -> Array:
    """`State.handling` of the pinned lots. A pinned downgrade counts in all its tanks, which is on the safe side."""
    problem = network.problem
    if not problem.executable:
        return np.zeros(0)
    lots = np.zeros((len(network.nodes), 2, blocks * WIDTH))
    for lot in problem.pinned.lots:
        for place, sending, span in ends_of(problem, lot):
            days = span.days_moving(lot.departure, lot.volume, LEAST_MOVEMENT)
            end = LOADING if sending else UNLOADING
            lots[network.node[place, lot.product], end, max(days.start, 0) : max(days.stop, 0)] += 1
    for change in problem.pinned.downgrades:
        lots[network.node[change.place, change.source], LOADING, change.day] += 1
        lots[network.node[change.place, change.target], UNLOADING, change.day] += 1
    return lots.ravel()
