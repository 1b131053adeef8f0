"""The linear program over streams. Only its dual prices are used, and `prices` proves the bound that they give."""

from __future__ import annotations

import math
from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import ArrayLike

from malha_core.domain import Series
from malha_core.optimizer.bound.streams import Indices, Streams
from malha_core.optimizer.lanes import Network

_LARGE = 50_000
"""Columns above which the interior-point method beats the simplex."""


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


class _Matrix:
    """A linear program in triplets."""

    def __init__(self) -> None:
        self.columns = self.rows = 0
        self._columns: list[Series] = []
        self._rows: list[Series] = []
        self._entries: list[tuple[Indices, Indices, Series]] = []

    def add_columns(self, cost: Series, high: ArrayLike) -> Indices:
        self._columns.append(np.array(np.broadcast_arrays(cost, high), dtype=np.float64))
        self.columns += len(cost)
        return np.arange(self.columns - len(cost), self.columns)

    def add_rows(self, low: ArrayLike, high: Series) -> Indices:
        self._rows.append(np.array(np.broadcast_arrays(low, high), dtype=np.float64))
        self.rows += len(high)
        return np.arange(self.rows - len(high), self.rows)

    def put(self, rows: Indices, columns: Indices, values: ArrayLike) -> None:
        self._entries.append((rows, columns, np.broadcast_to(np.asarray(values, dtype=np.float64), rows.shape)))

    def row_duals(self, seconds: float) -> Series | None:
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        cells, cell = np.unique(columns * self.rows + rows, return_inverse=True)
        lp = highspy.HighsLp()
        lp.num_col_, lp.num_row_ = self.columns, self.rows
        lp.col_cost_, lp.col_upper_ = np.concatenate(self._columns, axis=1)
        lp.col_lower_ = np.zeros(self.columns)
        lp.row_lower_, lp.row_upper_ = np.concatenate(self._rows, axis=1)
        lp.a_matrix_.start_ = np.searchsorted(cells, np.arange(self.columns + 1) * self.rows)
        lp.a_matrix_.index_, lp.a_matrix_.value_ = cells % self.rows, np.bincount(cell, values).astype(np.float64)
        highs = highspy.Highs()
        options: dict[str, bool | int | float | str] = {"output_flag": False, "threads": 1, "time_limit": seconds}
        if self.columns > _LARGE:
            options |= {"solver": "ipx", "run_crossover": "off", "presolve": "off"}  # presolve loses unfinished duals
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.passModel(lp)
        highs.run()
        duals = np.array(highs.getSolution().row_dual)
        return duals if len(duals) == self.rows and np.isfinite(duals).all() else None


class _Program:
    """Each tank is a chain of daily balances. So is each product of a shared tank, whose negative stock counts."""

    def __init__(self, network: Network, streams: Streams) -> None:
        self.network, self.streams, self.matrix = network, streams, _Matrix()
        self.volume, self.price = network.typical_volume, network.typical_price / network.typical_volume
        self.flows = self.matrix.add_columns(streams.price / self.price, streams.ceiling / self.volume)
        self._sent, self._received = (_by_node(nodes, len(network.nodes)) for nodes in streams.ends(network))
        self.limit_scale = np.ones(len(streams.room))
        self.limit_scale[streams.draw_limit] = 1 / streams.draw_amount
        self.limits = self.matrix.add_rows(-math.inf, streams.room * self.limit_scale / self.volume)
        amounts = streams.draw_amount * self.limit_scale[streams.draw_limit]
        self.matrix.put(self.limits[streams.draw_limit], self.flows[streams.draw_stream], amounts)
        self.chains = {
            index: self._add_tank(index)
            for index, nodes in enumerate(network.members)
            if any(len(self._sent[node]) + len(self._received[node]) for node in nodes)
        }

    def _add_chain(self, nodes: list[int], datum: Series | float) -> Indices:
        """Rows that say: today's level above `datum` is yesterday's, plus balances and receipts, less what is sent."""
        change = np.diff(self.network.stocks[nodes].sum(axis=0) - datum, prepend=0.0) / self.volume
        rows = self.matrix.add_rows(change, change)
        for node in nodes:
            sent, received = self._sent[node], self._received[node]
            received = received[self.streams.received[received] < self.network.days]
            self.matrix.put(rows[self.streams.sent[sent]], self.flows[sent], 1.0)
            self.matrix.put(rows[self.streams.received[received]], self.flows[received], -1.0)
        return rows

    def _add_layer(self, rows: Indices, sign: float, penalty: Series, depth: ArrayLike) -> Indices:
        """A slice of the level, above or below the datum, with one penalty."""
        layer = self.matrix.add_columns(penalty / self.price, np.asarray(depth) / self.volume)
        self.matrix.put(rows, layer, sign)
        self.matrix.put(rows[1:], layer[:-1], -sign)
        return layer

    def _add_tank(self, index: int) -> list[Indices]:
        tank, nodes, free = self.network.tanks[index], self.network.members[index], np.zeros(self.network.days)
        low = np.maximum(tank.physical_min, 0.0)
        floor = np.maximum(tank.operational_min, low)
        ceiling = np.maximum(np.minimum(tank.operational_max, tank.physical_max), floor)
        both = tank.operational_penalty + tank.physical_penalty
        with np.errstate(invalid="ignore"):
            headroom = np.where(np.isinf(ceiling), 0.0, np.maximum(tank.physical_max - ceiling, 0.0))
        chains = [self._add_chain(nodes, floor)]
        self._add_layer(chains[0], 1.0, free, ceiling - floor)
        self._add_layer(chains[0], 1.0, tank.operational_penalty, headroom)
        self._add_layer(chains[0], -1.0, tank.operational_penalty, floor - low)
        physical = [self._add_layer(chains[0], sign, both, math.inf) for sign in (1.0, -1.0)]
        if len(nodes) > 1:
            covered = self.matrix.add_rows(-math.inf, free)
            for layer in *physical, self.matrix.add_columns(tank.physical_penalty / self.price, math.inf):
                self.matrix.put(covered, layer, -1.0)
            for node in nodes:
                chains.append(self._add_chain([node], 0.0))
                self._add_layer(chains[-1], 1.0, free, math.inf)
                self.matrix.put(covered, self._add_layer(chains[-1], -1.0, free, math.inf), 1.0)
        return chains


def _by_node(nodes: Indices, count: int) -> list[Indices]:
    order = np.argsort(nodes, kind="stable")
    return np.split(order, np.searchsorted(nodes[order], np.arange(1, count)))


def solve_relaxation(network: Network, streams: Streams, seconds: float) -> Duals:
    """The best prices that HiGHS reaches in time. It gets the matrix directly: PuLP takes longer than the solve."""
    duals, program = zero_duals(network, streams), _Program(network, streams)
    found = program.matrix.row_duals(max(seconds, 0.05)) if program.chains else None
    if found is not None:
        found *= program.price
        duals.toll[:] = -found[program.limits] * program.limit_scale
        for tank, chains in program.chains.items():
            slopes = -np.diff(found[np.array(chains)], append=0.0)
            duals.slope[tank] = slopes[0]
            if len(chains) > 1:
                duals.scarcity[tank][:] = -slopes[1:]
    return duals
