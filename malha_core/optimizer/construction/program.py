"""The linear program of flows over a few months: how much each lane carries in each span of days.

Flow is steady within a span of days, and stocks are checked at each span's end. It is a guide and proves nothing:
bands are narrowed to leave room for whole lots, and pipes keep some time for reversals.
"""

from __future__ import annotations

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.construction.batches import Batches
from malha_core.optimizer.linear import Indices, LinearProgram
from malha_core.optimizer.search.kernel.state import NONE
from malha_core.optimizer.search.tables import SearchTables
from malha_core.optimizer.search.tables.rows import spread

_PUMPING_SHARE = 0.96
_MARGIN = 0.15
"""Of a band's width, kept clear on each side, but no more than half of the largest lot."""
_MARGIN_PENALTY = 0.25
"""The share of the operational penalty that stock in the margin pays."""
_BREACH_FACTOR = 10.0
"""With R9 and R10, what new lots add to a physical violation pays this many times its penalty and a typical freight."""


class FlowProgram:
    """Volumes and prices are in units of a typical lot's."""

    def __init__(self, tables: SearchTables, batches: Batches, edges: Indices, stocks: Series) -> None:
        """`edges` are each span's first day and then the end. `stocks` are by (node, day), with all earlier flows."""
        self.stocks = stocks
        self.tables, self.network, self.edges, self.lp = tables, tables.network, edges, LinearProgram()
        self.volume, self.price = self.network.typical_volume, self.network.typical_price / self.network.typical_volume
        self.batches, self.lengths, self.period = batches, np.diff(edges), self.network.period[edges[:-1]]
        self.open_days = np.add.reduceat(batches.open[:, : edges[-1]].astype(np.int64), edges[:-1], axis=1)
        lanes = tables.lanes
        a_day = np.where(self.batches.free | (lanes["piped"] > 0), np.inf, 1.0)[:, None]
        largest = tables.options["volume"][lanes["last_option"] - 1, None]
        most = np.where(self.open_days > 0, a_day, 0.0) * np.maximum(self.open_days, 1) * largest
        self.columns = self.lp.add_columns(self.batches.price[:, self.period] / self.price, most / self.volume)
        """By (lane, span)."""
        self._balances: list[tuple[list[int], Indices]] = []
        """Some nodes, and by span the row that balances their stock together."""
        self._add_tanks()
        self._daily_balances = len(self._balances)
        if edges[-1] == self.network.days:
            self._add_targets()
        self._add_movements()
        self._add_limits()
        self._add_pipes()

    def _add_tanks(self) -> None:
        """A level is the middle of the band, plus and minus layers of rising penalty."""
        network, ends = self.network, self.edges[1:] - 1
        tanks, members = network.tanks[: network.storage], network.members[: network.storage]
        names = "physical_min", "operational_min", "operational_max", "physical_max"
        limits = np.array([[getattr(tank, name)[ends] for tank in tanks] for name in names]).reshape(4, -1, len(ends))
        low, floor, ceiling, high = np.maximum.accumulate(np.minimum(limits, np.maximum(limits[3], 0.0)).clip(min=0.0))
        operational, physical = (
            np.array([getattr(tank, name)[ends] for tank in tanks]).reshape(-1, len(ends)) * self.lengths / self.price
            for name in ("operational_penalty", "physical_penalty")
        )
        idle = np.array([self.stocks[nodes].sum(axis=0)[ends] for nodes in members]).reshape(-1, len(ends))
        lots = self._largest_lots()
        margin = np.minimum(
            _MARGIN * (ceiling - floor), np.array([lots[nodes].max() / 2 for nodes in members])[:, None]
        )
        margin[:, -1] = 0.0
        rows = self._add_balances(members, idle - floor - margin)
        bounded = np.isfinite(ceiling)
        headroom = np.where(bounded, high - np.where(bounded, ceiling, 0.0), 0.0)
        self._add_layer(rows, 1.0, 0.0, ceiling - floor - 2 * margin)
        for sign, to_limit, unavoidable in (1.0, headroom, idle - high), (-1.0, floor - low, low - idle):
            self._add_layer(rows, sign, _MARGIN_PENALTY * operational, margin)
            self._add_layer(rows, sign, operational, to_limit)
            outside = operational + physical
            if network.problem.executable:
                self._add_layer(rows, sign, outside, np.maximum.accumulate(unavoidable, axis=1))
                outside = _BREACH_FACTOR * (outside + 1.0)
            self._add_layer(rows, sign, outside, np.inf)
        shared = [(index, node) for index, nodes in enumerate(members) if len(nodes) > 1 for node in nodes]
        if shared:  # A product of a shared tank pays for its own negative stock.
            index, nodes = np.array(shared).T
            rows = self._add_balances([[node] for node in nodes], self.stocks[nodes][:, ends])
            self._add_layer(rows, 1.0, 0.0, np.full(rows.shape, np.inf))
            self._add_layer(rows, -1.0, physical[index], np.inf)

    def _largest_lots(self) -> Series:
        lots, sized = np.zeros(len(self.network.nodes)), ~self.batches.free
        for end in "origin", "destination":
            np.maximum.at(lots, self.tables.lanes[end][sized], self.batches.volume[sized, 0])
        return lots

    def _add_balances(self, groups: list[list[int]], idle: Series) -> Indices:
        """Rows that say: a span's closing level is the last one's, plus its balance and receipts, less what is sent."""
        change = np.diff(idle, prepend=0.0, axis=1) / self.volume
        rows = self.lp.add_rows(change, change)
        self._balances += zip(groups, rows, strict=True)
        return rows

    def _add_layer(self, rows: Indices, sign: float, penalty: Series | float, depth: Series | float) -> None:
        layer = self.lp.add_columns(penalty, depth / self.volume)
        self.lp.put(rows, layer, sign)
        self.lp.put(rows[:, 1:], layer[:, :-1], -sign)

    def _add_targets(self) -> None:
        """One row a target, which every span's movements enter."""
        network = self.network
        chosen = slice(network.storage, len(network.tanks) - len(network.guides))
        targets, members = network.tanks[chosen], network.members[chosen]
        ends = [(t.operational_min[-1], t.operational_max[-1], t.operational_penalty[-1]) for t in targets]
        low, high, penalty = np.array(ends).reshape(-1, 3).T[:, :, None]
        change = (np.array([self.stocks[nodes, -1].sum() for nodes in members])[:, None] - low) / self.volume
        rows = self.lp.add_rows(change, change)
        self._balances += zip(members, np.repeat(rows, len(self.lengths), axis=1), strict=True)
        self._add_layer(rows, 1.0, 0.0, high - low)
        for sign in 1.0, -1.0:
            self._add_layer(rows, sign, penalty / self.price, np.inf)

    def _add_movements(self) -> None:
        pairs = sorted((node, index) for index, (nodes, _) in enumerate(self._balances) for node in nodes)
        self._nodes, self._balance_of = np.array(pairs, np.int64).reshape(-1, 2).T
        self._rows = np.array([rows for _, rows in self._balances], np.int64).reshape(-1, len(self.lengths))
        lanes, lag = self.tables.lanes, self.batches.lag[:, None]
        begins, spans = self.edges[1:] - np.maximum(self.open_days, 1), np.arange(len(self.lengths))
        self._put(lanes["origin"], spans, 1.0)
        arrived = np.zeros(begins.shape)
        for later in spans:
            share = (self.edges[np.minimum(spans + later, spans[-1]) + 1] - lag - begins) / (self.edges[1:] - begins)
            share = share.clip(0.0, 1.0)
            self._put(lanes["destination"], np.minimum(spans + later, spans[-1]), arrived - share)
            arrived = share
            if self.edges[later] - self.edges[0] > lag.max(initial=0.0) + self.lengths.max():
                break

    def _put(self, nodes: Indices, spans: Indices, shares: Series | float) -> None:
        """Enter each lane's flow, by (lane, span), in every balance that holds one of its ends."""
        lanes, pairs = spread(*(np.searchsorted(self._nodes, nodes, side) for side in ("left", "right")))
        rows = self._rows[self._balance_of[pairs]][:, spans]
        self.lp.put(rows, self.columns[lanes], np.broadcast_to(shares, self.columns.shape)[lanes])

    def _add_limits(self) -> None:
        """R3 and R5. A daily limit is added up over the span. A shared ship's operations are those of full ships."""
        tables, options = self.tables, self.tables.options[self.batches.option[:, 0]]
        lanes, draws = spread(options["first_draw"], options["last_draw"])
        draws = tables.arrays["draws"][draws]
        amounts = np.where(draws["per_lot"], 1 / self.batches.volume[lanes, 0], 1.0)
        boarders, boardings = spread(options["first_boarding"], options["last_boarding"])
        pools = tables.arrays["pools"][tables.arrays["boardings"]["pool"][boardings]]
        pool, vehicle_draws = spread(pools["first_draw"], pools["last_draw"])
        lanes, draws = np.append(lanes, boarders[pool]), np.append(draws, tables.arrays["draws"][vehicle_draws])
        amounts = np.append(amounts, 1 / pools["capacity"][pool]) * self.volume
        for daily in False, True:
            kept = (draws["daily"] == daily) & (draws["base"] < len(self.network.room))
            bases, limit = np.unique(draws["base"][kept], return_inverse=True)
            room = tables.room[bases[:, None] + np.arange(self.network.days if daily else self.network.periods)]
            room = np.add.reduceat(room[:, : self.edges[-1]], self.edges[:-1], axis=1) if daily and len(bases) else room
            scale = np.ones(len(bases))
            scale[limit] = amounts[kept]
            rows = self.lp.add_rows(-np.inf, room / scale[:, None])
            if len(bases):
                rows = rows[limit] if daily else rows[limit][:, self.period]
                self.lp.put(rows, self.columns[lanes[kept]], (amounts[kept] / scale[limit])[:, None])

    def _add_pipes(self) -> None:
        """R4: the days of pumping in a span."""
        tables, options = self.tables, self.tables.options[self.batches.option[:, 0]]
        firm, days = tables.arrays["firm_bookings"], np.tile(self.lengths * 1.0, (len(tables.arrays["pipes"]), 1))
        np.subtract.at(days, firm["pipe"], np.diff(self.edges.clip(firm["time"][:, None], firm["pumped"][:, None])))
        lanes, crossings = spread(options["first_crossing"], options["last_crossing"])
        crossings = tables.arrays["crossings"][crossings]
        pumping = (crossings["pumped"] - crossings["enters"]) / options["volume"][lanes] * self.volume
        stopped = self.lengths / np.maximum(self.open_days[lanes], 1)  # Fewer open days must take it all.
        rows = self.lp.add_rows(-np.inf, _PUMPING_SHARE * days.clip(min=0.0))
        self.lp.put(rows[crossings["pipe"]], self.columns[lanes], pumping[:, None] * stopped)

    def rates(self, values: Series) -> Series:
        """The m³ that depart, by (lane, day of the program)."""
        volumes = np.where(self.columns == NONE, 0.0, values[self.columns].clip(min=0.0)) * self.volume
        steady = np.repeat(volumes / np.maximum(self.open_days, 1), self.lengths, axis=1)
        return steady * self.batches.open[:, self.edges[0] : self.edges[-1]]

    def worth(self, duals: Series) -> Series:
        """By (kind, node, span): what one more m³ would save in daily penalties, and in closing targets."""
        worth = np.zeros((2, len(self.network.nodes), len(self.lengths)))
        closing = (self._balance_of >= self._daily_balances).astype(np.int64)
        np.add.at(worth, (closing, self._nodes), -duals[self._rows[self._balance_of]] * self.price)
        return worth
