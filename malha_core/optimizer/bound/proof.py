"""The bound as a task for a child process."""

from __future__ import annotations

import time
from collections.abc import Generator, Iterator

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.bound.prices import Prices
from malha_core.optimizer.bound.program import Program, zero_duals
from malha_core.optimizer.bound.relaxation import Relaxation
from malha_core.optimizer.bound.streams import Streams, streams_of
from malha_core.optimizer.bound.whole_lots import whole_lot_bounds
from malha_core.optimizer.child import Report
from malha_core.optimizer.network import Network

_LINEAR_SHARE, _WHOLE_LOT_SHARE = 0.9, 0.5
"""Of the time left when each begins. The rest of this core's time goes back to the search."""
_FIRST_ROUND, _ROUND_GROWTH = 40, 0.2
"""A round of the linear program is this many steps, or this share of all before it."""
_STEPS_TO_USE, _MOST_STEPS = 500, 20_000
"""With fewer steps the prices seldom prove much."""
_SETTLED, _EXACT = 3e-4, 1e-9
"""The share by which the bound may change over two rounds: in general, and while the solve has cost next to nothing."""
_CHEAP_WORK, _HEAVY_WORK = 1e8, 6e8
"""In entries of the matrix times steps: about half a second, and three. Past the second, `_SETTLED` grows in step."""
_SECONDS_A_LANE_DAY = 4e-5
"""About what the linear program takes."""
_MOST_LANE_DAYS, _MOST_FOR_WHOLE_LOTS = 1_500_000, 500_000
"""They keep the memory under about 1.5 GB."""


def prove(report: Report, network: Network, deadline: float) -> None:
    """Report ever higher bounds, as floats, until they stall or `time.time()` reaches the deadline."""
    best = 0.0
    for bound in bounds(network, deadline):
        if bound > best or bound == best == 0.0:
            best = bound
            report(float(bound))


def fits(network: Network, seconds: float) -> bool:
    """Whether the linear program can be solved in so long, and within the memory."""
    size = len(network.lanes) * network.days
    return size <= _MOST_LANE_DAYS and size * _SECONDS_A_LANE_DAY <= max(seconds, 1.0)


def bounds(network: Network, deadline: float) -> Iterator[float]:
    """Each is valid on its own. There is none where the network is too large for the time or for the memory."""
    if not fits(network, deadline - time.time()):
        return
    streams = streams_of(network)
    prices, flows = yield from linear_bounds(network, streams, time.time() + _LINEAR_SHARE * (deadline - time.time()))
    has_lots = not all(lane.free for lane in network.lanes)
    if has_lots and len(network.lanes) * network.days <= _MOST_FOR_WHOLE_LOTS and time.time() < deadline:
        yield from whole_lot_bounds(prices, flows, time.time() + _WHOLE_LOT_SHARE * (deadline - time.time()))


def fluid_volumes(network: Network, deadline: float) -> Series:
    """By lane: the m³ that it carries over the horizon in the linear program, as far as that is solved in time."""
    streams = streams_of(network)
    relaxation = Relaxation(Program(network, streams))
    while relaxation.steps < 2 * _STEPS_TO_USE and (not relaxation.steps or time.time() < deadline):
        relaxation.advance(2 * _FIRST_ROUND)
    return np.bincount(streams.lane, relaxation.flows(), len(network.lanes)).astype(float)


def linear_bounds(network: Network, streams: Streams, deadline: float) -> Generator[float, None, tuple[Prices, Series]]:
    """The bound with no prices, then after each round of the linear program. Return the best prices, and the flows."""
    best = Prices(network, streams, zero_duals(network, streams))
    found = [best.bound()]
    yield found[0]
    relaxation, pace = Relaxation(Program(network, streams)), 0.0
    while relaxation.program.balances and relaxation.steps < _MOST_STEPS:
        began, steps = time.time(), max(_FIRST_ROUND, int(_ROUND_GROWTH * relaxation.steps))
        # The first round also loads the compiled code, so its pace says little of the rest.
        to_come = _STEPS_TO_USE - relaxation.steps if relaxation.steps > _FIRST_ROUND else 0
        if began + pace * max(_FIRST_ROUND, to_come) >= deadline:
            break
        steps = min(steps, int((deadline - began) / pace)) if pace else steps
        relaxation.advance(steps)
        pace = (time.time() - began) / steps
        if relaxation.steps >= _STEPS_TO_USE / 2:
            prices = Prices(network, streams, relaxation.duals())
            found.append(prices.bound())
            best = prices if found[-1] >= max(found) else best
            yield found[-1]
            work = relaxation.steps * len(relaxation.program.rows)
            tolerance = _EXACT if work < _CHEAP_WORK else _SETTLED * max(work / _HEAVY_WORK, 1.0)
            if len(found) > 3 and max(found) - min(found[-3:]) <= tolerance * abs(max(found)):
                break
    return best, relaxation.flows()
