"""The result that a planner already has: its pinned rows, its plan as a start, and when it may be replaced."""

from __future__ import annotations

from collections.abc import Container, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from malha_core import text
from malha_core.cycle.comparison import Figure, InputKey
from malha_core.cycle.comparison.inputs import planned_days
from malha_core.cycle.facts import with_facts, without_cancelled, without_planned
from malha_core.domain import Horizon, Plan, Problem, without
from malha_core.errors import Finding, InputError, MalhaError
from malha_core.report import indicators, names
from malha_core.report.result import Result
from malha_core.report.sheets.plan.changes import REFERENCE_INPUTS, recorded_inputs
from malha_core.simulation import simulate
from malha_core.workbook.formats import Spreadsheet
from malha_core.workbook.reader import Reading, read_fixed, read_stale_plan
from malha_core.workflows.files import Files

KEPT = "O resultado anterior foi mantido."
ROUNDING = 1e-9
"""Two sums of the same costs may differ by this share of their total."""


class Earlier(NamedTuple):
    """What came before a new plan."""

    plan: Plan | None = None
    """None if there is nothing to compare with."""
    stated_cost: float | None = None
    """The total in the last result's Resumo, from before any edit, if that was for the same horizon."""
    inputs: Mapping[InputKey, Figure] | None = None
    """The data that it was planned for, if they were recorded."""
    warnings: tuple[Finding, ...] = ()
    schedule: Plan | None = None
    """The last result's whole schedule, whose codes and ships' names the new plan keeps."""
    published: bool = False


def pin(problem: Problem, fixed: Plan) -> Problem:
    """Return the problem with these rows, which the planner marked Fixar, pinned too.

    What is committed or pinned already counts once.
    """
    lots = without(fixed.lots, problem.committed + problem.pinned.lots)
    downgrades = tuple(change for change in fixed.downgrades if change not in problem.pinned.downgrades)
    if not lots and not downgrades:
        return problem
    return replace(problem, pinned=Plan(problem.pinned.lots + lots, problem.pinned.downgrades + downgrades))


def with_earlier_plan(reading: Reading, files: Files, *, afresh: bool) -> tuple[Problem, Earlier]:
    """Return the problem with its pins and its start, and the plan that the new one will be set against.

    The start is the plan in `files.plan`, or else the workbook's Programação if there are stable days, or else its
    Plano inicial. The new plan is set against the published one, if there is one.
    """
    problem = reading.problem
    plan_is_given = files.plan is not None
    if plan_is_given or not reading.has_plan:  # Otherwise the workbook's pins are read with its plan, below.
        problem = pin(problem, read_fixed(files.workbook, problem))
    earlier = Earlier()
    if plan_is_given or reading.has_plan:
        problem, earlier = _read_earlier(files.plan_source, problem, required=plan_is_given)
    if earlier.plan and (plan_is_given or problem.settings.stable_days > 0):
        problem = replace(problem, start=earlier.plan)
    if problem.published or earlier.plan is None:
        plan = _as_published(problem) if problem.published else _starting_plan(problem)
        inputs = recorded_inputs(Spreadsheet(files.workbook), REFERENCE_INPUTS) if plan else None
        earlier = earlier._replace(plan=plan, inputs=inputs, published=bool(problem.published))
    problem = _up_to_date(problem)
    return _without_start(problem) if afresh else problem, earlier


def _as_published(problem: Problem) -> Plan:
    """Return the plan that the terminals were sent, with its arrivals, whatever has happened since."""
    horizon, lots = problem.horizon, []
    for record in problem.published:
        lots.append(
            replace(record.as_lot(horizon), arrival=horizon.time_of(record.arrival) if record.arrival else None)
        )
    return Plan(tuple(lots))


def _up_to_date(problem: Problem) -> Problem:
    """Take out of the pins and the start each lot that has since been committed in another form, or cancelled."""
    problem = without_cancelled(problem)
    return without_planned(problem, {lot.code for lot in problem.committed if lot.code})


def _read_earlier(path: Path, problem: Problem, *, required: bool) -> tuple[Problem, Earlier]:
    """Read a schedule that may be stale, and pin its marked rows.

    Unless it is `required`, a schedule with no new lot left in the horizon is no earlier plan.
    """
    file = Spreadsheet(path)
    stale = read_stale_plan(file, problem, required=required)
    if stale.has_pins:
        problem = pin(problem, read_fixed(path, problem))
    # What left before the horizon is past, or else is listed among the committed lots.
    plan = _on_days(stale.plan, range(problem.horizon.days))
    if not required and not without(plan.lots, problem.committed):
        return problem, Earlier(schedule=stale.plan)
    warnings = []
    if stale.unread:
        rows = text.count(stale.unread, "linha do plano anterior ficou", "linhas do plano anterior ficaram")
        warnings.append(Finding(f"{rows} de fora, por nome ou valor que não vale mais.", warning=True))
    inputs = recorded_inputs(file, names.INPUTS)
    cost = stale.stated_cost if is_for_horizon(inputs, problem.horizon) else None
    return problem, Earlier(plan, cost, inputs, tuple(warnings), stale.plan)


def is_for_horizon(inputs: Mapping[InputKey, Figure] | None, horizon: Horizon) -> bool:
    """Tell whether a result with these inputs may be for this horizon. The costs of two horizons do not compare."""
    return planned_days(inputs or {}) in (None, (horizon.start, horizon.dates[-1]))


def _starting_plan(problem: Problem) -> Plan | None:
    """Return the Plano inicial together with the committed lots, or None if it adds no lot to them."""
    if not problem.start:
        return None
    new_lots = without(problem.start.lots, problem.committed)
    if not new_lots:
        return None
    planned_codes = {lot.code for lot in new_lots if lot.code}
    committed_before = tuple(lot for lot in problem.committed if lot.code not in planned_codes)
    return replace(problem.start, lots=committed_before + new_lots)


def _on_days(plan: Plan, days: Container[int]) -> Plan:
    lots = tuple(lot for lot in plan.lots if lot.day in days)
    downgrades = tuple(change for change in plan.downgrades if change.day in days)
    return Plan(lots, downgrades)


def _without_start(problem: Problem) -> Problem:
    """Forget the earlier plan, except for its frozen days, which hold as pins do."""
    frozen_part = None
    if problem.frozen_days:
        start = problem.start or Plan()
        lots = tuple(lot for lot in start.lots if lot.day < problem.frozen_days)
        downgrades = tuple(change for change in start.downgrades if change.day < problem.frozen_days)
        frozen_part = Plan(lots, downgrades)
    return replace(problem, start=frozen_part, settings=replace(problem.settings, stable_days=0))


def protect_earlier_result(result: Result, holder: Path) -> None:
    """Raise unless `result` may replace the one in the file `holder`.

    A run that was cut short with nothing better than its start may not. Nor may one that was stopped, or that improved
    nothing, while the earlier plan is still the cheaper with today's data. A plan proven optimal always may.
    """
    solution = result.solution
    if solution is None or indicators.is_optimal(result):
        return
    if solution.improved and not solution.stopped:
        return
    shortage_of_time = indicators.shortage_of_time(result)
    if not solution.improved and (solution.stopped or shortage_of_time):
        reason = shortage_of_time or "A otimização parou antes de achar um plano melhor."
        raise MalhaError(f"{reason} {KEPT}")

    cost = result.outcome.total_cost
    earlier_cost = _cost_today(result.problem, holder)
    if earlier_cost is not None and earlier_cost < cost * (1 - ROUNDING) - indicators.SAME_COST:
        ending = "A otimização parou com" if solution.stopped else "A busca só achou"
        raise MalhaError(
            f"{ending} um plano de {text.money(cost)}, "
            f"e o anterior custa {text.money(earlier_cost)} com os dados de agora. {KEPT}"
        )


def _cost_today(problem: Problem, holder: Path) -> float | None:
    """Price the plan in a file, with today's pins and its broken rules repaired. Return None if it holds no plan."""
    pinned = problem.pinned
    with suppress(InputError):
        plan = read_stale_plan(Spreadsheet(holder), problem, required=True).plan
        plan = with_facts(problem, plan)
        other_lots = without(plan.lots, pinned.lots)
        other_downgrades = tuple(change for change in plan.downgrades if change not in pinned.downgrades)
        with_pins = Plan(pinned.lots + other_lots, pinned.downgrades + other_downgrades)
        return simulate(problem, with_pins, repair=True).total_cost
    return None
