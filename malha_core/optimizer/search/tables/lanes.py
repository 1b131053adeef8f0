"""The tables of lanes and their lot sizes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from malha_core.domain import day_of
from malha_core.optimizer.lanes import Shipment, Size
from malha_core.optimizer.network import Network
from malha_core.optimizer.search.kernel import state as layout
from malha_core.optimizer.search.kernel.state import NONE, Array
from malha_core.optimizer.search.tables.rows import UNLIMITED, Row, run, table
from malha_core.optimizer.search.tables.vehicles import VehicleTables


class LaneTables:
    """R2 becomes one more limit in `room`: a lot a day on each lane without a pipe."""

    def __init__(self, network: Network, earlier: Sequence[Shipment], stable_days: int) -> None:
        self.network, self.stable_days = network, stable_days
        self.pipes = {name: index for index, name in enumerate(sorted(_pipe_names(network)))}
        self.room: list[Array] = [network.room]
        self.room_size = len(network.room)
        self.rows: defaultdict[str, list[Any]] = defaultdict(list)
        self.vehicles = VehicleTables(network, self.reserve, self.rows["draws"])
        self._earlier = defaultdict(list)
        for lane, departure, volume in earlier:
            if day_of(departure) < stable_days:
                self._earlier[lane].append((departure, volume))
        self._shapes: dict[tuple[str | None, float], Row] = {}
        for _, group in groupby(enumerate(network.lanes), key=lambda item: item[1].route or item[0]):
            lanes = [index for index, _ in group]
            for index in lanes:
                self._add_lane(index, {"first_sibling": lanes[0], "last_sibling": lanes[-1] + 1})

    def reserve(self, values: Array) -> int:
        """Append values to `room`, and return where they start."""
        self.room.append(values)
        self.room_size += len(values)
        return self.room_size - len(values)

    def _add_lane(self, index: int, row: Row) -> None:
        network, rows, lane = self.network, self.rows, self.network.lanes[index]
        row |= {"origin": lane.origin, "destination": lane.destination, "piped": lane.piped, "row": NONE}
        row |= {"downgrade": lane.route is None, "itinerary": self.vehicles.itinerary_of(lane)}
        once_a_day = []
        if lane.free:
            charged = lane.sizes[0].price.any() or bool(network.boardings[index][0])
            row |= {"row": len(rows["unit_prices"]), "tiny_volume": network.tiny_volume(index), "charged": charged}
            rows["unit_prices"].append(lane.unit_price)
            rows["flow_limit"].append(np.where(network.open_days(lane, lane.sizes[0]), UNLIMITED, 0.0))
            rows["earlier_flows"].append(np.zeros(self.stable_days))
            for departure, volume in self._earlier.get(index, ()):
                rows["earlier_flows"][-1][day_of(departure)] += volume
        elif not lane.piped:
            once_a_day = [{"base": self.reserve(network.unpinned_days(lane)), "daily": True, "per_lot": True}]
        first = len(rows["options"])
        for number, size in enumerate(lane.sizes):
            times = [at for at, volume in self._earlier.get(index, ()) if volume == size.volume and not lane.free]
            rows["prices"].append(size.price)
            rows["options"].append(
                {"lane": index, **self._shape(lane.route, size)}
                | run(rows["draws"], "draw", [*map(vars, network.draws[index][number]), *once_a_day])
                | run(rows["boardings"], "boarding", map(self.vehicles.boarding, network.boardings[index][number]))
                | run(rows["earlier"], "earlier", [{"option": first + number, "time": at} for at in times])
            )
        rows["lanes"].append(row | {"first_option": first, "last_option": len(rows["options"])})

    def _shape(self, route: str | None, size: Size) -> Row:
        """What an option shares with those of other products."""
        if (route, size.volume) not in self._shapes:
            trip, rows = size.trip, self.rows
            self._shapes[route, size.volume] = (
                {"volume": size.volume, "sending": trip.send.end, "lag": trip.receive.begin}
                | {"receiving": trip.receive.end - trip.receive.begin}
                | {"notice": 0.0 if route is None else self.network.problem.notice(route)}
                | run(rows["crossings"], "crossing", [c._asdict() | {"pipe": self.pipes[c.arc]} for c in trip.pipes])
                | run(rows["outages"], "outage", [{"low": low, "high": high} for low, high in size.blocked])
            )
        return self._shapes[route, size.volume]

    def arrays(self) -> dict[str, Array]:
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
            "earlier": table(layout.EDIT, rows["earlier"]),
            "firm_bookings": np.sort(table(layout.BOOKING, bookings), order="time"),
            "pipes": np.zeros(len(self.pipes), layout.PIPE),
            "prices": np.array(rows["prices"], float).reshape(-1, network.periods),
            "unit_prices": np.array(rows["unit_prices"], float).reshape(free, network.periods),
            "flow_limit": np.array(rows["flow_limit"], float).reshape(free, network.days),
            "earlier_flows": np.array(rows["earlier_flows"], float).reshape(free, self.stable_days),
        }
        for stays, enters in (arrays["crossings"], "enters"), (arrays["firm_bookings"], "time"):
            np.maximum.at(arrays["pipes"]["longest"], stays["pipe"], stays["cleared"] - stays[enters])
        return arrays | self.vehicles.arrays()


def _pipe_names(network: Network) -> set[str]:
    return {crossing.arc for lane in network.lanes for crossing in lane.sizes[0].trip.pipes}
