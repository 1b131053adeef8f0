"""Cutting a network into parts that can be searched at the same time, because they share no tank, arc or terminal."""

from __future__ import annotations

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.instance.lanes import Lane
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.search.candidate import Mask
from malha_core.rules import RULES


def _places_of(network: Network, lane: Lane) -> set[str]:
    """Name the places that a lane touches. Whatever else a rule makes it share counts as one more place."""
    problem = network.problem
    if lane.route is None:
        return {network.nodes[lane.origin][0]}
    tied = {name for rule in RULES for name in rule.ties(problem, lane.route)}
    places = set(tied)
    for step in problem.steps[lane.route]:
        # The outside world has no stock, so an arc to it belongs with its other end.
        ends = {step.start, step.end}
        places |= {end for end in ends if problem.places[end].holds_stock or end in tied} or ends
    return places


class Partitioner:
    """Draws random parts, each grown from one place toward those with which it has most traffic."""

    def __init__(self, network: Network) -> None:
        touched = [_places_of(network, lane) for lane in network.lanes]
        names = [*sorted(network.problem.places), *sorted(set().union(*touched) - network.problem.places.keys())]
        index = {name: number for number, name in enumerate(names)}
        groups: dict[frozenset[int], int] = {}
        group_of = []
        for names_of_lane in touched:
            places = frozenset(index[name] for name in names_of_lane)
            group_of.append(groups.setdefault(places, len(groups)))
        self._places, self._groups = len(index), len(groups)
        self._group_of = np.array(group_of, np.int64)
        """Each lane's group. A group is all the lanes that touch the same places."""
        touches = [(group, place) for places, group in groups.items() for place in sorted(places)]
        self._group, self._place = np.array(touches, np.int64).reshape(-1, 2).T
        pairs = [(group, a, b) for places, group in groups.items() for a in places for b in places]
        self._pairs = np.array(sorted(pairs), np.int64).reshape(-1, 3).T

    def split(self, parts: int, activity: Series, rng: np.random.Generator) -> list[Mask]:
        """Give each part's lanes, about equal in `activity`. Lanes between parts are in none, and differ each time."""
        busy = np.bincount(self._group_of, activity, self._groups)
        group, one, other = self._pairs
        traffic = np.bincount(one * self._places + other, busy[group], self._places**2).reshape(self._places, -1)
        busy_per_place = busy / np.bincount(self._group)
        weight = np.bincount(self._place, busy_per_place[self._group], self._places)
        own_traffic = np.maximum(traffic.diagonal(), 1e-9)
        owner, free = np.full(self._places, parts - 1), weight > 0
        for part in range(parts - 1):
            traffic_with_part, wanted = np.zeros(self._places), weight[free].sum() / (parts - part)
            while wanted > 0 and free.any():
                share = traffic_with_part / own_traffic * free
                odds = np.cumsum(share * share * share if share.any() else weight * free)
                place = np.searchsorted(odds, rng.random() * odds[-1], side="right")
                owner[place], free[place] = part, False
                traffic_with_part += traffic[place]
                wanted -= weight[place]
        masks = []
        for part in range(parts):
            places_outside = np.bincount(self._group, owner[self._place] != part, self._groups)
            masks.append(places_outside[self._group_of] == 0)
        return masks
