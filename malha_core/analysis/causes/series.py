"""A remedy of many lots: the same lane used day after day, where no single lot makes much of a dent."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from malha_core.analysis.causes.lanes import PlanLane, Remedy, Shipment
from malha_core.analysis.causes.obstacles import Clash, StockObstacle, obstacles_to
from malha_core.analysis.causes.remedies import in_time
from malha_core.analysis.clock import Clock
from malha_core.cycle.joint_limits import ceiling_of, floor_of
from malha_core.cycle.trial import TrialPlan
from malha_core.domain import VOLUME_TOLERANCE, Series
from malha_core.domain.ledger import Overload
from malha_core.simulation import Violation

MOST_LOTS = 400
DAYS_BACK = 14
"""How long before it is needed a lot may be sent, when the later days have no room."""
MOST_REFUSALS = 5
"""After so many days in a row on which a lot was allowed but did not pay, the lane has given what it can."""
MOST_ADJUSTMENTS = 6
"""Times that a refused lot is cut down to the room left, or put back until its pipe is free."""


class LotSeries(NamedTuple):
    lane: PlanLane
    shipments: tuple[Shipment, ...]
    relief: float
    """What it takes off the violation's cost."""
    net: float
    """What it adds to the plan's total cost."""
    freight: float


def series_on(trial: TrialPlan, lane: PlanLane, violation: Violation, clock: Clock) -> LotSeries:
    """Lots added one by one, each obeying every rule and lowering the total cost. `trial` is left as it was."""
    builder = _SeriesBuilder(trial, lane, violation, clock)
    before = builder.cost_left()
    builder.run()
    relief, items = before - builder.cost_left(), lane.items(builder.added)
    trial.exchange(items, ())
    return LotSeries(lane, tuple(sorted(builder.added)), relief, builder.net, trial.added_freight((), items))


class _SeriesBuilder:
    def __init__(self, trial: TrialPlan, lane: PlanLane, violation: Violation, clock: Clock) -> None:
        self.trial, self.lane, self.violation, self.clock = trial, lane, violation, clock
        self.inward, tank = violation.shortage, violation.tank
        self.rows, self.days = trial.problem.rows_of(tank), slice(violation.first, violation.last + 1)
        self.limit = (floor_of(tank) if self.inward else ceiling_of(tank))[self.days]
        self.added: list[Shipment] = []
        self.net, self.refusals = 0.0, 0

    def cost_left(self) -> float:
        return float(self.violation.tank.daily_cost(self.trial.stocks[self.rows])[self.days].sum())

    def run(self) -> None:
        """Cure the first day, going back in time as far as needed, and then each later day as it comes."""
        smallest = min((size for period in self._periods() for size in self.lane.sizes(period) or ()), default=1.0)
        latest = math.floor(in_time(self.lane, self.lane.spans(smallest)[self.inward], self.violation.first))
        for back in range(DAYS_BACK + 1):
            self._fill(latest - back, 0)
        self.refusals = 0
        for later in range(1, self.violation.last - self.violation.first + 1):
            self._fill(latest + later, later)

    def _periods(self) -> range:
        return range(self.trial.problem.horizon.periods)

    def _excess(self) -> Series:
        """The m³ beyond the limit on each of the violation's days."""
        total = self.trial.stocks[self.rows, self.days].sum(axis=0)
        if not self.inward:
            return total - self.limit
        return np.maximum(
            self.limit - total, -self.trial.stock((self.lane.places[1], self.lane.products[1]))[self.days]
        )

    def _fill(self, day: int, needed_on: int) -> None:
        """Add lots that depart on `day`, while the violation's day number `needed_on` is still outside the limit."""
        period, departure = self.trial.problem.horizon.period_at(day), max(day, self.lane.earliest)
        while period is not None and departure < day + 1 and not self._exhausted():
            excess = self._excess()[needed_on:]
            if excess[0] <= VOLUME_TOLERANCE:
                return
            found = (self._fitted(Shipment(departure, volume)) for volume in self._volumes(excess, period))
            if not self._add_first_that_pays(each for each in found if each) or not self.lane.piped:
                return
            departure = self.added[-1].departure + self.lane.spans(self.added[-1].volume)[0].end

    def _exhausted(self) -> bool:
        return len(self.added) >= MOST_LOTS or self.refusals >= MOST_REFUSALS or self.clock.over()

    def _volumes(self, excess: Series, period: int) -> list[float]:
        """Enough for the rest of the violation, enough for the day, and the smallest lot."""
        sizes, wanted = self.lane.sizes(period), (float(excess.max()), float(excess[0]))
        if sizes is None:
            return list(dict.fromkeys(min(volume, self.lane.daily_limit) for volume in wanted))
        enough = [next((size for size in sizes if size >= volume), sizes[-1]) for volume in wanted] if sizes else []
        return list(dict.fromkeys([*enough, *sizes[:1]]))

    def _fitted(self, shipment: Shipment) -> Shipment | None:
        """The shipment, smaller or later in its day if that is what it takes to obey the rules."""
        next_day, free = math.floor(shipment.departure) + 1, self.lane.sizes(0) is None
        for _ in range(MOST_ADJUSTMENTS):
            obstacles = obstacles_to(self.trial, self.lane, Remedy((), (shipment,)))
            if not obstacles:
                return shipment
            first, (departure, volume) = obstacles[0], shipment
            if isinstance(first, Clash):
                departure += max(wait for _, _, wait in self.trial.ledger.clashes(first.lot))
            elif free and isinstance(first, Overload) and not first.at_terminal:
                volume -= first.used - first.limit
            elif free and isinstance(first, StockObstacle):
                volume -= first.excess.volume
            if (departure, volume) == shipment or departure >= next_day or volume < 1:
                break
            shipment = Shipment(departure, volume)
        return None

    def _add_first_that_pays(self, shipments: Iterator[Shipment]) -> bool:
        refused = False
        for shipment in shipments:
            item = self.lane.item(shipment)
            if (cost := self.trial.added_cost((), [item])) < 0:
                self.trial.exchange((), [item])
                self.added.append(shipment)
                self.net, self.refusals = self.net + cost, 0
                return True
            refused = True
        self.refusals += refused
        return False
