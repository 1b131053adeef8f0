"""The bound as a task for a child process."""

from __future__ import annotations

import time
from collections.abc import Iterator

from malha_core.optimizer.bound.lagrange import Split
from malha_core.optimizer.bound.prices import Prices
from malha_core.optimizer.bound.relaxation import solve_relaxation, zero_duals
from malha_core.optimizer.bound.streams import streams_of
from malha_core.optimizer.child import Report
from malha_core.optimizer.lanes import Network

_SPLIT_SHARE = 0.4
"""Of the time left after the linear program. The rest of this core's time goes back to the search."""
_WORTHWHILE = 0.002
"""The least share that whole lots must add to the bound at once for the split to be pursued."""
_PHASES = ((128, 300, 0.08, 0.005), (384, 200, 0.008, 0.002))
"""Cells a tank, steps, and the first and last step length."""
_SCREENING_CELLS, _FINAL_CELLS = 256, 1500
_MOST_CELL_DAYS = 6_000_000
"""Over all tanks; it bounds the memory."""


def prove(report: Report, network: Network, deadline: float) -> None:
    """Report ever higher bounds, as floats, until they stall or `time.time()` reaches the deadline."""
    best = 0.0
    for bound in bounds(network, deadline):
        if bound > best or bound == best == 0.0:
            best = bound
            report(bound)


def bounds(network: Network, deadline: float) -> Iterator[float]:
    """Each is valid on its own."""
    streams = streams_of(network)
    yield Prices(network, streams, zero_duals(network, streams)).bound()
    prices = Prices(network, streams, solve_relaxation(network, streams, 0.9 * (deadline - time.time())))
    yield prices.bound()
    if time.time() < deadline:
        yield from _split_bounds(prices, _SPLIT_SHARE * (deadline - time.time()))


def _split_bounds(prices: Prices, seconds: float) -> Iterator[float]:
    network, began = prices.network, time.time()
    ends = {node for lane in network.lanes if not (lane.free or lane.piped) for node in (lane.origin, lane.destination)}
    lumpy = [tank for tank in prices.tanks if ends.intersection(network.members[tank])]
    if not lumpy:
        return

    def regrid(tanks: list[int], cells: int) -> None:
        split.regrid(tanks, max(min(cells, _MOST_CELL_DAYS // (len(tanks) * network.days)), 16))

    split = Split(prices)
    regrid(lumpy, _SCREENING_CELLS)
    yield split.evaluate()[0]
    gaining = [tank for tank, cost in zip(split.tanks, split.paths.costs, strict=True) if cost > 0]
    if not gaining or split.paths.costs.clip(min=0.0).sum() < _WORTHWHILE * prices.bound():
        return
    tanks = list(prices.tanks) if 2 * len(gaining) >= len(prices.tanks) else gaining  # a grid loses a little elsewhere
    for number, (cells, steps, first, last) in enumerate(_PHASES):
        regrid(tanks, cells)
        start, allowed = time.time(), (began + 0.85 * seconds - time.time()) / (len(_PHASES) - number)
        for step in range(steps):
            if allowed <= 0 or (done := max(step / steps, (time.time() - start) / allowed)) >= 1:
                break
            yield split.step(first * (last / first) ** done)
    regrid(tanks, _FINAL_CELLS)
    yield split.evaluate()[0]
