"""The stages of an import, from the source's cells to the rows that change."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from malha_core import text
from malha_core.domain import MappingUse, Problem
from malha_core.errors import InputError
from malha_core.workbook import sheets
from malha_core.workbook.editing.changes import TableChange
from malha_core.workbook.editing.unfinished import Unfinished
from malha_core.workbook.importing.amounts import mapped, mark_names, summed, with_amounts
from malha_core.workbook.importing.answers import KeptAnswers
from malha_core.workbook.importing.layout import SourceLayout
from malha_core.workbook.importing.lines import Lines, Reason
from malha_core.workbook.importing.mapping import PENDING_SHEET, NameTable
from malha_core.workbook.importing.periods import add_periods, select_months, select_readings
from malha_core.workbook.importing.plausibility import leave_out_empty_months, warn_of_surprises
from malha_core.workbook.importing.questions import Choice
from malha_core.workbook.importing.reconciliation import Reconciliation, reconcile
from malha_core.workbook.importing.records import is_live, read_records
from malha_core.workbook.importing.replacement import Key, Replacement, table_of
from malha_core.workbook.importing.request import ImportOptions, Remarks, listed
from malha_core.workbook.importing.source import SourceSheet, open_source
from malha_core.workbook.importing.sums import check_sums
from malha_core.workbook.importing.volume_columns import VolumeColumn, volume_columns
from malha_core.workbook.parsing.words import quoted
from malha_core.workbook.tables.columns import Role
from malha_core.workbook.tables.headings import Figure

MOST_PENDING = 5_000
"""More unknown names than this mean that the wrong column was read."""
_USES = {Figure.DEMAND: MappingUse.DEMAND, Figure.PRODUCTION: MappingUse.PRODUCTION, Figure.STOCK: MappingUse.STOCK}


@dataclass(frozen=True)
class Imported:
    """The outcome of an import, before anything is written.

    Attributes:
        figure: The kind of figure that was imported.
        volumes: The m³ by the workbook's place, product and month. It is empty if no name of the source is known.
        changes: The rows that change, in the figure's table, in De-Para and among the kept answers.
        reconciliation: Where every number of the source went.
        remarks: The choices that were made, as notes and warnings.
    """

    figure: Figure
    volumes: dict[Key, float]
    changes: list[TableChange]
    reconciliation: Reconciliation
    remarks: Remarks


def import_source(book: Unfinished, source: Path, options: ImportOptions, pending_sheet: str | None) -> Imported:
    """Work out what a source changes in a workbook, or raise `InputError`.

    `pending_sheet` is the workbook's sheet of unknown names, if an earlier import left one.
    """
    table, problem = table_of(options.figure), book.problem
    book.require([sheets.PRODUCTS, sheets.PLACES], [table, sheets.NAME_MAPPINGS])
    book.refuse_misnamed([table, sheets.NAME_MAPPINGS])
    names, kept = NameTable(book, pending_sheet, _USES[options.figure]), KeptAnswers(book, options.figure)
    layout, columns = _find_table(source, names, options, kept)
    remarks = layout.remarks
    _say_columns(layout, columns)

    lines = Lines(layout, columns)
    records = read_records(lines, columns, problem.products)
    add_periods(records, lines, columns, problem.horizon)
    if options.figure is Figure.STOCK:
        select_readings(records, problem.horizon, lines, columns)
    else:
        select_months(records, problem.horizon, layout)

    mark_names(records, layout)
    records = with_amounts(records, layout)
    empty_months = [] if options.figure is Figure.STOCK else leave_out_empty_months(records, remarks)
    if not is_live(records).any() and not (records["reason"] == Reason.UNKNOWN).any():
        reasons = "; ".join(sorted(set(records["reason"].dropna()))).lower() or "nenhuma linha tem volume"
        raise remarks.refusal(f"Não há nada a importar ({reasons}).", "Confira o arquivo e a aba De-Para.")
    check_sums(records, lines)
    shares = mapped(records[is_live(records)], layout, problem.densities)
    volumes = summed(shares, remarks)

    replacement = Replacement(book, volumes, options, source.name)
    reconciliation = reconcile(records, shares, replacement, names)
    warn_of_surprises(volumes, replacement.before, options.figure, problem, remarks)
    _warn_of_left_out(reconciliation, remarks)
    _warn_of_zeroed(reconciliation, options.figure, remarks)
    if options.figure is not Figure.STOCK:
        _warn_of_missing_months(reconciliation, problem, empty_months, remarks)
    changes = [replacement.change, names.change, kept.change(layout.name, layout.answers, source.name)]
    return Imported(options.figure, volumes, changes, reconciliation, remarks)


def _find_table(
    source: Path, names: NameTable, options: ImportOptions, kept: KeptAnswers
) -> tuple[SourceLayout, list[VolumeColumn]]:
    """Find the one sheet that holds such a table. Those whose header names the figure come before the others."""
    tables: list[tuple[SourceLayout, list[VolumeColumn]]] = []
    failures: list[tuple[SourceSheet, InputError]] = []
    for sheet in open_source(source, options):
        try:
            layout = SourceLayout(sheet, names, options, kept)
            tables.append((layout, volume_columns(layout)))
        except InputError as error:
            failures.append((sheet, error))
    if not tables:
        _, error_of_largest = max(failures, key=lambda failure: failure[0].cells.size)
        raise error_of_largest
    likeliest = [(layout, columns) for layout, columns in tables if columns[0].figure] or tables
    if len(likeliest) > 1:
        remarks = Remarks(source.name, options.wording)
        titles = [layout.sheet.name for layout, _ in likeliest]
        choices = [Choice(title, "aba", (title,)) for title in titles]
        fix = f"Escolha uma com {remarks.option('aba')}."
        raise remarks.question(f"Há tabelas nas abas {listed(titles)}.", "Qual delas importar?", choices, fix)
    layout, columns = likeliest[0]
    others = [other.sheet for other, _ in tables if other is not layout] + [sheet for sheet, _ in failures]
    if unread := [sheet.name for sheet in others if len(sheet.cells)]:
        layout.remarks.warn(f"Só a aba {quoted(layout.sheet.name)} da fonte foi lida, e não {listed(unread)}.")
    return layout, columns


def _say_columns(layout: SourceLayout, columns: list[VolumeColumn]) -> None:
    titles = {role: layout.titles.get(layout.keys[role], "") for role in Role if role in layout.keys}
    roles = "; ".join(f"{role} em {quoted(title)}" for role, title in titles.items())
    layout.remarks.notes.append(f"Colunas lidas: {roles}; volumes em {listed(column.title for column in columns)}.")


def _warn_of_left_out(found: Reconciliation, remarks: Remarks) -> None:
    """Warn of the numbers whose names are unknown or missing."""
    if len(found.pending) > MOST_PENDING:
        message = f"A fonte passa do limite de {text.number(MOST_PENDING)} nomes sem De-Para."
        columns = f"{remarks.option('coluna-local')} e {remarks.option('coluna-produto')}"
        raise remarks.refusal(message, f"Confira {columns}, ou use {remarks.option('filtro')}.")
    if found.pending:
        count = text.count(len(found.pending), "nome da fonte não está", "nomes da fonte não estão")
        names = listed(each.name for each in found.pending)
        fix = f"Na nova planilha, preencha a coluna Para da aba {PENDING_SHEET} e importe de novo."
        remarks.warn(f"{count} no De-Para, e o volume ficou de fora: {names}.", fix)
    for tally in found.tallies:
        if tally.reason is Reason.UNNAMED:
            count = text.count(tally.numbers, "número da fonte ficou", "números da fonte ficaram")
            remarks.warn(f"{count} de fora por não ter local nem produto, como na linha {tally.first_line}.")


def _warn_of_zeroed(found: Reconciliation, figure: Figure, remarks: Remarks) -> None:
    if found.dropped:
        volume = text.volume(sum(found.dropped.values()))
        places = listed(dict.fromkeys(place for place, _, _ in found.dropped))
        message = f"A planilha tinha {volume} de {figure.noun} em {places}, que a fonte não traz: agora é zero."
        remarks.warn(message, f"Para mantê-los, {remarks.wording.repeat_with} {remarks.option('manter-outros')}.")


def _warn_of_missing_months(found: Reconciliation, problem: Problem, empty: list[date], remarks: Remarks) -> None:
    """The `empty` months have had a warning of their own."""
    months = [month for month in problem.horizon.months if month not in empty]
    covered = {(effect.product, effect.month) for effect in found.effects}
    for product in dict.fromkeys(effect.product for effect in found.effects):
        if missing := [text.month(month) for month in months if (product, month) not in covered]:
            remarks.warn(f"A fonte não traz {product} em {', '.join(missing)}: ali a planilha ficou como estava.")
