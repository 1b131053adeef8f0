"""What the optimiser decides: lots and downgrades."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime

from malha_core.domain.horizon import TIME_TOLERANCE, Horizon, day_of

VOLUME_TOLERANCE = 0.01
"""Volumes closer than ten litres are the same."""


@dataclass(frozen=True)
class Lot:
    """A volume of one product on one route.

    Attributes:
        product: The product's name.
        route: The route's name.
        departure: In days since 00:00 of the horizon's first day; see `Horizon.time_of`.
        volume: In m³.
        level: The planning level (1 to 3) that decided the lot, when planning by levels.
        row: The sheet row that the lot was read from, for messages.
        arrival: For a committed lot, the real or expected end of its delivery, in days like `departure`. None is
            what its route takes.
        code: Its `Lote`, which it keeps through every later plan.
        voyage: The code of the voyage that carries it, if it goes by ship.
        ship: The ship's name, as the planner typed it.
    """

    product: str
    route: str
    departure: float
    volume: float
    level: int | None = field(default=None, compare=False)
    row: int | None = field(default=None, compare=False)
    arrival: float | None = None
    code: str | None = field(default=None, compare=False)
    voyage: str | None = field(default=None, compare=False)
    ship: str | None = field(default=None, compare=False)

    @property
    def day(self) -> int:
        return day_of(self.departure)

    def matches(self, other: Lot) -> bool:
        """The same lot, but for a spreadsheet's rounding."""
        return (
            (self.product, self.route) == (other.product, other.route)
            and abs(self.volume - other.volume) < VOLUME_TOLERANCE
            and abs(self.departure - other.departure) < TIME_TOLERANCE
        )


@dataclass(frozen=True)
class Downgrade:
    """A volume of one product that becomes another, at one place on one day.

    Attributes:
        place: Where it happens.
        source: The product that is given up.
        target: The product that it becomes.
        day: The day of the horizon, counted from 0.
        volume: In m³.
        row: The sheet row that it was read from, for messages.
    """

    place: str
    source: str
    target: str
    day: int
    volume: float
    row: int | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Plan:
    """What the optimiser decides.

    Attributes:
        lots: Every lot. A whole plan lists the committed ones too.
        downgrades: Every downgrade.
    """

    lots: tuple[Lot, ...] = ()
    downgrades: tuple[Downgrade, ...] = ()


@dataclass(frozen=True)
class PublishedLot:
    """A lot as it was last sent to the terminals. It has calendar dates, and its names may since have left the network.

    Attributes:
        code: Its `Lote`.
        product: The product's name.
        route: The route's name.
        departure: When it was to leave.
        volume: In m³.
        origin: The place that was to send it.
        destination: The place that was to receive it.
        arrival: When its delivery was to end.
        voyage: The code of its voyage, if it goes by ship.
        ship: The ship's name.
        cancelled: It was reported cancelled since. It has left the plan, and the next publication will say so.
        reported: What happened to it has been taken into account, in the opening stocks too.
        sent: It was in the orders that its places last received, so they must hear of any change to it.
    """

    code: str
    product: str
    route: str
    departure: datetime
    volume: float
    origin: str | None = None
    destination: str | None = None
    arrival: datetime | None = None
    voyage: str | None = None
    ship: str | None = None
    cancelled: bool = False
    reported: bool = False
    sent: bool = False

    def as_lot(self, horizon: Horizon) -> Lot:
        """Give the lot with its times counted from a horizon. Only a committed lot has an arrival, so this has none."""
        departure = horizon.time_of(self.departure)
        return Lot(self.product, self.route, departure, self.volume, code=self.code, voyage=self.voyage, ship=self.ship)


def find_lots(wanted: tuple[Lot, ...], lots: tuple[Lot, ...]) -> list[int | None]:
    """Find each wanted lot's index in `lots`, or None. No index is given twice. Among equal lots, the code decides."""
    candidates: dict[tuple[str, str], list[int]] = {}
    for index, lot in enumerate(lots):
        candidates.setdefault((lot.product, lot.route), []).append(index)
    found = []
    for lot in wanted:
        pool = candidates.get((lot.product, lot.route), [])
        equal = [index for index in pool if lot.matches(lots[index])]
        match = min(equal, key=lambda index: lots[index].code != lot.code, default=None)
        if match is not None:
            pool.remove(match)
        found.append(match)
    return found


def without(lots: tuple[Lot, ...], unwanted: tuple[Lot, ...]) -> tuple[Lot, ...]:
    """`lots` less one match for each of `unwanted`."""
    gone = set(find_lots(unwanted, lots))
    return tuple(lot for index, lot in enumerate(lots) if index not in gone)
