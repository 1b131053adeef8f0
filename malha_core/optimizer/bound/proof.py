"""The steps of the bound in order, and how they share the time. Every deadline is a value of `time.time()`."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator, Iterator

from malha_core.domain import Series
from malha_core.optimizer.bound.prices import Prices, zero_duals
from malha_core.optimizer.bound.relaxation import Program, Relaxation
from malha_core.optimizer.bound.streams import Streams, streams_of
from malha_core.optimizer.bound.whole_lots import whole_lot_bounds
from malha_core.optimizer.instance.network import Network

_LINEAR_SHARE = 0.9
"""The largest share of the time that the linear program may take."""
_WHOLE_LOT_SHARE = 0.5
"""The largest share of the time then left that whole lots may take. The rest goes back to the search."""

_SHORTEST_ROUND = 40
"""The least number of steps in a round of the linear program."""
_ROUND_GROWTH = 0.2
"""A later round has this share of all the steps before it."""
_USEFUL_STEPS = 500
"""With fewer steps than this, the prices seldom prove much."""
_MOST_STEPS = 20_000

_CHEAP_WORK = 1e8
"""The `Relaxation.work` of about half a second."""
_HEAVY_WORK = 6e8
"""The `Relaxation.work` of about three seconds."""
_EXACT = 1e-9
"""While the work is cheap, the solve ends only when two rounds change the bound by less than this share."""
_SETTLED = 3e-4
"""After that, this share is enough. Once the work is heavy, the share grows in step with it."""

_SECONDS_A_LANE_DAY = 4e-5
"""About how long the linear program takes for each lane and day."""
_MOST_LANE_DAYS = 1_500_000
_MOST_LANE_DAYS_FOR_WHOLE_LOTS = 500_000
"""These two sizes keep the memory under about 1.5 GB."""


def prove(report: Callable[[float], None], network: Network, deadline: float) -> None:
    """Report ever higher bounds, until they stall or the deadline comes. It is a task for a child process."""
    best = 0.0
    for bound in bounds(network, deadline):
        if bound > best or bound == best == 0.0:
            best = bound
            report(float(bound))


def fits(network: Network, seconds: float) -> bool:
    """Say whether the linear program can be solved in so long, and within the memory."""
    size = _lane_days(network)
    return size <= _MOST_LANE_DAYS and size * _SECONDS_A_LANE_DAY <= max(seconds, 1.0)


def _lane_days(network: Network) -> int:
    return len(network.lanes) * network.days


def _after_share(share: float, deadline: float) -> float:
    """Return the moment at which a share of the time left will have passed."""
    now = time.time()
    return now + share * (deadline - now)


def bounds(network: Network, deadline: float) -> Iterator[float]:
    """Yield bounds, each valid on its own. There is none if the network is too large for the time or the memory."""
    if not fits(network, deadline - time.time()):
        return
    streams = streams_of(network)
    prices, flows = yield from linear_bounds(network, streams, _after_share(_LINEAR_SHARE, deadline))
    has_lots = not all(lane.free for lane in network.lanes)
    if has_lots and _lane_days(network) <= _MOST_LANE_DAYS_FOR_WHOLE_LOTS and time.time() < deadline:
        yield from whole_lot_bounds(prices, flows, _after_share(_WHOLE_LOT_SHARE, deadline))


def linear_bounds(network: Network, streams: Streams, deadline: float) -> Generator[float, None, tuple[Prices, Series]]:
    """Yield the bound with no prices, and then after each round of the linear program.

    The generator returns the best prices, and the last flows by stream.
    """
    best = Prices(network, streams, zero_duals(network, streams))
    found = [best.bound()]
    yield found[0]
    relaxation = Relaxation(Program(network, streams))
    seconds_a_step = 0.0
    while relaxation.program.balances and relaxation.steps < _MOST_STEPS:
        began = time.time()
        steps = _next_round(relaxation.steps, seconds_a_step, deadline - began)
        if not steps:
            break
        relaxation.advance(steps)
        seconds_a_step = (time.time() - began) / steps
        if relaxation.steps < _USEFUL_STEPS / 2:
            continue
        prices = Prices(network, streams, relaxation.duals())
        bound = prices.bound()
        if bound >= max(found):
            best = prices
        found.append(bound)
        yield bound
        if _has_settled(found, relaxation.work):
            break
    return best, relaxation.flows()


def _next_round(steps_taken: int, seconds_a_step: float, seconds_left: float) -> int:
    """Return the steps of the next round, or 0 if there is no time for a round or to reach useful prices."""
    steps_needed = _SHORTEST_ROUND
    if steps_taken > _SHORTEST_ROUND:  # The first round also loads the compiled code, so its pace says little.
        steps_needed = max(steps_needed, _USEFUL_STEPS - steps_taken)
    if seconds_a_step * steps_needed >= seconds_left:
        return 0
    steps = max(_SHORTEST_ROUND, int(_ROUND_GROWTH * steps_taken))
    return min(steps, int(seconds_left / seconds_a_step)) if seconds_a_step else steps


def _has_settled(found: list[float], work: float) -> bool:
    """Say whether the bounds of the last three rounds are all close to the best one."""
    if len(found) <= 3:
        return False
    tolerance = _EXACT if work < _CHEAP_WORK else _SETTLED * max(work / _HEAVY_WORK, 1.0)
    return max(found) - min(found[-3:]) <= tolerance * abs(max(found))
