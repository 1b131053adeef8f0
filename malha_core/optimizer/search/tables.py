"""Laying a network out as the arrays of the compiled search."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from malha_core.optimizer.compiled.simd import WIDTH
from malha_core.optimizer.lanes import Lane, Network
from malha_core.optimizer.search.kernel import state as layout
from malha_core.optimizer.search.kernel.state import MAX_EDITS, MAX_RAMPS, NONE, Array, State

_UNLIMITED = 1e30
_MOST_LOTS_A_DAY = 24
"""On one pipe. It only sizes the tables."""
NOMINAL_PRICE = 2e-4
"""The nominal price of a free lot, as a share of the typical price of a lot."""


def _table(dtype: np.dtype[np.void], rows: Sequence[dict[str, Any]]) -> Array:
    return np.array([tuple(row.get(name, 0) for name in dtype.names or ()) for row in rows], dtype=dtype)


def _run(table: list[Any], name: str, items: Sequence[Any]) -> dict[str, int]:
    """Append items to a table, and return the two fields that delimit them."""
    table += items
    return {f"first_{name}": len(table) - len(items), f"last_{name}": len(table)}


def _aligned(values: Array) -> Array:
    """A copy that starts on a cache line, so that no block of days straddles two."""
    buffer = np.empty(values.size + WIDTH)
    start = -buffer.ctypes.data % 64 // 8
    copy = buffer[start : start + values.size].reshape(values.shape)
    copy[...] = values
    return copy


def empty_state(network: Network) -> State:
    """The state of the plan that holds only the firm lots. Its cost is still to be added by `fill`."""
    blocks = -(-network.days // WIDTH)
    room = network.room.tolist()
    pipe_names = sorted({c.arc for lane in network.lanes for c in lane.sizes[0].trip.pipes})
    routes = _lane_tables(network, {name: index for index, name in enumerate(pipe_names)}, room)
    nodes = _node_tables(network)
    pipes, bookings = _pipe_tables(network, pipe_names)
    profile, limits = _limit_tables(network, blocks)
    stock = np.zeros((len(network.nodes), blocks * WIDTH))
    stock[:, : network.days] = network.stocks
    lots = sum(_most_lots(network, lane) for lane in network.lanes) + MAX_EDITS
    status = {
        "days": network.days,
        "blocks": blocks,
        "first_day": network.first_day,
        "spare": lots,
        "flow_base": len(room),
        "cost": network.firm_cost,
        "tolerance": 1e-7 * network.typical_volume,
        "nominal": NOMINAL_PRICE * network.typical_price,
    }
    most_draws = max((len(draws) for sizes in network.draws for draws in sizes), default=0) + 2
    return State(
        period=network.period.astype(np.int64),
        day_ends=_aligned(np.arange(1.0, blocks * WIDTH + 1)),
        **routes,
        **nodes,
        profile=profile,
        limits=limits,
        tolls=np.zeros(len(network.room)),
        pipes=pipes,
        bookings=bookings,
        lots=np.zeros(lots, layout.LOT),
        movable=np.zeros(lots, np.int64),
        spare=np.arange(lots, dtype=np.int64)[::-1].copy(),
        stock=_aligned(stock),
        tank_cost=np.zeros((len(network.tanks), blocks)),
        room=np.concatenate([room, np.zeros(routes["flow_limit"].size)]),
        active_nodes=np.zeros(len(network.nodes), np.int64),
        active_free_lanes=np.zeros(len(network.lanes), np.int64),
        status=_table(layout.STATUS, [status])[0],
        random=np.zeros(1, layout.RANDOM)[0],
        move=np.zeros(1, layout.MOVE)[0],
        removed=np.zeros(MAX_EDITS, np.int64),
        added=np.zeros(MAX_EDITS, layout.EDIT),
        pending=np.zeros(MAX_EDITS, layout.EDIT),
        ramps=np.zeros(MAX_RAMPS, layout.RAMP),
        touches=np.zeros(MAX_RAMPS, layout.TOUCH),
        tank_touches=np.zeros(len(network.tanks) + 1, layout.TANK_TOUCH),
        undos=np.zeros(MAX_RAMPS * most_draws, layout.UNDO),
        tuning=np.zeros(1, layout.TUNING)[0],
    )


def _most_lots(network: Network, lane: Lane) -> int:
    if lane.free:
        return 0
    return math.ceil(network.days * min(lane.sizes[0].most_a_day, _MOST_LOTS_A_DAY)) + 1


def _lane_tables(network: Network, pipe_index: dict[str, int], room: list[float]) -> dict[str, Array]:
    """Lanes and their options. R2 becomes one more limit in `room`: a lot a day on each lane without a pipe."""
    lanes: list[dict[str, Any]] = []
    options: list[dict[str, Any]] = []
    crossings: list[dict[str, Any]] = []
    draws: list[dict[str, Any]] = []
    outages: list[dict[str, Any]] = []
    prices, flow_limit = [], []
    unit_prices: list[Any] = []
    siblings = _siblings(network)
    for index, lane in enumerate(network.lanes):
        row: dict[str, Any] = {"origin": lane.origin, "destination": lane.destination, "piped": lane.piped, "row": NONE}
        once_a_day = []
        if lane.free:
            row |= {
                "row": len(unit_prices),
                "tiny_volume": network.tiny_volume(index),
                "charged": lane.sizes[0].price.any(),
            }
            unit_prices.append(lane.unit_price)
            flow_limit.append(np.where(network.open_days(lane, lane.sizes[0]), _UNLIMITED, 0.0))
        elif not lane.piped:
            once_a_day = [{"base": len(room), "daily": True, "per_lot": True}]
            room += np.any([network.open_days(lane, size) for size in lane.sizes], axis=0).astype(float).tolist()
        sizes = []
        for size, its_draws in zip(lane.sizes, network.draws[index], strict=True):
            trip = size.trip
            prices.append(size.price)
            sizes.append(
                {"lane": index, "volume": size.volume, "sending": trip.send.end, "lag": trip.receive.begin}
                | {"receiving": trip.receive.end - trip.receive.begin}
                | _run(crossings, "crossing", [c._asdict() | {"pipe": pipe_index[c.arc]} for c in trip.pipes])
                | _run(draws, "draw", [vars(draw) for draw in its_draws] + once_a_day)
                | _run(outages, "outage", [{"low": low, "high": high} for low, high in size.blocked])
            )
        lanes.append(row | _run(options, "option", sizes) | siblings[index])
    return {
        "lanes": _table(layout.LANE, lanes),
        "options": _table(layout.OPTION, options),
        "crossings": _table(layout.CROSSING, crossings),
        "draws": _table(layout.DRAW, draws),
        "outages": _table(layout.OUTAGE, outages),
        "prices": np.array(prices, float).reshape(-1, network.periods),
        "unit_prices": np.array(unit_prices, float).reshape(-1, network.periods),
        "flow_limit": np.array(flow_limit, float).reshape(-1, network.days),
    }


def _siblings(network: Network) -> list[dict[str, int]]:
    """For each lane, the run of lanes on its route. A downgrade is alone in its run."""
    runs: list[dict[str, int]] = []
    for _, group in groupby(enumerate(network.lanes), key=lambda item: item[1].route or item[0]):
        count = len(list(group))
        runs += [{"first_sibling": len(runs), "last_sibling": len(runs) + count}] * count
    return runs


def _node_tables(network: Network) -> dict[str, Array]:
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
    members: list[int] = []
    nodes, visits = [], 0
    for node, (lanes, tanks) in enumerate(zip(lanes_at, tanks_at, strict=True)):
        limit = visits + sum(_most_lots(network, network.lanes[lane]) for lane in lanes) + 2 * MAX_EDITS
        row = {"first_visit": visits, "last_visit": visits, "visit_limit": limit, "touch": NONE}
        free = [lane for lane in lanes if network.lanes[lane].free]
        sized = [lane for lane in lanes if lane not in free]
        routed = sum(1.0 if network.lanes[lane].route else 0.3 for lane in free)
        nodes.append(
            row
            | _run(node_lanes, "in", [lane for lane in sized if network.lanes[lane].destination == node])
            | _run(node_lanes, "out", [lane for lane in sized if network.lanes[lane].origin == node])
            | _run(node_lanes, "free", free)
            | _run(node_tanks, "tank", tanks)
            | {"free_share": routed / (routed + 3 * len(sized)) if free else 0.0}
        )
        visits = limit
    return {
        "nodes": _table(layout.NODE, nodes),
        "tanks": _table(layout.TANK, [_run(members, "member", its_nodes) for its_nodes in network.members]),
        "node_lanes": np.array(node_lanes, np.int64),
        "node_tanks": np.array(node_tanks, np.int64),
        "members": np.array(members, np.int64),
        "visits": np.zeros(visits, layout.VISIT),
    }


def _pipe_tables(network: Network, names: list[str]) -> tuple[Array, Array]:
    longest, most = dict.fromkeys(names, 0.0), dict.fromkeys(names, 0)
    for lane in network.lanes:
        for crossing in lane.sizes[-1].trip.pipes:
            longest[crossing.arc] = max(longest[crossing.arc], crossing.cleared - crossing.enters)
            most[crossing.arc] += _most_lots(network, lane)
    pipes, runs, first = [], [], 0
    for name in names:
        uses = sorted(network.pipes.get(name, []), key=lambda use: use.enters)
        run = np.zeros(len(uses) + most[name] + 2 * MAX_EDITS, layout.BOOKING)
        run[: len(uses)] = _table(layout.BOOKING, [use._asdict() | {"time": use.enters, "lot": NONE} for use in uses])
        span = max([longest[name], *(use.cleared - use.enters for use in uses)])
        row = {"first_booking": first, "last_booking": first + len(uses), "booking_limit": first + len(run)}
        pipes.append(row | {"longest": span})
        runs.append(run)
        first += len(run)
    return _table(layout.PIPE, pipes), np.concatenate([*runs, np.zeros(1, layout.BOOKING)])


def _limit_tables(network: Network, blocks: int) -> tuple[Array, Array]:
    """Blocks of limits are stored once each. The days that pad the last block have no penalty."""
    table = np.zeros((len(network.tanks), 6, blocks * WIDTH))
    for rows, t in zip(table, network.tanks, strict=True):
        limits = t.physical_min, t.operational_min, t.operational_max, t.physical_max
        rows[:, : network.days] = np.minimum([*limits, t.operational_penalty, t.physical_penalty], _UNLIMITED)
    by_block = table.reshape(-1, 6, blocks, WIDTH).transpose(0, 2, 1, 3).reshape(-1, 6, WIDTH)
    known: dict[bytes, int] = {}
    profile = np.array([known.setdefault(block.tobytes(), len(known)) for block in by_block], np.int64)
    distinct = by_block[np.unique(profile, return_index=True)[1]]
    return profile.reshape(-1, blocks), _aligned(distinct)
