"""Steady flows for the whole horizon from a linear program, and what they make stock worth.

The horizon is cut into spans of a week to a month. Flow is steady within a span, and stocks are checked at its end.
The program is a guide and proves nothing: bands are narrowed to leave room for whole lots, and pipes keep some time
for reversals. What arrives after the horizon counts against closing maxima, and under R10 it must fit in its tank.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.first_plan.fleets import fleet_needs, spare_vehicle_days
from malha_core.optimizer.first_plan.lots import Batches
from malha_core.optimizer.linear import NO_COLUMN, Indices, LinearProgram, solve_with_highs
from malha_core.optimizer.search.kernel.state import Array
from malha_core.optimizer.search.tables import SearchTables
from malha_core.optimizer.search.tables.rows import spread

_MONTHS_AT_ONCE = 4
"""A longer horizon is solved in steps, each of which only looks ahead into its last month."""
_MOST_COLUMNS = 12_000
"""Spans are shorter than a month only within this size. The solver's time grows steeply with their number."""
_COLUMNS_A_TANK = 7
_MOST_SPANS_A_MONTH = 4
_FEWEST_SPANS = 3
_LONGEST_MONTH = 31

_PUMPING_SHARE = 0.96
"""The share of a pipe's time that flows may take."""
_MARGIN = 0.15
"""The share of a band's width that is kept clear on each side, up to half of the largest lot."""
_MARGIN_PENALTY = 0.25
"""The share of the operational penalty that stock in the margin pays."""
_BREACH_FACTOR = 10.0
"""With R9 and R10, what new lots add to a physical violation pays this many times its penalty and a typical freight."""
_ABOVE, _BELOW = 1.0, -1.0


@dataclass(frozen=True, eq=False)
class Worth:
    """What one more m³ at a node would save."""

    daily: Series
    """The saving in daily penalties, by (node, day of arrival)."""
    closing: Series
    """The saving in closing targets, by node."""


@dataclass(frozen=True, eq=False)
class Flows:
    """The solution for the whole horizon."""

    rates: Series
    """The m³ that depart, by (lane, day)."""
    worth: Worth


def solve_flows(tables: SearchTables, carry_on: Callable[[], bool]) -> Flows | None:
    """Solve the flows a few months at a time. Return None if `carry_on` says to give up, or if the solver fails."""
    network, batches = tables.network, Batches(tables)
    edges = _span_edges(tables, batches)
    period_of_span = network.period[edges[:-1]]
    rates = np.zeros((len(network.lanes), network.days))
    worth_by_span = np.zeros((len(network.nodes), len(period_of_span)))
    stocks, first = network.stocks, 0
    while True:
        stop = int(np.searchsorted(period_of_span, period_of_span[first] + _MONTHS_AT_ONCE))
        program = FlowProgram(tables, batches, edges[first : stop + 1], stocks)
        solution = solve_with_highs(program.lp, carry_on) if program.lp.columns.length and carry_on() else None
        if solution is None:
            return None
        rates[:, edges[first] : edges[stop]] = program.rates(solution.values)
        worth_by_span[:, first:stop], closing = program.worth(solution.duals)
        if stop == len(period_of_span):
            worth_by_span[:, :first] -= closing[:, None]  # Earlier steps saw no target, so theirs was all the worth.
            return Flows(rates, Worth(_by_day(worth_by_span, edges), closing))
        # The last month was only a look ahead, so the next step solves it again.
        last_month = int(np.searchsorted(period_of_span, period_of_span[stop - 1]))
        stocks = stocks + _stock_changes(tables, batches, rates, range(edges[first], edges[last_month]))
        first = last_month


def _span_edges(tables: SearchTables, batches: Batches) -> Indices:
    """Return the first day of each span, and then the horizon's length. No span crosses the end of a month."""
    network = tables.network
    months = min(network.periods, _MONTHS_AT_ONCE)
    columns_if_monthly = (len(network.lanes) + _COLUMNS_A_TANK * network.storage) * months
    affordable = min(_MOST_COLUMNS // max(columns_if_monthly, 1), _MOST_SPANS_A_MONTH)
    spans_a_month = max(affordable, math.ceil(_FEWEST_SPANS / months))
    edges = [0]
    for period in range(network.periods):
        days = network.problem.horizon.days_of(period)
        spans = math.ceil(spans_a_month * len(days) / _LONGEST_MONTH)
        edges += np.linspace(days.start, days.stop, spans + 1)[1:].round().tolist()
    if network.targets or network.days_after:
        # The days whose lots arrive too late are a span of their own, so that a flow can stop before them.
        edges.append(max(network.days - _usual_lag(tables, batches), 0))
    return np.unique(np.array(edges, np.int64))


def _usual_lag(tables: SearchTables, batches: Batches) -> int:
    """Return the median days that a sized lot takes to reach a place that holds stock, or 0 if none does."""
    network = tables.network
    is_stored = np.array([network.problem.places[place].holds_stock for place, _ in network.nodes], bool)
    lags = batches.lag[is_stored[tables.lanes["destination"]] & ~batches.free]
    return math.ceil(np.median(lags)) if len(lags) else 0


def _stock_changes(tables: SearchTables, batches: Batches, rates: Series, days: range) -> Series:
    """Return what the flows of some days add to the stocks, by (node, day)."""
    network, lanes, departures = tables.network, tables.lanes, np.array(days)
    arrivals = np.minimum(departures + batches.lag[:, None].round(), network.days).astype(np.int64)
    change = np.zeros((len(network.nodes), network.days + 1))  # The last day takes all that arrives too late.
    np.subtract.at(change, (lanes["origin"][:, None], departures), rates[:, departures])
    np.add.at(change, (lanes["destination"][:, None], arrivals), rates[:, departures])
    return np.cumsum(change[:, :-1], axis=1)


def _by_day(by_span: Series, edges: Indices) -> Series:
    """Interpolate between the spans' middles, so that no lot gains by crossing from one span to the next."""
    middles, noons = (edges[:-1] + edges[1:]) / 2, np.arange(edges[-1]) + 0.5
    position = np.interp(noons, middles, np.arange(len(middles)))
    before, share = position.astype(np.int64), position % 1
    after = np.minimum(before + 1, len(middles) - 1)
    return np.ascontiguousarray(by_span[:, before] * (1 - share) + by_span[:, after] * share)


def _column(values: list[float]) -> Series:
    """Return one value for each balance, by (balance, its only row)."""
    return np.array(values, float)[:, None]


class FlowProgram:
    """The linear program of a few months: how much each lane carries in each span.

    A balance is a row for each span, which ties the level of some nodes together to the flows. A level is a base plus
    and minus layers, each a column with its own depth and penalty. Volumes and prices are in units of a typical lot's.
    """

    def __init__(self, tables: SearchTables, batches: Batches, edges: Indices, stocks: Series) -> None:
        """`edges` are each span's first day and then the end. `stocks` are by (node, day), with all earlier flows."""
        self.tables, self.network, self.batches, self.stocks = tables, tables.network, batches, stocks
        self.edges, self.lengths, self.last_days = edges, np.diff(edges), edges[1:] - 1
        self.period = self.network.period[edges[:-1]]
        self.volume = self.network.typical_volume
        self.price = self.network.typical_price / self.network.typical_volume
        self.open_days = self._sum_by_span(batches.open.astype(np.int64))
        """The number of days on which a lot may depart, by (lane, span)."""

        self.lp = LinearProgram()
        self.flows = self._add_flows()
        """The column of each (lane, span)."""
        self._balances: list[tuple[list[int], Indices]] = []
        """The nodes of each balance, and its row in each span."""
        self._counting_late: list[int] = []
        """The balances that also count what arrives after the horizon."""
        self._add_tanks()
        ends_the_horizon = edges[-1] == self.network.days
        if ends_the_horizon and self.network.days_after:
            self._add_room_after_the_horizon()
        self._first_target = len(self._balances)
        if ends_the_horizon:
            self._add_targets()
        self._index_balances()
        self._add_movements()
        self._add_shared_limits()
        self._add_pipes()
        if self.network.problem.fleets:
            self._add_fleets()

    def _sum_by_span(self, by_day: Array) -> Array:
        return np.add.reduceat(by_day[:, : self.edges[-1]], self.edges[:-1], axis=1)

    def _at_span_ends(self, daily: list[Series]) -> Series:
        """Return each of some daily series on the last day of each span, by (series, span)."""
        return np.array([series[self.last_days] for series in daily]).reshape(-1, len(self.lengths))

    def _add_flows(self) -> Indices:
        """A lane with sizes and no pipe carries at most its largest lot on each open day."""
        lanes = self.tables.lanes
        largest_lot = self.tables.options["volume"][lanes["last_option"] - 1]
        most_a_day = np.where(self.batches.free | (lanes["piped"] > 0), np.inf, largest_lot)
        most = np.where(self.open_days > 0, most_a_day[:, None] * np.maximum(self.open_days, 1), 0.0)
        return self.lp.add_columns(self.batches.price[:, self.period] / self.price, most / self.volume)

    def _add_tanks(self) -> None:
        """A tank's level is free within its narrowed band, and beyond that it goes through ever dearer layers."""
        network = self.network
        tanks, members = network.tanks[: network.storage], network.members[: network.storage]
        floor, low, high, ceiling = self._tank_limits()
        operational = self._at_span_ends([tank.operational_penalty for tank in tanks]) * self.lengths / self.price
        physical = self._at_span_ends([tank.physical_penalty for tank in tanks]) * self.lengths / self.price
        idle = self._at_span_ends([self.stocks[nodes].sum(axis=0) for nodes in members])
        margin = np.minimum(_MARGIN * (high - low), self._largest_lots(members)[:, None] / 2)
        margin[:, -1] = 0.0
        headroom = np.subtract(ceiling, high, out=np.zeros_like(high), where=np.isfinite(high))

        rows = self._add_balances(members, idle - low - margin)
        self._add_layer(rows, _ABOVE, 0.0, high - low - 2 * margin)
        for side, to_physical, idle_excess in (_ABOVE, headroom, idle - ceiling), (_BELOW, low - floor, floor - idle):
            self._add_layer(rows, side, _MARGIN_PENALTY * operational, margin)
            self._add_layer(rows, side, operational, to_physical)
            outside = operational + physical
            if network.problem.executable:  # Only the excess that comes about without any lot is allowed.
                self._add_layer(rows, side, outside, np.maximum.accumulate(idle_excess, axis=1))
                outside = _BREACH_FACTOR * (outside + 1.0)
            self._add_layer(rows, side, outside, np.inf)
        self._add_negative_stocks(members, physical)

    def _tank_limits(self) -> Series:
        """Return the real tanks' four limits by (limit, tank, span), made to rise from 0 up to the physical maximum."""
        tanks = self.network.tanks[: self.network.storage]
        physical_max = self._at_span_ends([tank.physical_max for tank in tanks])
        limits = [
            self._at_span_ends([tank.physical_min for tank in tanks]),
            self._at_span_ends([tank.operational_min for tank in tanks]),
            self._at_span_ends([tank.operational_max for tank in tanks]),
            physical_max,
        ]
        return np.maximum.accumulate(np.minimum(limits, physical_max).clip(min=0.0))

    def _largest_lots(self, members: list[list[int]]) -> Series:
        """Return the largest of the usual lots that each tank sends or receives."""
        by_node, sized = np.zeros(len(self.network.nodes)), ~self.batches.free
        for end in "origin", "destination":
            np.maximum.at(by_node, self.tables.lanes[end][sized], self.batches.volume[sized, 0])
        return np.array([by_node[nodes].max() for nodes in members])

    def _add_negative_stocks(self, members: list[list[int]], physical_penalty: Series) -> None:
        """Make each product of a shared tank pay for its own negative stock."""
        shared = [(tank, node) for tank, nodes in enumerate(members) if len(nodes) > 1 for node in nodes]
        if shared:
            tanks, nodes = np.array(shared).T
            rows = self._add_balances([[node] for node in nodes], self.stocks[nodes][:, self.last_days])
            self._add_layer(rows, _ABOVE, 0.0, np.full(rows.shape, np.inf))
            self._add_layer(rows, _BELOW, physical_penalty[tanks], np.inf)

    def _add_balances(self, groups: list[list[int]], idle: Series) -> Indices:
        """Add a balance for each group of nodes, whose level above its base is `idle` when no lane is used.

        A span's closing level is the last one's, plus the idle change and the receipts, less what is sent.
        """
        change = np.diff(idle, prepend=0.0, axis=1) / self.volume
        rows = self.lp.add_rows(change, change)
        self._balances += zip(groups, rows, strict=True)
        return rows

    def _add_layer(self, rows: Indices, side: float, penalty: Series | float, depth: Series | float) -> None:
        """Add up to `depth` m³ on one side of the base. It closes one span's balance, and opens the next one's."""
        layer = self.lp.add_columns(np.broadcast_to(penalty, rows.shape), depth / self.volume)
        self.lp.put(rows, layer, side)
        self.lp.put(rows[:, 1:], layer[:, :-1], -side)

    def _add_targets(self) -> None:
        """A closing target has a balance for its minimum, and one for its maximum that counts late cargo too."""
        network = self.network
        targets = [network.tanks[index] for index in network.targets]
        members = [network.members[index] for index in network.targets]
        low = _column([target.operational_min[-1] for target in targets])
        high = _column([target.operational_max[-1] for target in targets])
        penalty = _column([target.operational_penalty[-1] for target in targets]) / self.price
        idle = _column([self.stocks[nodes, -1].sum() for nodes in members])
        self._add_layer(self._add_closing_balances(members, idle - low, _BELOW), _BELOW, penalty, np.inf)

        capped = np.flatnonzero(np.isfinite(high))
        surplus = idle + _column([network.undelivered[nodes].sum() for nodes in members]) - high
        rows = self._add_closing_balances([members[index] for index in capped], surplus[capped], _ABOVE)
        self._add_layer(rows, _ABOVE, penalty[capped], np.inf)

    def _add_room_after_the_horizon(self) -> None:
        """Add R10 for late cargo: a tank must hold it all, less what is consumed until the slowest lane has arrived."""
        network = self.network
        longest_lag = np.zeros(len(network.nodes))
        np.maximum.at(longest_lag, self.tables.lanes["destination"], self.batches.lag)
        stocks_after = network.long_stocks()[:, network.days - 1 :] + (self.stocks - network.stocks)[:, -1:]
        members, excesses, penalties = [], [], []
        for tank, nodes in zip(network.tanks[: network.storage], network.members, strict=False):
            days_after = min(round(longest_lag[nodes].max()), network.days_after)
            if days_after and np.isfinite(tank.physical_max[-1]):
                members.append(nodes)
                excesses.append(stocks_after[nodes, days_after].sum() - tank.physical_max[-1])
                penalties.append((tank.operational_penalty[-1] + tank.physical_penalty[-1]) * days_after)

        idle_excess, outside = _column(excesses), _column(penalties) / self.price
        rows = self._add_closing_balances(members, idle_excess, _ABOVE)
        self._add_layer(rows, _ABOVE, outside, idle_excess)
        self._add_layer(rows, _ABOVE, _BREACH_FACTOR * (outside + 1.0), np.inf)

    def _add_closing_balances(self, groups: list[list[int]], idle: Series, side: float) -> Indices:
        """Add a limit at the horizon's end for each group of nodes, as a single row that every span's movements enter.

        The level is `idle` m³ above the limit when no lane is used. Only the layers that the caller adds can take it
        past the limit on this `side`. A maximum also counts what arrives after the horizon.
        """
        rows = self.lp.add_rows(idle / self.volume, idle / self.volume)
        if side == _ABOVE:
            self._counting_late += range(len(self._balances), len(self._balances) + len(groups))
        self._balances += zip(groups, np.repeat(rows, len(self.lengths), axis=1), strict=True)
        self._add_layer(rows, -side, 0.0, np.inf)
        return rows

    def _index_balances(self) -> None:
        """List every pair of a node and a balance that holds it, in order of node."""
        pairs = sorted((node, balance) for balance, (nodes, _) in enumerate(self._balances) for node in nodes)
        self._node_of_pair, self._balance_of_pair = np.array(pairs, np.int64).reshape(-1, 2).T
        rows_by_balance = np.array([rows for _, rows in self._balances], np.int64).reshape(-1, len(self.lengths))
        self._rows_of_pair = rows_by_balance[self._balance_of_pair]

    def _add_movements(self) -> None:
        """Take each span's flow from its origin, and share it among the spans in which it arrives."""
        lanes, lag = self.tables.lanes, self.batches.lag[:, None]
        spans, span_ends = np.arange(len(self.lengths)), self.edges[1:]
        self._put_flows(lanes["origin"], spans, 1.0)

        sending_days = np.maximum(self.open_days, 1)  # They are taken to be the span's last days.
        first_departures = span_ends - sending_days
        arrived_before = np.zeros(sending_days.shape)
        for spans_later in spans:
            arrival_spans = np.minimum(spans + spans_later, spans[-1])
            arrived = ((span_ends[arrival_spans] - lag - first_departures) / sending_days).clip(0.0, 1.0)
            self._put_flows(lanes["destination"], arrival_spans, arrived_before - arrived)
            arrived_before = arrived
            if self.edges[spans_later] - self.edges[0] > lag.max(initial=0.0) + self.lengths.max():
                break
        self._put_flows(lanes["destination"], spans, arrived_before - 1.0, late=True)

    def _put_flows(self, nodes: Indices, spans: Indices, shares: Series | float, *, late: bool = False) -> None:
        """Enter a share of each (lane, span)'s flow in the balances that hold the lane's one of `nodes`.

        A `late` share arrives after the horizon, and enters only the balances that count it.
        """
        first_pairs = np.searchsorted(self._node_of_pair, nodes, "left")
        last_pairs = np.searchsorted(self._node_of_pair, nodes, "right")
        lanes, pairs = spread(first_pairs, last_pairs)
        if late:
            counts_it = np.isin(self._balance_of_pair[pairs], self._counting_late)
            lanes, pairs = lanes[counts_it], pairs[counts_it]
        shares_by_lane = np.broadcast_to(shares, self.flows.shape)
        self.lp.put(self._rows_of_pair[pairs][:, spans], self.flows[lanes], shares_by_lane[lanes])

    def _add_shared_limits(self) -> None:
        """Add R3 and R5. A daily limit is added up over the span."""
        lanes, draws, amounts = self._draws()
        for daily in False, True:
            kept = (draws["daily"] == daily) & (draws["base"] < len(self.network.room))
            if not kept.any():
                continue
            bases, limit = np.unique(draws["base"][kept], return_inverse=True)
            if daily:
                room = self._sum_by_span(self.tables.room[bases[:, None] + np.arange(self.network.days)])
            else:
                room = self.tables.room[bases[:, None] + np.arange(self.network.periods)]
            scale = np.ones(len(bases))
            scale[limit] = amounts[kept]
            rows = self.lp.add_rows(-np.inf, room / scale[:, None])[limit]
            rows_by_span = rows if daily else rows[:, self.period]
            self.lp.put(rows_by_span, self.flows[lanes[kept]], (amounts[kept] / scale[limit])[:, None])

    def _draws(self) -> tuple[Indices, Array, Series]:
        """Return the lane and the record of every draw on a limit, and what a unit of flow takes from that limit."""
        arrays, usual = self.tables.arrays, self.batches.usual
        lanes, own_draws = spread(usual["first_draw"], usual["last_draw"])
        amounts = np.where(arrays["draws"]["per_lot"][own_draws], 1 / self.batches.volume[lanes, 0], 1.0)

        # A shared ship's operations are those of full ships.
        boarding_lanes, boardings = spread(usual["first_boarding"], usual["last_boarding"])
        pools = arrays["pools"][arrays["boardings"]["pool"][boardings]]
        boarding, vehicle_draws = spread(pools["first_draw"], pools["last_draw"])
        return (
            np.append(lanes, boarding_lanes[boarding]),
            arrays["draws"][np.append(own_draws, vehicle_draws)],
            np.append(amounts, 1 / pools["capacity"][boarding]) * self.volume,
        )

    def _add_pipes(self) -> None:
        """Add R4, as the days of pumping in a span that the firm lots leave."""
        arrays, usual = self.tables.arrays, self.batches.usual
        firm = arrays["firm_bookings"]
        firm_days = np.diff(self.edges.clip(firm["time"][:, None], firm["pumped"][:, None]))
        free_days = np.tile(self.lengths.astype(float), (len(arrays["pipes"]), 1))
        np.subtract.at(free_days, firm["pipe"], firm_days)
        rows = self.lp.add_rows(-np.inf, _PUMPING_SHARE * free_days.clip(min=0.0))

        lanes, numbers = spread(usual["first_crossing"], usual["last_crossing"])
        crossings = arrays["crossings"][numbers]
        days_a_unit = (crossings["pumped"] - crossings["enters"]) / usual["volume"][lanes] * self.volume
        crowding = self.lengths / np.maximum(self.open_days[lanes], 1)  # Fewer open days must take it all.
        self.lp.put(rows[crossings["pipe"]], self.flows[lanes], days_a_unit[:, None] * crowding)

    def _add_fleets(self) -> None:
        """Add each fleet, as the vehicle-days of a span. Those above its own are hired."""
        network, rows = self.network, {}
        for fleet, spare in spare_vehicle_days(network, self.edges).items():
            rows[fleet] = self.lp.add_rows(-np.inf, spare)
            price = np.full(len(spare), network.problem.fleets[fleet].hire_cost / network.typical_price)
            self.lp.put(rows[fleet], self.lp.add_columns(price, np.inf), -1.0)
        for lane, fleet, vehicle_days in fleet_needs(network, self.batches, self.edges):
            self.lp.put(rows[fleet], self.flows[lane][:, None], vehicle_days * self.volume)

    def rates(self, values: Series) -> Series:
        """Return the m³ that depart in a solution, by (lane, day of the program)."""
        volumes = np.where(self.flows == NO_COLUMN, 0.0, values[self.flows].clip(min=0.0)) * self.volume
        steady = np.repeat(volumes / np.maximum(self.open_days, 1), self.lengths, axis=1)
        return steady * self.batches.open[:, self.edges[0] : self.edges[-1]]

    def worth(self, duals: Series) -> tuple[Series, Series]:
        """Return what one more m³ would save in daily penalties, by (node, span), and in closing targets, by node."""
        savings = -duals[self._rows_of_pair] * self.price
        is_target = self._balance_of_pair >= self._first_target
        daily = np.zeros((len(self.network.nodes), len(self.lengths)))
        closing = np.zeros(len(self.network.nodes))
        np.add.at(daily, self._node_of_pair[~is_target], savings[~is_target])
        np.add.at(closing, self._node_of_pair[is_target], savings[is_target, 0])
        return daily, closing
