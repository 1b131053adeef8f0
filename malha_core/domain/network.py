"""Places, arcs and routes. Enum values are the words of the workbook."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import StrEnum

from malha_core.domain.plan import VOLUME_TOLERANCE


class PlaceKind(StrEnum):
    REFINERY = "Refinaria"
    TERMINAL = "Terminal"
    DELIVERY = "Entrega"
    SUPPLY = "Oferta"
    ABROAD = "Exterior"


class Mode(StrEnum):
    PIPE = "Duto"
    SHIP = "Navio"
    RAIL = "Ferrovia"
    BARGE = "Balsa"
    ROAD = "Rodovia"


@dataclass(frozen=True)
class Place:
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
    """A link of one mode. `products` names products or groups; empty means all. None is unlimited."""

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
    """Days after the horizon's start before which no new lot that uses the arc may depart (R11)."""
    vehicle_capacity: float | None = None
    """In m³. Where it is given, the lots that enter the arc on a day share vehicles and their fixed cost."""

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
class Route:
    name: str
    origin: str
    destination: str
    arcs: tuple[str, ...]
    closed: bool = False
    """No new lot may use it, whatever sizes are listed. Committed lots still do."""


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
