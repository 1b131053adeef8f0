"""A copy of the planner's own workbook that reads as another problem: next month's, or one with new facts."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

from malha_core import text
from malha_core.cycle.next_month.own_workbook import STALE, RolledCopy
from malha_core.domain import Problem
from malha_core.errors import Finding
from malha_core.report.sheets.revisions.edits import ROLLED, write_rolled
from malha_core.report.toolkit.book import SheetWriter, render
from malha_core.report.toolkit.sheet import MARK_PREFIX
from malha_core.workbook import sheets
from malha_core.workbook.editing.editor import OURS, first_cells
from malha_core.workbook.editing.parts import LONGEST_SHEET_NAME, EditableParts, Uneditable
from malha_core.workbook.editing.revision import MACROS_LOST, set_aside_warnings
from malha_core.workbook.formats import Spreadsheet
from malha_core.workbook.importing.mapping import PENDING_SHEET
from malha_core.workbook.reader import Reading
from malha_core.workbook.reading.finder import Finder
from malha_core.workbook.reading.table import Log
from malha_core.workbook.saving import refuse_input_workbook, save
from malha_core.workbook.template import input_bytes
from malha_core.workflows.files import Files, has_macros


class Cover(NamedTuple):
    """The sheet at which a rolled workbook opens. The copy's warnings are added to its notes."""

    title: str
    notes: Sequence[str]


@dataclass(frozen=True)
class CopyRequest:
    """What a copy must hold.

    Attributes:
        problem: What the copy reads as.
        review: The records of `problem` whose rows are painted. An opening stock is named by its (place, product).
        reports: Sheets to add, by title. Each replaces the one that an earlier run left under that title.
        cover: A sheet to open at. Without it, the sheet Alterações lists the changes.
        drop_results: The sheets on the old plan go, or are renamed if the planner wrote them or something uses them.
    """

    problem: Problem
    review: Collection[object] = ()
    reports: Mapping[str, SheetWriter] = field(default_factory=dict)
    cover: Cover | None = None
    drop_results: bool = False


class SavedCopy(NamedTuple):
    path: Path
    warnings: tuple[Finding, ...]
    """What the copy could not keep."""


def save_copy(files: Files, reading: Reading, request: CopyRequest, output: Path) -> SavedCopy:
    """Save a copy of `files.workbook`, which was read as `reading`. It keeps its macros if `output` is an .xlsm.

    If the workbook cannot be edited safely, the data go into a fresh template, with a warning.
    """
    try:
        content, warnings = _edited_copy(files.workbook, reading, request, macros=has_macros(output))
    except Uneditable:
        if has_macros(output):  # The template has none.
            output = output.with_suffix(".xlsx")
            refuse_input_workbook(output)
        title, notes = request.cover or (None, ())
        content = input_bytes(request.problem, highlight=request.review, notes=notes, title=title)
        warnings = [_fresh_template_warning(files.workbook)]
    return SavedCopy(save(output, content, inputs=files.inputs), tuple(warnings))


def _fresh_template_warning(source: Path) -> Finding:
    message = "A nova planilha é um modelo novo: as suas abas, colunas e fórmulas ficaram só na anterior."
    if source.suffix.lower() in (".xlsx", ".xlsm"):
        return Finding(message, "Não foi possível alterar uma cópia da sua com segurança.", warning=True)
    return Finding(message, "Para levá-las, salve a anterior como .xlsx, abra-a de novo e repita.", warning=True)


def _edited_copy(source: Path, reading: Reading, request: CopyRequest, *, macros: bool) -> tuple[bytes, list[Finding]]:
    """Return the edited copy, and warnings of what it could not keep. Raise Uneditable if there can be no copy."""
    file = Spreadsheet(source)
    ours = _result_sheets(EditableParts(source.read_bytes()))
    results = list(ours) if request.drop_results else []
    typed_plans = [name for name in _plan_sheets(file) if name not in ours] if request.drop_results else []
    copy = RolledCopy(file, reading, request, results, typed_plans)
    warnings = list(_copy_warnings(copy))

    writers = list(request.reports.values())
    if request.cover:
        notes = [*request.cover.notes, *map(str, warnings)]
        writers.append(partial(write_rolled, title=request.cover.title, notes=notes, frozen=copy.frozen))
    if writers:
        copy.editor.add_sheets(render(writers), {title: name for name, title in ours.items() if name not in results})
    parts = copy.editor.parts
    if request.cover:
        parts.open_at(list(parts.sheets)[-1])
    if parts.set_kind(macros=macros):
        warnings.append(MACROS_LOST)
    if copy.frozen:
        message = f"{text.count(len(copy.frozen), 'fórmula virou valor', 'fórmulas viraram valores')}."
        warnings.append(Finding(message, f"A aba {ROLLED} diz quais, e por quê.", warning=True))
    return parts.content(), warnings


def _plan_sheets(file: Spreadsheet) -> list[str]:
    finder = Finder(file, Log())
    return [*finder.named(sheets.SCHEDULE.name), *finder.named(sheets.DOWNGRADES.name)]


def _result_sheets(parts: EditableParts) -> dict[str, str]:
    """Return the title of each sheet that Malha wrote, except that of the names to map, where the planner types.

    Malha's mark, in the first cell, holds the sheet's title. A sheet that no longer has that name is the planner's.
    """
    found = {}
    for name, first_cell in first_cells(parts).items():
        if not first_cell.startswith(MARK_PREFIX):
            continue
        title = first_cell.removeprefix(MARK_PREFIX).partition("|")[0]
        if title != PENDING_SHEET and _is_named_after(name, title):
            found[name] = title
    return found


def _is_named_after(name: str, title: str) -> bool:
    """Say whether Malha gives this name to a sheet of that title, as in `Resumo` or `Resumo (Malha) 2`."""
    unnumbered = re.sub(r"(?<=\)) \d+$", "", name)
    with_endings = [title[: LONGEST_SHEET_NAME - len(ending)] + ending for ending in (OURS, STALE)]
    return unnumbered == title or unnumbered in with_endings


def _copy_warnings(copy: RolledCopy) -> Iterator[Finding]:
    yield from set_aside_warnings(copy.editor)
    if copy.stale:
        message = f"Do plano anterior ficaram só as abas que são suas ou que algo seu usa: {', '.join(copy.stale)}."
        fix = "Não valem para o mês novo. Otimizar, no Excel, troca as que são do Malha."
        yield Finding(message, fix, warning=True)
