"""Steady flows for the whole horizon, by week or month, and what they make stock worth."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.construction.batches import Batches
from malha_core.optimizer.construction.program import FlowProgram
from malha_core.optimizer.linear import Indices
from malha_core.optimizer.search.tables import SearchTables

_MONTHS_AT_ONCE = 4
"""A longer horizon is solved in steps, each of which only looks ahead into its last month."""
_MOST_COLUMNS = 12_000
"""Spans are shorter than a month only within this size. The solver's time grows steeply with their number."""
_COLUMNS_A_TANK = 7


@dataclass(frozen=True, eq=False)
class Worth:
    """What one more m³ at a node would save."""

    daily: Series
    """By (node, day of arrival), in daily penalties."""
    closing: Series
    """By node, in closing targets."""


@dataclass(frozen=True, eq=False)
class Flows:
    rates: Series
    """By (lane, day): the m³ that depart."""
    worth: Worth


def solve_flows(tables: SearchTables, carry_on: Callable[[], bool]) -> Flows | None:
    """None if `carry_on` said to give up, or if the solver failed."""
    network, batches = tables.network, Batches(tables)
    edges = _span_edges(tables)
    periods = network.period[edges[:-1]]
    rates, daily = np.zeros((len(network.lanes), network.days)), np.zeros((len(network.nodes), len(periods)))
    stocks, first = network.stocks, 0
    while True:
        after = int(np.searchsorted(periods, periods[first] + _MONTHS_AT_ONCE))
        program = FlowProgram(tables, batches, edges[first : after + 1], stocks)
        solution = program.lp.solve({}, carry_on) if program.lp.columns and carry_on() else None
        if solution is None or not solution.optimal:
            return None
        rates[:, edges[first] : edges[after]] = program.rates(solution.values)
        daily[:, first:after], closing = program.worth(solution.duals)
        if after == len(periods):
            daily[:, :first] -= closing[:, :1]  # Earlier steps saw no target, so theirs was all the worth.
            return Flows(rates, Worth(_by_day(daily, edges), closing[:, 0]))
        begun, first = edges[first], int(np.searchsorted(periods, periods[after - 1]))
        stocks = stocks + _moved(tables, batches, rates, range(begun, edges[first]))


def _span_edges(tables: SearchTables) -> Indices:
    """The first day of each span, and then the horizon's length. No span crosses the end of a month."""
    network, edges = tables.network, [0]
    months = min(network.periods, _MONTHS_AT_ONCE)
    columns = (len(network.lanes) + _COLUMNS_A_TANK * network.storage) * months
    a_month = max(min(_MOST_COLUMNS // max(columns, 1), 4), math.ceil(3 / months))
    for days in map(network.problem.horizon.days_of, range(network.periods)):
        edges += np.linspace(days.start, days.stop, math.ceil(a_month * len(days) / 31) + 1)[1:].round().tolist()
    return np.unique(np.array(edges, np.int64))


def _moved(tables: SearchTables, batches: Batches, rates: Series, days: range) -> Series:
    """What the flows of some days add to the stocks, by (node, day)."""
    network, lanes = tables.network, tables.lanes
    change, departures = np.zeros((len(network.nodes), network.days + 1)), np.array(days)
    arrivals = np.minimum(departures + batches.lag[:, None].round(), network.days).astype(np.int64)
    np.subtract.at(change, (lanes["origin"][:, None], departures), rates[:, departures])
    np.add.at(change, (lanes["destination"][:, None], arrivals), rates[:, departures])
    return np.cumsum(change[:, :-1], axis=1)


def _by_day(by_span: Series, edges: Indices) -> Series:
    """Interpolated between the spans' middles, so that no lot gains by crossing from one span to the next."""
    position = np.interp(np.arange(edges[-1]) + 0.5, (edges[:-1] + edges[1:]) / 2, np.arange(len(edges) - 1))
    before, share = position.astype(np.int64), position % 1
    after = np.minimum(before + 1, len(edges) - 2)
    return np.ascontiguousarray(by_span[:, before] * (1 - share) + by_span[:, after] * share)
