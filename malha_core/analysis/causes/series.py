"""A remedy of many lots: the same lane used day after day, where no single lot makes much of a dent."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from malha_core.analysis.causes.lanes import PlanLane, Remedy, Shipment
from malha_core.analysis.causes.obstacles import Obstacle, obstacles_to
from malha_core.clock import Clock
from malha_core.cycle.joint_limits import ceiling_of, floor_of
from malha_core.domain import VOLUME_TOLERANCE, Lot, Series
from malha_core.rules import Clash, Overload
from malha_core.rules.stock import Excess
from malha_core.simulation import Violation
from malha_core.simulation.trial import Exchange, TrialPlan

MOST_LOTS = 400
"""A series stops growing at this many lots."""
DAYS_BACK = 14
"""How many days before it is needed a lot may be sent, when the later days have no room."""
MOST_REFUSALS = 5
"""After so many days in a row on which a lot was allowed but did not pay, the lane has given what it can."""
MOST_ADJUSTMENTS = 6
"""How many times a refused lot is cut down to the room left, or put back until its pipe is free."""
LEAST_VOLUME = 1.0
"""A lot of any size is not cut down to fewer m³ than this."""


class LotSeries(NamedTuple):
    """New lots on one lane, and what they do together."""

    lane: PlanLane
    shipments: tuple[Shipment, ...]
    relief: float
    """What they take off the violation's cost."""
    net: float
    """What they add to the plan's total cost."""
    freight: float


def series_on(trial: TrialPlan, lane: PlanLane, violation: Violation, clock: Clock) -> LotSeries:
    """Lots added one by one, each obeying every rule and lowering the total cost. `trial` is reset afterwards."""
    builder = _SeriesBuilder(trial, lane, violation, clock)
    before = builder.cost_left()
    builder.run()
    relief = before - builder.cost_left()
    trial.reset()
    return LotSeries(lane, tuple(sorted(builder.added)), relief, builder.net, builder.freight)


class _SeriesBuilder:
    """Adds lots to the trial plan, day by day, while they pay."""

    def __init__(self, trial: TrialPlan, lane: PlanLane, violation: Violation, clock: Clock) -> None:
        self.trial, self.lane, self.violation, self.clock = trial, lane, violation, clock
        self.horizon = trial.problem.horizon
        self.inward = violation.shortage
        self.rows = trial.problem.rows_of(violation.tank)
        self.days = slice(violation.first, violation.last + 1)
        limit = floor_of(violation.tank) if self.inward else ceiling_of(violation.tank)
        self.limit = limit[self.days]
        self.added: list[Shipment] = []
        self.net = 0.0
        self.freight = 0.0
        self.refusals = 0

    def cost_left(self) -> float:
        """What the violation's days cost with the lots added so far."""
        daily = self.violation.tank.daily_cost(self.trial.stocks[self.rows])
        return float(daily[self.days].sum())

    def run(self) -> None:
        """Cure the first day, going back in time as far as needed, and then each later day as it comes."""
        smallest = min(self.lane.all_sizes(self.horizon.periods), default=LEAST_VOLUME)
        latest = math.floor(self.lane.in_time(smallest, self.inward, self.violation.first))
        for back in range(DAYS_BACK + 1):
            self._fill(latest - back, needed_on=0)
        self.refusals = 0
        for later in range(1, self.violation.last - self.violation.first + 1):
            self._fill(latest + later, needed_on=later)

    def _fill(self, day: int, needed_on: int) -> None:
        """Add lots that depart on `day`, while the violation's day number `needed_on` is still outside the limit."""
        period = self.horizon.period_at(day)
        departure = max(day, self.lane.earliest)
        while period is not None and departure < day + 1 and not self._exhausted():
            excess = self._excess()[needed_on:]
            if excess[0] <= VOLUME_TOLERANCE:
                return
            shipment = self._add_first_that_pays(departure, self._volumes(excess, period))
            if shipment is None or not self.lane.piped:  # Only a pipe takes several lots of a product in a day.
                return
            departure = shipment.departure + self.lane.span(shipment.volume, inward=False).end

    def _exhausted(self) -> bool:
        return len(self.added) >= MOST_LOTS or self.refusals >= MOST_REFUSALS or self.clock.over()

    def _excess(self) -> Series:
        """The m³ beyond the limit on each of the violation's days. A product that has run out counts too."""
        total = self.trial.stocks[self.rows, self.days].sum(axis=0)
        if not self.inward:
            return total - self.limit
        received = self.trial.stock((self.lane.places[1], self.lane.products[1]))
        return np.maximum(self.limit - total, -received[self.days])

    def _volumes(self, excess: Series, period: int) -> list[float]:
        """The volumes to try: enough for the rest of the violation, enough for the day, and the smallest lot."""
        sizes = self.lane.sizes(period)
        wanted = float(excess.max()), float(excess[0])
        if sizes is None:
            volumes = [min(volume, self.lane.daily_limit) for volume in wanted]
        elif sizes:
            volumes = [_size_for(volume, sizes) for volume in wanted] + [sizes[0]]
        else:
            volumes = []
        return list(dict.fromkeys(volumes))

    def _add_first_that_pays(self, departure: float, volumes: list[float]) -> Shipment | None:
        """Add a lot in the first of these volumes that is allowed and lowers the total cost, and return it."""
        any_allowed = False
        for volume in volumes:
            shipment = self._fitted(Shipment(departure, volume))
            if shipment is None:
                continue
            any_allowed = True
            addition = Exchange(new=[self.lane.item(shipment)])
            prices = self.trial.price([addition])
            if (cost := float(prices.total[0])) < 0:
                self.trial.make(addition)
                self.added.append(shipment)
                self.net += cost
                self.freight += float(prices.freight[0])
                self.refusals = 0
                return shipment
        if any_allowed:
            self.refusals += 1
        return None

    def _fitted(self, shipment: Shipment) -> Shipment | None:
        """The shipment, smaller or later in its day if that is what it takes to obey the rules."""
        next_day = math.floor(shipment.departure) + 1
        for _ in range(MOST_ADJUSTMENTS):
            obstacles = obstacles_to(self.trial, self.lane, Remedy((), (shipment,)))
            if not obstacles:
                return shipment
            adjusted = self._past(obstacles[0], shipment)
            if adjusted == shipment or adjusted.departure >= next_day or adjusted.volume < LEAST_VOLUME:
                break
            shipment = adjusted
        return None

    def _past(self, obstacle: Obstacle, shipment: Shipment) -> Shipment:
        """The shipment changed just enough to clear the obstacle, or unchanged if no small change would."""
        departure, volume = shipment
        any_volume = self.lane.sizes(0) is None
        item, reason, _ = obstacle
        if isinstance(reason, Clash) and isinstance(item, Lot):
            departure += self.trial.ledger.wait(item)
        elif any_volume and isinstance(reason, Overload) and not reason.rule.per_lot:
            volume -= reason.used - reason.limit
        elif any_volume and isinstance(reason, Excess):
            volume -= reason.volume
        return Shipment(departure, volume)


def _size_for(volume: float, sizes: list[float]) -> float:
    """The smallest of the ascending `sizes` that holds the volume, or else the largest."""
    return next((size for size in sizes if size >= volume), sizes[-1])
