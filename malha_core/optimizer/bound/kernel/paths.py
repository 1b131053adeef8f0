"""The cheapest way to run one tank alone, by dynamic programming over its level.

Levels are cells of a grid. The first cell also stands for every level below it and the last for every level above,
so the answer is never above that of an endless grid. A stage moves the level by one of its choices, and the last
stage of a day then adds that day's regret.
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
STAGE = np.dtype([(name, "i8") for name in ("first_choice", "last_choice", "regret")])
"""`regret` is where the day's regrets by cell start in `regrets`, or NOTHING in the middle of a day."""
CHOICE = np.dtype([("shift", "i8"), ("end", "i8"), ("volume", "f8")])
"""It moves the level by `shift` cells, and takes `volume` m³ at the price of `end`, which may be NOTHING."""


class Paths(NamedTuple):
    grids: Any
    stages: Any
    choices: Any
    regrets: Any
    values: Any
    """Scratch: the least cost of each cell after each stage of one tank."""
    prices: Any
    """Per m³, by end of an item."""
    volumes: Any
    """Output: the m³ taken at each end."""
    costs: Any
    """Output: each tank's least cost."""


def paths_of(grids: list[Any], stages: list[Any], choices: list[Any], regrets: list[Any], ends: int) -> Paths:
    """`grids` are tuples. The next three are lists of arrays, one for each grid."""
    scratch = max(((last - first + 1) * cells for first, last, cells, _ in grids), default=0)
    parts = (stages, STAGE), (choices, CHOICE), (regrets, np.dtype("f8"))
    tables = [np.array(grids, GRID), *(np.concatenate([np.zeros(0, kind), *arrays]) for arrays, kind in parts)]
    return Paths(*tables, *(np.zeros(length) for length in (scratch, ends, ends, len(grids))))


@kernel
def price_of(p: Paths, choice: int) -> float:
    c = p.choices[choice]
    return 0.0 if c.end == NOTHING else p.prices[c.end] * c.volume


@kernel
def _offer_run(p: Paths, target: int, source: int, length: int, price: float) -> None:
    """Lower a run of values to those of another run plus a price."""
    values = p.values
    for i in range(0, length - WIDTH + 1, WIDTH):
        store(values, target + i, lower(load(values, target + i), load(values, source + i) + price))
    for i in range(length - length % WIDTH, length):
        values[target + i] = min(values[target + i], values[source + i] + price)


@kernel
def _offer_value(p: Paths, target: int, length: int, value: float) -> None:
    for i in range(length):
        p.values[target + i] = min(p.values[target + i], value)


@kernel
def _least(p: Paths, first: int, last: int) -> int:
    best = first
    for i in range(first + 1, last):
        best = i if p.values[i] < p.values[best] else best
    return best


@kernel
def _sources(cell: int, shift: int, cells: int) -> tuple[int, int]:
    """The run of cells from which a shift can reach a cell."""
    source = min(max(cell - shift, 0), cells - 1)
    return (0 if cell == 0 else source), (cells if cell == cells - 1 else source + 1)


@kernel
def offer(p: Paths, target: int, source: int, cells: int, shift: int, price: float) -> None:
    reach = min(abs(shift), cells)
    if shift >= 0:
        _offer_value(p, target, reach, p.values[source] + price)
        _offer_run(p, target + reach, source, cells - reach, price)
    else:
        _offer_run(p, target, source + reach, cells - reach, price)
        _offer_value(p, target + cells - reach, reach, p.values[source + cells - 1] + price)
    edge = cells - 1 if shift >= 0 else 0
    first, last = _sources(edge, shift, cells)
    _offer_value(p, target + edge, 1, p.values[_least(p, source + first, source + last)] + price)


@kernel
def _forward(p: Paths, index: int) -> int:
    """Fill `values`, and return where the last stage's start."""
    grid, at = p.grids[index], 0
    cells = grid.cells
    for i in range(cells):
        p.values[i] = 0.0 if i == grid.start else math.inf
    for number in range(grid.first_stage, grid.last_stage):
        stage = p.stages[number]
        for i in range(0, cells, WIDTH):
            store(p.values, at + cells + i, spread(math.inf))
        for choice in range(stage.first_choice, stage.last_choice):
            offer(p, at + cells, at, cells, p.choices[choice].shift, price_of(p, choice))
        at += cells
        if stage.regret != NOTHING:
            for i in range(0, cells, WIDTH):
                store(p.values, at + i, load(p.values, at + i) + load(p.regrets, stage.regret + i))
    return at


@kernel
def _backward(p: Paths, index: int, at: int, cell: int) -> None:
    """Add up the volumes on the path that ends in a cell."""
    grid = p.grids[index]
    for number in range(grid.last_stage - 1, grid.first_stage - 1, -1):
        at -= grid.cells
        best, taken, came_from = math.inf, 0, 0
        for choice in range(p.stages[number].first_choice, p.stages[number].last_choice):
            first, last = _sources(cell, p.choices[choice].shift, grid.cells)
            source = _least(p, at + first, at + last)
            value = p.values[source] + price_of(p, choice)
            if value < best:
                best, taken, came_from = value, choice, source - at
        if p.choices[taken].end != NOTHING:
            p.volumes[p.choices[taken].end] += p.choices[taken].volume
        cell = came_from


@entry
def cheapest_paths(paths: Paths) -> None:
    """It adds to `volumes`."""
    p = by_reference(paths)
    for index in range(len(p.grids)):
        at = _forward(p, index)
        best = _least(p, at, at + p.grids[index].cells)
        p.costs[index] = p.values[best]
        _backward(p, index, at, best - at)
