"""The steps of an import, from the source's cells to the rows that change."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from malha_core import text
from malha_core.domain import Problem
from malha_core.errors import InputError
from malha_core.workbook import sheets
from malha_core.workbook.editing.changes import TableChange
from malha_core.workbook.editing.opening import Unfinished
from malha_core.workbook.importing.amounts import mapped, mark_names, with_amounts
from malha_core.workbook.importing.layout import SourceLayout
from malha_core.workbook.importing.lines import Reason
from malha_core.workbook.importing.mapping import PENDING_SHEET, NameTable
from malha_core.workbook.importing.reconciliation import Reconciliation, reconcile
from malha_core.workbook.importing.records import read_records
from malha_core.workbook.importing.replacing import Key, Replacement, table_of
from malha_core.workbook.importing.request import Figure, ImportOptions, Remarks, listed
from malha_core.workbook.importing.selection import check_sums, select_months, select_readings
from malha_core.workbook.importing.source import open_source
from malha_core.workbook.importing.vocabulary import Role
from malha_core.workbook.importing.volumes import VolumeColumn, volume_columns
from malha_core.workbook.parsing.words import quoted

MOST_PENDING = 5_000


@dataclass(frozen=True)
class Imported:
    figure: Figure
    volumes: dict[Key, float]
    changes: list[TableChange]
    reconciliation: Reconciliation
    remarks: Remarks


def import_source(book: Unfinished, source: Path, options: ImportOptions, pending_sheet: str | None) -> Imported:
    """`pending_sheet` is the workbook's sheet of unknown names, if an earlier import left one."""
    table, problem = table_of(options.figure), book.problem
    book.require([sheets.PRODUCTS, sheets.PLACES], [table, sheets.NAME_MAPPINGS])
    book.refuse_misnamed([table, sheets.NAME_MAPPINGS])
    names = NameTable(book, pending_sheet)
    layout, columns = _find_table(source, names, options)
    remarks = layout.remarks
    _say_columns(layout, columns)

    records = read_records(layout, columns, problem)
    if options.figure is not Figure.STOCK:
        select_months(records, problem.horizon, layout)
    elif options.year is None:
        select_readings(records, problem.horizon, layout, columns[0].title)
    else:
        raise remarks.refusal("--ano vale para demanda e produção, e não para estoques medidos.", "Tire a opção.")
    mark_names(records, layout)
    records = with_amounts(records, layout)
    used = records[records["reason"].isna()]
    if used.empty and not (records["reason"] == Reason.UNKNOWN).any():
        reasons = "; ".join(sorted(set(records["reason"].dropna()))).lower() or "nenhuma linha tem volume"
        raise remarks.refusal(f"Não há nada a importar ({reasons}).", "Confira o arquivo e a aba De-Para.")
    check_sums(used, layout)
    shares = mapped(used, layout, problem)

    volumes = _volumes(shares, remarks)
    replacement = Replacement(book, volumes, options, source.name)
    reconciliation = reconcile(records, shares, replacement, names)
    _warn_of_gaps(reconciliation, options, problem, remarks)
    return Imported(options.figure, volumes, [replacement.change, names.change], reconciliation, remarks)


def _find_table(source: Path, names: NameTable, options: ImportOptions) -> tuple[SourceLayout, list[VolumeColumn]]:
    """The one sheet that holds such a table. Those whose header names the figure come before the others."""
    found, errors = [], []
    for sheet in open_source(source, options.sheet):
        try:
            layout = SourceLayout(sheet, names, options)
            found.append((layout, volume_columns(layout)))
        except InputError as error:
            errors.append((sheet, error))
    if not found:
        raise max(errors, key=lambda each: each[0].cells.size)[1]
    named = [(layout, columns) for layout, columns in found if columns[0].figure] or found
    if len(named) > 1:
        message = f"Há tabelas nas abas {listed(layout.sheet.name for layout, _ in named)}."
        raise Remarks(source.name).refusal(message, "Escolha uma com --aba.")
    layout, columns = named[0]
    others = [each.sheet for each, _ in found if each is not layout] + [sheet for sheet, _ in errors]
    if unread := [sheet.name for sheet in others if len(sheet.cells)]:
        layout.remarks.warn(f"Só a aba {quoted(layout.sheet.name)} da fonte foi lida, e não {listed(unread)}.")
    return layout, columns


def _say_columns(layout: SourceLayout, columns: list[VolumeColumn]) -> None:
    roles = [f"{role} em {quoted(layout.titles.get(layout.keys[role], ''))}" for role in Role if role in layout.keys]
    layout.remarks.notes.append(f"Colunas lidas: {'; '.join(roles)}; volumes em {listed(c.title for c in columns)}.")


def _volumes(shares: pd.DataFrame, remarks: Remarks) -> dict[Key, float]:
    """Returns and corrections are negative lines, and count. A sum that is still negative is no balance or stock."""
    sums = shares.groupby(["to_place", "to_product", "month"], sort=False)["volume"].agg(math.fsum)
    volumes = {key: round(float(volume), 6) for key, volume in sums.items()}
    negative = {key: volume for key, volume in volumes.items() if volume < 0}
    if 2 * len(negative) > sum(map(bool, volumes.values())):
        raise remarks.refusal("A maior parte dos volumes é negativa.", "Exporte-os sem o sinal de menos.")
    for (place, product, month), volume in negative.items():
        remarks.warn(f"{product} em {place} soma {text.volume(volume)} em {text.month(month)}, e entrou como zero.")
    rank = {pair: index for index, pair in enumerate(dict.fromkeys(key[:2] for key in volumes))}
    return {key: max(volumes[key], 0.0) for key in sorted(volumes, key=lambda key: (rank[key[:2]], key[2]))}


def _warn_of_gaps(found: Reconciliation, options: ImportOptions, problem: Problem, remarks: Remarks) -> None:
    if len(found.pending) > MOST_PENDING:
        message = f"A fonte passa do limite de {text.number(MOST_PENDING)} nomes sem De-Para."
        raise remarks.refusal(message, "Confira --coluna-local e --coluna-produto, ou use --filtro.")
    if found.pending:
        count = text.count(len(found.pending), "nome da fonte não está", "nomes da fonte não estão")
        names = listed(each.name for each in found.pending)
        fix = f"Na nova planilha, preencha a coluna Para da aba {PENDING_SHEET} e importe de novo."
        remarks.warn(f"{count} no De-Para, e o volume ficou de fora: {names}.", fix)
    for tally in (tally for tally in found.tallies if tally.reason is Reason.UNNAMED):
        count = text.count(tally.numbers, "número da fonte ficou", "números da fonte ficaram")
        remarks.warn(f"{count} de fora por não ter local nem produto, como na linha {tally.first_line}.")
    if found.dropped:
        places = listed(dict.fromkeys(place for place, _, _ in found.dropped))
        message = f"A planilha tinha {text.volume(sum(found.dropped.values()))} de {options.figure.noun} em {places}"
        remarks.warn(
            f"{message}, que a fonte não traz: agora é zero.",
            "Para mantê-los, repita na planilha original com --manter-outros.",
        )
    covered = {(effect.product, effect.month) for effect in found.effects}
    for product in dict.fromkeys(effect.product for effect in found.effects if options.figure is not Figure.STOCK):
        if missing := [text.month(month) for month in problem.horizon.months if (product, month) not in covered]:
            remarks.warn(f"A fonte não traz {product} em {', '.join(missing)}: ali a planilha ficou como estava.")
