"""The free volumes of a plan: the days on which each may change, and the limits that they share."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from malha_core.domain import VOLUME_TOLERANCE, Plan, Series, day_of
from malha_core.optimizer.evening.margins import Margin, Margins
from malha_core.optimizer.instance.lanes import Shipment
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.linear import Indices
from malha_core.optimizer.search.steadiness import change_shares

FEWEST_VEHICLES_A_DAY = 3
"""A lane that fills so many shared vehicles on a mean day is evened in whole vehicles. Others keep their vehicles."""


@dataclass(eq=False)
class Stream:
    """One product on one free route. Every series is by day of departure."""

    lane: int
    origin: int
    destination: int
    lag: int
    """The days from a departure to its arrival."""
    volume: Series
    firm: Series
    """The volume of the committed and pinned lots, which is not in `volume`."""
    price: Series
    """The R$ for each m³, with its share of a full vehicle if the stream goes in whole vehicles."""
    most: Series
    """The largest volume that the day may have, apart from the limits in `draws`."""
    movable: NDArray[np.bool_]
    announced: Series
    """The earlier schedule's volumes."""
    firmness: Series
    """The share of the price of a change that leaving `announced` costs: 1 in the stable days, and then less."""
    vehicles: list[tuple[float, Series]] = field(default_factory=list)
    """If it goes in whole vehicles: on each shared arc, their capacity and their price."""
    draws: list[Indices] = field(default_factory=list)
    """For each kind of limit that it counts toward, the index of `FreeVolumes.spare` that each day takes from."""

    @property
    def has_fractions(self) -> bool:
        """Whether any volume that may change is not a whole number of m³."""
        volumes = self.volume[self.movable]
        return bool((np.abs(volumes - volumes.round()) > VOLUME_TOLERANCE / 100).any())

    def freight(self, volume: Series) -> float:
        """What these volumes cost, apart from the fixed costs that no change can raise."""
        cost = float(self.price @ volume)
        for capacity, price in self.vehicles:
            empty_share = np.ceil((volume - VOLUME_TOLERANCE) / capacity) - volume / capacity
            cost += float(price @ empty_share)
        return cost

    def keep_announced(self, days: NDArray[np.bool_]) -> None:
        """On these days, hold each volume that is the earlier schedule's."""
        self.movable &= ~(days & (np.abs(self.volume - self.announced) < VOLUME_TOLERANCE))


class FreeVolumes:
    """A valid plan as streams that may change, and shipments that stay. `earlier` is the schedule to keep close to."""

    def __init__(self, network: Network, plan: Plan, earlier: list[Shipment]) -> None:
        self.network, self.days = network, network.days
        shipments = network.shipments(plan)
        volumes = self._by_lane(shipments)
        self.held = [shipment for shipment in shipments if shipment[0] not in volumes]
        lanes = network.lanes
        nodes = {node for index in volumes for node in (lanes[index].origin, lanes[index].destination)}
        self.margins = Margins(network, plan, nodes)

        self._announced, self._firm = self._by_lane(earlier), self._firm_volumes()
        self._last_planned_day = max((day_of(departure) for _, departure, _ in earlier), default=None)
        self.streams = [self._stream(index, volume) for index, volume in volumes.items()]
        self.spare = self._spare_limits()
        """The m³ that the plan leaves of each limit that streams share. The last is endless, for days with none."""

    def shipments(self) -> list[Shipment]:
        """The whole plan's shipments as they stand."""
        shipments = list(self.held)
        for stream in self.streams:
            for day in np.flatnonzero(stream.volume).tolist():
                shipments.append((stream.lane, float(day), float(stream.volume[day])))
        return shipments

    def shifts(self, stream: Stream, volume: Series) -> dict[Margin, Series]:
        """How each margin's level would move, by day, if a stream had these volumes."""
        sent = np.cumsum(volume - stream.volume)
        received = np.concatenate([np.zeros(stream.lag), sent])[: self.days]
        shifts: dict[Margin, Series] = {}
        for node, shift in (stream.origin, -sent), (stream.destination, received):
            for margin in self.margins.of_node[node]:
                shifts[margin] = shifts.get(margin, 0.0) + shift
        return shifts

    def added_cost(self, stream: Stream, volume: Series) -> float:
        """What giving a stream these volumes would add to the plan's cost, at most."""
        penalties = sum(margin.cost(shift) - margin.cost() for margin, shift in self.shifts(stream, volume).items())
        return stream.freight(volume) - stream.freight(stream.volume) + penalties

    def change(self, stream: Stream, volume: Series) -> None:
        """Give a stream these volumes."""
        for margin, shift in self.shifts(stream, volume).items():
            margin.level += shift
        for limits in stream.draws:
            np.subtract.at(self.spare, limits, volume - stream.volume)
        stream.volume = volume

    def independent_groups(self) -> list[list[Stream]]:
        """Split the streams into groups that share no margin and no limit, the largest volume first."""
        sharers: defaultdict[Hashable, list[Stream]] = defaultdict(list)
        for stream in self.streams:
            for tie in self._ties(stream):
                sharers[tie].append(stream)
        groups, grouped = [], set[Stream]()
        for first in self.streams:
            if first not in grouped:
                group = [first]
                grouped.add(first)
                for member in group:  # The group grows as it is read.
                    others = {other: None for tie in self._ties(member) for other in sharers.pop(tie, ())}
                    group += [other for other in others if other not in grouped]
                    grouped.update(others)
                groups.append(group)
        return sorted(groups, key=lambda group: -sum(stream.volume.sum() for stream in group))

    def _ties(self, stream: Stream) -> Iterator[Hashable]:
        yield from self.margins.of_node[stream.origin]
        yield from self.margins.of_node[stream.destination]
        for limits in stream.draws:
            yield from limits[np.isfinite(self.spare[limits])].tolist()

    def _product(self, lane: int) -> str:
        return self.network.nodes[self.network.lanes[lane].origin][1]

    def _by_lane(self, shipments: list[Shipment]) -> defaultdict[int, Series]:
        """The volumes by day of each lane that may change."""
        may_change = {index for index in {lane for lane, _, _ in shipments} if self._may_change(index)}
        volumes: defaultdict[int, Series] = defaultdict(lambda: np.zeros(self.days))
        for index, departure, volume in shipments:
            if index in may_change:
                volumes[index][int(departure)] += volume
        return volumes

    def _may_change(self, index: int) -> bool:
        """Where shared vehicles of a fleet make several calls, a smaller lot may send one home by a longer way."""
        lane, problem = self.network.lanes[index], self.network.problem
        if not lane.free or lane.route is None:
            return False
        makes_calls = bool(problem.shared_arcs(lane.route)) and len(problem.steps[lane.route]) > 1
        return not (makes_calls and problem.uses_fleet(lane.route))

    def _firm_volumes(self) -> defaultdict[tuple[str | None, str], Series]:
        volumes: defaultdict[tuple[str | None, str], Series] = defaultdict(lambda: np.zeros(self.days))
        for lot in self.network.firm.lots:
            if 0 <= lot.day < self.days:
                volumes[lot.route, lot.product][lot.day] += lot.volume
        return volumes

    def _stream(self, index: int, volume: Series) -> Stream:
        """A volume may grow only where that adds no fixed cost, and where R9 and R10 are known to allow it."""
        network, lane = self.network, self.network.lanes[index]
        assert lane.unit_price is not None
        lag = day_of(lane.sizes[0].trip.duration)
        vehicles = self._whole_vehicles(index, volume)
        price = lane.unit_price[network.period] + sum(cost / capacity for capacity, cost in vehicles)

        arrives_in_time = np.arange(self.days) + lag < self.days
        fits = np.roll(self.margins.within_physical_limits(lane.destination, sending=False), -lag) & arrives_in_time
        may_grow = network.open_days(lane, lane.sizes[0]) & fits
        may_grow &= self.margins.within_physical_limits(lane.origin, sending=True)
        if self._counts_lots(index) or (network.boardings[index][0] and not vehicles):
            may_grow &= volume > 0
        most = np.where(may_grow, math.inf, volume)
        movable = most > 0
        if self.margins.sends_after_the_horizon(lane.destination):
            movable &= arrives_in_time
        firmness = np.zeros(self.days)
        if self._last_planned_day is not None:
            firmness = change_shares(network.problem, lane.route, self._last_planned_day)
        stream = Stream(
            index,
            lane.origin,
            lane.destination,
            lag,
            volume=volume,
            firm=self._firm[lane.route, self._product(index)],
            price=price,
            most=most,
            movable=movable,
            announced=self._announced[index],
            firmness=firmness,
            vehicles=vehicles,
        )
        stream.keep_announced(firmness == 1)
        return stream

    def _counts_lots(self, index: int) -> bool:
        """Whether one more lot on a lane has a cost or meets a limit, however small the lot is."""
        network, lane = self.network, self.network.lanes[index]
        is_charged = bool(lane.sizes[0].price.any()) or network.problem.uses_fleet(str(lane.route))
        return is_charged or any(draw.per_lot for draw in network.draws[index][0])

    def _whole_vehicles(self, index: int, volume: Series) -> list[tuple[float, Series]]:
        """The `Stream.vehicles` of a lane whose shared vehicles are many, and cost only their price."""
        network, vehicles = self.network, []
        for boarding in network.boardings[index][0]:
            pool = network.pools[boarding.pool]
            capacity = pool.arc.vehicle_capacity or math.inf
            if pool.place is not None or self._counts_lots(index) or volume.mean() < FEWEST_VEHICLES_A_DAY * capacity:
                return []
            days = np.minimum(np.arange(self.days) + day_of(boarding.offset), self.days - 1)
            vehicles.append((capacity, boarding.price[network.period[days]]))
        return vehicles

    def _competing_shipments(self) -> list[Shipment]:
        """The held shipments that share a limit or a vehicle with a stream. Counting all would take much longer."""

        def shared_by(lane: int) -> set[tuple[str, int]]:
            limits = {("limit", draw.base) for draws in self.network.draws[lane] for draw in draws}
            return limits | {("pool", each.pool) for boardings in self.network.boardings[lane] for each in boardings}

        in_use = set().union(*(shared_by(stream.lane) for stream in self.streams))
        competing = {lane for lane in {lane for lane, _, _ in self.held} if not in_use.isdisjoint(shared_by(lane))}
        return [shipment for shipment in self.held if shipment[0] in competing]

    def _spare_limits(self) -> Series:
        """Set each stream's `draws`. The room in the shared vehicles that the plan pays for is one more limit."""
        network = self.network.holding(self._competing_shipments())
        days, spare = np.arange(self.days), network.room.tolist()
        loads: defaultdict[tuple[int, int], float] = defaultdict(float)
        seats: dict[tuple[int, int], int] = {}
        for stream in self.streams:
            for draw in network.draws[stream.lane][0]:
                if not draw.per_lot:
                    counted = np.minimum(days + day_of(draw.offset), self.days - 1)
                    limits = draw.base + (counted if draw.daily else network.period[counted])
                    stream.draws.append(np.where(days + day_of(draw.offset) < self.days, limits, -1))
            for boarding in network.boardings[stream.lane][0] if not stream.vehicles else ():
                limits = np.full(self.days, -1)
                for day in np.flatnonzero(stream.volume).tolist():
                    seat = boarding.pool, day + day_of(boarding.offset)
                    if seat[1] < len(network.pools[boarding.pool].load):
                        limits[day] = seats.setdefault(seat, len(spare) + len(seats))
                        loads[seat] += stream.volume[day]
                stream.draws.append(limits)
        for pool, day in seats:
            arc, held = network.pools[pool].arc, network.pools[pool].load[day]
            spare.append(arc.vehicles(held + loads[pool, day]) * (arc.vehicle_capacity or 0.0) - held)
        left = np.array([*spare, math.inf])
        for stream in self.streams:
            for limits in stream.draws:
                np.subtract.at(left, limits, stream.volume)
        return np.maximum(left, 0.0)
