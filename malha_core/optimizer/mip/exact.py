"""The exact model. Given every window it holds every valid plan, at its simulated cost, so its bound is proven.

Departure windows let a linear model place a lot on a pipe at any time at all. A day's closing stock is piecewise
linear in a lot's departure, and bends or jumps only where one of the lot's events crosses a midnight. Between two such
times, a binary (the lot departs here) and a fraction (how long it waits) are exact.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from malha_core.domain import TIME_TOLERANCE, Series, Span, day_of
from malha_core.optimizer.instance.ceilings import free_ceilings
from malha_core.optimizer.instance.lanes import Shipment
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.mip.fleets import add_fleets
from malha_core.optimizer.mip.formulation import INSTANT, Formulation, is_set
from malha_core.optimizer.mip.model import Term
from malha_core.optimizer.mip.stock_rules import add_stock_rules
from malha_core.optimizer.mip.vehicles import add_vehicles

_LONGEST_WINDOW = 0.99
"""A window is shorter than this share of its lot's pumping, so it holds one lot at most."""
_BEFORE_THE_END = 1.5 * TIME_TOLERANCE
"""A departure this many days before a window's end no longer counts as that end."""


@dataclass(frozen=True)
class Window:
    """A lot of one size may depart from `first` up to `last`. Without a pipe the two are the same midnight."""

    lane: int
    size: int
    first: float
    last: float

    @property
    def length(self) -> float:
        return self.last - self.first

    def holds(self, departure: float) -> bool:
        """Say whether a lot that departs then is this window's."""
        nudged = departure + TIME_TOLERANCE
        return self.first <= nudged and (nudged < self.last or abs(departure - self.first) < TIME_TOLERANCE)


def every_window(network: Network, lanes: list[int], days: range) -> list[Window]:
    """List the windows of all the sizes of some lanes."""
    windows = []
    for lane in lanes:
        for size in range(len(network.lanes[lane].sizes)):
            windows += windows_of(network, lane, size, days)
    return windows


def windows_of(network: Network, lane: int, size: int, days: range) -> list[Window]:
    """List every departure on these days that R1, R2, R8, R11 and the firm lots in its pipes (R4) leave to a lot."""
    its_lane = network.lanes[lane]
    lot = its_lane.sizes[size]
    if not its_lane.piped:
        is_open = network.open_days(its_lane, lot)
        return [Window(lane, size, float(day), float(day)) for day in days if is_open[day]]

    times_of_day = list(pairwise([*_window_starts(network, lane, size), 1.0]))
    spans = []
    for day in days:
        if day >= network.first_day and math.isfinite(lot.price[network.period[day]]):
            spans += [(day + begin, day + end) for begin, end in times_of_day]
    for low, high in _forbidden_departures(network, lane, size):
        if high > days.start and low < days.stop:
            spans = _cut_out(spans, low, high)
    return [Window(lane, size, first, last) for first, last in spans if day_of(first) < days.stop]


def _window_starts(network: Network, lane: int, size: int) -> list[float]:
    """List the times of day at which a lot's windows start."""
    trip = network.lanes[lane].sizes[size].trip
    if not trip.pipes:
        return [0.0]
    events = [*trip.send, *trip.receive, *(berth.offset for berth in trip.berths)]
    events += _vehicle_events(network, lane, size)
    event_at_midnight = sorted({round(-offset % 1, 9) % 1 for offset in events})
    longest = _LONGEST_WINDOW * min(crossing.pumped - crossing.enters for crossing in trip.pipes)
    starts: list[float] = []
    for begin, end in pairwise([*event_at_midnight, 1.0]):
        count = math.floor((end - begin) / longest) + 1
        starts += np.linspace(begin, end, count, endpoint=False).tolist()
    return starts


def _vehicle_events(network: Network, lane: int, size: int) -> list[float]:
    """List the days from a lot's departure until it boards a shared vehicle, or enters or leaves a fleet's arc."""
    events = [boarding.offset for boarding in network.boardings[lane][size]]
    for leg in network.legs(lane, size):
        events += [leg.enters, leg.leaves]
    return events


def _forbidden_departures(network: Network, lane: int, size: int) -> list[tuple[float, float]]:
    """List open intervals of departure. Those of outages and notice are taken to the moment that they stand for."""
    lot = network.lanes[lane].sizes[size]
    intervals = [(low - TIME_TOLERANCE, high + TIME_TOLERANCE) for low, high in lot.blocked]
    for crossing in lot.trip.pipes:
        intervals += [use.forbids(crossing) for use in network.pipes.get(crossing.arc, ())]
    return intervals


def _cut_out(spans: list[tuple[float, float]], low: float, high: float) -> list[tuple[float, float]]:
    """Return what is left of the spans before and after an open interval, even if that is a single moment."""
    left = []
    for first, last in spans:
        for begin, end in (first, min(last, low)), (max(first, high), last):
            if begin <= end + INSTANT:
                left.append((begin, max(begin, end)))
    return left


def binaries_a_day(network: Network, lane: int) -> int:
    """Estimate how many whole variables the exact model has for one lane and day."""
    its_lane = network.lanes[lane]
    if its_lane.free:
        has_fixed_cost, counts_vehicles = its_lane.sizes[0].price.any(), bool(_vehicle_events(network, lane, 0))
        return int(has_fixed_cost or counts_vehicles or network.problem.executable)
    return sum(len(_window_starts(network, lane, size)) for size in range(len(its_lane.sizes)))


class _Slot(NamedTuple):
    """A window's lot: the binary that says that it departs, and the fraction of the window that it waits."""

    window: Window
    departs: int
    wait: int | None


class _Passage(NamedTuple):
    """A slot's lot in one pipe. The times are those of a departure at the start of its window."""

    enters: float
    pumped: float
    cleared: float
    forward: bool
    longest_wait: float
    slot: _Slot


class ExactModel(Formulation):
    """The rules and the cost as a MIP, over the lots and free volumes of some windows."""

    def __init__(
        self,
        network: Network,
        windows: list[Window],
        start: list[Shipment],
        held: list[Shipment] | None = None,
        *,
        linear: bool = False,
        lenient: bool = False,
    ) -> None:
        """Build the model.

        Args:
            network: The problem's lanes and tanks.
            windows: The departures to decide.
            start: The solver's starting shipments, which are decided afresh. With `held` they make a valid plan.
            held: Shipments that stay as they are.
            linear: Whether every window's lot departs, so that only times and free volumes are left.
            lenient: Whether the model may use all the tolerances of the rules.
        """
        network = network.holding(held) if held else network
        super().__init__(network, range(network.days + network.days_after), linear=linear, lenient=lenient)
        self._slots: list[_Slot] = []
        self._add_windows(windows, start)
        self._add_one_lot_a_day()
        self._add_pipe_order()
        add_fleets(self, add_vehicles(self))
        self.add_shared_limits()
        self.add_stocks()
        add_stock_rules(self)

    def _add_windows(self, windows: list[Window], start: list[Shipment]) -> None:
        """Add each window's variables, starting at the shipment of `start` that it holds, if any."""
        lanes = self.network.lanes
        ceilings = free_ceilings(self.network, sorted({window.lane for window in windows}), start)
        unplaced = defaultdict(list)
        for lane, departure, volume in start:
            unplaced[lane, lanes[lane].size_index(volume)].append((departure, volume))
        for window in windows:
            candidates = unplaced[window.lane, window.size]
            started = next((lot for lot in candidates if window.holds(lot[0])), None)
            if started is not None:
                candidates.remove(started)
            departure, volume = started or (window.first, 0.0)
            if lanes[window.lane].free:
                binary = self._add_free_window(window, volume, float(ceilings[window.lane][int(window.first)]))
            else:
                binary = self._add_sized_window(window, departure)
            if binary is not None:
                self.model.start[binary] = float(started is not None)

    def _add_free_window(self, window: Window, starting_volume: float, ceiling: float) -> int | None:
        most = max(ceiling, starting_volume)
        if most <= 0:
            return None
        amount, used = self.add_pour(window.lane, [int(window.first)], most)
        self.model.start[amount] = starting_volume / self.volume
        return used

    def _add_sized_window(self, window: Window, starting_departure: float) -> int:
        departs, wait = self.add_lot(window.lane, window.size, window.first, window.last)
        self._slots.append(_Slot(window, departs, wait))
        if wait is not None:
            self.model.start[wait] = max(starting_departure - window.first, 0.0) / window.length
        return departs

    def _add_one_lot_a_day(self) -> None:
        """Add R2 (11): a route without a pipe sends at most one size of a product on a day."""
        sizes_by_day = defaultdict(list)
        for window, departs, _ in self._slots:
            if not self.network.lanes[window.lane].piped:
                sizes_by_day[window.lane, window.first].append((departs, 1.0))
        for terms in sizes_by_day.values():
            if len(terms) > 1:
                self.model.at_most(terms, 1.0)

    def _add_pipe_order(self) -> None:
        """Add R4: a pipe pumps one lot at a time, and reverses only when it is clear."""
        for passages in self._passages_by_pipe().values():
            passages.sort(key=lambda passage: passage.enters)
            self._add_pumping_cliques(passages)
            for index, one in enumerate(passages):
                for other in passages[index + 1 :]:
                    if other.enters >= one.cleared + one.longest_wait:
                        break
                    if other.slot is not one.slot:
                        self._keep_apart(one, other)

    def _passages_by_pipe(self) -> dict[str, list[_Passage]]:
        passages = defaultdict(list)
        for slot in self._slots:
            window = slot.window
            for pipe in self.network.lanes[window.lane].sizes[window.size].trip.pipes:
                times = window.first + pipe.enters, window.first + pipe.pumped, window.first + pipe.cleared
                passages[pipe.arc].append(_Passage(*times, pipe.forward, window.length, slot))
        return passages

    def _add_pumping_cliques(self, passages: list[_Passage]) -> None:
        """Let at most one depart of the lots that, however long they wait, would be pumping at one instant."""
        sure_pumping = [
            (Span(passage.enters + passage.longest_wait, passage.pumped - INSTANT), passage.slot.departs)
            for passage in passages
        ]
        after_them_all = (Span(np.inf, np.inf), 0)
        clique: list[tuple[Span, int]] = []
        for span, departs in [*sorted(sure_pumping), after_them_all]:
            still_pumping = [(other, binary) for other, binary in clique if other.end > span.begin]
            if len(clique) > 1 and len(still_pumping) < len(clique):  # The clique can grow no more.
                self.model.at_most([(binary, 1.0) for _, binary in clique], 1.0)
            clique = [*still_pumping, (span, departs)]

    def _keep_apart(self, one: _Passage, other: _Passage) -> None:
        """Keep two lots from meeting in a pipe. Windows are so short that they allow at most one order of the two."""
        same_way = one.forward == other.forward
        for first, second in (one, other), (other, one):
            overlap = (first.pumped if same_way else first.cleared) - second.enters
            if overlap <= second.longest_wait + INSTANT:
                self._add_sequence(first, second, overlap)
                return
        latest_entry = max(one.enters + one.longest_wait, other.enters + other.longest_wait)
        share_a_clique = latest_entry < min(one.pumped, other.pumped) - INSTANT
        if not share_a_clique:
            self.model.at_most([(one.slot.departs, 1.0), (other.slot.departs, 1.0)], 1.0)

    def _add_sequence(self, first: _Passage, second: _Passage, overlap: float) -> None:
        """If both lots depart, the second must wait longer than the first by the `overlap` that they have otherwise."""
        worst_overlap = overlap + first.longest_wait
        if worst_overlap <= INSTANT:
            return
        terms: list[Term] = [(first.slot.departs, worst_overlap), (second.slot.departs, worst_overlap)]
        if first.slot.wait is not None:
            terms.append((first.slot.wait, first.longest_wait))
        if second.slot.wait is not None:
            terms.append((second.slot.wait, -second.longest_wait))
        self.model.at_most(terms, 2 * worst_overlap - min(overlap, second.longest_wait))

    def shipments(self, values: Series) -> list[Shipment]:
        """Return the free volumes and the lots of a solution, without the held ones."""
        found = self.poured(values)
        for window, departs, wait in self._slots:
            if not is_set(values, departs):
                continue
            departure = window.first if wait is None else window.first + float(values[wait]) * window.length
            if self._events(window, departure) != self._events(window, window.first):
                departure = window.last - _BEFORE_THE_END
            volume = self.network.lanes[window.lane].sizes[window.size].volume
            found.append((window.lane, max(departure, window.first), volume))
        return found

    def _events(self, window: Window, departure: float) -> object:
        """Return all that may jump at a window's very end, which therefore belongs to the next window."""
        network, lot = self.network, self.network.lanes[window.lane].sizes[window.size]
        day = day_of(departure)
        price = lot.price[network.period[day]] if day < network.days else None
        instants = [span.begin for span in (lot.trip.send, lot.trip.receive) if span.end <= span.begin]
        instants += _vehicle_events(network, window.lane, window.size)
        days = [day_of(departure + offset) for offset in instants]
        return price, days, network.limits_at(window.lane, window.size, departure), lot.is_blocked(departure)
