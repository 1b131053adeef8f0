"""The rules that stand in a remedy's way."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from malha_core.analysis.causes.lanes import PlanLane, Remedy
from malha_core.cycle.trial import Item, TrialPlan
from malha_core.domain import Lot, Outage
from malha_core.domain.ledger import Overload
from malha_core.simulation.rules import calendar_breaches, own_breaches
from malha_core.simulation.stock_rules import Excess


class Clash(NamedTuple):
    """R4: `lot` would meet `other` in a pipe."""

    arc: str
    lot: Lot
    other: Lot


class StockObstacle(NamedTuple):
    """R9 or R10: `item` would lack product or room. It is the remedy's `own`, or else one that the remedy harms."""

    item: Item
    excess: Excess
    own: bool


Obstacle = Overload | Outage | Clash | StockObstacle | None
"""None is a rule that makes it no remedy at all: R1, R2 or R11, or its own lots meeting in a pipe."""


def obstacles_to(trial: TrialPlan, lane: PlanLane, remedy: Remedy) -> list[Obstacle]:
    """What the remedy meets in the plan as `trial` has it. Stocks are looked at only if the schedule has room."""
    old, new = lane.items(remedy.old), lane.items(remedy.new)
    if found := _in_the_schedule(trial, *([x for x in side if isinstance(x, Lot)] for side in (old, new))):
        return found
    breach = trial.stock_breach(old, new)
    return [StockObstacle(*breach, own=breach[0] in new)] if breach else []


def _in_the_schedule(trial: TrialPlan, old: list[Lot], new: list[Lot]) -> list[Obstacle]:
    """Make the change in the ledger, note what each new lot meets, and undo it."""
    found: list[Obstacle] = []
    booked: list[Lot] = []
    for lot in old if new else ():
        trial.ledger.cancel(lot)
    for lot in new:
        if (found := list(_met(trial, lot, booked))) or lot is new[-1]:
            break
        trial.ledger.book(lot)
        booked.append(lot)
    for lot in booked:
        trial.ledger.cancel(lot)
    for lot in old if new else ():
        trial.ledger.book(lot)
    return found


def _met(trial: TrialPlan, lot: Lot, twins: list[Lot]) -> Iterator[Obstacle]:
    broken = {each.rule for each in chain(own_breaches(trial.problem, lot), calendar_breaches(trial.ledger, lot))}
    if broken - {"R8"}:
        yield None
    yield from (None if other in twins else Clash(arc, lot, other) for arc, other, _ in trial.ledger.clashes(lot))
    yield from trial.ledger.overloads(lot)
    yield from trial.problem.outages_met(lot) if "R8" in broken else ()
