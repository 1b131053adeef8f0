"""The exact model. Given every window it holds every valid plan, at its simulated cost, so its bound is proven."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from malha_core.domain import TIME_TOLERANCE, Series, Span, day_of
from malha_core.optimizer.ceilings import free_ceilings
from malha_core.optimizer.lanes import Shipment
from malha_core.optimizer.mip.executable import add_stock_rules
from malha_core.optimizer.mip.formulation import Formulation, Term
from malha_core.optimizer.mip.vehicles import add_vehicles
from malha_core.optimizer.mip.windows import Window
from malha_core.optimizer.network import Network


class _Slot(NamedTuple):
    """A window's lot, with the binary `z` and the fraction `late` of the window that passes before it departs."""

    window: Window
    z: int
    late: int | None


class _Passage(NamedTuple):
    """A slot's lot in one pipe, if it departs at the start of its window."""

    enters: float
    pumped: float
    cleared: float
    forward: bool
    length: float
    slot: _Slot


class ExactModel(Formulation):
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
        """The `held` shipments stay as they are. With those of `start`, which are decided afresh, they make a valid
        plan. If `linear`, every window's lot departs, and only times and free volumes are left.
        """
        network = network.holding(held) if held else network
        super().__init__(network, range(network.days), linear=linear, lenient=lenient)
        self.slots: list[_Slot] = []
        lanes = sorted({window.lane for window in windows})
        self._ceilings = free_ceilings(network, lanes, start)
        wanted = defaultdict(list)
        for lane, departure, volume in start:
            wanted[lane, network.lanes[lane].size_index(volume)].append((departure, volume))
        for window in windows:
            candidates = wanted[window.lane, window.size]
            started = next((lot for lot in candidates if holds(window, lot[0])), None)
            if started is not None:
                candidates.remove(started)
            self._add_window(window, started)
        self.add_one_lot_a_day()
        self.add_pipe_order()
        add_vehicles(self)
        self.add_shared_limits()
        self.add_stocks()
        add_stock_rules(self, held or [])

    def _add_window(self, window: Window, started: tuple[float, float] | None) -> None:
        """`started` is the departure and volume of the starting plan's lot in this window."""
        departure, volume = started or (window.first, 0.0)
        if self.network.lanes[window.lane].free:
            most = max(float(self._ceilings[window.lane][int(window.first)]), volume)
            if most <= 0:
                return
            amount, z = self.add_pour(window.lane, [int(window.first)], most)
            self.model.start[amount] = volume / self.volume
        else:
            z, late = self.add_lot(window.lane, window.size, window.first, window.last)
            self.slots.append(_Slot(window, z, late))
            if late is not None:
                self.model.start[late] = max(departure - window.first, 0.0) / (window.last - window.first)
        if z is not None:
            self.model.start[z] = float(started is not None)

    def add_one_lot_a_day(self) -> None:
        """R2 (11): on a route without a pipe, at most one size per product and day."""
        days = defaultdict(list)
        for window, z, _ in self.slots:
            if not self.network.lanes[window.lane].piped:
                days[window.lane, window.first].append((z, 1.0))
        for terms in days.values():
            if len(terms) > 1:
                self.model.at_most(terms, 1.0)

    def add_pipe_order(self) -> None:
        """R4: a pipe pumps one lot at a time, and reverses only when it is clear."""
        pipes = defaultdict(list)
        for slot in self.slots:
            at, length = slot.window.first, slot.window.last - slot.window.first
            for c in self.network.lanes[slot.window.lane].sizes[slot.window.size].trip.pipes:
                pipes[c.arc].append(_Passage(at + c.enters, at + c.pumped, at + c.cleared, c.forward, length, slot))
        for passages in pipes.values():
            passages.sort(key=lambda passage: passage.enters)
            self._add_pumping_cliques(passages)
            for index, one in enumerate(passages):
                for other in passages[index + 1 :]:
                    if other.enters >= one.cleared + one.length:
                        break
                    if other.slot is not one.slot:
                        self._keep_apart(one, other)

    def _add_pumping_cliques(self, passages: list[_Passage]) -> None:
        """Of the lots that are surely pumping at one instant, at most one departs."""
        cores = sorted((Span(p.enters + p.length, p.pumped - 1e-7), p.slot.z) for p in passages)
        current: list[tuple[Span, int]] = []
        for core in [*cores, (Span(np.inf, np.inf), 0)]:
            staying = [member for member in current if member[0].end > core[0].begin]
            if 1 < len(current) > len(staying):
                self.model.at_most([(z, 1.0) for _, z in current], 1.0)
            current = [*staying, core]

    def _keep_apart(self, one: _Passage, other: _Passage) -> None:
        """Windows are so short that two of them allow at most one order of their lots."""
        same_way = one.forward == other.forward
        for first, second in (one, other), (other, one):
            overlap = (first.pumped if same_way else first.cleared) - second.enters
            if overlap <= second.length + 1e-7:
                if (worst := overlap + first.length) > 1e-7:
                    terms: list[Term] = [(first.slot.z, worst), (second.slot.z, worst)]
                    delays = (first.slot.late, first.length), (second.slot.late, -second.length)
                    terms += [(late, length) for late, length in delays if late is not None]
                    self.model.at_most(terms, 2 * worst - min(overlap, second.length))
                return
        if max(one.enters + one.length, other.enters + other.length) >= min(one.pumped, other.pumped) - 1e-7:
            self.model.at_most([(one.slot.z, 1.0), (other.slot.z, 1.0)], 1.0)  # otherwise a clique has said so

    def shipments(self, values: Series) -> list[Shipment]:
        found = self.poured(values)
        for window, z, late in self.slots:
            if values[z] > 0.5:
                at = window.first + (0.0 if late is None else float(values[late]) * (window.last - window.first))
                if self._events(window, at) != self._events(window, window.first):
                    at = window.last - 1.5 * TIME_TOLERANCE
                volume = self.network.lanes[window.lane].sizes[window.size].volume
                found.append((window.lane, max(at, window.first), volume))
        return found

    def _events(self, window: Window, at: float) -> object:
        """What may jump at a window's very end, which therefore belongs to the next window."""
        network, lot = self.network, self.network.lanes[window.lane].sizes[window.size]
        price = lot.price[network.period[day_of(at)]] if day_of(at) < network.days else None
        instants = [day_of(at + span.begin) for span in (lot.trip.send, lot.trip.receive) if span.end <= span.begin]
        instants += [day_of(at + boarding.offset) for boarding in network.boardings[window.lane][window.size]]
        return price, instants, network.limits_at(window.lane, window.size, at), lot.is_blocked(at)


def holds(window: Window, departure: float) -> bool:
    """Whether a lot that departs then is this window's."""
    at = departure + TIME_TOLERANCE
    return window.first <= at and (at < window.last or abs(departure - window.first) < TIME_TOLERANCE)
