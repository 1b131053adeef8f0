"""The paper's model (section 3.1) and its local search by MIP (section 3.2)."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from malha_core.domain import PaperReport, Series
from malha_core.optimizer.bound.proof import fluid_volumes
from malha_core.optimizer.ceilings import free_ceilings
from malha_core.optimizer.child import Report
from malha_core.optimizer.lanes import Shipment
from malha_core.optimizer.mip.executable import add_stock_rules
from malha_core.optimizer.mip.formulation import Formulation, Term
from malha_core.optimizer.mip.model import Answer
from malha_core.optimizer.mip.rounding import Stage, round_stages
from malha_core.optimizer.mip.vehicles import add_vehicles
from malha_core.optimizer.network import Network

MIP_SHARE, ROUND_SHARE = 0.5, 0.15
"""Of the time. The paper gave 200 s to the MIP and 60 s to each round, 404 s in all on average."""
_LANES_SHARE, _ROUNDING_SHARE = 0.1, 0.3
"""Of the time, at most, and out of the MIP's: see `needs_a_start`."""
_MOST_BINARIES = 2500
_MOST_CASCADING_TERMS = 1_000_000

Key = tuple[int, int, int]
"""A lane (the paper's p and r), a sub-period s and a size k."""


@dataclass(frozen=True)
class PaperResult:
    shipments: list[Shipment]
    report: PaperReport


def subperiods_of(network: Network, length: int) -> list[range]:
    """Runs of `length` days that never cross the end of a month."""
    months = [network.problem.horizon.days_of(period) for period in range(network.periods)]
    return [month[first : first + length] for month in months for first in range(0, len(month), length)]


def default_subperiod(network: Network, lanes: list[int]) -> int:
    """The shortest that leaves a model in which a free solver finds plans."""
    sizes = sum(len(network.lanes[lane].sizes) for lane in lanes if not network.lanes[lane].free)
    most = _MOST_BINARIES * (2 if needs_a_start(network) else 1)  # a rounded start copes with a larger model
    return next((days for days in (1, 2, 3, 5, 7) if sizes * network.days / days <= most), 10)


def needs_a_start(network: Network) -> bool:
    """Under R9 and R10 or with shared vehicles, which the paper lacks, a free solver alone finds next to no plan."""
    return network.problem.executable or bool(network.pools)


def promising_lanes(network: Network, deadline: float) -> list[int]:
    """All of a small network's lanes. Otherwise the free ones, and those that the bound's linear program uses."""
    lanes = list(range(len(network.lanes)))
    if default_subperiod(network, lanes) == 1:
        return lanes
    volumes = fluid_volumes(network, deadline)
    return [lane for lane in lanes if network.lanes[lane].free or volumes[lane] > 0.01 * network.typical_volume]


class PaperModel(Formulation):
    def __init__(self, network: Network, lanes: list[int] | None = None) -> None:
        """Only `lanes` are used, if they are given."""
        settings = network.problem.settings
        self.lanes = list(range(len(network.lanes))) if lanes is None else lanes
        self.length = settings.subperiod_days or default_subperiod(network, self.lanes)
        self.subperiods = subperiods_of(network, self.length)
        super().__init__(network, [days[-1] for days in self.subperiods])
        self.z: dict[Key, int] = {}
        self.add_lots()
        add_vehicles(self)
        self.add_shared_limits()
        self.add_pipe_capacity()
        terms = 2 * sum(len(steps) for node in self.changes.values() for steps in node.values()) * len(self.subperiods)
        cascading = terms <= _MOST_CASCADING_TERMS and not needs_a_start(network)
        self.add_stocks(cascading=cascading if settings.cascading is None else settings.cascading)
        if self.length == 1:  # with longer sub-periods the model does not see the days that count for R9 and R10
            add_stock_rules(self, [])

    def add_lots(self) -> None:
        """A lot leaves at the start of a sub-period, in at most one size (11). A free volume leaves every day."""
        ceilings = free_ceilings(self.network, self.lanes, [])
        for index in self.lanes:
            lane = self.network.lanes[index]
            allowed = [self.network.open_days(lane, size) for size in lane.sizes]
            for s, days in enumerate(self.subperiods):
                if lane.free:
                    usable = [day for day in days if allowed[0][day]]
                    if usable and (most := float(ceilings[index][usable].max())) > 0:
                        self.add_pour(index, usable, most)
                    continue
                sizes = [k for k in range(len(lane.sizes)) if allowed[k][days[0]]]
                self.z |= {(index, s, k): self.add_lot(index, k, days[0])[0] for k in sizes}
                self.model.at_most([(self.z[index, s, k], 1.0) for k in sizes], 1.0)

    def add_pipe_capacity(self) -> None:
        """(10) for pipes: flow × days. Both directions share the month's days, each at its own flow."""
        network, horizon = self.network, self.network.problem.horizon
        pumping: defaultdict[tuple[str, int], list[Term]] = defaultdict(list)
        for (lane, s, k), z in self.z.items():
            for crossing in network.lanes[lane].sizes[k].trip.pipes:
                period = int(network.period[self.subperiods[s][0]])
                pumping[crossing.arc, period].append((z, crossing.pumped - crossing.enters))
        for (pipe, period), terms in pumping.items():
            firm = [use for use in network.pipes.get(pipe, ()) if horizon.period_at(use.lot.departure) == period]
            self.model.at_most(terms, max(len(horizon.days_of(period)) - sum(u.pumped - u.enters for u in firm), 0.0))

    def first_solution(self, seconds: float) -> Answer:
        """The relaxation, rounded one sub-period at a time."""
        departures: list[defaultdict[int, dict[int, float]]] = [defaultdict(dict) for _ in self.subperiods]
        for (lane, s, k), z in self.z.items():
            departures[s][lane][z] = self.network.lanes[lane].sizes[k].volume
        stages = [
            Stage(list(by_lane.values()), [variable for variable, day in self.day_of_count.items() if day in days])
            for by_lane, days in zip(departures, self.subperiods, strict=True)
        ]
        deadline = time.time() + 0.8 * seconds
        return self.model.solve_after(lambda highs: round_stages(highs, stages, deadline), 0.2 * seconds)

    def keep_neighbourhood(self, values: Series) -> None:
        """Fix every z at 0 but those at 1, their neighbours, and the smallest size at the start of each stretch."""
        count = len(self.subperiods)
        stretches = min(self.network.problem.settings.stretches or math.ceil(count / 4), count)
        starts = {stretch * count // stretches for stretch in range(stretches)}
        chosen = {key for key, z in self.z.items() if values[z] > 0.5}
        for (lane, s, k), z in self.z.items():
            near = {(lane, s, k), (lane, s - 1, k), (lane, s + 1, k), (lane, s, k - 1), (lane, s, k + 1)}
            smallest = s in starts and not any((lane, s, smaller) in self.z for smaller in range(k))
            self.model.restrict(z, 1.0 if smallest or near & chosen else 0.0)
        self.model.start = dict(enumerate(values.tolist()))

    def result(self, answer: Answer, bound: float | None, before: float | None, rounds: int) -> PaperResult:
        assert answer.values is not None
        network, values = self.network, answer.values
        lots = [
            (lane, float(self.subperiods[s][0]), network.lanes[lane].sizes[k].volume)
            for (lane, s, k), z in self.z.items()
            if values[z] > 0.5
        ]
        cost, bound, before = (None if x is None else x * self.money for x in (answer.objective, bound, before))
        stocks = self.stocks(values)[np.array([network.node[pair] for pair in network.problem.pairs], dtype=int)]
        report = PaperReport(cost, bound, before, rounds, self.length, tuple(self.check_days.tolist()), stocks)
        return PaperResult(lots + self.poured(values), report)


def run_paper_method(report: Report, network: Network, solver: str, deadline: float, local_search: bool) -> None:
    """Solve the model, then re-solve around its best solution while that improves. `deadline` is a `time.time()`."""
    lanes = (
        promising_lanes(network, time.time() + _LANES_SHARE * (deadline - time.time()))
        if needs_a_start(network)
        else None
    )
    paper = PaperModel(network, lanes)
    seconds = deadline - time.time()
    best, bound, before, rounds = Answer(), None, None, 0

    def announce(answer: Answer) -> None:
        if answer.values is not None and answer.objective <= best.objective:
            report(paper.result(answer, bound if rounds else answer.bound, before or answer.objective, rounds))

    paper.model.start |= dict.fromkeys(paper.z.values(), 0.0)  # the plan with no lots
    if needs_a_start(network) and (first := paper.first_solution(_ROUNDING_SHARE * seconds)).values is not None:
        announce(best := first)
        paper.model.start = dict(enumerate(first.values.tolist()))
    left = deadline - time.time() - seconds * (1 - MIP_SHARE) * local_search
    answer = paper.model.solve(solver, left, announce)
    best = answer if answer.objective <= best.objective * (1 + 1e-9) else replace(best, bound=answer.bound)
    announce(best)
    bound, before, improving = best.bound, best.objective, local_search and not best.optimal
    while improving and best.values is not None and (left := deadline - time.time()) > 0.03 * seconds:
        rounds += 1
        paper.keep_neighbourhood(best.values)
        answer = paper.model.solve(solver, min(seconds * ROUND_SHARE, left), announce)
        improving = answer.objective < best.objective * (1 - 1e-9)
        best = answer if improving else best
        announce(best)
