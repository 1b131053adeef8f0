"""The plan that a workbook already has: reading it though it may be stale, and starting from it."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from malha_core import text
from malha_core.commands.pins import pin
from malha_core.cycle.comparison import Figure, InputKey
from malha_core.domain import Plan, Problem, without
from malha_core.errors import Finding, InputError
from malha_core.report import names
from malha_core.report.sheets.changes import INPUT_HEADERS
from malha_core.workbook.earlier import read_stale_plan
from malha_core.workbook.formats import Spreadsheet
from malha_core.workbook.reader import Reading, read_fixed
from malha_core.workbook.reading.finder import Finder
from malha_core.workbook.reading.table import Log


class Earlier(NamedTuple):
    plan: Plan
    stated_cost: float | None = None
    inputs: Mapping[InputKey, Figure] | None = None
    warnings: tuple[Finding, ...] = ()


def with_earlier_plan(
    reading: Reading, source: Path, given: Path | None, *, afresh: bool
) -> tuple[Problem, Earlier | None]:
    """The problem with its pins and its start, and the plan that the new one will be set against.

    That plan is the `given` file's, or else the workbook's Programação, or else its Plano inicial. The first and the
    last are always a start, and the Programação is one when there are stable days.
    """
    problem = reading.problem
    if given is not None or not reading.has_plan:
        problem = pin(problem, read_fixed(source, problem))
    earlier = None
    if given is not None or reading.has_plan:
        problem, earlier = _read(given or source, problem, required=given is not None)
    if earlier and (given is not None or problem.settings.stable_days > 0):
        problem = replace(problem, start=earlier.plan)
    elif earlier is None and problem.start and _new_lots(problem, problem.start):
        firm = problem.committed
        earlier = Earlier(replace(problem.start, lots=firm + without(problem.start.lots, firm)))
    return _fresh(problem) if afresh else problem, earlier


def _read(path: Path, problem: Problem, *, required: bool) -> tuple[Problem, Earlier | None]:
    """Unless it was asked for, a schedule with no new lot left in the horizon is no earlier plan."""
    file = Spreadsheet(path)
    stale = read_stale_plan(file, problem, required=required)
    if stale.has_pins:
        problem = pin(problem, read_fixed(path, problem))
    plan = _inside_horizon(problem, stale.plan)
    if not required and not _new_lots(problem, plan):
        return problem, None
    warnings = []
    if stale.unread:
        rows = text.count(stale.unread, "linha do plano anterior ficou", "linhas do plano anterior ficaram")
        warnings.append(Finding(f"{rows} de fora, por nome ou valor que não vale mais.", warning=True))
    return problem, Earlier(plan, stale.stated_cost, _recorded_inputs(file), tuple(warnings))


def _new_lots(problem: Problem, plan: Plan) -> int:
    return len(without(plan.lots, problem.committed))


def _inside_horizon(problem: Problem, plan: Plan) -> Plan:
    """What left before the horizon is past, or else is listed among the committed lots."""
    days = range(problem.horizon.days)
    return Plan(
        tuple(lot for lot in plan.lots if lot.day in days), tuple(each for each in plan.downgrades if each.day in days)
    )


def _fresh(problem: Problem) -> Problem:
    """Frozen days hold, like pins. Nothing else of the earlier plan does."""
    start, frozen = problem.start or Plan(), problem.frozen_days
    kept = Plan(
        tuple(lot for lot in start.lots if lot.day < frozen), tuple(one for one in start.downgrades if one.day < frozen)
    )
    return replace(problem, start=kept if frozen else None, settings=replace(problem.settings, stable_days=0))


def _recorded_inputs(file: Spreadsheet) -> dict[InputKey, Figure] | None:
    """Only a point of comparison, so a sheet that is absent or cannot be read is no error."""
    header: list[object] = [*INPUT_HEADERS]
    with suppress(InputError):
        for name in Finder(file, Log()).named(names.INPUTS):
            lines = [[cells.get(at, "") for at in range(len(header))] for cells in file.grid(name).rows.values()]
            if header in lines:
                return {
                    InputKey(*map(str, key)): float(value) if isinstance(value, int | float) else str(value)
                    for *key, value in lines[lines.index(header) + 1 :]
                }
    return None
