"""Next month's input workbook: a copy of the planner's own, moved to a later date by its plan."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial
from pathlib import Path

from malha_core import text
from malha_core.cycle.next_month import Roll, roll_forward
from malha_core.cycle.next_month.own_workbook import STALE, RolledCopy
from malha_core.cycle.next_month.roll import shifted
from malha_core.domain import Plan, Problem, without
from malha_core.errors import Finding
from malha_core.report.sheets.revisions.edits import ROLLED, write_rolled
from malha_core.report.toolkit.book import render
from malha_core.report.toolkit.sheet import MARK_PREFIX
from malha_core.workbook import sheets
from malha_core.workbook.editing.editor import OURS, first_cells
from malha_core.workbook.editing.parts import EditableParts, Uneditable
from malha_core.workbook.editing.revision import MACROS_LOST, set_aside_warnings
from malha_core.workbook.formats import Spreadsheet
from malha_core.workbook.importing.mapping import PENDING_SHEET
from malha_core.workbook.reader import Reading, read_plan, read_workbook
from malha_core.workbook.reading.finder import Finder
from malha_core.workbook.reading.table import Log
from malha_core.workbook.saving import refuse_input_workbook, save
from malha_core.workbook.template import input_bytes
from malha_core.workflows.files import Files, has_macros, new_workbook_path, result_path
from malha_core.workflows.session import Report, Session

REVIEW = (
    "Revise as linhas em amarelo. Em Estoques iniciais, troque os estoques simulados pelos medidos. Em Balanços e nas "
    "outras abas mensais, o mês novo é cópia do anterior."
)
LEFTOVERS = "Em Capacidades e Operações, o mês em curso tem só o que o plano anterior ainda não usou."
TARGETS = (
    "As metas de estoque final do plano anterior estão agora em Metas de estoque, para não caírem com o estoque de mês "
    "a mês. Apague uma linha para que a meta volte a sair do estoque inicial."
)
LONGEST_SHEET_NAME = 31
"""Excel allows no more characters than this in a sheet's name."""


def write_next_month(files: Files, new_start: date | None, frozen_days: int, session: Session) -> Report:
    """Write the workbook that starts on `new_start`, or else on the first day of the following month.

    If a copy of the planner's workbook cannot be edited safely, the data go into a fresh template, with a warning.
    """
    session.say("Lendo a planilha e o plano...")
    reading = read_workbook(files.workbook)
    problem = reading.problem
    given = read_plan(files.plan_source, problem)
    roll = roll_forward(problem, given.plan, new_start, frozen_days=frozen_days)
    start = roll.problem.horizon.start
    output = _output_path(files, start.isoformat(), session)
    title = f"Planejamento a partir de {text.day(start)}"
    notes = _notes(problem, roll)
    warnings = [*given.warnings, *roll.warnings, *_lost_pins(problem, given.fixed, roll, frozen_days)]

    session.say("Gravando a nova planilha...")
    try:
        content, losses = _rolled_copy(files.workbook, reading, roll, title, notes, macros=has_macros(output))
    except Uneditable:
        if has_macros(output):  # The template has none.
            output = result_path(files._replace(output=output.with_suffix(".xlsx")), "", session)
        content = input_bytes(roll.problem, highlight=roll.review, notes=notes, title=title)
        losses = [_fresh_template_warning(files.workbook)]
    written = save(output, content, inputs=files.inputs)
    return Report(written, "\n".join(notes), (*warnings, *losses))


def _output_path(files: Files, label: str, session: Session) -> Path:
    """The new workbook is an .xlsm only if the old one is and the user asks for one."""
    if not (files.output and has_macros(files.output) and has_macros(files.workbook)):
        return result_path(files, label, session)
    # This copy opens as a workbook of its own, so it keeps its macros even when the add-in asks for it.
    path = new_workbook_path(files.output, label, files.inputs, Session(say=session.say))
    refuse_input_workbook(path)
    return path


def _notes(old: Problem, roll: Roll) -> list[str]:
    """Return what the planner must know and review, for the summary and for the new workbook."""
    problem = roll.problem
    dates = problem.horizon.dates
    committed = text.count(len(problem.committed), "lote comprometido", "lotes comprometidos")
    starting = text.count(len(problem.start.lots) if problem.start else 0, "lote")
    headline = (
        f"Novo horizonte de {text.day(dates[0])} a {text.day(dates[-1])}, com {committed} "
        f"e {starting} do plano anterior como ponto de partida."
    )
    notes = [headline, REVIEW]
    if dates[0].day > 1:
        notes.append(LEFTOVERS)
    if roll.confirmed:
        notes.append(
            f"Em Comprometidos, em amarelo: {text.count(len(roll.confirmed), 'lote')} do plano anterior que já não "
            "dá tempo de mudar, pela antecedência da rota ou porque o navio já partiu."
        )
    if problem.stock_targets != old.stock_targets:
        notes.append(TARGETS)
    if problem.frozen_days:
        notes.append(f"Até {text.day(dates[problem.frozen_days - 1])}, Otimizar mantém o Plano inicial como está.")
    return notes


def _lost_pins(old: Problem, pinned: Plan, roll: Roll, frozen_days: int) -> Iterator[Finding]:
    """Warn of the lots marked Fixar that the new workbook neither commits nor freezes."""
    days_past = old.horizon.day_index(roll.problem.horizon.start)
    still_open = [lot for lot in pinned.lots if lot.day >= days_past + frozen_days]
    if loose := without(shifted(still_open, days_past), roll.problem.committed):
        message = f"A marca Fixar não passa para a nova planilha ({text.count(len(loose), 'lote')})."
        yield Finding(message, "Para manter um lote, passe-o de Plano inicial a Comprometidos.", warning=True)


def _fresh_template_warning(source: Path) -> Finding:
    message = "A nova planilha é um modelo novo: as suas abas, colunas e fórmulas ficaram só na anterior."
    if source.suffix.lower() in (".xlsx", ".xlsm"):
        return Finding(message, "Não foi possível alterar uma cópia da sua com segurança.", warning=True)
    return Finding(message, "Para levá-las, salve a anterior como .xlsx, abra-a de novo e repita.", warning=True)


def _rolled_copy(
    source: Path, reading: Reading, roll: Roll, title: str, notes: Sequence[str], *, macros: bool
) -> tuple[bytes, list[Finding]]:
    """Return the edited copy, and warnings of what it could not keep. Raise Uneditable if there can be no copy.

    The copy opens at a new sheet that holds the notes and says what became of the workbook.
    """
    file = Spreadsheet(source)
    result_sheets = _result_sheets(EditableParts(source.read_bytes()))
    typed_plans = [name for name in _plan_sheets(file) if name not in result_sheets]
    copy = RolledCopy(file, reading, roll, result_sheets, typed_plans)
    warnings = list(_copy_warnings(copy))

    write_notes = partial(write_rolled, title=title, notes=[*notes, *map(str, warnings)], frozen=copy.frozen)
    copy.editor.add_sheets(render([write_notes]), {})
    parts = copy.editor.parts
    parts.open_at(list(parts.sheets)[-1])
    lost_macros = parts.set_kind(macros=macros)
    if lost_macros:
        warnings.append(MACROS_LOST)
    if copy.frozen:
        message = f"{text.count(len(copy.frozen), 'fórmula virou valor', 'fórmulas viraram valores')}."
        warnings.append(Finding(message, f"A aba {ROLLED} diz quais, e por quê.", warning=True))
    return parts.content(), warnings


def _plan_sheets(file: Spreadsheet) -> list[str]:
    finder = Finder(file, Log())
    return [*finder.named(sheets.SCHEDULE.name), *finder.named(sheets.DOWNGRADES.name)]


def _result_sheets(parts: EditableParts) -> list[str]:
    """Return the sheets that Malha wrote, except that of the names to map, where the planner types.

    Malha's mark, in the first cell, holds the sheet's title. A sheet that no longer has that name is the planner's.
    """
    found = []
    for name, first_cell in first_cells(parts).items():
        if not first_cell.startswith(MARK_PREFIX):
            continue
        title = first_cell.removeprefix(MARK_PREFIX).partition("|")[0]
        if title != PENDING_SHEET and _is_named_after(name, title):
            found.append(name)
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
