"""The tables of nodes, tanks and their limits."""

from __future__ import annotations

import numpy as np

from malha_core.optimizer.compiled.simd import WIDTH
from malha_core.optimizer.network import Network
from malha_core.optimizer.search.kernel import state as layout
from malha_core.optimizer.search.kernel.state import NONE, Array
from malha_core.optimizer.search.tables.rows import UNLIMITED, Row, aligned, run, table
from malha_core.simulation.stock_rules import LEAST_MOVEMENT, ends_of


def node_tables(network: Network) -> dict[str, Array]:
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
        routed = sum(1.0 if network.lanes[lane].route else 0.3 for lane in free)
        nodes.append(
            {"place": places[network.nodes[node][0]], "touch": NONE}
            | run(node_lanes, "in", [lane for lane in sized if network.lanes[lane].destination == node])
            | run(node_lanes, "out", [lane for lane in sized if network.lanes[lane].origin == node])
            | run(node_lanes, "free", free)
            | run(node_tanks, "tank", tanks)
            | {"free_share": routed / (routed + 3 * len(sized)) if free else 0.0}
        )
    return {
        "nodes": table(layout.NODE, nodes),
        "node_lanes": np.array(node_lanes, np.int64),
        "node_tanks": np.array(node_tanks, np.int64),
    }


def tank_tables(network: Network, blocks: int) -> dict[str, Array]:
    """Blocks of limits are stored once each. The days that pad the last block have no penalty."""
    limits = np.zeros((len(network.tanks), 6, blocks * WIDTH))
    members: list[int] = []
    tanks: list[Row] = []
    for index, (rows, t) in enumerate(zip(limits, network.tanks, strict=True)):
        bounds = t.physical_min, t.operational_min, t.operational_max, t.physical_max
        rows[:, : network.days] = *bounds, t.operational_penalty, t.physical_penalty
        real = index < network.storage
        counted = [0, blocks - 1] if real else (np.flatnonzero(rows[4:].any(axis=0)) // WIDTH).tolist()
        tanks.append(
            run(members, "member", network.members[index])
            | {"first_block": min(counted, default=0), "last_block": max(counted, default=-1) + 1}
            | {"guarded": real and network.problem.executable}
            | {"guide": index >= len(network.tanks) - len(network.guides)}
        )
    finite = limits.clip(-UNLIMITED, UNLIMITED)
    by_block = finite.reshape(-1, 6, blocks, WIDTH).transpose(0, 2, 1, 3).reshape(-1, 6, WIDTH)
    known: dict[bytes, int] = {}
    profile = np.array([known.setdefault(block.tobytes(), len(known)) for block in by_block], np.int64)
    return {
        "tanks": table(layout.TANK, tanks),
        "members": np.array(members, np.int64),
        "profile": profile.reshape(-1, blocks),
        "limits": aligned(by_block[np.unique(profile, return_index=True)[1]]),
    }


def pinned_handling(network: Network, blocks: int) -> Array:
    """`State.handling` of the pinned lots. A pinned downgrade counts in all its tanks, which is on the safe side."""
    problem = network.problem
    lots = np.zeros((len(network.nodes) * problem.executable, 2, blocks * WIDTH))
    for lot in problem.pinned.lots if problem.executable else ():
        for place, sending, span in ends_of(problem, lot):
            days = span.days_moving(lot.departure, lot.volume, LEAST_MOVEMENT)
            lots[network.node[place, lot.product], int(not sending), max(days.start, 0) : max(days.stop, 0)] += 1
    for change in problem.pinned.downgrades if problem.executable else ():
        for incoming, product in enumerate((change.source, change.target)):
            lots[network.node[change.place, product], incoming, change.day] += 1
    return lots.ravel()
