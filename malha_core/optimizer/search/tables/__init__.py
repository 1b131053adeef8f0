"""Laying a network out as the arrays of the compiled search."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from malha_core.optimizer.compiled.simd import WIDTH
from malha_core.optimizer.instance.lanes import Shipment
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.search.kernel import state as layout
from malha_core.optimizer.search.kernel.state import MAX_EDITS, MAX_RAMPS, MAX_VOYAGES, Array, State
from malha_core.optimizer.search.tables.earlier import earlier_tables
from malha_core.optimizer.search.tables.lanes import LaneTables
from malha_core.optimizer.search.tables.rows import aligned, spread, table
from malha_core.optimizer.search.tables.tanks import (
    blocks_to_follow,
    idle_stocks,
    node_tables,
    pinned_handling,
    tank_tables,
)

NOMINAL_PRICE = 2e-4
"""Each free shipment pays this share of the typical price of a lot, which keeps needless ones out of the plan."""
_SPARE_ROWS = 2 * MAX_EDITS
"""Each run of a table that lots fill has twice the rows in use, and this many more."""
OPERATIONAL, PHYSICAL, CLOSING = range(3)
"""The rows of `SearchTables.node_penalties`."""
_CHANGING_TABLES = ("lanes", "nodes", "tanks", "pipes", "pools", "fleets", "own_vehicles")
"""The search writes to these, so each core has its own copy."""


class SearchTables:
    """The arrays that describe a problem, which every core's state shares or copies.

    `earlier` is a schedule whose shipments cost something to change, by `steadiness.change_shares`.
    """

    def __init__(self, network: Network, earlier: Sequence[Shipment] = ()) -> None:
        self.network = network
        self.blocks = blocks_to_follow(network)
        lanes = LaneTables(network)
        self.arrays = lanes.arrays() | node_tables(network) | tank_tables(network, self.blocks)
        self.arrays |= earlier_tables(network, earlier, self.arrays)
        self.lanes, self.options = self.arrays["lanes"], self.arrays["options"]
        self.free_lanes = np.flatnonzero(self.lanes["row"] >= 0)
        self.room = np.concatenate([*lanes.room, np.zeros(self.arrays["flow_limit"].size + WIDTH)])
        self.idle = idle_stocks(network, self.blocks)
        self.handling = pinned_handling(network, self.blocks)
        firm_cost = network.firm_cost + lanes.fleets.firm_cost
        self.status = {
            "days": network.days,
            "blocks": self.blocks,
            "flow_base": lanes.room_size,
            "steady_days": self.arrays["change_shares"].shape[1],
            "executable": network.problem.executable,
            "cost": firm_cost,
            "true_cost": firm_cost,
            "volume": network.typical_volume,
            "tolerance": 1e-7 * network.typical_volume,
            "nominal": NOMINAL_PRICE * network.typical_price,
        }

    def rows_of(self, name: str) -> tuple[Array, Array]:
        """List the options' crossings, draws or boardings: an array of the option of each, and one of the rows."""
        options, rows = spread(self.options[f"first_{name}"], self.options[f"last_{name}"])
        return options, self.arrays[f"{name}s"][rows]

    def new_state(self) -> State:
        """A state of its own for one core, with no room yet for lots; see `make_room`."""
        network, arrays = self.network, self.arrays
        own_copies = {name: arrays[name].copy() for name in _CHANGING_TABLES}
        return State(
            **arrays | own_copies,
            period=network.period.astype(np.int64),
            day_ends=aligned(np.arange(1.0, self.blocks * WIDTH + 1)),
            idle=self.idle,
            worth=np.zeros((0, 0)),
            tolls=np.zeros(len(network.room)),
            lots=np.zeros(0, layout.LOT),
            movable=np.zeros(0, np.int64),
            spare=np.zeros(0, np.int64),
            visits=np.zeros(0, layout.VISIT),
            bookings=np.zeros(0, layout.BOOKING),
            riders=np.zeros(0, layout.RIDER),
            sailings=np.zeros(0, layout.SAILING),
            stock=aligned(self.idle),
            handling=aligned(self.handling),
            tank_cost=np.zeros((len(network.tanks), self.blocks)),
            room=self.room.copy(),
            active_nodes=np.zeros(len(network.nodes), np.int64),
            active_free_lanes=np.zeros(len(network.lanes), np.int64),
            status=table(layout.STATUS, [self.status])[0],
            random=np.zeros(1, layout.RANDOM)[0],
            move=np.zeros(1, layout.MOVE)[0],
            removed=np.zeros(MAX_EDITS, np.int64),
            added=np.zeros(MAX_EDITS, layout.EDIT),
            pending=np.zeros(MAX_EDITS, layout.EDIT),
            ramps=np.zeros(MAX_RAMPS, layout.RAMP),
            touches=np.zeros(MAX_RAMPS, layout.TOUCH),
            tank_touches=np.zeros(len(network.tanks) + 1, layout.TANK_TOUCH),
            undos=np.zeros(MAX_RAMPS * self._most_undos_a_shipment(), layout.UNDO),
            voyages=np.zeros(MAX_VOYAGES, layout.VOYAGE),
            cargo=np.zeros(MAX_EDITS, layout.CARGO),
            tuning=np.zeros(1, layout.TUNING)[0],
        )

    def _most_undos_a_shipment(self) -> int:
        """The most entries of `room` that one shipment changes: its volume, its limits, vehicles and fleets."""
        pools, options = self.arrays["pools"], self.options
        for_a_vehicle = 2 + (pools["last_draw"] - pools["first_draw"]).max(initial=0)
        draws = options["last_draw"] - options["first_draw"]
        boardings = options["last_boarding"] - options["first_boarding"]
        for_a_duty = 2 + self.network.days
        duties = options["last_duty"] - options["first_duty"]
        return int((1 + draws + for_a_vehicle * boardings + for_a_duty * duties).max(initial=0))

    def make_room(self, state: State, options: Array) -> State:
        """The state with empty tables of lots, laid out for more than twice the lots of these options."""
        counts = np.bincount(options, minlength=len(self.options))
        lanes = self.lanes[self.options["lane"]]
        visits = sum(np.bincount(lanes[end], counts, len(state.nodes)) for end in ("origin", "destination"))
        crossers, crossings = self._crossings
        bookings = np.bincount(crossings["pipe"], counts[crossers], len(state.pipes))
        bookings = bookings + np.bincount(state.firm_bookings["pipe"], minlength=len(state.pipes))
        boarders, boardings = self._boardings
        riders = np.bincount(boardings["pool"], counts[boarders], len(state.pools))
        sailors, duties = self.first_duties
        sailings = np.bincount(duties["fleet"], counts[sailors], len(state.fleets))
        lots = 2 * len(options) + _SPARE_ROWS + len(self.lanes)
        state.status["spare"] = lots
        return state._replace(
            lots=_at_least(state.lots, lots),
            movable=_at_least(state.movable, lots),
            spare=np.arange(lots, dtype=np.int64)[::-1].copy(),
            visits=_at_least(state.visits, _lay_out(state.nodes, "visit", visits)),
            bookings=_at_least(state.bookings, _lay_out(state.pipes, "booking", bookings)),
            riders=_at_least(state.riders, _lay_out(state.pools, "rider", riders)),
            sailings=_at_least(state.sailings, _lay_out(state.fleets, "sailing", sailings)),
        )

    @cached_property
    def first_duties(self) -> tuple[Array, Array]:
        """The options that use a fleet, and the first duty of each."""
        options = np.flatnonzero(self.options["first_duty"] < self.options["last_duty"])
        return options, self.arrays["duties"][self.options["first_duty"][options]]

    @cached_property
    def first_members(self) -> Array:
        """The first node of each tank, which stands for the tank in figures that are kept by node."""
        return self.arrays["members"][self.arrays["tanks"]["first_member"]]

    @cached_property
    def vehicle_prices(self) -> Array:
        """What an m³ pays for its shared vehicles when they are full, by (option, period)."""
        prices = np.zeros(self.arrays["prices"].shape)
        options, boardings = self._boardings
        paid = boardings["fare"] != layout.NONE
        if paid.any():
            first_days = np.searchsorted(self.network.period, np.arange(self.network.periods))
            fares = self.arrays["fares"][:, first_days][boardings["fare"][paid]]
            capacities = self.arrays["pools"]["capacity"][boardings["pool"][paid], None]
            np.add.at(prices, options[paid], fares / capacities)
        return prices

    @cached_property
    def node_penalties(self) -> Array:
        """Each node's mean OPERATIONAL and PHYSICAL penalties and its CLOSING one, over its tanks, by (kind, node)."""
        network, penalties = self.network, np.zeros((3, len(self.network.nodes)))
        for index in range(network.targets.stop):
            tank, nodes = network.tanks[index], network.members[index]
            if index < network.storage:
                penalties[OPERATIONAL, nodes] += tank.operational_penalty.sum() / network.days
                penalties[PHYSICAL, nodes] += tank.physical_penalty.sum() / network.days
            else:
                penalties[CLOSING, nodes] += tank.operational_penalty[-1]
        return penalties

    @cached_property
    def _crossings(self) -> tuple[Array, Array]:
        return self.rows_of("crossing")

    @cached_property
    def _boardings(self) -> tuple[Array, Array]:
        return self.rows_of("boarding")


def _lay_out(owners: Array, name: str, counts: Array) -> int:
    """Give each owner an empty run of a table, and return the table's length."""
    sizes = 2 * counts.astype(np.int64) + _SPARE_ROWS
    owners[f"{name}_limit"] = np.cumsum(sizes)
    owners[f"first_{name}"] = owners[f"last_{name}"] = np.cumsum(sizes) - sizes
    return int(sizes.sum())


def _at_least(rows: Array, length: int) -> Array:
    """The same table if it has `length` rows, or else an empty one with some to spare."""
    return rows if len(rows) >= length else np.zeros(length + length // 4, rows.dtype)
