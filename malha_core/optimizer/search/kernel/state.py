"""The arrays that the compiled search works on. `first_x` and `last_x` delimit a half-open run in the table `xs`."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

Array = Any
"""A numpy array or record whose fields compiled code reads as attributes."""

NONE = -1
MAX_EDITS = 24
"""The most lots that one move may add, and the most that it may remove."""
MAX_RAMPS = 160
MINUTES = 1440.0
"""Departures on pipes fall on whole minutes."""


def _record(integers: str, reals: str = "") -> np.dtype[np.void]:
    fields = [(name, "f8") for name in reals.split()] + [(name, "i8") for name in integers.split()]
    return np.dtype(fields, align=True)


LANE = _record(
    "origin destination first_option last_option piped active row first_sibling last_sibling charged", "tiny_volume"
)
"""`row` is a free lane's row in `flow`, and NONE for a lane of sized lots. `charged`: it has a fixed cost."""
OPTION = _record(
    "lane first_crossing last_crossing first_draw last_draw first_outage last_outage",
    "volume sending lag receiving",
)
"""A lane's lot size. It sends for `sending` days from its departure, and receives for `receiving` after `lag`."""
CROSSING = _record("pipe forward", "enters pumped cleared")
DRAW = _record("base daily per_lot", "offset")
OUTAGE = _record("", "low high")
NODE = _record(
    "first_in last_in first_out last_out first_free last_free first_tank last_tank "
    "first_visit last_visit visit_limit touch",
    "free_share",
)
"""Its sized lanes in, its sized lanes out and its free lanes are runs of `node_lanes`."""
TANK = _record("first_member last_member touch")
PIPE = _record("first_booking last_booking booking_limit", "longest")
LOT = _record("option position removed", "time")
"""`position` is the lot's index in `movable`, and NONE for a lot that this worker may not change."""
VISIT = _record("lot incoming", "time")
"""A lot at one of its two nodes; `time` is the middle of its sending or receiving."""
BOOKING = _record("lot forward", "time pumped cleared")
EDIT = _record("option", "time")
RAMP = _record("previous", "begin slope volume")
TOUCH = _record("node ramp first_block last_block", "net time")
"""A node that the move changes: its latest ramp, the blocks of days affected, and the volume left over."""
TANK_TOUCH = _record("tank first_block last_block")
UNDO = _record("index", "value")
TUNING = _record(
    "",
    "long_push pushes nearest small_shift large_shift retime_reach retime "
    "close_cycle new_lot_reach resize_step anew_step divert_step free_heat chain_steps free_steps",
)
MOVE = _record(
    "removed added pending ramps touches tank_touches undos failed steps",
    "transport nominal threshold change",
)
"""How many of each scratch table the staged move holds, and what it adds to the cost."""
STATUS = _record("days blocks first_day movable spare nodes free_lanes flow_base", "cost tolerance nominal")
"""`nominal` is the nominal price of one more free lot, which keeps plans tidy and is no part of `cost`."""
RANDOM = np.dtype([("state", "u8")])


class State(NamedTuple):
    # The problem
    period: Array
    day_ends: Array
    lanes: Array
    options: Array
    prices: Array
    """By (option, period)."""
    unit_prices: Array
    """By (free row, period)."""
    flow_limit: Array
    """By (free row, day)."""
    crossings: Array
    draws: Array
    outages: Array
    node_lanes: Array
    node_tanks: Array
    members: Array
    profile: Array
    """By (tank, block): the row of `limits`."""
    limits: Array
    """By (profile, kind, day of block): the four limits from lowest to highest, then the two penalties."""
    tolls: Array
    """By index of `Network.room`: a nominal price on a monthly limit, which is 0 except while the search is hot."""
    # The plan
    nodes: Array
    tanks: Array
    pipes: Array
    lots: Array
    movable: Array
    spare: Array
    visits: Array
    """Each node's movable lots, by time."""
    bookings: Array
    """Each pipe's lots, by time."""
    stock: Array
    tank_cost: Array
    """By (tank, block)."""
    room: Array
    """What is left of each limit, then from `status.flow_base` the volume on each (free row, day)."""
    active_nodes: Array
    active_free_lanes: Array
    status: Array
    random: Array
    # The staged move
    move: Array
    removed: Array
    added: Array
    pending: Array
    ramps: Array
    touches: Array
    tank_touches: Array
    undos: Array
    tuning: Array
