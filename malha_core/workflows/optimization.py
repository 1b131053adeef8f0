"""Optimising a workbook: read it, search for as long as the time limit allows, check the plan and deliver it.

The optimiser is imported only once the workbook has been read, so that wrong input is reported without that wait.
"""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from malha_core.cycle.comparison import compare
from malha_core.cycle.movements import stock_warnings
from malha_core.defects import report_defect
from malha_core.domain import Method, Plan, Problem, Solution
from malha_core.errors import Finding, InputError, MalhaError
from malha_core.report.result import Result
from malha_core.report.toolkit.book import SheetWriter, collector_paused
from malha_core.simulation import Outcome
from malha_core.workbook.reader import Reading, read_workbook
from malha_core.workbook.saving import free_name, last_written
from malha_core.workflows import time_budget
from malha_core.workflows.delivery import deliver
from malha_core.workflows.earlier_result import KEPT, Earlier, protect_earlier_result, with_earlier_plan
from malha_core.workflows.files import Files, result_path
from malha_core.workflows.session import Report, SearchOptions, Session

RESULT_LABEL = "resultado"
LEAST_SEARCH_SECONDS = 0.2
LEAST_SEARCH_SHARE = 0.1
"""However short the limit, the search gets this share of it."""


@dataclass(frozen=True)
class Request:
    """What the user asks of one optimisation.

    Attributes:
        files: The workbook, the output and, as `plan`, the result to start from.
        search: The time limit, the seed, the cores and the moves.
        method: How to optimise. None takes the workbook's choice.
        solver: The name of the MIP solver. None takes the workbook's choice.
        afresh: Do not start from the earlier plan. Its pinned rows and frozen days still hold.
        prudent: Keep slack for delays and forecast errors. The workbook may ask for this too.
        by_levels: Plan the nation, then the regions, then the deliveries within each region.
        levels_folder: Where to write each level as an input workbook, if anywhere.
    """

    files: Files
    search: SearchOptions
    method: Method | None = None
    solver: str | None = None
    afresh: bool = False
    prudent: bool = False
    by_levels: bool = False
    levels_folder: Path | None = None

    def is_prudent(self, problem: Problem) -> bool:
        return self.prudent or problem.settings.prudent


class Found(NamedTuple):
    """A search's plan, and what that kind of search adds to the result."""

    solution: Solution
    extra_sheets: Callable[[Outcome], Iterable[SheetWriter]] = lambda _: ()
    export: Callable[[], Iterable[Path]] = tuple
    """Writes further files, and returns their paths."""
    remarks: tuple[str, ...] = ()
    """These lines are added to the summary."""


def optimize_workbook(request: Request, session: Session) -> Report:
    """Find and save the best plan. The time limit covers reading and writing too, but not a first compilation."""
    files = request.files
    output = result_path(files, RESULT_LABEL, session)
    output_at_start = last_written(output)
    session.say("Lendo a planilha...")
    reading = read_workbook(files.workbook, say=session.say)
    if request.by_levels:
        _require_fit_for_levels(reading, request, session)
    problem, earlier = with_earlier_plan(reading, files, afresh=request.afresh)
    replaced = _replaced_result(reading, files.workbook, output, session)

    limit = request.search.time_limit or problem.settings.time_limit
    compiling = _compile(session)
    after_search = _seconds_after_search(problem, earlier, limit)
    overhead = session.elapsed - compiling + after_search
    search_seconds = max(limit - overhead, LEAST_SEARCH_SHARE * limit, LEAST_SEARCH_SECONDS)
    if replaced and session.should_stop():
        raise MalhaError(f"A otimização parou antes de a busca começar. {KEPT}")

    session.say("Otimizando...")
    with _old_objects_frozen():
        found = _search(problem, request, session, search_seconds)

    with collector_paused():
        result = Result(
            _checked_outcome(problem, found.solution),
            found.solution,
            previous_cost=earlier.stated_cost,
            warnings=(*reading.warnings, *stock_warnings(reading.problem), *earlier.warnings),
            embedded=session.embedded,
            overhead_seconds=overhead,
            earlier=earlier.schedule,
        )
        if replaced:
            protect_earlier_result(result, replaced)
        if earlier.plan:
            result = _with_comparison(result, earlier, earlier.plan)
        if last_written(output) not in (None, output_at_start):
            output, result = _beside_another_run(output, result)
        deadline = None if request.search.moves else limit + compiling
        report = deliver(
            result, output, files.inputs, session, deadline=deadline, extra=lambda: found.extra_sheets(result.outcome)
        )
    return _with_exports(report, found)


def _require_fit_for_levels(reading: Reading, request: Request, session: Session) -> None:
    if request.is_prudent(reading.problem):
        flag = "" if session.embedded else " e retire --prudente"
        fix = f"Otimize sem os níveis, ou ponha Não no parâmetro Plano prudente{flag}."
        raise InputError([Finding("O plano prudente não pode ser feito por níveis.", fix)])
    from malha_core.workflows.level_workbooks import require_regions

    require_regions(reading)


def _replaced_result(reading: Reading, workbook: Path, output: Path, session: Session) -> Path | None:
    """Return the file that holds the result which this run would replace, if there is one."""
    if session.embedded:
        return workbook if reading.has_plan else None
    return output if output.exists() else None


def _beside_another_run(output: Path, result: Result) -> tuple[Path, Result]:
    """Keep what was written to the output during this run, which may be a better plan, and take a new name."""
    spare = free_name(output)
    kept = f"{output} foi gravado durante este cálculo, e ficou como está."
    warning = Finding(kept, f"Este resultado está em {spare}.", warning=True)
    return spare, replace(result, warnings=(*result.warnings, warning))


def _compile(session: Session) -> float:
    """Compile the search if this is its first use, and return the seconds that took."""
    from malha_core.optimizer import prepare

    return prepare(session.progress)


def _seconds_after_search(problem: Problem, earlier: Earlier, limit: float) -> float:
    seconds = time_budget.writing_seconds(problem) + time_budget.causes_seconds(problem, limit)
    if earlier.plan:
        seconds += time_budget.comparing_seconds(earlier.plan)
    return seconds


@contextmanager
def _old_objects_frozen() -> Iterator[None]:
    """Each full garbage collection would walk all of Numba's objects, a pause that is felt after a stop."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


def _search(problem: Problem, request: Request, session: Session, seconds: float) -> Found:
    counts_only_moves = request.search.moves and not request.search.time_limit
    keywords = request.search.keywords(None if counts_only_moves else seconds, session)
    keywords |= {"method": request.method, "solver": request.solver}
    if request.by_levels:
        return _search_by_levels(problem, request, keywords)
    if request.is_prudent(problem):
        return _search_prudently(problem, keywords)
    from malha_core.optimizer import optimize

    return Found(optimize(problem, **keywords))


def _search_prudently(problem: Problem, keywords: dict[str, Any]) -> Found:
    from malha_core.analysis.risk.prudence import optimize_prudently
    from malha_core.report.sheets.studies.prudence import headline, prudence_sheets

    prudent = optimize_prudently(problem, **keywords)
    return Found(prudent.solution, lambda _: prudence_sheets(prudent), remarks=(headline(prudent),))


def _search_by_levels(problem: Problem, request: Request, keywords: dict[str, Any]) -> Found:
    from malha_core.cycle.levels import optimize_by_levels
    from malha_core.report.sheets.plan.levels import level_sheets
    from malha_core.workflows.level_workbooks import export_levels

    levels = optimize_by_levels(problem, **keywords)

    def export() -> list[Path]:
        if request.levels_folder is None:
            return []
        return export_levels(levels, request.levels_folder, request.files.workbook)

    return Found(levels.solution, lambda outcome: level_sheets(levels, outcome), export)


def _checked_outcome(problem: Problem, solution: Solution) -> Outcome:
    """Every plan passes through the simulator and the rules before it is written."""
    from malha_core.optimizer import outcome_of

    outcome = outcome_of(problem, solution)
    if outcome.breaches:
        breach = outcome.breaches[0]
        raise MalhaError(f"O plano calculado quebra a regra {breach.rule} e não foi gravado. {breach.message}")
    return outcome


def _with_comparison(result: Result, earlier: Earlier, plan: Plan) -> Result:
    """Add what changed since the earlier plan. A defect in that must not cost a finished plan, so it only warns."""
    try:
        changes = compare(result.labelled, plan, earlier.inputs, published=earlier.published)
        return replace(result, comparison=changes)
    except Exception as error:
        warning = Finding(report_defect(f"the plans could not be compared: {error!r}"), warning=True)
        return replace(result, warnings=(*result.warnings, warning))


def _with_exports(report: Report, found: Found) -> Report:
    """Write the further files and complete the summary. The result is saved by now, so a failure only warns."""
    try:
        lines = [f"Nível exportado: {path}" for path in found.export()]
    except MalhaError as error:
        return replace(report, findings=(*report.findings, Finding(str(error), warning=True)))
    return replace(report, summary="\n".join([report.summary, *found.remarks, *lines]))
