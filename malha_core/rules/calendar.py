"""When a new lot may depart.

R2: on a route without a pipe, at 00:00 and at most once for each product and day. R8: so that it meets no outage.
R11: no sooner than its route's notice. None of them binds a committed lot.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping
from typing import NamedTuple, Self

from malha_core import text
from malha_core.domain import TIME_TOLERANCE, Lot, Outage, Problem
from malha_core.rules.base import Breach, Obstacle, Refusal, Rule, Tally


class Stoppage(NamedTuple):
    """A lot would use something while it is out of service."""

    outage: Outage

    def breach(self, problem: Problem, lot: Lot) -> Breach:
        dates = text.dates(self.outage.first, self.outage.last)
        return Breach("R8", f"O lote usa {self.outage.name}, que está fora de serviço {dates}.", lot)


class CalendarTally(Tally):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.departures: set[tuple[str, str, int]] = set()
        """The product, route and day of each new lot."""

    def book(self, lot: Lot, *, committed: bool) -> None:
        if not committed:
            self.departures.add((lot.product, lot.route, lot.day))

    def cancel(self, lot: Lot) -> None:
        self.departures.discard((lot.product, lot.route, lot.day))

    def obstacles(self, lot: Lot) -> Iterator[Obstacle]:
        problem = self.problem
        if not problem.has_pipe(lot.route) and abs(lot.departure - lot.day) > TIME_TOLERANCE:
            yield Refusal("R2", "Numa rota sem duto, a saída é sempre às 00:00.")
        if self.repeats(lot):
            yield Refusal("R2", f"Já sai outro lote de {lot.product} nesta rota no mesmo dia.")
        if (notice := problem.notice(lot.route)) and lot.departure < notice - TIME_TOLERANCE:
            days = text.number(notice, 1).removesuffix(",0")
            earliest = text.moment(problem.horizon.datetime_of(notice))
            yield Refusal("R11", f"A rota pede antecedência de {days} dia(s): um lote novo só sai desde {earliest}.")
        yield from map(Stoppage, problem.outages_met(lot))

    def repeats(self, lot: Lot) -> bool:
        """Tell whether a new lot of this product already leaves that day, on a route without a pipe."""
        return not self.problem.has_pipe(lot.route) and (lot.product, lot.route, lot.day) in self.departures

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.departures = set(self.departures)
        return twin


class Calendar(Rule):
    def tally(self, problem: Problem) -> CalendarTally:
        return CalendarTally(problem)

    def tally_in(self, tallies: Mapping[Rule, Tally]) -> CalendarTally:
        """Pick this rule's account from those of a ledger."""
        tally = tallies[self]
        assert isinstance(tally, CalendarTally)
        return tally

    def forbidden_departures(self, problem: Problem, route: str, volume: float) -> Iterator[tuple[float, float]]:
        if notice := problem.notice(route):
            yield -1.0, notice - TIME_TOLERANCE
        if problem.outages:
            yield from ((low, high) for low, high, _ in problem.blocked(route, volume))


CALENDAR = Calendar()
