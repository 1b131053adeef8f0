"""The edits of an input workbook: those that it needs, and those that a command proposed or made."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from datetime import date, datetime
from itertools import groupby

from malha_core import text
from malha_core.errors import Finding
from malha_core.report import names
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book, SheetWriter
from malha_core.report.toolkit.table import Column, Link, Styled, Table, Value
from malha_core.workbook.completing import Proposal
from malha_core.workbook.completing.lot_sizes import ProposedSizes
from malha_core.workbook.editing.changes import NOTE_HEADER
from malha_core.workbook.editing.placing import SheetEdit
from malha_core.workbook.editing.revision import OVERWRITTEN, FrozenFormula
from malha_core.workbook.formats.grid import address
from malha_core.workbook.schema import SheetSpec

# Problemas

MOST_LINKS = 60_000
"""Excel allows 65,530 on a sheet."""
CELLS = re.compile(r"[A-Z]{1,3}[0-9]{1,7}(:[A-Z]{1,3}[0-9]{1,7})?")


def problems_sheet(findings: Sequence[Finding], source: str | None = None) -> SheetWriter:
    """Return the writer of the findings, errors first and each with a link to its cell.

    Links lead into the file `source`, or into the sheet's own workbook when it is None.
    """
    columns = [
        Column("Tipo", styles.CENTRED | {"bold": True}),
        Column("Aba"),
        Column("Célula", styles.CENTRED),
        Column("Problema", styles.PROSE, 72),
        Column("Como corrigir", styles.PROSE, 56),
    ]
    ordered = sorted(findings, key=lambda finding: finding.warning)
    rows = [_finding_row(finding, source, linked=index < MOST_LINKS) for index, finding in enumerate(ordered)]
    table = Table(columns, rows, "Nenhum problema encontrado: a planilha está pronta para otimizar.")

    def write(book: Book) -> None:
        sheet = book.table_sheet(names.PROBLEMS, "Problemas na planilha", _findings_note(findings), table)
        sheet.raw.set_tab_color(styles.GREEN if all(finding.warning for finding in findings) else styles.VERMILION)

    return write


def _findings_note(findings: Sequence[Finding]) -> str:
    warnings = sum(finding.warning for finding in findings)
    note = f"{text.count(len(findings) - warnings, 'erro')} e {text.count(warnings, 'aviso')}."
    if findings:
        note += " Erros impedem a otimização; avisos, não. Clique na célula para ir até ela."
    return note


def _finding_row(finding: Finding, source: str | None, *, linked: bool) -> list[Value]:
    kind = Styled("Aviso", styles.WARNING) if finding.warning else Styled("Erro", styles.BAD)
    cell: Value = finding.cell
    if linked and finding.sheet and finding.cell and (found := CELLS.match(finding.cell)):
        cell = Link(finding.cell, finding.sheet, found.group(), source)
    return [kind, finding.sheet, cell, finding.message, finding.fix]


# Alterações

EDITS = "Alterações"
WHOLE_SHEET, NEW_COLUMN, NEW_ROWS, NEW_VALUE = "Aba nova", "Coluna nova", "Linhas novas", "Valor trocado"
DELETED_ROWS, UPDATED_SHEET, FROZEN = "Linhas apagadas", "Aba atualizada", "Fórmula virou valor"
INSERTED_ROWS = "Linhas inseridas"
"""New rows are called inserted when they push down what was under the table."""


def write_edits(
    book: Book, edits: Sequence[SheetEdit], summed_up: Collection[SheetSpec] = (), frozen: Sequence[FrozenFormula] = ()
) -> None:
    """List the cells that a command changed in the planner's tables, with what they held.

    A table that is `summed_up` gets a single line, unless it lost a formula.
    """
    columns = [
        Column("Aba"),
        Column("Mudança"),
        Column("Células"),
        Column("Linha", width=44),
        Column("Antes", styles.PRECISE),
        Column("Depois", styles.PRECISE),
        Column("Fórmula que havia"),
    ]
    rows: list[list[Value]] = []
    for edit in edits:
        if edit.spec in summed_up and not any(old.formula for old in edit.overwritten.values()):
            rows.append([edit.sheet, WHOLE_SHEET if edit.fresh else UPDATED_SHEET, None, None, None, None, None])
            continue
        for kind, cells, about in (*_additions(edit), *_deletions(edit)):
            rows.append([edit.sheet, kind, cells, about, None, None, None])
        rows.extend(_overwritten_rows(edit))
    for each in frozen:
        if each.reason != OVERWRITTEN:
            rows.append([each.sheet, FROZEN, address(*each.spot), each.reason, None, None, each.formula])
    note = "Nas abas, o que há para revisar está em amarelo."
    if any(NOTE_HEADER in edit.columns for edit in edits):
        note += f" A coluna {NOTE_HEADER} diz de onde veio."
    book.table_sheet(EDITS, "O que mudou nas suas tabelas", note, Table(columns, rows, "Nenhuma célula mudou."))


def _additions(edit: SheetEdit) -> Iterator[tuple[str, str, Value]]:
    """Yield the kind, the cells and a description of each new sheet, column or block of rows."""
    columns = edit.columns.values()
    if edit.fresh:
        last_row = max(row for row, _ in edit.entries)
        yield WHOLE_SHEET, f"A1:{address(last_row, max(columns))}", None
    else:
        for spot, entry in edit.entries.items():
            if entry.header:
                yield NEW_COLUMN, address(*spot), entry.value
    if added := edit.added:
        cells = f"{address(added[0], min(columns))}:{address(added[-1], max(columns))}"
        is_inserted = edit.moves is not None and edit.moves.shift.inserts and edit.moves.shift.added > 0
        yield INSERTED_ROWS if is_inserted else NEW_ROWS, cells, text.count(len(added), "linha")


def _deletions(edit: SheetEdit) -> Iterator[tuple[str, str, Value]]:
    """Yield each block of rows that went, by the numbers that they had."""
    columns = edit.columns.values()
    numbered = enumerate(sorted(row.index for row in edit.removed))
    for _, block in groupby(numbered, key=lambda pair: pair[1] - pair[0]):
        rows = [row for _, row in block]
        cells = f"{address(rows[0], min(columns))}:{address(rows[-1], max(columns))}"
        yield DELETED_ROWS, cells, f"{text.count(len(rows), 'linha')}, na numeração de antes"


def _overwritten_rows(edit: SheetEdit) -> Iterator[list[Value]]:
    """Yield a row for each cell whose value was replaced. The key of the cell's row tells what it is about."""
    for spot, (row, before, formula) in edit.overwritten.items():
        key = [row[name] for name in (("code", "product", "route") if row["departure"] else edit.spec.key)]
        about = ", ".join(text.month(part) if isinstance(part, date) else str(part) for part in filter(None, key))
        before, after = _shown(before), _shown(edit.entries[spot].value)
        yield [edit.sheet, NEW_VALUE, address(*spot), about, before, after, formula or None]


def _shown(value: object) -> Value:
    """Give a cell's value for a column that is formatted for numbers."""
    if isinstance(value, date):
        return text.moment(value) if isinstance(value, datetime) else text.day(value)
    return value if value is None or isinstance(value, int | float) else str(value)


# Propostas

PROPOSALS = "Propostas"


def write_proposals(book: Book, proposal: Proposal) -> None:
    """Write what Completar rede proposes, and on what grounds."""
    note = "São estimativas. Corrija ou apague as linhas amarelas nas abas Rotas, Lotes e Arcos."
    sheet = book.sheet(PROPOSALS, "O que foi proposto para completar a rede", note)
    widths = 40, 24, 52, 52
    sheet.set_widths(widths)
    for warning in proposal.warnings:
        sheet.paragraph(Styled(str(warning), styles.WARNING), len(widths))
    if proposal.times:
        sheet.section("Tempos de viagem", _proposed_times(proposal))
    sheet.section("Rotas e lotes", _proposed_routes(proposal))


def _proposed_times(proposal: Proposal) -> Table:
    columns = [Column("Arco"), Column("Dias", styles.DECIMAL), Column("Base", styles.PROSE, 52)]
    unknown = Styled("Sem proposta", styles.BAD)
    return Table(columns, [(arc, unknown if days is None else days, reason) for arc, days, reason in proposal.times])


def _proposed_routes(proposal: Proposal) -> Table:
    """List the new routes, and then the old ones that get lot sizes."""
    kinds = {each.route.name: str(each.kind) for each in proposal.routes}
    sizes: dict[str, list[ProposedSizes]] = {}
    for each in proposal.sizes:
        sizes.setdefault(each.route, []).append(each)
    rows: list[list[Value]] = []
    for name in {**kinds, **sizes}:
        kind = kinds.get(name, "Já existia")
        for each in sizes.get(name, ()):
            rows.append([name, kind, "; ".join(map(text.number, each.volumes)), each.reason])
        if name not in sizes:
            rows.append([name, kind, "Qualquer volume", None])
    columns = [Column("Rota"), Column("Tipo"), Column("Lotes (m³)"), Column("Base", styles.PROSE, 52)]
    return Table(columns, rows, "Não falta nenhuma rota nem tamanho de lote.")


# Virada do mês

ROLLED = "Virada do mês"
FROZEN_COLUMNS = (
    Column("Aba", width=24),
    Column("Célula", width=10),
    Column("Fórmula que havia", styles.PROSE, 48),
    Column("Por que virou valor", styles.PROSE, 52),
)


def write_rolled(book: Book, title: str, notes: Sequence[str], frozen: Sequence[FrozenFormula]) -> None:
    """Write the sheet that opens next month's workbook: what to review, and the formulas that became values."""
    sheet = book.sheet(ROLLED, title, "Esta é uma cópia da sua planilha. A anterior não mudou.")
    sheet.set_widths([column.width or 14 for column in FROZEN_COLUMNS])
    for note in notes:
        sheet.paragraph(note, len(FROZEN_COLUMNS))
    sheet.row += 1
    sheet.heading("Fórmulas que viraram valores")
    rows = [[each.sheet, address(*each.spot), each.formula, each.reason] for each in sorted(frozen)]
    if rows:
        sheet.table(Table(FROZEN_COLUMNS, rows))
    else:
        sheet.paragraph("Nenhuma.", len(FROZEN_COLUMNS))
