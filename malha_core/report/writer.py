"""The sheets of a result workbook, in the order of their tabs, and the saving of them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from malha_core.domain import Solution
from malha_core.report.result import Result
from malha_core.report.sheets.plan.changes import write_changes, write_inputs
from malha_core.report.sheets.plan.fleet import write_fleet
from malha_core.report.sheets.plan.flow_map import write_flow_map
from malha_core.report.sheets.plan.gantt import write_gantt
from malha_core.report.sheets.plan.schedule import write_breaches, write_downgrades, write_schedule
from malha_core.report.sheets.plan.stocks import write_stocks, write_targets, write_violations
from malha_core.report.sheets.plan.summary import write_summary
from malha_core.report.sheets.plan.tank_pictures import write_heat_map, write_tank_charts
from malha_core.report.sheets.plan.usage import write_usage
from malha_core.report.sheets.plan.voyages import write_voyages
from malha_core.report.toolkit.book import Book, SheetWriter, render
from malha_core.simulation import Outcome
from malha_core.workbook.saving import FilePath, refuse_input_workbook, save

if TYPE_CHECKING:
    from malha_core.analysis.causes import Explanation, MissedTarget

ResultWriter = Callable[[Book, Result], None]

# After the summary come these three groups. A writer adds nothing where its sheet does not apply.
PLAN: tuple[ResultWriter, ...] = (
    write_breaches,
    write_schedule,
    write_downgrades,
    write_changes,
    write_voyages,
    write_fleet,
    write_violations,
    write_targets,
)
PICTURES: tuple[ResultWriter, ...] = (write_tank_charts, write_heat_map, write_gantt, write_flow_map)
DETAIL: tuple[ResultWriter, ...] = (write_stocks, write_usage, write_inputs)


def write(
    path: FilePath,
    outcome: Outcome,
    solution: Solution | None = None,
    *,
    causes: Sequence[Explanation] = (),
    extra: Iterable[SheetWriter] = (),
    inputs: Iterable[FilePath] = (),
    target_causes: Sequence[MissedTarget] = (),
) -> Path:
    """Write every result sheet, with `extra` ones after the summary, and return where the file went."""
    result = Result(outcome, solution, causes, target_causes=target_causes)
    return write_sheets(path, result_sheets(result, extra), inputs=inputs)


def result_sheets(result: Result, extra: Iterable[SheetWriter] = ()) -> list[SheetWriter]:
    """Return the writers of a whole result, with the `extra` ones after the summary."""
    pictures = PICTURES if result.pictures else ()
    summary = _writers_of(result, [write_summary])
    others = _writers_of(result, [*PLAN, *pictures, *DETAIL])
    return [*summary, *extra, *others]


def plan_sheets(result: Result) -> list[SheetWriter]:
    """Return the writers of the plan alone, from which every other sheet can be made again."""
    return _writers_of(result, [write_schedule, write_downgrades])


def _writers_of(result: Result, writers: Iterable[Callable[..., None]]) -> list[SheetWriter]:
    return [partial(writer, result=result) for writer in writers]


def write_sheets(path: FilePath, writers: Iterable[SheetWriter], *, inputs: Iterable[FilePath] = ()) -> Path:
    """Write a workbook of these sheets, never over an input. If `path` is locked, it goes to a spare name."""
    refuse_input_workbook(path)
    return save(path, render(writers), inputs=inputs)
