"""The cheapest way to run one cluster of tanks that a pipe feeds in whole lots.

A lot is added to the level on the day when it starts to arrive. While part of it may still be in the pipe, the
day's regret is the least over all that the true level could be. There is a layer of values for each number of
further midnights at which that may still be so.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from malha_core.optimizer.bound.kernel.paths import NOTHING, Paths, offer, price_of
from malha_core.optimizer.compiled.jit import entry, kernel
from malha_core.optimizer.compiled.reference import by_reference

LOT = np.dtype([("shift", "i8"), ("midnights", "i8")])
"""A lot's size in cells, and the most midnights that its arrival can span."""
SCRATCH = 4
"""The runs of `Paths.values` needed beside two for each layer."""


class Feed(NamedTuple):
    lots: Any
    prices: Any
    """By day on which it starts to arrive, and then by lot."""
    pending: Any
    """By layer: the most cells still to arrive at midnight, of a lot that began on an earlier day."""
    unfinished: Any
    """By day: the price of a cell that has not arrived by its end. It is 0 but on the horizon's last day."""


def empty_feed() -> Feed:
    return Feed(np.zeros(0, LOT), np.zeros(0), np.zeros(1, np.int64), np.zeros(0))


@kernel
def _fill(p: Paths, target: int, cells: int, value: float) -> None:
    for i in range(cells):
        p.values[target + i] = value


@kernel
def _copy(p: Paths, target: int, source: int, cells: int) -> None:
    for i in range(cells):
        p.values[target + i] = p.values[source + i]


@kernel
def _end_day(p: Paths, target: int, source: int, cells: int, regret: int, pending: int, price: float) -> None:
    """Offer a run of values plus the day's regret, where up to `pending` cells may be missing at `price` each."""
    least, spare, piece = 0, cells, 1
    for i in range(cells):
        p.values[least + i] = p.regrets[regret + i]
    while pending > 0:
        piece = min(piece, pending)
        _copy(p, spare, least, cells)
        offer(p, least, spare, cells, piece, piece * price)
        pending, piece = pending - piece, 2 * piece
    for i in range(cells):
        p.values[target + i] = min(p.values[target + i], p.values[source + i] + p.values[least + i])


@kernel
def _run_stage(p: Paths, number: int, values: int, cells: int) -> None:
    _copy(p, 0, values, cells)
    _fill(p, values, cells, math.inf)
    for choice in range(p.stages[number].first_choice, p.stages[number].last_choice):
        offer(p, values, 0, cells, p.choices[choice].shift, price_of(p, choice))


@kernel
def _receive(p: Paths, f: Feed, day: int, cells: int, regret: int, complete: int) -> None:
    """From today's layers to tomorrow's. Up to `complete` lots arrive within the day, and then one more may begin."""
    layers, kinds, price = len(f.pending), len(f.lots), f.unfinished[day]
    idle, spare, today = 2 * cells, 3 * cells, SCRATCH * cells
    tomorrow = today + layers * cells
    _fill(p, tomorrow, layers * cells, math.inf)
    _copy(p, idle, today, cells)
    for layer in range(1, layers):
        offer(p, idle, today + layer * cells, cells, 0, 0.0)
        _end_day(p, tomorrow + (layer - 1) * cells, today + layer * cells, cells, regret, f.pending[layer], price)
    for _ in range(complete):
        _copy(p, spare, idle, cells)
        for kind in range(kinds):
            if f.lots[kind].midnights == 1:
                offer(p, idle, spare, cells, f.lots[kind].shift, f.prices[day * kinds + kind])
    _end_day(p, tomorrow, idle, cells, regret, 0, price)
    for kind in range(kinds):
        lot = f.lots[kind]
        _fill(p, spare, cells, math.inf)
        offer(p, spare, idle, cells, lot.shift, f.prices[day * kinds + kind])
        _end_day(p, tomorrow + (lot.midnights - 1) * cells, spare, cells, regret, lot.shift, price)
    _copy(p, today, tomorrow, layers * cells)


@entry
def cheapest_fed_path(paths: Paths, feed: Feed, index: int, complete: int) -> None:
    """Set the cost of grid `index`, whose stages hold all but the pipe's lots. It leaves `volumes` alone."""
    p, f = by_reference(paths), by_reference(feed)
    if index >= len(p.grids):
        return
    grid, layers, day = p.grids[index], len(f.pending), 0
    cells, first = grid.cells, SCRATCH * grid.cells
    _fill(p, first, layers * cells, math.inf)
    p.values[first + grid.start] = 0.0
    for number in range(grid.first_stage, grid.last_stage):
        for layer in range(layers):
            _run_stage(p, number, first + layer * cells, cells)
        if p.stages[number].regret != NOTHING:
            _receive(p, f, day, cells, p.stages[number].regret, complete)
            day += 1
    p.costs[index] = math.inf
    for i in range(layers * cells):
        p.costs[index] = min(p.costs[index], p.values[first + i])
