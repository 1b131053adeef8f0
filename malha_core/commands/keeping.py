"""A run that improved nothing never replaces an earlier result."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from malha_core import text
from malha_core.domain import Plan, Problem, without
from malha_core.errors import InputError, MalhaError
from malha_core.report import indicators
from malha_core.report.result import Result
from malha_core.simulation import simulate
from malha_core.workbook.earlier import read_stale_plan
from malha_core.workbook.formats import Spreadsheet

KEPT = "O resultado anterior foi mantido."


def protect_earlier_result(result: Result, holder: Path) -> None:
    """Raise unless `result` may replace the one in the file `holder`.

    A run that was cut short with nothing better than its start may not. Nor may one that was stopped, or that improved
    nothing, while the earlier plan is still the cheaper with today's data. A plan proven optimal always may.
    """
    solution, short = result.solution, indicators.shortage_of_time(result)
    if solution is None or indicators.is_optimal(result) or (solution.improved and not solution.stopped):
        return
    if not solution.improved and (solution.stopped or short):
        reason = short or "A otimização parou antes de achar um plano melhor."
        raise MalhaError(f"{reason} {KEPT}")
    earlier, cost = _cost_today(result.problem, holder), result.outcome.total_cost
    if earlier is not None and earlier < cost * (1 - 1e-9) - indicators.SAME_COST:
        raise MalhaError(
            f"{'A otimização parou com' if solution.stopped else 'A busca só achou'} um plano de {text.money(cost)}, "
            f"e o anterior custa {text.money(earlier)} com os dados de agora. {KEPT}"
        )


def _cost_today(problem: Problem, holder: Path) -> float | None:
    """Of the plan in a file, with today's pins and its broken rules repaired. None if it holds no plan."""
    with suppress(InputError):
        plan, pinned = read_stale_plan(Spreadsheet(holder), problem, required=True).plan, problem.pinned
        changes = tuple(change for change in plan.downgrades if change not in pinned.downgrades)
        plan = Plan(pinned.lots + without(plan.lots, pinned.lots), pinned.downgrades + changes)
        return simulate(problem, plan, repair=True).total_cost
    return None
