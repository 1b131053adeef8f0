"""The plan that was followed until a roll: a schedule, with the facts from wherever the planner typed them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from malha_core import text
from malha_core.cycle.comparison.inputs import COMMITTED_LOT, Figure, InputKey
from malha_core.cycle.comparison.matching import MOST_SHIFT, match_lots
from malha_core.cycle.facts import (
    by_code,
    labelled_as,
    overruled_warnings,
    published_lots,
    with_coded_facts,
    with_facts,
    with_published_codes,
)
from malha_core.cycle.movements import with_movements
from malha_core.domain import VOLUME_TOLERANCE, Lot, Plan, Problem, find_lots, without
from malha_core.errors import Finding
from malha_core.rules import describe

Inputs = Mapping[InputKey, Figure]
"""The figures that a result was planned with."""


class FollowedPlan(NamedTuple):
    """A plan that holds every committed lot of its problem, and no cancelled one."""

    problem: Problem
    plan: Plan
    warnings: tuple[Finding, ...]


def as_followed(problem: Problem, plan: Plan, elapsed: int, inputs: Inputs | None = None) -> FollowedPlan:
    """Reconcile a schedule with the problem's facts, `elapsed` days into the horizon.

    A committed lot that the planner edited in the schedule is taken as edited, and one that it lacks is added. Where
    the two disagree, the `inputs` that the schedule's result recorded, or else the published plan, tell which changed.
    """
    problem = with_coded_facts(problem)
    plan = replace(plan, lots=_with_inherited_codes(problem, plan.lots))
    if inputs:
        problem = _with_codes_of_retyped_lots(problem, plan, inputs)
    edits = _edits_of_coded_lots(problem, plan, inputs) | _edits_of_uncoded_lots(problem, plan, elapsed, inputs)
    warnings = [_edit_warning(problem, problem.committed[index], lot) for index, lot in edits.items()]
    committed = [_as_edited(fact, edits[at]) if at in edits else fact for at, fact in enumerate(problem.committed)]
    problem = with_movements(replace(problem, committed=tuple(committed)))

    warnings += overruled_warnings(problem, plan)
    plan = with_facts(problem, plan)
    lacking = without(problem.committed, plan.lots)
    warnings += [_lacking_warning(problem, lot) for lot in lacking]
    return FollowedPlan(problem, replace(plan, lots=plan.lots + lacking), tuple(warnings))


def _with_inherited_codes(problem: Problem, lots: Sequence[Lot]) -> tuple[Lot, ...]:
    """In a schedule typed with no codes, each lot is the published one that it equals, or else the most alike."""
    coded = with_published_codes(problem, lots)
    if any(lot.code for lot in lots):
        return coded
    taken = by_code(coded)
    free = [lot for code, lot in published_lots(problem).items() if code not in taken]
    pairs = match_lots(problem.horizon, free, [lot for lot in coded if lot.code is None])
    published_as = {id(pair.new): pair.old for pair in pairs if pair.old and pair.new}
    return tuple(labelled_as(lot, published_as.get(id(lot), lot)) for lot in coded)


def _was_committed(problem: Problem, lot: Lot, inputs: Inputs) -> bool:
    """Tell whether a result was planned with this lot committed. Its record adds up the lots that leave together."""
    key = InputKey(COMMITTED_LOT, lot.route, lot.product, text.moment(problem.horizon.datetime_of(lot.departure)))
    together = sum(other.volume for other in problem.committed if replace(other, volume=lot.volume).matches(lot))
    recorded = inputs.get(key)
    return isinstance(recorded, float) and min(abs(recorded - lot.volume), abs(recorded - together)) < VOLUME_TOLERANCE


def _with_codes_of_retyped_lots(problem: Problem, plan: Plan, inputs: Inputs) -> Problem:
    """Give a row with no code that was changed in Comprometidos the code that the schedule has for its old version."""
    coded = by_code(problem.committed)
    outdated = [
        lot
        for lot in without(plan.lots, problem.committed)
        if lot.code and lot.code not in coded and _was_committed(problem, lot, inputs)
    ]
    committed = list(problem.committed)
    for index, found in enumerate(find_lots(problem.committed, plan.lots)):
        fact = committed[index]
        if found is None and fact.code is None and (old := _nearest(_in_lane(outdated, fact), fact)):
            committed[index] = labelled_as(fact, old)
            outdated.remove(old)
    return replace(problem, committed=tuple(committed))


def _edits_of_coded_lots(problem: Problem, plan: Plan, inputs: Inputs | None) -> dict[int, Lot]:
    """By index in `committed`, the schedule's version of a lot whose row in Comprometidos nobody has touched."""
    planned, published = by_code(plan.lots), published_lots(problem)
    settled = {record.code for record in problem.published if record.reported or record.cancelled}
    edits = {}
    for index, fact in enumerate(problem.committed):
        if fact.code not in planned or fact.code in settled:
            continue
        if inputs:
            is_untouched = _was_committed(problem, fact, inputs)
        else:
            is_untouched = fact.code in published and fact.matches(published[fact.code])
        if is_untouched and not any(lot.code == fact.code and lot.matches(fact) for lot in plan.lots):
            edits[index] = planned[fact.code]
    return edits


def _edits_of_uncoded_lots(problem: Problem, plan: Plan, elapsed: int, inputs: Inputs | None) -> dict[int, Lot]:
    """By index in `committed`, the lot of the schedule that has taken the place of one that it lacks.

    A lot that is as it was published was not edited. Of the others on the route, one that no plan could have chosen is
    the likeliest. Failing that, it is the nearest one, and only if either of the two has left.
    """
    coded, planned, published = by_code(problem.committed), by_code(plan.lots), published_lots(problem)
    others = [
        lot
        for lot in without(plan.lots, problem.committed)
        if lot.code not in coded and not (lot.code in published and lot.matches(published[lot.code]))
    ]
    edits = {}
    for index, found in enumerate(find_lots(problem.committed, plan.lots)):
        fact = problem.committed[index]
        if found is not None or fact.code in planned or fact.code in published:
            continue
        if inputs and not _was_committed(problem, fact, inputs):
            continue
        lane = _in_lane(others, fact)
        odd = [lot for lot in lane if not _could_be_new(problem, lot)]
        if edited := _nearest(odd or [lot for lot in lane if _could_be_edit(problem, lot, fact, elapsed)], fact):
            edits[index] = edited
            others.remove(edited)
    return edits


def _in_lane(lots: Sequence[Lot], fact: Lot) -> list[Lot]:
    return [lot for lot in lots if (lot.route, lot.product) == (fact.route, fact.product)]


def _nearest(lots: Sequence[Lot], fact: Lot) -> Lot | None:
    return min(lots, key=lambda lot: abs(lot.departure - fact.departure), default=None)


def _could_be_new(problem: Problem, lot: Lot) -> bool:
    period = problem.horizon.period_at(lot.departure)
    if period is None:
        return False
    return problem.is_free(lot.route) or lot.volume in problem.sizes(lot.route, lot.product, period)


def _could_be_edit(problem: Problem, lot: Lot, fact: Lot, elapsed: int) -> bool:
    """A lot of a standard size is no edit of one that was typed with the odd volume that it really had."""
    is_near = abs(lot.departure - fact.departure) <= MOST_SHIFT and min(lot.day, fact.day) < elapsed
    same_volume = abs(lot.volume - fact.volume) < VOLUME_TOLERANCE
    return is_near and (same_volume or _could_be_new(problem, replace(lot, volume=fact.volume)))


def _as_edited(fact: Lot, edited: Lot) -> Lot:
    """A schedule has no Chegada, so the one that was typed stays, if the lot can still arrive then."""
    still_possible = fact.arrival is not None and fact.arrival >= edited.departure
    return replace(labelled_as(edited, fact), arrival=fact.arrival if still_possible else None, row=fact.row)


def _edit_warning(problem: Problem, fact: Lot, edited: Lot) -> Finding:
    before, after = describe(problem, fact), describe(problem, edited)
    message = f"O lote comprometido de {before}, ficou como está na Programação: {after}."
    return Finding(message, "Se não foi isso que houve, corrija a Programação e repita.", "Programação", warning=True)


def _lacking_warning(problem: Problem, lot: Lot) -> Finding:
    message = f"Falta um lote comprometido na Programação, e ele foi incluído: {describe(problem, lot)}."
    fix = "Se foi cancelado, apague-o de Comprometidos. Se é um lote do plano, digite ali o código dele."
    return Finding(message, fix, "Comprometidos", warning=True)
