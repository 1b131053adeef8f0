"""Cutting a network into parts that can be searched at the same time, because they share no tank, arc or terminal."""

from __future__ import annotations

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.network import Network
from malha_core.optimizer.search.candidate import Mask


class Partitioner:
    def __init__(self, network: Network) -> None:
        problem = network.problem
        index = {name: i for i, name in enumerate(sorted(problem.places))}
        shared = {row.place for row in problem.berth_limits} | {
            name
            for name, place in problem.places.items()
            if place.holds_stock or (place.max_operations, place.max_daily_operations) != (None, None)
        }
        groups: dict[frozenset[int], int] = {}
        group_of = []
        for lane in network.lanes:
            steps = problem.steps[lane.route] if lane.route is not None else ()
            arcs = [{step.start, step.end} for step in steps] or [{network.nodes[lane.origin][0]}]
            # The outside world has no stock, so lanes to it belong with their other end.
            places = frozenset(index[name] for ends in arcs for name in (ends & shared or ends))
            group_of.append(groups.setdefault(places, len(groups)))
        self._places, self._groups = len(index), len(groups)
        self._group_of = np.array(group_of, np.int64)
        """By lane: its group, which is all the lanes that touch the same places."""
        touches = [(group, place) for places, group in groups.items() for place in sorted(places)]
        self._group, self._place = np.array(touches, np.int64).reshape(-1, 2).T
        pairs = [(group, a, b) for places, group in groups.items() for a in places for b in places]
        self._pairs = np.array(sorted(pairs), np.int64).reshape(-1, 3).T

    def split(self, parts: int, activity: Series, rng: np.random.Generator) -> list[Mask]:
        """Each part's lanes, with about equal `activity`. Lanes between parts are in none, and differ each time."""
        busy, (group, one, other) = np.bincount(self._group_of, activity, self._groups), self._pairs
        ties = np.bincount(one * self._places + other, busy[group], self._places**2).reshape(self._places, -1)
        weight = np.bincount(self._place, (busy / np.bincount(self._group))[self._group], self._places)
        owner, free, own = np.full(self._places, parts - 1), weight > 0, np.maximum(ties.diagonal(), 1e-9)
        for part in range(parts - 1):
            pull, wanted = np.zeros(self._places), weight[free].sum() / (parts - part)
            while wanted > 0 and free.any():
                share = pull / own * free
                odds = np.cumsum(share * share * share if share.any() else weight * free)
                place = np.searchsorted(odds, rng.random() * odds[-1], side="right")
                owner[place], free[place] = part, False
                pull += ties[place]
                wanted -= weight[place]
        outside = [np.bincount(self._group, owner[self._place] != part, self._groups) for part in range(parts)]
        return [count[self._group_of] == 0 for count in outside]
