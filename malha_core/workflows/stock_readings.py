"""The stocks that were measured for a roll's new date, read just as Importar would read them into the new workbook."""

from __future__ import annotations

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from malha_core.domain import NameMapping, Pair, Problem
from malha_core.errors import Finding, InputError
from malha_core.report.sheets.revisions.reconciliation import RECONCILIATION, write_pending, write_reconciliation
from malha_core.report.toolkit.book import SheetWriter
from malha_core.workbook import sheets
from malha_core.workbook.editing.unfinished import Unfinished
from malha_core.workbook.importing.importer import import_source
from malha_core.workbook.importing.mapping import PENDING_SHEET
from malha_core.workbook.importing.questions import OpenQuestion
from malha_core.workbook.importing.request import ADD_IN, COMMAND_LINE, ImportOptions
from malha_core.workbook.reader import Reading
from malha_core.workbook.tables.headings import Figure
from malha_core.workflows.copies import CopyRequest, save_copy
from malha_core.workflows.files import Files
from malha_core.workflows.revision import earlier_report
from malha_core.workflows.session import Session

ANSWER_LATER = "Comece a semana sem esse arquivo, e use Importar na nova planilha: a resposta fica para as próximas."


class StockReadings(NamedTuple):
    """What a source of stocks gives a roll.

    Attributes:
        volumes: The m³ by place and product. The tanks that the source lacks are not here.
        mappings: The pending names that the planner had filled in, as new rows of De-Para.
        reports: The sheets that account for the source, by title.
        warnings: The importer's.
    """

    volumes: dict[Pair, float]
    mappings: tuple[NameMapping, ...]
    reports: dict[str, SheetWriter]
    warnings: list[Finding]


def read_stocks(files: Files, reading: Reading, rolled: Problem, source: Path, session: Session) -> StockReadings:
    """The importer takes its date, names and kept answers from a workbook, so it gets a draft of the new one."""
    session.say("Lendo os estoques medidos...")
    options = ImportOptions(Figure.STOCK, keep_others=True, wording=ADD_IN if session.embedded else COMMAND_LINE)
    with tempfile.TemporaryDirectory() as folder:
        book = Unfinished(save_copy(files, reading, CopyRequest(rolled), Path(folder, "nova.xlsx")).path)
        pending_sheet = earlier_report(book, PENDING_SHEET)
        try:
            imported = import_source(book, source, options, pending_sheet)
        except OpenQuestion as doubt:
            raise InputError([replace(doubt.findings[0], fix=ANSWER_LATER)]) from None

    reports: dict[str, SheetWriter] = {RECONCILIATION: partial(write_reconciliation, imported=imported)}
    if imported.reconciliation.pending or pending_sheet:
        reports[PENDING_SHEET] = partial(write_pending, imported=imported)
    volumes = {(place, product): volume for (place, product, _), volume in imported.volumes.items()}
    answered = [row for change in imported.changes if change.spec is sheets.NAME_MAPPINGS for row in change.rows]
    mappings = tuple(NameMapping(**row.values) for row in answered)
    return StockReadings(volumes, mappings, reports, imported.remarks.warnings)
