"""The tables of lanes: their lot sizes, and the pools, fares and itineraries of their shared vehicles."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any

import numpy as np

from malha_core.domain import day_of
from malha_core.optimizer.instance.lanes import Lane, Size
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.instance.shared_limits import Boarding, Pool
from malha_core.optimizer.search.kernel import state as layout
from malha_core.optimizer.search.kernel.state import NONE, Array
from malha_core.optimizer.search.tables.fleets import FleetTables
from malha_core.optimizer.search.tables.rows import UNLIMITED, Row, run, table
from malha_core.optimizer.search.tables.tanks import latest_departure

_MOST_SIMILAR = 40
"""A voyage may change to one of this many itineraries that are most like its own."""


class LaneTables:
    """Builds the tables of lanes and of their options, which are their lot sizes.

    It also extends the network's `room`. R2 becomes one more limit there: a lot a day on each lane without a pipe.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.pipes = {name: index for index, name in enumerate(sorted(_pipe_names(network)))}
        self.room: list[Array] = [network.room]
        self.room_size = len(network.room)
        self.rows: defaultdict[str, list[Any]] = defaultdict(list)
        self.vehicles = VehicleTables(network, self.reserve, self.rows["draws"])
        self.fleets = FleetTables(network, self.reserve)
        self._shapes: dict[tuple[str | None, float], Row] = {}
        # The lanes of one route are consecutive, and a downgrade has no sibling.
        for _, group in groupby(enumerate(network.lanes), key=lambda item: item[1].route or item[0]):
            lanes = [index for index, _ in group]
            for index in lanes:
                self._add_lane(index, {"first_sibling": lanes[0], "last_sibling": lanes[-1] + 1})

    def reserve(self, values: Array) -> int:
        """Append values to `room`, and return where they start."""
        self.room.append(values)
        self.room_size += len(values)
        return self.room_size - len(values)

    def _add_lane(self, index: int, siblings: Row) -> None:
        """Add a lane's row and those of its options. `siblings` delimits the lanes of its route."""
        lane = self.network.lanes[index]
        row = siblings | {
            "origin": lane.origin,
            "destination": lane.destination,
            "piped": lane.piped,
            "downgrade": lane.route is None,
            "itinerary": self.vehicles.itinerary_of(lane),
            "row": NONE,
        }
        own_draws = []
        if lane.free:
            row |= self._add_free_row(index)
        elif not lane.piped:
            once_a_day = self.reserve(self.network.unpinned_days(lane))
            own_draws.append({"base": once_a_day, "daily": True, "per_lot": True})
        row["first_option"] = len(self.rows["options"])
        for size in range(len(lane.sizes)):
            self._add_option(index, size, own_draws)
        row["last_option"] = len(self.rows["options"])
        self.rows["lanes"].append(row)

    def _add_free_row(self, index: int) -> Row:
        """Add a free lane to the tables of free volumes, and return the fields of its own row that go with that."""
        network, rows, lane = self.network, self.rows, self.network.lanes[index]
        free_row = len(rows["unit_prices"])
        is_open = network.open_days(lane, lane.sizes[0])
        is_open &= np.arange(network.days) <= latest_departure(network, lane.sizes[0])
        rows["unit_prices"].append(lane.unit_price)
        rows["flow_limit"].append(np.where(is_open, UNLIMITED, 0.0))
        needs_fleet = lane.route is not None and network.problem.uses_fleet(lane.route)
        charged = lane.sizes[0].price.any() or bool(network.boardings[index][0]) or needs_fleet
        return {"row": free_row, "tiny_volume": network.tiny_volume(index), "charged": charged}

    def _add_option(self, index: int, number: int, own_draws: list[Row]) -> None:
        """Add one size of a lane, with its limits and its shared vehicles."""
        network, rows, lane = self.network, self.rows, self.network.lanes[index]
        size = lane.sizes[number]
        draws = [vars(draw) for draw in network.draws[index][number]] + own_draws
        boardings = [self.vehicles.boarding(boarding) for boarding in network.boardings[index][number]]
        rows["prices"].append(size.price)
        rows["options"].append(
            {"lane": index, **self._shape(lane.route, size)}
            | run(rows["draws"], "draw", draws)
            | run(rows["boardings"], "boarding", boardings)
        )

    def _shape(self, route: str | None, size: Size) -> Row:
        """The fields that an option shares with those of other products: its times, pipes, fleets and outages."""
        if (route, size.volume) not in self._shapes:
            trip = size.trip
            crossings = [crossing._asdict() | {"pipe": self.pipes[crossing.arc]} for crossing in trip.pipes]
            outages = [{"low": low, "high": high} for low, high in size.blocked]
            if (latest := latest_departure(self.network, size)) < self.network.days:
                outages.append({"low": latest, "high": self.network.days + 1.0})
            self._shapes[route, size.volume] = {
                "volume": size.volume,
                "sending": trip.send.end,
                "lag": trip.receive.begin,
                "receiving": trip.receive.end - trip.receive.begin,
                "notice": 0.0 if route is None else self.network.problem.notice(route),
                **run(self.rows["crossings"], "crossing", crossings),
                **run(self.rows["outages"], "outage", outages),
                **self.fleets.duties(route, trip),
            }
        return self._shapes[route, size.volume]

    def arrays(self) -> dict[str, Array]:
        """The finished tables, by their names in `State`."""
        rows, network = self.rows, self.network
        uses = [(index, use) for name, index in self.pipes.items() for use in network.pipes.get(name, ())]
        bookings = [use._asdict() | {"time": use.enters, "lot": NONE, "pipe": index} for index, use in uses]
        free = len(rows["unit_prices"])
        arrays = {
            "lanes": table(layout.LANE, rows["lanes"]),
            "options": table(layout.OPTION, rows["options"]),
            "crossings": table(layout.CROSSING, rows["crossings"]),
            "draws": table(layout.DRAW, rows["draws"]),
            "outages": table(layout.OUTAGE, rows["outages"]),
            "boardings": table(layout.BOARDING, rows["boardings"]),
            "firm_bookings": np.sort(table(layout.BOOKING, bookings), order="time"),
            "pipes": np.zeros(len(self.pipes), layout.PIPE),
            "prices": np.array(rows["prices"], float).reshape(-1, network.periods),
            "unit_prices": np.array(rows["unit_prices"], float).reshape(free, network.periods),
            "flow_limit": np.array(rows["flow_limit"], float).reshape(free, network.days),
        }
        for stays, enters in (arrays["crossings"], "enters"), (arrays["firm_bookings"], "time"):
            np.maximum.at(arrays["pipes"]["longest"], stays["pipe"], stays["cleared"] - stays[enters])
        return arrays | self.vehicles.arrays() | self.fleets.arrays()


def _pipe_names(network: Network) -> set[str]:
    return {crossing.arc for lane in network.lanes for crossing in lane.sizes[0].trip.pipes}


class VehicleTables:
    """Builds the tables of shared vehicles: their pools and fares, and the itineraries that a voyage may follow."""

    def __init__(self, network: Network, reserve: Callable[[Array], int], draws: list[Row]) -> None:
        """`reserve` appends values to the state's `room`. The pools' draws are appended to `draws`."""
        self.network, self._reserve = network, reserve
        self._places = {name: index for index, name in enumerate(sorted(network.problem.places))}
        self._lanes: defaultdict[str, list[int]] = defaultdict(list)
        """The lanes of each route that carries sized lots on shared vehicles."""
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
        self._pools: list[Row] = []
        for index, pool in enumerate(network.pools):
            row: Row = {"base": reserve(pool.load), "days": len(pool.load), "capacity": pool.arc.vehicle_capacity}
            row |= run(draws, "draw", map(vars, pool.draws))
            fares = [] if pool.place else self._fares_of(index, pool, prices[index])
            self._pools.append(row | run(self._fares, "fare", fares))

    def _fares_of(self, index: int, pool: Pool, prices: dict[bytes, Array]) -> list[Array]:
        """A pool's fares, each by day. Firm lots that pay another price than the new ones have a fare of their own.

        Where there are several, the lots that pay each are counted in `room`, so that the dearest aboard is known.
        """
        periods = self.network.period[np.minimum(np.arange(len(pool.load)), self.network.days - 1)]
        fares = [price[periods] for price in prices.values()]
        counts = [np.zeros(len(periods)) for _ in fares]
        self._fare_of |= {(index, key): len(self._fares) + number for number, key in enumerate(prices)}
        if any((fare != pool.price)[pool.load > 0].any() for fare in fares):
            fares, counts = [*fares, pool.price], [*counts, (pool.load > 0).astype(float)]
        self._fare_counts += [self._reserve(count) if len(fares) > 1 else NONE for count in counts]
        return fares

    def boarding(self, boarding: Boarding) -> Row:
        """The row of a lot's boarding, with the fare that its product pays."""
        fare = self._fare_of.get((boarding.pool, boarding.price.tobytes()), NONE)
        return {"pool": boarding.pool, "offset": boarding.offset, "fare": fare}

    def itinerary_of(self, lane: Lane) -> int:
        """The itinerary of a lane of sized lots on shared vehicles, or NONE for any other lane."""
        return self._itineraries.get(lane.route or "", NONE)

    def arrays(self) -> dict[str, Array]:
        """The finished tables, by their names in `State`."""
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
        """The rows of the itineraries that follow a stretch of a route, the route's own among them."""
        arcs, crossings = self.network.problem.routes[route].arcs, self.network.problem.trip(route, 0.0).crossings
        for first in range(len(arcs)):
            for last in range(first + 1, len(arcs) + 1):
                if (itinerary := by_arcs.get(arcs[first:last])) is not None:
                    yield {"itinerary": itinerary, "offset": day_of(crossings[first].enters)}

    def _list_similar(self, itineraries: Array) -> Array:
        """List, for each itinerary, those that share a call with it, and delimit that run in its row.

        The most alike come first. They differ in the fewest calls, first ports and classes of ship.
        """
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
