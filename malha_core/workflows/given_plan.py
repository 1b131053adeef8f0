"""The plan that a command is to follow: the one in `--plano`, the workbook's Programação, or the published one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from malha_core import text
from malha_core.cycle.comparison.inputs import Figure, InputKey
from malha_core.cycle.facts import published_lots, published_plan
from malha_core.domain import Plan
from malha_core.errors import Finding
from malha_core.report import names
from malha_core.report.sheets.plan.changes import recorded_inputs
from malha_core.workbook.formats import Spreadsheet
from malha_core.workbook.reader import PlanReading, Reading, read_plan
from malha_core.workflows.earlier_result import is_for_horizon
from malha_core.workflows.files import Files


class GivenPlan(NamedTuple):
    """A schedule, and the figures that it was planned with, if it is in a result that recorded them."""

    schedule: PlanReading
    inputs: Mapping[InputKey, Figure] | None = None


def given_plan(files: Files, reading: Reading) -> GivenPlan:
    """Read the plan for `files.workbook`, which was read as `reading`. Raise `InputError` if there is none."""
    problem = reading.problem
    if files.plan is not None or reading.has_plan or not problem.published:
        schedule = read_plan(files.plan_source, problem)
        inputs = recorded_inputs(Spreadsheet(files.plan_source), names.INPUTS)
        if not is_for_horizon(inputs, problem.horizon):
            return GivenPlan(replace(schedule, stated_cost=None))
        return GivenPlan(schedule, inputs)
    usable = published_lots(problem)
    warnings = []
    if gone := [record.code for record in problem.published if record.code not in usable and not record.cancelled]:
        lots = text.count(len(gone), "lote publicado ficou", "lotes publicados ficaram")
        message = f"{lots} de fora, como {gone[0]}: a rota ou o produto saiu da planilha."
        warnings.append(
            Finding(message, "Se ele aconteceu, digite-o em Comprometidos.", "Plano publicado", warning=True)
        )
    return GivenPlan(PlanReading(published_plan(problem), Plan(), warnings=tuple(warnings)))
