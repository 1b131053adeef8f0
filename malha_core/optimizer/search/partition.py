"""Cutting a network into parts that can be searched at the same time, because they share no tank, arc or terminal."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from malha_core.domain import Series
from malha_core.optimizer.lanes import Network


class Partitioner:
    def __init__(self, network: Network) -> None:
        problem = network.problem
        index = {name: i for i, name in enumerate(sorted(problem.places))}
        capped = {row.place for row in problem.berth_limits}
        shared = {n for n, p in problem.places.items() if p.holds_stock or p.max_operations is not None} | capped
        self.touches = np.zeros((len(network.lanes), len(index)))
        """By (lane, place). The outside world has no stock, so lanes to it belong with their other end."""
        for row, lane in zip(self.touches, network.lanes, strict=True):
            steps = problem.steps[lane.route] if lane.route is not None else ()
            arcs = [{step.start, step.end} for step in steps] or [{network.nodes[lane.origin][0]}]
            row[[index[name] for ends in arcs for name in (ends & shared or ends)]] = 1.0

    def split(self, parts: int, activity: Series, rng: np.random.Generator) -> list[NDArray[np.bool_]]:
        """Each part's lanes, with about equal `activity`. Lanes between parts are in none, and differ each time."""
        ties = self.touches.T @ (self.touches * activity[:, None])
        weight = self.touches.T @ (activity / self.touches.sum(axis=1))
        owner = np.full(len(weight), parts - 1)
        free = weight > 0
        for part in range(parts - 1):
            pull, wanted = np.zeros(len(weight)), weight[free].sum() / (parts - part)
            while wanted > 0 and free.any():
                odds = (pull / np.maximum(ties.diagonal(), 1e-9)) ** 3 * free
                odds = odds if odds.any() else weight * free
                place = rng.choice(len(odds), p=odds / odds.sum())
                owner[place], free[place] = part, False
                pull += ties[place]
                wanted -= weight[place]
        return [self.touches @ (owner != part) == 0 for part in range(parts)]
