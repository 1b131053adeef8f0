"""Places, arcs, fleets and routes. Enum values are the words of the workbook."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import StrEnum

from malha_core.domain.plan import VOLUME_TOLERANCE


class PlaceKind(StrEnum):
    """What a place is. `ABROAD` supplies and absorbs any volume, and has no stock."""

    REFINERY = "Refinaria"
    TERMINAL = "Terminal"
    DELIVERY = "Entrega"
    SUPPLY = "Oferta"
    ABROAD = "Exterior"


class Mode(StrEnum):
    """How an arc carries its lots."""

    PIPE = "Duto"
    SHIP = "Navio"
    RAIL = "Ferrovia"
    BARGE = "Balsa"
    ROAD = "Rodovia"


@dataclass(frozen=True)
class Place:
    """A refinery, a terminal, a point of delivery or supply, or the outside world.

    Attributes:
        name: Its key in `Problem.places`.
        kind: What it is. Only `PlaceKind.ABROAD` changes how it is planned.
        region: Its region, for planning by levels.
        latitude: Degrees north, for the map and for sea distances.
        longitude: Degrees east.
        max_operations: The most ship loadings and unloadings in a month. None is no limit.
        load_cost: The R$ per m³ paid by lots whose route begins here.
        unload_cost: The R$ per m³ paid by lots whose route ends here.
        max_daily_operations: The most ship loadings and unloadings in a day. None is no limit.
    """

    name: str
    kind: PlaceKind = PlaceKind.TERMINAL
    region: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    max_operations: int | None = None
    load_cost: float = 0.0
    unload_cost: float = 0.0
    max_daily_operations: int | None = None

    @property
    def holds_stock(self) -> bool:
        return self.kind is not PlaceKind.ABROAD


@dataclass(frozen=True)
class Arc:
    """A link of one mode between two places. It is one-way, unless it is a pipe with a reverse flow.

    Attributes:
        name: Its key in `Problem.arcs`.
        origin: The place that it leaves.
        destination: The place that it reaches.
        mode: How it carries lots.
        products: The products or groups allowed on it. Empty is all.
        capacity: The most m³ that depart in a month. None is no limit.
        flow: In m³ a day: a pipe's pumping rate, or the most that departs by any other mode.
        reverse_flow: A pipe's pumping rate from its destination to its origin.
        pipe_volume: The m³ that a pipe holds, which sets the time to cross it.
        travel_time: The days from loading to unloading, for any mode but a pipe.
        fixed_cost: The R$ per lot, or per vehicle where lots share them.
        variable_cost: The R$ per m³.
        notice: The days after the horizon's start before which no new lot that uses the arc may depart (R11).
        vehicle_capacity: The m³ of one vehicle. Where it is given, the lots that enter on a day share vehicles.
        fleet: The name of the fleet whose vehicles it uses. None is no limit on vehicles, and no hire.
    """

    name: str
    origin: str
    destination: str
    mode: Mode
    products: tuple[str, ...] = ()
    capacity: float | None = None
    flow: float | None = None
    reverse_flow: float | None = None
    pipe_volume: float = 0.0
    travel_time: float = 0.0
    fixed_cost: float = 0.0
    variable_cost: float = 0.0
    notice: float = 0.0
    vehicle_capacity: float | None = None
    fleet: str | None = None

    @property
    def reversible(self) -> bool:
        return self.mode is Mode.PIPE and bool(self.reverse_flow)

    @property
    def shares_vehicles(self) -> bool:
        return bool(self.vehicle_capacity)

    @property
    def daily_limit(self) -> float | None:
        """What may depart in one day (R3). A pipe's flow is a speed, not such a limit."""
        return None if self.mode is Mode.PIPE else self.flow

    def vehicles(self, volume: float) -> int:
        """How many shared vehicles carry a day's volume."""
        assert self.vehicle_capacity, "only an arc with shared vehicles counts them"
        return max(math.ceil((volume - VOLUME_TOLERANCE) / self.vehicle_capacity), 0)


@dataclass(frozen=True)
class Fleet:
    """The vehicles of one class that the planner has. They return empty, and more can always be hired.

    Attributes:
        name: Its key in `Problem.fleets`.
        vehicles: How many there are.
        hire_cost: The R$ for each day of each vehicle in use above that number.
    """

    name: str
    vehicles: int
    hire_cost: float


@dataclass(frozen=True)
class Route:
    """A path that a lot may follow.

    Attributes:
        name: Its key in `Problem.routes`.
        origin: The place whose stock a lot leaves.
        destination: The place whose stock a lot joins.
        arcs: The names of its arcs, in order.
        closed: No new lot may use it, whatever sizes are listed. Committed lots still do.
    """

    name: str
    origin: str
    destination: str
    arcs: tuple[str, ...]
    closed: bool = False


@dataclass(frozen=True)
class Step:
    """One arc of a route, in the direction travelled."""

    arc: Arc
    forward: bool

    @property
    def start(self) -> str:
        return self.arc.origin if self.forward else self.arc.destination

    @property
    def end(self) -> str:
        return self.arc.destination if self.forward else self.arc.origin

    @property
    def flow(self) -> float:
        return (self.arc.flow if self.forward else self.arc.reverse_flow) or 0.0
