"""Late ships and wrong forecasts: seeded draws of them, and many runs of one plan under those draws at once.

Stocks are linear in the draws, except where a late ship feeds a pipe. There the lots may queue, so those that share
pipes with it go through the event simulator in every run.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from malha_core.domain import TIME_TOLERANCE, Arc, Lot, Mode, Pair, Plan, Problem, Series, Span, day_of, find_lots
from malha_core.rules.fleets import FLEETS, fleet_use
from malha_core.simulation import Outcome, simulate

EVERY_PAIR = slice(None)
BATCH = 50
"""This many runs are made between looks at the clock."""
QUEUED_BATCH = 5
"""The batch is smaller when each run goes through the event simulator."""


@dataclass(frozen=True, eq=False)
class Draws:
    """What goes wrong in each run of a batch."""

    delays: Series
    """The days that each ship is late, by (run, ship), for the ships of `ships_of`."""
    demand: Series
    """The factors that multiply the forecast demand, by (run, pair, period)."""
    production: Series
    """The factors that multiply the forecast production, by (run, pair, period)."""


def ships_of(problem: Problem, plan: Plan) -> list[tuple[int, ...]]:
    """The lots aboard each ship that may be late: those whose first ship leg has not ended when the horizon starts.

    Lots that enter an arc with shared ships on the same day are on one ship, and so are all that sail with them later.
    """
    ship_of: dict[int, set[int]] = {}
    first_aboard: dict[tuple[str, int], int] = {}
    for index, lot in enumerate(plan.lots):
        ports = problem.trip_of(lot).berths
        if not ports or lot.departure + ports[1].offset < -TIME_TOLERANCE:
            continue
        aboard = ship_of[index] = {index}
        for arc, day in problem.boardings(lot):
            if problem.arcs[arc].mode is Mode.SHIP:
                companion = first_aboard.setdefault((arc, day), index)
                aboard |= ship_of[companion]
        for each in aboard:
            ship_of[each] = aboard
    return sorted({tuple(sorted(aboard)) for aboard in ship_of.values()})


def draw(problem: Problem, ships: int, runs: int, rng: np.random.Generator) -> Draws:
    """Draw a batch of runs.

    Delays are exponential. A month's demand or production at a place errs normally, and is never negative.
    """
    settings, shape = problem.settings, (runs, len(problem.pairs), problem.horizon.periods)
    return Draws(
        settings.ship_delay_days * rng.standard_exponential((runs, ships)),
        np.maximum(1 + settings.demand_error * rng.standard_normal(shape), 0.0),
        np.maximum(1 + settings.production_error * rng.standard_normal(shape), 0.0),
    )


def with_delays(problem: Problem, plan: Plan, delays: Mapping[int, float]) -> tuple[Problem, Plan]:
    """The same plan for the event simulator, with each late lot on a route of its own that has a longer voyage."""
    arcs, routes, lots = dict(problem.arcs), dict(problem.routes), list(plan.lots)
    for index, delay in delays.items():
        route, steps = problem.routes[lots[index].route], problem.steps[lots[index].route]
        at = next(position for position, step in enumerate(steps) if step.arc.mode is Mode.SHIP)
        name, port = f"{route.name}\0{index}", steps[at].start
        arcs[name] = Arc(name, port, port, Mode.SHIP, travel_time=delay)
        routes[name] = replace(route, name=name, arcs=(*route.arcs[:at], name, *route.arcs[at:]))
        lots[index] = replace(lots[index], route=name)

    def rerouted(firm: tuple[Lot, ...]) -> tuple[Lot, ...]:
        return tuple(lots[index] for index in find_lots(firm, plan.lots) if index is not None)

    committed, pinned = rerouted(problem.committed), Plan(rerouted(problem.pinned.lots))
    late = replace(problem, arcs=arcs, routes=routes, committed=committed, pinned=pinned)
    return late, Plan(tuple(lots), plan.downgrades)


class DrawSet(IntEnum):
    """Each purpose has draws of its own, so that a plan is never judged on those that shaped or chose it."""

    GUIDING = 1
    CHOOSING = 2
    JUDGING = 3


class _Return(NamedTuple):
    """The `vehicles` of one of `Replay.ships`, which it `unloads` at a time and which are in use up to `last_day`."""

    ship: int
    fleet: str
    vehicles: float
    unloads: float
    last_day: int


class Replay:
    """Runs the first `days` of a plan, by default all of them, under batches of draws."""

    def __init__(self, outcome: Outcome, days: int | None = None) -> None:
        self.outcome, self.problem, self.lots = outcome, outcome.problem, outcome.plan.lots
        self.days = self.problem.horizon.days if days is None else days
        ships = ships_of(self.problem, outcome.plan)
        self.ships = [aboard for aboard in ships if any(self.lots[index].day < self.days for index in aboard)]
        self.ship_of = {index: ship for ship, aboard in enumerate(self.ships) for index in aboard}
        """For each lot that may be late, its column in `Draws.delays`."""
        self.queued = self._queued_lots() if self.problem.settings.ship_delay_days else []
        """The lots that may have to wait at a pipe, by their index in the plan."""
        self.batch = QUEUED_BATCH if self.queued else BATCH
        """How many runs to make at a time."""
        self.periods = self.problem.horizon.period_of_day[: self.days]
        self._midnights = np.arange(self.days + 1.0)

    def run(self, draws: Draws) -> tuple[Series, Series]:
        """The stocks by (run, pair, day), and each run's transport cost."""
        stocks = self.production_effect(draws)
        stocks += self.demand_effect(draws)
        stocks += self.outcome.stocks[:, : self.days]
        freight = np.full(len(stocks), self.outcome.transport_cost)
        delays = {index: draws.delays[:, ship] for index, ship in self.ship_of.items()}
        if self.queued:
            queued_ships = {position: delays[index] for position, index in enumerate(self.queued) if index in delays}
            for run in range(len(stocks)):
                late = {position: float(by_run[run]) for position, by_run in queued_ships.items()}
                freight[run] += self._queue(stocks[run], late)
        for index in sorted(delays.keys() - set(self.queued)):
            self._shift(stocks, self.lots[index], delays[index], sending=False)
        return stocks, freight

    def added_hire(self, draws: Draws) -> Series:
        """What late ships add to the hire of the fleets, by (run, day). Each is back as many days later."""
        own_use = FLEETS.tally_in(self.outcome.usage.tallies)
        days = np.arange(self.days)
        further: defaultdict[str, Series] = defaultdict(lambda: np.zeros((len(draws.delays), self.days)))
        for ship, fleet, vehicles, unloads, last_day in self._returns:
            days_late = np.floor(unloads + draws.delays[:, ship, None] + TIME_TOLERANCE) - day_of(unloads)
            further[fleet] += vehicles * ((days > last_day) & (days <= last_day + days_late))
        added = np.zeros((len(draws.delays), self.days))
        for fleet, vehicles_by_run in further.items():
            spare = np.maximum(own_use.own[fleet] - own_use.in_use[fleet], 0.0)[: self.days]
            added += self.problem.fleets[fleet].hire_cost * np.maximum(vehicles_by_run - spare, 0.0)
        return added

    @cached_property
    def _returns(self) -> list[_Return]:
        """The end of each ship's use of a fleet."""
        returns = []
        for ship, aboard in enumerate(self.ships):
            lots = [self.lots[index] for index in aboard if self.problem.uses_fleet(self.lots[index].route)]
            arcs = [step.arc for lot in lots for step in self.problem.steps[lot.route]]
            for fleet in sorted({arc.fleet for arc in arcs if arc.fleet and arc.mode is Mode.SHIP}):
                in_use = fleet_use(self.problem, lots).in_use[fleet]
                unloads = max(lot.departure + self.problem.trip_of(lot).berths[-1].offset for lot in lots)
                for last_day in np.flatnonzero(in_use)[-1:].tolist():
                    returns.append(_Return(ship, fleet, float(in_use[last_day]), unloads, last_day))
        return returns

    def undelivered(self, draws: Draws) -> dict[Pair, Series]:
        """The m³ that new lots have yet to deliver when the horizon ends, by place and product and then by run."""
        problem, runs = self.problem, len(draws.delays)
        coming = {pair: np.full(runs, volume) for pair, volume in self.outcome.undelivered.items()}
        for index, ship in self.ship_of.items():
            lot = self.lots[index]
            if not self.outcome.runs[index].committed:
                receipt, time_left = problem.trip_of(lot).receive, problem.horizon.days - lot.departure
                missed = receipt.share_by(np.array([time_left])) - receipt.share_by(time_left - draws.delays[:, ship])
                pair = problem.routes[lot.route].destination, lot.product
                coming[pair] = coming.get(pair, 0.0) + lot.volume * missed
        return coming

    def production_effect(self, draws: Draws, rows: slice | list[int] = EVERY_PAIR) -> Series:
        """What the errors in production add to the stocks, by (run, pair, day)."""
        return self._accumulated(draws.production[:, rows] - 1, self.problem.daily_production[rows])

    def demand_effect(self, draws: Draws, rows: slice | list[int] = EVERY_PAIR) -> Series:
        """What the errors in demand add to the stocks, by (run, pair, day)."""
        return self._accumulated(1 - draws.demand[:, rows], self.problem.daily_demand[rows])

    def _accumulated(self, errors: Series, daily: Series) -> Series:
        """The running sum of daily volumes' errors. A month's error applies to each of its days' own volume."""
        effect: Series = np.take(errors, self.periods, axis=2)
        effect *= daily[:, : self.days]
        return np.cumsum(effect, axis=2, out=effect)

    def delay_effect(self, lot: Lot, delays: Series, *, sending: bool = False) -> Series:
        """What is added to the stock at one end of a lot, by (run, day), when that end happens later."""
        trip = self.problem.trip_of(lot)
        span, sign = (trip.send, -1) if sending else (trip.receive, 1)
        change = self._moved(span, lot.departure + delays) - self._moved(span, np.array([lot.departure]))
        return sign * lot.volume * change

    def _shift(self, stocks: Series, lot: Lot, delays: Series, *, sending: bool) -> None:
        """Delay one end of a lot in `stocks`, if that place holds any."""
        route = self.problem.routes[lot.route]
        place = route.origin if sending else route.destination
        row = self.problem.pairs.get((place, lot.product))
        if row is not None:
            stocks[:, row] += self.delay_effect(lot, delays, sending=sending)

    def _moved(self, span: Span, departures: Series) -> Series:
        """The share of a lot that has moved since the horizon began, by (departure, day)."""
        share = span.share_by(self._midnights - departures[:, None])
        return share[:, 1:] - share[:, :1]

    def _queue(self, stocks: Series, delays: dict[int, float]) -> float:
        """Apply what the simulator makes of the lots that may queue, and return the change in their freight."""
        lots, problem = tuple(self.lots[index] for index in self.queued), self.problem
        bare = replace(problem, balances=(), limits=(), outages=(), executable=False)
        runs = simulate(*with_delays(bare, Plan(lots), delays)).runs
        change = 0.0
        for position, (lot, run) in enumerate(zip(lots, runs, strict=True)):
            wait = run.lot.departure - lot.departure
            if wait:
                self._shift(stocks[None], lot, np.array([wait]), sending=True)
                change += problem.lot_cost(replace(lot, departure=run.lot.departure)) - problem.lot_cost(lot)
            if late := wait + delays.get(position, 0.0):
                self._shift(stocks[None], lot, np.array([late]), sending=False)
        return change

    def _queued_lots(self) -> list[int]:
        """The lots in pipes that follow a ship, and all that share a pipe with them, directly or not."""
        pipes_of = [{pipe.arc for pipe in self.problem.trip_of(lot).pipes} for lot in self.lots]
        affected = {arc for index in self.ship_of for arc in _pipes_after_ship(self.problem, self.lots[index])}
        while True:
            queued = [index for index, pipes in enumerate(pipes_of) if pipes & affected]
            reached = {arc for index in queued for arc in pipes_of[index]}
            if reached <= affected:
                return [index for index in queued if self.lots[index].day < self.days]
            affected |= reached


def _pipes_after_ship(problem: Problem, lot: Lot) -> list[str]:
    trip = problem.trip_of(lot)
    return [pipe.arc for pipe in trip.pipes if pipe.enters >= trip.berths[1].offset]
