"""The paper's model (section 3.1), a first solution for it, and its local search by MIP (section 3.2).

Numbers in brackets are the paper's equations. Every deadline is a value of `time.time()`.
"""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import highspy
import numpy as np

from malha_core.domain import PaperReport, Series
from malha_core.optimizer.bound.proof import fluid_volumes
from malha_core.optimizer.instance.ceilings import free_ceilings
from malha_core.optimizer.instance.lanes import Shipment
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.mip.fleets import add_fleets
from malha_core.optimizer.mip.formulation import Formulation, is_set
from malha_core.optimizer.mip.model import Answer, Term
from malha_core.optimizer.mip.stock_rules import add_stock_rules
from malha_core.optimizer.mip.vehicles import add_vehicles

MIP_SHARE, ROUND_SHARE = 0.5, 0.15
"""The shares of the time for the MIP and for each round. The paper gave them 200 s and 60 s, of 404 s on average."""
_LANES_SHARE = 0.1
"""The largest share of the time that choosing the lanes may take, where the model `needs_a_start`."""
_ROUNDING_SHARE = 0.3
"""The largest share of the time that the first solution may take there. It comes out of the MIP's share."""
_LEAST_ROUND_SHARE = 0.03
"""No round begins with less than this share of the time left."""
_NOISE = 1e-9
"""Two costs that differ by less than this share are the same."""

_SUBPERIOD_DAYS = (1, 2, 3, 5, 7, 10)
_MOST_BINARIES = 2500
"""A free solver finds plans in a model of up to this size."""
_MOST_CASCADING_TERMS = 1_000_000
_SUBPERIODS_A_STRETCH = 4
_LEAST_FLUID_VOLUME = 0.01
"""A lane counts as unused if the fluid carries fewer typical lots than this on it."""


class LotKey(NamedTuple):
    """The indices of the paper's binary z: a lane (its p and r), a sub-period s and a size k."""

    lane: int
    subperiod: int
    size: int

    def neighbours(self) -> set[LotKey]:
        """Return this lot, and the same one sub-period earlier or later, or one size smaller or larger."""
        lane, subperiod, size = self
        earlier_or_later = {LotKey(lane, subperiod + step, size) for step in (-1, 1)}
        smaller_or_larger = {LotKey(lane, subperiod, size + step) for step in (-1, 1)}
        return {self, *earlier_or_later, *smaller_or_larger}


@dataclass(frozen=True)
class PaperResult:
    """A solution of the paper's model, before the simulator repairs it, and the figures of the paper's table."""

    shipments: list[Shipment]
    report: PaperReport


def subperiods_of(network: Network, length: int) -> list[range]:
    """Cut the horizon into runs of `length` days that never cross the end of a month."""
    months = [network.problem.horizon.days_of(period) for period in range(network.periods)]
    return [month[first : first + length] for month in months for first in range(0, len(month), length)]


def default_subperiod(network: Network, lanes: list[int]) -> int:
    """Return the days of the shortest sub-period that leaves a model in which a free solver finds plans."""
    sizes = sum(len(network.lanes[lane].sizes) for lane in lanes if not network.lanes[lane].free)
    most = 2 * _MOST_BINARIES if needs_a_start(network) else _MOST_BINARIES  # A rounded start copes with more.
    fitting = (days for days in _SUBPERIOD_DAYS if sizes * network.days / days <= most)
    return next(fitting, _SUBPERIOD_DAYS[-1])


def needs_a_start(network: Network) -> bool:
    """Under R9 and R10 or with shared vehicles, which the paper lacks, a free solver alone finds next to no plan."""
    return network.problem.executable or bool(network.pools)


def promising_lanes(network: Network, deadline: float) -> list[int]:
    """List all of a small network's lanes, or else the free ones and those that the bound's linear program uses."""
    lanes = list(range(len(network.lanes)))
    if default_subperiod(network, lanes) == 1:
        return lanes
    is_used = fluid_volumes(network, deadline) > _LEAST_FLUID_VOLUME * network.typical_volume
    return [lane for lane in lanes if network.lanes[lane].free or is_used[lane]]


class PaperModel(Formulation):
    """The paper's MIP, in which lots leave at the start of a sub-period and stocks are checked at its end."""

    def __init__(self, network: Network, lanes: list[int] | None = None) -> None:
        """Only `lanes` are used, if they are given."""
        self.lanes = list(range(len(network.lanes))) if lanes is None else lanes
        self.subperiod_days = network.problem.settings.subperiod_days or default_subperiod(network, self.lanes)
        self.subperiods = subperiods_of(network, self.subperiod_days)
        sees_every_day = self.subperiod_days == 1  # Only then can the model hold R9 and R10.
        days_after = range(network.days, network.days + network.days_after) if sees_every_day else ()
        super().__init__(network, [*(days[-1] for days in self.subperiods), *days_after])
        self.binaries: dict[LotKey, int] = {}
        ceilings = free_ceilings(network, self.lanes, [])
        for lane in self.lanes:
            if network.lanes[lane].free:
                self._add_free_lane(lane, ceilings[lane])
            else:
                self._add_sized_lane(lane)
        add_fleets(self, add_vehicles(self))
        self.add_shared_limits()
        self._add_pipe_capacity()
        self.add_stocks(cascading=self._should_cascade())
        if sees_every_day:
            add_stock_rules(self)

    def _add_free_lane(self, index: int, ceilings: Series) -> None:
        """A free volume is the same on every open day of a sub-period."""
        lane = self.network.lanes[index]
        is_open = self.network.open_days(lane, lane.sizes[0])
        for days in self.subperiods:
            open_days = [day for day in days if is_open[day]]
            most = float(ceilings[open_days].max(initial=0.0))
            if most > 0:
                self.add_pour(index, open_days, most)

    def _add_sized_lane(self, index: int) -> None:
        """A lot leaves at the start of a sub-period, in at most one size (11)."""
        lane = self.network.lanes[index]
        open_days_by_size = [self.network.open_days(lane, size) for size in lane.sizes]
        for subperiod, days in enumerate(self.subperiods):
            terms = []
            for size, is_open in enumerate(open_days_by_size):
                if is_open[days[0]]:
                    binary, _ = self.add_lot(index, size, days[0])
                    self.binaries[LotKey(index, subperiod, size)] = binary
                    terms.append((binary, 1.0))
            self.model.at_most(terms, 1.0)

    def _add_pipe_capacity(self) -> None:
        """Add (10) for pipes, as flow × days. Both directions share the month's days, each at its own flow."""
        network, horizon = self.network, self.network.problem.horizon
        pumping: defaultdict[tuple[str, int], list[Term]] = defaultdict(list)
        for key, binary in self.binaries.items():
            period = int(network.period[self._departure(key)])
            for crossing in network.lanes[key.lane].sizes[key.size].trip.pipes:
                pumping[crossing.arc, period].append((binary, crossing.pumped - crossing.enters))
        for (pipe, period), terms in pumping.items():
            firm = [use for use in network.pipes.get(pipe, ()) if horizon.period_at(use.lot.departure) == period]
            days_left = len(horizon.days_of(period)) - sum(use.pumped - use.enters for use in firm)
            self.model.at_most(terms, max(days_left, 0.0))

    def _should_cascade(self) -> bool:
        """Say whether to use the paper's cascading knapsacks, rather than stock variables."""
        chosen = self.network.problem.settings.cascading
        if chosen is not None:
            return chosen
        changes = sum(len(terms) for by_check in self.changes.values() for terms in by_check.values())
        cascading_terms = 2 * changes * len(self.subperiods)
        return cascading_terms <= _MOST_CASCADING_TERMS and not needs_a_start(self.network)

    def _departure(self, key: LotKey) -> int:
        return self.subperiods[key.subperiod][0]

    def _lot_volume(self, key: LotKey) -> float:
        return self.network.lanes[key.lane].sizes[key.size].volume

    def first_solution(self, seconds: float) -> Answer:
        """Round the relaxation one sub-period at a time, and in the last fifth of the time solve for the rest."""
        departures: list[defaultdict[int, dict[int, float]]] = [defaultdict(dict) for _ in self.subperiods]
        for key, binary in self.binaries.items():
            departures[key.subperiod][key.lane][binary] = self._lot_volume(key)
        stages = []
        for by_lane, days in zip(departures, self.subperiods, strict=True):
            counts = [variable for variable, day in self.day_of_count.items() if day in days]
            stages.append(_Stage(list(by_lane.values()), counts))
        deadline = time.time() + 0.8 * seconds
        return self.model.solve_after(lambda highs: _Rounding(highs, deadline).fix_all(stages), 0.2 * seconds)

    def start_from(self, values: Series) -> None:
        """Make a solution the start of the next solve."""
        self.model.start = dict(enumerate(values.tolist()))

    def keep_neighbourhood(self, values: Series) -> None:
        """Fix every binary at 0 but those at 1, their neighbours, and the smallest size at the start of a stretch."""
        count = len(self.subperiods)
        stretches = min(self.network.problem.settings.stretches or math.ceil(count / _SUBPERIODS_A_STRETCH), count)
        stretch_starts = {stretch * count // stretches for stretch in range(stretches)}
        near_the_solution: set[LotKey] = set()
        for key, binary in self.binaries.items():
            if is_set(values, binary):
                near_the_solution |= key.neighbours()
        for key, binary in self.binaries.items():
            opens_a_stretch = key.subperiod in stretch_starts and self._is_smallest(key)
            self.model.restrict(binary, 1.0 if opens_a_stretch or key in near_the_solution else 0.0)
        self.start_from(values)

    def _is_smallest(self, key: LotKey) -> bool:
        return not any(key._replace(size=smaller) in self.binaries for smaller in range(key.size))

    def result(self, answer: Answer, bound: float | None, before: float | None, rounds: int) -> PaperResult:
        """Describe a solution. `bound` and `before` are the whole model's bound and cost, before any `rounds`."""
        assert answer.values is not None
        network, values = self.network, answer.values
        lots = [
            (key.lane, float(self._departure(key)), self._lot_volume(key))
            for key, binary in self.binaries.items()
            if is_set(values, binary)
        ]
        cost, bound, before = (None if x is None else x * self.money for x in (answer.objective, bound, before))
        node_of_pair = np.array([network.node[pair] for pair in network.problem.pairs], dtype=int)
        check_days = tuple(days[-1] for days in self.subperiods)
        stocks = self.stocks(values)[node_of_pair, : len(check_days)]
        report = PaperReport(cost, bound, before, rounds, self.subperiod_days, check_days, stocks)
        return PaperResult(lots + self.poured(values), report)


class _Stage(NamedTuple):
    """The whole variables of one sub-period."""

    departures: list[dict[int, float]]
    """The volume of each binary of each departure. At most one of a departure's binaries is chosen."""
    counts: list[int]
    """The other whole variables, such as vehicles, which are rounded up."""

    def nearest_sizes(self, values: Series) -> list[int]:
        """Pick the size nearest to each departure's relaxed volume, unless 0 is nearer. Large volumes come first."""
        picked = []
        for sizes in self.departures:
            volume = sum(values[binary] * size for binary, size in sizes.items())
            error, nearest = min((abs(size - volume), binary) for binary, size in sizes.items())
            if error < volume:
                picked.append((-volume, nearest))
        return [binary for _, binary in sorted(picked)]


class _Rounding:
    """It rounds a relaxed HiGHS model stage by stage, and solves it again each time so that later stages make up."""

    def __init__(self, highs: Any, deadline: float) -> None:
        self._highs, self._deadline = highs, deadline
        self._lower, self._upper = np.array(highs.getLp().col_lower_), np.array(highs.getLp().col_upper_)

    def fix_all(self, stages: list[_Stage]) -> None:
        """Fix every departure. After the deadline, no more lots are sent."""
        values = self._solve()
        for stage in stages:
            wanted = [] if values is None else stage.nearest_sizes(values)
            values = self._fix(stage, wanted)
            if values is None:  # Together they pass a limit, so each is tried in turn.
                chosen: list[int] = []
                for binary in wanted:
                    if self._fix(stage, [*chosen, binary]) is not None:
                        chosen.append(binary)
                values = self._fix(stage, chosen)

    def _fix(self, stage: _Stage, chosen: list[int]) -> Series | None:
        """Send only the chosen lots of a stage, round its counts up, and return the relaxation's new solution."""
        binaries = [binary for departure in stage.departures for binary in departure]
        is_chosen = np.isin(binaries, chosen).astype(np.float64)
        self._set_bounds(binaries, is_chosen, is_chosen)
        self._set_bounds(stage.counts, self._lower[stage.counts], self._upper[stage.counts])
        values = self._solve()
        if values is None or not stage.counts:
            return values
        self._set_bounds(stage.counts, np.ceil(values[stage.counts] - 1e-6), self._upper[stage.counts])
        return self._solve()

    def _set_bounds(self, variables: list[int], low: Series, high: Series) -> None:
        self._highs.changeColsBounds(len(variables), np.array(variables, np.int32), low, high)

    def _solve(self) -> Series | None:
        if time.time() >= self._deadline:
            return None
        self._highs.run()
        is_solved = self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return np.array(self._highs.getSolution().col_value) if is_solved else None


class _Method:
    """One run of the paper's method, which reports each solution that is no worse than the best so far."""

    def __init__(self, report: Callable[[PaperResult], None], paper: PaperModel, solver: str, deadline: float) -> None:
        self._report, self._paper, self._solver, self._deadline = report, paper, solver, deadline
        self._seconds = deadline - time.time()
        self._best = Answer()
        self._whole_model: Answer | None = None
        """The answer of the whole model, once that is solved and the local search may begin."""
        self._rounds = 0

    def solve_whole_model(self, share: float) -> None:
        """Solve the model until this share of the time has passed."""
        paper = self._paper
        paper.model.start |= dict.fromkeys(paper.binaries.values(), 0.0)  # It is the plan with no lots.
        if needs_a_start(paper.network):
            first = paper.first_solution(_ROUNDING_SHARE * self._seconds)
            if first.values is not None:
                self._best = first
                self._announce(first)
                paper.start_from(first.values)
        seconds = self._deadline - time.time() - (1 - share) * self._seconds
        answer = paper.model.solve(self._solver, seconds, self._announce)
        is_no_worse = answer.objective <= self._best.objective * (1 + _NOISE)
        self._best = answer if is_no_worse else replace(self._best, bound=answer.bound)
        self._announce(self._best)
        self._whole_model = self._best

    def search_locally(self) -> None:
        """Solve the model again around its best solution, while that improves."""
        improving = not self._best.optimal
        while improving and self._best.values is not None:
            seconds_left = self._deadline - time.time()
            if seconds_left <= _LEAST_ROUND_SHARE * self._seconds:
                return
            self._rounds += 1
            self._paper.keep_neighbourhood(self._best.values)
            seconds = min(ROUND_SHARE * self._seconds, seconds_left)
            answer = self._paper.model.solve(self._solver, seconds, self._announce)
            improving = answer.objective < self._best.objective * (1 - _NOISE)
            if improving:
                self._best = answer
            self._announce(self._best)

    def _announce(self, answer: Answer) -> None:
        if answer.values is not None and answer.objective <= self._best.objective:
            whole = self._whole_model or answer  # A round's own bound speaks only of its neighbourhood.
            self._report(self._paper.result(answer, whole.bound, whole.objective, self._rounds))


def run_paper_method(
    report: Callable[[PaperResult], None], network: Network, solver: str, deadline: float, local_search: bool
) -> None:
    """Solve the paper's model, and with `local_search` go on around its best solution. It is a child's task."""
    lanes = None
    if needs_a_start(network):
        lanes = promising_lanes(network, time.time() + _LANES_SHARE * (deadline - time.time()))
    method = _Method(report, PaperModel(network, lanes), solver, deadline)
    method.solve_whole_model(MIP_SHARE if local_search else 1.0)
    if local_search:
        method.search_locally()
