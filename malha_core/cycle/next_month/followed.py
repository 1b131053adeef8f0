"""The plan that was followed until a roll: a schedule, with the facts from wherever the planner typed them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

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
from malha_core.domain import Lot, Plan, Problem, find_lots, without
from malha_core.errors import Finding
from malha_core.rules import describe


class FollowedPlan(NamedTuple):
    """A plan that holds every committed lot of its problem, and no cancelled one."""

    problem: Problem
    plan: Plan
    warnings: tuple[Finding, ...]


def as_followed(problem: Problem, plan: Plan, elapsed: int) -> FollowedPlan:
    """Reconcile a schedule with the problem's facts, `elapsed` days into the horizon.

    A committed lot that the planner edited in the schedule is taken as edited, and one that it lacks is added.
    """
    problem = with_coded_facts(problem)
    plan = replace(plan, lots=_with_inherited_codes(problem, plan.lots))
    edits = _edits_of_coded_lots(problem, plan) | _edits_of_uncoded_lots(problem, plan, elapsed)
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


def _edits_of_coded_lots(problem: Problem, plan: Plan) -> dict[int, Lot]:
    """By index in `committed`, the schedule's version of a lot that Comprometidos still has as it was published."""
    planned, published = by_code(plan.lots), published_lots(problem)
    unreported = {record.code for record in problem.published if not record.reported and not record.cancelled}
    edits = {}
    for index, fact in enumerate(problem.committed):
        if fact.code in unreported and fact.code in planned and fact.code in published:
            is_in_plan = any(lot.code == fact.code and lot.matches(fact) for lot in plan.lots)
            if fact.matches(published[fact.code]) and not is_in_plan:
                edits[index] = planned[fact.code]
    return edits


def _edits_of_uncoded_lots(problem: Problem, plan: Plan, elapsed: int) -> dict[int, Lot]:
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
        lane = [lot for lot in others if (lot.route, lot.product) == (fact.route, fact.product)]
        odd = [lot for lot in lane if not _could_be_new(problem, lot)]
        near = [lot for lot in lane if _is_near(lot, fact, elapsed)]
        if candidates := odd or near:
            edits[index] = min(candidates, key=lambda lot: abs(lot.departure - fact.departure))
            others.remove(edits[index])
    return edits


def _could_be_new(problem: Problem, lot: Lot) -> bool:
    period = problem.horizon.period_at(lot.departure)
    if period is None:
        return False
    return problem.is_free(lot.route) or lot.volume in problem.sizes(lot.route, lot.product, period)


def _is_near(lot: Lot, fact: Lot, elapsed: int) -> bool:
    return abs(lot.departure - fact.departure) <= MOST_SHIFT and min(lot.day, fact.day) < elapsed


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
