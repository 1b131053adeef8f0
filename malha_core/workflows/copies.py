"""Copies of the planner's own workbook: one that reads as another problem, and the reports that go into any."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

from malha_core import text
from malha_core.domain import Problem
from malha_core.errors import Finding, MalhaError
from malha_core.report.sheets.revisions.edits import EDITS, ROLLED, write_edits, write_rolled
from malha_core.report.toolkit.book import SheetWriter, render
from malha_core.report.toolkit.sheet import MARK_PREFIX
from malha_core.workbook import sheets
from malha_core.workbook.editing.differences import changes_to
from malha_core.workbook.editing.editor import OURS, first_cells, remove_unused
from malha_core.workbook.editing.parts import LONGEST_SHEET_NAME, EditableParts, Uneditable
from malha_core.workbook.editing.revision import OVERWRITTEN, WOULD_DIFFER, Original, RevisedWorkbook
from malha_core.workbook.formats import Spreadsheet
from malha_core.workbook.formats.grid import address
from malha_core.workbook.importing.mapping import PENDING_SHEET
from malha_core.workbook.reader import Reading
from malha_core.workbook.reading.finder import Finder
from malha_core.workbook.reading.table import Log
from malha_core.workbook.saving import refuse_input_workbook, save
from malha_core.workbook.template import input_bytes
from malha_core.workflows.files import Files, has_macros

STALE = " (antiga)"
"""As the add-in calls a result sheet that is out of date and still in use. The next result takes over its uses."""
_PLANS = sheets.START, sheets.PUBLISHED
"""Malha fills these tables with whole plans, so a list of their changed cells would tell nothing."""
MACROS_LOST = Finding(
    "As macros da planilha não passam para um arquivo .xlsx.",
    "Para mantê-las, dê à saída um nome terminado em .xlsm.",
    warning=True,
)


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
        tables_alone: The add-in will change the open workbook, so the file holds only the reports and changed tables.
    """

    problem: Problem
    review: Collection[object] = ()
    reports: Mapping[str, SheetWriter] = field(default_factory=dict)
    cover: Cover | None = None
    drop_results: bool = False
    tables_alone: bool = False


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
    except Uneditable as error:
        if request.tables_alone:
            raise unsafe_to_change(error) from error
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


def unsafe_to_change(error: Uneditable) -> MalhaError:
    return MalhaError(f"Não foi possível alterar a aba {', '.join(error.args)} com segurança. Nada foi gravado.")


def _edited_copy(source: Path, reading: Reading, request: CopyRequest, *, macros: bool) -> tuple[bytes, list[Finding]]:
    """Return the edited copy, and warnings of what it could not keep. Raise Uneditable if there can be no copy."""
    original = Original.of(Spreadsheet(source), reading.tables.values())
    if original.values_only and not request.tables_alone:
        raise Uneditable(source.name)
    warnings: list[Finding] = []
    if request.drop_results:
        content, warnings = _without_results(original)
        original = original._replace(content=content)
    revision = RevisedWorkbook(original, changes_to(reading, request.problem, request.review), request.problem)
    if request.cover is None:
        content, losses = revised_content(revision, request.reports, tables_alone=request.tables_alone, macros=macros)
        return content, [*warnings, *losses]

    warnings += [*revision.table_warnings(), *revision.file_warnings(), *_copied_formula_warnings(revision)]
    notes = [*request.cover.notes, *map(str, warnings)]
    cover = partial(write_rolled, title=request.cover.title, notes=notes, frozen=revision.frozen)
    content, losses = _whole_file(revision, {**request.reports, ROLLED: cover}, macros=macros, opens_at_last=True)
    return content, [*warnings, *losses, *_frozen_warnings(len(revision.frozen), ROLLED)]


def revised_content(
    revision: RevisedWorkbook, reports: Mapping[str, SheetWriter], *, tables_alone: bool, macros: bool
) -> tuple[bytes, list[Finding]]:
    """Return the file to save, with `reports` and the sheet that lists the changes, and the warnings about it."""
    warnings = [*revision.table_warnings(), *_overwritten_warnings(revision)]
    if tables_alone:
        edits = revision.edits_for_add_in()
        return revision.tables_alone(render([*reports.values(), partial(write_edits, edits=edits)]), edits), warnings
    listing = partial(write_edits, edits=revision.edits, summed_up=_PLANS, frozen=revision.frozen)
    content, losses = _whole_file(revision, {**reports, EDITS: listing}, macros=macros)
    others = sum(each.reason != OVERWRITTEN for each in revision.frozen)
    return content, [*warnings, *revision.file_warnings(), *_frozen_warnings(others, EDITS), *losses]


def _whole_file(
    revision: RevisedWorkbook, reports: Mapping[str, SheetWriter], *, macros: bool, opens_at_last: bool = False
) -> tuple[bytes, list[Finding]]:
    """Add the reports, each in place of an earlier run's. Return the file, and a warning if it lost its macros."""
    editor, file = revision.editor, revision.original.file
    earlier = {title: name for title in reports if (name := earlier_sheet(file, title))}
    added = editor.add_sheets(render(reports.values()), earlier)
    if opens_at_last:
        editor.parts.open_at(added[-1])
    lost_macros = editor.parts.set_kind(macros=macros)
    return editor.parts.content(), [MACROS_LOST] if lost_macros else []


def earlier_sheet(file: Spreadsheet, title: str) -> str | None:
    """Find the sheet that an earlier run left under this title. A planner's own sheet of that name lacks the mark."""
    for name in (title + OURS, title):
        if name in file.names and file.grid(name).rows.get(0, {}).get(0) == MARK_PREFIX + title:
            return name
    return None


def _frozen_by_sheet(revision: RevisedWorkbook, reason: str) -> Iterator[tuple[str, str, int]]:
    """Yield each sheet where formulas became values for this reason, with the first such cell and their number."""
    frozen = [each for each in revision.frozen if each.reason == reason]
    for sheet in dict.fromkeys(each.sheet for each in frozen):
        alike = [each for each in frozen if each.sheet == sheet]
        yield sheet, address(*alike[0].spot), len(alike)


def _overwritten_warnings(revision: RevisedWorkbook) -> Iterator[Finding]:
    for sheet, cell, count in _frozen_by_sheet(revision, OVERWRITTEN):
        message = f"{text.count(count, 'fórmula deu', 'fórmulas deram')} lugar aos valores novos."
        yield Finding(message, f"A aba {EDITS} guarda o texto de cada uma.", sheet, cell, warning=True)


def _copied_formula_warnings(revision: RevisedWorkbook) -> Iterator[Finding]:
    for sheet, cell, count in _frozen_by_sheet(revision, WOULD_DIFFER):
        what = text.count(count, "célula tem", "células têm")
        message = f"Nas linhas novas, {what} o valor do mês anterior no lugar da fórmula, que daria outro."
        fix = "Quando a fórmula tiver os dados do mês novo, copie-a da linha de cima."
        yield Finding(message, fix, sheet, cell, warning=True)


def _frozen_warnings(count: int, listed_in: str) -> Iterator[Finding]:
    if count:
        message = f"{text.count(count, 'fórmula virou valor', 'fórmulas viraram valores')}."
        yield Finding(message, f"A aba {listed_in} diz quais, e por quê.", warning=True)


def _without_results(original: Original) -> tuple[bytes, list[Finding]]:
    """Remove Malha's sheets on the old plan. Those in use, and a typed plan, get names that no command reads."""
    parts = EditableParts(original.content)
    results = _result_sheets(parts)
    typed_plans = [name for name in _plan_sheets(original.file) if name not in results]
    stale = []
    for name in [*remove_unused(parts, results), *typed_plans]:
        stale.append(name if STALE in name else parts.free_name(name.removesuffix(OURS), STALE))
        parts.rename_sheet(name, stale[-1])
    message = f"Do plano anterior ficaram só as abas que são suas ou que algo seu usa: {', '.join(stale)}."
    fix = "Não valem para a nova data. Otimizar, no Excel, troca as que são do Malha."
    return parts.content(), [Finding(message, fix, warning=True)] if stale else []


def _plan_sheets(file: Spreadsheet) -> list[str]:
    finder = Finder(file, Log())
    return [*finder.named(sheets.SCHEDULE.name), *finder.named(sheets.DOWNGRADES.name)]


def _result_sheets(parts: EditableParts) -> list[str]:
    """Return the sheets that Malha wrote, except the input tables and the names to map, where the planner types.

    Malha's mark, in the first cell, holds the sheet's title. A sheet that no longer has that name is the planner's.
    """
    typed_in = {PENDING_SHEET, *(spec.name for spec in sheets.INPUT_SHEETS)}
    found = []
    for name, first_cell in first_cells(parts).items():
        if not first_cell.startswith(MARK_PREFIX):
            continue
        title = first_cell.removeprefix(MARK_PREFIX).partition("|")[0]
        if title not in typed_in and _is_named_after(name, title):
            found.append(name)
    return found


def _is_named_after(name: str, title: str) -> bool:
    """Say whether Malha gives this name to a sheet of that title, as in `Resumo` or `Resumo (Malha) 2`."""
    unnumbered = re.sub(r"(?<=\)) \d+$", "", name)
    with_endings = [title[: LONGEST_SHEET_NAME - len(ending)] + ending for ending in (OURS, STALE)]
    return unnumbered == title or unnumbered in with_endings
