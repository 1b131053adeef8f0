"""The paper's model (section 3.1) and its neighbourhood (section 3.2). Numbers in brackets are its equations."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from malha_core.domain import PaperReport, Series
from malha_core.optimizer.instance.ceilings import free_ceilings
from malha_core.optimizer.instance.lanes import Shipment
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.mip.fleets import add_fleets
from malha_core.optimizer.mip.formulation import Formulation, is_set
from malha_core.optimizer.mip.model import Answer, Term
from malha_core.optimizer.mip.neighbourhoods import Mask
from malha_core.optimizer.mip.stock_rules import add_stock_rules
from malha_core.optimizer.mip.vehicles import add_vehicles

_SUBPERIOD_DAYS = (1, 2, 3, 5, 7, 10)
_MOST_BINARIES_FROM_NOTHING = 2500
"""A free solver finds plans by itself in a model of up to this size."""
_MOST_BINARIES = 12_000
"""From a first plan, and a part at a time, it copes with this size."""
_MOST_CASCADING_TERMS = 1_000_000
_SUBPERIODS_A_STRETCH = 4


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


def default_subperiod(network: Network, lanes: list[int], most_binaries: int) -> int:
    """Return the days of the shortest sub-period that leaves no more than so many binaries."""
    sizes = sum(len(network.lanes[lane].sizes) for lane in lanes if not network.lanes[lane].free)
    fitting = (days for days in _SUBPERIOD_DAYS if sizes * network.days / days <= most_binaries)
    return next(fitting, _SUBPERIOD_DAYS[-1])


def _lanes_for(network: Network, first: list[Shipment]) -> list[int]:
    """List all the lanes, or if single days would then be too many, the free ones and those of a first plan.

    Giving up lanes costs less than giving up days: between two checks a tank can run dry unseen.
    """
    lanes = list(range(len(network.lanes)))
    if default_subperiod(network, lanes, _MOST_BINARIES) == 1:
        return lanes
    used = {lane for lane, _, _ in first}
    return [lane for lane in lanes if network.lanes[lane].free or lane in used]


class PaperModel(Formulation):
    """The paper's MIP, in which lots leave at the start of a sub-period and stocks are checked at its end."""

    def __init__(self, network: Network, first: list[Shipment] | None = None) -> None:
        """With a `first` plan the model is shaped for a local search from it, and otherwise as in the paper."""
        self.from_nothing = first is None
        self.lanes = list(range(len(network.lanes))) if first is None else _lanes_for(network, first)
        most_binaries = _MOST_BINARIES_FROM_NOTHING if self.from_nothing else _MOST_BINARIES
        chosen_days = network.problem.settings.subperiod_days
        self.subperiod_days = chosen_days or default_subperiod(network, self.lanes, most_binaries)
        self.subperiods = subperiods_of(network, self.subperiod_days)
        sees_every_day = self.subperiod_days == 1  # Only then can the model hold R9 and R10.
        days_after = range(network.days, network.days + network.days_after) if sees_every_day else ()
        super().__init__(network, [*(days[-1] for days in self.subperiods), *days_after])
        self.lots: dict[LotKey, int] = {}
        """The binary of each lot that has a size."""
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
                    self.lots[LotKey(index, subperiod, size)] = binary
                    terms.append((binary, 1.0))
            self.model.at_most(terms, 1.0)

    def _add_pipe_capacity(self) -> None:
        """Add (10) for pipes, as flow × days. Both directions share the month's days, each at its own flow."""
        network, horizon = self.network, self.network.problem.horizon
        pumping: defaultdict[tuple[str, int], list[Term]] = defaultdict(list)
        for key, binary in self.lots.items():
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
        return self.from_nothing and cascading_terms <= _MOST_CASCADING_TERMS

    def _departure(self, key: LotKey) -> int:
        return self.subperiods[key.subperiod][0]

    def _lot_volume(self, key: LotKey) -> float:
        return self.network.lanes[key.lane].sizes[key.size].volume

    def lots_like(self, plan: list[Shipment]) -> list[int]:
        """List the binaries that come nearest to a plan's lots. A lot whose departures are all taken is left out."""
        starts = np.array([days[0] for days in self.subperiods])
        taken: dict[tuple[int, int], int] = {}
        for lane, departure, volume in plan:
            size = self.network.lanes[lane].size_index(volume)
            for subperiod in np.argsort(np.abs(starts - departure), kind="stable")[:2].tolist():
                if (key := LotKey(lane, subperiod, size)) in self.lots and (lane, subperiod) not in taken:
                    taken[lane, subperiod] = self.lots[key]
                    break
        sent = {(lane, departure) for lane, departure, _ in plan}
        pours = [pour for pour in self.decisions if self.network.lanes[pour.lane].free]
        in_plan = [pour for pour in pours if any((pour.lane, day) in sent for day in pour.departures)]
        return [*taken.values(), *(pour.departs for pour in in_plan if pour.departs is not None)]

    def neighbourhood(self, values: Series) -> Mask:
        """Say which of `binaries` may change around a solution.

        They are those at 1, their neighbours, the smallest size at the start of each stretch, and free volumes' ones.
        """
        count = len(self.subperiods)
        stretches = min(self.network.problem.settings.stretches or math.ceil(count / _SUBPERIODS_A_STRETCH), count)
        stretch_starts = {stretch * count // stretches for stretch in range(stretches)}
        near_the_solution: set[LotKey] = set()
        for key, binary in self.lots.items():
            if is_set(values, binary):
                near_the_solution |= key.neighbours()
        left_out = []
        for key, binary in self.lots.items():
            opens_a_stretch = key.subperiod in stretch_starts and self._is_smallest(key)
            if not (opens_a_stretch or key in near_the_solution):
                left_out.append(binary)
        return ~np.isin(self.binaries, left_out)

    def _is_smallest(self, key: LotKey) -> bool:
        return not any(key._replace(size=smaller) in self.lots for smaller in range(key.size))

    def result(self, answer: Answer, bound: float | None, before: float | None, rounds: int) -> PaperResult:
        """Describe a solution. `bound` and `before` are the whole model's bound and cost, before any `rounds`."""
        assert answer.values is not None
        network, values = self.network, answer.values
        lots = [
            (key.lane, float(self._departure(key)), self._lot_volume(key))
            for key, binary in self.lots.items()
            if is_set(values, binary)
        ]
        cost, bound, before = (None if x is None else x * self.money for x in (answer.objective, bound, before))
        node_of_pair = np.array([network.node[pair] for pair in network.problem.pairs], dtype=int)
        check_days = tuple(days[-1] for days in self.subperiods)
        stocks = self.stocks(values)[node_of_pair, : len(check_days)]
        report = PaperReport(cost, bound, before, rounds, self.subperiod_days, check_days, stocks)
        return PaperResult(lots + self.poured(values), report)
