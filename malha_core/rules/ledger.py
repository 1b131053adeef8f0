"""The list of rules, and the ledger that books lots with all of them at once."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from malha_core.domain import Lot, Problem
from malha_core.rules.arcs import ARCS
from malha_core.rules.base import Breach, Obstacle, Resource, Rule, Tally
from malha_core.rules.berths import BERTHS
from malha_core.rules.calendar import CALENDAR
from malha_core.rules.fleets import FLEETS
from malha_core.rules.offers import OFFERS
from malha_core.rules.pipes import PIPES, Clash, PipeUse
from malha_core.rules.quota import MonthlyTable, Overload, Quota, Slot
from malha_core.rules.stock import STOCK
from malha_core.rules.vehicles import VEHICLES

RULES: list[Rule] = [OFFERS, CALENDAR, ARCS, BERTHS, PIPES, VEHICLES, FLEETS, STOCK]
"""Every rule of a plan, in the order in which a lot's breaches are told."""


def quotas() -> list[Quota]:
    """List the rules in which lots share a daily or a monthly limit."""
    return [rule for rule in RULES if isinstance(rule, Quota)]


def monthly_tables() -> list[MonthlyTable]:
    """List the tables whose rows replace a quota's limit for one month."""
    return [quota.monthly_table for quota in quotas() if quota.monthly_table]


def rule_of(resource: Resource) -> Rule:
    """Find the rule that knows how to enlarge and to word a resource."""
    return next(rule for rule in RULES if resource.kind in rule.least_use)


class Ledger:
    """What the lots booked so far use, rule by rule, and what one more would meet."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.tallies: dict[Rule, Tally] = {rule: tally for rule in RULES if (tally := rule.tally(problem))}

    def book(self, lot: Lot, *, committed: bool = False) -> None:
        """Count a lot, whether or not it fits."""
        for tally in self.tallies.values():
            tally.book(lot, committed=committed)

    def cancel(self, lot: Lot) -> None:
        """Undo the booking of a new lot."""
        for tally in self.tallies.values():
            tally.cancel(lot)

    def obstacles(self, lot: Lot) -> Iterator[Obstacle]:
        """List what one more lot would meet: each a `Refusal`, a `Stoppage`, an `Overload` or a `Clash`."""
        for tally in self.tallies.values():
            yield from tally.obstacles(lot)

    def fits(self, lot: Lot) -> bool:
        """Tell whether one more new lot would obey every rule that does not depend on stocks."""
        return next(self.obstacles(lot), None) is None

    def breaches(self, lot: Lot) -> list[Breach]:
        """Word the rules that one more lot would break."""
        return [obstacle.breach(self.problem, lot) for obstacle in self.obstacles(lot)]

    def wait(self, lot: Lot) -> float:
        """Give the days that a lot must queue before its turn comes, as it does behind another in a pipe."""
        return max(tally.wait(lot) for tally in self.tallies.values())

    @property
    def cost(self) -> float:
        """The R$ that the booked lots cost together beyond their freight, such as the hire of vehicles."""
        return sum(tally.cost for tally in self.tallies.values())

    def added_cost(self, old: Sequence[Lot], new: Sequence[Lot]) -> float:
        """Give what `cost` would gain if the `new` lots took the place of the `old`, and leave the ledger as it is."""
        added = 0.0
        for tally in self.tallies.values():
            if any(map(tally.prices, (*old, *new))):
                before = tally.cost
                _exchange(tally, old, new)
                added += tally.cost - before
                _exchange(tally, new, old)
        return added

    def prices(self, lot: Lot) -> bool:
        """Tell whether booking or cancelling this lot can change `cost`."""
        return any(tally.prices(lot) for tally in self.tallies.values())

    def __copy__(self) -> Ledger:
        twin = Ledger.__new__(Ledger)
        twin.problem = self.problem
        twin.tallies = {rule: tally.copy() for rule, tally in self.tallies.items()}
        return twin

    # Views of single rules, which scripts read from `Outcome.usage`.

    def overloads(self, lot: Lot) -> Iterator[Overload]:
        """List the daily and monthly limits that booking `lot` would pass."""
        for quota in quotas():
            yield from quota.tally_in(self.tallies).obstacles(lot)

    def clashes(self, lot: Lot) -> Iterator[Clash]:
        """List each pipe where `lot` would meet a booked lot."""
        return PIPES.tally_in(self.tallies).obstacles(lot)

    def repeats(self, lot: Lot) -> bool:
        """Tell whether a new lot of this product already leaves that day, on a route without a pipe."""
        return CALENDAR.tally_in(self.tallies).repeats(lot)

    @property
    def monthly(self) -> Mapping[Slot, float]:
        """The m³ that depart, by arc and period."""
        return ARCS.tally_in(self.tallies).monthly

    @property
    def daily(self) -> Mapping[Slot, float]:
        """The m³ that depart, by arc and day."""
        return ARCS.tally_in(self.tallies).daily

    @property
    def operations(self) -> Mapping[Slot, float]:
        """Ship operations, by place and period."""
        return BERTHS.tally_in(self.tallies).monthly

    @property
    def daily_operations(self) -> Mapping[Slot, float]:
        """Ship operations, by place and day."""
        return BERTHS.tally_in(self.tallies).daily

    @property
    def berthed(self) -> Mapping[tuple[str, str, int], float]:
        """The m³ loaded or unloaded, by place, arc with shared vehicles, and day."""
        return BERTHS.tally_in(self.tallies).shared

    @property
    def pipes(self) -> Mapping[str, list[PipeUse]]:
        """The lots in each pipe, in order of entering."""
        return PIPES.tally_in(self.tallies).uses

    @property
    def departures(self) -> set[tuple[str, str, int]]:
        """The product, route and day of each new lot."""
        return CALENDAR.tally_in(self.tallies).departures


def _exchange(tally: Tally, old: Sequence[Lot], new: Sequence[Lot]) -> None:
    for lot in old:
        tally.cancel(lot)
    for lot in new:
        tally.book(lot, committed=False)
