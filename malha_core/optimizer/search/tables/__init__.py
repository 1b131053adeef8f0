"""Laying a network out as the arrays of the compiled search."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from malha_core.optimizer.compiled.simd import WIDTH
from malha_core.optimizer.lanes import Shipment
from malha_core.optimizer.network import Network
from malha_core.optimizer.search.kernel import state as layout
from malha_core.optimizer.search.kernel.state import MAX_EDITS, MAX_RAMPS, MAX_VOYAGES, Array, State
from malha_core.optimizer.search.tables.lanes import LaneTables
from malha_core.optimizer.search.tables.rows import aligned, spread, table
from malha_core.optimizer.search.tables.tanks import node_tables, pinned_handling, tank_tables

NOMINAL_PRICE = 2e-4
"""Of each free shipment, as a share of the typical price of a lot."""
_SPARE_ROWS = 2 * MAX_EDITS
"""Beyond twice the rows in use, in each run of a table that lots fill."""


class SearchTables:
    """The arrays that describe a problem, which every core's state shares or copies.

    `earlier` is a schedule whose shipments in the first `stable_days` cost something to change.
    """

    def __init__(self, network: Network, earlier: Sequence[Shipment] = (), stable_days: int = 0) -> None:
        self.network, self.blocks = network, -(-network.days // WIDTH)
        lanes = LaneTables(network, earlier, stable_days)
        self.arrays = lanes.arrays() | node_tables(network) | tank_tables(network, self.blocks)
        self.lanes, self.options = self.arrays["lanes"], self.arrays["options"]
        self.free_lanes = np.flatnonzero(self.lanes["row"] >= 0)
        self.room = np.concatenate([*lanes.room, np.zeros(self.arrays["flow_limit"].size + WIDTH)])
        self.idle = np.zeros((len(network.nodes), self.blocks * WIDTH))
        self.idle[:, : network.days] = network.stocks
        self.handling = pinned_handling(network, self.blocks)
        self.status = {
            "days": network.days,
            "blocks": self.blocks,
            "flow_base": lanes.room_size,
            "stable_days": stable_days,
            "executable": network.problem.executable,
            "cost": network.firm_cost,
            "true_cost": network.firm_cost,
            "volume": network.typical_volume,
            "tolerance": 1e-7 * network.typical_volume,
            "nominal": NOMINAL_PRICE * network.typical_price,
        }

    def rows_of(self, name: str) -> tuple[Array, Array]:
        """Each option's rows of the table of `name`s, as the option of each and the row itself."""
        options, rows = spread(self.options[f"first_{name}"], self.options[f"last_{name}"])
        return options, self.arrays[f"{name}s"][rows]

    def new_state(self) -> State:
        """A state of its own for one core, with no room yet for lots; see `make_room`."""
        network, arrays = self.network, self.arrays
        pools, options = arrays["pools"], self.options
        by_vehicle = 2 + (pools["last_draw"] - pools["first_draw"]).max(initial=0)
        draws = options["last_draw"] - options["first_draw"]
        undos = (1 + draws + by_vehicle * (options["last_boarding"] - options["first_boarding"])).max(initial=0)
        return State(
            **arrays | {name: arrays[name].copy() for name in ("lanes", "nodes", "tanks", "pipes", "pools")},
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
            undos=np.zeros(MAX_RAMPS * undos, layout.UNDO),
            voyages=np.zeros(MAX_VOYAGES, layout.VOYAGE),
            cargo=np.zeros(MAX_EDITS, layout.CARGO),
            tuning=np.zeros(1, layout.TUNING)[0],
        )

    def make_room(self, state: State, options: Array) -> State:
        """The state with empty tables of lots, laid out for more than twice the lots of these options."""
        counts = np.bincount(options, minlength=len(self.options))
        lanes = self.lanes[self.options["lane"]]
        (crossers, crossings), (boarders, boardings) = self._crossings, self._boardings
        visits = sum(np.bincount(lanes[end], counts, len(state.nodes)) for end in ("origin", "destination"))
        bookings = np.bincount(crossings["pipe"], counts[crossers], len(state.pipes))
        bookings = bookings + np.bincount(state.firm_bookings["pipe"], minlength=len(state.pipes))
        riders = np.bincount(boardings["pool"], counts[boarders], len(state.pools))
        lots = 2 * len(options) + _SPARE_ROWS + len(self.lanes)
        state.status["spare"] = lots
        return state._replace(
            lots=_at_least(state.lots, lots),
            movable=_at_least(state.movable, lots),
            spare=np.arange(lots, dtype=np.int64)[::-1].copy(),
            visits=_at_least(state.visits, _lay_out(state.nodes, "visit", visits)),
            bookings=_at_least(state.bookings, _lay_out(state.pipes, "booking", bookings)),
            riders=_at_least(state.riders, _lay_out(state.pools, "rider", riders)),
        )

    @cached_property
    def vehicle_prices(self) -> Array:
        """By (option, period): what an m³ pays of its shared vehicles when they are full."""
        prices, (options, boardings) = np.zeros(self.arrays["prices"].shape), self._boardings
        paid = boardings["fare"] != layout.NONE
        if paid.any():
            first_days = np.searchsorted(self.network.period, np.arange(self.network.periods))
            fares = self.arrays["fares"][:, first_days][boardings["fare"][paid]]
            np.add.at(prices, options[paid], fares / self.arrays["pools"]["capacity"][boardings["pool"][paid], None])
        return prices

    @cached_property
    def node_penalties(self) -> Array:
        """By (kind, node): its tanks' mean operational penalties, their mean physical ones, and its closing ones."""
        network, penalties = self.network, np.zeros((3, len(self.network.nodes)))
        for index in range(len(network.tanks) - len(network.guides)):
            tank, nodes = network.tanks[index], network.members[index]
            if index < network.storage:
                penalties[0, nodes] += tank.operational_penalty.sum() / network.days
                penalties[1, nodes] += tank.physical_penalty.sum() / network.days
            else:
                penalties[2, nodes] += tank.operational_penalty[-1]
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
    return rows if len(rows) >= length else np.zeros(length + length // 4, rows.dtype)
