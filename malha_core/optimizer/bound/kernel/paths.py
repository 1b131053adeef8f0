"""The cheapest way to run one cluster of tanks alone, by dynamic programming over its level.

Levels are cells of a grid. The first cell also stands for every level below it and the last for every level above,
so the answer is never above that of an endless grid. A stage moves the level by one of its choices, and the last
stage of a day then adds that day's regret.

A run is a stretch of `Paths.values` that holds the least cost of each cell, and it is named by where it starts. To
offer a cost to a cell is to lower the cell's value to that cost.

`cheapest_fed_path` also takes a pipe's whole lots. Such a lot is added to the level on the day when it starts to
arrive. While part of it may still be in the pipe, the day's regret is the least over all that the true level could
be. There is a layer, which is one run, for each number of further midnights at which that may still be so.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from malha_core.optimizer.compiled.jit import entry, kernel
from malha_core.optimizer.compiled.reference import by_reference
from malha_core.optimizer.compiled.simd import WIDTH, load, lower, spread, store

NOTHING = -1
GRID = np.dtype([(name, "i8") for name in ("first_stage", "last_stage", "cells", "start")])
"""A cluster's stages, its number of cells, and the cell in which it starts."""
STAGE = np.dtype([(name, "i8") for name in ("first_choice", "last_choice", "regret")])
"""`regret` is where the day's regrets by cell start in `regrets`, or NOTHING in the middle of a day."""
CHOICE = np.dtype([("shift", "i8"), ("end", "i8"), ("volume", "f8")])
"""A choice moves the level by `shift` cells, and takes `volume` m³ at the price of `end`, which may be NOTHING."""
PIPE_LOT = np.dtype([("shift", "i8"), ("midnights", "i8")])
"""A pipe lot's size in cells, and the most midnights that its arrival can span."""
SCRATCH_RUNS = 4
"""`cheapest_fed_path` needs this many runs to work in, and after them two for each layer."""


class Paths(NamedTuple):
    """The tables of all the clusters, one after another, with the prices to solve them at and room for the answers."""

    grids: Any
    stages: Any
    choices: Any
    regrets: Any
    values: Any
    """Working space for the runs of one cluster."""
    prices: Any
    """The price of a m³ at each end of an item."""
    volumes: Any
    """The answer for each end of an item: the m³ taken there."""
    costs: Any
    """The answer for each cluster: its least cost."""


class Feed(NamedTuple):
    """The whole lots that a pipe can bring to one cluster."""

    lots: Any
    prices: Any
    """The price of each lot, by the day on which it starts to arrive and then by lot."""
    pending: Any
    """For each layer, the most cells still to arrive at midnight, of a lot that began on an earlier day."""
    unfinished: Any
    """The price of a cell that has not arrived by the end of each day. It is 0 but on the horizon's last day."""


def paths_of(grids: list[Any], stages: list[Any], choices: list[Any], regrets: list[Any], ends: int) -> Paths:
    """Join the clusters' tables. `grids` has a tuple for each cluster, and the next three lists have an array."""
    most_values = max(((last - first + 1) * cells for first, last, cells, _ in grids), default=0)
    return Paths(
        grids=np.array(grids, GRID),
        stages=np.concatenate([np.zeros(0, STAGE), *stages]),
        choices=np.concatenate([np.zeros(0, CHOICE), *choices]),
        regrets=np.concatenate([np.zeros(0), *regrets]),
        values=np.zeros(most_values),
        prices=np.zeros(ends),
        volumes=np.zeros(ends),
        costs=np.zeros(len(grids)),
    )


def empty_feed() -> Feed:
    """Return a feed with no lots, whose arrays have the types that the compiled code expects."""
    return Feed(np.zeros(0, PIPE_LOT), np.zeros(0), np.zeros(1, np.int64), np.zeros(0))


@kernel
def _price_of(paths: Paths, number: int) -> float:
    choice = paths.choices[number]
    return 0.0 if choice.end == NOTHING else paths.prices[choice.end] * choice.volume


@kernel
def _fill(paths: Paths, target: int, length: int, value: float) -> None:
    for i in range(length):
        paths.values[target + i] = value


@kernel
def _copy(paths: Paths, target: int, source: int, length: int) -> None:
    for i in range(length):
        paths.values[target + i] = paths.values[source + i]


@kernel
def _cheapest(paths: Paths, first: int, last: int) -> int:
    """Return where the least value stands, from `first` up to `last`."""
    best = first
    for i in range(first + 1, last):
        if paths.values[i] < paths.values[best]:
            best = i
    return best


@kernel
def _offer_values(paths: Paths, target: int, source: int, length: int, price: float) -> None:
    """Offer to each of `length` cells the value of its match from `source` on, plus a price."""
    values = paths.values
    for i in range(0, length - WIDTH + 1, WIDTH):
        store(values, target + i, lower(load(values, target + i), load(values, source + i) + price))
    for i in range(length - length % WIDTH, length):
        values[target + i] = min(values[target + i], values[source + i] + price)


@kernel
def _offer_constant(paths: Paths, target: int, length: int, cost: float) -> None:
    for i in range(length):
        paths.values[target + i] = min(paths.values[target + i], cost)


@kernel
def _sources(cell: int, shift: int, cells: int) -> tuple[int, int]:
    """Return the range of cells from which a shift can reach a cell. An outer cell takes all that overshoot it."""
    source = min(max(cell - shift, 0), cells - 1)
    first = 0 if cell == 0 else source
    last = cells if cell == cells - 1 else source + 1
    return first, last


@kernel
def _offer_shifted(paths: Paths, target: int, source: int, cells: int, shift: int, price: float) -> None:
    """Offer to the run `target` the run `source`, moved by `shift` cells, plus a price.

    The cells that the shift leaves bare are reached from the outer cell, which stands for all the levels beyond it.
    """
    bare = min(abs(shift), cells)
    if shift >= 0:
        _offer_constant(paths, target, bare, paths.values[source] + price)
        _offer_values(paths, target + bare, source, cells - bare, price)
    else:
        _offer_values(paths, target, source + bare, cells - bare, price)
        _offer_constant(paths, target + cells - bare, bare, paths.values[source + cells - 1] + price)
    edge = cells - 1 if shift >= 0 else 0
    first, last = _sources(edge, shift, cells)
    overshooting = _cheapest(paths, source + first, source + last)
    _offer_constant(paths, target + edge, 1, paths.values[overshooting] + price)


@kernel
def _take_stage(paths: Paths, number: int, target: int, source: int, cells: int) -> None:
    """Set the run `target` to the least cost of each cell after a stage, from the run `source` before it."""
    for i in range(0, cells, WIDTH):
        store(paths.values, target + i, spread(math.inf))
    stage = paths.stages[number]
    for choice in range(stage.first_choice, stage.last_choice):
        _offer_shifted(paths, target, source, cells, paths.choices[choice].shift, _price_of(paths, choice))


@kernel
def _forward(paths: Paths, index: int) -> int:
    """Fill one run for a cluster's start and one after each of its stages, and return the last run."""
    grid = paths.grids[index]
    run, cells = 0, grid.cells
    for i in range(cells):
        paths.values[i] = 0.0 if i == grid.start else math.inf
    for number in range(grid.first_stage, grid.last_stage):
        _take_stage(paths, number, run + cells, run, cells)
        run += cells
        regret = paths.stages[number].regret
        if regret != NOTHING:
            for i in range(0, cells, WIDTH):
                store(paths.values, run + i, load(paths.values, run + i) + load(paths.regrets, regret + i))
    return run


@kernel
def _backward(paths: Paths, index: int, run: int, cell: int) -> None:
    """Walk back along the cheapest path that ends in a cell of the last run, and add up the volumes that it takes."""
    grid = paths.grids[index]
    for number in range(grid.last_stage - 1, grid.first_stage - 1, -1):
        run -= grid.cells
        least, taken, came_from = math.inf, 0, 0
        for choice in range(paths.stages[number].first_choice, paths.stages[number].last_choice):
            first, last = _sources(cell, paths.choices[choice].shift, grid.cells)
            source = _cheapest(paths, run + first, run + last)
            cost = paths.values[source] + _price_of(paths, choice)
            if cost < least:
                least, taken, came_from = cost, choice, source - run
        if paths.choices[taken].end != NOTHING:
            paths.volumes[paths.choices[taken].end] += paths.choices[taken].volume
        cell = came_from


@entry
def cheapest_paths(tables: Paths) -> None:
    """Set every cluster's least cost in `costs`, and add what it takes of each item to `volumes`."""
    paths = by_reference(tables)
    for index in range(len(paths.grids)):
        last_run = _forward(paths, index)
        best = _cheapest(paths, last_run, last_run + paths.grids[index].cells)
        paths.costs[index] = paths.values[best]
        _backward(paths, index, last_run, best - last_run)


@kernel
def _end_day(paths: Paths, target: int, source: int, cells: int, regret: int, pending: int, price: float) -> None:
    """Offer a run plus the day's regret, where up to `pending` cells may not have arrived yet, at `price` each."""
    least_regret, spare = 0, cells  # They are the first two scratch runs.
    for i in range(cells):
        paths.values[least_regret + i] = paths.regrets[regret + i]
    piece = 1
    while pending > 0:  # Pieces of 1, 2, 4... cells add up to any number of missing cells.
        piece = min(piece, pending)
        _copy(paths, spare, least_regret, cells)
        _offer_shifted(paths, least_regret, spare, cells, piece, piece * price)
        pending -= piece
        piece *= 2
    for i in range(cells):
        cost = paths.values[source + i] + paths.values[least_regret + i]
        paths.values[target + i] = min(paths.values[target + i], cost)


@kernel
def _receive_lots(paths: Paths, feed: Feed, day: int, cells: int, regret: int, most_lots: int) -> None:
    """Turn today's layers into tomorrow's. Up to `most_lots` arrive within the day, and then one more may begin."""
    layers, kinds, price = len(feed.pending), len(feed.lots), feed.unfinished[day]
    idle, spare = 2 * cells, 3 * cells  # They are the last two scratch runs. In `idle`, no lot is arriving.
    today = SCRATCH_RUNS * cells
    tomorrow = today + layers * cells
    _fill(paths, tomorrow, layers * cells, math.inf)

    # A lot that began on an earlier day either ends today, or goes on past midnight into the layer below.
    _copy(paths, idle, today, cells)
    for layer in range(1, layers):
        arriving = today + layer * cells
        _offer_shifted(paths, idle, arriving, cells, 0, 0.0)
        _end_day(paths, tomorrow + (layer - 1) * cells, arriving, cells, regret, feed.pending[layer], price)

    # Short lots may begin and end within the day.
    for _ in range(most_lots):
        _copy(paths, spare, idle, cells)
        for kind in range(kinds):
            if feed.lots[kind].midnights == 1:
                _offer_shifted(paths, idle, spare, cells, feed.lots[kind].shift, feed.prices[day * kinds + kind])

    # At midnight the pipe is either idle, or in the middle of a lot that began today.
    _end_day(paths, tomorrow, idle, cells, regret, 0, price)
    for kind in range(kinds):
        lot = feed.lots[kind]
        _fill(paths, spare, cells, math.inf)
        _offer_shifted(paths, spare, idle, cells, lot.shift, feed.prices[day * kinds + kind])
        _end_day(paths, tomorrow + (lot.midnights - 1) * cells, spare, cells, regret, lot.shift, price)
    _copy(paths, today, tomorrow, layers * cells)


@entry
def cheapest_fed_path(tables: Paths, pipe: Feed, index: int, most_lots_a_day: int) -> None:
    """Set the cost of cluster `index`, whose stages hold all but the pipe's lots. It leaves `volumes` alone."""
    paths, feed = by_reference(tables), by_reference(pipe)
    if index >= len(paths.grids):
        return
    grid, layers = paths.grids[index], len(feed.pending)
    cells = grid.cells
    spare, first_layer = 0, SCRATCH_RUNS * cells
    _fill(paths, first_layer, layers * cells, math.inf)
    paths.values[first_layer + grid.start] = 0.0
    day = 0
    for number in range(grid.first_stage, grid.last_stage):
        for layer in range(layers):
            run = first_layer + layer * cells
            _copy(paths, spare, run, cells)
            _take_stage(paths, number, run, spare, cells)
        if paths.stages[number].regret != NOTHING:
            _receive_lots(paths, feed, day, cells, paths.stages[number].regret, most_lots_a_day)
            day += 1
    paths.costs[index] = paths.values[_cheapest(paths, first_layer, first_layer + layers * cells)]
