"""What a rule of a plan may say of itself. Each question has a harmless default, so a rule answers only its own."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, Protocol, Self

from malha_core import text
from malha_core.domain import Downgrade, Lot, Plan, Problem, Series


@dataclass(frozen=True)
class Breach:
    """A broken rule in a planner's words, with the lot or the downgrade that breaks it."""

    rule: str
    """The rule's number in the docs, such as "R5"."""
    message: str
    lot: Lot | None = None
    downgrade: Downgrade | None = None


def describe(problem: Problem, lot: Lot) -> str:
    """Name a lot in a sentence: its volume, product, route and departure."""
    when = text.moment(problem.horizon.datetime_of(lot.departure))
    return f"{text.volume(lot.volume)} de {lot.product} na rota {lot.route}, saída {when}"


class Obstacle(Protocol):
    """What stands in one lot's way. It is worded only on demand, since the analyses meet thousands of them."""

    def breach(self, problem: Problem, lot: Lot) -> Breach: ...


class Refusal(NamedTuple):
    """An obstacle that has nothing to tell but its sentence."""

    code: str
    message: str
    lasting: bool = False
    """No later departure would mend it."""

    def breach(self, problem: Problem, lot: Lot) -> Breach:
        return Breach(self.code, self.message, lot)


FACT_KEPT = "Eles valem como estão, e nenhum lote novo agrava isso. Confira as datas e os volumes."


class Remark(NamedTuple):
    """Something that the planner should know of a committed lot, which stays as it is."""

    lot: Lot
    field: str
    """The lot's field to look at."""
    message: str
    fix: str


class Tally:
    """One rule's running account of the lots that are booked. This one keeps nothing, and refuses nothing."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def book(self, lot: Lot, *, committed: bool) -> None:
        """Count a lot, whether or not it fits."""

    def cancel(self, lot: Lot) -> None:
        """Undo the booking of a new lot."""

    def obstacles(self, lot: Lot) -> Iterable[Obstacle]:
        """List what one more new lot would meet, given those that are booked."""
        return ()

    def wait(self, lot: Lot) -> float:
        """Give the days that a lot must queue for its turn. Where there is no queue, the lot breaks the rule."""
        return 0.0

    def prices(self, lot: Lot) -> bool:
        """Tell whether booking or cancelling this lot can change `cost`."""
        return False

    @property
    def cost(self) -> float:
        """The R$ that the booked lots cost together, beyond their freight."""
        return 0.0

    def copy(self) -> Self:
        """Make an account that can change without changing this one."""
        return self


class Usage(NamedTuple):
    """A plan as it ran, for the rules to look at."""

    problem: Problem
    plan: Plan
    stocks: Series
    tallies: Mapping[Rule, Tally]


class ResourceKind(StrEnum):
    """The kinds of resource in the planner's words. A new rule may add one here, or use any other word."""

    PIPE = "Duto"
    ARC = "Arco"
    TERMINAL = "Terminal"
    TANK = "Tanque"
    BERTH = "Berço"
    """A terminal's ship operations in a day, where `TERMINAL` is those in a month."""
    VEHICLE = "Veículo"
    """The capacity of an arc's shared vehicles."""
    FLEET = "Frota"


@dataclass(frozen=True)
class Resource:
    """Something that could be enlarged, and how hard a plan presses on it."""

    kind: str
    """A `ResourceKind`, for Malha's own rules."""
    name: str
    """The arc or the place."""
    group: str | None
    """A tank's row of limits."""
    use: float
    """The share of capacity used in the busiest month; for a tank, a berth or a vehicle, on its fullest day."""


class Rule:
    """A rule of a plan: what it limits or prices, how it is worded, how it is enlarged and how it rolls forward."""

    least_use: Mapping[str, float] = {}
    """The rule's kinds of resource. Used less than the share given, one of them is no bottleneck."""

    def __eq__(self, other: object) -> bool:
        """A rule holds no data, so the copy that reaches a child process inside a ledger is the same rule."""
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    # Judging a plan

    def tally(self, problem: Problem) -> Tally | None:
        """Open an empty account, if the rule judges lots one at a time."""
        return None

    def plan_breaches(self, problem: Problem, plan: Plan, stocks: Series | None) -> Iterable[Breach]:
        """List what only a whole plan can show. With no `stocks`, judge only what does not depend on them."""
        return ()

    def remarks_on_facts(self, problem: Problem) -> Iterable[Remark]:
        """List where the committed lots alone go against the rule. They are facts, so that breaks nothing (R6)."""
        return ()

    # Telling the optimiser

    def forbidden_departures(self, problem: Problem, route: str, volume: float) -> Iterable[tuple[float, float]]:
        """List the open intervals of time in which a new lot of this volume may not depart, whatever else sails."""
        return ()

    def ties(self, problem: Problem, route: str) -> Iterable[str]:
        """Name what a route shares with others beyond its tanks and arcs, so that one core searches them all."""
        return ()

    # Bottlenecks

    def resources(self, usage: Usage) -> Iterable[Resource]:
        """List what could be enlarged, with a plan's use of each."""
        return ()

    def routes_of(self, problem: Problem, resource: Resource) -> list[str]:
        """List the routes that an enlargement affects directly. By default the resource is an arc."""
        return [route.name for route in problem.routes.values() if resource.name in route.arcs]

    def enlarged(self, problem: Problem, resource: Resource, growth: float) -> Problem:
        """Give the problem with a resource larger by the fraction `growth`."""
        raise NotImplementedError

    def size(self, problem: Problem, resource: Resource) -> str:
        """Word the limit that an enlargement raises. Where it varies by month, give its largest value."""
        raise NotImplementedError

    def label(self, resource: Resource) -> str:
        """Name a resource, so that two limits of one place or arc can be told apart."""
        return f"{resource.name} | {resource.group}" if resource.group else resource.name

    def savings_at_stake(self, usage: Usage) -> Mapping[str, float]:
        """Guess, by resource's name, what an enlargement could save beyond the penalties and freight nearby."""
        return {}

    # Deriving other problems

    def restricted(self, part: Problem) -> Problem:
        """Drop the rule's rows that speak of places or arcs which a part of the network does not have."""
        return part

    def rolled(self, rolled: Problem, past: Usage) -> Problem:
        """Adjust a problem that was moved on to a later date, given the plan that ran until then."""
        return rolled


def grown(value: float | None, growth: float) -> float | None:
    """Raise a limit by the fraction `growth`. No limit stays no limit."""
    return None if value is None else value * (1 + growth)
