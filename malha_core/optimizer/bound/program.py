"""The linear program over streams, as a sparse matrix, and its dual values read back as prices."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from malha_core.domain import Series
from malha_core.optimizer.bound.kernel.primal_dual import PENALTY
from malha_core.optimizer.bound.streams import Indices, Streams
from malha_core.optimizer.network import Network


@dataclass(frozen=True, eq=False)
class Duals:
    """Any values at all give a valid bound; the closer to optimal, the better."""

    slope: Series
    """By (tank, day): what one more m³ in the tank adds to the day's penalty."""
    scarcity: list[Series]
    """For each tank, by (product, day): what one more m³ saves where a shared tank's product is negative."""
    toll: Series
    """By index of `Streams.room`: the price of a unit of the limit."""


def zero_duals(network: Network, streams: Streams) -> Duals:
    scarcity = [np.zeros((len(nodes), network.days)) for nodes in network.members]
    return Duals(np.zeros((len(network.tanks), network.days)), scarcity, np.zeros(len(streams.room)))


class Program:
    """The columns are what lanes have added to each node's stock, then violations, then streams.

    A node's own tank is a penalty on its stock. Every other tank, such as a shared one or a closing target, has
    violation columns and inequalities on the days when it has a penalty. Volumes and prices are in typical units.
    """

    def __init__(self, network: Network, streams: Streams) -> None:
        self.network, self.streams = network, streams
        self.volume, self.price = network.typical_volume, network.typical_price / network.typical_volume
        origin, destination = streams.ends(network)
        stocked = np.unique([node for nodes in network.members for node in nodes]).astype(np.int64)
        self.nodes = stocked[np.isin(stocked, np.union1d(origin, destination[streams.received < network.days]))]
        """Those that hold stock and that some stream reaches."""
        self._position = np.full(len(network.nodes), -1)
        self._position[self.nodes] = np.arange(len(self.nodes))
        self.balances = len(self.nodes) * network.days
        self.penalties = np.zeros(self.balances, PENALTY)
        self._costs, self._highs, self._limits = ([np.zeros(self.balances)] for _ in range(3))
        self._column_count = self._row_count = self.balances
        self._entries: list[tuple[np.ndarray, np.ndarray, Series]] = []
        self._own_tank: dict[int, int] = {}
        self._slope_rows: list[tuple[int, Indices, Indices, float]] = []
        self._scarcity_rows: list[tuple[int, int, Indices, Indices]] = []

        stocks = np.arange(self.balances)
        self._put(stocks, stocks, 1.0)
        self._put(stocks[len(self.nodes) :], stocks[: self.balances - len(self.nodes)], -1.0)
        for index, nodes in enumerate(network.members):
            if (self._position[nodes] >= 0).any():
                self._add_tank(index)
        self.first_stream = self._column_count
        self._add_streams(origin, destination)

        self.costs, self.highs, self.limits = map(np.concatenate, (self._costs, self._highs, self._limits))
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        self._entries.clear()
        order = np.argsort(columns, kind="stable")
        self.rows, self.values = rows[order], values[order]
        self.starts = np.append(0, np.cumsum(np.bincount(columns, minlength=len(self.costs)))).astype(np.uint32)
        """By column, and one more: where its entries begin in `rows` and `values`."""

    def _add_columns(self, cost: Series, high: ArrayLike = math.inf) -> Indices:
        self._costs.append(cost / self.price)
        self._highs.append(np.broadcast_to(high, cost.shape) / self.volume)
        self._column_count += len(cost)
        return np.arange(self._column_count - len(cost), self._column_count)

    def _add_rows(self, limit: Series) -> Indices:
        self._limits.append(limit / self.volume)
        self._row_count += len(limit)
        return np.arange(self._row_count - len(limit), self._row_count)

    def _put(self, rows: Indices, columns: Indices, values: ArrayLike) -> None:
        numbers = np.broadcast_to(np.asarray(values, dtype=np.float64), rows.shape)
        self._entries.append((rows.astype(np.uint32), columns.astype(np.uint32), numbers))

    def _stock(self, node: int | Indices, days: Indices) -> Indices:
        """The column of a node's stock on each day, which is also the row of its balance."""
        return days * len(self.nodes) + self._position[node]

    def _add_streams(self, origin: Indices, destination: Indices) -> None:
        streams = self.streams
        flows = self._add_columns(streams.price, streams.ceiling)
        for nodes, days, sign in (origin, streams.sent, 1.0), (destination, streams.received, -1.0):
            seen = (self._position[nodes] >= 0) & (days < self.network.days)
            self._put(self._stock(nodes[seen], days[seen]), flows[seen], sign)
        most = np.bincount(
            streams.draw_limit, streams.draw_amount * streams.ceiling[streams.draw_stream], len(streams.room)
        )
        self._binding = np.flatnonzero(most > streams.room * (1 + 1e-9))
        self._volume_per_unit = np.ones(len(streams.room))
        self._volume_per_unit[streams.draw_limit] = 1 / streams.draw_amount
        self._toll_rows = self._add_rows((streams.room * self._volume_per_unit)[self._binding])
        row = np.full(len(streams.room), -1)
        row[self._binding] = self._toll_rows
        counts = row[streams.draw_limit] >= 0
        limits = streams.draw_limit[counts]
        self._put(
            row[limits], flows[streams.draw_stream[counts]], streams.draw_amount[counts] * self._volume_per_unit[limits]
        )

    def _add_tank(self, index: int) -> None:
        tank, nodes = self.network.tanks[index], self.network.members[index]
        idle, floor = self.network.stocks[nodes].sum(axis=0), np.maximum(tank.physical_min, 0.0)
        if index < self.network.storage and len(nodes) == 1 and self._own_tank.setdefault(nodes[0], index) == index:
            low = np.maximum(tank.operational_min, floor)
            high = np.maximum(np.minimum(tank.operational_max, tank.physical_max), low)
            own = self.penalties[self._position[nodes[0]] :: len(self.nodes)]
            for name, limit in (
                ("floor", floor),
                ("low", low),
                ("high", high),
                ("ceiling", np.maximum(tank.physical_max, high)),
            ):
                own[name] = (limit - idle) / self.volume
            own["operational"], own["physical"] = (
                tank.operational_penalty / self.price,
                tank.physical_penalty / self.price,
            )
            return
        self._add_band(index, tank.operational_penalty, tank.operational_min - idle, tank.operational_max - idle)
        days, violation = self._add_band(index, tank.physical_penalty, floor - idle, tank.physical_max - idle)
        if len(nodes) > 1:  # the negative stocks together are at most the physical violation
            covered = self._add_rows(np.zeros(len(days)))
            self._put(covered, violation, -1.0)
            for member, node in enumerate(nodes):
                missing, rows = self._add_columns(np.zeros(len(days))), self._add_rows(self.network.stocks[node, days])
                self._put(covered, missing, 1.0)
                self._put(rows, missing, -1.0)
                self._put_total(rows, [node], days, -1.0)
                self._scarcity_rows.append((index, member, days, rows))

    def _add_band(self, index: int, penalty: Series, low: Series, high: Series) -> tuple[Indices, Indices]:
        """Return the days with a penalty, and their violation columns."""
        days = np.flatnonzero(penalty > 0)
        violation = self._add_columns(penalty[days])
        for sign, limit in (-1.0, low[days]), (1.0, high[days]):
            finite = np.isfinite(limit)
            rows = self._add_rows(sign * limit[finite])
            self._put(rows, violation[finite], -1.0)
            self._put_total(rows, self.network.members[index], days[finite], sign)
            self._slope_rows.append((index, days[finite], rows, sign))
        return days, violation

    def _put_total(self, rows: Indices, nodes: list[int], days: Indices, sign: float) -> None:
        for node in nodes:
            if self._position[node] >= 0:
                self._put(rows, self._stock(node, days), sign)

    def duals(self, by_row: Series) -> Duals:
        """The balances' values set the streams' prices, so each node's slope is made to agree with them."""
        network, found = self.network, by_row * self.price
        duals = zero_duals(network, self.streams)
        duals.toll[self._binding] = found[self._toll_rows] * self._volume_per_unit[self._binding]
        unexplained = np.zeros((len(network.nodes), network.days))
        unexplained[self.nodes] = np.diff(found[: self.balances].reshape(network.days, len(self.nodes)).T, append=0.0)
        for tank, days, rows, sign in self._slope_rows:
            duals.slope[tank, days] += sign * found[rows]
            unexplained[np.array(network.members[tank])[:, None], days] -= sign * found[rows]
        for tank, member, days, rows in self._scarcity_rows:
            duals.scarcity[tank][member, days] = found[rows]
            unexplained[network.members[tank][member], days] += found[rows]
        for node, tank in self._own_tank.items():
            duals.slope[tank], unexplained[node] = unexplained[node], 0.0
        for tank, member, _, _ in self._scarcity_rows:
            if self._position[node := network.members[tank][member]] >= 0:
                duals.scarcity[tank][member] -= unexplained[node]
                unexplained[node] = 0.0
        return duals
