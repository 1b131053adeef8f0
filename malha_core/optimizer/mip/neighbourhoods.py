"""Local search by MIP on the exact model: a few lanes and days are decided afresh while the rest is held."""

from __future__ import annotations

import time

import numpy as np

from malha_core.optimizer.ceilings import cost_of
from malha_core.optimizer.child import Report
from malha_core.optimizer.lanes import Shipment
from malha_core.optimizer.mip.exact import ExactModel
from malha_core.optimizer.mip.tasks import is_executable
from malha_core.optimizer.mip.windows import binaries_a_day, every_window
from malha_core.optimizer.network import Network

_SECONDS_EACH = 1.0
_FIRST_SIZE, _LEAST_SIZE = 150.0, 20.0
"""In binaries."""


def improve(report: Report, network: Network, plan: list[Shipment], seed: int, solver: str, deadline: float) -> None:
    """Report each better plan. Neighbourhoods grow while the solver finishes them, and shrink when it does not."""
    rng, size, cost = np.random.default_rng(seed % 2**63), _FIRST_SIZE, cost_of(network, plan)
    while plan and time.time() < deadline:
        lanes, days = _around(network, plan[rng.integers(len(plan))], size, rng)
        held = [move for move in plan if move[0] not in lanes or not days.start <= move[1] < days.stop]
        windows = every_window(network.holding(held), sorted(lanes), days)
        exact = ExactModel(network, windows, sorted(set(plan) - set(held)), held)
        answer = exact.model.solve(solver, min(_SECONDS_EACH, deadline - time.time()))
        size = size * 1.15 if answer.optimal else max(size * 0.7, _LEAST_SIZE)
        if answer.values is not None and answer.objective * exact.money < cost * (1 - 1e-7):
            better = held + exact.shipments(answer.values)
            if is_executable(network, better):
                plan, cost = better, answer.objective * exact.money
                report(plan)


def _around(network: Network, seed: Shipment, size: float, rng: np.random.Generator) -> tuple[set[int], range]:
    """Days around a lot, and the lanes among a growing set of connected nodes, up to about `size` binaries."""
    length = min(int(rng.integers(6, 25)), network.days)
    first = int(np.clip(seed[1] - rng.integers(length), 0, network.days - length))
    nodes, lanes = {network.lanes[seed[0]].origin, network.lanes[seed[0]].destination}, {seed[0]}
    while True:
        inside = [(lane.origin in nodes) + (lane.destination in nodes) for lane in network.lanes]
        candidates = [index for index, count in enumerate(inside) if count and index not in lanes]
        binaries = length * sum(max(binaries_a_day(network, index), 0.2) for index in lanes)
        if not candidates or binaries >= size:
            return lanes, range(first, first + length)
        odds = np.array([10.0 if inside[index] == 2 else 1.0 for index in candidates])
        chosen = int(rng.choice(candidates, p=odds / odds.sum()))
        lanes.add(chosen)
        nodes |= {network.lanes[chosen].origin, network.lanes[chosen].destination}
