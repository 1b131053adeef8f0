"""Next month's workbook as a copy of the planner's own, with a sheet that says what became of it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from malha_core import text
from malha_core.cycle.next_month import Roll
from malha_core.cycle.next_month.own_workbook import STALE, RolledCopy
from malha_core.errors import Finding
from malha_core.report.sheets.rolled import ROLLED, write_rolled
from malha_core.report.toolkit.book import render
from malha_core.report.toolkit.sheet import MARK_PREFIX
from malha_core.workbook import sheets
from malha_core.workbook.editing.editor import OURS
from malha_core.workbook.editing.parts import EditableParts
from malha_core.workbook.editing.revision import MACROS_LOST, set_aside_warnings
from malha_core.workbook.editing.sheet_removal import first_cells
from malha_core.workbook.formats import Spreadsheet
from malha_core.workbook.importing.mapping import PENDING_SHEET
from malha_core.workbook.reader import Reading
from malha_core.workbook.reading.finder import Finder
from malha_core.workbook.reading.table import Log


def rolled_workbook(
    source: Path, reading: Reading, roll: Roll, title: str, notes: Sequence[str], *, macros: bool
) -> tuple[bytes, list[Finding]]:
    """The new file, and warnings of what it could not keep. Raises Uneditable if it cannot be a copy."""
    file = Spreadsheet(source)
    marked = _marked_sheets(EditableParts(source.read_bytes()))
    finder = Finder(file, Log())
    plans = [name for spec in (sheets.SCHEDULE, sheets.DOWNGRADES) for name in finder.named(spec.name)]
    copy = RolledCopy(file, reading, roll, marked, [name for name in plans if name not in marked])
    warnings, parts = list(_warnings(copy)), copy.editor.parts
    told = [*notes, *map(str, warnings)]
    copy.editor.add_sheets(render([partial(write_rolled, title=title, notes=told, frozen=copy.frozen)]), {})
    parts.open_at(list(parts.sheets)[-1])
    if parts.set_kind(macros=macros):
        warnings.append(MACROS_LOST)
    if copy.frozen:
        message = f"{text.count(len(copy.frozen), 'fórmula virou valor', 'fórmulas viraram valores')}."
        warnings.append(Finding(message, f"A aba {ROLLED} diz quais, e por quê.", warning=True))
    return parts.content(), warnings


def _marked_sheets(parts: EditableParts) -> list[str]:
    """Malha's own sheets, but for the names to map, where the planner types. A renamed one is the planner's."""
    found = []
    for name, corner in first_cells(parts).items():
        title = corner.removeprefix(MARK_PREFIX).partition("|")[0]
        names = [title, *(title[: 31 - len(ending)] + ending for ending in (OURS, STALE))]
        if corner.startswith(MARK_PREFIX) and title != PENDING_SHEET and re.sub(r"(?<=\)) \d+$", "", name) in names:
            found.append(name)
    return found


def _warnings(copy: RolledCopy) -> Iterator[Finding]:
    yield from set_aside_warnings(copy.editor)
    if copy.stale:
        message = f"Do plano anterior ficaram só as abas que são suas ou que algo seu usa: {', '.join(copy.stale)}."
        yield Finding(
            message, "Não valem para o mês novo. Otimizar, no Excel, troca as que são do Malha.", warning=True
        )
