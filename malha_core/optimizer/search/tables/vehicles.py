"""The tables of shared vehicles: their pools and fares, and the itineraries that a voyage may follow."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from malha_core.domain import day_of
from malha_core.optimizer.lanes import Lane
from malha_core.optimizer.network import Network
from malha_core.optimizer.search.kernel import state as layout
from malha_core.optimizer.search.kernel.state import NONE, Array
from malha_core.optimizer.search.tables.rows import Row, run, table
from malha_core.optimizer.shared_limits import Boarding, Pool

_MOST_SIMILAR = 40


class VehicleTables:
    def __init__(self, network: Network, reserve: Callable[[Array], int], draws: list[Row]) -> None:
        """`reserve` appends values to the state's `room`. The pools' draws are appended to `draws`."""
        self.network, self._reserve = network, reserve
        self._places = {name: index for index, name in enumerate(sorted(network.problem.places))}
        self._lanes: defaultdict[str, list[int]] = defaultdict(list)
        """By route of sized lots on shared vehicles."""
        prices: list[dict[bytes, Array]] = [{} for _ in network.pools]
        for index, lane in enumerate(network.lanes):
            for boarding in network.boardings[index][0]:
                prices[boarding.pool][boarding.price.tobytes()] = boarding.price
            if network.boardings[index][0] and not (lane.free or lane.piped):
                self._lanes[str(lane.route)].append(index)
        self._itineraries = {route: index for index, route in enumerate(self._lanes)}
        self._fares: list[Array] = []
        self._fare_counts: list[int] = []
        self._fare_of: dict[tuple[int, bytes], int] = {}
        self._pools = [
            {"base": reserve(pool.load), "days": len(pool.load), "capacity": pool.arc.vehicle_capacity}
            | run(draws, "draw", map(vars, pool.draws))
            | run(self._fares, "fare", [] if pool.place else self._fares_of(index, pool, prices[index]))
            for index, pool in enumerate(network.pools)
        ]

    def _fares_of(self, index: int, pool: Pool, prices: dict[bytes, Array]) -> list[Array]:
        """By day. Firm lots that pay another price than all the new ones have a fare of their own."""
        periods = self.network.period[np.minimum(np.arange(len(pool.load)), self.network.days - 1)]
        fares = [price[periods] for price in prices.values()]
        counts = [np.zeros(len(periods)) for _ in fares]
        self._fare_of |= {(index, key): len(self._fares) + number for number, key in enumerate(prices)}
        if any((fare != pool.price)[pool.load > 0].any() for fare in fares):
            fares, counts = [*fares, pool.price], [*counts, (pool.load > 0).astype(float)]
        self._fare_counts += [self._reserve(count) if len(fares) > 1 else NONE for count in counts]
        return fares

    def boarding(self, boarding: Boarding) -> Row:
        fare = self._fare_of.get((boarding.pool, boarding.price.tobytes()), NONE)
        return {"pool": boarding.pool, "offset": boarding.offset, "fare": fare}

    def itinerary_of(self, lane: Lane) -> int:
        return self._itineraries.get(lane.route or "", NONE)

    def arrays(self) -> dict[str, Array]:
        problem = self.network.problem
        by_arcs = {problem.routes[route].arcs: index for route, index in self._itineraries.items()}
        legs: list[Row] = []
        rows = [self._itinerary(route) | run(legs, "leg", self._legs(route, by_arcs)) for route in self._itineraries]
        itineraries = table(layout.ITINERARY, rows)
        return {
            "pools": table(layout.POOL, self._pools),
            "fares": np.array(self._fares, float) if self._fares else np.zeros((0, 0)),
            "fare_counts": np.array(self._fare_counts, np.int64),
            "itineraries": itineraries,
            "legs": table(layout.LEG, legs),
            "similar": self._list_similar(itineraries),
        }

    def _itinerary(self, name: str) -> Row:
        problem, lanes = self.network.problem, self._lanes[name]
        route, capacities = problem.routes[name], (step.arc.vehicle_capacity for step in problem.steps[name])
        return {
            "first_lane": lanes[0],
            "last_lane": lanes[-1] + 1,
            "origin": self._places[route.origin],
            "destination": self._places[route.destination],
            "arcs": len(route.arcs),
            "capacity": min(filter(None, capacities)),
            "duration": problem.trip(name, 0.0).duration,
        }

    def _legs(self, route: str, by_arcs: dict[tuple[str, ...], int]) -> Iterator[Row]:
        arcs, crossings = self.network.problem.routes[route].arcs, self.network.problem.trip(route, 0.0).crossings
        for first in range(len(arcs)):
            for last in range(first + 1, len(arcs) + 1):
                if (itinerary := by_arcs.get(arcs[first:last])) is not None:
                    yield {"itinerary": itinerary, "offset": day_of(crossings[first].enters)}

    def _list_similar(self, itineraries: Array) -> Array:
        """Of those that share a call, the most alike differ in the fewest calls, first ports and classes of ship."""
        calls = np.zeros((len(itineraries), len(self._places)), np.float32)
        for row, route in zip(calls, self._itineraries, strict=True):
            row[[self._places[step.end] for step in self.network.problem.steps[route]]] = 1.0
        similar: list[int] = []
        counts = calls.sum(axis=1)
        for index, itinerary in enumerate(itineraries):
            common = calls[:, calls[index] > 0].sum(axis=1)
            distance = np.maximum(counts, counts[index]) - common + (itineraries["origin"] != itinerary["origin"])
            distance += itineraries["capacity"] != itinerary["capacity"]
            others = [other for other in np.flatnonzero(common) if other != index]
            bounds = run(similar, "similar", sorted(others, key=distance.__getitem__)[:_MOST_SIMILAR])
            itinerary["first_similar"], itinerary["last_similar"] = bounds.values()
        return np.array(similar, np.int64)
