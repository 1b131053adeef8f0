"""The result that a planner already has: its pinned rows, its plan as a start, and when it may be replaced."""

from __future__ import annotations

from collections.abc import Container, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from malha_core import text
from malha_core.cycle.comparison import Figure, InputKey
from malha_core.domain import Plan, Problem, without
from malha_core.errors import Finding, InputError, MalhaError
from malha_core.report import indicators, names
from malha_core.report.result import Result
from malha_core.report.sheets.plan.changes import INPUT_HEADERS
from malha_core.simulation import simulate
from malha_core.workbook.formats import Spreadsheet
from malha_core.workbook.reader import Reading, read_fixed, read_stale_plan
from malha_core.workbook.reading.finder import Finder
from malha_core.workbook.reading.table import Log
from malha_core.workflows.files import Files

KEPT = "O resultado anterior foi mantido."
ROUNDING = 1e-9
"""Two sums of the same costs may differ by this share of their total."""


class Earlier(NamedTuple):
    """The plan against which a new one is compared."""

    plan: Plan
    stated_cost: float | None = None
    """The total in its Resumo, from before any edit."""
    inputs: Mapping[InputKey, Figure] | None = None
    """The data that it was planned for, if its result recorded them."""
    warnings: tuple[Finding, ...] = ()


def pin(problem: Problem, fixed: Plan) -> Problem:
    """Return the problem with these rows, which the planner marked Fixar, pinned too.

    What is committed or pinned already counts once.
    """
    lots = without(fixed.lots, problem.committed + problem.pinned.lots)
    downgrades = tuple(change for change in fixed.downgrades if change not in problem.pinned.downgrades)
    if not lots and not downgrades:
        return problem
    return replace(problem, pinned=Plan(problem.pinned.lots + lots, problem.pinned.downgrades + downgrades))


def with_earlier_plan(reading: Reading, files: Files, *, afresh: bool) -> tuple[Problem, Earlier | None]:
    """Return the problem with its pins and its start, and the plan that the new one will be set against.

    That plan is the one in `files.plan`, or else the workbook's Programação, or else its Plano inicial. The first and
    the last are always a start, and the Programação is one when there are stable days.
    """
    problem = reading.problem
    plan_is_given = files.plan is not None
    if plan_is_given or not reading.has_plan:  # Otherwise the workbook's pins are read with its plan, below.
        problem = pin(problem, read_fixed(files.workbook, problem))
    earlier = None
    if plan_is_given or reading.has_plan:
        problem, earlier = _read_earlier(files.plan_source, problem, required=plan_is_given)

    if earlier is None:
        earlier = _starting_plan(problem)
    elif plan_is_given or problem.settings.stable_days > 0:
        problem = replace(problem, start=earlier.plan)
    if afresh:
        problem = _without_start(problem)
    return problem, earlier


def _read_earlier(path: Path, problem: Problem, *, required: bool) -> tuple[Problem, Earlier | None]:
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
        return problem, None
    warnings = []
    if stale.unread:
        rows = text.count(stale.unread, "linha do plano anterior ficou", "linhas do plano anterior ficaram")
        warnings.append(Finding(f"{rows} de fora, por nome ou valor que não vale mais.", warning=True))
    return problem, Earlier(plan, stale.stated_cost, _recorded_inputs(file), tuple(warnings))


def _starting_plan(problem: Problem) -> Earlier | None:
    """Return the Plano inicial together with the committed lots, or None if it adds no lot to them."""
    if not problem.start:
        return None
    new_lots = without(problem.start.lots, problem.committed)
    if not new_lots:
        return None
    return Earlier(replace(problem.start, lots=problem.committed + new_lots))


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


def _recorded_inputs(file: Spreadsheet) -> dict[InputKey, Figure] | None:
    """Read the data that a result was planned for.

    They are only a point of comparison, so a sheet that is absent or cannot be read is no error.
    """
    header: list[object] = [*INPUT_HEADERS]
    with suppress(InputError):
        for name in Finder(file, Log()).named(names.INPUTS):
            rows = []
            for cells in file.grid(name).rows.values():
                rows.append([cells.get(column, "") for column in range(len(header))])
            if header not in rows:
                continue
            recorded: dict[InputKey, Figure] = {}
            for *key, value in rows[rows.index(header) + 1 :]:
                recorded[InputKey(*map(str, key))] = float(value) if isinstance(value, int | float) else str(value)
            return recorded
    return None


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
        other_lots = without(plan.lots, pinned.lots)
        other_downgrades = tuple(change for change in plan.downgrades if change not in pinned.downgrades)
        with_pins = Plan(pinned.lots + other_lots, pinned.downgrades + other_downgrades)
        return simulate(problem, with_pins, repair=True).total_cost
    return None
