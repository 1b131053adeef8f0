"""The linear program over streams, solved by a first-order method whose prices are of use at any moment.

Only the dual prices are kept, and `prices` proves the bound that they give, so an unfinished solve is never wrong.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.bound.kernel.primal_dual import PENALTY, Sweep, take_steps
from malha_core.optimizer.bound.prices import Duals, zero_duals
from malha_core.optimizer.bound.streams import Streams
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.linear import Indices, LinearProgram

_ABSENT = -1
_STOCK_STRIDE = 100.0
"""A stock's step is this many times a stream's, since a stock holds many days of flow."""
_LEAST_DIAGONAL = 1e-3
"""It is added to the preconditioner's diagonal, so that an empty row does not make it singular."""
_FIRST_WEIGHT = 10.0
"""The weight is the length of the dual step against that of the primal step."""
_WEIGHT_RANGE = (1e-4, 1e6)
_WEIGHT_PACE = 0.3
"""Each round moves the weight this share of the way to the value at which both sides would have moved as far."""
_NO_MOVE = 1e-20
"""A round's squared move is taken as none at all below this."""


class _BandRows(NamedTuple):
    """The rows that hold a tank's level over its minimum (`sign` -1) or under its maximum (+1) on some days."""

    tank: int
    days: Indices
    rows: Indices
    sign: float


class _ScarcityRows(NamedTuple):
    """The rows that measure the negative stock of a shared tank's `member`-th product on some days."""

    tank: int
    member: int
    days: Indices
    rows: Indices


class Program:
    """The matrix of the linear program, and the way back from its dual values to prices.

    The columns are what lanes have added to each node's stock, then violations and hire, then streams. The rows are
    the stocks' daily balances, then inequalities. A node's own tank is a penalty on its stock column. Every other tank,
    such as a shared one or a closing target, has violation columns and inequalities on the days when it has a penalty.
    Volumes and prices are in units of a typical lot's.
    """

    def __init__(self, network: Network, streams: Streams) -> None:
        self.network, self.streams = network, streams
        self.volume = network.typical_volume
        self.price = network.typical_price / network.typical_volume
        stocked = np.array([node for nodes in network.members for node in nodes], dtype=np.int64)
        self.nodes = np.intersect1d(stocked, streams.reached_nodes(network))
        """The nodes that hold stock and that some stream reaches. Only they have stock columns."""
        self._position = np.full(len(network.nodes), _ABSENT)
        self._position[self.nodes] = np.arange(len(self.nodes))
        self.balances = len(self.nodes) * network.days
        """The number of stock columns, and of balance rows."""
        self.penalties = np.zeros(self.balances, PENALTY)
        self._own_tank: dict[int, int] = {}
        self._band_rows: list[_BandRows] = []
        self._scarcity_rows: list[_ScarcityRows] = []
        self._closing_maxima: dict[int, int] = {}
        """The row of each closing target's maximum, by tank."""

        self._lp = LinearProgram()
        self._add_stocks()
        for index, nodes in enumerate(network.members):
            if (self._position[nodes] != _ABSENT).any():
                self._add_tank(index)
        self._add_shared_limits()
        self.first_stream = self._lp.columns.length
        stream_columns = self._add_streams()
        self._add_undelivered(stream_columns)
        self._add_draws(stream_columns)

        self.costs, _, self.highs = self._lp.columns.fields()
        _, self.limits = self._lp.rows.fields()
        self.matrix = self._lp.by_column()
        del self._lp  # On a large network its copy of the entries takes hundreds of megabytes.

    def _add_volumes(self, price: Series, ceiling: Series | float = math.inf) -> Indices:
        return self._lp.add_columns(price / self.price, ceiling / self.volume)

    def _add_inequalities(self, most: Series) -> Indices:
        return self._lp.add_rows(-math.inf, most / self.volume)

    def _stock(self, node: int | Indices, days: Indices) -> Indices:
        """Return the column of a node's stock on each day, which is also the row of its balance."""
        return days * len(self.nodes) + self._position[node]

    def _put_stocks(self, rows: Indices, nodes: list[int], days: Indices, sign: float) -> None:
        for node in nodes:
            if self._position[node] != _ABSENT:
                self._lp.put(rows, self._stock(node, days), sign)

    def _add_stocks(self) -> None:
        """Each balance says that today's stock less yesterday's, plus sendings and less receipts, is 0."""
        stocks = self._lp.add_columns(np.zeros(self.balances), math.inf, low=-math.inf)
        balances = self._lp.add_rows(np.zeros(self.balances), 0.0)
        one_day = len(self.nodes)
        self._lp.put(balances, stocks, 1.0)
        self._lp.put(balances[one_day:], stocks[: self.balances - one_day], -1.0)

    def _add_tank(self, index: int) -> None:
        tank, nodes = self.network.tanks[index], self.network.members[index]
        idle = self.network.stocks[nodes].sum(axis=0)
        floor = np.maximum(tank.physical_min, 0.0)
        if index < self.network.storage and len(nodes) == 1 and nodes[0] not in self._own_tank:
            self._own_tank[nodes[0]] = index
            self._penalise_stock(index, idle, floor)
            return
        if index in self.network.targets:
            self._add_target(index, idle)
            return
        self._add_band(index, tank.operational_penalty, tank.operational_min - idle, tank.operational_max - idle)
        days, violation = self._add_band(index, tank.physical_penalty, floor - idle, tank.physical_max - idle)
        if len(nodes) > 1:
            self._add_negative_stocks(index, days, violation)

    def _penalise_stock(self, index: int, idle: Series, floor: Series) -> None:
        """Put the penalties of a tank with one product on that product's stock columns."""
        tank, (node,) = self.network.tanks[index], self.network.members[index]
        low = np.maximum(tank.operational_min, floor)
        high = np.maximum(np.minimum(tank.operational_max, tank.physical_max), low)
        ceiling = np.maximum(tank.physical_max, high)
        by_day = self.penalties[self._position[node] :: len(self.nodes)]
        for name, limit in ("floor", floor), ("low", low), ("high", high), ("ceiling", ceiling):
            by_day[name] = (limit - idle) / self.volume
        by_day["operational"] = tank.operational_penalty / self.price
        by_day["physical"] = tank.physical_penalty / self.price

    def _add_target(self, index: int, idle: Series) -> None:
        """Give each side of a closing target a violation of its own, since late cargo can make it miss both."""
        tank, no_limit = self.network.tanks[index], np.full(len(idle), math.inf)
        self._add_band(index, tank.operational_penalty, tank.operational_min - idle, no_limit)
        if np.isfinite(tank.operational_max[-1]):
            self._add_band(index, tank.operational_penalty, -no_limit, tank.operational_max - idle)
            (self._closing_maxima[index],) = self._band_rows[-1].rows

    def _add_band(self, index: int, penalty: Series, low: Series, high: Series) -> tuple[Indices, Indices]:
        """Make a tank pay for leaving a band. Return the days with a penalty, and their violation columns."""
        days = np.flatnonzero(penalty > 0)
        violation = self._add_volumes(penalty[days])
        for sign, limit in (-1.0, low[days]), (1.0, high[days]):
            finite = np.isfinite(limit)
            rows = self._add_inequalities(sign * limit[finite])
            self._lp.put(rows, violation[finite], -1.0)
            self._put_stocks(rows, self.network.members[index], days[finite], sign)
            self._band_rows.append(_BandRows(index, days[finite], rows, sign))
        return days, violation

    def _add_negative_stocks(self, index: int, days: Indices, violation: Indices) -> None:
        """The negative stocks of a shared tank's products, together, are at most its physical violation."""
        total_rows = self._add_inequalities(np.zeros(len(days)))
        self._lp.put(total_rows, violation, -1.0)
        for member, node in enumerate(self.network.members[index]):
            missing = self._add_volumes(np.zeros(len(days)))
            rows = self._add_inequalities(self.network.stocks[node, days])
            self._lp.put(total_rows, missing, 1.0)
            self._lp.put(rows, missing, -1.0)
            self._put_stocks(rows, [node], days, -1.0)
            self._scarcity_rows.append(_ScarcityRows(index, member, days, rows))

    def _add_streams(self) -> Indices:
        """Enter each stream in the balances at its two ends, and return the streams' columns."""
        streams = self.streams
        columns = self._add_volumes(streams.price, streams.ceiling)
        origin, destination = streams.ends(self.network)
        for nodes, days, sign in (origin, streams.sent, 1.0), (destination, streams.received, -1.0):
            has_balance = (self._position[nodes] != _ABSENT) & (days < self.network.days)
            self._lp.put(self._stock(nodes[has_balance], days[has_balance]), columns[has_balance], sign)
        return columns

    def _add_undelivered(self, stream_columns: Indices) -> None:
        """Count the streams that arrive after the horizon against their destinations' closing maxima."""
        late = np.flatnonzero(self.streams.received >= self.network.days)
        destinations = self.streams.ends(self.network)[1][late]
        for index, row in self._closing_maxima.items():
            bound_for_it = late[np.isin(destinations, self.network.members[index])]
            self._lp.put(row, stream_columns[bound_for_it], 1.0)

    def _add_shared_limits(self) -> None:
        """Add a row, in m³, for each limit that the streams could pass if all were at their ceilings."""
        streams, count = self.streams, len(self.streams.room)
        most_use = np.bincount(streams.draw_limit, streams.draw_amount * streams.ceiling[streams.draw_stream], count)
        self._binding = np.flatnonzero(most_use > streams.room * (1 + 1e-9))
        self._volume_per_unit = np.ones(count)
        self._volume_per_unit[streams.draw_limit] = 1 / streams.draw_amount
        self._toll_rows = self._add_inequalities((streams.room * self._volume_per_unit)[self._binding])

        overflow_price = (streams.overflow_price / self._volume_per_unit)[self._binding]
        may_overflow = np.isfinite(overflow_price)
        self._lp.put(self._toll_rows[may_overflow], self._add_volumes(overflow_price[may_overflow]), -1.0)

    def _add_draws(self, stream_columns: Indices) -> None:
        """Enter each stream in the rows of the limits that it draws on."""
        streams = self.streams
        row_of_limit = np.full(len(streams.room), _ABSENT)
        row_of_limit[self._binding] = self._toll_rows
        has_row = row_of_limit[streams.draw_limit] != _ABSENT
        limits = streams.draw_limit[has_row]
        amounts = streams.draw_amount[has_row] * self._volume_per_unit[limits]
        self._lp.put(row_of_limit[limits], stream_columns[streams.draw_stream[has_row]], amounts)

    def duals(self, by_row: Series) -> Duals:
        """Turn the rows' dual values into prices.

        The balances' values set the streams' reduced prices, and their change from day to day is the slope that each
        node's stock must have. What the inequalities leave unexplained of it goes to the node's own tank, or else to
        its scarcity in a shared tank.
        """
        network, values = self.network, by_row * self.price
        duals = zero_duals(network, self.streams)
        duals.toll[self._binding] = values[self._toll_rows] * self._volume_per_unit[self._binding]
        duals.lateness[list(self._closing_maxima)] = values[list(self._closing_maxima.values())]

        balance_values = values[: self.balances].reshape(network.days, len(self.nodes)).T
        unexplained = np.zeros((len(network.nodes), network.days))
        unexplained[self.nodes] = np.diff(balance_values, append=0.0)
        for tank, days, rows, sign in self._band_rows:
            duals.slope[tank, days] += sign * values[rows]
            unexplained[np.ix_(np.array(network.members[tank]), days)] -= sign * values[rows]
        for tank, member, days, rows in self._scarcity_rows:
            duals.scarcity[tank][member, days] = values[rows]
            unexplained[network.members[tank][member], days] += values[rows]

        for node, tank in self._own_tank.items():
            duals.slope[tank] = unexplained[node]
            unexplained[node] = 0.0
        for tank, member, _, _ in self._scarcity_rows:
            node = network.members[tank][member]
            if self._position[node] != _ABSENT:
                duals.scarcity[tank][member] -= unexplained[node]
                unexplained[node] = 0.0
        return duals


class Relaxation:
    """A solve in progress. Each call of `advance` is a round of steps, which restarts from where the last one ended."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.steps = 0
        self._weight = _FIRST_WEIGHT
        self._primal = np.zeros(len(program.costs))
        self._primal[: program.balances] = np.clip(0.0, program.penalties["low"], program.penalties["high"])
        self._dual = np.zeros(len(program.limits))
        self._scale_steps()
        self._factorise_balances()

    def _scale_steps(self) -> None:
        """Set each column's stride from its number of entries, and the diagonal of the rows' preconditioner."""
        program, matrix = self.program, self.program.matrix
        entries = np.diff(matrix.starts)
        scale = np.where(np.arange(len(entries)) < program.first_stream, _STOCK_STRIDE, 1.0)
        weighted_squares = np.repeat(scale, entries) * matrix.values**2
        self._diagonal = np.bincount(matrix.indices, weighted_squares, len(self._dual)) + _LEAST_DIAGONAL
        entries[: program.balances - len(program.nodes)] -= 1  # A stock's two balances are preconditioned as one.
        self._strides = scale / np.maximum(entries, 1)

    def _factorise_balances(self) -> None:
        """Eliminate forwards through the tridiagonal system that links each node's balances from day to day."""
        one_day = len(self.program.nodes)
        self._pivots = 1 / self._diagonal
        self._couplings = np.zeros(self.program.balances)
        for day in range(self.program.network.days - 1):
            today = slice(day * one_day, (day + 1) * one_day)
            tomorrow = slice((day + 1) * one_day, (day + 2) * one_day)
            self._couplings[today] = _STOCK_STRIDE * self._pivots[today]
            self._pivots[tomorrow] = 1 / (self._diagonal[tomorrow] - _STOCK_STRIDE * self._couplings[today])

    def advance(self, steps: int) -> None:
        """Take a round of steps."""
        program, primal, dual = self.program, self._primal.copy(), self._dual.copy()
        sweep = Sweep(
            starts=program.matrix.starts,
            rows=program.matrix.indices,
            values=program.matrix.values,
            costs=program.costs,
            highs=program.highs,
            strides=self._strides / self._weight,
            penalties=program.penalties,
            limits=program.limits,
            pivots=self._pivots * self._weight,
            couplings=self._couplings,
            primal=primal,
            primal_anchor=self._primal,
            dual=dual,
            dual_anchor=self._dual,
            residuals=np.zeros(len(dual)),
        )
        take_steps(sweep, len(program.nodes), steps)
        self._reweigh(primal - self._primal, dual - self._dual)
        self._primal, self._dual = primal, dual
        self.steps += steps

    def _reweigh(self, primal_move: Series, dual_move: Series) -> None:
        """Lengthen the steps of the side that moved further in the last round, each measured in its own norm."""
        balances, one_day = self.program.balances, len(self.program.nodes)
        day_to_day = dual_move[: balances - one_day] @ dual_move[one_day:balances]
        dual_square = self._diagonal @ dual_move**2 - 2 * _STOCK_STRIDE * day_to_day
        primal_square = (primal_move**2 / self._strides).sum()
        if min(dual_square, primal_square) > _NO_MOVE:
            balanced = math.sqrt(dual_square / primal_square)
            weight = self._weight * (balanced / self._weight) ** _WEIGHT_PACE
            self._weight = float(np.clip(weight, *_WEIGHT_RANGE))

    @property
    def work(self) -> int:
        """The effort so far, as the matrix's entries times the steps."""
        return self.steps * len(self.program.matrix.values)

    def duals(self) -> Duals:
        """Return the prices so far."""
        return self.program.duals(self._dual)

    def flows(self) -> Series:
        """Return the m³ on each stream so far."""
        return self._primal[self.program.first_stream :] * self.program.volume
